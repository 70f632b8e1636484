"""Made-up experts on causes, conditions, shares and factors, against plain simulation."""

import functools
import html
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy import stats
from support import assert_mean, error_of

import wearout as wo
from wearout import Expert, priors
from wearout.models.target import Target

TWO_CAUSES = "competing_risks:a=weibull,b=weibull"
MAKER = Expert("maker", {0.05: 100, 0.5: 250, 0.95: 500})
OPERATOR = Expert("operator", {0.05: 200, 0.5: 250, 0.95: 300}, soften_to=2.5)
USE, TEST = {"temp_c": 40}, {"temp_c": 120}
HEAT = "arrhenius(temp_c)"
COVARIATES = {"temp_c": np.tile([80, 100, 120], 12), "lot": np.tile(["x", "y"], 18)}


def share(cause, *quantiles, name="e", **options):
    return Expert(name, *quantiles, about="share", cause=cause, **options)


def factor(*quantiles, name="e", **options):
    return Expert(name, *quantiles, about="acceleration", at=USE, test=TEST, **options)


def case(family, *experts, formula=None, **options):
    return family, formula, experts, options


CASES = {
    "maker": case("bertholon", MAKER),
    "operator": case("bertholon", OPERATOR),
    "ordered": case("bertholon:ordered", Expert("e", {0.5: 250})),
    "whole life": case(TWO_CAUSES, Expert("e", {0.1: 80, 0.5: 250})),
    "whole mean": case("bertholon", Expert("e", mean=250, size=5)),
    "three masked": case("poly_weibull:3", Expert("e", {0.2: 150})),
    "shock": case("shock:0.02", MAKER),
    "shocks": case("shock:0.02", Expert("e", {0.5: 250}, cause="shocks")),
    "threshold": case("weibull3", Expert("e", {0.5: 250})),
    "one cause": case(TWO_CAUSES, Expert("e", {0.1: 100, 0.5: 250}, cause="b")),
    "lognormal cause": case(
        "competing_risks:a=lognormal,b=weibull", Expert("e", {0.1: 100, 0.5: 250}, cause="a")
    ),
    "first route": case(
        "bertholon",
        Expert("e", {0.5: 250}, cause="ageing"),
        Expert("e", mean=900, cause="accident", size=6),
    ),
    "whole and cause": case(
        "bertholon", Expert("e", {0.5: 250}), Expert("f", {0.1: 200}, cause="accident")
    ),
    "whole and share": case("bertholon", Expert("e", {0.5: 250}), share("accident", mean=0.2)),
    "share alone": case(TWO_CAUSES, share("a", {0.1: 0.15, 0.9: 0.45})),
    "cause and share": case(TWO_CAUSES, Expert("e", {0.5: 250}, cause="b"), share("a", mean=0.3)),
    "cause and range of share": case(
        TWO_CAUSES, Expert("e", {0.5: 250}, cause="b"), share("a", {0.05: 0.05, 0.95: 0.3})
    ),
    "whole and range of share": case(
        TWO_CAUSES, Expert("e", {0.5: 250}), share("a", {0.05: 0.1, 0.95: 0.35})
    ),
    "shock share": case("shock:0.02", Expert("e", {0.5: 250}), share("shocks", mean=0.7)),
    "with a known shape": case(TWO_CAUSES, Expert("e", {0.5: 250}), prior={"a_shape": 1}),
    "at": case("weibull", Expert("e", {0.1: 900, 0.5: 2500}, at=USE), formula=HEAT),
    "at, with an energy": case(
        "lognormal",
        Expert("e", {0.5: 2500}, at=USE),
        formula=HEAT,
        prior={HEAT: priors.Normal(0.4, 0.1)},
    ),
    "at two": case(
        "weibull",
        Expert("e", {0.1: 1200}, at=USE),
        Expert("f", {0.25: 100, 0.75: 260}, at=TEST),
        formula=HEAT,
    ),
    "factor": case("weibull", factor({0.05: 4, 0.95: 40}), formula=HEAT),
    "at and factor": case(
        "weibull",
        Expert("e", {0.5: 2500}, at={**USE, "lot": "x"}),
        factor({0.5: 12}),
        formula=f"{HEAT} + lot",
    ),
    "varying shape": case(
        "weibull",
        Expert("e", {0.5: 2500}, at={**USE, "lot": "y"}),
        formula=f"{HEAT}; shape ~ lot",
    ),
    "groups": case("weibull", Expert("e", {0.5: 2500}, at=USE), formula=f"{HEAT} + (1 | lot)"),
    "causes at": case(TWO_CAUSES, Expert("e", {0.5: 250}, at=TEST), formula=HEAT),
    "fraction": case(
        "lfp",
        Expert("e", {0.05: 0.3, 0.95: 0.8}, about="fraction"),
        Expert("e", {0.5: 150}, about="weak"),
    ),
    "scale": case("weibull", Expert("e", {0.05: 150, 0.95: 400}, about="scale")),
    "mean scale": case("weibull", Expert("e", mean=250, about="scale", size=4)),
}


