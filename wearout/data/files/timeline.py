"""The labels of shipments and of returns, placed on one scale of whole periods."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearout._checks import unknown_name
from wearout.data.calendar import Calendar
from wearout.data.files.options import Options, option
from wearout.data.files.table import Table
from wearout.data.periods import STEPS, Period, bare_label, labels_after, read_period, step_named

_EXCEL_DAYS, _EXCEL_ORIGIN = range(30_000, 60_000), datetime.date(1899, 12, 30).toordinal()
_LONGEST = 40_000  # periods: a century of days


@dataclass(frozen=True)
class Timeline:
    """`places` has an array for each list of labels. `known` are labels, the last at `known_at`."""

    places: tuple[np.ndarray, ...]
    step: str | None
    known: tuple[str, ...] = ()
    known_at: int = 0
    is_dated: bool = False
    notes: tuple[str, ...] = ()
    days: tuple[np.ndarray | None, ...] = ()  # of each list that has them

    @property
    def names_by_first_day(self) -> bool:
        """Whether the last list has a date for each period, such as the first of the month."""
        if not self.days or (days := self.days[-1]) is None:
            return False
        if self.step == "weeks":
            return np.unique(days % 7).size == 1
        return all(datetime.date.fromordinal(day).day == 1 for day in days)

    def calendar(self, first: int, last: int) -> Calendar:
        """Of the periods from `first` to `last`."""
        if self.is_dated and self.step == "days":
            return Calendar((), Period("days", last, True).label, "days")
        offsets = range(first - self.known_at, last + 1 - self.known_at)
        labels = labels_after(self.known, offsets, self.step) if self.known else []
        if not (labels and self.is_dated and (final := read_period(labels[-1]))):
            return Calendar(tuple(labels), None, self.step)
        # A week that is named by a date starts on it.
        end = final.last_day + datetime.timedelta(6 * (final.step == "days"))
        return Calendar(tuple(labels), end.isoformat(), self.step)


def place_labels(
    table: Table, lists: Sequence[Sequence[str]], options: Options, step: str | None = None
) -> Timeline:
    """Each label must name a period. Dates are gathered into periods of `step`, if it is known."""
    periods, notes = _read(table, lists, options.date_order)
    dated = [one for one in periods if one[0].is_dated]
    named = {p.step for one in periods for p in one if not p.is_dated} - {None}
    if len(named) > 1:
        raise table.error(f"the periods are {' and '.join(sorted(map(str, named)))}. Use one kind.")
    if dated:
        wanted = next(iter(named), None) or step or step_named(options.unit or "")
        step = _step_of(dated, wanted)
        if wanted and step != wanted:
            raise table.error(
                f"the labels are {step}, so ages cannot be in {wanted}. Use one kind."
            )
    else:
        step = next(iter(named), None) or step
    cycle = max(map(_cycle, periods))
    places = [_places(one, step, cycle) for one in periods]
    if cycle:  # a list with no years starts within half a year of the others
        fixed = next((i for i, one in enumerate(periods) if one[0].is_dated), 0)
        for one, own in zip(periods, places, strict=True):
            if not one[0].is_dated:
                own -= (own.min() - places[fixed].min() + cycle // 2 - 1) // cycle * cycle
    if (span := int(np.ptp(np.concatenate(places)))) > _LONGEST:
        raise table.error(f"the labels span {span:,} periods. Correct them, and write them alike.")
    model = max(range(len(lists)), key=lambda i: (periods[i][0].is_dated, i))
    known = _known(lists[model], periods[model], places[model], step)
    days = tuple(
        np.array([p.index for p in one]) if all(p.step == "days" for p in one) else None
        for one in periods
    )
    return Timeline(tuple(places), step, known, int(places[model].max()), bool(dated), notes, days)


def _read(
    table: Table, lists: Sequence[Sequence[str]], order: str | None
) -> tuple[list[list[Period]], tuple[str, ...]]:
    if order not in (None, "dmy", "mdy"):
        raise unknown_name("date order", order, ("dmy", "mdy"))
    readings = {}
    for one in [order] if order else ["dmy", "mdy"]:
        read = [[p for text in labels if (p := read_period(text, one))] for labels in lists]
        if list(map(len, read)) == list(map(len, lists)):
            readings[one] = [_with_excel_days(periods) for periods in read]
    ways = f"{option(date_order='dmy')} or {option(date_order='mdy')}"
    if not readings:
        raise table.error(
            f"some dates have the day first, and some the month. Correct them, or check {ways}."
        )
    for labels, periods in zip(lists, next(iter(readings.values())), strict=True):
        are_dated = [period.is_dated for period in periods]
        if len(set(are_dated)) > 1:
            odd = labels[are_dated.index(not are_dated[0])]
            raise table.error(
                f"of {labels[0]!r} and {odd!r}, only one has a year. Write them alike."
            )
    if len(readings) == 1 or readings["dmy"] == readings["mdy"]:
        return next(iter(readings.values())), ()
    # The firsts of successive months could also be successive days of January.
    evenness = {
        one: sum(_step_of([periods], None) != "days" for periods in read if periods[0].is_dated)
        for one, read in readings.items()
    }
    if evenness["dmy"] == evenness["mdy"]:
        raise table.error(f"the day and the month in the dates could be swapped. Give {ways}.")
    best = max(evenness, key=evenness.__getitem__)
    first = "day" if best == "dmy" else "month"
    return readings[best], (f"Dates have the {first} first, since they then fall evenly.",)


def _with_excel_days(periods: list[Period]) -> list[Period]:
    if all(p.step is None and p.index in _EXCEL_DAYS for p in periods):
        return [Period("days", _EXCEL_ORIGIN + p.index, True) for p in periods]
    return periods


def _step_of(lists: Sequence[Sequence[Period]], wanted: str | None) -> str:
    """The `wanted` step if the labels are fine enough; or else the one in which they advance."""
    step = max((str(p.step) for periods in lists for p in periods), key=STEPS.index)
    if wanted:
        return max(step, wanted, key=STEPS.index)
    days = [sorted({p.first_day for p in periods}) for periods in lists]
    if step == "days" and any(map(_are_monthly, days)):
        step = "months"
    elif step == "days" and max(map(len, days)) > 1:
        return "weeks" if all(len({day.weekday() for day in x}) == 1 for x in days) else "days"
    months = sorted({12 * day.year + day.month for one in days for day in one})
    if step == "months" and len(months) > 2:
        return {3: "quarters", 12: "years"}.get(int(np.gcd.reduce(np.diff(months))), step)
    return step


def _are_monthly(days: Sequence[datetime.date]) -> bool:
    """One to a month, and on much the same day, as the first working day is."""
    if len(days) < 2 or len({(day.year, day.month) for day in days}) < len(days):
        return False
    numbers = [day.day for day in days]
    return min(numbers) >= 26 or max(numbers) <= 4 or len(set(numbers)) == 1


def _cycle(periods: Sequence[Period]) -> int:
    """Numbers come round too, as weeks do after 52."""
    if periods[0].is_dated:
        return 0
    numbers = [p.index for p in periods]
    lengths = {"quarters": (4,), "weeks": (52, 53)}.get(str(periods[0].step), (12, 52, 53))
    has_gap = len(set(numbers)) <= max(numbers) - min(numbers)
    turns = [a for a, b in itertools.pairwise(numbers) if b == 1 and a in lengths]
    comes_round = turns and (has_gap or numbers[0] != 1 or periods[0].step == "quarters")
    return max(p.cycle for p in periods) or (turns[0] if comes_round else 0)


def _places(periods: Sequence[Period], step: str | None, cycle: int) -> np.ndarray:
    if periods[0].is_dated:
        return np.array([Period.holding(p.first_day, str(step)).index for p in periods])
    numbers = np.array([p.index - bool(cycle and not p.cycle) for p in periods])
    if not cycle:
        return numbers
    for direction in (1, -1):
        advances = direction * np.diff(numbers) % cycle
        if np.all(advances <= cycle // 4):
            return numbers[0] + direction * np.r_[0, np.cumsum(advances)]
    # In no order, they are taken to lie within a year that starts after their longest gap.
    seen = np.unique(numbers)
    start = seen[np.argmax(np.diff(seen, prepend=seen[-1] - cycle))]
    return start + (numbers - start) % cycle


def _known(
    labels: Sequence[str], periods: Sequence[Period], places: np.ndarray, step: str | None
) -> tuple[str, ...]:
    latest = periods[int(places.argmax())]
    if latest.is_dated and latest.step == "days" and step == "weeks":
        is_weekly = len({p.index % 7 for p in periods}) == 1
        return (latest.label if is_weekly else Period(step, int(places.max()), True).label,)
    if latest.is_dated and any(p.step != step or step == "days" for p in periods):
        return (Period(step, int(places.max()), True).label,)
    return tuple(bare_label(labels[i]) for i in np.argsort(places, kind="stable"))
