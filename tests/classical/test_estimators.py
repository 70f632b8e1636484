"""EM, SEM, imputation, rank regression and the ladder."""

import numpy as np
import pytest
from scipy import stats
from support import (
    EVERY_KIND,
    FAMILIES,
    INF,
    one_row_per_unit,
    records,
    rescaled,
    scipy_law,
)

import wearout as wo
from wearout import classical

VEHICLES = wo.example("vehicles")
SUSPENDED = records((10, 10), (20, INF), (30, 30, 2), (30, INF), (50, 50), (60, INF, 2))
CAUSES = wo.Lifetimes(
    [2, 0, 4, 7, 3, 6, 9, 5],
    [2, 3, 6, 7, 8, 6, INF, 5],
    [1, 2, 3, 2, 2, 1, 4, 1],
    [0, 0, 1, 0, 0, 2, 3, 0],
    cause=["a", "a", "b", "b", None, None, None, "a"],
)


@pytest.mark.parametrize(
    ("data", "family"),
    [
        *((EVERY_KIND, family) for family in FAMILIES if family != "generalized_gamma"),
        (
            wo.Lifetimes.inspections([25, 50, 75, 100, 150], [4, 15, 21, 22, 26], n=100),
            "generalized_gamma",
        ),
        (
            records((0, 10), (10, INF, 9), (0, 20, 4), (20, INF, 6), (0, 30, 8), (30, INF, 2)),
            "weibull",
        ),
        (wo.Lifetimes.complete([1000.1, 1000.2, 1000.4, 1000.6, 1000.9]), "weibull"),
        (VEHICLES, "bertholon"),
        (CAUSES, "competing_risks"),
    ],
)
def test_em_climbs_to_the_maximum(data, family):
    result, best = classical.em(data, family), wo.mle(data, family)
    assert result.params == pytest.approx(best.params, rel=1e-4)
    assert result.loglik == pytest.approx(best.loglik, abs=1e-7)
    assert result.trace["loglik"].iloc[0] < best.loglik - 0.01
    assert result.trace["loglik"].diff().min() > -1e-8


def test_em_gives_the_published_bertholon_fit_in_any_unit():
    result = classical.em(rescaled(one_row_per_unit(VEHICLES), 1e-9), "bertholon")
    expected = {"accident_scale": 16.866e-9, "shape": 8.104, "scale": 11.040e-9}
    assert result.params == pytest.approx(expected, rel=1e-4, abs=0)


def test_the_sem_chain_of_an_exponential_is_the_known_autoregression():
    # Each scale is (T + the running units' further lives) / n, and those lives are a gamma.
    data = records((4, 4, 6), (7, 7, 6, 2), (9, INF, 8))
    result = classical.sem(data, "exponential", 300, seed=0)
    scales = result.trace["scale"].to_numpy()
    further = ((20 * scales[1:] - 126) / scales[:-1], stats.gamma(8).cdf)
    assert stats.kstest(*further).pvalue > 1e-3
    assert result.params["scale"] == pytest.approx(stats.gmean(scales[60:]))
    assert result.warnings == ()


def test_sem_sorts_out_masked_causes():
    scheme = wo.schemes.TypeI(400, 120)
    data = wo.simulate("bertholon", scheme, accident_scale=200, shape=6, scale=100, seed=0)
    result, best = classical.sem(data, "bertholon", 100, seed=0), wo.mle(data, "bertholon")
    for name, value in best.params.items():
        chain = result.trace[name]
        lag = chain.autocorr()
        error = chain.std() * np.sqrt((1 + lag) / (1 - lag) / 80)
        assert abs(result.params[name] - value) < 4 * error < best.se[name]


def test_sem_depends_on_neither_counts_nor_unit_and_warns_when_slow():
    data = records((4, 4), (0, 6, 2), (7, INF, 300, 1))
    result = classical.sem(data, "exponential", 50, seed=0)
    other = classical.sem(rescaled(one_row_per_unit(data), 1e9), "exponential", 50, seed=0)
    assert other.params["scale"] == pytest.approx(1e9 * result.params["scale"], rel=1e-5)
    assert "moves so slowly" in repr(result)


@pytest.mark.parametrize("method", [classical.em, classical.sem])
def test_em_and_sem_refuse(method):
    for family in ("lfp", "weibull3", "poly_weibull"):
        with pytest.raises(wo.InputError, match="use wearout.mle"):
            method(VEHICLES, family)
    with pytest.raises(wo.NoEstimateError, match="same time"):
        method(records((9, 9), (5, INF)), "weibull")


