"""From the arguments of a forecast to its units, its periods and what is said with it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearout._checks import Floats, positive, set_fields
from wearout._findings import Finding
from wearout.data.calendar import Calendar
from wearout.data.lifetimes import Lifetimes, calendar_of, recorded_times
from wearout.predict.estimate import time_text
from wearout.predict.forecast import Terms
from wearout.predict.quantities import check_ages
from wearout.predict.units import NO_UNITS, Units, in_service, to_be_shipped

_MOST_PERIODS = 120


@dataclass(frozen=True)
class Outlook:
    """The arguments of `Answers.forecast`. `fleet` is None if there are only shipments."""

    data: Lifetimes
    horizon: ArrayLike
    fleet: Any
    replaced: bool = False
    usage: Any = None
    warranty: float | None = None
    shipments: Any = None
    cost: float | None = None
    by: str | None = None

    def __post_init__(self) -> None:
        set_fields(self, horizon=check_ages("horizon", self.horizon))
        if self.cost is not None:
            set_fields(self, cost=positive("cost", self.cost))
        if self.warranty is None:
            set_fields(self, warranty=self.calendar.warranty)
        elif isinstance(self.warranty, float) and self.warranty == math.inf:
            set_fields(self, warranty=None)
        else:
            set_fields(self, warranty=positive("warranty", self.warranty))

    @property
    def calendar(self) -> Calendar:
        dated = calendar_of(self.fleet) if isinstance(self.fleet, Lifetimes) else None
        return dated or Calendar()

    @property
    def last(self) -> float:
        return float(np.max(self.horizon, initial=0.0))

    @property
    def is_plain(self) -> bool:
        """Whether it asks only for the failures among units that all age alike."""
        given = (self.usage, self.warranty, self.shipments, self.cost, self.by)
        return all(x is None for x in (*given, self.calendar.convention))

    def units(self) -> Units:
        units = NO_UNITS if self.fleet is None else in_service(self.fleet, self.usage)
        if self.shipments is not None:
            units += to_be_shipped(self.shipments, self.last, self.usage, units)
        return units if self.warranty is None else units.up_to(self.warranty)

    def terms(self, units: Units) -> Terms:
        return Terms(
            time_unit=self.data.unit if self.usage is None else "periods",
            warranty=self.warranty,
            shipped=int(units.counts[units.is_new].sum()),
            last_shipment=float(units.starts[units.is_new].max(initial=-1.0)) + 1,
            has_usage=self.usage is not None,
            replaced=self.replaced,
            cost=self.cost,
            counts_returns=self.warranty is not None or self.calendar.convention is not None,
            wants_table=not self.is_plain,
        )

    def ends(self) -> Floats:
        """Those of the table's rows. One horizon is split into units of time, if they are few."""
        ends = np.unique(self.horizon)
        if ends.size == 1 and self.last <= _MOST_PERIODS and not self.is_plain:
            return np.r_[np.arange(1, self.last), self.last]
        return ends

    def period_names(self, count: int) -> list[str] | None:
        return self.calendar.coming(count) if self.usage is None and count else None

    def labels(self, ends: Floats) -> tuple[str, ...]:
        starts = np.r_[0, ends[:-1]]
        if (ends % 1).any() or not ends.all() or self.last > 100 * _MOST_PERIODS:
            return tuple(f"{a:g} to {b:g}" for a, b in zip(starts, ends, strict=False))
        count = int(self.last)
        names = self.period_names(count) or [str(period + 1) for period in range(count)]
        return tuple(
            names[int(a)] if b - a == 1 else f"{names[int(a)]} to {names[int(b) - 1]}"
            for a, b in zip(starts, ends, strict=False)
        )

    def unrecorded_returns(self) -> Finding | None:
        """If a chart goes on past the warranty, but was read as if returns were still recorded."""
        data, limit, calendar = self.data, self.warranty, calendar_of(self.data)
        if limit is None or not (calendar and calendar.convention) or calendar.warranty is not None:
            return None
        past_it = (data.count > 0) & (recorded_times(data) > limit)
        if not past_it.any() or np.isfinite(data.upper[past_it]).any():
            return None
        return Finding(
            "unrecorded_returns",
            f"The data have no return after the warranty's {time_text(limit, data.unit)}, but the "
            "fit takes older units as still watched.",
            f"Unless later returns were recorded too, read the data with warranty={limit:g}.",
        )
