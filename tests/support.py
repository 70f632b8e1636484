"""Reference data, and oracles that share no code with the package."""

import dataclasses
import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import wearout as wo
from wearout._compat import import_arviz
from wearout.diagnostics import convergence
from wearout.fitting.answers import analysis_of

INF = np.inf
SHARED = Path(os.environ["WEAROUT_SHARED"]) if os.environ.get("WEAROUT_SHARED") else None
needs_shared = pytest.mark.skipif(SHARED is None, reason="WEAROUT_SHARED is not set")


def slow(*values, unless=False, **options):
    """A case that only `make validate` runs."""
    return pytest.param(*values, marks=() if unless else pytest.mark.slow, **options)


PARAMS = {
    "exponential": {"scale": 100.0},
    "weibull": {"shape": 1.8, "scale": 100.0},
    "lognormal": {"mu": 4.4, "sigma": 0.7},
    "gamma": {"shape": 2.5, "scale": 40.0},
    "loglogistic": {"shape": 2.7, "scale": 85.0},
    "generalized_gamma": {"mu": 4.4, "sigma": 0.6, "q": -0.4},
    "gompertz": {"shape": 0.2, "scale": 55.0},
    "birnbaum_saunders": {"shape": 0.7, "scale": 85.0},
}
UNBOUNDED = ("mu", "q")  # the other parameters are positive
FAMILIES = list(PARAMS)
AGES = np.linspace(30, 200, 30)
SCHEMES = {
    "complete": wo.schemes.Complete(30),
    "type_i": wo.schemes.TypeI(30, 110),
    "progressive_type_i": wo.schemes.ProgressiveTypeI(AGES),
    "type_ii": wo.schemes.TypeII(30, 12),
    "progressive_type_ii": wo.schemes.ProgressiveTypeII([2, 0, 3, 1, 0, 0, 4, 0, 2, 8]),
    "attribute": wo.schemes.Attribute(30, 90),
    "current_status": wo.schemes.CurrentStatus(AGES),
    "inspections": wo.schemes.Inspections(30, [25, 50, 100, 150]),
    "truncated": wo.schemes.TypeI(30, 150, entry=AGES / 3),
    "truncated_inspections": wo.schemes.Inspections(30, [50, 100, 150], entry=AGES / 3),
}


def records(*rows):
    """From rows (lower, upper[, count[, entry]])."""
    return wo.Lifetimes(*np.array([(*row, *(1, 0)[len(row) - 2 :]) for row in rows], float).T)


EVERY_KIND = records(
    (40, 40), (95, 95, 2, 20), (0, 60, 2), (50, 120, 3), (10, 80, 1, 30), (130, INF, 4, 15)
)


def scipy_law(family, **p):
    if family == "lognormal":
        return stats.lognorm(p["sigma"], scale=np.exp(p["mu"]))
    if family == "exponential":
        return stats.expon(scale=p["scale"])
    if family == "generalized_gamma":
        q = np.copysign(np.maximum(abs(p["q"]), 0.03), p["q"])  # nearer 0, SciPy's scale overflows
        k, power = q**-2, q / p["sigma"]
        return stats.gengamma(k, power, scale=np.exp(p["mu"]) * k ** (-1 / power))
    law = {
        "weibull": stats.weibull_min,
        "gamma": stats.gamma,
        "loglogistic": stats.fisk,
        "gompertz": stats.gompertz,
        "birnbaum_saunders": stats.fatiguelife,
    }[family]
    return law(p["shape"], scale=p["scale"])


def scipy_unit_log_likelihoods(data, family, **params):
    law = scipy_law(family, **params)
    with np.errstate(all="ignore"):
        inside = np.log(law.sf(np.maximum(data.lower, data.entry)) - law.sf(data.upper))
    exact = data.lower == data.upper
    return np.where(exact, law.logpdf(data.lower), inside) - law.logsf(data.entry)


def scipy_log_likelihood(data, family, **params):
    return scipy_unit_log_likelihoods(data, family, **params) @ data.count


def rescaled(data, factor):
    return wo.Lifetimes(data.lower * factor, data.upper * factor, data.count, data.entry * factor)


def one_row_per_unit(data, seed=0):
    rows = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(data)), data.count))
    return wo.Lifetimes(data.lower[rows], data.upper[rows], entry=data.entry[rows])


def shared_json(name):
    return json.loads((SHARED / name).read_text()) if SHARED else {}


def field_data(name):
    return wo.read(SHARED / "field-data" / f"{name}.csv")


def altered(fit, **changes):
    return wo.Fit(dataclasses.replace(analysis_of(fit), **changes))


def codes(fit):
    return [finding.code for finding in fit.warnings]


