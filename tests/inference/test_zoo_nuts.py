"""The larger models on field data, with default settings."""

import numpy as np
import pytest
from support import (
    assert_fit_matches,
    assert_mean,
    error_of,
    field_data,
    mean_error,
    needs_shared,
    posterior_cases,
    reference_problem,
)

import wearout as wo

pytestmark = needs_shared


def clean_fit(name, family, formula=None):
    fit = wo.fit(field_data(name), family, seed=1, formula=formula)
    assert fit.summary()["r_hat"].max() < 1.01
    assert not fit.idata.sample_stats["diverging"].any()
    return fit


@pytest.mark.parametrize("method", ["nuts", "smc"])
@pytest.mark.parametrize("case", posterior_cases(family="bertholon"))
def test_the_bertholon_reference_posterior(case, method):
    fit = wo.fit(*reference_problem(case), method, seed=1)
    assert_fit_matches(fit, case)
    assert method == "nuts" or abs(fit.log_evidence - case["posterior"]["log_evidence"]) < 0.2


@pytest.mark.parametrize(
    ("name", "family", "formula", "exact"),
    [
        ("device_a", "weibull", "arrhenius(temp_c)", "quadrature"),
        ("device_g", "competing_risks", None, "pmc"),
        ("ic_lfp", "lfp", None, "quadrature"),
    ],
)
def test_nuts_is_clean_and_agrees_with_a_second_engine(name, family, formula, exact):
    fit = clean_fit(name, family, formula)
    other = wo.fit(fit.data, family, None, exact, 100_000, 1, formula)
    for parameter, best in wo.mle(fit.data, family, formula).params.items():
        low, high = fit[parameter].interval(0.9)
        assert low < best < high
        assert_mean(fit[parameter].draws < other[parameter].median, 0.5, parameter, error_of(fit))


def test_kevlar_agrees_with_an_independently_written_model():
    import pymc as pm

    fit = clean_fit("kevlar_vessels", "weibull", "log(stress_mpa) + (1 | group)")
    data = fit.data
    stress, spool = (
        np.log(data.covariates["stress_mpa"].to_numpy()),
        data.covariates["group"].str[-1].astype(int).to_numpy() - 1,
    )
    centre, log_t = np.average(stress, weights=data.count), np.log(data.lower)
    sd = np.sqrt(np.average((stress - centre) ** 2, weights=data.count))
    with pm.Model():  # the default prior, as the manual describes it
        shape, spread = (
            pm.LogNormal("shape", np.log(2), 1.3),
            pm.LogNormal("group_sd", np.log(0.5), 1),
        )
        slope = pm.Normal("log(stress_mpa)", 0, 5 / sd)
        level = pm.Normal("level", np.average(log_t, weights=data.count), 5)
        effects = pm.Normal("effects", 0, spread, shape=8)
        offset = np.log(-np.log1p(-data.failures / (2 * data.n))) / shape
        z = shape * (log_t - (level - offset + slope * (stress - centre) + effects[spool]))
        pm.Potential(
            "fit",
            (
                data.count * (np.isfinite(data.upper) * (pm.math.log(shape) + z) - pm.math.exp(z))
            ).sum(),
        )
        theirs = pm.sample(
            1000, tune=500, chains=2, cores=1, random_seed=1, progressbar=False
        ).posterior
    pairs = {name: theirs[name].values for name in ("shape", "group_sd", "log(stress_mpa)")}
    for name, draws in (pairs | {"group[spool7]": theirs["effects"].values[..., 6]}).items():
        error = np.hypot(mean_error(draws), error_of(fit)(fit[name].draws))
        assert abs(fit[name].mean - draws.mean()) < 4 * error, name
