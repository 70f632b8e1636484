"""The default prior of a life when no unit has failed.

Let H be the number of failures that the units' ages would be expected to bring, so that the
likelihood is exp(−H). A prior that is flat in H leaves it exponential, whatever the shape.
Its lower bounds on the life are then exactly the classical ones, and the shape keeps its prior.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats
from wearout.families.base import Order
from wearout.families.elementary import Tensor
from wearout.families.inversion import invert
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Theta
from wearout.priors.factors import Factor
from wearout.specification.spec import Life

_RATE = 1e-3  # of an exponential law for H, which is flat where it matters and yet proper


@dataclass(frozen=True)
class UnfailedFactor(Factor):
    """`offsets` are the logs of the units' ages, less that of the `oldest`."""

    name: str
    life: Life
    oldest: float
    offsets: Floats
    counts: Floats
    one_failure: Order

    def _log_ages(self, xp: Ops, theta: Theta) -> Tensor:
        """Less that of the oldest. They count from the threshold, if there is one."""
        spec = self.life.spec
        if not spec.law.threshold:
            return self.offsets
        before = xp.column(spec.typical(xp, spec.law.threshold, theta)) - self.oldest - self.offsets
        return self.offsets + xp.log1mexp(xp.minimum(before, -1e-12))

    def _by_age(self, xp: Ops, method: str, x: Tensor, theta: Theta) -> Tensor:
        life = self.life
        location = x + life.spec.offset(xp, life.member.location, theta)
        shapes = {name: xp.column(value) for name, value in life.shapes(xp, theta).items()}
        y = self.oldest + self._log_ages(xp, theta) - xp.column(location)
        return getattr(life.member, method)(xp, y, shapes)

    def _expected(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        return -xp.weighted_sum(self._by_age(xp, "log_survival", x, theta), self.counts)

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        log_slope = xp.log_weighted_sum(self._by_age(xp, "log_hazard", x, theta), self.counts)
        return np.log(_RATE) + log_slope - _RATE * self._expected(xp, x, theta)

    def quantile(self, p: Floats, theta: Theta) -> Floats:
        return invert(
            lambda x: -np.log(self._expected(NUMPY, x, theta)), -np.log(-np.log(p) / _RATE)
        )

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        """Of the posterior, since that is where the samplers are to look."""
        spread = self.life.spread(xp, theta)
        powers = self._log_ages(xp, theta) / xp.column(spread)
        log_mean = xp.log_weighted_sum(powers, self.counts / self.counts.sum())
        typical_age = self.oldest + spread * log_mean
        return typical_age - self.life.smooth_quantile(xp, self.one_failure, theta), spread
