"""The generalised gamma, in Prentice's (1974) form: log T = mu + sigma × W.

With k = 1/q², k × exp(qW) has the gamma law of shape k. So q = 1 is the Weibull of shape 1/sigma,
q = 0 the lognormal, q = sigma the gamma, and q = −1 the Fréchet. They are `mu`, `sigma` and `Q` in
flexsurv's `dgengamma`. The mean is infinite when sigma × q ≤ −1.
"""

from __future__ import annotations

import numpy as np

from wearout._checks import Floats
from wearout.families.base import WEIBULL_LOG_SD, Family, Order
from wearout.families.elementary import Tensor
from wearout.families.gamma import Gamma
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Parameter, Theta
from wearout.families.special import log_gamma_kernel

_LEAST_Q = 1e-6  # nearer to 0, rounding would cost more than this distance from the lognormal does
_SMALL_Q = 1e-4  # below which differences of gamma functions give way to series in q


def _gamma_of(xp: Ops, theta: Theta, least: float = _LEAST_Q) -> tuple[Tensor, Tensor]:
    """q, kept away from 0, and log k."""
    q = xp.where(theta["q"] < 0, xp.minimum(theta["q"], -least), xp.maximum(theta["q"], least))
    return q, -xp.log(q**2)


def _of_gamma(xp: Ops, order: Order, q: Tensor) -> Order:
    """With a negative q, a long life is a small value of the gamma variable."""
    return Order(
        xp.where(q < 0, order.log_complement, order.log_p),
        xp.where(q < 0, order.log_p, order.log_complement),
        xp.where(q < 0, -order.probit, order.probit),
    )


class GeneralizedGamma(Family):
    name = "generalized_gamma"
    title = "generalised gamma"
    has_power_tail = True
    location = "mu"
    parameters = (
        Parameter("mu", Link.IDENTITY),
        Parameter("sigma", typical=0.6),
        Parameter("q", Link.IDENTITY, typical=0.5, vagueness=1.0),
    )

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        q, log_k = _gamma_of(xp, theta)
        log_x = log_k + q * y * xp.exp(-theta["sigma"])
        return log_gamma_kernel(xp, xp.exp(log_k), log_x) - log_k / 2 - theta["sigma"]

    def log_tails(self, xp: Ops, y: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        q, log_k = _gamma_of(xp, theta)
        below, above = xp.log_gamma_tails(xp.exp(log_k), log_k + q * y * xp.exp(-theta["sigma"]))
        return xp.where(q < 0, above, below), xp.where(q < 0, below, above)

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self.log_tails(xp, y, theta)[1]

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self.log_tails(xp, y, theta)[0]

    def log_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        plain = super().log_hazard(xp, y, theta)
        if xp is not NUMPY:
            return plain
        q, log_k = _gamma_of(xp, theta)
        log_x = log_k + q * y * np.exp(-theta["sigma"])
        of_gamma = Gamma().log_hazard(xp, log_x, {"shape": log_k}) - log_k / 2 - theta["sigma"]
        return np.where(q < 0, plain, of_gamma)

    def spread(self, xp: Ops, theta: Theta) -> Tensor:
        return xp.exp(theta["sigma"]) * xp.sqrt(1 + theta["q"] ** 2)

    def smooth_quantile(self, xp: Ops, order: Order, theta: Theta) -> Tensor:
        q, log_k = _gamma_of(xp, theta, _SMALL_Q)
        log_x = Gamma().smooth_quantile(xp, _of_gamma(xp, order, q), {"shape": log_k})
        return xp.exp(theta["sigma"]) * (log_x - log_k) / q

    def quantile(self, order: Order, theta: Theta) -> Floats:
        (q, log_k), z = _gamma_of(NUMPY, theta), order.probit
        log_x = Gamma().quantile(_of_gamma(NUMPY, order, q), {"shape": log_k})
        cornish_fisher = z - q * (z**2 + 2) / 6 + q**2 * (z**3 + 5 * z) / 36
        nearly_normal = np.abs(q) * (1 + np.abs(z)) < 0.01
        return np.exp(theta["sigma"]) * np.where(nearly_normal, cornish_fisher, (log_x - log_k) / q)

    def equivalent_shape(self, weibull_shape: Floats) -> Floats:
        return WEIBULL_LOG_SD / weibull_shape

    def log_mean(self, theta: Theta) -> Floats:
        (q, log_k), sigma = _gamma_of(NUMPY, theta), np.exp(theta["sigma"])
        k, power = np.exp(log_k), sigma / q
        exact = NUMPY.gammaln(k + power) - NUMPY.gammaln(k) - power * log_k
        series = sigma**2 / 2 - q * sigma * (3 + sigma**2) / 6
        return np.where(k + power <= 0, np.inf, np.where(np.abs(q) < _SMALL_Q, series, exact))
