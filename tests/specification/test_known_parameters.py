"""Parameters that are known, given a range or given a law, with the default for the rest."""

import json

import numpy as np
import pytest
from scipy import special, stats
from support import INF, assert_mean, codes, error_of, field_data, needs_shared, records, scipy_law

import wearout as wo
from wearout import classical
from wearout.cli import main
from wearout.priors import LogNormal, LogUniform, Normal

TWO_FAILURES = records((400, 400), (700, 700), (1000, INF, 8))
NO_FAILURE = records((1000, INF, 20))
CIRCUIT = wo.example("secondary_circuit")
FLAT = LogUniform(1e-3, 1e9)
both_engines = pytest.mark.parametrize("method", ["nuts", "pmc"])


def command(capsys, tmp_path, data, *arguments, name="fit"):
    data.to_frame().to_csv(path := tmp_path / "data.csv", index=False)
    assert main([name, str(path), "--json", "--seed=1", *arguments]) == 0
    return json.loads(capsys.readouterr().out)


def assert_quantiles(fit, draws, law):
    for p in (0.05, 0.5, 0.95):
        assert_mean(draws < law.ppf(p), p, f"the share below the {p} quantile", error_of(fit))


def test_weibayes_by_maximum_likelihood():
    best = wo.mle(TWO_FAILURES, "weibull", known={"shape": 2})
    assert best.params == pytest.approx({"shape": 2, "scale": 2079.663}, abs=1e-3)
    assert best.se == pytest.approx({"shape": 0, "scale": 2079.663 / 2 / np.sqrt(2)}, rel=1e-4)


@pytest.mark.parametrize(
    "method", ["nuts", "pmc", "smc", "importance", "quadrature", "metropolis", "gibbs"]
)
def test_weibayes_is_its_closed_form(method):
    """With a flat log scale, scale² is inverse gamma in the failures and the sum of time²."""
    fit = wo.fit(TWO_FAILURES, "weibull", {"shape": 2, "scale": FLAT}, method, seed=1)
    assert (fit["shape"].draws == 2).all()
    assert_quantiles(fit, fit["scale"].draws ** 2, stats.invgamma(2, scale=8_650_000))


@both_engines
def test_weibayes_with_the_default_for_the_scale(method, capsys, tmp_path):
    fit = wo.fit(TWO_FAILURES, "weibull", {"shape": 2}, method, seed=1)
    x = np.linspace(4, 16, 4001)
    log_b10 = x + np.log(-np.log(0.9)) / 2
    log_prior = stats.norm(np.log([400, 700, *[1000] * 8]).mean(), 5).logpdf(log_b10)
    weights = special.softmax(log_prior - 4 * x - 8_650_000 * np.exp(-2 * x))
    assert_mean(np.log(fit["scale"].draws), weights @ x, error=error_of(fit))
    assert codes(fit) == []
    said = command(capsys, tmp_path, TWO_FAILURES, "--prior", "shape=2", "--method", method)
    assert said["known"] == {"shape": 2}
    assert said["parameters"]["scale"]["median"] == pytest.approx(fit["scale"].median)


@pytest.mark.parametrize(
    ("data", "family", "known", "bound"),
    [
        (lambda: NO_FAILURE, "exponential", None, 6676.16),
        (lambda: NO_FAILURE, "weibull", {"shape": 2}, 2583.83),
        pytest.param(
            lambda: field_data("component_b"), "weibull", {"shape": 2}, 10_250, marks=needs_shared
        ),
    ],
)
def test_with_no_failure_the_classical_bound_is_open_above(data, family, known, bound):
    scale = classical.intervals(data(), family, level=0.9, known=known).loc["scale"]
    assert scale["low"] == pytest.approx(bound, rel=5e-5)
    assert scale["high"] == INF
    assert np.isnan(scale["estimate"])
    with pytest.raises(wo.NoEstimateError, match="no unit has failed.*one-sided bound"):
        wo.mle(data(), family, known=known)


