"""The larger models' laws, likelihoods and maximum-likelihood fits."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from support import EVERY_KIND, INF, field_data, needs_shared, records, shared_json
from zoo import MODELS, Frechet, simulated

import wearout as wo
from wearout.families.registry import get_family
from wearout.predict import quantities
from wearout.specification.building import specify


def at(family, **params):
    law = get_family(family)
    return law, {name: np.array([x]) for name, x in specify(law).linked(params).items()}


@pytest.mark.parametrize(
    ("ratio", "share"),
    [
        (0.1, 0.981),
        (0.2, 0.934),
        (0.5, 0.758),
        (1, 0.546),
        (1.5, 0.421),
        (2, 0.341),
        (5, 0.159),
        (10, 0.084),
    ],
)
def test_bertholons_share_of_accidents(ratio, share):
    model = at("bertholon", accident_scale=100 * ratio, shape=2, scale=100)
    assert quantities.incidence(*model, "accident", np.array(INF))[0] == pytest.approx(
        share, abs=5e-4
    )


def test_bertholons_survival_residual_life_and_fit():
    model = at("bertholon", accident_scale=200, shape=2, scale=100)
    assert np.exp(quantities.log_reliability(*model, 150))[0] == pytest.approx(0.049787, abs=1e-6)
    assert quantities.residual_life(*model, 150)[0] == pytest.approx(25.255, abs=1e-3)
    best = wo.mle(wo.example("vehicles"), "bertholon")
    assert best.params == pytest.approx(
        {"accident_scale": 16.866, "shape": 8.104, "scale": 11.040}, rel=1e-4
    )
    assert best.loglik == pytest.approx(-125.507, abs=5e-4)


W = stats.weibull_min
SURVIVAL = {
    "competing_risks": lambda t: (
        W(1.2, scale=180).sf(t) * stats.lognorm(0.5, scale=np.exp(4.7)).sf(t)
    ),
    "bertholon": lambda t: np.exp(-t / 250) * W(4, scale=110).sf(t),
    "poly_weibull": lambda t: W(0.7, scale=250).sf(t) * W(5, scale=110).sf(t),
    "shock": lambda t: np.exp(-t / 250) * stats.poisson(0.1 * t).cdf(9),
    "freund": lambda t: 3 * np.exp(-0.02 * t) - 2 * np.exp(-0.03 * t),
    "weibull3": W(2, 20, 80).sf,
    "lfp": lambda t: 1 - 0.6 * W(2, scale=60).cdf(t),
    "mixture": lambda t: 0.4 * W(3, scale=35).sf(t) + 0.6 * W(4, scale=120).sf(t),
    "your own": stats.invweibull(2, scale=70).sf,
}


@pytest.mark.parametrize("name", SURVIVAL)
def test_answers_and_likelihood_against_scipy(name):
    (family, _, params), survival = MODELS[name], SURVIVAL[name]
    model, t = at(family, **params), np.array([10, 50, 130.0])

    def density(x):
        return (survival(x - 1e-4) - survival(x + 1e-4)) / 2e-4

    assert np.exp(quantities.log_reliability(*model, t))[0] == pytest.approx(survival(t))
    assert quantities.hazard(*model, t)[0] == pytest.approx(
        density(t) / survival(t), rel=1e-5, abs=1e-11
    )
    assert survival(quantities.quantile(*model, [0.01, 0.5])[0]) == pytest.approx([0.99, 0.5])
    residual = [
        integrate.quad(survival, a, INF)[0] / survival(a) if name != "lfp" else INF for a in (0, *t)
    ]
    assert quantities.residual_life(*model, [0, *t])[0] == pytest.approx(residual, rel=1e-4)
    if name != "freund":
        d = EVERY_KIND
        ends = np.where(np.isinf(d.upper), 0, survival(np.minimum(d.upper, 1e3)))
        chance = np.where(
            d.lower == d.upper,
            density(d.lower + 1e-3 * (d.lower == 0)),
            survival(np.maximum(d.lower, d.entry)) - ends,
        )
        assert wo.log_likelihood(d, family, **params) == pytest.approx(
            np.log(chance / survival(d.entry)) @ d.count
        )


def test_known_masked_and_partly_masked_causes_under_every_kind_of_record():
    laws = {"a": W(0.6, scale=300), "b": W(6, scale=100), "c": stats.expon(scale=400)}
    params = {"a_shape": 0.6, "a_scale": 300, "b_shape": 6, "b_scale": 100, "c_scale": 400}
    family = "competing_risks:a=weibull,b=weibull,c=exponential"

    def survival(t):
        return np.prod([law.sf(t) for law in laws.values()])

    for cause, names in {"a": "a", "b": "b", "c | a": "ac", "": "abc", "both": "abc"}.items():

        def density(t, names=names):
            return survival(t) * sum(laws[n].pdf(t) / laws[n].sf(t) for n in names)

        for low, high, entry in [(70, 70, 20), (0, 90, 0), (0, 90, 30), (40, 150, 0)]:
            chance = (
                density(low) if low == high else integrate.quad(density, max(low, entry), high)[0]
            )
            data = wo.Lifetimes([low], [high], entry=[entry], cause=[cause])
            assert wo.log_likelihood(data, family, **params) == pytest.approx(
                np.log(chance / survival(entry)), abs=1e-6
            )
        if len(names) == 1:
            incidence = quantities.incidence(*at(family, **params), cause, np.array([0, 80.0]))[0]
            assert incidence == pytest.approx([0, integrate.quad(density, 0, 80)[0]], rel=1e-5)


@pytest.mark.parametrize(
    ("family", "params", "special", "its_params"),
    [
        (
            "bertholon",
            {"accident_scale": 1e15, "shape": 2, "scale": 90},
            "weibull",
            {"shape": 2, "scale": 90},
        ),
        (
            "bertholon",
            {"accident_scale": 100, "shape": 1, "scale": 100},
            "exponential",
            {"scale": 50},
        ),
        (
            "poly_weibull",
            {"shape_1": 2, "scale_1": 100, "shape_2": 2, "scale_2": 100},
            "weibull",
            {"shape": 2, "scale": 100 / 2**0.5},
        ),
        ("shock:0.05", {"accident_scale": 1e15, "shocks": 4}, "gamma", {"shape": 4, "scale": 20}),
        (
            "weibull3",
            {"shape": 2, "scale": 90, "threshold": 1e-12},
            "weibull",
            {"shape": 2, "scale": 90},
        ),
        (
            "lfp:gamma",
            {"fraction": 1 - 1e-13, "shape": 2, "scale": 40},
            "gamma",
            {"shape": 2, "scale": 40},
        ),
        (
            "mixture:exponential",
            {"fraction": 0.3, "scale_1": 70, "scale_2": 70},
            "exponential",
            {"scale": 70},
        ),
    ],
)
def test_special_cases(family, params, special, its_params):
    expected = wo.log_likelihood(EVERY_KIND, special, **its_params)
    assert wo.log_likelihood(EVERY_KIND, family, **params) == pytest.approx(expected)


@pytest.mark.parametrize("dependence", [2, 2 + 1e-9])
def test_freund_at_its_removable_singularity(dependence):
    model, law = at("freund", rate=0.1, dependence=dependence), stats.gamma(2, scale=5)
    assert quantities.log_reliability(*model, [1, 30])[0] == pytest.approx(law.logsf([1, 30]))
    assert quantities.mean_life(*model)[0] == pytest.approx(10)


def test_pairs_become_two_records_each():
    data = wo.Lifetimes.pairs([2, 5, INF], [6, INF, INF], end=8)
    rows = list(zip(data.covariates["stage"], data.lower, data.upper, strict=True))
    assert rows == [
        ("first", 2, 2),
        ("first", 5, 5),
        ("first", 8, INF),
        ("gap", 4, 4),
        ("gap", 3, INF),
    ]
    assert wo.mle(data, "freund").params == pytest.approx(
        {"rate": 1 / 15, "dependence": 15 / 7}, 1e-5
    )


REFERENCE = shared_json("field-data/mle.json")
FORMULAS = {
    "base": "group",
    "arrhenius": "arrhenius(temp_c)",
    "log_stress": "log(stress_mpa)",
    "log_stress_spool": "log(stress_mpa) + group",
    "batch_cage": "batch + C(cage)",
}
NAMED = {
    "arrhenius": "arrhenius(temp_c)",
    "log_stress": "log(stress_mpa)",
    "old": "batch[old]",
    "base_D": "group[d]",
}
NAMED |= {f"spool{i}": f"group[spool{i}]" for i in range(9)} | {
    f"cage{i}": f"C(cage)[{i}]" for i in (1, 2)
}
FOUR = ["exponential", "weibull", "lognormal", "loglogistic"]


@needs_shared
@pytest.mark.parametrize("family", FOUR)
@pytest.mark.parametrize(
    ("name", "model"), [(n, m) for n, x in REFERENCE.items() for m in x["models"] if m in FORMULAS]
)
def test_reference_regressions(name, model, family):
    frame = field_data(name).to_frame()
    if model == "base":  # so that the baseline, which comes first in order, is the reference's
        frame["group"] = frame["group"].replace("D", "d")
    best, expected = (
        wo.mle(wo.read(frame), family, FORMULAS[model]),
        REFERENCE[name]["models"][model]["fits"][family],
    )
    assert best.loglik == pytest.approx(expected["loglik"], abs=1e-4)
    for key in ("params", "se"):
        assert getattr(best, key) == pytest.approx(
            {NAMED.get(n, n): x for n, x in expected[key].items()}, rel=1e-3
        )


@needs_shared
@pytest.mark.parametrize("family", FOUR)
@pytest.mark.parametrize("name", ["device_g", "shock_absorber"])
def test_reference_causes(name, family):
    fits = {
        m[6:]: x["fits"][family]
        for m, x in REFERENCE[name]["models"].items()
        if m.startswith("cause_")
    }
    best = wo.mle(field_data(name), f"competing_risks:{family}")
    assert best.loglik == pytest.approx(sum(fit["loglik"] for fit in fits.values()), abs=1e-4)
    expected = {f"{cause}_{n}": x for cause, fit in fits.items() for n, x in fit["params"].items()}
    assert best.params == pytest.approx(expected, rel=1e-3)


@needs_shared
def test_reference_limited_failure_population():
    best, expected = wo.mle(field_data("ic_lfp"), "lfp"), REFERENCE["ic_lfp"]["weibull_lfp"]
    assert best.loglik == pytest.approx(expected["loglik"], abs=1e-4)
    assert best.params == pytest.approx(
        {"fraction" if n == "p" else n: x for n, x in expected["params"].items()}, rel=1e-3
    )


def test_maximum_likelihood_integrates_out_the_groups():
    data = simulated("groups", "complete", seed=3)
    y, x = np.log(data.lower), data.covariates
    same = np.equal.outer(*[x["plant"].to_numpy()] * 2)

    def loss(p):
        covariance = np.exp(2 * p[2]) * np.eye(30) + np.exp(2 * p[3]) * same
        return y.sum() - stats.multivariate_normal(p[0] + p[1] * x["volts"], covariance).logpdf(y)

    expected = -optimize.minimize(loss, [5, -0.3, -0.5, -1]).fun
    assert wo.mle(data, *MODELS["groups"][:2]).loglik == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", [name for name in MODELS if not MODELS[name][1]])
def test_maximum_likelihood_recovers_simulated_parameters(name):
    family, _, params = MODELS[name]
    best = wo.mle(wo.simulate(family, wo.schemes.TypeI(1000, 170), seed=0, **params), family)
    assert all(abs(best.params[n] - x) < 4 * best.se[n] for n, x in params.items())


def test_an_unbounded_likelihood_with_no_local_maximum_gives_no_estimate():
    data = wo.Lifetimes.complete(10 + W(0.5).ppf((np.arange(20) + 0.5) / 20))
    with pytest.raises(wo.NoEstimateError, match="keeps rising"):
        wo.mle(data, "weibull3")


def test_your_own_family_matches_scipy():
    times = stats.invweibull(3, scale=10).rvs(40, random_state=0)
    shape, _, scale = stats.invweibull.fit(times, floc=0)
    assert wo.mle(wo.Lifetimes.complete(times), Frechet()).params == pytest.approx(
        {"shape": shape, "scale": scale}, 1e-3
    )


TABLE = wo.read(
    pd.DataFrame(
        {
            "time": [3, 5, 6, 9, 12, 14],
            "failed": [1, 1, 1, 1, 1, 0],
            "cause": ["a", "a", "a", "a", "a", "b"],
            "v": [1, 2, 1, 2, 3, 3],
            "w": [2, 4, 2, 4, 6, 6],
            "gap": [1, None, 1, 2, 3, 1],
            "typo": ["1", "2", "l", "2", "3", "3"],
            "my site": list("xyxyxz"),
        }
    )
)


def test_interactions_and_quoted_names():
    fit = wo.fit(
        wo.read(TABLE.to_frame().assign(v=[1, 2, 5, 3, 4, 7]))[:5],
        "exponential",
        method="pmc",
        seed=0,
        formula="~ 1 + log(v) + `my site` + v:w",
    )
    assert list(fit.summary().index) == ["intercept", "log(v)", "my site[y]", "v:w"]


@pytest.mark.parametrize(
    ("family", "formula", "message"),
    [
        ("weibull", "vv", "Unknown column 'vv'. Did you mean 'v'"),
        ("weibull", "gap", "Row 2 .*gap is missing"),
        ("weibull", "typo", "holds numbers, but also 'l'"),
        ("weibull", "v + w", "cannot identify the effect of w"),
        ("weibull", "log(`my site`)", "needs numbers, and that column is text"),
        ("weibull", "`my site`", "no unit has failed at my site=z"),
        ("weibull", "exp(v)", "cannot use 'exp"),
        ("weibull", "__import__('os').getcwd()", "cannot use"),
        ("weibull", "log(v.real)", "cannot use"),
        ("weibull", "v - 1", "cannot use"),
        ("weibull", "(v | w)", "cannot use"),
        ("weibull", "time ~ v", "cannot be read"),
        ("bertholon", None, "Unknown cause 'a'"),
        ("competing_risks", None, "two or more causes"),
        ("competing_risks:a=weibull,b=gamma", None, "no failure is of the cause 'b'"),
        ("freund", None, "System lives alone do not identify"),
        ("shock", None, "Write it as shock:RATE"),
        ("lfp:bertholon", None, "needs one of the families"),
    ],
)
def test_what_cannot_be_fitted_says_why(family, formula, message):
    with pytest.raises(ValueError, match=message):
        wo.mle(TABLE, family, formula)


def test_masked_exponentials_cannot_be_told_apart():
    with pytest.raises(ValueError, match="only the sum of their rates"):
        wo.fit(records((1, 1), (2, 2)), "competing_risks:a=exponential,b=exponential")
