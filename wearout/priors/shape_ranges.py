"""A range of Weibull shapes, as the range with the same scatter in another family.

Engineers know Weibull shapes, so ranges are always given that way. Two laws count as alike when
the log of the life has the same standard deviation.
"""

from __future__ import annotations

import numpy as np

from wearout.families.base import Family
from wearout.priors.laws import Beta, Law, LogBeta, Uniform

USUAL_SHAPES = (1.0, 5.0)
_STEEP = 2.5  # a shape that moves faster than this power of the Weibull's is handled in logs


def equivalent_range(family: Family, low: float, high: float) -> tuple[float, float]:
    ends = family.equivalent_shape(np.array([low, high], dtype=float))
    return float(ends.min()), float(ends.max())


def rises_with_weibull_shape(family: Family) -> bool:
    """False if its shape is a spread, such as the lognormal's sigma."""
    low, high = family.equivalent_shape(np.array(USUAL_SHAPES))
    return bool(low < high)


def beta_on(family: Family) -> type[Beta]:
    """The kind of Beta law that suits a range of the family's shape."""
    least, greatest = equivalent_range(family, *USUAL_SHAPES)
    return LogBeta if greatest / least > (USUAL_SHAPES[1] / USUAL_SHAPES[0]) ** _STEEP else Beta


def equivalent_uniform(family: Family, low: float, high: float) -> Law:
    """A uniform Weibull shape, as the Beta with the same two moments in the family's own."""
    ends, beta = equivalent_range(family, low, high), beta_on(family)
    even = (np.arange(200) + 0.5) / 200
    scale = np.log if beta is LogBeta else np.asarray
    least, greatest = scale(ends)
    shares = (scale(family.equivalent_shape(low + (high - low) * even)) - least) / (
        greatest - least
    )
    if beta is Beta and np.allclose(shares, even):
        return Uniform(*ends)
    mean = shares.mean()
    total = mean * (1 - mean) / shares.var() - 1
    return beta(mean * total, (1 - mean) * total, *ends)