def test_imputation():
    data = records((0, 10, 500, 2), (3, 3, 2), (7, INF, 4))
    for method, law in {"uniform": stats.uniform(2, 8), "late_half": stats.uniform(6, 4)}.items():
        filled = classical.impute(data, method, seed=0)
        assert (filled.n, filled.failures) == (data.n, data.failures)
        assert filled.upper[500:].tolist() == [3, INF]
        assert stats.kstest(filled.lower[:500], law.cdf).pvalue > 1e-3
        again = classical.impute(one_row_per_unit(data), method, seed=0)
        assert set(again.lower) == set(filled.lower)
    assert classical.impute(data, "midpoint").upper.tolist() == [6, 3, INF]
    assert classical.impute(data, "end").lower.tolist() == [10, 3, 7]
    assert classical.impute(CAUSES).cause[:3].tolist() == ["a", "a", "a"]


def test_adjusted_ranks_are_the_mean_ranks_over_all_orders_of_failure():
    # The unit running at 20 could fail in any of 7 equally likely places among the later six.
    table = classical.rank_regression(SUSPENDED, "weibull").table
    second, third = 2 + 1 / 7, 3 + 2 / 7
    assert table["rank"].tolist() == pytest.approx([1, second, third, third + (9 - third) / 4])
    assert table["probability"][0] == pytest.approx(0.7 / 8.4)


@pytest.mark.parametrize("method", ["x_on_y", "y_on_x"])
@pytest.mark.parametrize(
    ("family", "paper"),
    [("weibull", stats.gumbel_l), ("lognormal", stats.norm), ("loglogistic", stats.logistic)],
)
def test_rank_regression_is_least_squares_on_the_paper(family, paper, method):
    result = classical.rank_regression(rescaled(one_row_per_unit(SUSPENDED), 1e9), family, method)
    shares = classical.rank_regression(SUSPENDED, family).table["probability"]
    x, y = np.log(1e9 * np.array([10, 30, 30, 50])), paper.ppf(shares)
    law = scipy_law(family, **result.params)
    if method == "x_on_y":
        assert np.log(law.ppf(shares)) == pytest.approx(np.polyval(np.polyfit(y, x, 1), y))
    else:
        assert paper.ppf(law.cdf(np.exp(x))) == pytest.approx(np.polyval(np.polyfit(x, y, 1), x))
    assert result.r_squared == pytest.approx(np.corrcoef(x, y)[0, 1] ** 2)


def test_rank_regression_of_an_exponential_and_its_refusals():
    data = wo.Lifetimes.complete(stats.expon(scale=7).ppf((np.arange(1, 6) - 0.3) / 5.4))
    assert classical.rank_regression(data, "exponential").params == pytest.approx({"scale": 7})
    for bad, message in [
        (EVERY_KIND, "exact failure"),
        (records((3, 3, 1, 1), (4, 4)), "enter late"),
        (records((3, 3, 2), (4, INF)), "two or more"),
    ]:
        with pytest.raises(wo.InputError, match=message):
            classical.rank_regression(bad, "weibull")


def test_the_ladder_on_the_vehicles():
    table, times = classical.ladder(VEHICLES), np.repeat(VEHICLES.lower, VEHICLES.count)
    logliks = [
        *(
            law.logpdf(times, *law.fit(times, floc=0)).sum()
            for law in (stats.expon, stats.weibull_min)
        ),
        -125.507,
    ]
    assert table["loglik"].tolist() == pytest.approx(logliks, abs=1e-3)
    expected = stats.chi2.sf(2 * np.diff(logliks), 1) * [1, 0.5]
    assert table["p_value"].tolist()[1:] == pytest.approx(expected, rel=1e-3, abs=0)
    bic = np.log(50) * np.arange(1, 4) - 2 * np.array(logliks)
    assert table["bic"].tolist() == pytest.approx(bic, abs=2e-3)
    assert table["by_test"].tolist() == table["by_bic"].tolist() == [False, False, True]


def test_a_rung_with_no_estimate_says_why():
    table = classical.ladder(records((900, 900), (500, INF), (810, INF)))
    assert "same time" in table.loc["weibull", "note"]
    assert table["by_test"].tolist() == [True, False, False]
    table = classical.ladder(records((5, INF)))
    assert table["note"].str.contains("no unit has failed").all()
    assert not table[["by_test", "by_bic"]].any(axis=None)
