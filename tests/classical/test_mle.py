import numpy as np
import pytest
from scipy import optimize
from support import (
    FAMILIES,
    INF,
    PARAMS,
    SCHEMES,
    UNBOUNDED,
    field_data,
    needs_shared,
    records,
    rescaled,
    scipy_log_likelihood,
    shared_json,
)

import wearout as wo

POOLED = [
    pytest.param(name, family, expected, id=f"{name}-{family}")
    for name, entry in shared_json("field-data/mle.json").items()
    for family, expected in entry["models"]["pooled"]["fits"].items()
]


@needs_shared
@pytest.mark.parametrize(("name", "family", "expected"), POOLED)
def test_field_data(name, family, expected):
    if expected is None:
        with pytest.raises(wo.NoEstimateError, match="no unit has failed"):
            wo.mle(field_data(name), family)
        return
    result = wo.mle(field_data(name), family)
    assert result.loglik == pytest.approx(expected["loglik"], abs=1e-5)
    assert result.params == pytest.approx(expected["params"], rel=1e-3)
    assert result.se == pytest.approx(expected["se"], rel=1e-3)


def exact(*times):
    return [(t, t) for t in times]


@pytest.mark.parametrize("factor", [1, 1e-9, 1e9])
@pytest.mark.parametrize(
    ("rows", "shape", "scale", "loglik"),
    [
        ([*exact(1, 2, 3, 4, 5), (6, INF, 100)], 1.21554, 71.8322, -28.97034),
        (
            [(0, 10), (10, INF, 9), (0, 20, 4), (20, INF, 6), (0, 30, 8), (30, INF, 2)],
            *(2.56512, 25.2201, -15.00705),
        ),
        ([(1, 10), (10, 100), (100, 1000)], 0.65306, 73.3931, -3.71522),
        (
            [(0, 6, 2, 3), (6, 9, 3, 3), (9, INF, 5, 3), (4, 4), (12, INF, 4)],
            *(1.43354, 14.8964, -17.07568),
        ),
        (exact(1000.1, 1000.2, 1000.4, 1000.6, 1000.9), 3543.15, 1000.588, -1.30445),
        (exact(1e-6, 1e-3, 1, 1e3, 1e6), 0.11429, 128.877, -18.62169),
    ],
)
def test_hard_cases_in_any_unit(rows, shape, scale, loglik, factor):
    data = records(*rows)
    result = wo.mle(rescaled(data, factor), "weibull")
    assert result.params == pytest.approx({"shape": shape, "scale": scale * factor}, rel=5e-5)
    jacobian = data.count[data.lower == data.upper].sum() * np.log(factor)
    assert result.loglik + jacobian == pytest.approx(loglik, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "family", "expected"),
    [
        ("secondary_circuit", "weibull", {"shape": 4.50988, "scale": 140.815}),
        ("vehicles", "weibull", {"shape": 2.5229, "scale": 8.8378}),
        ("a215", "weibull", {"shape": 1.93923, "scale": 8687.63}),
        ("b215", "weibull", {"shape": 1.20992, "scale": 8752.95}),
        ("a1bis", "exponential", {"scale": 13114.67}),
        ("b1bis", "exponential", {"scale": 9162.5}),
    ],
)
def test_bundled_examples(name, family, expected):
    assert wo.mle(wo.example(name), family).params == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("scheme", [name for name in SCHEMES if name != "attribute"])
def test_an_independent_optimiser_finds_the_same_maximum(family, scheme):
    data = wo.simulate(family, SCHEMES[scheme], seed=0, **PARAMS[family])

    logged = np.array([name not in UNBOUNDED for name in PARAMS[family]])

    def loss(x):
        params = dict(zip(PARAMS[family], np.where(logged, np.exp(x), x), strict=True))
        return -scipy_log_likelihood(data, family, **params)

    truth = np.array(list(PARAMS[family].values()))
    start = np.where(logged, np.log(abs(truth)), truth)
    options = {"fatol": 1e-9, "maxfev": 1500}
    with np.errstate(all="ignore"):
        theirs = optimize.minimize(loss, start, method="Nelder-Mead", options=options)
    if abs(theirs.x - start).max() > 5:  # it ran off to a limit, such as Gompertz's exponential
        with pytest.raises(wo.NoEstimateError, match="runs to its limit"):
            wo.mle(data, family)
    else:
        assert wo.mle(data, family).loglik == pytest.approx(-theirs.fun, abs=1e-6)


def test_gamma_on_tightly_clustered_failures_is_nearly_normal():
    times = np.array([1000.1, 1000.2, 1000.4, 1000.6, 1000.9])
    result = wo.mle(wo.Lifetimes.complete(times), "gamma")
    shape = times.mean() ** 2 / times.var()
    assert result.params["shape"] == pytest.approx(shape, rel=1e-3)
    assert result.se["shape"] == pytest.approx(shape * np.sqrt(2 / 5), rel=1e-3)


@pytest.mark.parametrize("family", FAMILIES[1:])
@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([(900, 900), (500, INF), (640, INF), (810, INF)], "no unit is known to have outlived it"),
        ([(100, 100, 5)], "every record is at the same time"),
        ([(0, 500, 3), (500, INF, 17)], "every record is at the same time"),
        ([(10, 20, 4), (15, 30), (12, INF)], "could have happened at the same time"),
        ([(1000, INF, 20)], "no unit has failed"),
        ([(0, 10), (0, 20), (0, INF)], "every unit had failed when first checked"),
        ([(0, 10, 5), (10, INF, 5), (0, 20, 2), (20, INF, 8)], "no older than those found working"),
    ],
)
def test_no_estimate_is_said_with_its_reason(family, rows, reason):
    with pytest.raises(wo.NoEstimateError, match=f"{reason}.*wearout.fit"):
        wo.mle(records(*rows), family)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "loglogistic"])
def test_truncated_data_whose_supremum_is_a_limit(family):
    """Log excesses more scattered than exponential ones are fitted best in a Pareto limit."""
    times = 10 * np.exp([0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 3, 6])
    for unit in np.geomspace(0.01, 100, 20):  # each rounds in its own way
        with pytest.raises(wo.NoEstimateError, match="runs to its limit"):
            wo.mle(wo.Lifetimes.complete(times * unit, entry=10 * unit), family)


def test_the_exponential_needs_only_one_failure():
    result = wo.mle(records((900, 900), (500, INF)), "exponential")
    assert (result.params["scale"], result.se["scale"]) == pytest.approx((1400, 1400), rel=1e-5)
