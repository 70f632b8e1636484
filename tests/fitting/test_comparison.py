import json

import numpy as np
import pytest
from predict.test_forecast import known
from scipy import special, stats
from support import (
    INF,
    PARAMS,
    SCHEMES,
    field_data,
    fixed_prior,
    needs_shared,
    one_row_per_unit,
    records,
    scipy_unit_log_likelihoods,
)
from zoo import MODELS, simulated

import wearout as wo
from wearout._compat import import_arviz
from wearout.cli import main
from wearout.data.bundled import example_path

CIRCUIT = wo.example("secondary_circuit")
TRUNCATED = records((0, 60, 2, 30), (60, 90, 3, 30), (90, INF, 5, 30), (40, 40), (120, INF, 4))
TIED = records((2, 2), (8, 8, 9), (9, 9, 5), (20, 20, 10), (20, INF, 75))


def exact_loo(data, spread=0.4):
    """By dense quadrature in SciPy: p(unit | others) is a ratio of two evidences."""
    z = np.linspace(-6, 6, 161) * spread
    u, v = (x.reshape(-1, 1) for x in np.meshgrid(z, z))
    logs = scipy_unit_log_likelihoods(data, "weibull", shape=1.8 * np.exp(u), scale=100 * np.exp(v))
    logs = np.nan_to_num(logs, nan=-1e9, neginf=-1e9)
    joint = logs @ data.count - (u**2 + v**2).ravel() / (2 * spread**2)
    usable = joint > joint.max() - 600
    return special.logsumexp(joint) - special.logsumexp((joint[:, None] - logs)[usable], axis=0)


@pytest.mark.parametrize("data", [CIRCUIT, TRUNCATED], ids=["censored", "truncated"])
def test_loo_equals_exact_refits(data):
    loos = [wo.fit(data, "weibull", fixed_prior("weibull"), "pmc", seed=s).loo() for s in range(12)]
    values = np.array([loo.pointwise["elpd"] for loo in loos])
    errors = values.std(axis=0, ddof=1) / np.sqrt(12)
    assert np.all(abs(values.mean(axis=0) - exact_loo(data)) < 5 * errors)  # Student's t, 11 df
    assert loos[0].elpd == pytest.approx(exact_loo(data) @ data.count, abs=0.1)


def test_loo_equals_arviz():
    fit = wo.fit(TRUNCATED, "weibull", method="pmc", seed=1)
    theirs, ours = import_arviz().loo(fit.idata, pointwise=True, reff=1.0), fit.loo()
    assert ours.elpd == pytest.approx(getattr(theirs, "elpd", None) or theirs.elpd_loo, abs=0.01)
    # ArviZ 1 divides the variance by n − 1, and ArviZ 0 by n.
    assert min(abs(ours.error * np.sqrt([1, 15 / 14]) - theirs.se)) < 0.01
    ks = np.repeat(ours.pointwise["pareto_k"].to_numpy(), TRUNCATED.count)
    assert ks == pytest.approx(np.ravel(theirs.pareto_k), abs=0.05)


def test_an_outlier_is_refitted():
    data = wo.Lifetimes.complete([*np.linspace(80, 120, 30), 220])
    loo = wo.fit(data, "weibull", fixed_prior("weibull"), "pmc", seed=1).loo()
    assert loo.pointwise["refitted"].tolist() == [False] * 30 + [True]
    assert (loo.pointwise["pareto_k"].iloc[-1] > 0.7, loo.unreliable) == (True, 0)


def test_counts_and_order_do_not_change_loo():
    loos = [
        wo.fit(data, "weibull", method="pmc", seed=1).loo()
        for data in (TRUNCATED, one_row_per_unit(TRUNCATED))
    ]
    assert loos[0].elpd == pytest.approx(loos[1].elpd, abs=1e-9)
    assert loos[0].error == pytest.approx(loos[1].error, abs=1e-9)


