"""From shipments and their returns to records, whether they came as a chart or as two lists.

A shipment that was watched for m periods leaves its survivors censored at m, or at the age where
returns stopped being recorded. Returns in its k-th period failed in (k − 1, k]. If its units were
shipped throughout the first, each of those ages is half a period less.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wearout._checks import Floats, InputError, set_fields
from wearout.data.account import Doubt, Reading
from wearout.data.calendar import SHIPMENT, SPREAD, Calendar
from wearout.data.files.covariates import covariate, free_name
from wearout.data.files.dead_on_arrival import dead_note, how_to_take_the_dead
from wearout.data.files.numbers import NumberReader
from wearout.data.files.options import ASIDE, Options, option
from wearout.data.files.shipments import Shipments
from wearout.data.files.timeline import Timeline
from wearout.data.files.warranty_doubts import limit_doubts, quiet_end_doubts, thin_end_doubts
from wearout.data.lifetimes import Lifetimes, with_calendar, with_dead_on_arrival, with_doubts
from wearout.data.periods import step_named
from wearout.data.validation import Locate, RowProblems

_CONVENTIONS = {
    "interval": "between the ages k − 1 and k",
    "end": "at age k",
    "middle": "at age k − ½",
    SPREAD: "between the ages k − 1½ and k − ½, since units entered throughout the first",
}


@dataclass(frozen=True)
class Returns:
    """Shipments, and what came back.

    Attributes:
        starts, last: Each shipment's first period in service, and the last period observed, as
            places on the `timeline`.
        delay: From a shipment's label to its first period in service, if the file shows it.
        rows, ages, counts, causes: For each group of returns, its shipment, its period in service
            (0 for dead on arrival), its size and its cause. `locate` says where it was written.
        recorded_to: The age past which a chart's cells are empty.
        is_open: That the file does not say when observation ended, so that it can be later.
    """

    shipments: Shipments
    starts: np.ndarray
    last: int
    delay: int | None
    timeline: Timeline
    rows: np.ndarray
    ages: np.ndarray
    counts: Floats
    locate: Locate
    columns: dict[str, str]
    causes: np.ndarray | None = None
    recorded_to: int | None = None
    is_open: bool = False
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def watched(self) -> np.ndarray:
        return self.last - self.starts + 1

    @property
    def survivors(self) -> Floats:
        return self.shipments.units - np.bincount(self.rows, self.counts, self.starts.size)

    @property
    def calendar(self) -> Calendar:
        return self.timeline.calendar(min(int(self.starts.min()), self.last), self.last)

    @property
    def ending(self) -> str:
        calendar = self.calendar
        return calendar.periods[-1] if calendar.periods else calendar.end or "the last column"


def warranty_records(returns: Returns, options: Options) -> Lifetimes:
    _refuse_impossible(returns, options)
    notes = [*returns.shipments.table.notes, *returns.notes]
    doubts = [*returns.shipments.table.doubts, *returns.doubts]
    if options.end is not None:
        returns = _as_of(returns, options, notes, doubts)
    convention, shipments = options.convention or "interval", returns.shipments
    notes += _account(returns, convention)
    calendar = dataclasses.replace(returns.calendar, convention=convention)
    shift = calendar.entry_delay
    limit = _limit(returns, options.warranty, shift, notes, doubts)
    doubts += _pattern_doubts(returns, limit, options.warranty, shift)

    dead = int(returns.counts[returns.ages == 0].sum())
    notes += dead_note(dead, options)
    is_aside = options.dead_on_arrival == ASIDE
    kept = np.flatnonzero(returns.ages >= is_aside)
    lower, upper = _bounds(returns.ages[kept], limit, calendar, options.dead_on_arrival)
    ages_at_end = np.maximum(returns.watched - shift, 0.0)
    running = np.flatnonzero((returns.survivors > 0) & (returns.watched >= 0))
    rows = np.r_[returns.rows[kept], running]
    if not rows.size:
        raise shipments.table.error("no unit is left in service. Check the quantities.")
    causes = None if returns.causes is None else np.r_[returns.causes[kept], [None] * running.size]
    data = Lifetimes(
        np.r_[lower, np.minimum(ages_at_end[running], limit or np.inf)],
        np.r_[upper, np.full(running.size, np.inf)],
        np.r_[returns.counts[kept], returns.survivors[running]],
        cause=causes,
        covariates={name: values[rows] for name, values in _covariates(returns, options).items()},
        unit=_unit(returns, options),
    )
    label = {} if shipments.column is None else {SHIPMENT: shipments.column.name}
    reading = Reading(
        shipments.table.name,
        {**label, "shipped": shipments.quantity.name, **returns.columns},
        tuple(column.name for column in shipments.others),
        tuple(notes),
        False,
        tuple(map(str, doubts)),
    )
    set_fields(data, reading=reading)
    calendar = dataclasses.replace(calendar, warranty=options.warranty or limit, recorded_to=limit)
    with_calendar(data, calendar, ages_at_end[rows])
    return with_doubts(with_dead_on_arrival(data, dead * is_aside), doubts)


def _refuse_impossible(returns: Returns, options: Options) -> None:
    shipments = returns.shipments
    if options.rounded or options.all_failed or options.codes:
        raise shipments.table.error(
            "warranty data take no codes, all_failed or rounded. Leave that out; "
            f"{option(convention='interval')} already allows for whole periods."
        )
    if options.convention == SPREAD and returns.delay != 0:
        raise shipments.table.error(
            "the spread convention needs returns by calendar period, from the one in which each "
            "shipment was made. Give that period its cells, or leave out the convention."
        )
    problems = RowProblems(returns.starts.size)
    problems.add(
        returns.survivors < 0,
        "{returned:,.0f} units of the shipment {label!r} came back, but only {units:,.0f} were "
        "shipped. Correct one. Each return must be counted once, and not in a running total.",
        returned=shipments.units - returns.survivors,
        label=shipments.labels,
        units=shipments.units,
    )
    problems.refuse(shipments.table.locate)
    if options.dead_on_arrival is None and (dead := returns.ages == 0).any():
        raise InputError(
            f"{returns.locate(int(dead.argmax()))}: a return at age 0 has no probability under a "
            f"lifetime law. {how_to_take_the_dead()} If age 0 is the first period in service, "
            "number the ages from 1."
        )


def _as_of(returns: Returns, options: Options, notes: list[str], doubts: list[Doubt]) -> Returns:
    table, calendar = returns.shipments.table, returns.calendar
    try:
        by_first_day = returns.timeline.names_by_first_day
        since = calendar.time_to_end(options.end, options.date_order, by_first_day=by_first_day)
    except InputError as error:
        raise table.error(f"end cannot be placed. {error}") from None
    last = returns.last - int(np.ceil(since))
    if last > returns.last and not returns.is_open:
        raise table.error(
            f"end is {options.end}, but the chart stops at {returns.ending}. Correct end, or add "
            "the columns of the later periods."
        )
    if last < returns.starts.min():
        raise table.error(f"end is {options.end}, before any unit was in service. Correct it.")
    if since % 1:
        notes.append(f"{options.end} falls within a period, which was left out as incomplete.")
    kept = np.flatnonzero(returns.starts[returns.rows] + returns.ages - 1 <= last)
    if (later := returns.counts.sum() - returns.counts[kept].sum()) > 0:
        notes.append(f"Left out the {later:,.0f} returns that came after {options.end}.")
    if later > 0.9 * returns.counts.sum() or last - returns.last > max(11, returns.watched.max()):
        headline = f"The end, {options.end}, is far from the file's last period, {returns.ending}."
        doubts.append(Doubt("", headline, "Check that it is not mistyped.", last > returns.last))
    return dataclasses.replace(
        returns,
        # Units whose first period had not begun are left out, like those that came later.
        starts=returns.starts + ((returns.starts > last) & (last < returns.last)),
        last=last,
        rows=returns.rows[kept],
        ages=returns.ages[kept],
        counts=returns.counts[kept],
        causes=None if returns.causes is None else returns.causes[kept],
    )


def _account(returns: Returns, convention: str) -> list[str]:
    delay, units = returns.delay, returns.shipments.units
    if delay is None:
        start = "A shipment's first period in service is that of age 1"
    else:
        which = {0: "the one in which it was shipped", 1: "the one after it was shipped"}
        start = f"A shipment's first period in service is {which.get(delay, f'{delay} later')}"
    notes = [
        f"{start}, and observation ends with {returns.ending}.",
        f"By the convention {convention!r}, a return in the k-th period in service failed "
        f"{_CONVENTIONS[convention]}.",
    ]
    if delay == 0 and convention != SPREAD:
        notes.append(
            "Units count as in service from the start of that first period. If they were shipped "
            f"throughout it, give {option(convention=SPREAD)}."
        )
    if new := units[returns.watched == 0].sum():
        notes.append(f"{new:,.0f} units have not yet been watched, and are running at age 0.")
    if later := units[returns.watched < 0].sum():
        notes.append(f"Left out {later:,.0f} units that went into service later.")
    return notes


def _limit(
    returns: Returns, warranty: float | None, shift: float, notes: list[str], doubts: list[Doubt]
) -> float | None:
    """The age at which survivors are censored, however long they were watched."""
    shown = returns.recorded_to and returns.recorded_to - shift
    if warranty is not None and (shown is None or warranty <= shown):
        late = returns.counts[returns.ages - 1 - shift >= warranty].sum()
        if not late:
            if returns.watched.max() - shift > warranty:
                notes.append(f"Survivors are censored at the warranty's end, age {warranty:g}.")
            return warranty
        notes.append(
            f"{late:,.0f} of the returns came after the warranty's end, age {warranty:g}, so "
            "recording is taken to have gone on, and all the data are kept."
        )
    if shown is None:
        return None
    notes.append(f"The chart records nothing past age {shown:g}, so survivors are censored there.")
    if (
        np.unique(returns.starts[returns.watched - shift > shown]).size == 1
        and returns.delay is not None
    ):
        headline = f"Only the oldest shipment shows that recording stops at age {shown:g}."
        advice = f"If it does, give {option(warranty=int(shown))}; if not, fill in its empty cells."
        doubts.append(Doubt("", headline, advice, False))
    return float(shown)


def _pattern_doubts(
    returns: Returns, limit: float | None, warranty: float | None, shift: float
) -> list[Doubt]:
    failed = returns.ages > 0
    rows, ages, counts = returns.rows[failed], returns.ages[failed], returns.counts[failed]
    seen = np.clip(returns.watched, 0, np.ceil((limit or np.inf) + shift)).astype(int)
    # Each unit is at risk from its first period to its last, on either scale.
    lasted, units = np.r_[ages, seen], np.r_[counts, returns.survivors]
    at_risk = np.cumsum(np.bincount(lasted, units)[::-1])[::-1][1:]
    by_age = np.bincount(ages - 1, counts, at_risk.size)
    starts = returns.starts - returns.starts.min()
    entered, size = np.r_[starts[rows], starts], int(returns.watched.max())
    flow = np.bincount(entered, units, size + 1)[: size + 1]
    flow = flow - np.bincount(entered + lasted, units, size + 1)[: size + 1]
    by_period = np.bincount(starts[rows] + ages - 1, counts, size)
    exposed = np.cumsum(flow)[:size]
    is_last = (lasted > 0) & (lasted == np.r_[returns.watched[rows], returns.watched])
    # Given the returns at each age, the last period's share of them is binomial.
    share = np.bincount(lasted[is_last] - 1, units[is_last], at_risk.size) / at_risk.clip(1)
    at_the_end = quiet_end_doubts(by_period, exposed, returns.ending) or thin_end_doubts(
        by_period, exposed, float(share @ by_age), returns.ending
    )
    could_be_spread = returns.delay == 0 and not shift
    last_covered = warranty and warranty + shift
    return [*at_the_end, *limit_doubts(by_age, at_risk, last_covered, could_be_spread)]


def _bounds(
    ages: np.ndarray, limit: float | None, calendar: Calendar, dead: float | str | None
) -> tuple[Floats, Floats]:
    ends = ages - calendar.entry_delay
    lower, upper = np.maximum(ends - 1, 0), np.minimum(ends, limit or np.inf)
    if calendar.convention in ("end", "middle"):
        lower = upper = upper if calendar.convention == "end" else (lower + upper) / 2
    within = dead if isinstance(dead, float) else 0
    return lower, np.where(ages == 0, within, upper)


def _covariates(returns: Returns, options: Options) -> dict[str, Any]:
    shipments = returns.shipments
    # January of a second year is another shipment.
    starts = pd.Series(returns.starts).groupby(shipments.labels).rank(method="dense").astype(int)
    labels = [x if n == 1 else f"{x} ({n})" for x, n in zip(shipments.labels, starts, strict=True)]
    reader = NumberReader(shipments.table, (), None, options.decimal)
    others = {
        free_name(column.name, SHIPMENT): covariate(column, reader) for column in shipments.others
    }
    return {SHIPMENT: np.array(labels, object), **others}


def _unit(returns: Returns, options: Options) -> str | None:
    step = returns.timeline.step
    if step and options.unit and step_named(options.unit) not in (step, None):
        raise returns.shipments.table.error(
            f"the periods are {step}, and times are never converted to {options.unit}. Leave out "
            "unit."
        )
    return options.unit or step
