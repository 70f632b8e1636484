"""Gompertz: S(t) = exp(−shape × (exp(t/scale) − 1)).

The hazard starts at shape/scale, and grows by a factor of e in each `scale` of age. So a small
`shape` means steep wear-out, and a large one is the exponential. They are `c` and `scale` in SciPy;
flexsurv's `shape` is 1/scale, and its `rate` is shape/scale.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from wearout._checks import Floats
from wearout.families.base import Family, Order
from wearout.families.elementary import Tensor
from wearout.families.inversion import invert
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Parameter, Theta
from wearout.families.special import log_cdf_from_hazard, tame_exp

_FARTHEST = 50.0  # in y; beyond it the cumulative hazard would overflow
_QUARTILES = Order.of(0.25), Order.of(0.75)
_WEIBULL_QUARTILE_RANGE = np.log(np.log(0.25) / np.log(0.75))  # in log life, at shape 1
_NEARLY_EXPONENTIAL = 1.05  # as a Weibull shape; no Gompertz law scatters more than the exponential


class Gompertz(Family):
    name = "gompertz"
    title = "Gompertz"
    smooth_quantile_is_exact = True
    # A steep Weibull shape β is like a shape of e^−β here, hence the wide prior.
    parameters = (Parameter("shape", typical=0.02, vagueness=5.0), Parameter("scale"))

    def _log_growth(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        """Of shape × exp(t/scale), which is the shape of the life that remains."""
        return theta["shape"] + xp.exp(xp.minimum(y, _FARTHEST))

    def _log_cumulative_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self._log_growth(xp, y, theta) + log_cdf_from_hazard(xp, y)

    def log_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self._log_growth(xp, y, theta) + y

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self.log_hazard(xp, y, theta) + self.log_survival(xp, y, theta)

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return -tame_exp(xp, self._log_cumulative_hazard(xp, y, theta))

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return log_cdf_from_hazard(xp, self._log_cumulative_hazard(xp, y, theta))

    def spread(self, xp: Ops, theta: Theta) -> Tensor:
        """The inverse of the Weibull shape that has the same quartiles."""
        low, high = (self.smooth_quantile(xp, order, theta) for order in _QUARTILES)
        return (high - low) / _WEIBULL_QUARTILE_RANGE

    def smooth_quantile(self, xp: Ops, order: Order, theta: Theta) -> Tensor:
        x = xp.log(-order.log_complement) - theta["shape"]
        return xp.where(x < -37, x, xp.log(xp.softplus(xp.maximum(x, -37.0))))

    def equivalent_shape(self, weibull_shape: Floats) -> Floats:
        spread = 1 / np.maximum(weibull_shape, _NEARLY_EXPONENTIAL)
        return np.exp(invert(lambda x: self.spread(NUMPY, {"shape": x}), spread))

    def log_mean_residual(self, y: Floats, theta: Theta) -> Floats:
        """log(e^c E₁(c)) of the remaining life's shape c, by its series at either end."""
        log_c = self._log_growth(NUMPY, y, theta)
        c, r = np.exp(log_c), np.exp(-log_c)
        large = np.log1p(-r * (1 - 2 * r * (1 - 3 * r * (1 - 4 * r)))) - log_c
        usual = np.where(c < 500, c + np.log(special.exp1(c)), large)
        return np.where(log_c < -40, np.log(-log_c - np.euler_gamma), usual)
