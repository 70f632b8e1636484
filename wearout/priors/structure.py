"""The factors that a model itself adds to any prior: order constraints and group effects."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats, InputError
from wearout.families.base import Family
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Theta
from wearout.priors.factors import EffectsFactor, Factor, LawFactor, NormalFactor
from wearout.priors.laws import Gamma, InverseGamma, LogNormal, Normal
from wearout.specification.regression import EFFECTS, Regression


@dataclass(frozen=True)
class AboveFactor(Factor):
    """A factor cut off below an earlier parameter, and renormalised for each value of it."""

    name: str
    factor: Factor
    floor: str

    def _log_above(self, xp: Ops, theta: Theta) -> Tensor:
        x, law = theta[self.floor], getattr(self.factor, "law", None)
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
        return xp.where((x >= theta[self.floor]) & (log_above > -1e7), density, -np.inf)

    def quantile(self, p: Floats, theta: Theta) -> Floats:
        above = np.exp(self._log_above(NUMPY, theta)) * (1 - p)
        drawn = self.factor.quantile(np.minimum(1 - above, 1 - 1e-15), theta)
        return np.maximum(drawn, theta[self.floor] + 1e-9)

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return self.factor.bulk(xp, theta)


def _can_be_cut(factor: Factor) -> bool:
    if isinstance(factor, LawFactor):
        laws = (LogNormal, Gamma, InverseGamma) if factor.link is Link.LOG else (Normal,)
        return isinstance(factor.law, laws) and factor.bounds == (-math.inf, math.inf)
    return isinstance(factor, NormalFactor)


def completed(family: Family, factors: tuple[Factor, ...]) -> tuple[Factor, ...]:
    result = []
    for factor in factors:
        if floor := family.kept_above.get(factor.name):
            if not _can_be_cut(factor):
                raise InputError(
                    f"This model keeps {factor.name} above {floor}, so its law must be LogNormal, "
                    "Gamma or InverseGamma, or Normal for a mu."
                )
            factor = AboveFactor(factor.name, factor, floor)
        result.append(factor)
    if isinstance(family, Regression) and family.group_sd:
        result.append(EffectsFactor(EFFECTS, family.effects, family.group_sd))
    return tuple(result)
