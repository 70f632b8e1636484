"""The prior predictive: the law of a new unit's life, with the parameters integrated out."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from wearout._checks import Floats, InputError
from wearout.families.inversion import invert
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.importance.proposals import log_sum_exp
from wearout.priors.factors import ConjugateFactor, Factor
from wearout.specification.spec import Specification

Part = tuple[float, tuple[Factor, ...]]
"""A weight and a product of factors; a prior is a mixture of one or more."""


@functools.cache
def _normal_nodes(count: int) -> tuple[Floats, Floats]:
    """Probabilities and log weights of the trapezoid rule on a normal scale."""
    z = np.linspace(-7.5, 7.5, count)
    return special.ndtr(z), -(z**2) / 2 - log_sum_exp(-(z**2) / 2)


class _Product:
    """One part, as weighted nodes. A conjugate scale is integrated exactly, to a Burr law."""

    def __init__(self, spec: Specification, part: Part, location_nodes: int) -> None:
        weight, factors = part
        self.family, self.log_weights = spec.law, np.array([math.log(weight)])
        self.conjugate = factors[-1] if isinstance(factors[-1], ConjugateFactor) else None
        self.theta: Theta = {name: np.array([x]) for name, x in spec.linked_known.items()}
        shape_nodes = 76 if spec.basic else 27
        if spec.basic and len(spec.parameters) > 2:
            shape_nodes, location_nodes = 19, min(location_nodes, 121)
        for factor in factors[:-1] if self.conjugate else factors:
            count = location_nodes if factor.name == spec.location else shape_nodes
            p, log_weights = factor.nodes() or _normal_nodes(count)
            earlier = {name: x[:, None] for name, x in self.theta.items()}
            shape = (self.log_weights.size, p.size)
            grid = {**earlier, factor.name: factor.quantile(p, earlier)}
            self.theta = {name: np.broadcast_to(x, shape).ravel() for name, x in grid.items()}
            self.log_weights = (self.log_weights[:, None] + log_weights).ravel()
        if self.conjugate:
            self.shape = np.exp(self.theta.get("shape", np.zeros(1)))
            self.size, self.log_rate = self.conjugate.gamma(NUMPY, self.shape)
        else:
            self.theta = spec.completed(NUMPY, self.theta)

    def log_cdf(self, log_t: Floats) -> Floats:
        if self.conjugate:
            return NUMPY.log1mexp(-self.size * NUMPY.softplus(self.shape * log_t - self.log_rate))
        return self.family.log_cdf(NUMPY, log_t - self.family.shift(NUMPY, self.theta), self.theta)

    def log_density(self, log_t: Floats) -> Floats:
        if self.conjugate:
            z = self.shape * log_t - self.log_rate
            return np.log(self.size * self.shape) + z - (self.size + 1) * NUMPY.softplus(z)
        return self.family.log_density(
            NUMPY, log_t - self.family.shift(NUMPY, self.theta), self.theta
        )

    def log_mean(self, _: Floats) -> Floats:
        if not self.conjugate:
            return self.family.shift(NUMPY, self.theta) + self.family.log_mean(self.theta)
        power = 1 / self.shape
        gammas = special.gammaln(self.size - power) - special.gammaln(self.size)
        value = power * self.log_rate + gammas + special.gammaln(1 + power)
        return np.where(self.size >= power, value, np.inf)


class Predictive:
    """Fewer `location_nodes` will do when the prior is not much wider than the lives' scatter."""

    def __init__(
        self, spec: Specification, parts: Sequence[Part], location_nodes: int = 1001
    ) -> None:
        if len(spec.parameters) > 3 or spec.predictors:
            raise InputError(
                "The predictive law is computed for up to three parameters, with no formula. "
                "Use pm.sample_prior_predictive on the factory's model."
            )
        with np.errstate(all="ignore"):
            self.parts = [_Product(spec, part, location_nodes) for part in parts]

    def _log_average(self, method: str, log_t: Floats) -> Floats:
        def at(value: float) -> float:
            terms = [getattr(part, method)(value) + part.log_weights for part in self.parts]
            every = np.concatenate(terms)
            # A node can round onto the end of a range, where a statement's formula is 0/0.
            return float(log_sum_exp(every[~np.isnan(every)]))

        with np.errstate(all="ignore"):
            return np.reshape([at(value) for value in np.ravel(log_t)], np.shape(log_t))

    def log_density(self, log_t: Floats) -> Floats:
        """Of the log of the life."""
        return self._log_average("log_density", log_t)

    def cdf(self, t: Floats) -> Floats:
        log_cdf = self._log_average("log_cdf", np.log(np.where(t > 0, t, 1)))
        return np.where(t > 0, np.minimum(np.exp(log_cdf), 1), 0)

    def quantile(self, p: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(invert(lambda log_t: self._log_average("log_cdf", log_t), np.log(p)))

    def mean(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(self._log_average("log_mean", np.zeros(()))))

    def mode(self, near: float) -> float:
        """The peak of the density of the life, within a factor of 400 of `near`; 0 if none."""
        from scipy import optimize

        def slope(log_t: float) -> float:
            behind, ahead = self.log_density(log_t + np.array([-1e-4, 1e-4]))
            return (ahead - behind) / 2e-4 - 1

        log_t = math.log(near) + np.linspace(-6, 6, 25)
        best = int(np.argmax(self.log_density(log_t) - log_t))
        low, high = log_t[best] - 0.5, log_t[best] + 0.5
        if not slope(low) > 0 > slope(high):
            return 0.0 if best == 0 else math.exp(log_t[best])
        return math.exp(optimize.brentq(slope, low, high, xtol=1e-10))
