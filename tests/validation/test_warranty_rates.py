"""Coverage and false alarms over simulated charts. The manual quotes the figures."""

import numpy as np
import pandas as pd
import pytest
from charts import chart_of, lists_of_units, month, return_periods, simulated_chart
from scipy import stats

import wearout as wo
from wearout.diagnostics.shipments import shipment_verdict
from wearout.specification.building import specify

MONTHS, WARRANTY = 12, 18


def simulated_product(rng, size, worse=1.0):
    """A shape from 0.8 to 3, and 1% to 6% failed in a year. The fourth shipment may be `worse`."""
    shape, share = np.exp(rng.uniform(np.log([0.8, 0.01]), np.log([3, 0.06])))
    shipped = rng.integers(size // 2, 3 * size // 2, MONTHS + 6).tolist()
    rates = share * np.where(np.arange(MONTHS + 6) == 3, worse, 1)
    periods = return_periods(rng, shipped, shape, 12 / rates ** (1 / shape), WARRANTY)
    came = sum(np.sum((x >= MONTHS) & (x < MONTHS + 6)) for x in periods)
    return wo.read(chart_of(shipped, periods, MONTHS)), shipped[MONTHS:], came


def plug_in_interval(data, coming):
    """Poisson, around the forecast at the maximum of the likelihood; empty if there is none."""
    try:
        params = wo.mle(data, "weibull").params
    except wo.NoEstimateError:
        return 1, 0
    law, left = stats.weibull_min(params["shape"], scale=params["scale"]), np.isinf(data.upper)
    old = (1 - law.sf(data.lower[left] + 6) / law.sf(data.lower[left])) @ data.count[left]
    return stats.poisson(old + law.cdf(6 - np.arange(6)) @ coming).interval(0.9)


@pytest.mark.parametrize("size", [100, 500, 5000])
def test_intervals_for_six_months_of_returns_cover(size):
    rng, hits, alarms = np.random.default_rng(size), [], []
    for seed in range(600):  # an error of 1.2%
        data, coming, came = simulated_product(rng, size)
        fit = wo.fit(data, "weibull", None, "pmc", 1000, seed)
        forecast = fit.forecast(6, warranty=WARRANTY, shipments=coming)
        intervals = forecast.interval(0.9), plug_in_interval(data, coming)
        hits.append([low <= came <= high for low, high in intervals])
        alarms.append("no unit has reached" in forecast.caveat)
    ours, plug_in = np.mean(hits, axis=0)
    print(f"{size} a month: ours {ours:.3f}, plug-in {plug_in:.3f}, reach {np.mean(alarms):.3f}")
    assert 0.87 <= ours <= 0.96
    assert plug_in < ours
    assert np.mean(alarms) < 0.02


@pytest.mark.parametrize("size", [100, 500, 5000])
def test_how_often_a_shipment_is_flagged(size):
    rng, rates = np.random.default_rng(size), []
    for worse in (1, 3):
        verdicts = [
            shipment_verdict(simulated_product(rng, size, worse)[0], specify("weibull"))
            for _ in range(500)
        ]
        rates.append(np.mean([bool(x.problems or x.notes) for x in verdicts]))
    print(f"{size} a month: alike {rates[0]:.3f}, one three times as bad {rates[1]:.3f}")
    assert rates[0] < 0.025
    assert rates[1] > {100: 0.03, 500: 0.4, 5000: 0.95}[size]


def test_how_often_a_backtest_of_a_true_model_fails():
    rng, low = np.random.default_rng(0), []
    for seed in range(400):
        fit = wo.fit(simulated_product(rng, 500)[0], "weibull", None, "pmc", 1000, seed)
        low.append(fit.backtest(3).p_value < 0.01)
    print(f"backtests that fail: {np.mean(low):.3f}")
    assert np.mean(low) < 0.03


def test_how_often_a_last_period_is_taken_for_incomplete():
    rng, whole, third = np.random.default_rng(0), [], []
    for seed in range(500):
        shape = np.exp(rng.uniform(np.log(0.4), np.log(4)))
        chart = simulated_chart(seed, MONTHS, 2000, shape, 12 / 0.04 ** (1 / shape))
        whole.append(any("last period" in x for x in wo.read(chart).reading.doubts))
        last = chart.columns[-1]
        chart[last] = rng.binomial(chart[last].astype(int), 1 / 3)
        third.append(any("last period" in x for x in wo.read(chart).reading.doubts))
    print(f"doubted: whole {np.mean(whole):.3f}, a third recorded {np.mean(third):.3f}")
    assert np.mean(whole) < 0.01
    assert np.mean(third) > 0.9


def test_intervals_cover_when_units_are_shipped_throughout_the_month():
    rng, hits, problems = np.random.default_rng(0), [], []
    for seed in range(300):
        shape, share = np.exp(rng.uniform(np.log([0.8, 0.01]), np.log([3, 0.06])))
        scale = 12 / share ** (1 / shape)
        shipped, returned = lists_of_units(rng, 24, 2000, shape, scale, warranty=12)
        options = {"warranty": 12, "convention": "spread", "end": "2025-06"}
        data = wo.read(shipped, returns=returned, **options)
        fit = wo.fit(data, "weibull", None, "pmc", 1000, seed)
        low, high = fit.forecast(6, shipments=2000).interval(0.9)
        hits.append(low <= np.sum(returned["Returned"] > "2025-06") <= high)
        problems.append(bool(fit.verdict().problems))
    print(f"spread: covered {np.mean(hits):.3f}, any problem {np.mean(problems):.3f}")
    assert 0.85 <= np.mean(hits) <= 0.96
    assert np.mean(problems) < 0.07


def is_doubted(data, words):
    return any(words in doubt for doubt in data.reading.doubts)


def dated_failures(rng, size, scale, last_day):
    """The first `size` units, installed over two years, that had failed by the last day."""
    shape = np.exp(rng.uniform(np.log(0.8), np.log(3)))
    installed = rng.integers(0, 730, 100_000)
    failed = installed + np.ceil(scale * rng.weibull(shape, installed.size))
    days = pd.DataFrame({"Install date": installed, "Failure date": failed})
    listed = days[failed <= last_day].head(size)
    dates = listed.apply(pd.to_datetime, unit="D", origin="2020-01-01")
    return wo.read(dates, all_failed=True)


@pytest.mark.parametrize("size", [10, 30, 100])
def test_how_often_dated_failures_are_taken_for_a_list_of_returns(size):
    rng, words = np.random.default_rng(size), "as in a list of returns"
    scales = np.exp(rng.uniform(np.log(30), np.log(1000), 400))
    finished = [is_doubted(dated_failures(rng, size, x, np.inf), words) for x in scales]
    returns = [is_doubted(dated_failures(rng, size, 3000, 730), words) for _ in scales]
    print(f"{size} failures: finished {np.mean(finished):.3f}, returns {np.mean(returns):.3f}")
    assert np.mean(finished) < 0.025  # the test's 1%, and three standard errors
    assert size < 30 or np.mean(returns) > 0.7


def test_how_often_returns_in_the_month_of_shipment_are_taken_for_strays():
    def is_noted(periods):
        rows = [(start, x) for start, some in enumerate(periods) for x in some if x < MONTHS]
        returned = pd.DataFrame(rows, columns=["Shipped", "Returned"]).map(month)
        shipped = pd.DataFrame({"Month": map(month, range(MONTHS)), "Quantity": 2000})
        return is_doubted(wo.read(shipped, returns=returned), "came back in the period of shipment")

    rng, right, stray = np.random.default_rng(0), [], []
    for _ in range(400):
        shape, share = np.exp(rng.uniform(np.log([0.8, 0.01]), np.log([3, 0.06])))
        lives = 12 / share ** (1 / shape) * rng.weibull(shape, (MONTHS, 2000))
        periods = np.arange(MONTHS)[:, None] + lives.astype(int)
        right.append(is_noted(periods))
        # Service begins in the next month, and one unit is dead on arrival.
        periods += 1
        periods[0, 0] = 0
        stray.append(is_noted(periods))
    print(f"noted: service from the month's start {np.mean(right):.3f}, stray {np.mean(stray):.3f}")
    # Steep wear-out leaves few first returns too, which is why this is a note and no problem.
    assert np.mean(right) < 0.145  # the manual's 0.10, and three standard errors
    assert np.mean(stray) > 0.5
