"""Whether the formulas of a user's own family describe one law."""

from __future__ import annotations

import numpy as np

from wearout._findings import Finding
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.families.registry import is_users_own
from wearout.specification.conditions import at_the_mean
from wearout.specification.spec import Specification

_Y, _STEP, _TOLERANCE = np.sinh(np.linspace(-3, 3, 241)), 1e-6, 0.01


def inconsistent_formulas(spec: Specification, theta: Theta) -> list[Finding]:
    """The density must be the slope of the cdf, which must be one less the survival."""
    law = spec.law
    if not is_users_own(law):
        return []
    at = {name: np.median(x, keepdims=True) for name, x in at_the_mean(spec, theta).items()}
    with np.errstate(all="ignore"):
        before, after = (np.exp(law.log_survival(NUMPY, _Y + h, at)) for h in (-_STEP, _STEP))
        density, cdf = (np.exp(f(NUMPY, _Y, at)) for f in (law.log_density, law.log_cdf))
        slope = (before - after) / (2 * _STEP)
        inside = (after > 0.01) & (before < 0.99) & (slope > 1e-6)
        if not inside.any():
            return []
        # By medians, since a kink spoils the slope at one point.
        density_gap = np.median(abs(density / slope - 1)[inside])
        cdf_gap = np.median(abs(cdf + after - 1)[inside])
    if max(density_gap, cdf_gap) < _TOLERANCE:
        return []
    culprit = "log_cdf" if cdf_gap >= _TOLERANCE else "log_density"
    return [
        Finding(
            "inconsistent_family",
            f"The {law.title} family's {culprit} and log_survival are not of one law.",
            "Correct the formulas. Each is a function of y = log(t/scale), the density is that of "
            "y and not of t, and a positive parameter arrives as its log.",
        )
    ]
