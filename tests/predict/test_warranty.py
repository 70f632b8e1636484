"""Forecasts with a warranty, shipments and usage."""

import numpy as np
import pandas as pd
import pytest
from charts import chart_fit, simulated_chart
from predict.test_forecast import WEIBULL, known
from scipy import stats
from support import INF, SHARED, needs_shared, shared_json
from zoo import MODELS, simulated

import wearout as wo
from wearout.predict.fleet import Fleet
from wearout.predict.units import in_service
from wearout.specification.building import specify

REFERENCE = shared_json("reference/warranty.json").get("warranty", {})
CASES = [
    (name, convention, family)
    for name, case in REFERENCE.items()
    for convention in ("interval", "end", "middle")
    if convention in case
    for family in ("weibull", "lognormal")
]


def warranty_data(name, **options):
    return wo.read(SHARED / "field-data" / "warranty" / f"{name}.csv", **options)


def assert_same_mean(ours, theirs):
    error = np.sqrt(np.var(ours, axis=0) / len(ours) + np.var(theirs, axis=0) / len(theirs))
    assert np.all(abs(np.mean(ours, axis=0) - np.mean(theirs, axis=0)) <= 4 * error + 1e-9)


def expected_returns(data, family, params, ends, limit=INF):
    spec = specify(family)
    theta = {name: np.full(len(ends), x) for name, x in spec.linked(params).items()}
    return Fleet.of(spec, in_service(data).up_to(limit)).expected(theta, np.array(ends, float))


@pytest.mark.parametrize(("name", "convention", "family"), CASES)
def test_the_reference_fits_and_forecasts(name, convention, family):
    data = warranty_data(name, **({"convention": convention} if "nevada" in name else {}))
    case, found = REFERENCE[name][convention][family], wo.mle(data, family)
    assert found.params == pytest.approx(case["params"], rel=1e-4)
    assert found.se == pytest.approx(case["se"], rel=1e-3)
    assert found.loglik == pytest.approx(case["loglik"], abs=1e-4)
    for key, limit in (("returns", INF), ("returns_within_limit", REFERENCE[name]["limit"])):
        totals = expected_returns(data, family, found.params, range(7), limit)
        assert np.diff(totals) == pytest.approx(case[key], rel=1e-4, abs=1e-9)
    for later, seen in REFERENCE[name].get("backtest", {}).items():
        total = expected_returns(data, family, found.params, [int(later[-2:]) - 40])
        assert total == pytest.approx(seen[family], rel=1e-4)


@needs_shared
def test_the_reference_forecast_by_shipment():
    case = REFERENCE["nevada_small"]["end"]["weibull"]
    fit = known(warranty_data("nevada_small", convention="end"), **case["params"])
    table = fit.forecast(1, by="shipment").table().xs("2010-10", level="period")
    assert list(table.index) == ["2010-06", "2010-07", "2010-08", "(all)"]
    expected = np.r_[case["next_period_by_shipment"], case["returns"][0]]
    assert np.all(abs(table["expected"] - expected) < 4 * np.sqrt(expected / 8000))


def direct_simulation(shapes, scales, ages, usage, starts, warranty, replaced, ends):
    """Unit by unit, a future for each draw."""
    rng, result = np.random.default_rng(5), []
    for shape, scale in zip(shapes, scales, strict=True):
        lives = scale * ((ages / scale) ** shape + rng.exponential(size=ages.size)) ** (1 / shape)
        times, rates, came = starts + (lives - ages) / usage, usage, []
        while times.size:
            counted = (lives <= warranty) & (times <= max(ends))
            came.extend(times[counted])
            times, rates = times[counted & replaced], rates[counted & replaced]
            lives = scale * rng.weibull(shape, times.size)
            times = times + lives / rates
        result.append([np.sum(np.array(came) <= end) for end in ends])
    return np.array(result)


