"""Restoring the failure times that censoring hid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats
from wearout.data.lifetimes import Lifetimes, failure_causes
from wearout.families.lives import draw_log_lifetimes
from wearout.families.parameters import Theta
from wearout.specification.by_record import theta_by_record
from wearout.specification.spec import Specification

MOST_RESTORED = 10_000


@dataclass(frozen=True)
class Units:
    """One entry per unit, in an order that does not depend on how the rows were written."""

    lower: Floats
    upper: Floats
    entry: Floats
    cause: np.ndarray

    @classmethod
    def of(cls, data: Lifetimes) -> Units:
        kept = np.flatnonzero(np.isfinite(data.upper) | (data.lower > data.entry))
        lower = np.maximum(data.lower, data.entry)
        cause = failure_causes(data)
        keys = (cause.astype(str), data.entry, data.upper, lower)
        order = kept[np.lexsort([key[kept] for key in keys])]
        rows = np.repeat(order, data.count[order])
        return cls(lower[rows], data.upper[rows], data.entry[rows], cause[rows])

    def restore(self, spec: Specification, theta: Theta, rng: np.random.Generator) -> Floats:
        """The units' log lifetimes, along a last axis, under each draw in `theta`."""
        own = theta_by_record(spec, theta, ())
        return draw_log_lifetimes(spec.law, own, self.lower, self.upper, rng)


def too_many_units(data: Lifetimes) -> str | None:
    if data.n > MOST_RESTORED:
        return f"it restores each unit's failure time, and takes at most {MOST_RESTORED:,} units"
    return None
