"""Engines and the verdict under right truncation. The manual has the rates."""

import collections

import numpy as np
import pytest
from support import needs_shared, scipy_law
from truncated import REFERENCE, assert_matches_grid, is_unbounded, returns, weibull_grid

import wearout as wo
from wearout import priors, schemes

SAMPLES = 200
MOST = 0.05 + 2 * np.sqrt(0.05 * 0.95 / SAMPLES)


@needs_shared
@pytest.mark.parametrize("key", ["transfusion_adult", "transfusion_child", "circuits_100h"])
def test_engines_against_a_grid(key):
    data = returns(key)
    grid = weibull_grid(data)
    for method in ("nuts", "smc", "pmc"):
        assert_matches_grid(wo.fit(data, "weibull", method=method, seed=1), grid)


@needs_shared
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("key", REFERENCE)
def test_the_verdict_against_the_reference(key, family):
    fit = wo.fit(returns(key), family, method="pmc", draws=1000, seed=1)
    assert is_unbounded(fit.warnings) != REFERENCE[key][family]["bounded_above_at_95"]


def studies():
    """Each has 15 to 100 failures, and a last cutoff by which 1% to 99% of all units fail."""
    for seed in range(SAMPLES):
        rng, shape = np.random.default_rng(seed), (0.7, 1.5, 3)[seed % 3]
        family, params = "weibull", {"shape": shape, "scale": 100}
        if seed % 2:
            family, params = "lognormal", {"mu": 4.6, "sigma": 1 / shape}
        law, n = scipy_law(family, **params), rng.choice([15, 40, 100])
        last = law.ppf(rng.choice([0.01, 0.1, 0.5, 0.9, 0.99]))
        scheme = schemes.Complete(n, cutoff=last * rng.uniform(rng.choice([0.3, 1]), 1, n))
        yield wo.simulate(family, scheme, seed=seed, **params), family, law, seed


def test_misfit_rates():
    found = collections.Counter()
    for data, family, _, seed in studies():
        fit = wo.fit(data, family, method="pmc", draws=2000, seed=seed)
        problems = fit.verdict().problems
        found.update(x.code for x in problems if not is_unbounded([x]))
        found["unbounded"] += is_unbounded(problems)
    print(found)
    assert found.total() - found["unbounded"] <= MOST * SAMPLES


@pytest.mark.parametrize("kind", ["known", "law", "short"])
def test_conflict_rates(kind):
    """The law's centre misses the true B10 life by as much as the law says that it may."""
    conflicts, cases = 0, list(studies())
    if kind == "short":  # of the studies that see at most the first tenth fail
        cases = [case for case in cases if case[2].cdf(case[0].cutoff.max()) <= 0.101]
    for data, family, law, seed in cases:
        error = np.random.default_rng([seed, 1]).normal(0, 0.5)
        stated = {
            "known": law.ppf(0.1),
            "law": priors.LogNormal(np.log(law.ppf(0.1)) + error, 0.5),
            "short": data.cutoff.max() / 100,
        }[kind]
        fit = wo.fit(data, family, {"B10": stated}, method="pmc", draws=500, seed=seed)
        conflicts += any(finding.code == "prior_conflict" for finding in fit.warnings)
    print(kind, conflicts, len(cases))
    assert conflicts >= 0.7 * len(cases) if kind == "short" else conflicts <= MOST * SAMPLES


def test_a_wrong_model_fails_its_check():
    """Of 100 listed failures, a fifth are twenty times earlier than the rest."""
    misfits = 0
    for seed in range(40):
        data = wo.simulate(
            "weibull", schemes.Complete(100, cutoff=50), shape=3, scale=100, seed=seed
        )
        data = wo.Lifetimes.complete(data.upper / np.repeat([20, 1], [20, 80]), cutoff=50)
        misfits += bool(
            wo.fit(data, "weibull", method="pmc", draws=1000, seed=seed).check().warning
        )
    print(misfits)
    assert misfits >= 0.7 * 40


def test_calibration():
    prior = priors.independent(shape=priors.LogNormal(0.5, 0.3), scale=priors.LogNormal(5, 1.5))
    scheme = schemes.Complete(20, cutoff=np.linspace(30, 100, 20))
    result = wo.diagnostics.calibrate(
        "weibull", prior, scheme, method="pmc", replications=100, draws=400, seed=1
    )
    assert min(result.p_values.values()) > 0.001