@both_engines
def test_weibayes_with_no_failure(method, capsys, tmp_path):
    """A scale that is inverse gamma when squared stays so, with the sum of time² added."""
    prior = wo.priors.virtual_sample(time=3000, probability=0.5, size=1, shape=2)
    fit = wo.fit(NO_FAILURE, "weibull", prior, method, seed=1)
    assert_quantiles(fit, fit["scale"].draws ** 2, stats.invgamma(1, scale=3000**2 + 20 * 1000**2))
    said = command(capsys, tmp_path, NO_FAILURE, "--prior", "shape=2", "--method", method)
    warning = said["warnings"][0]
    assert warning["code"] == "one_sided_data"
    assert "with the known shape, scale >= 2584 and B10 >= 838.7." in warning["message"]


@both_engines
def test_a_prior_identifies_an_activation_energy_tested_at_one_temperature(
    method, capsys, tmp_path
):
    data = wo.Lifetimes.complete([310, 480, 620, 790, 1050], covariates={"temp_c": [125] * 5})
    formula, conditions = "arrhenius(temp_c)", ({"temp_c": 40}, {"temp_c": 125})
    with pytest.raises(wo.InputError, match="cannot identify.*prior="):
        wo.fit(data, "weibull", None, method, formula=formula)
    fit = wo.fit(data, "weibull", {formula: Normal(0.7, 0.05)}, method, seed=1, formula=formula)
    per_ev = np.log(254.1) / 0.7
    log_factor = np.log(fit.acceleration(*conditions).draws)
    assert_quantiles(fit, log_factor, stats.norm(0.7 * per_ev, 0.05 * per_ev))
    known = wo.fit(data, "weibull", {formula: 0.7}, method, seed=1, formula=formula)
    assert known.acceleration(*conditions).draws == pytest.approx(254.1, abs=0.05)
    options = ["--formula", formula, "--prior", f"{formula}=Normal(0.7, 0.05)", "--method", method]
    said = command(capsys, tmp_path, data, *options)
    assert said["parameters"][formula]["median"] == pytest.approx(fit[formula].median)


@both_engines
@pytest.mark.parametrize("family", ["weibull", "gamma", "birnbaum_saunders"])
def test_a_b_life_in_place_of_the_scale(family, method):
    """Against a grid over the shape and the B10 life, with SciPy's laws."""
    low, high = (0.1, 1) if family == "birnbaum_saunders" else (1.5, 9)
    prior = {"shape": (low, high), "B10": LogNormal(4, 0.2)}
    fit = wo.fit(CIRCUIT, family, prior, method, seed=1)
    assert fit.quantile(0.1).draws == pytest.approx(fit["B10"].draws, rel=1e-6)
    shape = (low + (high - low) * (np.arange(150) + 0.5) / 150)[:, None, None]
    log_b10 = np.linspace(3, 5.2, 150)[:, None]
    scale = np.exp(log_b10) / scipy_law(family, shape=shape, scale=1).ppf(0.1)
    law = scipy_law(family, shape=shape, scale=scale)
    terms = np.where(CIRCUIT.upper < INF, law.logpdf(CIRCUIT.lower), law.logsf(CIRCUIT.lower))
    weights = special.softmax(terms.sum(-1, keepdims=True) + stats.norm(4, 0.2).logpdf(log_b10))
    assert_mean(np.log(fit["B10"].draws), np.sum(weights * log_b10), error=error_of(fit))
    assert_mean(fit["shape"].draws, np.sum(weights * shape), error=error_of(fit))


def test_a_known_b_life_by_maximum_likelihood():
    best = wo.mle(CIRCUIT, "weibull", known={"B10": 70})
    shapes = np.linspace(2, 6, 4001)
    scales = 70 / (-np.log(0.9)) ** (1 / shapes)
    law = stats.weibull_min(shapes[:, None], scale=scales[:, None])
    terms = np.where(CIRCUIT.upper < INF, law.logpdf(CIRCUIT.lower), law.logsf(CIRCUIT.lower))
    top = terms.sum(axis=1).argmax()
    expected = {"shape": shapes[top], "B10": 70, "scale": scales[top]}
    assert best.params == pytest.approx(expected, rel=1e-3)


