"""Log-logistic: S(t) = 1 / (1 + (t/scale)^shape).

`scale` is the median. They are `c` and `scale` in SciPy's `fisk`, and the same names in
flexsurv's `dllogis`. The mean is infinite when shape ≤ 1.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from wearout._checks import Floats
from wearout.families.base import WEIBULL_LOG_SD, Family, Order
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Parameter, Theta


class LogLogistic(Family):
    name = "loglogistic"
    title = "log-logistic"
    smooth_quantile_is_exact = log_location_scale = has_power_tail = True
    has_power_limit = True
    parameters = (Parameter("shape", typical=2.5), Parameter("scale"))

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        z = y * xp.exp(theta["shape"])
        return theta["shape"] + z - 2 * xp.softplus(z)

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return -xp.softplus(y * xp.exp(theta["shape"]))

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return -xp.softplus(-y * xp.exp(theta["shape"]))

    def spread(self, xp: Ops, theta: Theta) -> Tensor:
        return 1.5 * xp.exp(-theta["shape"])

    def smooth_quantile(self, xp: Ops, order: Order, theta: Theta) -> Tensor:
        return (order.log_p - order.log_complement) * xp.exp(-theta["shape"])

    def equivalent_shape(self, weibull_shape: Floats) -> Floats:
        return math.pi / math.sqrt(3) / (WEIBULL_LOG_SD / weibull_shape)

    def log_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return theta["shape"] + self.log_cdf(xp, y, theta)

    def log_mean(self, theta: Theta) -> Floats:
        power = np.exp(-theta["shape"])
        return np.where(power < 1, -np.log(np.sinc(power)), np.inf)

    def log_mean_residual(self, y: Floats, theta: Theta) -> Floats:
        power = np.exp(-theta["shape"])
        z = y / power
        log_survival = self.log_survival(NUMPY, y, theta)
        # The share of the mean that lies beyond y, from whichever side keeps its digits.
        share = np.where(
            z > 0,
            special.betainc(1 - power, power, special.expit(-z)),
            special.betaincc(power, 1 - power, special.expit(z)),
        )
        share = np.where(z < -40, -np.expm1(y - self.log_mean(theta)), share)
        near = self.log_mean(theta) + np.log(share) - log_survival
        pareto = y - np.log(np.expm1(theta["shape"]))
        return np.where(power < 1, np.where(z > 40, pareto, near), np.inf)
