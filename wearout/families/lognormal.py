"""Lognormal: log T is normal with mean `mu` and standard deviation `sigma`.

They are `meanlog` and `sdlog` in R. SciPy's `lognorm` has ``s=sigma, scale=exp(mu)``.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from wearout._checks import Floats
from wearout.families.base import WEIBULL_LOG_SD, Family, Order
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Parameter, Theta
from wearout.families.special import HALF_LOG_2PI, log_mills


class Lognormal(Family):
    name = "lognormal"
    title = "lognormal"
    smooth_quantile_is_exact = log_location_scale = True
    has_power_limit = True
    parameters = (Parameter("mu", Link.IDENTITY), Parameter("sigma", typical=0.65))
    location = "mu"

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return -0.5 * (y * xp.exp(-theta["sigma"])) ** 2 - theta["sigma"] - HALF_LOG_2PI

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return xp.log_ndtr(-y * xp.exp(-theta["sigma"]))

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return xp.log_ndtr(y * xp.exp(-theta["sigma"]))

    def spread(self, xp: Ops, theta: Theta) -> Tensor:
        return xp.exp(theta["sigma"])

    def smooth_quantile(self, xp: Ops, order: Order, theta: Theta) -> Tensor:
        return order.probit * xp.exp(theta["sigma"])

    def equivalent_shape(self, weibull_shape: Floats) -> Floats:
        return WEIBULL_LOG_SD / weibull_shape

    def log_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        if xp is not NUMPY:
            return super().log_hazard(xp, y, theta)
        return -log_mills(y * np.exp(-theta["sigma"])) - theta["sigma"]

    def log_mean(self, theta: Theta) -> Floats:
        return 0.5 * np.exp(2 * theta["sigma"])

    def log_mean_residual(self, y: Floats, theta: Theta) -> Floats:
        sigma = np.exp(theta["sigma"])
        z = y / sigma
        early = self.log_mean(theta) + special.log_ndtr(sigma - z) - special.log_ndtr(-z) - y
        growth = np.where(z < 0, early, log_mills(z - sigma) - log_mills(z))
        # Far in the tail the difference cancels, and 1/hazard is exact to 1/z².
        late = y - self.log_hazard(NUMPY, y, theta) - np.log1p(-sigma / z)
        return np.where(z > 1e4 + sigma, late, y + growth + np.log(-np.expm1(-growth)))