@functools.cache
def data_for(family, formula):
    """Simulated near what the experts say."""
    rng, causes = np.random.default_rng(0), None
    scale = 220 * np.exp(0.35 * 11604.5 * (1 / (COVARIATES["temp_c"] + 273.15) - 1 / 393.15))
    lives = (scale if formula else 300) * rng.weibull(2.5, 36)
    if family.startswith("competing"):
        first = (3 * scale if formula else 700) * rng.weibull(1.3, 36)
        lives, causes = np.minimum(first, lives), np.where(first < lives, "a", "b")
    end = np.quantile(lives, 0.7)
    causes = None if causes is None else np.where(lives < end, causes, None)
    upper = np.where(lives < end, lives, np.inf)
    return wo.Lifetimes(np.minimum(lives, end), upper, cause=causes, covariates=COVARIATES)


@functools.cache
def problem(name):
    family, formula, experts, options = CASES[name]
    return data_for(family, formula), family, wo.elicit(*experts, **options), formula


def lives_by_cause(family, value, rng, size):
    """With NumPy's own generators, from a function that gives each parameter's draws."""

    def weibull(pattern="{}"):
        return value(pattern.format("scale")) * rng.weibull(value(pattern.format("shape")), size)

    def lognormal(pattern="{}"):
        return rng.lognormal(value(pattern.format("mu")), value(pattern.format("sigma")), size)

    kind, _, argument = family.partition(":")
    if kind == "competing_risks":
        laws = dict(pair.split("=") for pair in argument.split(","))
        draw = {"weibull": weibull, "lognormal": lognormal}
        return {cause: draw[law](cause + "_{}") for cause, law in laws.items()}
    if kind == "poly_weibull":
        return {k: weibull("{}_" + k) for k in "123"}
    if kind in ("bertholon", "shock"):
        accident = rng.exponential(value("accident_scale"), size)
        if kind == "shock":
            return {"accident": accident, "shocks": rng.gamma(value("shocks"), 50, size)}
        return {"accident": accident, "ageing": weibull()}
    lives = lognormal() if kind == "lognormal" else weibull()
    return {None: lives + (value("threshold") if kind == "weibull3" else 0)}


def simulated(expert, family, formula, table, rng):
    """What the expert speaks of, once for each row of parameters."""

    def value(name, at=expert.at):
        if name in table:
            return table[name].to_numpy()
        at, prefix = dict(at), {"shape": "log_shape:"}.get(name, name[:2] * (name[1] == "_"))
        columns = {HEAT: 11604.518 / (at["temp_c"] + 273.15), "lot[y]": at.get("lot") == "y"}
        terms = [table[prefix + x] * columns[x] for x in columns if prefix + x in table]
        linear = (table[prefix + "intercept"] + sum(terms)).to_numpy()
        return linear if name == "mu" else np.exp(linear)

    if expert.about in ("scale", "fraction"):
        return value(expert.about)
    if expert.about == "acceleration":
        return np.exp(table[HEAT] * 11604.518 * (1 / 313.15 - 1 / 393.15))
    is_share = expert.about == "share"
    if is_share:  # each draw needs many units
        table = table[:5000]
    lives = lives_by_cause(family, value, rng, (2000, len(table)) if is_share else len(table))
    first = np.min(list(lives.values()), axis=0)
    if is_share:
        return np.mean(lives[expert.cause] == first, axis=0)
    return lives[expert.cause] if expert.cause else first


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", CASES)
def test_each_statement_comes_back(name):
    data, family, prior, formula = problem(name)
    before = wo.preview(prior, family, formula, data=data, draws=20_000, seed=1)
    assert before.prior.warnings == ()
    rows = before.prior.table().itertuples()
    for expert in prior.experts:
        values = simulated(expert, family, formula, before.parameters, np.random.default_rng(2))
        for p, x in expert.corrected_quantiles():
            assert abs(np.mean(values <= x) - p) < 0.03
            assert abs(np.mean(values <= x) - next(rows).achieved) < 0.015  # 4 errors
        if expert.mean:
            assert values.mean() == pytest.approx(expert.mean, rel=0.05)
            assert values.mean() == pytest.approx(next(rows).achieved, rel=0.05)


