import json

import numpy as np
import pytest
from scipy import stats
from support import (
    INF,
    assert_mean,
    error_of,
    fixed_prior,
    posterior_cases,
    records,
    reference_problem,
    scipy_law,
)
from zoo import MODELS, simulated

import wearout as wo
from wearout.cli import main
from wearout.data.bundled import example_path
from wearout.fitting.answers import analysis_of
from wearout.predict.fleet import Fleet
from wearout.predict.units import in_service

NOTHING = records((0, INF))
WEIBULL = stats.weibull_min(2, scale=100)


def known(data=NOTHING, family="weibull", draws=8000, formula=None, **params):
    """A fit whose parameters are all but certain."""
    laws = {n: wo.priors.LogNormal(np.log(x), 1e-6) for n, x in params.items()}
    laws |= {n: wo.priors.Normal(params[n], 1e-6) for n in ("intercept", "x") if n in params}
    return wo.fit(data, family, wo.priors.independent(**laws), "pmc", draws, 1, formula)


def assert_independent_mean(values, expected):
    assert_mean(values, expected, error=lambda x: np.std(x) / np.sqrt(len(x)))


@pytest.mark.parametrize("case", posterior_cases() + posterior_cases(family="bertholon"))
def test_the_reference_predictive_values(case):
    fit = wo.fit(*reference_problem(case), method="pmc", draws=20_000, seed=1)
    t, expected, error = case["t"], case["posterior"], error_of(fit)
    survive = expected["ten_new_units_all_survive_t"]

    def floored(draws):  # for an event too rare to be seen
        return max(error(draws), np.sqrt(survive * (1 - survive) / len(draws)))

    assert_mean(fit.forecast(t, 10).draws == 0, survive, "by count", floored)
    assert_mean(fit.failure_time(1, 10).draws > t, survive, "by first failure", floored)
    count = expected["expected_failures_among_survivors_in_next_tenth_of_t"]
    if fit.data.running:
        assert_mean(fit.forecast(t / 10).draws, count, "failures", error)
    else:
        assert fit.forecast(t / 10).mean == count == 0


