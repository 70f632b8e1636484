"""Minimal training samples: the fewest units that make the benchmark proper."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearout._arrays import merge_equal
from wearout._checks import Floats, InputError
from wearout.data.lifetimes import Lifetimes, refuse_cutoffs
from wearout.data.watched import Watched
from wearout.diagnostics.benchmark import WHAT_ELSE, flat_is_improper
from wearout.families.base import Family

_MOST_SAMPLES = 30


@dataclass(frozen=True)
class Split:
    weight: float
    training: Lifetimes
    rest: Lifetimes


def splits(data: Lifetimes, family: Family) -> list[Split]:
    """Each failure in turn; one that is known only to precede a time takes a survivor with it.

    With many failures, an evenly spread choice of them stands for all.
    """
    refuse_cutoffs(data, "DAC with a training sample", "the fit's verdict")
    records = Watched.of(data)
    (upper, lower, entry), count = merge_equal(
        (records.upper, records.lower, records.entry), records.count
    )
    failed = np.flatnonzero(np.isfinite(upper))
    rows, weights = _spread_over(failed, count[failed])
    anchors = (lower > entry) & ((entry == 0) | (not family.has_power_tail))
    partners = np.flatnonzero(anchors)[np.argsort(lower[anchors])]
    result = []
    for row, weight in zip(rows, weights, strict=True):
        taken = np.zeros(count.size)
        taken[row] = 1
        if not anchors[row]:
            middle = np.searchsorted(np.cumsum(count[partners]), count[partners].sum() / 2)
            taken[partners[middle]] += 1
        if not (count - taken).any():
            continue
        training, rest = (Lifetimes(lower, upper, c, entry)[c > 0] for c in (taken, count - taken))
        if not flat_is_improper(rest, family):
            result.append((weight, training, rest))
    if not result:
        raise InputError(
            "DAC sets one failure aside for training, and too little is left here: it needs at "
            f"least two. Use wearout.diagnostics.evans_moshonov. {WHAT_ELSE}"
        )
    total = sum(weight for weight, _, _ in result)
    return [Split(weight / total, training, rest) for weight, training, rest in result]


def _spread_over(rows: np.ndarray, counts: Floats) -> tuple[np.ndarray, np.ndarray]:
    if rows.size <= _MOST_SAMPLES:
        return rows, counts
    marks = (np.arange(_MOST_SAMPLES) + 0.5) / _MOST_SAMPLES * counts.sum()
    return np.unique(rows[np.searchsorted(np.cumsum(counts), marks)], return_counts=True)
