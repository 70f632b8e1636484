"""A virtual sample whose failures have no recorded cause.

At one age, the causes' cumulative hazards add up to a total that is Gamma(size, rate), as for one
law. Their shares of it are Dirichlet, and independent of the total, so an opinion can be sure of
the whole life and say next to nothing of its causes. In units of 1/rate the hazards y have the
density Π Gamma(yₖ; αₖ) × (Σ y)^n, up to a constant, with n = size − Σ α. Each cause's factor
follows by integrating over the later causes. Those integrals cancel in the product, which is exact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from wearout._checks import Floats
from wearout.families.base import Family, Order
from wearout.families.elementary import Tensor
from wearout.families.inversion import invert
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Theta
from wearout.families.special import log_gamma_kernel
from wearout.importance.proposals import log_sum_exp
from wearout.priors.factors import Factor
from wearout.priors.laws import log_gamma_quantile
from wearout.specification.place import Place

_MEDIAN, _STEP = Order.of(0.5), 1e-4
_NORMAL = np.linspace(-4.5, 4.5, 61)
_ORDERS = Order.of_log_survival(special.log_ndtr(-_NORMAL))
_WEIGHTS = special.softmax(-(_NORMAL**2) / 2)


def life_parameter(member: Family) -> str:
    """A cause whose scale is fixed, as that of shocks is, lasts by its one other parameter."""
    return member.location or member.names[0]


@dataclass(frozen=True)
class Moment:
    """E[(Σ y)^power] under the gammas alone, given part of the sum. The `rest` is on nodes."""

    power: float
    rest: Floats
    log_weights: Floats

    def log(self, xp: Ops, log_part: Tensor) -> Tensor:
        part = xp.exp(xp.maximum(xp.minimum(log_part, 600.0), -600.0))
        terms = self.log_weights + self.power * xp.log(xp.column(part) + self.rest)
        return xp.log_weighted_sum(terms, 1 + 0 * self.rest)


@dataclass(frozen=True)
class MaskedSample:
    """The hazards are those at the age e^`log_age`.

    Or they are `relative_to` another cause: then 1 − exp(−hazard) is the chance of striking before
    that one does, which is what a share of the failures speaks of.
    """

    place: Place
    members: tuple[Family, ...]
    shares: tuple[float, ...]  # the Dirichlet's α
    size: float
    log_rate: float
    log_age: float
    relative_to: Family | None
    spoken: tuple[tuple[int, str], ...]  # the causes whose shares were stated, with their names
    title: str  # of what the total stands for

    def factors(self) -> list[Factor]:
        factors: list[Factor] = []
        for k, (member, own) in enumerate(zip(self.members, self.shares, strict=True)):
            name = self.place.spec.carrier(life_parameter(member))
            hazard = self.size * own / sum(self.shares) / math.exp(self.log_rate)
            bulk = Order.of(-math.expm1(-min(hazard, 30))), min(own, self.size) ** -0.5
            factors.append(CauseFactor(name, self, k, self.moment(k), self.moment(k + 1), *bulk))
        return factors

    def age(self, xp: Ops, theta: Theta, order: Order = _MEDIAN) -> Tensor:
        """Its log; or that of this quantile of the other cause's life."""
        if (other := self.relative_to) is None:
            return self.log_age
        own = self.place.values(xp, other.names, theta)
        return other.shift(xp, own) + other.smooth_quantile(xp, order, own)

    def log_hazard(self, xp: Ops, k: int, theta: Theta) -> Tensor:
        """log yₖ."""
        member = self.members[k]
        if self.relative_to is not None:
            theta = {name: xp.column(value) for name, value in theta.items()}
        own = self.place.values(xp, member.names, theta)
        tails = member.log_tails(xp, self.age(xp, theta, _ORDERS) - member.shift(xp, own), own)
        log_cdf, log_survival = (
            tails if self.relative_to is None else (xp.log_weighted_sum(x, _WEIGHTS) for x in tails)
        )
        # The hazard from whichever tail has not rounded to 1.
        early = xp.log(-xp.log1p(-xp.exp(xp.minimum(xp.maximum(log_cdf, -30.0), -0.5))))
        late = xp.log(-xp.minimum(log_survival, -0.5))
        return self.log_rate + xp.where(
            log_cdf < -30, log_cdf, xp.where(log_cdf < -0.7, early, late)
        )

    def nodes(self, step: float) -> tuple[Floats, Floats]:
        """Values of log y, and the logs of their steps: even in log y, and further up in √y."""
        total = sum(self.shares)
        step /= max(1.0, math.sqrt(total / 10))
        u = np.arange(-max(12, 5 / self.size), math.sqrt(max(self.size, total)) + 5, step)
        root = NUMPY.softplus(u)
        return 2 * np.log(root), np.log(2 * step * special.expit(u) / root)

    def moment(self, count: int) -> Moment:
        """Given the sum over the first `count` causes."""
        total, later = sum(self.shares), sum(self.shares[count:])
        power = float(self.size - total)
        if count == 0:
            constant = special.gammaln(self.size) - special.gammaln(total)
            return Moment(0.0, np.ones(1), np.array([constant]))
        if count == len(self.shares):
            return Moment(power, np.zeros(1), np.zeros(1))
        logs, log_steps = self.nodes(0.5)
        weights = log_gamma_kernel(NUMPY, later, logs) + log_steps
        return Moment(power, np.exp(logs), weights - log_sum_exp(weights))

    def claims(self, theta: Theta, rng: np.random.Generator) -> dict[str, tuple[Floats, Floats]]:
        """What was spoken of, as `theta` has it and as drawn from here. The total comes first."""
        logs = np.array([self.log_hazard(NUMPY, k, theta) for k in range(len(self.members))])
        total, many = log_sum_exp(logs), (8, logs.shape[1])
        found = {self.title: (total, log_gamma_quantile(self.size, rng.random(many)))}
        for k, cause in self.spoken:
            drawn = rng.beta(self.shares[k], sum(self.shares) - self.shares[k], many)
            found[f"the share of {cause}"] = np.exp(logs[k] - total), drawn
        return found


