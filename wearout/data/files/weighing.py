"""Whether a column of numbers that got no role could be a count, an entry age or the time.

Its values are weighed against the records. What they all but prove is refused, and what they
leave open becomes a doubt that the data carry into each fit's verdict.
"""

from __future__ import annotations

import enum
import re
from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats
from wearout.data.account import Doubt
from wearout.data.files.evidence import are_whole, is_an_identifier
from wearout.data.files.fields import Fields
from wearout.data.files.options import option
from wearout.data.files.table import Column
from wearout.data.files.vocabulary import Header, read_header
from wearout.data.lifetimes import Lifetimes

_SAMPLE = 5000  # rows, for what a sample shows as well as all would
_MOST_LEVELS = 8
_BEFORE = re.compile("initial|prior|previous|begin|start|anfang|debut|already|purchase")
_WHAT = {
    "count": "how many units each row stands for",
    "entry": "the age at which each unit was first watched",
    "time": "the time",
    "upper": "the end of the interval in which each unit failed",
}


class Weight(enum.IntEnum):
    NONE, POSSIBLE, LIKELY, ALL_BUT_SURE = range(4)


@dataclass(frozen=True)
class _Spare:
    """A column's `values` beside the records' `ages`."""

    header: Header
    values: Floats
    ages: Floats
    failed: np.ndarray

    @property
    def has_levels(self) -> bool:
        """A few values, each often repeated, as the conditions of a test are."""
        return 3 * np.unique(self.values[:_SAMPLE]).size <= self.values[:_SAMPLE].size

    @property
    def is_known(self) -> bool:
        return self.header.is_a_measure or self.header.is_a_label

    @property
    def reach(self) -> float:
        """Its largest value, over a typical age."""
        return float(np.nanmax(self.values) / max(np.median(self.ages[:_SAMPLE]), 1e-300))


def weigh(fields: Fields, column: Column, values: Floats, data: Lifetimes) -> Doubt | None:
    """`values` has one for each record."""
    header, roles = read_header(column.name), fields.roles
    are_years = are_whole(values) and not np.any((values < 1950) | (values > 2050))
    is_something_else = is_an_identifier(column) or are_years
    if is_something_else or header.has_other_unit or np.any(values < 0) or not np.any(values > 0):
        return None
    ages = np.where(data.lower > 0, data.lower, data.upper)
    spare, weights = _Spare(header, values, ages, np.isfinite(data.upper)), {}
    if "count" not in roles and not roles.keys() & {"failures", "suspensions"}:
        if fields.all_failed and _tallies_each_period(spare):
            raise fields.table.error(
                f"{column.name!r} seems to count the failures at each time, and the number "
                "shipped or still running is missing. Give rows for those too, with a status. Or "
                f"if all have failed, give {option(columns={'count': column.name})}; and if it "
                f"counts nothing, {option(covariates=[column.name])}."
            )
        weights["count"] = _as_a_count(spare)
    if "entry" not in roles and not _is_in_another_unit(header, data):
        weights["entry"] = _as_an_entry(spare, has_bounds="lower" in roles)
    if "time" in roles and not roles.keys() & {"failures", "suspensions"}:
        if not roles.keys() & {"status", "cause"} and not _is_in_another_unit(header, data):
            weights["upper"] = _as_an_upper_bound(spare)
        if "time" not in fields.options.columns:
            weights["time"] = _as_the_time(spare, read_header(roles["time"].name))
    possible = sorted(filter(weights.get, weights), key=lambda role: -weights[role])
    if not possible:
        return None
    if weights[possible[0]] is Weight.ALL_BUT_SURE:
        advice = _advice(fields, column, possible[:1])
        raise fields.table.error(f"column {column.name!r} looks like {possible[0]!r}. {advice}")
    headline = f"The column {column.name!r} was not used, and it could be {_WHAT[possible[0]]}."
    is_likely = weights[possible[0]] is Weight.LIKELY
    return Doubt(column.name, headline, _advice(fields, column, possible), is_likely)


def _advice(fields: Fields, column: Column, roles: list[str]) -> str:
    def naming(role: str) -> str:
        if role == "upper":
            return option(columns={"lower": fields.roles["time"].name, "upper": column.name})
        if role == "time":
            return option(columns={role: column.name}, covariates=[fields.roles["time"].name])
        return option(columns={role: column.name})

    others = [f"if it is {_WHAT[role]}, {naming(role)}; " for role in roles[1:]]
    return (
        f"If it is, give {naming(roles[0])}; {''.join(others)}if not, "
        f"{option(covariates=[column.name])}."
    )