def test_a_known_shape_of_one_is_the_exponential():
    prior = {"scale": LogNormal(5, 1)}
    weibull = wo.fit(CIRCUIT, "weibull", {"shape": 1, **prior}, "quadrature", seed=1)
    plain = wo.fit(CIRCUIT, "exponential", prior, "quadrature", seed=1)
    assert weibull.log_evidence == pytest.approx(plain.log_evidence, abs=1e-6)
    for method in ("likelihood_ratio", "fisher"):
        ours = classical.intervals(CIRCUIT, "weibull", method, quantile=0.1, known={"shape": 1})
        theirs = classical.intervals(CIRCUIT, "exponential", method, quantile=0.1)
        assert ours.loc[theirs.index].to_numpy() == pytest.approx(theirs.to_numpy(), rel=1e-5)


@pytest.mark.parametrize(
    ("prior", "formula", "message"),
    [
        ({"shap": 2}, None, "Did you mean 'shape'"),
        ({"shape": -1}, None, "shape must be"),
        ({"shape": (-1, 3)}, None, "allows negative values"),
        ({"shape": (3, 1)}, None, "from low to high"),
        ({"shape": "2"}, None, "must be a number, a range"),
        ({"shape": True}, None, "shape must be"),
        ({"shape": np.nan}, None, "finite"),
        ({"B10": LogNormal(700, 0.5)}, None, r"log of the median.*LogNormal\(6.55, 0.5\)"),
        ({"sigma": 1}, None, "has no sigma"),
        ({"C(x)[0]": 0}, "C(x)", "level that the others are measured against"),
        ({"x[1]": 0}, "(1 | x)", "State x_sd"),
        ({"B100": 50}, None, "between 0 and 100"),
        ({"scale": 100, "B10": 50}, None, "two statements"),
        ({"B1": 20, "B10": 50}, None, "two statements"),
        ({"shape": 2, "scale": 100}, None, "nothing is left to estimate"),
        ({"shape": 2}, "x; shape ~ x", "follows the formula.*log_shape:intercept"),
        ({"B10": 50}, "x", "follows the formula.*intercept"),
        (None, "x; scale ~ x", "two statements about scale"),
        (None, "sigma ~ x", "Unknown Weibull parameter"),
    ],
)
def test_bad_statements_are_refused(prior, formula, message):
    data = wo.Lifetimes(CIRCUIT.lower, CIRCUIT.upper, covariates={"x": np.arange(18) % 3})
    with pytest.raises(wo.InputError, match=message):
        wo.fit(data, "weibull", prior, "pmc", formula=formula)


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (["shape=2", "shape=1..3"], "two statements about shape"),
        (["shape"], "--prior"),
        (["shape=about two"], "Cannot read"),
        (["shape=0.1...5"], "Cannot read"),
        (["shape=LogNormal(0.7)"], "Cannot read"),
        (["shape=Lognorm(0.7, 0.3)"], "Did you mean 'LogNormal'"),
        (["shape=LogNormal(print(1), 1)"], "Cannot read"),
    ],
)
def test_bad_statements_on_the_command_line(statements, message, capsys, tmp_path):
    CIRCUIT.to_frame().to_csv(path := tmp_path / "data.csv", index=False)
    assert main(["fit", str(path), *(f"--prior={text}" for text in statements)]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err


def test_compare_gives_each_family_what_it_has(capsys, tmp_path):
    prior = {"B10": (40, 90)}
    ranking = wo.compare(CIRCUIT, ["weibull", "lognormal"], prior, seed=1)
    for fit in ranking.fits.values():
        assert 40 <= fit.quantile(0.1).draws.min() < fit.quantile(0.1).draws.max() <= 90
    by_family = wo.compare(CIRCUIT, prior={"weibull": {"shape": 3}, "gamma": None}, seed=1)
    assert by_family.fits["weibull"]["shape"].sd == 0 < by_family.fits["gamma"]["shape"].sd
    options = ["--prior=B10=40..90", "--family=weibull", "--family=lognormal"]
    said = command(capsys, tmp_path, CIRCUIT, *options, name="compare")
    assert said["models"] == json.loads(json.dumps(ranking.to_dict()))["models"]


def test_fit_each_and_study_take_statements():
    data = wo.Lifetimes(CIRCUIT.lower, CIRCUIT.upper, covariates={"part": list("ab") * 9})
    each = wo.fit_each(data, "part", "weibull", {"shape": 3}, seed=1)
    assert [fit["shape"].interval() for fit in each.fits.values()] == [(3, 3)] * 2
    estimators = {"free": "bayes", "told": {"prior": {"shape": 2}}}
    truth, scheme = {"shape": 2, "scale": 100}, wo.schemes.TypeII(20, 3)
    table = wo.study("weibull", truth, [scheme], estimators, ["shape"], replications=20, seed=1)
    assert table["rmse"].iloc[0] > table["rmse"].iloc[1] == 0


def test_a_factory_has_only_the_unknown_as_a_variable():
    model = wo.models.weibull(CIRCUIT, {"shape": 2})
    assert [variable.name for variable in model.free_RVs] == ["scale"]
    assert model["shape"].eval() == 2


@pytest.mark.parametrize(
    ("text", "shapes"),
    [
        ("[prior]\nshape = 3", (3, 3)),
        ("[prior]\nshape = [2, 2.5]\nB10 = 'LogNormal(4,\xa00.5)'", (2, 2.5)),
        ("[prior]\nshape = 3\n[[expert]]\nname = 'a'\nquantiles = { '50%' = 150 }", (3, 3)),
    ],
)
def test_the_experts_file_takes_statements(text, shapes, tmp_path):
    (path := tmp_path / "experts.toml").write_text(text, encoding="utf-8")
    prior = wo.read_experts(path)
    draws = wo.fit(CIRCUIT, "weibull", prior, "pmc", seed=1)["shape"].draws
    assert (draws.min(), draws.max()) == pytest.approx(shapes, abs=0.01)
    assert wo.priors.from_json(prior.to_json()) == prior


def test_with_no_failure_units_speak_only_for_their_own_conditions():
    data = wo.Lifetimes([1000] * 2, [INF] * 2, [70, 7], covariates={"temp_c": [25, 125]})
    prior = {"arrhenius(temp_c)": 0.7, "shape": 2}
    fit = wo.fit(data, "weibull", prior, "pmc", seed=1, formula="arrhenius(temp_c)")
    bounds = {x["conditions"]: x["reliability"] for x in fit.to_dict()["data_bounds"]}
    assert bounds == pytest.approx({"temp_c=25": 0.05 ** (1 / 70), "temp_c=125": 0.05 ** (1 / 7)})
    assert "R(1000) >= 0.652 at temp_c=125" in fit.warnings[0].headline


@pytest.mark.parametrize("energy", [0.8, Normal(0.8, 0.02)])
def test_sensitivity_moves_a_stated_coefficient_and_nothing_unstated(energy):
    data = wo.Lifetimes.complete([310, 480, 620, 790, 1050], covariates={"temp_c": [125] * 5})
    name = "arrhenius(temp_c)"
    fit = wo.fit(data, "weibull", {name: energy}, "pmc", seed=1, formula=name)
    table = fit.sensitivity(lambda one: one[name])["median"]
    expected = {"as fitted": 0.8, f"{name} a quarter lower": 0.6, f"{name} a quarter higher": 1.0}
    assert table.to_dict() == pytest.approx(expected, abs=0.005)