def posterior_cases(keep=lambda case: True, family=None):
    """Of this family, or by default of the basic ones."""
    cases = shared_json("reference/posteriors.json").get("cases", [])
    return [
        pytest.param(case, id=f"{case['data']}-{case['family']}-{case['prior']['kind']}")
        for case in cases
        if case["family"] in ([family] if family else FAMILIES) and keep(case)
    ]


def reference_problem(case):
    """The arguments of `wo.fit`."""
    inline = shared_json("reference/posteriors.json")["data"].get(case["data"])
    if inline:
        data = records(*((low, INF if up is None else up, count) for low, up, count in inline))
    else:
        data = field_data(case["data"])
    arguments = {
        name: getattr(wo.priors, value[0])(*value[1:]) if isinstance(value, list) else value
        for name, value in case["prior"].items()
    }
    return data, case["family"], getattr(wo.priors, arguments.pop("kind"))(**arguments)


def mean_error(chains):
    """The Monte Carlo error of the mean of an array of shape (chain, draw)."""
    chains = np.asarray(chains, float)
    return chains.std() / np.sqrt(float(import_arviz().ess(chains, method="mean")))


def error_of(fit):
    """`mean_error` for this fit's draws. Resampled ones are judged by their copies."""
    return lambda draws: convergence.mean_error(
        analysis_of(fit).posterior, np.ravel(draws).astype(float)
    )


def fixed_prior(family, sd=0.4, params=None):
    """Normal laws around the true parameters, or around their logs."""

    def law(name, x):
        return wo.priors.Normal(x, sd) if name in UNBOUNDED else wo.priors.LogNormal(np.log(x), sd)

    laws = {name: law(name, x) for name, x in (params or PARAMS[family]).items()}
    return wo.priors.independent(**laws)


def assert_mean(chains, expected, label="", error=mean_error):
    distance = (np.mean(chains) - expected) / error(chains)
    assert abs(distance) < 4, f"{label} is {distance:.1f} Monte Carlo errors from {expected}"


def assert_moments(chains, expected, label, error=mean_error):
    assert_mean(chains, expected["mean"], f"mean of {label}", error)
    assert_mean((chains - expected["mean"]) ** 2, expected["sd"] ** 2, f"var of {label}", error)


def assert_parameters_match(posterior, case, error=mean_error):
    for name in PARAMS.get(case["family"], ("accident_scale", "shape", "scale")):
        chains, expected = posterior[name].values, case["posterior"][name]
        if name == "mu":
            assert_moments(chains, expected["mu"], name, error)
        else:
            assert_moments(np.log(chains), expected["log"], name, error)
        for p, quantile in zip((0.05, 0.5, 0.95), expected["quantiles_5_50_95"], strict=True):
            assert_mean(chains < quantile, p, f"share of {name} below its {p} quantile", error)


def assert_fit_matches(fit, case, error=mean_error):
    assert_parameters_match(fit.idata.posterior, case, error)
    chains = fit.reliability(case["t"]).draws.reshape(fit.idata.posterior.sizes["chain"], -1)
    assert_moments(chains, case["posterior"]["reliability_at_t"], "reliability", error)


def tensor_function(inputs, outputs, rewritten=True):
    """By default with all of PyTensor's rewrites, which can undo a careful formula."""
    import pytensor
    from pytensor.compile.mode import Mode

    mode = Mode(linker="py", optimizer="fast_run" if rewritten else "merge").excluding(
        "fusion", "inplace"
    )
    with pytensor.config.change_flags(cxx=""):
        return pytensor.function(inputs, outputs, mode=mode, on_unused_input="ignore")


def model_log_likelihood(data, family, **params):
    """The factory's log-likelihood at these parameters, and its gradient in their logs."""
    import pytensor.tensor as pt
    from pymc.model.transform.conditioning import remove_value_transforms

    model = getattr(wo.models, family)(data, fixed_prior(family, 1e-9, params))
    model = remove_value_transforms(model)
    inputs = [model.rvs_to_values[model[name]] for name in params]
    function = tensor_function(inputs, [model.datalogp, *pt.grad(model.datalogp, inputs)])
    with np.errstate(all="ignore"):
        value, *gradient = function(*map(float, params.values()))
    slopes = [
        g * (1 if n in UNBOUNDED else x) for g, (n, x) in zip(gradient, params.items(), strict=True)
    ]
    return float(value), np.array(slopes)


def numerical_slopes(data, family, step=1e-6, **params):
    def moved(name, by):
        value = params[name] + by if name in UNBOUNDED else params[name] * np.exp(by)
        return wo.log_likelihood(data, family, **{**params, name: value})

    return np.array([(moved(name, step) - moved(name, -step)) / (2 * step) for name in params])
