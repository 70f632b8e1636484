"""Intervals from pivots, which need no large sample (Bousquet 2006, thesis 2.3.1)."""

from __future__ import annotations

import numpy as np
from scipy import special

from wearout._arrays import chunks
from wearout._checks import Floats, InputError
from wearout.classical.records import stopped_at_failures
from wearout.data.watched import Watched
from wearout.families.parameters import Theta


def _chi_square(freedom: float, level: float) -> Floats:
    return 2 * special.gammaincinv(freedom / 2, np.array([1 - level, 1 + level]) / 2)


def scale_ends(records: Watched, shape: float, level: float, type_ii: bool) -> Theta:
    """2T/scale^shape is chi-square with 2r degrees of freedom; if the clock stopped the test,
    nearly so with 2r + 1 (Cox 1953). T is the total time on test, each age to the power `shape`.
    """
    latest = records.lower.max()
    total = records.count @ ((records.lower / latest) ** shape - (records.entry / latest) ** shape)
    freedom = 2 * records.count[np.isfinite(records.upper)].sum() + (not type_ii)
    return {"scale": np.log(latest) + np.log(2 * total / _chi_square(freedom, level)) / shape}


def require_type_ii(records: Watched) -> None:
    if records.entry.any() or not stopped_at_failures(records):
        raise InputError(
            "Wu's intervals need a complete sample or a type II test, perhaps progressive: units "
            "watched from new and withdrawn only at failures. Use method='likelihood_ratio'."
        )


def wu_log_shapes(records: Watched, level: float) -> Floats:
    """(Σ t^shape − n t₁^shape) / (n (r − 1) t₁^shape) is F(2r − 2, 2) (Wu 2002)."""
    from scipy.optimize import brentq

    others = records.count[np.isfinite(records.upper)].sum() - 1
    logs, shares = np.log(records.lower / records.lower.min()), records.count / records.count.sum()

    def excess(log_shape: float, ratio: float) -> float:
        powers = np.expm1(np.minimum(np.exp(log_shape) * logs, 700))
        return float(np.log(shares @ powers / (others * ratio)))

    ratios = special.fdtri(2 * others, 2, np.array([1 - level, 1 + level]) / 2)
    return np.array([brentq(excess, -100, 100, args=(ratio,)) for ratio in ratios])


def wu_region(records: Watched, level: float) -> Theta:
    """The edge of Wu's joint region. Its second pivot, 2 Σ (t/scale)^shape, is chi-square with
    2r degrees of freedom and independent of the first, so each is taken at √level.
    """
    each = float(np.sqrt(level))
    low, high = wu_log_shapes(records, each)
    log_shapes = np.linspace(low, high, 513)
    shapes, latest = np.exp(log_shapes), records.lower.max()
    ratios, parts = records.lower / latest, chunks(shapes.size, records.count.size)
    sums = np.concatenate([ratios ** shapes[part, None] @ records.count for part in parts])
    ends = _chi_square(2 * records.count[np.isfinite(records.upper)].sum(), each)
    log_scales = np.log(latest) + np.log(2 * sums / ends[:, None]) / shapes
    return {"shape": np.tile(log_shapes, 2), "scale": log_scales.ravel()}
