"""The factories' models under PyMC's own functions."""

import numpy as np
import pytest
from scipy import stats
from support import (
    EVERY_KIND,
    FAMILIES,
    PARAMS,
    assert_mean,
    records,
    scipy_law,
    scipy_log_likelihood,
    tensor_function,
)
from zoo import MODELS, simulated

import wearout as wo
from wearout._compat import import_arviz, inference_data, smc_log_evidences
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
    data = records((40, 40), (95, 95, 1, 20), (70, 70), (30, np.inf, 1, 15))
    with getattr(wo.models, family)(data):
        before = pm.sample_prior_predictive(50, random_seed=1, **UNCOMPILED)
        after = pm.sample_posterior_predictive(
            inference_data({"posterior": posterior}), **QUIET, **UNCOMPILED
        )
    assert (before.prior_predictive["lifetime"].values > data.entry).all()
    times, law = (
        after.posterior_predictive["lifetime"].values[0],
        scipy_law(family, **PARAMS[family]),
    )
    assert (
        stats.kstest((law.sf(times) / law.sf(data.entry))[:, :3].ravel(), "uniform").pvalue > 1e-4
    )
    lasted = stats.binomtest(int(np.sum(times[:, 3] == 30)), 300, law.sf(30) / law.sf(15))
    assert times[:, 3].max() == 30
    assert lasted.pvalue > 1e-4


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
    (family, formula, _), data = MODELS["groups"], simulated("groups", "complete")
    fit = wo.fit(data, family, None, "pmc", 500, 1, formula)
    with wo.models.lognormal(data, formula=formula):
        drawn = pm.sample_posterior_predictive(fit.idata, **QUIET, **UNCOMPILED)
    last = data.covariates.iloc[-1]
    location = np.log(fit.at(volts=last["volts"], plant=last["plant"]).quantile(0.5).draws)
    errors = np.log(drawn.posterior_predictive["lifetime"].values[0, :, -1]) - location
    assert stats.kstest(errors / fit["sigma"].draws, "norm").pvalue > 1e-4


def test_a_fits_draws_of_a_discrete_shape_drive_the_factory_model():
    data = wo.simulate("weibull", wo.schemes.Complete(60), seed=1, shape=6, scale=100)
    prior = {"shape": wo.priors.Discrete([1, 6])}
    fit = wo.fit(data, "weibull", prior, "pmc", 200, 1)
    with wo.models.weibull(data, prior):
        drawn = pm.sample_posterior_predictive(fit.idata, **QUIET, **UNCOMPILED)
    scatter = np.log(drawn.posterior_predictive["lifetime"].values).std(axis=-1)
    assert scatter.max() < 0.5  # 0.21 at shape 6, and 1.28 at shape 1


@pytest.mark.parametrize("name", ["draw", "chain", "km/h", "lifetime", "record", "a::b__"])
def test_awkward_names_of_covariates(name, tmp_path):
    x = np.tile([0.0, 1], 20)
    lives = np.exp(3 * x + 0.1 * np.random.default_rng(0).normal(size=40))
    data = wo.Lifetimes.complete(lives, covariates={name: x})
    fit = wo.fit(data, "lognormal", None, "pmc", 100, 1, f"`{name}`")
    with wo.models.lognormal(data, formula=f"`{name}`") as model:
        drawn = pm.sample_posterior_predictive(fit.idata, **QUIET, **UNCOMPILED)
    assert {variable.name for variable in model.free_RVs} == set(fit.idata.posterior.data_vars)
    assert np.abs(np.log(drawn.posterior_predictive["lifetime"].values) - 3 * x).max() < 1
    back = wo.from_idata(fit.idata, data, "lognormal", f"`{name}`")
    back.save(tmp_path / "fit.nc")
    assert wo.load(tmp_path / "fit.nc")[name].median == pytest.approx(fit[name].median)


@pytest.mark.parametrize("method", ["nuts", "smc", "factory"])
def test_single_precision(method):
    import pytensor

    data = wo.example("b215")
    with pytensor.config.change_flags(floatX="float32"):
        if method == "factory":
            with wo.models.weibull(data, B215_PRIOR):
                idata = pm.sample(500, tune=500, chains=2, cores=1, target_accept=0.95, **QUIET)
        else:
            idata = wo.fit(data, "weibull", B215_PRIOR, method, 2000, 1).idata
        assert pytensor.config.floatX == "float32"
    assert_mean(idata.posterior["shape"].values, B215_SHAPE)


def test_arviz_compares_a_fit_with_its_predictive_draws():
    import matplotlib

    matplotlib.use("agg")
    idata = wo.fit(wo.example("secondary_circuit"), "weibull", None, "pmc", 1000, 1).idata
    drawn, seen = idata.posterior_predictive["lifetime"], idata.observed_data["lifetime"]
    part = drawn[0, 5:900:7, 2].values
    assert np.array_equal(part, drawn.values[0, 5:900:7, 2])
    assert 0.1 < (drawn.mean("record") > seen.mean()).mean() < 0.9
    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        assert arviz.plot_ppc(idata, num_pp_samples=20).lines
    else:
        assert arviz.plot_ppc_dist(idata, num_samples=20).viz is not None
    matplotlib.pyplot.close("all")
