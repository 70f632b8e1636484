"""What a forecast takes as given: the warranty, when units start, and what is left out."""

import numpy as np
import pandas as pd
import pytest
from charts import chart_fit, lists_of_units, simulated_chart
from scipy import stats

import wearout as wo


def quick_fit(data):
    return wo.fit(data, "weibull", None, "pmc", 2000, 1)


def codes(fit):
    return [finding.code for finding in fit.verdict().problems]


@pytest.mark.parametrize("recorded_to", [np.inf, 4])
def test_the_stated_warranty_is_the_default_whatever_was_recorded(recorded_to, tmp_path):
    fit = chart_fit(simulated_chart(1, warranty=recorded_to), warranty=4)
    fit.save(tmp_path / "fit.nc")
    stated = fit.forecast(6, warranty=4).mean
    assert fit.forecast(6).mean == wo.load(tmp_path / "fit.nc").forecast(6).mean == stated
    assert fit.forecast(6, warranty=np.inf).mean > 5 * stated


def test_a_file_of_lives_keeps_its_warranty_too():
    frame = pd.DataFrame({"months": [3, 5, 8, 6, 30], "failed": [1, 1, 1, 0, 0]})
    fit = quick_fit(wo.read(frame.assign(count=[1, 1, 1, 50, 50]), warranty=12))
    assert fit.forecast(24).mean == fit.forecast(24, warranty=12).mean
    assert fit.forecast(24).mean < fit.forecast(24, warranty=np.inf).mean / 2


@pytest.mark.parametrize("shape", [0.7, 1.6])
def test_units_that_are_shipped_throughout_the_month(shape):
    shipped, returned = lists_of_units(np.random.default_rng(0), 18, 3000, shape, 70, warranty=12)
    fit = quick_fit(wo.read(shipped, returns=returned, warranty=12, convention="spread"))
    assert abs(fit["shape"].median - shape) < 4 * fit["shape"].sd
    assert codes(fit) == []
    # Six more months of shipments: each unit's chance, averaged over its day of shipment.
    ages = 18 - (np.arange(24 * 100) + 0.5) / 100
    cdf = stats.weibull_min(shape, scale=70).cdf
    truth = 30 * np.sum(cdf(np.minimum(ages + 6, 12)) - cdf(np.minimum(ages, 12)))
    forecast = fit.forecast(6, shipments=3000)
    assert abs(forecast.mean - truth) < 3 * forecast.sd
    assert fit.backtest(3).p_value > 0.001
    (doubt,) = wo.read(shipped, returns=returned, warranty=12).reading.doubts
    assert "--convention spread" in doubt


def test_the_spread_convention_gives_half_a_period_less():
    chart = pd.DataFrame({"Month": ["2024-01", "2024-02"], "Shipped": [100, 200]})
    chart = chart.assign(**{"2024-01": [1, np.nan], "2024-02": [2, 3]})
    data = wo.read(chart, convention="spread")
    assert sorted(zip(data.lower, data.upper, data.count, strict=True)) == [
        (0, 0.5, 1),
        (0, 0.5, 3),
        (0.5, 1.5, 2),
        (0.5, np.inf, 197),
        (1.5, np.inf, 97),
    ]
    with pytest.raises(wo.InputError, match="spread convention needs"):
        wo.read(simulated_chart(1), convention="spread")


def test_a_stray_return_in_the_month_of_shipment():
    shipped = pd.DataFrame({"Month": ["2024-01", "2024-02"], "Quantity": [500, 500]})
    rows = [("2024-01", "2024-02", 9), ("2024-02", "2024-03", 8), ("2024-01", "2024-01", 1)]
    returned = pd.DataFrame(rows, columns=["Shipped", "Returned", "Count"])
    assert "Only 1 came back" in wo.read(shipped, returns=returned).reading.doubts[0]
    data = wo.read(shipped, returns=returned, dead_on_arrival="aside")
    assert data.upper[np.isfinite(data.upper)].tolist() == [1, 1]
    assert (data.n, data.reading.doubts) == (999, ())


