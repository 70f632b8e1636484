import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import EVERY_KIND, FAMILIES, INF, PARAMS, SCHEMES, records, scipy_law

import wearout as wo
from wearout import Lifetimes


def rows(data):
    return sorted(zip(data.lower, data.upper, data.count, strict=True))


def test_units_and_failures_follow_the_counts():
    assert (EVERY_KIND.n, EVERY_KIND.failures, EVERY_KIND.running, len(EVERY_KIND)) == (13, 9, 4, 6)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((0, 0), "failure at time 0.*give lower 0"),
        ((-3, -3), "time -3 is negative. Correct or remove"),
        ((0, -1), "time -1 is negative"),
        ((np.nan, 5), "not a finite number"),
        ((INF, INF), "not a finite number"),
        ((5, np.nan), "Use inf"),
        ((5, 4), "upper 4 is below lower 5. Swap"),
        ((5, INF, 1, 6), "entry 6 is past"),
        ((5, 5, 1, 5), "entry 5 is not before the failure"),
        ((2, 5, 1, 7), "entry 7 is not before the failure"),
        ((5, 5, 1, -1), "entry -1"),
        ((5, 5, 1, np.nan), "entry nan"),
        ((5, 5, -1), "count -1"),
        ((5, 5, 1.5), "count 1.5"),
        ((5, 5, INF), "count inf"),
        ((5, 5, 1e19), "count 1e.19 is above"),
    ],
)
def test_an_impossible_record_is_refused_by_row_and_cause(row, cause):
    with pytest.raises(ValueError, match=f"^Row 2 .*{cause}"):
        records((1, 1), row, (2, INF))


def test_bad_rows_are_listed_together():
    with pytest.raises(ValueError, match=r"(?s)Row 1 .*Row 10 .*and 15 more bad rows"):
        Lifetimes.complete(-np.ones(25))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Lifetimes([], []), "no records"),
        (lambda: Lifetimes([1, 2], [1]), "upper has shape"),
        (lambda: Lifetimes([[1, 2]], [[1, 2]]), "flat list"),
        (lambda: Lifetimes(["a"], [1]), "plain numbers"),
        (lambda: Lifetimes([1], [1], [0]), "Every count is 0"),
        (lambda: Lifetimes.complete(pd.to_timedelta([1, 2], "D")), "no fixed unit"),
        (lambda: Lifetimes.complete([1], covariates={"x": [1, 2]}), "covariates have 2 rows"),
        (lambda: Lifetimes.complete([1], covariates={"count": [1]}), "Rename"),
        (lambda: Lifetimes.progressive_type_i([1, 2], [1, 2]), "Row 2 .*failed is 2"),
        (lambda: Lifetimes.current_status([1, INF], [1, 1]), "Row 2 .*finite"),
        (lambda: Lifetimes.type_i([1, 9], n=5, end=8), "Row 2 .*after the test's end"),
        (lambda: Lifetimes.type_ii([1, 2, 3], n=2), "n is 2"),
        (lambda: Lifetimes.type_ii([], n=2), "type_i"),
        (lambda: Lifetimes.attribute(4, n=3, end=8), "n is 3"),
        (lambda: Lifetimes.inspections([2, 1], [0, 0], n=3), "increasing"),
        (lambda: wo.schemes.TypeI(5, end=10, entry=10), "entry"),
        (lambda: wo.schemes.TypeII(5, 6), "cannot give 6"),
        (lambda: wo.simulate("weibull", "type_i", shape=1, scale=1), "wearout.schemes"),
    ],
)
def test_bad_arguments_are_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (Lifetimes.complete([2, 1]), [(1, 1, 1), (2, 2, 1)]),
        (Lifetimes.type_i([3], n=5, end=8), [(3, 3, 1), (8, INF, 4)]),
        (Lifetimes.type_i([], n=5, end=8), [(8, INF, 5)]),
        (Lifetimes.progressive_type_i([3, 4], [True, False]), [(3, 3, 1), (4, INF, 1)]),
        (Lifetimes.type_ii([4, 3], n=5), [(3, 3, 1), (4, 4, 1), (4, INF, 3)]),
        (Lifetimes.progressive_type_ii([3, 4], [2, 0]), [(3, 3, 1), (3, INF, 2), (4, 4, 1)]),
        (Lifetimes.attribute(3, n=20, end=500), [(0, 500, 3), (500, INF, 17)]),
        (Lifetimes.attribute([0, 2], n=2, end=[5, 9]), [(0, 9, 2), (5, INF, 2)]),
        (Lifetimes.current_status([3, 4], [1, 0]), [(0, 3, 1), (4, INF, 1)]),
        (
            Lifetimes.inspections([1, 2], [3, 4], n=10, removed=[1, 0]),
            [(0, 1, 3), (1, 2, 4), (1, INF, 1), (2, INF, 2)],
        ),
    ],
)
def test_named_constructors(data, expected):
    assert rows(data) == expected


def test_records_cannot_change_after_they_are_checked():
    times = np.array([1.0, 2.0])
    data = Lifetimes.complete(times, covariates={"x": [1, 2]})
    times[0] = -1
    frame = data.covariates
    frame.loc[0, "x"] = 9
    assert (data.lower[0], data.covariates["x"][0]) == (1, 1)
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = -1


def test_selecting_and_pickling_keep_every_column():
    data = Lifetimes([1, 2, 3], [1, INF, 3], cause=["a", "", 2.0], covariates={"x": [7, 8, 9]})
    chosen = pickle.loads(pickle.dumps(data[data.covariates["x"] > 7]))
    assert (list(chosen.cause), list(chosen.covariates["x"])) == ([None, "2"], [8, 9])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("entry", [0, 150, 30_000])
def test_simulated_lifetimes_follow_the_law_beyond_their_entry(family, entry):
    if family == "gompertz":  # later, the life that remains is below a float's last digit
        entry = min(entry, 1000)
    data = wo.simulate(family, wo.schemes.Complete(2000, entry=entry), seed=1, **PARAMS[family])
    survival = [
        wo.log_likelihood(records((t, INF, 1, entry)), family, **PARAMS[family])
        for t in np.quantile(data.lower, [0.1, 0.5, 0.9])
    ]
    assert np.exp(survival) == pytest.approx([0.9, 0.5, 0.1], abs=4 * 0.5 / np.sqrt(2000))
    if entry == 0:
        assert stats.kstest(data.lower, scipy_law(family, **PARAMS[family]).cdf).pvalue > 1e-4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme_is_ignorable(scheme):
    """The score has mean 0 at the truth only if the records describe what was observed."""

    def score(data):
        ahead, behind = (
            wo.log_likelihood(data, "weibull", shape=1.8, scale=100 + by) for by in (0.01, -0.01)
        )
        return (ahead - behind) / 0.02

    sets = [
        wo.simulate("weibull", SCHEMES[scheme], seed=i, shape=1.8, scale=100) for i in range(300)
    ]
    scores = [score(data) for data in sets]
    assert {data.n for data in sets} == {30}
    assert abs(np.mean(scores)) < 4 * stats.sem(scores)


def test_simulation_is_repeatable():
    first, again, other = (
        wo.simulate("gamma", SCHEMES["progressive_type_ii"], seed=seed, **PARAMS["gamma"])
        for seed in (1, 1, 2)
    )
    assert rows(first) == rows(again) != rows(other)
    assert first.failures == 10
