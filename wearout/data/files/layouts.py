"""From columns with known roles to the bounds of each record: one function to a layout."""

from __future__ import annotations

from typing import Any

import numpy as np

from wearout._checks import Floats
from wearout.data.files.dated import dated_bounds
from wearout.data.files.fields import Bounds, Fields
from wearout.data.files.options import option
from wearout.data.files.status import FAILED, INTERVAL, LEFT, RUNNING
from wearout.data.files.vocabulary import read_header


def read_bounds(fields: Fields) -> Bounds:
    roles = fields.roles
    fields.flag_short_rows()
    if "install_date" in roles:
        return dated_bounds(fields)
    if "entry" in roles:
        ages = fields.numbers("entry", required=False).values
        fields.entry = np.nan_to_num(ages, posinf=np.inf, neginf=0)
    if "inspected" in roles:
        return _inspected(fields)
    if roles.keys() & {"failures", "suspensions"}:
        return _tallied(fields) if "time" in roles else _listed(fields)
    return _bounded(fields) if "lower" in roles else _timed(fields)


def _timed(fields: Fields) -> Bounds:
    """A time and a status; or times marked as in 120+."""
    times, states, column = (
        fields.numbers("time", marks=True),
        fields.states(),
        fields.roles["time"],
    )
    if times.marks is not None and times.marks.any():
        marked = np.select([times.marks > 0, times.marks < 0], [RUNNING, LEFT], FAILED)
        if states is not None:
            agrees = (
                (marked == FAILED) | (marked == states) | ((marked == LEFT) & (states == FAILED))
            )
            fields.flag(~agrees, "{name} {cell!r} contradicts the status. Correct one.", column)
        elif not (times.marks > 0).any():
            states = fields.assumed_states(times.values)
        states = marked if states is None else np.where(marked == FAILED, states, marked)
        fields.notes.append("A time such as 120+ or >120 is running, and <50 failed before 50.")
        fields.all_failed = False
    states = fields.assumed_states(times.values) if states is None else states
    fields.flag(
        states == INTERVAL, "an interval needs two ends, in columns lower and upper.", column
    )
    fields.flag(np.isinf(times.values), "{name} {cell} is not a finite number. Correct it.", column)
    return Bounds(
        np.where(states == LEFT, 0, times.values),
        np.where(states == RUNNING, np.inf, times.values),
    )


def _bounded(fields: Fields) -> Bounds:
    """Lower and upper, with or without a status."""
    low, high = (fields.numbers(role, required=False) for role in ("lower", "upper"))
    lower, upper = (
        np.where(low.blank | (low.values == -np.inf), 0, low.values),
        np.where(high.blank, np.inf, high.values),
    )
    column, open_ = fields.roles["lower"], np.isinf(upper)
    fields.flag(low.blank & open_, "both bounds are empty. Fill one in, or remove the row.", column)
    if (states := fields.states()) is None:
        return Bounds(lower, upper)
    one = np.where(open_, lower, upper)
    single = open_ | low.blank | (lower == upper)
    from_start = single | (lower <= (0 if fields.entry is None else fields.entry))
    clash = np.select(
        [states == RUNNING, states == LEFT, states == INTERVAL, states == FAILED],
        [~single, ~from_start, open_, low.blank],
        False,
    )
    fields.flag(clash, "the bounds contradict the status. Correct one.", column)
    lower = np.select([states == LEFT, states == RUNNING], [0, one], lower)
    return Bounds(lower, np.where(states == RUNNING, np.inf, one))


def _pair(fields: Fields) -> list[Floats]:
    return [
        fields.numbers(role, required=False).values
        if role in fields.roles
        else np.full(len(fields.table), np.nan)
        for role in ("failures", "suspensions")
    ]


def _listed(fields: Fields) -> Bounds:
    """The times of failures in one column, and of suspensions in another."""
    filled: Any = ~np.isnan(both := np.array(_pair(fields)))
    if filled.all(axis=0).any():  # two lists side by side, or two times for each unit?
        packed = all(not column[column.sum() :].any() for column in filled)
        words = set(read_header(fields.roles["suspensions"].name).words)
        is_a_limit = "time" in words and words & {"censor", "censoring"}
        others = len(fields.table.columns) > 2
        if not packed or others or is_a_limit:
            message = "it has a failure and a suspension. Give each unit one row and one time."
            fields.flag(filled.all(axis=0), message, fields.roles["failures"])
    fields.flag(
        ~filled.any(axis=0),
        "this row has no time. Fill one in, or remove the row.",
        fields.table.columns[0],
    )
    rows, running = np.nonzero(filled.T)
    times = both[running, rows]
    fields.all_failed = "suspensions" not in fields.roles
    return Bounds(times, np.where(running, np.inf, times), rows=rows)


def _tallied(fields: Fields) -> Bounds:
    """At each time, how many failed and how many were suspended."""
    if "count" in fields.roles:
        name = fields.roles["count"].name
        raise fields.table.error(
            f"{name!r} is a third count. If it is a total, give {option(covariates=[name])}."
        )
    times, counts = (
        fields.numbers("time").values,
        np.nan_to_num(np.array(_pair(fields)).T, posinf=np.inf),
    )
    rows, running = np.nonzero(counts)
    fields.notes.append("The failures counted in a row happened at its time, not before.")
    return Bounds(times[rows], np.where(running, np.inf, times[rows]), counts[rows, running], rows)


def _inspected(fields: Fields) -> Bounds:
    """At each time, how many units were inspected, each only once, and how many had failed."""
    roles = fields.roles
    if not {"time", "failures"} <= roles.keys() or roles.keys() & {"count", "suspensions"}:
        example = option(columns={"time": 1, "inspected": 2, "failures": 3})
        raise fields.table.error(f"inspected goes with time and failures alone, as in {example}.")
    times, units = (fields.numbers(role).values for role in ("time", "inspected"))
    failed = np.nan_to_num(fields.numbers("failures", required=False).values, posinf=np.inf)
    message = "{name} {cell} is more than the number inspected. Correct one."
    fields.flag(failed > units, message, roles["failures"])
    counts = np.column_stack([failed, np.maximum(np.nan_to_num(units - failed), 0)])
    rows, running = np.nonzero(counts)
    fields.notes.append("Each unit was inspected once. Those found failed had failed by that time.")
    lower, upper = np.where(running, times[rows], 0), np.where(running, np.inf, times[rows])
    return Bounds(lower, upper, counts[rows, running], rows)
