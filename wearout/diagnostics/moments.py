"""Where a closed form shows that the lives have no posterior variance."""

from __future__ import annotations

import math

import numpy as np

from wearout.data.lifetimes import untruncated_failures
from wearout.families.ops import NUMPY
from wearout.models.target import Target
from wearout.priors.factors import ConjugateFactor, DiscreteFactor
from wearout.priors.improper import PowerFactor


def lives_have_moments(target: Target) -> bool:
    """Given the shape β, a Weibull scale's tail falls as the power (size + failures) × β.

    Its variance needs that power to exceed 2 at the least shape allowed. When the prior lets the
    shape approach 0 no moment exists, strictly, yet with ample data that tail is never reached;
    the draws then decide.
    """
    spec, factors = target.spec, target.density.factors
    if not (factors and spec.has_conjugate_scale) or spec.location in spec.known:
        return True
    *shapes, scale = factors
    least = spec.known.get("shape", 1.0)
    for factor in shapes:
        least = math.exp(
            factor.values[0] if isinstance(factor, DiscreteFactor) else factor.bounds[0]
        )
    if least == 0:
        return True
    power = untruncated_failures(target.data) * least
    if isinstance(scale, ConjugateFactor):
        with np.errstate(all="ignore"):
            return bool(power + least * scale.gamma(NUMPY, np.float64(least))[0] > 2)
    return power - scale.power > 2 if isinstance(scale, PowerFactor) else True
