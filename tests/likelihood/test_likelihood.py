import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    FAMILIES,
    INF,
    PARAMS,
    SCHEMES,
    one_row_per_unit,
    records,
    rescaled,
    scipy_log_likelihood,
)

import wearout as wo
from wearout.families import special
from wearout.families.ops import NUMPY
from wearout.likelihood.censored import Likelihood
from wearout.specification.building import specify

seeds = st.integers(0, 2**31)
every_scheme = pytest.mark.parametrize("scheme", SCHEMES)
every_family = pytest.mark.parametrize("family", FAMILIES)


def problem(family, scheme, seed):
    """Simulated data, and parameters that are not the true ones."""
    rng = np.random.default_rng(seed)
    params = {name: x * rng.uniform(0.8, 1.25) for name, x in PARAMS[family].items()}
    return wo.simulate(family, SCHEMES[scheme], seed=seed, **PARAMS[family]), params


@every_family
@every_scheme
@given(seed=seeds, power=st.floats(-9, 9))
def test_properties(family, scheme, seed, power):
    data, params = problem(family, scheme, seed)
    value = wo.log_likelihood(data, family, **params)
    assert value == pytest.approx(scipy_log_likelihood(data, family, **params), rel=1e-8)

    counts = np.random.default_rng(seed).integers(1, 4, len(data))
    counted = wo.Lifetimes(data.lower, data.upper, counts, data.entry)
    assert wo.log_likelihood(counted, family, **params) == wo.log_likelihood(
        one_row_per_unit(counted), family, **params
    )

    factor = 10**power
    if "mu" in params:
        params["mu"] += np.log(factor)
    else:
        params["scale"] *= factor
    jacobian = data.count[data.lower == data.upper].sum() * np.log(factor)
    in_other_unit = wo.log_likelihood(rescaled(data, factor), family, **params)
    assert in_other_unit + jacobian == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize("family", ["weibull", "gamma"])
@every_scheme
@given(seed=seeds)
def test_shape_one_is_the_exponential(family, scheme, seed):
    data, params = problem("exponential", scheme, seed)
    expected = wo.log_likelihood(data, "exponential", **params)
    assert wo.log_likelihood(data, family, shape=1, **params) == pytest.approx(expected, rel=1e-11)


@every_family
def test_records_that_say_nothing_add_nothing(family):
    plain = records((50, 50), (80, INF))
    padded = records((50, 50), (0, INF, 3), (80, INF), (7e9, INF, 2, 7e9), (9, 9, 0))
    values = {wo.log_likelihood(data, family, **PARAMS[family]) for data in (plain, padded)}
    assert len(values) == 1


@every_family
@pytest.mark.parametrize("width", [1e-4, 1e-6, 1e-9, 1e-13])
def test_a_narrow_interval_is_the_density_times_its_width(family, width):
    upper = 50 + width
    middle = wo.log_likelihood(records((50 + width / 2,) * 2), family, **PARAMS[family])
    value = wo.log_likelihood(records((50, upper)), family, **PARAMS[family])
    assert value == pytest.approx(middle + np.log(upper - 50), rel=1e-8)


@pytest.mark.parametrize("shape", [1e-3, 0.05, 0.5, 1, 2.5, 30, 999, 1001, 2e4])
@pytest.mark.parametrize("upper", [False, True])
def test_log_incomplete_gamma_against_mpmath(shape, upper):
    bulk = shape + np.sqrt(shape) * np.array([-3, -1, 0, 1, 3, 10])
    x = np.r_[1e-200, 1e-5, 0.3, shape / 2, shape + 0.999, shape + 1.001, bulk[bulk > 0], 1e5]
    with mpmath.workdps(60):
        tails = [
            (mpmath.gammainc(shape, 0, v, regularized=True) if v < shape + 1 else None) for v in x
        ]
        expected = []
        for v, below in zip(x, tails, strict=True):
            small = below or mpmath.gammainc(shape, v, mpmath.inf, regularized=True)
            is_wanted = (below is None) == upper
            expected.append(float(mpmath.log(small) if is_wanted else mpmath.log1p(-small)))
    with np.errstate(all="ignore"):
        by_quadrature = special.log_gamma_tails(NUMPY, np.full(x.size, shape), np.log(x))[upper]
        by_default = NUMPY.log_gamma_tail(shape, np.log(x), upper)
    assert by_quadrature == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert by_default == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_log_normal_cdf_against_scipy():
    x = np.r_[-1e8, -300, -25.001, -24.999, np.linspace(-9, 9, 19), 30]
    assert special.log_ndtr(NUMPY, x) == pytest.approx(NUMPY.log_ndtr(x), rel=1e-12, abs=1e-30)


@pytest.mark.parametrize(
    ("family", "params", "message"),
    [
        ("weibul", {}, "Did you mean 'weibull'"),
        ("weibull", {"shape": 1}, "shape, scale. Given: shape"),
        ("weibull", {"shape": -1, "scale": 1}, "shape must be above 0"),
        ("lognormal", {"mu": np.nan, "sigma": 1}, "mu must be a finite number"),
    ],
)
def test_bad_parameters_are_refused(family, params, message):
    with pytest.raises(ValueError, match=message):
        wo.log_likelihood(records((1, 1)), family, **params)


@pytest.mark.parametrize("family", ["weibull", "gompertz", "birnbaum_saunders"])
def test_late_entries_give_no_false_peak_far_from_the_data(family):
    data = wo.simulate(family, SCHEMES["truncated"], seed=0, **PARAMS[family])
    shapes, scales = np.meshgrid(np.linspace(-40, 8, 150), np.linspace(-60, 5, 150))
    values = Likelihood.of(data, specify(family))(
        {"shape": shapes.ravel(), "scale": scales.ravel()}
    )
    assert values.max() < wo.mle(data, family).loglik + 1  # a limit can be a little higher