@dataclass(frozen=True)
class CauseFactor(Factor):
    """The life of the cause number `k`, given the earlier ones.

    It lies around the quantile of this `order`, within some `spreads` of the cause's law.
    """

    name: str
    sample: MaskedSample
    k: int
    before: Moment
    after: Moment
    order: Order
    spreads: float

    @property
    def member(self) -> Family:
        return self.sample.members[self.k]

    @property
    def _has_closed_form(self) -> bool:
        return bool(self.member.location) and self.sample.relative_to is None

    def _earlier(self, xp: Ops, theta: Theta) -> list[Tensor]:
        return [self.sample.log_hazard(xp, k, theta) for k in range(self.k)]

    def _shapes(self, xp: Ops, theta: Theta) -> dict[str, Tensor]:
        names = [name for name in self.member.names if name != life_parameter(self.member)]
        return self.sample.place.values(xp, names, theta)

    def _offset(self, xp: Ops, theta: Theta) -> Tensor:
        return self.sample.place.offset(xp, life_parameter(self.member), theta)

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        sample, k, earlier = self.sample, self.k, self._earlier(xp, theta)
        z = sample.log_hazard(xp, k, {**theta, self.name: x})
        before = self.before.log(xp, xp.log_sum(earlier) if earlier else 0.0)
        after = self.after.log(xp, xp.log_sum([*earlier, z]))
        density = log_gamma_kernel(xp, sample.shares[k], z) + after - before
        if self._has_closed_form:
            y = sample.age(xp, theta) - x - self._offset(xp, theta)
            log_slope = self.member.log_hazard(xp, y, self._shapes(xp, theta))
            return density + log_slope - z + sample.log_rate
        high, low = (sample.log_hazard(xp, k, {**theta, self.name: x + h}) for h in (-_STEP, _STEP))
        return density + xp.log((high - low) / (2 * _STEP))

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        logs = self.sample.nodes(0.06)[0]
        return logs, self.after.log(NUMPY, logs)

    def _hazard_quantile(self, p: Floats, theta: Theta) -> Floats:
        """Of log y, from its density on a grid."""
        sample = self.sample
        if len(sample.members) == 1:
            return log_gamma_quantile(sample.size, p)
        before = NUMPY.log_sum(self._earlier(NUMPY, theta)) if self.k else -np.inf
        logs, log_steps = sample.nodes(0.15)
        masses = log_gamma_kernel(NUMPY, sample.shares[self.k], logs) + log_steps
        masses = masses + np.interp(
            np.log(NUMPY.column(np.exp(before)) + np.exp(logs)), *self._moments
        )
        masses = np.exp(masses - masses.max(axis=-1, keepdims=True))
        reached = np.cumsum(masses, axis=-1)
        wanted = NUMPY.column(p) * reached[..., -1:]
        cells = np.clip((wanted - reached) / np.maximum(masses, 1e-300) + 1, 0, 1).sum(axis=-1)
        return np.interp(cells - 0.5, np.arange(logs.size), logs)

    def quantile(self, p: Floats, theta: Theta) -> Floats:
        sample, z = self.sample, self._hazard_quantile(1 - p, theta)
        if not self._has_closed_form:
            return invert(lambda x: -sample.log_hazard(NUMPY, self.k, {**theta, self.name: x}), -z)
        order = Order.of_log_survival(-np.exp(z - sample.log_rate))
        location = sample.age(NUMPY, theta) - self.member.quantile(
            order, self._shapes(NUMPY, theta)
        )
        return location - self._offset(NUMPY, theta)

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        member, shapes = self.member, self._shapes(xp, theta)
        start = self.sample.age(xp, theta) - self._offset(xp, theta)
        if not member.location:
            return start - member.shift(xp, {}), 0.5
        centre = start - member.smooth_quantile(xp, self.order, shapes)
        return centre, self.spreads * member.spread(xp, shapes)
