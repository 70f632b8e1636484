"""The prior predictive: the law of a new unit's life, with the parameters integrated out."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearout._checks import Floats
from wearout.families.base import Family
from wearout.families.inversion import invert
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta, draws_in
from wearout.families.special import log_gamma_kernel
from wearout.importance.proposals import log_sum_exp
from wearout.priors.factors import ConjugateFactor, Factor
from wearout.specification.spec import Specification

_DRAWS, _LOG_STEP = 8192, 0.125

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


class _OfScale(_Product):
    """The law of a conjugate scale itself, in place of that of the life."""

    def log_cdf(self, log_t: Floats) -> Floats:
        return NUMPY.log_gamma_tail(self.size, self.log_rate - self.shape * log_t, upper=True)

    def log_density(self, log_t: Floats) -> Floats:
        log_x = self.log_rate - self.shape * log_t
        return log_gamma_kernel(NUMPY, self.size, log_x) + np.log(self.shape)

    def log_mean(self, _: Floats) -> Floats:
        return super().log_mean(_) - special.gammaln(1 + 1 / self.shape)


class _Drawn(_Product):
    """One part, as equally likely values of the law's parameters."""

    def __init__(self, law: Family, theta: Theta, weight: float) -> None:
        self.family, self.theta, self.conjugate = law, theta, None
        self.log_weights = np.full(draws_in(theta), math.log(weight / draws_in(theta)))


@functools.cache
def _even_points(dimension: int, count: int) -> Floats:
    from scipy.stats import qmc

    return qmc.Sobol(dimension, scramble=False).random(count).T + 0.5 / count


def even_draws(spec: Specification, factors: Sequence[Factor], count: int) -> Theta:
    """Quasi-random draws, for integrals. They leave out the groups' effects."""
    own = [factor for factor in factors if factor.name in spec.names]
    theta = {name: np.full(count, x) for name, x in spec.linked_known.items()}
    with np.errstate(all="ignore"):
        for factor, p in zip(own, _even_points(len(own), count), strict=True):
            theta[factor.name] = factor.quantile(p, theta)
        return spec.completed(NUMPY, theta)


@dataclass(frozen=True, eq=False)
class Predictive:
    parts: Sequence[_Product]

    @classmethod
    def of(
        cls,
        spec: Specification,
        parts: Sequence[Part],
        location_nodes: int = 1001,
        of_scale: bool = False,
    ) -> Predictive:
        """Fewer `location_nodes` will do when the prior is hardly wider than the lives' scatter."""
        if len(spec.parameters) > 3:
            draws = [(even_draws(spec, factors, _DRAWS), weight) for weight, factors in parts]
            return cls([_Drawn(spec.law, *pair) for pair in draws])
        kind = _OfScale if of_scale else _Product
        with np.errstate(all="ignore"):
            return cls([kind(spec, part, location_nodes) for part in parts])

    @classmethod
    def of_draws(cls, law: Family, theta: Theta) -> Predictive:
        return cls([_Drawn(law, theta, 1.0)])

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
        if not self.parts[0].family.basic:  # whose own mean is an integral for every node
            ages = self.quantile(np.array(0.5)) * np.exp(np.arange(-10, 10, _LOG_STEP))
            return float(ages @ (1 - self.cdf(ages)) * _LOG_STEP)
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