@pytest.mark.parametrize("name", [x for x in CASES if x not in ("threshold", "groups")])
def test_the_density_is_that_of_the_draws(name):
    """The score of a normalised density averages 0, and its product with the value −1."""
    data, family, prior, formula = problem(name)
    target, step = Target.of(data, family, prior, formula), 1e-5
    points = target.points(target.draw_prior(20_000, np.random.default_rng(0)))

    def log_density(x):
        theta, log_jacobian = target.parameters_and_jacobian(x)
        return target.log_prior(theta) + log_jacobian

    for i, move in enumerate(step * np.eye(target.dimension)):
        score = (log_density(points + move) - log_density(points - move)) / (2 * step)
        centre, width = np.median(points[:, i]), stats.iqr(points[:, i])
        z = (points[:, i] - centre) / width
        for bump, slope in [
            (np.tanh(z), 1 - np.tanh(z) ** 2),
            (np.exp(-(z**2)), -2 * z / np.exp(z**2)),
        ]:
            stein = bump * score + slope / width
            assert np.isfinite(stein).mean() > 0.99
            assert_mean(stein[np.isfinite(stein)], 0, error=stats.sem)


def test_the_split_between_causes_is_left_open_by_a_statement_on_the_whole_life():
    prior = wo.elicit(Expert("e", {0.5: 250}), family="bertholon", size=50)
    before = wo.preview(prior, seed=1)
    low, high = before.cause_share("accident").interval(0.9)
    assert low < 0.05
    assert high > 0.9
    assert before.reliability(250).sd == pytest.approx(0.5 * np.log(2) / 50**0.5, rel=0.1)


@pytest.mark.parametrize(
    "name",
    ["operator", "one cause", "whole and share", "shock", "at and factor", "causes at", "fraction"],
)
def test_from_the_fit_to_its_report(name, tmp_path):
    data, family, prior, formula = problem(name)
    fit = wo.fit(data, family, prior, "pmc", 2000, 1, formula)
    assert "prior_agrees" in [note.code for note in fit.verdict().notes]
    assert priors.from_json(fit.prior.to_json()) == fit.prior
    fit.save(tmp_path / "fit.nc")
    again = wo.load(tmp_path / "fit.nc")
    assert again.to_dict() == fit.to_dict()
    at = {"temp_c": 40, "lot": "x"} if "lot" in (formula or "") else USE if formula else None
    wo.report(again, tmp_path / "fit.html", at=at)
    page = html.unescape((tmp_path / "fit.html").read_text())
    assert all(expert.name in page for expert in prior.experts)
    assert "figure is left out" not in page
    table = fit.sensitivity(lambda x: (x.at(**at) if at else x).reliability(200))
    assert {"size halved", "size doubled", "default prior"} <= set(table.index)


def assert_engines_agree(name, method):
    data, family, prior, formula = problem(name)
    fits = [wo.fit(data, family, prior, x, 4000, 1, formula) for x in (method, "pmc")]
    sampler = {"r_hat", "effective_size", "divergences", "collapsed_weights"}
    assert not sampler & {finding.code for finding in fits[0].warnings}
    at = {k: v for k, v in {"temp_c": 100, "lot": "x"}.items() if k in (formula or "")}
    draws = [(fit.at(**at) if at else fit).reliability(200).draws for fit in fits]
    error = np.hypot(*(error_of(fit)(x) for fit, x in zip(fits, draws, strict=True)))
    assert abs(draws[0].mean() - draws[1].mean()) < 4 * error


