"""How the ages of field data lie in time: what a forecast's labels and a backtest need."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

from wearout._checks import InputError
from wearout.data.periods import STEPS, Period, labels_after, read_period
from wearout.data.units import DAYS, standard_unit

SHIPMENT = "shipment"  # the column that names each record's shipment
SPREAD = "spread"
CONVENTIONS = {
    "interval": "each failed at some time within its period",
    "end": "each failed at the end of its period",
    "middle": "each failed in the middle of its period",
    SPREAD: "each failed within its period, and entered service in the middle of its first",
}


@dataclass(frozen=True)
class Calendar:
    """Known for warranty data, and for records that were read from dates.

    Attributes:
        periods: The labels of the periods observed, oldest first. One period is one unit of time.
        end: The last day observed, as YYYY-MM-DD.
        step: The length of a unit of time: days, weeks, months, quarters or years.
        convention: For warranty data, how a return became a record. See `CONVENTIONS`.
        warranty: The age past which a forecast counts no failure, unless it is told otherwise.
        recorded_to: The age at which returns stopped being recorded.
    """

    periods: tuple[str, ...] = ()
    end: str | None = None
    step: str | None = None
    convention: str | None = None
    warranty: float | None = None
    recorded_to: float | None = None

    @property
    def entry_delay(self) -> float:
        """From the start of a period to when its shipment enters service, on average."""
        return 0.5 * (self.convention == SPREAD)

    def coming(self, count: int) -> list[str] | None:
        """The labels of the next periods, if they can be told."""
        known = self.periods or ((self.end,) if self.end and self.step == "days" else ())
        if not known:
            return None
        try:
            labels = labels_after(known, range(1, count + 1), self.step)
        except (ValueError, OverflowError):  # past the year 9999
            return None
        return labels if len(labels) == count else None

    def time_since(self, moment: object) -> float:
        """From the end of this period or day to the end of observation."""
        time = self.time_to_end(moment, by_first_day=True)
        if time < 0:
            last = self.periods[-1] if self.periods else self.end
            raise InputError(
                f"{moment} is after the end of observation, {last}. Give an earlier one."
            )
        if self.periods and time > len(self.periods):
            raise InputError(
                f"{moment} is before the first period, {self.periods[0]}. Give a later one."
            )
        if self.periods and time % 1:
            raise InputError(
                f"{moment} falls within a period, and returns are counted by whole periods. Name "
                f"the period, as in {self.periods[-1]}, or give its last day."
            )
        return time

    def time_to_end(self, moment: object, order: str | None = None, *, by_first_day: bool) -> float:
        """The same, but negative for a later moment, and not whole for one within a period.

        With `by_first_day`, a period's first day names all of it, as in a spreadsheet.
        """
        text = f"{moment:.10g}" if isinstance(moment, float) else str(moment).strip()
        if self.periods.count(text) == 1:
            return float(len(self.periods) - 1 - self.periods.index(text))
        meanings = {read_period(text, x) for x in ([order] if order else ["dmy", "mdy"])}
        periods = [period for period in meanings if period is not None]
        if len(periods) > 1:
            raise InputError(
                f"The day and the month in {text!r} could be swapped. Write it as 2024-12-31."
            )
        if periods and periods[0].is_dated and self.end:
            return self._since_day(periods[0], datetime.date.fromisoformat(self.end), by_first_day)
        if periods and self.periods and (time := self._since_name(periods[0], text)) is not None:
            return time
        known = f"a period from {self.periods[0]} to {self.periods[-1]}" if self.periods else ""
        ways = " or ".join(filter(None, [known, self.end and f"a date such as {self.end}"]))
        raise InputError(f"The data have no period {text!r}. Give {ways or 'an age'}.")

    def _since_day(self, period: Period, end: datetime.date, by_first_day: bool) -> float:
        day = period.last_day
        if not self.periods or self.step not in STEPS:
            return (end - day).days / DAYS[standard_unit(self.step or "days")]
        if self.step == "weeks" and period.step != "weeks":  # a week can start on any day
            weeks, days = divmod((end - day).days, 7)
            return float(weeks) if days == 6 and by_first_day else weeks + days / 7
        within = Period.holding(day, self.step)
        whole = Period.holding(end, self.step).index - within.index
        if by_first_day and period.first_day == within.first_day:
            return float(whole)
        return whole + (within.last_day - day).days / (
            (within.last_day - within.first_day).days + 1
        )

    def _since_name(self, period: Period, text: str) -> float | None:
        """Where the data's labels, or this one, have no year."""
        own = [known for label in self.periods if (known := read_period(label))]
        if len(own) < len(self.periods) or (period.step and period.step != self.step):
            return None
        if period.cycle and (own[-1].cycle or own[-1].is_dated):
            places = [i for i, x in enumerate(own) if x.index % period.cycle == period.index]
        elif not (period.cycle or period.is_dated or own[-1].cycle or own[-1].is_dated):
            places = [i for i, x in enumerate(own) if x.index == period.index]
            if not places:
                return float(own[-1].index - period.index)
        else:
            return None
        if len(places) > 1:
            raise InputError(
                f"The data have {len(places)} periods named {text!r}. Give the year too, here and "
                "in the file's labels."
            )
        if not places and period.cycle:  # it is taken to come next
            return -float((period.index - own[-1].index) % period.cycle)
        return float(len(own) - 1 - places[0])
