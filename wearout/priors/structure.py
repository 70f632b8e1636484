"""The factors that a model itself adds to any prior: order constraints and group effects."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats, InputError
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Theta
from wearout.priors.factors import EffectsFactor, Factor, LawFactor, NormalFactor
from wearout.priors.laws import Gamma, InverseGamma, LogNormal, Normal
from wearout.specification.spec import Specification


@dataclass(frozen=True)
class Floor:
    """Where the carrier of the law's parameter `higher` makes that one equal to `lower`."""

    spec: Specification
    higher: str
    lower: str

    def value(self, xp: Ops, theta: Theta) -> Tensor:
        lower = self.spec.typical(xp, self.lower, theta)
        return lower - self.spec.offset(xp, self.higher, theta)


@dataclass(frozen=True)
class AboveFactor(Factor):
    """A factor cut off below an earlier parameter, and renormalised for each value of it."""

    name: str
    factor: Factor
    floor: Floor

    def _log_above(self, xp: Ops, theta: Theta) -> Tensor:
        x, law = self.floor.value(xp, theta), getattr(self.factor, "law", None)
        if isinstance(law, Gamma):
            return xp.log_gamma_tail(law.shape, x + xp.log(law.rate), upper=True)
        if isinstance(law, InverseGamma):
            return xp.log_gamma_tail(law.shape, xp.log(law.scale) - x, upper=False)
        mean, sd = self.factor.bulk(xp, theta)
        return xp.log_ndtr((mean - x) / sd)

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        log_above = self._log_above(xp, theta)
        density = self.factor.log_density(xp, x, theta) - log_above
        # With the floor thousands of deviations out, that difference is only rounding noise.
        return xp.where((x >= self.floor.value(xp, theta)) & (log_above > -1e7), density, -np.inf)

    def quantile(self, p: Floats, theta: Theta) -> Floats:
        above = np.exp(self._log_above(NUMPY, theta)) * (1 - p)
        drawn = self.factor.quantile(np.minimum(1 - above, 1 - 1e-15), theta)
        return np.maximum(drawn, self.floor.value(NUMPY, theta) + 1e-9)

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return self.factor.bulk(xp, theta)


def _can_be_cut(factor: Factor) -> bool:
    if isinstance(factor, LawFactor):
        laws = (LogNormal, Gamma, InverseGamma) if factor.link is Link.LOG else (Normal,)
        return isinstance(factor.law, laws) and factor.bounds == (-math.inf, math.inf)
    return isinstance(factor, NormalFactor)


def completed(
    spec: Specification,
    factors: tuple[Factor, ...],
    must_order: bool = True,
    told_apart: bool = False,
) -> tuple[Factor, ...]:
    """Without `must_order`, a law that cannot be cut off is left to tell its part's label.

    Parts that the prior has `told_apart` are ordered only if the law itself says so.
    """
    order = spec.law.kept_above if told_apart else spec.kept_above
    floors = {spec.carrier(high): Floor(spec, high, low) for high, low in order.items()}
    by_name = {factor.name: factor for factor in factors}
    for name, floor in floors.items():
        if name in by_name and _can_be_cut(by_name[name]):
            by_name[name] = AboveFactor(name, by_name[name], floor)
        elif must_order or floor.higher in spec.law.kept_above:
            raise InputError(
                f"This model keeps {floor.higher} above {floor.lower}, so its law must be "
                "LogNormal, Gamma or InverseGamma, or Normal for a mu; not a range or one value."
            )
    effects = (EffectsFactor(term.vector, term.effects, term.sd.name) for term in spec.groups)
    return (*by_name.values(), *effects)
