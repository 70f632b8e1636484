"""The records that say something about the life, and a summary of their ages."""

from __future__ import annotations

import math
import weakref
from dataclasses import dataclass

import numpy as np

from wearout._arrays import merge_equal
from wearout._checks import Floats
from wearout.data.lifetimes import PIECE, Lifetimes, in_pieces

_POOLED = 256  # bins in each piece of large data


@dataclass(frozen=True)
class Watched:
    """The records that say something, each with the last age at which it was known to work."""

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats

    @classmethod
    def of(cls, data: Lifetimes) -> Watched:
        kept = (data.count > 0) & (np.isfinite(data.upper) | (data.lower > data.entry))
        lower, rows = np.maximum(data.lower, data.entry), slice(None) if kept.all() else kept
        return cls(lower[rows], data.upper[rows], data.entry[rows], data.count[rows].astype(float))

    @property
    def survived(self) -> np.ndarray:
        """Whether the unit was seen to work for any time at all."""
        return self.lower > self.entry

    def log_times(self) -> Floats:
        """One log time to stand for each record."""
        start = np.where(self.lower > 0, self.lower, self.upper)
        return 0.5 * (np.log(start) + np.log(np.where(np.isinf(self.upper), start, self.upper)))


@dataclass(frozen=True)
class Ages:
    """The watched records' log times, in order. In large data near ones are pooled."""

    failed: tuple[Floats, Floats]  # log times, and their counts
    running: tuple[Floats, Floats]
    first_failure: float
    last_working: float  # 0 if no unit was seen to work

    @classmethod
    def of(cls, data: Lifetimes) -> Ages:
        if data not in _known_ages:
            _known_ages[data] = cls._measured(data)
        return _known_ages[data]

    @classmethod
    def _measured(cls, data: Lifetimes) -> Ages:
        sides: tuple[list[Floats], list[Floats]] = ([], [])
        first, last = math.inf, 0.0
        for records in map(Watched.of, in_pieces(data)):
            first = min(first, records.upper.min(initial=math.inf))
            last = max(last, (records.lower * records.survived).max(initial=0.0))
            log_times, running = records.log_times(), np.isinf(records.upper)
            if len(data) > PIECE and log_times.size:
                step = np.ptp(log_times) / _POOLED or 1.0
                cell = 2 * ((log_times - log_times.min()) / step).astype(np.intp) + running
                counts, sums = (np.bincount(cell, x * records.count) for x in (1, log_times))
                filled = np.flatnonzero(counts)
                pairs, running = (
                    np.array([sums[filled] / counts[filled], counts[filled]]),
                    filled % 2 == 1,
                )
            else:
                pairs = np.array([log_times, records.count])
            sides[0].append(pairs[:, ~running])
            sides[1].append(pairs[:, running])
        failed, still = (in_time_order(*np.hstack(side)) for side in sides)
        return cls(failed, still, float(first), float(last))

    @property
    def every(self) -> tuple[Floats, Floats]:
        return in_time_order(*np.hstack([self.failed, self.running]))


_known_ages: weakref.WeakKeyDictionary[Lifetimes, Ages] = weakref.WeakKeyDictionary()


def in_time_order(log_times: Floats, counts: Floats) -> tuple[Floats, Floats]:
    if log_times.size:
        (log_times,), counts = merge_equal((log_times,), counts)
    return log_times, counts