@pytest.mark.parametrize("replaced", [False, True])
@pytest.mark.parametrize("warranty", [None, 110])
@pytest.mark.parametrize("shipments", [None, [6, 0, 10, 4]])
@pytest.mark.parametrize("usage", [None, 30, [10, 50] * 4])
def test_the_posterior_forecast_against_a_direct_simulation(replaced, warranty, shipments, usage):
    fit = wo.fit(wo.example("secondary_circuit"), "weibull", None, "pmc", 1500, 1)
    ages, ends = np.array([0, 5, 20, 60, 90, 105, 109, 140.0]), [1, 2.5, 6]
    ours = fit.forecast(
        ends, ages, replaced=replaced, usage=usage, warranty=warranty, shipments=shipments
    )
    starts = np.r_[np.zeros(8), np.repeat(np.arange(4), shipments or 0)]
    units = (np.r_[ages, np.zeros(starts.size - 8)], np.resize(usage or 1, starts.size), starts)
    draws = fit["shape"].draws, fit["scale"].draws
    theirs = direct_simulation(*draws, *units, warranty or INF, replaced, ends)
    assert ours.units == starts.size
    assert_same_mean(ours.draws, theirs)
    assert_same_mean(ours.draws**2, theirs**2)


def test_a_chart_with_a_warranty_and_shipments_against_a_direct_simulation():
    fit = chart_fit(simulated_chart(1, size=200, scale=30, warranty=6), draws=1000, warranty=6)
    running = fit.data[np.isinf(fit.data.upper)]
    ages = np.r_[np.repeat(running.lower, running.count), np.zeros(900)]
    starts = np.r_[np.zeros(running.n), np.repeat([0, 1, 2], 300)]
    draws = fit["shape"].draws, fit["scale"].draws
    theirs = direct_simulation(*draws, ages, np.ones(ages.size), starts, 6, False, [1, 2, 3])
    assert_same_mean(fit.forecast([1, 2, 3], shipments=300).draws, theirs)


def test_a_longer_warranty_counts_from_the_ages_that_the_units_have_now():
    data = wo.read(simulated_chart(1, scale=12, warranty=4), warranty=4)
    survivors, law = data[np.isinf(data.upper)], stats.weibull_min(1.5, scale=12)
    now = 10 - np.unique(survivors.covariates["shipment"], return_inverse=True)[1]
    chance = (law.sf(now) - law.sf(np.clip(now + 2, None, np.maximum(9, now)))) / law.sf(
        survivors.lower
    )
    draws = known(data, shape=1.5, scale=12).forecast(2, warranty=9).draws
    assert_same_mean(draws, [chance @ survivors.count])


def test_each_way_to_state_the_usage_gives_the_same_forecast():
    columns = {"hours": [None, 10, 0, 40]}
    data = wo.Lifetimes([9, 20, 50, 70], [9, INF, INF, INF], [1, 2, 1, 3], covariates=columns)
    fit, ages, rates = (
        known(data, shape=2, scale=100),
        [20, 20, 50, 70, 70, 70],
        [10, 10, 0, 40, 40, 40],
    )
    expected = np.sum(1 - WEIBULL.sf(ages + 2 * np.array(rates)) / WEIBULL.sf(ages))
    for usage in ("hours", rates, [10, 0, 40], [np.nan, 10, 0, 40]):
        assert_same_mean(fit.forecast(2, usage=usage).draws, [expected])


def test_a_large_fleet_with_its_own_usages_and_shipments_like_it():
    rng = np.random.default_rng(0)
    ages, usage = rng.uniform(0, 60, 20_000), rng.lognormal(1, 0.7, 20_000)
    fit = known(shape=2, scale=100, draws=500)
    old = np.sum(1 - WEIBULL.sf(np.minimum(ages + 6 * usage, 70)) / WEIBULL.sf(ages))
    new = 50_000 * WEIBULL.cdf(np.minimum(6 * usage, 70)).mean()
    result = fit.forecast(6, ages, usage=usage, warranty=70, shipments=[50_000])
    assert result.mean == pytest.approx(old + new, rel=0.005)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "freund"])
def test_every_model_takes_all_the_options(name):
    family, formula, _ = MODELS[name]
    fit = wo.fit(simulated(name), family, None, "laplace", 1000, 1, formula)
    if formula:
        fit = fit.at(volts=2, **({"plant": "a"} if "plant" in formula else {}))
    life = fit.quantile(0.4).median
    options = {"usage": life / 2, "warranty": life, "shipments": [30, 20]}
    once = fit.forecast(2, 10, **options).draws
    chance = 1 - fit.reliability([life, life / 2]).draws
    assert_same_mean(once - chance @ [40, 20], [0])
    assert fit.forecast(2, 10, replaced=True, **options).mean > once.mean()