def _is_in_another_unit(header: Header, data: Lifetimes) -> bool:
    is_a_time = header.role == "time"
    return bool(
        header.unit and header.unit != data.unit and (is_a_time or not header.speaks_of_time)
    )


def _tallies_each_period(spare: _Spare) -> bool:
    steps = np.diff(spare.ages[:_SAMPLE])
    is_regular = steps.size > 1 and steps[0] > 0 and np.allclose(steps, steps[0])
    is_a_count = are_whole(spare.values) and np.nanmax(spare.values) > 1
    return bool(is_regular and is_a_count and not (spare.is_known or spare.header.speaks_of_time))


def _as_a_count(spare: _Spare) -> Weight:
    """Failures come one or two at a time, and survivors in crowds."""
    values, failed = spare.values, spare.failed
    if not are_whole(values) or np.isnan(values).any() or values.max() < 2:
        return Weight.NONE
    is_something_else = spare.is_known or spare.header.speaks_of_time
    crowding = 1.0
    if failed.any() and not failed.all():
        crowding = values[~failed].mean() / max(values[failed].mean(), 1)
    few = values[failed] if failed.any() else values
    if few.min() <= 1 and np.median(few[:_SAMPLE]) <= 3 and crowding >= 3 and values.max() >= 5:
        is_sure = values.min() > 0 and not is_something_else
        return Weight.ALL_BUT_SURE if is_sure else Weight.LIKELY
    if is_something_else or np.mean(values == 0) > 0.2:
        return Weight.NONE
    mostly_single = np.mean(few == 1) > 0.6 and (values.max() > 2 or np.all(few == 1))
    is_varied = values.min() <= 3 and values.max() > 4 and not spare.has_levels
    is_likely = mostly_single or crowding >= 2 or is_varied
    return Weight.LIKELY if is_likely else Weight.POSSIBLE


def _as_an_entry(spare: _Spare, has_bounds: bool) -> Weight:
    """It never passes the time."""
    values, header = spare.values, spare.header
    if spare.is_known or np.any(values > spare.ages) or not np.any(values < spare.ages):
        return Weight.NONE
    is_a_code = are_whole(values) and np.nanmax(values) <= (1 if spare.reach > 0.02 else 10)
    if is_a_code:
        return Weight.NONE
    phrase = " ".join(header.words)
    if "entry" in phrase or (header.speaks_of_time and _BEFORE.search(phrase)):
        return Weight.ALL_BUT_SURE
    least = np.nanmin(values)
    if spare.reach < 0.1 or least > np.nanmax(values) / 3 or (spare.has_levels and least > 0):
        return Weight.POSSIBLE
    return Weight.ALL_BUT_SURE if has_bounds and header.role == "time" else Weight.LIKELY


def _as_an_upper_bound(spare: _Spare) -> Weight:
    """It is never below the time, and somewhere equal to it or open."""
    values = spare.values
    if spare.is_known or np.any(values < spare.ages):
        return Weight.NONE
    is_open = ~np.isfinite(values) | (values == spare.ages)
    is_near = np.median(np.nan_to_num(values / spare.ages, nan=1, posinf=1)[:_SAMPLE]) < 5
    return (
        Weight.LIKELY if is_open.any() and is_near else Weight.POSSIBLE if is_near else Weight.NONE
    )


def _as_the_time(spare: _Spare, chosen: Header) -> Weight:
    """It is a rival to a header that leaves room for one."""
    header = spare.header
    if spare.is_known or not np.all(spare.values > 0) or np.nanmax(spare.values) == 1:
        return Weight.NONE
    is_sure = chosen.role == "time" and (chosen.rank == 0 or chosen.unit is not None)
    if is_sure and header.role == "time":  # another measure of use, such as a mileage
        return Weight.NONE
    is_a_code = are_whole(spare.values) and np.unique(spare.values[:_SAMPLE]).size <= _MOST_LEVELS
    if spare.has_levels and is_a_code and not header.speaks_of_time:
        return Weight.NONE
    return Weight.POSSIBLE if is_sure else Weight.LIKELY