def test_the_first_of_a_month_is_a_day_unless_the_file_names_months_so():
    shipped = pd.DataFrame({"Month": ["2024-01", "2024-02"], "Quantity": [500, 500]})
    for day, failures in (("20", 9), ("01", 17)):
        rows = [("2024-01", f"2024-02-{day}", 9), ("2024-02", f"2024-03-{day}", 8)]
        returned = pd.DataFrame(rows, columns=["Shipped", "Returned", "Count"])
        assert wo.read(shipped, returns=returned, end="2024-03-01").failures == failures


def test_a_forecast_says_what_it_leaves_out_or_could_count_twice():
    chart = simulated_chart(1)
    dead = chart_fit(chart.assign(DOA=10), dead_on_arrival="aside")
    assert "would have about 30" in dead.forecast(3, shipments=1000).caveat
    assert "arrival" not in dead.forecast(3).caveat
    chart.loc[len(chart), ["Month", "Shipped"]] = "2024-11", 700
    waiting = chart_fit(chart)
    assert "already hold 700 units" in waiting.forecast(3, shipments=1000).caveat
    assert "already hold" not in waiting.forecast(3, shipments=[0, 1000]).caveat


def test_a_last_period_that_is_partly_recorded():
    chart = simulated_chart(1)
    assert wo.read(chart).reading.doubts == ()
    chart[chart.columns[-1]] //= 3
    (doubt,) = wo.read(chart).reading.doubts
    assert "The last period, 2024-11, has" in doubt
    assert wo.read(chart, end="2024-10").reading.doubts == ()


def test_a_convention_is_blamed_before_the_family():
    chart = simulated_chart(1, months=18, size=3000, shape=1.6)
    assert codes(chart_fit(chart, convention="middle")) == ["rounded_times"]


def dated_failures(rng, last_installed, end):
    installed = rng.integers(0, last_installed, 300)
    failed = installed + np.ceil(300 * rng.weibull(2, 300))
    days = pd.DataFrame({"installed": installed, "failure date": failed})[failed <= end]
    return days.apply(lambda x: pd.Timestamp("2020-01-01") + pd.to_timedelta(x, "D"))


@pytest.mark.parametrize("end", [None, "2021-06-30"])
def test_a_list_of_returns_is_told_from_a_finished_test(end):
    rng = np.random.default_rng(0)
    returns, finished = dated_failures(rng, 700, 700), dated_failures(rng, 30, np.inf)
    assert "doubtful_reading" in codes(quick_fit(wo.read(returns, end=end)))
    assert "doubtful_reading" not in codes(quick_fit(wo.read(finished, end=end)))


@pytest.mark.parametrize("header", ["Right truncation", "Max observable age"])
def test_a_list_of_failures_has_no_fleet(header):
    frame = pd.DataFrame({"months": [3.0, 5, 8, 6, 4], header: [30.0, 25, 31, 28, 33]})
    fit = quick_fit(wo.read(frame))
    with pytest.raises(wo.InputError, match="only failed units"):
        fit.forecast(6)
    assert fit.forecast(6, 100).units == 100
    with pytest.raises(wo.InputError, match="cutoff='Truncation time'|'cutoff': 'Truncation time'"):
        wo.read(frame.rename(columns={header: "Truncation time"}))


def test_the_column_of_usage_is_no_longer_doubted():
    rng = np.random.default_rng(0)
    hours = np.minimum(5000 * rng.weibull(2, 80), 4000)
    frame = pd.DataFrame({"hours": hours, "failed": hours < 4000})
    fit = quick_fit(wo.read(frame.assign(**{"hours per month": rng.uniform(100, 300, 80)})))
    assert "was not used" in str(fit.summary())
    plan = {"horizon": 3, "usage": "hours per month"}
    assert "was not used" not in str(fit.summary(forecast=plan))


def test_dates_read_as_months_give_a_row_for_each_month():
    dates = dated_failures(np.random.default_rng(0), 30, np.inf)
    data = wo.read(dates, end="2020-06-30", unit="months")
    assert quick_fit(data).forecast(3).table().index.tolist() == ["1", "2", "3"]
