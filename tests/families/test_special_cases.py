"""Laws that reduce to one another, and the places where their formulas change form."""

import mpmath
import numpy as np
import pytest
from support import EVERY_KIND

import wearout as wo
from wearout.predict import quantities
from wearout.specification.building import specify

MU, SIGMA = 4.4, 0.6


def general(q):
    return "generalized_gamma", {"mu": MU, "sigma": SIGMA, "q": q}


def answers(family, params):
    spec = specify(family)
    law = spec.law, {name: np.array([x]) for name, x in spec.linked(params).items()}
    ages = np.array([1e-3, 50, 400, 1e7])
    with np.errstate(all="ignore"):
        return np.r_[
            wo.log_likelihood(EVERY_KIND, family, **params),
            quantities.quantile(*law, np.array([1e-6, 0.1, 0.9]))[0],
            quantities.mean_life(*law),
            quantities.hazard(*law, ages[1:])[0],
            quantities.residual_life(*law, ages)[0],
        ]


@pytest.mark.parametrize(
    ("special", "expected", "tolerance"),
    [
        (general(1), ("weibull", {"shape": 1 / SIGMA, "scale": np.exp(MU)}), 1e-6),
        (general(SIGMA), ("gamma", {"shape": SIGMA**-2, "scale": np.exp(MU) * SIGMA**2}), 1e-6),
        *((general(q), ("lognormal", {"mu": MU, "sigma": SIGMA}), 1e-4) for q in (0, -1e-9, 1e-9)),
        (("gompertz", {"shape": 1e15, "scale": 1e17}), ("exponential", {"scale": 100}), 1e-6),
    ],
    ids=str,
)
def test_a_special_case_is_the_simpler_law(special, expected, tolerance):
    assert answers(*special) == pytest.approx(answers(*expected), rel=tolerance, abs=0)


@pytest.mark.parametrize("q", [-0.02, -2e-3, 2e-3, 5e-3, 0.02])
def test_the_generalised_gamma_near_the_lognormal(q):
    """Between the series in q and the gamma functions, against 40 digits."""
    found = answers(*general(q))
    with mpmath.workdps(40):
        k, power = mpmath.mpf(q) ** -2, mpmath.mpf(SIGMA) / q
        mean = mpmath.exp(MU) * mpmath.gamma(k + power) / mpmath.gamma(k) / k**power

        def density(w):
            log_x = mpmath.log(k) + q * w
            return abs(q) * mpmath.exp(k * log_x - mpmath.exp(log_x) - mpmath.loggamma(k))

        ends = (np.log(found[1:4]) - MU) / SIGMA
        shares = [float(mpmath.quad(density, [-12, w - 2, w])) for w in ends]
    assert shares == pytest.approx([1e-6, 0.1, 0.9], rel=1e-6)
    assert found[4] == pytest.approx(float(mean), rel=1e-7)
