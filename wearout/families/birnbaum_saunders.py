"""Birnbaum and Saunders' (1969) fatigue life: F(t) = Φ((√(t/scale) − √(scale/t))/shape).

`scale` is the median, and a larger `shape` means more scatter. They are `c` and `scale` in SciPy's
`fatiguelife`.
"""

from __future__ import annotations

import math

import numpy as np

from wearout._checks import Floats
from wearout.families.base import WEIBULL_LOG_SD, Family, Order
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Parameter, Theta
from wearout.families.special import HALF_LOG_2PI, log_mills

_FARTHEST = 600.0  # in y; beyond it the square of the normal score would overflow


class BirnbaumSaunders(Family):
    name = "birnbaum_saunders"
    title = "Birnbaum–Saunders"
    smooth_quantile_is_exact = True
    parameters = (Parameter("shape", typical=0.65), Parameter("scale"))

    def _score(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        half = xp.minimum(xp.maximum(y, -_FARTHEST), _FARTHEST) / 2
        return (xp.expm1(half) - xp.expm1(-half)) * xp.exp(-theta["shape"])

    def _log_slope(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        """Of the score: cosh(y/2)/shape."""
        return xp.softplus(y) - y / 2 - math.log(2) - theta["shape"]

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self._log_slope(xp, y, theta) - 0.5 * self._score(xp, y, theta) ** 2 - HALF_LOG_2PI

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return xp.log_ndtr(-self._score(xp, y, theta))

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return xp.log_ndtr(self._score(xp, y, theta))

    def log_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        if xp is not NUMPY:
            return super().log_hazard(xp, y, theta)
        return self._log_slope(xp, y, theta) - log_mills(self._score(xp, y, theta))

    def spread(self, xp: Ops, theta: Theta) -> Tensor:
        return 2 * _asinh(xp, xp.exp(theta["shape"]) / 2)

    def smooth_quantile(self, xp: Ops, order: Order, theta: Theta) -> Tensor:
        sign = xp.where(order.probit < 0, -1.0, 1.0)
        return 2 * sign * _asinh(xp, sign * order.probit * xp.exp(theta["shape"]) / 2)

    def equivalent_shape(self, weibull_shape: Floats) -> Floats:
        return 2 * np.sinh(WEIBULL_LOG_SD / weibull_shape / 2)

    def log_mean(self, theta: Theta) -> Floats:
        return NUMPY.softplus(2 * theta["shape"] - math.log(2))


def _asinh(xp: Ops, positive: Tensor) -> Tensor:
    return xp.log1p(positive + xp.expm1(xp.log1p(positive**2) / 2))