def test_a_family_that_cannot_be_fitted_gets_a_row():
    result = wo.compare(TIED, "all", draws=1000, seed=1)
    assert "shock:RATE" in result.table.loc["shock", "note"]
    assert "two or more causes" in result.table.loc["competing_risks", "note"]
    assert "narrow to a spike" in result.table.loc["bertholon", "note"]
    assert {"weibull", "gamma", "lfp"} <= set(result.fits)
    assert result.table["loo"].dropna().is_monotonic_decreasing
    assert result.table[["probability", "loo_weight"]].sum().tolist() == pytest.approx([1, 1])
    assert "Not fitted" in str(result)


def test_the_true_family_wins_with_ample_data():
    data = wo.simulate("lognormal", wo.schemes.Complete(600), seed=0, mu=3, sigma=1.2)
    result = wo.compare(data, ["weibull", "lognormal", "exponential"], draws=1000, seed=1)
    assert result.best.family == "lognormal"
    assert result.table["probability"].iloc[0] > 0.99
    assert result.table["loo_weight"].iloc[0] > 0.8


def test_fits_by_any_engine_compare_alike():
    methods = ("pmc", "metropolis:independent", "laplace", "quadrature")
    prior = wo.priors.virtual_sample(
        time=150, probability=0.5, size=2, shape=wo.priors.Uniform(1, 8)
    )
    table = wo.compare({m: wo.fit(CIRCUIT, "weibull", prior, m, seed=1) for m in methods}).table
    assert np.ptp(table["log_evidence"]) < 0.05
    assert np.ptp(table["loo"].drop("laplace")) < 0.3


def test_models_of_different_things_are_not_ranked_together():
    data = simulated("competing_risks")
    result = wo.compare(data, ["weibull", "competing_risks"], draws=500, seed=1)
    assert list(result.fits) == ["weibull"]
    assert "recorded causes" in result.table.loc["competing_risks", "note"]
    with pytest.raises(ValueError, match="different records"):
        wo.compare([result.best, wo.fit(CIRCUIT, "weibull", method="pmc")])
    with pytest.raises(ValueError, match="Did you mean 'weibull'"):
        wo.compare(data, ["weibul"])


def test_an_improper_prior_has_no_probability():
    prior = {"weibull": wo.priors.reference(), "gamma": None}
    result = wo.compare(CIRCUIT, prior=prior, seed=1)
    assert result.table["probability"].isna().all()
    with pytest.raises(ValueError, match='by="loo"'):
        result.average()


def test_the_average_is_the_weighted_mixture():
    result = wo.compare(CIRCUIT, seed=1)
    weights, average = result.table["probability"].to_numpy(), result.average()
    for ask in (
        lambda x: x.reliability(60).draws,
        lambda x: x.hazard(100).draws,
        lambda x: np.log(x.quantile(0.01).draws),
        lambda x: 1 / x.residual_life(50).draws,
        lambda x: 1 / x.mean_life().draws,
        lambda x: x.forecast(12).draws,
    ):
        expected = weights @ [ask(fit).mean() for fit in result.fits.values()]
        assert abs(ask(average).mean() - expected) < 4 * ask(average).std() * np.sqrt(2 / 4000)
    ages = [fit.replacement(1, 10).age for fit in result.fits.values()]
    assert min(ages) < average.replacement(1, 10).age < max(ages)


def test_regressions_are_averaged_at_conditions():
    data = simulated("regression")
    result = wo.compare(data, ["weibull", "gamma"], draws=1000, seed=1, formula="log(volts)")
    medians = [fit.at(volts=2).quantile(0.5).median for fit in result.fits.values()]
    assert result.average().at(volts=2).quantile(0.5).median == pytest.approx(medians[0], rel=0.05)


def test_the_command_compares(capsys):
    arguments = ["compare", str(example_path("secondary_circuit")), "--seed=1"]
    assert main([*arguments, "--json", "--family=weibull", "--family=shock"]) == 0
    models = json.loads(capsys.readouterr().out)["models"]
    assert (models["weibull"]["probability"], models["shock"]["loo"]) == (1, None)
    assert main(arguments) == 0
    assert "do not separate" in capsys.readouterr().out