@pytest.mark.parametrize("name", ["operator", "varying shape"])
def test_nuts_agrees_with_pmc(name):
    assert_engines_agree(name, "nuts")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["nuts", "smc"])
@pytest.mark.parametrize("name", CASES)
def test_every_engine_agrees_with_pmc(name, method):
    assert_engines_agree(name, method)


def test_pymc_draws_the_same_lives_from_the_prior():
    import pymc as pm

    data, family, prior, _ = problem("whole and share")
    with wo.models.model(data, family, prior):
        drawn = pm.sample_prior_predictive(1000, random_seed=1).prior_predictive["lifetime"]
    assert_mean((drawn.to_numpy()[0] < 250).mean(axis=1), 0.5, error=stats.sem)


def test_a_recorded_cause_is_fitted_as_if_it_were_alone():
    data, family, prior, _ = problem("one cause")
    own = wo.Lifetimes(data.lower, np.where(data.cause == "b", data.upper, np.inf))
    alone = wo.elicit(Expert("e", {0.1: 100, 0.5: 250}))
    exact = wo.fit(own, "weibull", alone, "quadrature", 50_000, 1)
    fit = wo.fit(data, family, prior, "pmc", seed=1)
    for name in ("shape", "scale"):
        assert_mean(fit[f"b_{name}"].draws, exact[name].mean, error=error_of(fit))
    found = wo.diagnostics.dac(data, family, prior, cause="b")
    assert found.value == pytest.approx(wo.diagnostics.dac(own, "weibull", alone).value)
    worth = wo.diagnostics.effective_size(data, family, cause="b")
    assert worth == pytest.approx(wo.diagnostics.effective_size(own, "weibull"), rel=1e-3)


def test_with_a_known_energy_the_conditions_only_rescale_the_times():
    data, said = data_for("weibull", HEAT), {0.5: 2500}
    prior = wo.elicit(Expert("e", said, at=USE), prior={HEAT: 0.35})
    stretch = np.exp(0.35 * 11604.518 * (1 / 313.15 - 1 / (COVARIATES["temp_c"] + 273.15)))
    rescaled = wo.Lifetimes(data.lower * stretch, data.upper * stretch)
    exact = wo.fit(rescaled, "weibull", wo.elicit(Expert("e", said)), "quadrature", 50_000, 1)
    fit = wo.fit(data, "weibull", prior, "pmc", seed=1, formula=HEAT)
    assert_mean(fit.at(**USE).quantile(0.1).draws, exact.quantile(0.1).mean, error=error_of(fit))
    gain = wo.diagnostics.information_gain(data, "weibull", prior, formula=HEAT, at=USE)
    plain = wo.diagnostics.information_gain(rescaled, "weibull", exact.prior)
    assert gain.from_data == pytest.approx(plain.from_data, abs=0.08)
    assert gain.error_factor == pytest.approx(plain.error_factor, rel=0.02)


@pytest.mark.parametrize(
    ("family", "params"),
    [
        (TWO_CAUSES, {"a_shape": 1, "a_scale": 300, "b_shape": 3, "b_scale": 150}),
        ("bertholon", {"accident_scale": 300, "shape": 4, "scale": 150}),
        ("lfp", {"fraction": 0.3, "shape": 2, "scale": 100}),
    ],
)
def test_units_that_are_followed_to_the_end_are_worth_their_number(family, params):
    """Half of them are watched for next to no time, so that the cap at their number is idle."""
    plan = wo.schemes.ProgressiveTypeI(np.repeat([1e-3, 1e4], 2000))
    data = wo.simulate(family, plan, seed=0, **params)
    assert wo.diagnostics.effective_size(data, family) == pytest.approx(2000, rel=0.05)


