"""Gamma: f(t) ∝ t^(shape−1) exp(−t/scale).

They are `a` and `scale` in SciPy, and the same names in R's `dgamma`. PyMC's `alpha` is the
shape and its `beta` is 1/scale.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from wearout._checks import Floats
from wearout.families.base import WEIBULL_LOG_SD, Family, Order
from wearout.families.elementary import Tensor
from wearout.families.inversion import invert
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Parameter, Theta
from wearout.families.special import gamma_tail_ratio, log_gamma_kernel


class Gamma(Family):
    name = "gamma"
    title = "gamma"
    has_power_limit = True
    # A large gamma shape acts like the square of a Weibull shape, hence the wider prior.
    parameters = (Parameter("shape", typical=3.0, vagueness=2.0), Parameter("scale"))

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return log_gamma_kernel(xp, xp.exp(theta["shape"]), y)

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return xp.log_gamma_tail(xp.exp(theta["shape"]), y, upper=True)

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return xp.log_gamma_tail(xp.exp(theta["shape"]), y, upper=False)

    def log_tails(self, xp: Ops, y: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        return xp.log_gamma_tails(xp.exp(theta["shape"]), y)

    def spread(self, xp: Ops, theta: Theta) -> Tensor:
        return xp.exp(0.5 * xp.softplus(theta["shape"]) - theta["shape"])

    def smooth_quantile(self, xp: Ops, order: Order, theta: Theta) -> Tensor:
        """A soft maximum of the power series' first term and of Wilson and Hilferty (1931)."""
        shape = xp.exp(theta["shape"])
        series = (order.log_p + xp.gammaln(shape + 1)) / shape
        root = 1 - 1 / (9 * shape) + order.probit / (3 * xp.sqrt(shape))
        cube = theta["shape"] + 3 * xp.log(xp.maximum(root, 1e-100))
        cube = xp.where(root > 1e-100, cube, series - 50)
        return series + xp.softplus(16 * (cube - series)) / 16

    def quantile(self, order: Order, theta: Theta) -> Floats:
        shape = np.exp(theta["shape"])
        x = np.where(
            order.probit < 0,
            special.gammaincinv(shape, np.exp(order.log_p)),
            special.gammainccinv(shape, np.exp(order.log_complement)),
        )
        y = np.where(x < 1e-20, (order.log_p + special.gammaln(shape + 1)) / shape, np.log(x))
        beyond_scipy = (order.log_complement < -600) & np.isfinite(order.log_complement)
        if np.any(beyond_scipy):
            far = super().quantile(order, theta)
            return np.where(beyond_scipy, far, y)
        return y

    def equivalent_shape(self, weibull_shape: Floats) -> Floats:
        variance = (WEIBULL_LOG_SD / weibull_shape) ** 2
        with np.errstate(all="ignore"):
            return np.exp(invert(lambda x: -special.polygamma(1, np.exp(x)), -variance))

    def log_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        if xp is not NUMPY:
            return super().log_hazard(xp, y, theta)
        above, ratio = gamma_tail_ratio(NUMPY, *np.broadcast_arrays(np.exp(theta["shape"]), y))
        return np.where(above, -np.log(ratio), super().log_hazard(xp, y, theta))

    def log_mean(self, theta: Theta) -> Floats:
        return theta["shape"]

    def log_mean_residual(self, y: Floats, theta: Theta) -> Floats:
        shape, x = np.exp(theta["shape"]), np.exp(y)
        log_hazard = self.log_hazard(NUMPY, y, theta)
        near = np.log(shape - x + np.exp(log_hazard))
        # Far in the tail that sum cancels, and 1/hazard is exact to about 1e-7.
        return np.where(x - shape > 3e3 * np.sqrt(shape + 1), y - log_hazard, near)