def check_coverage(n, replications):
    rng, counts, ranks, nexts = np.random.default_rng(n), [], [], []
    for seed in range(replications):
        shape, scale = np.exp(rng.normal(np.log([1.8, 100]), 0.4))
        lives, fresh = scale * rng.weibull(shape, (2, n))
        ages = rng.uniform(5, 40, n).round()
        data = wo.Lifetimes.progressive_type_i(np.minimum(lives, ages), lives <= ages)
        fit = wo.fit(data, "weibull", fixed_prior("weibull"), "pmc", 500, seed)
        left = np.sort((lives - ages)[lives > ages])
        k = min(3, left.size)
        for hits, estimate, truth in (
            (counts, fit.forecast(30), np.sum(left <= 30)),
            (ranks, fit.failure_time(n // 2, n), np.sort(fresh)[n // 2 - 1]),
            *([(nexts, fit.failure_time(k), left[k - 1])] if k else []),
        ):
            low, high = estimate.interval(0.9)
            hits.append(low <= truth <= high)
    return np.mean(counts), np.mean(ranks), np.mean(nexts)


def test_intervals_cover_in_simulation_from_the_prior():
    """Within four errors of 90%; the long run under `make validate` holds the tight limits."""
    count, rank, following = check_coverage(30, 100)
    assert count > 0.78
    assert 0.78 < rank < 1
    assert 0.78 < following < 1


def test_the_conjugate_exponential_has_a_closed_form():
    data = records((10, 10), (30, 30), (50, INF, 6))
    prior = wo.priors.independent(scale=wo.priors.InverseGamma(2, 100))
    fit = wo.fit(data, "exponential", prior, "pmc", 20_000, 1)
    assert_mean(fit.forecast(20).draws, 6 * (1 - (440 / 460) ** 4), error=error_of(fit))
    assert_mean(fit.failure_time().draws > 15, (440 / 530) ** 4, error=error_of(fit))


def test_each_unit_counts_from_its_own_age():
    ages, horizons = np.array([0, 50, 50, 150]), np.array([40, 10, 0])
    result = known(shape=2, scale=100).forecast(horizons, ages)
    for i, horizon in enumerate(horizons[:2]):
        p = 1 - WEIBULL.sf(ages + horizon) / WEIBULL.sf(ages)
        assert_independent_mean(result.draws[:, i], p.sum())
        assert_independent_mean(result.draws[:, i] == 0, np.prod(1 - p))
    assert np.all(np.diff(result.draws) <= 0)
    assert not result.draws[:, 2].any()


def test_spares_are_the_binomial_quantile():
    result = known(shape=2, scale=100).forecast(30, 50)
    assert result.spares(0.9) == stats.binom(50, WEIBULL.cdf(30)).ppf(0.9) == 7
    assert isinstance(result.interval()[1], int)
    with pytest.raises(ValueError, match="draws=100000"):
        result.spares(0.9999)


def test_replaced_exponential_units_fail_as_a_poisson_process():
    fit = known(family="exponential", scale=10)
    result = fit.forecast([5, 30], [0, 7, 100], replaced=True)
    assert_independent_mean(result.draws[:, 1], 9)
    assert_independent_mean((result.draws[:, 1] - 9) ** 2, 9)
    assert_independent_mean(result.draws[:, 0] == 0, np.exp(-1.5))
    assert "replacements would fail" in fit.forecast(30, 3).caveat
    assert "replacements" not in result.caveat + fit.forecast(0.1, 3).caveat


def test_a_replacement_starts_from_new():
    rng = np.random.default_rng(0)
    first = WEIBULL.isf(WEIBULL.sf(150) * rng.random(400_000)) - 150
    later = np.cumsum(WEIBULL.rvs((400_000, 7), rng), axis=1)
    expected = np.mean(first < 120) + np.sum(first[:, None] + later < 120) / first.size
    result = known(shape=2, scale=100).forecast(120, [150], replaced=True)
    assert_independent_mean(result.draws, expected)


@pytest.mark.parametrize(("k", "n"), [(1, 1), (3, 10), (500, 1000), (1000, 1000), (2, 10**9)])
def test_order_statistics_follow_the_incomplete_beta(k, n):
    draws = known(shape=2, scale=100).failure_time(k, n).draws
    assert stats.kstest(stats.beta(k, n - k + 1).cdf(WEIBULL.cdf(draws)), "uniform").pvalue > 1e-4


def test_next_failures_among_unequal_ages_match_brute_force():
    ages, rng = np.repeat([0.0, 20, 90, 200], [30, 5, 3, 1]), np.random.default_rng(0)
    waits = np.sort(WEIBULL.isf(WEIBULL.sf(ages) * rng.random((20_000, 39))) - ages)
    draws = known(shape=2, scale=100).failure_time([1, 39, 7], ages).draws
    for column, k in zip(draws.T, (1, 39, 7), strict=True):
        assert stats.ks_2samp(column, waits[:, k - 1]).pvalue > 1e-4
    assert np.all(draws[:, 0] < draws[:, 2])


def test_pooling_near_ages_leaves_the_count_unchanged():
    ages = np.random.default_rng(0).lognormal(3, 1, 50_000)
    fit = known(shape=6, scale=100, draws=1000)
    assert (
        Fleet.of(analysis_of(fit).spec, in_service(ages))
        .in_classes(analysis_of(fit).theta, np.ones(1))
        .ages.size
        < 5000
    )
    law = scipy_law("weibull", shape=6, scale=100)
    expected = -np.expm1(law.logsf(ages + 5) - law.logsf(ages)).sum()
    assert_independent_mean(fit.forecast(5, ages).draws, expected)


def test_each_unit_counts_at_its_own_conditions():
    data = wo.Lifetimes([10, 20], [INF, INF], [5, 3], covariates={"x": [0.0, 1.0]})
    fit = known(data, "exponential", formula="x", intercept=4, x=1)
    p = -np.expm1(-30 / np.exp([4, 5]))
    assert_independent_mean(fit.forecast(30).draws, p @ [5, 3])
    assert_independent_mean(fit.at(x=1).forecast(30, 10).draws, 10 * p[1])
    with pytest.raises(ValueError, match="conditions"):
        fit.forecast(30, 10)
    with pytest.raises(ValueError, match="give fleet"):
        fit.at(x=1).forecast(30)


def test_a_pair_counts_when_its_second_part_fails():
    pairs = wo.Lifetimes.pairs([INF, 3], [INF, INF], 10)
    fit = known(pairs, "freund", rate=0.01, dependence=3)
    whole, half = 1 - 3 * np.exp(-0.4) + 2 * np.exp(-0.6), 1 - np.exp(-0.6)
    assert_independent_mean(fit.forecast(20).draws, whole + half)


def test_units_that_can_never_fail_are_never_counted():
    laws = {n: wo.priors.LogNormal(np.log(x), 1e-6) for n, x in (("shape", 2), ("scale", 100))}
    prior = wo.priors.independent(fraction=wo.priors.Uniform(0.2999, 0.3001), **laws)
    fit = wo.fit(NOTHING, "lfp", prior, "pmc", 8000, 1)
    assert_independent_mean(fit.forecast(1e6, 10).draws, 3)
    assert_independent_mean(np.isinf(fit.failure_time(1, [0, 0, 1e-3]).draws), 0.7**3)


@pytest.mark.parametrize("model", MODELS)
def test_counts_and_times_tell_one_story_in_every_model(model):
    family, formula, _ = MODELS[model]
    fit = wo.fit(simulated(model), family, None, "pmc", 2000, 1, formula)
    by_count, by_time = fit.forecast(25).draws >= 1, fit.failure_time(1).draws <= 25
    assert abs(by_count.mean() - by_time.mean()) < 4 * np.sqrt(0.5 / 2000)
    assert fit.forecast(25, replaced=True).mean > 0.9 * fit.forecast(25).mean


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.forecast(-1), "horizon"),
        (lambda fit: fit.forecast(1, 2.5), "whole number of new units"),
        (lambda fit: fit.forecast(1, [-1]), "age in fleet"),
        (lambda fit: fit.forecast(1e9, 10**6, replaced=True), "too many failures"),
        (lambda fit: fit.failure_time(4, 3), "from 1 to the 3"),
        (lambda fit: fit.failure_time(1.5, 3), "whole number"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(known(shape=2, scale=100))


def test_with_no_running_unit_the_forecast_says_so():
    result = wo.fit(records((1, 1), (2, 2), (4, 4)), "weibull", method="pmc", seed=1).forecast(5)
    assert result.mean == 0
    assert "No unit is in service" in result.caveat


def test_the_command_forecasts(capsys):
    path = example_path("secondary_circuit")
    arguments = ["fit", str(path), "--method=pmc", "--seed=1", "--forecast=12"]
    assert main([*arguments, "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["forecast"]
    result = wo.fit(wo.read(path), "weibull", method="pmc", seed=1).forecast(12)
    assert (row["mean"], row["spares"], row["units"]) == (result.mean, result.spares(), 8)
    assert main(arguments) == 0
    assert f"Within 12, expect {result.mean:.3g} failures" in capsys.readouterr().out
    assert main([*arguments, "--unit=months"]) == 0
    assert f"Within 12 months, expect {result.mean:.3g} failures" in capsys.readouterr().out