def test_data_say_less_of_conditions_that_are_further_off():
    data = data_for("weibull", HEAT)
    near, far = (
        wo.diagnostics.effective_size(data, "weibull", formula=HEAT, at={"temp_c": x})
        for x in (105, 40)
    )
    assert near == pytest.approx(data.failures, rel=0.25)
    assert far < near / 3


@pytest.mark.parametrize(
    ("family", "formula", "subject", "right"),
    [
        ("bertholon", None, {}, 250),
        (TWO_CAUSES, None, {"cause": "b"}, 250),
        ("weibull", HEAT, {"at": TEST}, 190),
        ("weibull", HEAT, {"about": "acceleration", "at": USE, "test": TEST}, 14),
    ],
)
def test_pools(family, formula, subject, right):
    data, medians = data_for(family, formula), (right / 1.5, right * 1.5)
    experts = [Expert(f"e{x:.0f}", {0.5: x}, size=6, **subject) for x in medians]
    drawn = {}
    for label, chosen, pool in [(0, experts[:1], "log"), (1, experts[1:], "log")] + [
        (pool, experts, pool) for pool in ("log", "linear")
    ]:
        prior = wo.elicit(*chosen, pool=pool)
        table = wo.preview(prior, family, formula, data=data, draws=10_000, seed=1).parameters
        with np.errstate(all="ignore"):
            values = simulated(experts[0], family, formula, table, np.random.default_rng(2))
        drawn[label] = np.mean(values < right)
    assert drawn["linear"] == pytest.approx((drawn[0] + drawn[1]) / 2, abs=0.025)
    assert drawn[1] + 0.03 < drawn["log"] < drawn[0] - 0.03
    fit = wo.fit(data, family, prior, "pmc", 1000, 1, formula)
    assert fit.prior.table()["met"].all()


@pytest.mark.parametrize(
    ("family", "formula", "wrong", "claim"),
    [
        (TWO_CAUSES, None, Expert("wrong", {0.5: 2000}, cause="b"), "longer lives"),
        (TWO_CAUSES, None, Expert("wrong", {0.5: 40}), "shorter lives"),
        ("poly_weibull", None, Expert("wrong", {0.5: 2000}), "longer lives"),
        (TWO_CAUSES, None, share("a", mean=0.95, name="wrong"), "share of a too high"),
        ("weibull", HEAT, Expert("wrong", {0.5: 30}, at=TEST), "shorter lives"),
        ("weibull", HEAT, factor({0.05: 500, 0.95: 2000}, name="wrong"), f"{HEAT} too high"),
        (
            "lfp",
            None,
            Expert("wrong", {0.05: 0.01, 0.95: 0.1}, about="fraction"),
            "fraction too low",
        ),
    ],
)
def test_a_conflict_names_the_expert_who_is_wrong(family, formula, wrong, claim):
    subject = {"at": {"temp_c": 80}} if formula else {"about": "weak"} if family == "lfp" else {}
    right = Expert("right", {0.5: 600 if formula else 240}, **subject)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        prior = wo.elicit(right, wrong)
    fit = wo.fit(data_for(family, formula), family, prior, "pmc", 2000, 1, formula)
    (conflict,) = [x for x in fit.verdict().problems if x.code == "prior_conflict"]
    assert conflict.headline.startswith("Expert 'wrong' conflicts")
    assert claim in conflict.headline
    assert "range of shapes" not in conflict.advice


def test_a_wrong_expert_on_a_masked_cause_is_found_through_the_whole_life():
    recorded = data_for(TWO_CAUSES, None)
    masked = wo.Lifetimes(recorded.lower, recorded.upper)
    for median, codes in {25: ["prior_conflict"], 280: []}.items():
        prior = wo.elicit(Expert("e", {0.1: median / 2, 0.5: median}, cause="a"))
        fit = wo.fit(masked, TWO_CAUSES, prior, "pmc", 2000, 1)
        assert [x.code for x in fit.warnings if x.code == "prior_conflict"] == codes
    before = wo.preview(prior, TWO_CAUSES, data=masked, seed=1).parameters
    assert (before["b_shape"] < before["a_shape"]).mean() > 0.3  # naming a cause tells them apart