def study(scheme, seed=0):
    return wo.simulate("weibull", SCHEMES[scheme], seed=seed, **PARAMS["weibull"])


@pytest.mark.parametrize(
    "scheme", [name for name in SCHEMES if name not in ("progressive_type_i", "attribute")]
)
def test_replicates_are_like_fresh_studies_under_the_same_scheme(scheme):
    def digest(data):
        failed = np.isfinite(data.upper)
        last_seen = np.where(failed, data.upper, data.lower)
        return [data.count @ x for x in (failed, data.lower, last_seen, data.entry)]

    replicates = known(study(scheme), draws=100, **PARAMS["weibull"]).replicate(300)
    assert {data.n for data in replicates} == {30}
    ours = np.array([digest(data) for data in replicates])
    fresh = np.array([digest(study(scheme, seed)) for seed in range(1, 301)])
    error = np.hypot(ours.std(axis=0), fresh.std(axis=0)) / np.sqrt(300)
    assert np.all(abs(ours.mean(axis=0) - fresh.mean(axis=0)) <= 4 * error + 1e-9)


def test_random_censoring_is_reproduced():
    rng = np.random.default_rng(0)
    data = wo.simulate(
        "weibull",
        wo.schemes.ProgressiveTypeI(rng.uniform(0, 200, 4000)),
        seed=1,
        shape=2,
        scale=100,
    )
    (again,) = known(data, draws=100, shape=2, scale=100).replicate()
    for kind in (np.isinf, np.isfinite):
        times = [d.lower[kind(d.upper)] for d in (data, again)]
        assert stats.ks_2samp(*times).pvalue > 1e-3
    assert abs(again.failures - data.failures) < 4 * np.sqrt(4000 / 2)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("scheme", ["type_i", "truncated_inspections"])
def test_a_true_model_passes_its_check(model, scheme):
    family, formula, _ = MODELS[model]
    scheme = "type_ii" if model == "freund" else scheme
    data = simulated(model, scheme)
    fit = wo.fit(data, family, None, "pmc", 500, 1, formula)
    (again,) = fit.replicate()
    assert (again.n, list(again.covariates)) == (data.n, list(data.covariates))
    check = fit.check()
    if check.warning:  # one sample in a hundred alarms by chance, but hardly two in a row
        second = wo.fit(simulated(model, scheme, 1), family, None, "pmc", 500, 1, formula)
        assert second.check().warning is None
    assert check.table["observed"].sum() == pytest.approx(data.failures, rel=0.1)


@pytest.mark.parametrize("scheme", ["complete", "inspections", "current_status", "truncated"])
def test_a_bathtub_fails_the_weibull_check(scheme):
    ages = np.linspace(1, 130, 600)
    plan = {
        "complete": wo.schemes.Complete(100),
        "inspections": wo.schemes.Inspections(200, ages[30::90]),
        "current_status": wo.schemes.CurrentStatus(ages),
        "truncated": wo.schemes.TypeI(600, 120, entry=ages / 10),
    }[scheme]
    params = {"shape_1": 0.5, "scale_1": 200, "shape_2": 12, "scale_2": 100}
    data = wo.simulate("poly_weibull", plan, seed=0, **params)
    assert wo.fit(data, "weibull", method="pmc", seed=1).check().warning.code == "misfit"


@needs_shared
@pytest.mark.parametrize(("name", "fits"), [("aarset", False), ("ball_bearing", True)])
def test_field_data(name, fits):
    check = wo.fit(field_data(name), "weibull", method="pmc", seed=1).check()
    assert (check.warning is None) == fits


def test_too_few_failures_are_not_called_a_good_fit():
    check = wo.fit(records((5, 5), (9, INF, 20)), "weibull", method="pmc", seed=1).check()
    assert np.isnan(check.p_value)
    assert "too few failures" in str(check)