def test_new_shipments_vary_as_the_old_ones_did():
    chart = simulated_chart(2, months=8, size=2000, scale=40 * np.exp(np.tile([-0.4, 0.4], 4)))
    fit = chart_fit(chart, "(1 | shipment)")
    table = fit.forecast(4, shipments=[2000], by="shipment").table()
    ours = table.loc["to be shipped"].iloc[-1]
    alone = fit.at(shipment=None).forecast(4, 2000)
    assert abs(ours["total"] - alone.mean) < 6 * alone.sd / np.sqrt(2000)
    assert ours["total_high"] > 2.5 * ours["total_low"]
    with pytest.raises(wo.InputError, match=r"\(1 \| shipment\)"):
        chart_fit(chart, "shipment").forecast(4, shipments=100)


def test_shipments_state_the_conditions_that_the_life_depends_on():
    data = wo.Lifetimes([1, 1], [INF, INF], covariates={"x": [0, 1]})
    fit = known(data, formula="x", shape=2, intercept=np.log(10), x=1.0)
    plan = pd.DataFrame({"count": [500, 300], "period": [2, 2], "x": [0, 1]})
    expected = -np.expm1(-((3 / (10 * np.exp([0, 1]))) ** 2)) @ [500, 300]
    assert_same_mean(fit.forecast(4, shipments=plan).draws - fit.forecast(4).draws, [expected])
    assert fit.at(x=0).forecast(4, shipments=[500]).units == 500
    with pytest.raises(wo.InputError, match="depends on 'x', so the shipments must state it"):
        fit.forecast(4, shipments=500)


def test_the_table_adds_up_and_is_labelled():
    result = chart_fit(simulated_chart(1)).forecast(
        3, warranty=12, shipments=50, cost=8, by="shipment"
    )
    table = result.table(0.8)
    whole = table.loc["(all)"]
    assert list(whole.index) == ["2024-12", "2025-01", "2025-02"]
    assert np.allclose(table.drop("(all)").groupby("period")["expected"].sum(), whole["expected"])
    assert np.allclose(whole["expected"].cumsum(), whole["total"])
    assert tuple(whole.iloc[-1][["total_low", "total_high"]]) == result.interval(0.8)
    assert whole["total_cost"].iloc[-1] == pytest.approx(8 * result.mean)
    quarters = chart_fit(simulated_chart(1)).forecast([3, 6]).table()
    assert list(quarters.index) == ["2024-12 to 2025-02", "2025-03 to 2025-05"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"usage": -1}, "usage must be a finite number of 0 or more, not -1"),
        ({"usage": [1, -2, 1]}, r"not -2 \(value 2"),
        ({"usage": [1, 2]}, "usage has 2 values.* each of the 3 units"),
        ({"usage": "miles"}, "Unknown column for usage 'miles'"),
        ({"warranty": 0}, "warranty must be above 0"),
        ({"shipments": [5, -1]}, "count of shipment 2 must be a whole number"),
        ({"shipments": [5.5]}, "count of shipment 1 must be a whole number"),
        ({"shipments": {"units": [5]}}, "needs a column 'count'"),
        ({"shipments": {"count": [5], "period": [0]}}, "period counts from 1"),
        ({"cost": -3}, "cost must be above 0"),
        ({"by": "site"}, "Unknown column for by 'site'"),
    ],
)
def test_bad_arguments_are_refused_by_name(options, message):
    with pytest.raises(wo.InputError, match=message):
        known(shape=2, scale=100, draws=200).forecast(2, [1, 2, 3], **options)


def test_a_mission_and_one_sided_bounds():
    fit = known(wo.Lifetimes([0], [INF], unit="hours"), shape=2, scale=100, draws=500)
    mission = fit.reliability([10, 50], age=80)
    assert mission.median == pytest.approx(WEIBULL.sf([90, 130]) / WEIBULL.sf(80), rel=1e-4)
    assert "for 50 hours from age 80: 0.349" in repr(mission)
    assert "at 20 hours: 0.96" in repr(fit.reliability([10, 20]))
    assert "B50 life: 83.25" in repr(fit.quantile([0.1, 0.5]))
    with pytest.raises(wo.InputError, match="age must be a finite age"):
        fit.reliability(1, age=-1)
    even = wo.Estimate(np.arange(101.0))
    assert (even.lower(0.95), even.upper(0.95)) == pytest.approx((5, 95))