def test_a_range_of_shares_has_two_tails():
    data, family, prior, _ = problem("cause and range of share")
    shares = wo.preview(prior, family, data=data, seed=1).cause_share("a").draws
    like = stats.beta(3.43, 18.0)  # which has the same 5 and 95% points
    assert np.quantile(shares, [0.01, 0.5]) == pytest.approx(like.ppf([0.01, 0.5]), rel=0.2)


def test_a_fraction_below_the_share_that_has_failed_conflicts():
    data = wo.simulate("weibull", wo.schemes.TypeI(500, 22), seed=0, shape=2, scale=100)
    for high, count in {0.005: 1, 0.5: 0}.items():
        prior = wo.elicit(Expert("e", {0.05: high / 5, 0.95: high}, about="fraction"))
        found = wo.fit(data, "lfp", prior, "pmc", 1000, 1).warnings
        assert sum("fraction too low" in x.headline for x in found) == count


def test_an_experts_kelvins_are_questioned():
    prior = wo.elicit(Expert("e", {0.5: 2500}, at={"temp_c": 313}))
    (found,) = wo.fit(data_for("weibull", HEAT), "weibull", prior, "pmc", 1000, 1, HEAT).warnings
    assert (found.code, found.headline[:14]) == ("temperature_unit", "For expert 'e'")


def test_an_unrelated_expert_is_not_blamed():
    skewed = Expert("e", {0.05: 0.01, 0.5: 0.02, 0.95: 0.4}, about="fraction")
    with pytest.warns(UserWarning, match="Keep two quantiles"):
        wo.elicit(skewed, Expert("other", {0.5: 78}, about="weak"), family="lfp")


def test_a_wrong_value_beside_a_right_expert_is_the_one_blamed():
    prior = wo.elicit(Expert("right", {0.5: 2500}, at=USE), prior={HEAT: 1.2})
    fit = wo.fit(data_for("weibull", HEAT), "weibull", prior, "pmc", 2000, 1, HEAT)
    (conflict,) = fit.verdict().problems
    assert conflict.headline.startswith("The prior conflicts")
    assert f"what is stated of {HEAT}" in conflict.advice


def test_statements_that_exclude_each_other_are_named():
    accidents = Expert("safety", mean=300, cause="accident")
    with pytest.warns(UserWarning, match="'maker' cannot be met.*failed by 100.*'safety' says of"):
        wo.elicit(MAKER, accidents, family="bertholon")
    with pytest.warns(UserWarning, match="about the share of .* cannot hold together"):
        wo.elicit(share("a", mean=0.8), share("b", mean=0.6), family=TWO_CAUSES)


def test_weights_say_which_statement_gives_way():
    said = {0.05: 200, 0.5: 250, 0.95: 300}
    with pytest.warns(UserWarning, match="cannot be met"):
        even, low = (wo.elicit(Expert("e", said, statement_weights=x)) for x in ({}, {0.05: 200}))
    assert low.table()["achieved"][0] - 0.05 < (even.table()["achieved"][0] - 0.05) / 3


def test_weighted_virtual_samples_add_up_as_in_the_thesis():
    """Equation 3.7, with P = 2 statements of sizes 4 and 2, and weights 0.75 and 0.25."""
    sizes, times, orders = np.array([6, 1]), np.array([100, 250]), np.array([0.25, 0.5])
    expert = Expert("e", dict(zip(orders, times, strict=True)), statement_weights={0.25: 3}, size=7)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        prior = wo.elicit(expert, rule="sum", shape=2)
    rate = np.sum(times**2 / ((1 - orders) ** (-1 / sizes) - 1))
    assert prior.predictive_cdf(180) == pytest.approx(1 - (1 + 180**2 / rate) ** -7)


def test_the_mode_of_a_scale():
    prior = wo.elicit(Expert("e", mode=200, about="scale"), shape=2)
    rates = wo.preview(prior, draws=20_000, seed=1)["scale"].draws ** -2.0
    assert_mean(rates * 200**2 * (3 + 1 / 2), 3, error=stats.sem)  # proposition 10, size 3
    assert prior.table()["achieved"][0] == pytest.approx(200, rel=1e-4)


