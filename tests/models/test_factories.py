"""The factories' models under PyMC's own functions."""

import numpy as np
import pytest
from scipy import stats
from support import (
    EVERY_KIND,
    FAMILIES,
    PARAMS,
    assert_mean,
    scipy_law,
    scipy_log_likelihood,
    tensor_function,
)
from zoo import MODELS, simulated

import wearout as wo
from wearout._compat import inference_data, smc_log_evidences
from wearout.models.target import Target

pm = pytest.importorskip("pymc")
QUIET = {"progressbar": False, "random_seed": 1}
UNCOMPILED = {"compile_kwargs": {"mode": "FAST_COMPILE"}}
B215_PRIOR = wo.priors.virtual_sample(time=7380, probability=0.5, size=3, shape=(0.5, 3.8))
B215_SHAPE, B215_EVIDENCE = 1.4197, -42.1662  # by quadrature and by JAGS


@pytest.mark.parametrize(
    ("family", "prior"),
    [
        *((family, None) for family in FAMILIES),
        ("weibull", wo.priors.virtual_sample(mean=100, size=2, shape=wo.priors.Beta(2, 3, 1, 4))),
        (
            "gamma",
            wo.priors.independent(shape=wo.priors.Gamma(2, 1), scale=wo.priors.Uniform(0, 99)),
        ),
    ],
    ids=str,
)
def test_the_model_has_the_posterior_that_the_engines_sample(family, prior):
    model, target = (
        getattr(wo.models, family)(EVERY_KIND, prior),
        Target.of(EVERY_KIND, family, prior),
    )
    assert type(model) is pm.Model
    assert {variable.name for variable in model.free_RVs} == set(PARAMS[family])
    assert model.named_vars_to_dims["lifetime"] == ("record",)
    logp = tensor_function(model.value_vars, model.logp())
    points = np.random.default_rng(0).normal(size=(5, target.dimension))
    assert [logp(*point) for point in points] == pytest.approx(target.log_posterior(points), 1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_predictive_sampling(family):
    import xarray as xr

    posterior = xr.Dataset(
        {name: (("chain", "draw"), np.full((1, 300), x)) for name, x in PARAMS[family].items()},
        {"chain": [0], "draw": np.arange(300)},
    )
    with getattr(wo.models, family)(EVERY_KIND):
        before = pm.sample_prior_predictive(50, random_seed=1, **UNCOMPILED)
        after = pm.sample_posterior_predictive(
            inference_data({"posterior": posterior}), **QUIET, **UNCOMPILED
        )
    assert (before.prior_predictive["lifetime"].values > EVERY_KIND.entry).all()
    lifetimes, law = after.posterior_predictive["lifetime"], scipy_law(family, **PARAMS[family])
    assert lifetimes.sizes["record"] == len(EVERY_KIND)
    uniform = law.sf(lifetimes.values) / law.sf(EVERY_KIND.entry)
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 1e-4


def test_sample_on_an_extended_model():
    data = wo.example("b215")
    with wo.models.weibull(data, B215_PRIOR) as model:
        pm.Deterministic("b10", model["scale"] * (-np.log(0.9)) ** (1 / model["shape"]))
        pm.Normal("copy", model["shape"], 1)
        idata = pm.sample(500, tune=500, chains=2, cores=1, target_accept=0.95, **QUIET)
        pm.compute_log_likelihood(idata, progressbar=False)
        predictive = pm.sample_posterior_predictive(idata, **QUIET).posterior_predictive
    assert_mean(idata.posterior["shape"].values, B215_SHAPE)
    assert_mean(idata.posterior["copy"].values, B215_SHAPE)
    assert predictive["lifetime"].shape == (2, 500, len(data))
    first = {name: idata.posterior[name].values[0, 0] for name in ("shape", "scale")}
    assert idata.posterior["b10"].values[0, 0] == pytest.approx(
        scipy_law("weibull", **first).ppf(0.1)
    )
    total = idata.log_likelihood["lifetime"].values[0, 0].sum()
    assert total == pytest.approx(scipy_log_likelihood(data, "weibull", **first))


def test_sample_smc():
    with wo.models.weibull(wo.example("b215"), B215_PRIOR):
        idata = pm.sample_smc(1000, chains=2, cores=1, **QUIET)
    assert_mean(idata.posterior["shape"].values, B215_SHAPE)
    assert smc_log_evidences(idata).mean() == pytest.approx(B215_EVIDENCE, abs=0.2)


def test_fixing_a_parameter_reaches_the_likelihood():
    prior = wo.priors.independent(
        shape=wo.priors.Uniform(0.5, 3), scale=wo.priors.LogUniform(50, 200)
    )
    fixed = pm.do(wo.models.weibull(EVERY_KIND, prior), {"shape": 1.0})
    expected = scipy_log_likelihood(EVERY_KIND, "exponential", scale=100)
    assert tensor_function(fixed.value_vars, fixed.datalogp)(0.0) == pytest.approx(expected)


def test_a_fits_draws_drive_the_factory_model_with_groups():
    (family, formula, _), data = MODELS["groups"], simulated("groups")
    fit = wo.fit(data, family, None, "pmc", 500, 1, formula)
    with wo.models.lognormal(data, formula=formula):
        drawn = pm.sample_posterior_predictive(fit.idata, **QUIET, **UNCOMPILED)
    last = data.covariates.iloc[-1]
    location = np.log(fit.at(volts=last["volts"], plant=last["plant"]).quantile(0.5).draws)
    errors = np.log(drawn.posterior_predictive["lifetime"].values[0, :, -1]) - location
    assert stats.kstest(errors / fit["sigma"].draws, "norm").pvalue > 1e-4
