"""Whether an improper prior gives a proper posterior, from how the likelihood behaves at each end.

Write β for the Weibull shape, or its like: the inverse of the spread. The priors here have density
β^k per unit of log β, and scale^−s × exp(−c/scale) per unit of log scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from wearout.data.lifetimes import Lifetimes, untruncated_failures
from wearout.data.watched import Watched
from wearout.families.base import Family


@dataclass(frozen=True)
class Tails:
    k: float
    s: float
    c: float
    least_shape: float
    greatest_shape: float
    fades_with_failures: bool = False  # falls off as the chance of any failure does


def improper_because(data: Lifetimes, family: Family, tails: Tails) -> str | None:
    records = Watched.of(data)
    if records.count.size == 0:
        return "no unit has been observed for any time"
    failures = untruncated_failures(data)
    if data.failures and not failures and tails.s <= 0:
        return "every failure is right-truncated, so the likelihood levels off as the scale grows"
    reason = _scale_escapes(records, family, tails, failures)
    if reason or not family.shape_parameters:
        return reason
    if tails.least_shape == 0 and (reason := _spread_escapes_up(records, tails)):
        return reason
    if tails.greatest_shape < math.inf:
        return None
    # A failure at its very cutoff suits any longer life with no scatter.
    before_cutoff = data.upper[(data.count > 0) & (data.upper < data.cutoff)]
    return _spread_escapes_down(records, before_cutoff.min(initial=math.inf), tails)


def _scale_escapes(records: Watched, family: Family, tails: Tails, failures: int) -> str | None:
    if failures == 0 and tails.s <= 0 and not tails.fades_with_failures:
        return "no unit has failed, so nothing holds the scale down"
    # For a large scale, each failure contributes scale^−β.
    if tails.s < 0 and failures * tails.least_shape + tails.s <= 0:
        return "the prior grows with the scale faster than the likelihood falls"
    if tails.c > 0:
        return None
    if not records.survived.any():
        return "every unit had failed when first checked, so nothing holds the scale up"
    if family.has_power_tail and records.entry[records.survived].all():
        return "every unit that was seen working entered late, so nothing holds the scale up"
    if tails.s > 0 and tails.least_shape == 0:
        return "a prior steeper than 1/scale outgrows the likelihood as the shape goes to 0"
    return None


def _spread_escapes_up(records: Watched, tails: Tails) -> str | None:
    """As β → 0, each failure with a known start contributes β, and a flat scale gives back 1/β."""
    placed = records.count[np.isfinite(records.upper) & (records.lower > 0)].sum()
    flat_scale = tails.s == 0
    only_late = tails.c == 0 and not (records.survived & (records.entry == 0)).any()
    if only_late:
        placed = 0  # with the scale free to vanish, a Pareto limit fits late entries as well
    needed = math.floor(flat_scale - tails.k) + 1
    if placed >= needed:
        return None
    if only_late:
        return "every unit that was seen working entered late, so the scatter could be unlimited"
    return (
        f"it needs at least {needed} failure{'s' if needed > 1 else ''} with an exact time or a "
        f"two-sided interval to limit the scatter, and there are {placed:g}"
    )


def _spread_escapes_down(records: Watched, first_failed: float, tails: Tails) -> str | None:
    """As β → ∞, the likelihood dies unless one time suits every record."""
    last_working = records.lower[records.survived].max(initial=0)
    if last_working > first_failed:
        return None
    exact = records.count[records.lower == records.upper].sum()
    is_peaked = last_working == first_failed or exact > 0  # at one time, or at the cutoffs
    if tails.k + (exact - 1 if is_peaked else 0) < 0:
        return None
    return "no unit is known to have outlived a failure, so nothing shows any scatter in the lives"