def fitted(*experts, family="weibull", formula=None, **options):
    prior = wo.elicit(*experts, **options)
    return Target.of(data_for(family, formula), family, prior, formula)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Expert("e", mean=20, about="share", cause="a"), "For 20%, write 0.2"),
        (lambda: Expert("e", mean=0.2, about="share"), "whose share"),
        (lambda: Expert("e", mean=2, about="shar"), "Did you mean 'share'"),
        (lambda: Expert("e", mean=2, about="acceleration", at=USE), "Give both"),
        (lambda: Expert("e", mean=2, test=TEST), "test goes with"),
        (lambda: Expert("e", mean=2, at={"temp_c": [1, 2]}), "finite number"),
        (lambda: Expert("e", mean=2, statement_weights={0.5: 2}), "statements are 'mean'"),
        (lambda: factor({0.05: 4, 0.95: 40}, size=3), "Leave size out"),
        (lambda: wo.elicit(share("x", mean=0.2), family="bertholon"), "Unknown cause 'x'"),
        (lambda: wo.elicit(MAKER, family="lfp"), "about='weak'"),
        (lambda: wo.elicit(MAKER, family="freund"), "takes no statements"),
        (lambda: wo.elicit(MAKER, prior={"scale": 9}), "two statements about scale"),
        (lambda: wo.elicit(MAKER, prior={"B10": 9}), "two statements about the life"),
        (lambda: fitted(Expert("e", mean=2, cause="a")), "has no causes"),
        (lambda: fitted(Expert("e", mean=2, at=USE)), "has no formula"),
        (lambda: fitted(MAKER, formula=HEAT), "Say at which conditions"),
        (lambda: fitted(Expert("e", mean=2, at={"temp": 3, **USE}), formula=HEAT), "Unknown cond"),
        (lambda: fitted(Expert("e", mean=2, at={"lot": "x"}), formula="(1 | lot)"), r"C\(lot\)"),
        (lambda: fitted(factor(mean=3), formula=f"{HEAT} * lot"), "depends on lot"),
        (lambda: fitted(factor(mean=3), formula="temp_c; shape ~ temp_c"), "one factor"),
        (lambda: fitted(factor(mean=3), family=TWO_CAUSES, formula=HEAT), "with cause"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(wo.InputError, match=message):
        call()


FILE = """
[[expert]]
name = "design"
at = { temp_c = 40 }
quantiles = { "10%" = 900, "50%" = 2500 }
statement_weights = { "50%" = 2 }
cause = "b"

[[expert]]
name = "design"
about = "share"
cause = "a"
at = { temp_c = 40 }
mean = "20%"

[prior]
"a_arrhenius(temp_c)" = "Normal(0.35, 0.1)"
"""


def test_the_experts_file_and_the_command(tmp_path, capsys):
    from wearout.cli import main

    (path := tmp_path / "experts.toml").write_text(FILE)
    first = Expert("design", {0.1: 900, 0.5: 2500}, at=USE, cause="b", statement_weights={0.5: 2})
    known = {f"a_{HEAT}": priors.Normal(0.35, 0.1)}
    same = wo.elicit(first, share("a", mean=0.2, at=USE, name="design"), prior=known)
    assert wo.read_experts(path) == same
    data_for(TWO_CAUSES, HEAT).to_frame().to_csv(records := tmp_path / "data.csv", index=False)
    model = ["--family=competing_risks", f"--formula={HEAT}"]
    assert main(["fit", str(records), f"--experts={path}", *model, "--method=pmc", "--seed=1"]) == 0
    assert "do not contradict the prior" in " ".join(capsys.readouterr().out.split())
    assert main(["elicit", str(path), f"--family={TWO_CAUSES}", model[1]]) == 0
    assert "depends on the model" not in capsys.readouterr().out


def test_an_elicited_prior_is_read_by_a_fresh_interpreter():
    script = "import sys, wearout as wo; print(wo.priors.from_json(sys.argv[1]).size)"
    text = wo.elicit(MAKER).to_json()
    assert (
        subprocess.check_output([sys.executable, "-c", script, text], text=True).strip() == "20.0"
    )
