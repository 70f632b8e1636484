"""How the ages of field data lie in time: what a forecast's labels and a backtest need."""

from __future__ import annotations

from dataclasses import dataclass

from wearout._checks import InputError

SHIPMENT = "shipment"  # the column that names each record's shipment


@dataclass(frozen=True)
class Calendar:
    """Known for warranty data, and for records that were read from dates.

    Attributes:
        periods: The labels of the periods observed, oldest first. One period is one unit of time.
        end: The last day observed, as YYYY-MM-DD.
        step: The length of a unit of time: days, weeks, months, quarters or years.
        convention: For warranty data, the record that a return became: interval, end or middle.
        warranty: The age at which returns stopped being recorded.
    """

    periods: tuple[str, ...] = ()
    end: str | None = None
    step: str | None = None
    convention: str | None = None
    warranty: float | None = None

    def coming(self, count: int) -> list[str] | None:
        """The labels of the next periods, if they can be told."""
        return None

    def time_since(self, moment: object) -> float:
        """From the end of this period or day to the end of observation."""
        if str(moment) not in self.periods:
            raise InputError(f"The data have no period {moment!r}.")
        return len(self.periods) - 1 - self.periods.index(str(moment))
