"""Condensed likelihoods, against the exact one."""

import dataclasses

import numpy as np
import pytest
from support import (
    FAMILIES,
    INF,
    PARAMS,
    assert_mean,
    error_of,
    records,
    scipy_log_likelihood,
)

import wearout as wo
from wearout.data.lifetimes import PIECE
from wearout.fitting.answers import analysis_of
from wearout.inference.engines import run_engine
from wearout.likelihood import condensing
from wearout.models.target import Target


def fleet(family, n, intervals=False, seed=0):
    """Exact, left-censored, running and late-entering records, all at distinct ages."""
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, 30, n) * (rng.random(n) < 0.5)
    scheme = wo.schemes.Complete(n, entry=entry)
    lives = wo.simulate(family, scheme, seed=seed, **PARAMS[family]).lower
    ends, once = entry + rng.uniform(1, 200, n), rng.random(n) < 0.2
    failed = lives <= ends
    lower, upper = np.where(failed, lives, ends), np.where(failed, lives, INF)
    if intervals:
        step = rng.uniform(2, 20, n)
        lower = np.where(failed, entry + step * np.floor((lives - entry) / step), ends)
        upper = np.where(failed, np.minimum(lower + step, ends), INF)
    lower, upper = np.where(once & failed, 0, lower), np.where(once & failed, ends, upper)
    return wo.Lifetimes(lower, upper, rng.integers(3, size=n), entry)


def size(target):
    return sum(term.weight.size for term in target.density.likelihood.terms)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("intervals", [False, True])
def test_the_condensed_likelihood_is_scipys_at_posterior_draws(family, intervals):
    data = fleet(family, 20_000, intervals)
    target = Target.of(data, family)
    assert size(target) < (6000 if intervals else 2000)
    theta = target.parameters(target.mode.point + np.outer([-3, 0, 3], target.mode.axes[:, 0]))
    natural = target.spec.natural(theta)
    for i, value in enumerate(target.density.likelihood(theta)):
        params = {name: x[i] for name, x in natural.items()}
        assert value == pytest.approx(scipy_log_likelihood(data, family, **params), abs=1e-3)


def test_data_in_several_pieces_with_covariates_and_causes():
    n, rng = 2 * PIECE + 7, np.random.default_rng(0)
    covariates = {"volts": rng.choice([1.0, 2, 3], n), "plant": rng.choice(["a", "b"], n)}
    lives = 100 * rng.weibull(2, n) / covariates["volts"]
    ends, causes = rng.uniform(0, 150, n), rng.choice(["x", "y", None], n)
    times, failed = np.minimum(lives, ends), lives < ends
    data = wo.Lifetimes.progressive_type_i(times, failed, covariates=covariates, cause=causes)
    fit = wo.fit(data, "weibull", None, "pmc", 1000, 1, "log(volts) + plant")
    assert size(analysis_of(fit).target) < 2000
    assert abs(fit["log(volts)"].median + 1) < 4 * fit["log(volts)"].sd
    best = wo.mle(data, "weibull")
    assert best.loglik == pytest.approx(
        scipy_log_likelihood(data, "weibull", **best.params), abs=1e-5
    )
    typical = np.exp(np.log(times).mean())
    assert fit.prior.time == pytest.approx(typical, rel=1e-9)
    target = Target.of(data, "competing_risks")
    theta = target.parameters(target.mode.point[None])
    assert size(target) < 2000
    exact = target.exactly().density.likelihood(theta)
    assert target.density.likelihood(theta) == pytest.approx(exact, abs=1e-3)


def test_nuts_on_condensed_data_agrees_with_pmc_on_the_exact():
    data = fleet("weibull", 3000)
    fit = wo.fit(data, "weibull", seed=1)
    exact = run_engine(analysis_of(fit).target.exactly(), "pmc", 40_000 // 4, 1).flat["shape"]
    assert not analysis_of(fit).target.density.likelihood.is_exact
    assert_mean(np.log(fit["shape"].draws), exact.mean(), error=lambda x: 1.2 * error_of(fit)(x))


def test_ties_and_outliers_are_safe():
    rng = np.random.default_rng(0)
    steep = 1000 * rng.weibull(300, PIECE + 500)
    times = np.r_[np.minimum(steep, 1001), np.geomspace(1e-6, 1, 200)]
    data = wo.Lifetimes.progressive_type_i(times, np.r_[steep < 1001, np.zeros(200)])
    target = Target.of(data, "weibull")
    theta = target.parameters(target.mode.point[None])
    params = {name: x[0] for name, x in target.spec.natural(theta).items()}
    assert params["shape"] == pytest.approx(300, rel=0.02)
    exact = scipy_log_likelihood(data, "weibull", **params)
    assert target.density.likelihood(theta) == pytest.approx(exact, abs=1e-3)


def test_a_wrong_shortcut_is_caught_before_and_after_sampling(monkeypatch):
    data, right = fleet("weibull", 1000), condensing._by_gauss
    expected = wo.mle(data, "weibull").params["scale"]

    def wrong(term, cell):
        term = right(term, cell)
        return dataclasses.replace(term, log_times=(term.log_times[0] + 1,))

    monkeypatch.setattr(condensing, "_by_gauss", wrong)
    target = Target.of(data, "weibull")
    assert target.density.likelihood.is_exact
    bad = condensing.condensed(data, target.spec, 8)
    slipped = dataclasses.replace(
        target, density=dataclasses.replace(target.density, likelihood=bad)
    )
    scale = np.exp(np.median(run_engine(slipped, "pmc", 500, 1).flat["scale"]))
    assert not bad.is_exact
    assert scale == pytest.approx(expected, rel=0.02)


def test_a_failure_soon_after_a_late_entry_does_not_swamp_the_other_records():
    early, params = [(3, 3), (5, 5), (8, 8)], {"shape": 60, "scale": 8}
    with_late = wo.log_likelihood(records(*early, (0, 20, 1, 18)), "weibull", **params)
    assert with_late == pytest.approx(wo.log_likelihood(records(*early), "weibull", **params))


def test_the_check_of_a_large_fleet_keeps_its_few_failures():
    rng = np.random.default_rng(0)
    lives, ages = 4e4 * rng.weibull(2, 200_000), rng.uniform(100, 1000, 200_000)
    data = wo.Lifetimes.progressive_type_i(np.minimum(lives, ages), lives < ages)
    check = wo.fit(data, "weibull", method="pmc", seed=1).check()
    assert (check.warning, check.units) == (None, data.n)
    assert check.table.sum().tolist() == pytest.approx([data.failures] * 2, rel=0.1)


def test_huge_counts_are_checked_on_a_sample_that_is_called_one(tmp_path):
    data = records((0, 10, 4e8), (10, 20, 1e7), (20, 30, 4e8), (30, INF, 2e8))
    fit = wo.fit(data, "weibull", method="pmc", seed=1)
    assert "chosen at random" in fit.check().warning.advice
    wo.report(fit, tmp_path / "report.html")
    assert "left out" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="too many records"):
        fit.replicate()
