"""Backtests, and the findings about forecasts and shipments."""

import numpy as np
import pytest
from charts import chart_fit, chart_of, return_periods, simulated_chart
from predict.test_warranty import assert_same_mean, warranty_data
from scipy import stats
from support import INF, needs_shared

import wearout as wo
from wearout.diagnostics.shipments import departures


def codes(findings):
    return [finding.code for finding in findings]


@pytest.mark.parametrize("convention", ["interval", "end", "middle"])
def test_a_backtest_is_the_forecast_from_the_earlier_chart(convention):
    shipped = [900, 1200, 700, 1000, 1100, 800, 1300, 600, 1500]
    periods = return_periods(np.random.default_rng(1), shipped, 1.5, 40, warranty=5)
    options = {"convention": convention, "warranty": 5}
    chart = chart_of(shipped, periods, 9)
    test = chart_fit(chart, **options).backtest("2024-07", by="shipment")
    then = chart_fit(chart_of(shipped, periods, 6), **options).forecast(3, shipments=shipped[6:])
    assert_same_mean(test.forecast.draws, then.draws)
    assert test.forecast.units == then.units - sum(
        x - len(y) for x, y in zip(shipped[:2], periods, strict=False)
    )
    assert test.table().loc["(all)", "actual"].to_dict() == chart.iloc[:, -3:].sum().to_dict()
    assert test.table().loc["2024-05", "actual"].tolist() == chart.iloc[4, -3:].tolist()


def test_a_backtest_finds_a_change_and_passes_a_true_model():
    chart = simulated_chart(3)
    assert chart_fit(chart).to_dict(backtest=3)["warnings"] == []
    chart.iloc[:, -3:] *= 3
    assert "backtest" in [x["code"] for x in chart_fit(chart).to_dict(backtest=3)["warnings"]]


def test_data_without_dates_need_the_ages_now():
    data = wo.Lifetimes([10, 30, 60, 90, 100, 70], [10, 30, 60, 90, INF, INF], [1, 1, 2, 3, 20, 5])
    fit = wo.fit(data, "weibull", {"shape": 2}, "pmc", 2000, 1)
    with pytest.raises(wo.InputError, match="give age_now"):
        fit.backtest(50)
    with pytest.raises(wo.InputError, match="age_now is 80, but the unit was seen at 90"):
        fit.backtest(50, age_now=80)
    test = fit.backtest(50, age_now=100)
    earlier = wo.fit(wo.Lifetimes.type_i([10, 30], 32, 50), "weibull", fit.prior, "pmc", 2000, 2)
    chances = 1 - earlier.reliability([50, 20], age=50).draws  # five were withdrawn at 70
    assert test.actual == 5
    assert_same_mean(test.forecast.draws, chances @ [25, 5])


@pytest.mark.parametrize(
    ("back", "message"),
    [(0, "above 0"), (1.5, "whole periods"), (10, "less far back"), ("2024-11", "nothing came")],
)
def test_a_cut_that_cannot_be_made_is_refused(back, message):
    with pytest.raises(wo.InputError, match=message):
        chart_fit(simulated_chart(3), draws=200).backtest(back)


def test_a_bad_shipment_is_named_and_the_advice_works():
    chart = simulated_chart(4, scale=np.where(np.arange(10) == 3, 35, 70))
    (found,) = chart_fit(chart).verdict().problems
    assert (found.code, found.headline) == (
        "shipment_departs",
        "Shipment '2024-04' departs from the others.",
    )
    assert chart_fit(chart, "(1 | shipment)").verdict().problems == ()


def test_a_wrong_family_does_not_make_the_shipments_look_unlike():
    verdict = chart_fit(simulated_chart(5, shape=3, scale=20), family="exponential").verdict()
    assert codes(verdict.problems) == ["misfit"]


def test_two_shipments_are_judged_as_by_fishers_exact_test():
    def data(worse):
        counts, names = [worse, 200 - worse, 3, 197], {"shipment": [*"aabb"]}
        return wo.Lifetimes([0, 1] * 2, [1, INF] * 2, counts, covariates=names)

    for worse in range(3, 30):
        exact = stats.fisher_exact([[worse, 200 - worse], [3, 197]]).pvalue
        assert len(departures(data(worse))) == (exact < 0.01 / 2)


@needs_shared
def test_a_forecast_that_reaches_past_the_data_is_questioned():
    fit = wo.fit(warranty_data("device_j_40"), "weibull", method="pmc", seed=1)
    assert "forecast_reach" in codes(fit.verdict().notes)
    assert "ages that no unit has reached" in fit.forecast(15).caveat
    asked = fit.to_dict(forecast=15)["verdict"]
    assert "forecast_reach" in [x["code"] for x in asked["problems"]]
    assert "forecast_reach" not in [x["code"] for x in asked["notes"]]
    assert "no unit has" not in fit.forecast(1).caveat + fit.forecast(15, warranty=36).caveat


def test_a_chart_that_was_read_without_its_warranty_is_questioned():
    chart = simulated_chart(6, size=100, warranty=8)
    assert "read the data with warranty=8" in chart_fit(chart).forecast(3, warranty=8).caveat
    assert "warranty=" not in chart_fit(chart, warranty=8).forecast(3).caveat


def test_the_bias_of_a_convention_is_laid_to_it():
    (found,) = chart_fit(simulated_chart(3), convention="end").verdict().problems
    assert found.headline == "The end convention biases this fit."
