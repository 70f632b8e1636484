"""Kaplan–Meier and Turnbull."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from support import INF, field_data, needs_shared, one_row_per_unit, records, rescaled, shared_json

import wearout as wo
from wearout import classical
from wearout.classical.nonparametric import empirical_curve

REFERENCES = {
    name: case["nonparametric"]
    for name, case in shared_json("field-data/mle.json").items()
    if "nonparametric" in case
}
TIED = records((2, 2, 2), (2, INF), (5, 5, 1, 2), (5, INF, 2, 1), (7, 7, 1, 5), (9, INF, 1, 3))
MIXED = records((0, 3, 2), (2, 6, 3), (4, 4), (5, INF, 2), (1, 8, 2, 3), (9, INF, 3, 4), (7, 9))


def codes(curve):
    return [warning.code for warning in curve.warnings]


@needs_shared
@pytest.mark.parametrize("name", REFERENCES)
def test_the_reference_curves(name):
    expected, data = REFERENCES[name], field_data(name)
    curve, exact = empirical_curve(data), expected["method"] == "kaplan_meier"
    assert curve.method == ("Kaplan-Meier" if exact else "Turnbull")
    for result in (curve, classical.turnbull(data)):
        values = result.reliability(expected["times"])
        assert values == pytest.approx(expected["survival"], abs=1e-6 if exact else 1e-4)
    if exact:
        table = classical.kaplan_meier(data, level=0.95).table
        rows = table.iloc[np.searchsorted(table["upper"], expected["times"], side="right") - 1]
        columns = {"reliability": "survival", "se": "se", "low": "lower95", "high": "upper95"}
        for ours, theirs in columns.items():
            assert rows[ours].to_numpy() == pytest.approx(expected[theirs], abs=1e-6)


def test_kaplan_meier_agrees_with_scipy():
    rng = np.random.default_rng(0)
    times, failed = rng.integers(1, 15, 60).astype(float), rng.random(60) < 0.6
    times[0], failed[0] = 20, False
    theirs = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf
    table = classical.kaplan_meier(wo.Lifetimes.progressive_type_i(times, failed)).table
    limits = theirs.confidence_interval(0.9, method="log-log")
    for column, curve in {"reliability": theirs, "low": limits.low, "high": limits.high}.items():
        assert table[column].to_numpy() == pytest.approx(curve.evaluate(table["upper"]))


def test_a_unit_is_at_risk_when_last_seen_but_not_at_entry():
    curve = classical.kaplan_meier(TIED)
    assert curve.table["at_risk"].tolist() == [5, 4, 2]
    expected = [1, 0.6, 0.45, 0.225, np.nan]
    assert curve.reliability([1.9, 2, 5, 9, 9.1]) == pytest.approx(expected, nan_ok=True)
    assert classical.turnbull(TIED).reliability([2, 5, 9]) == pytest.approx(expected[1:4])
    assert classical.kaplan_meier(TIED, start=2).reliability(5) == pytest.approx(0.75)


@pytest.mark.parametrize("estimator", [classical.kaplan_meier, classical.turnbull])
def test_a_risk_set_that_empties_early_ends_the_curve(estimator):
    data = records((1, 1), (2, 2), (5, 5, 1, 3), (6, 6, 2, 3), (8, INF, 1, 4))
    curve = estimator(data)
    assert curve.reliability([1.5, 2, 6]) == pytest.approx([0.5, np.nan, np.nan], nan_ok=True)
    assert codes(curve) == ["risk_set_emptied"]
    assert "start=3.0" in repr(curve)
    for later in (estimator(data, start=3), empirical_curve(data)):
        assert later.reliability([2, 5, 6]) == pytest.approx([np.nan, 0.75, 0.25], nan_ok=True)
        assert (later.start, later.warnings) == (3, ())


def test_what_the_data_leave_open_is_said():
    gap = records((1, 1), (2, INF), (5, 5, 1, 3), (6, INF, 1, 3))
    assert codes(classical.kaplan_meier(gap)) == ["unobserved_ages"]
    for estimator in (classical.kaplan_meier, classical.turnbull, empirical_curve):
        curve = estimator(records((10, INF, 5)))
        assert (curve.reliability(10), codes(curve)) == (1, ["one_sided_data"])
        assert estimator(records((4, 4))).reliability([3, 4, 99]).tolist() == [1, 0, 0]
        with pytest.raises(wo.NoEstimateError, match="No unit was watched"):
            estimator(records((3, INF, 1, 3)))
    either_side = records((0, 10), (12, INF), (3, INF), (6, INF, 1, 2), (12, INF, 1, 7))
    assert np.isnan(classical.turnbull(either_side).reliability(6.5))
    twin = records((0, 10), (12, INF), (2, INF), (6, INF, 1, 4), (12, INF, 1, 8))
    assert codes(classical.turnbull(twin)) == ["not_unique"]


def test_refusals():
    with pytest.raises(wo.InputError, match="turnbull"):
        classical.kaplan_meier(MIXED)
    with pytest.raises(wo.InputError, match="Start at one of those"):
        classical.turnbull(records((0, 4), (4, INF)), start=2)
    with pytest.raises(wo.InputError, match="age of 0 or more"):
        classical.turnbull(MIXED).reliability([1, np.nan])


def test_turnbull_on_current_status_is_isotonic_regression():
    rng = np.random.default_rng(0)
    ages = np.sort(rng.uniform(0, 2, 20_000))
    failed = rng.weibull(2, ages.size) <= ages
    curve = classical.turnbull(wo.Lifetimes.current_status(ages, failed))
    expected = 1 - optimize.isotonic_regression(1.0 * failed).x
    assert curve.reliability(ages) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_turnbull_with_truncation_is_the_maximum_over_all_laws(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 8, 25).astype(float)
    upper = np.where(rng.random(25) < 0.3, INF, lower + rng.integers(lower == 0, 4))
    entry = np.floor(lower * rng.random(25)) * (rng.random(25) < 0.6)
    data = wo.Lifetimes(np.r_[lower, 11], np.r_[upper, INF], entry=np.r_[entry, 0])
    atoms = np.arange(1, 24) / 2
    inside = (atoms > data.lower[:, None]) & (atoms <= data.upper[:, None])
    inside |= (atoms == data.lower[:, None]) & (data.lower == data.upper)[:, None]
    seen = atoms > data.entry[:, None]

    def loglik(masses):
        return np.sum(np.log(inside @ masses) - np.log(seen @ masses))

    def slope(masses):
        return (1 / (inside @ masses)) @ inside - (1 / (seen @ masses)) @ seen

    table = classical.turnbull(data).table
    ours = np.zeros(atoms.size)
    ours[np.searchsorted(atoms, table["upper"])] = -np.diff(np.r_[1, table["reliability"]])
    ours[-1] = 1 - ours.sum()
    assert slope(ours).max() < 1e-6
    brute = optimize.minimize(
        lambda masses: -loglik(masses),
        np.ones(atoms.size),
        jac=lambda masses: -slope(masses),
        bounds=[(1e-12, None)] * atoms.size,
        options={"ftol": 1e-14, "gtol": 1e-9},
    )
    assert loglik(ours) == pytest.approx(-brute.fun, abs=1e-6)


def test_smoothing_is_a_reflected_normal_blur_of_the_steps():
    curve = classical.turnbull(records((0, 2, 3), (3, 3, 2), (9, INF, 5)))

    def failed_by(t, life):
        return stats.norm.cdf(t, life, 1.5) - stats.norm.cdf(-t, life, 1.5)

    for t in (0, 1, 2.5, 8):
        spread = integrate.quad(lambda life, t=t: failed_by(t, life), 0, 2)[0] / 2
        expected = 1 - 0.3 * spread - 0.2 * failed_by(t, 3)
        assert curve.reliability(t, bandwidth=1.5) == pytest.approx(expected)
    assert np.isnan(curve.reliability(1))


@pytest.mark.parametrize("data", [TIED, MIXED])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_counts_and_time_units_change_nothing(data, factor):
    curve, other = empirical_curve(data), empirical_curve(rescaled(one_row_per_unit(data), factor))
    table = other.table.assign(**{end: other.table[end] / factor for end in ("lower", "upper")})
    assert table.to_numpy() == pytest.approx(curve.table.to_numpy())
    smooth = other.reliability(4 * factor, bandwidth=factor)
    assert smooth == pytest.approx(curve.reliability(4, bandwidth=1))
