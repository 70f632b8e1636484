"""Tables that pass for lives and are not: warranty charts, and logs of repairs."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearout._checks import Floats, InputError
from wearout.data.account import Doubt
from wearout.data.files.evidence import are_whole
from wearout.data.files.fields import Fields
from wearout.data.files.options import Options, option
from wearout.data.files.roles import spare_columns
from wearout.data.files.status import FAILED, RUNNING, UNKNOWN, key, read_states
from wearout.data.files.table import Column, Table
from wearout.data.files.vocabulary import NOT_GIVEN, read_header
from wearout.data.lifetimes import Lifetimes
from wearout.data.units import UNITS

_LARGEST_CHART, _LEAST_PERIODS = 1000, 3
_LEAST_SYSTEMS = 4  # that show a log whatever the header; with fewer it is too often chance


def refuse_warranty_chart(table: Table, options: Options) -> None:
    """A triangle of counts, with calendar periods or ages across the top."""
    if not _LEAST_PERIODS <= len(table) <= _LARGEST_CHART or len(table.columns) <= _LEAST_PERIODS:
        return
    columns = [c for c in spare_columns(table, {}, options) if not _is_total(f"{c.name} {c[0]}")]
    rows = [row for row in range(len(table)) if not _is_total(table.columns[0][row])]
    cells = np.array([_counts(column) for column in columns]).reshape(-1, len(table)).T[rows]
    # Dates across the top make the header look like a first record.
    bodies = (cells, cells[1:]) if table.columns[-1].name.startswith("column ") else (cells,)
    starts = range(1, min(5, len(columns) - _LEAST_PERIODS + 1))
    readings = [_as_a_chart(body[:, :at], body[:, at:]) for body in bodies for at in starts]
    if chart := max(filter(None, readings), default=None):
        shipped, returns = chart
        of_units = f"{shipped:,.0f} units and " if shipped else ""
        raise table.error(
            f"this is a warranty chart, of {of_units}{returns:,.0f} returns. Its rows are not "
            "lives. Give each shipment a row for its returns at each age, and one for its "
            "survivors, under the headers lower, upper and count."
        )


def _as_a_chart(before: Floats, returns: Floats) -> tuple[float, float] | None:
    """The units shipped and returned. Zeros can outline the triangle only beside shipments."""
    shipped = _shipments(before, returns)
    is_one = _is_a_triangle(np.isnan(returns)) or (shipped and _is_a_triangle(~(returns > 0)))
    return (shipped, float(np.nansum(returns))) if is_one and not np.any(returns < 0) else None


def _is_total(text: str) -> bool:
    return bool({"total", "totals", "totaux", "sum"} & set(key(text).split()))


def _counts(column: Column) -> Floats:
    """NaN for an empty cell, and −1 for one that is no count."""
    codes, texts = column.distinct
    digits = [text.translate({ord(mark): None for mark in ", '\xa0\u202f"}) for text in texts]
    empty = [not text or key(text) in NOT_GIVEN for text in texts]
    values = [
        float(x) if x.isdecimal() else np.nan if e else -1
        for x, e in zip(digits, empty, strict=True)
    ]
    return np.array(values, float)[codes]


def _shipments(before: Floats, returns: Floats) -> float:
    """Their sum, from the last column that could hold them; 0 if there is none."""
    for column in before.T[::-1]:
        if np.all(column > np.nansum(returns, axis=1)):
            return float(column.sum())
    return 0.0


def _is_a_triangle(empty: np.ndarray) -> bool:
    rows, periods = empty.shape
    if rows < _LEAST_PERIODS:
        return False
    row, period = np.indices(empty.shape)
    by_calendar = np.asarray(period < row)
    by_age = np.asarray(period >= max(rows, periods) - row)
    outlines = (by_calendar, by_age, by_age[::-1], by_calendar[::-1])  # the newest may come first
    return any(empty[unseen].all() and empty[~unseen].mean() < 0.45 for unseen in outlines)


def refuse_dated_log(fields: Fields, spare: Sequence[Column], data: Lifetimes) -> None:
    """Several failures since one installation. Parts that were renewed have dates of their own."""
    if (installed := fields.roles.get("install_date")) is None:
        return
    named = (column for column in spare if read_header(column.name).is_an_identifier)
    for column in filter(_could_name_units, named):
        failures = pd.DataFrame({"unit": column.distinct[0], "installed": installed.distinct[0]})
        failures = failures.assign(age=data.upper)[np.isfinite(data.upper)].drop_duplicates()
        if failures.duplicated(["unit", "installed"]).sum() >= 2:
            raise _a_log(fields.table, column)


def _a_log(table: Table, column: Column) -> InputError:
    return table.error(
        f"this is a repair log: values of {column.name!r} repeat at rising times. The rows are not "
        f"lives, and a fit to them would mislead. {_if_separate(column)}"
    )


def _if_separate(column: Column) -> str:
    return f"If each row is another unit's life, give {option(covariates=[column.name])}."


def review_repeated_units(fields: Fields, spare: Sequence[Column]) -> list[Doubt]:
    """A unit with several rows is refused as a log, unless its rows could be something else."""
    if "time" not in fields.roles or fields.roles.keys() & {"failures", "suspensions"}:
        return []
    for column in filter(_could_name_units, spare):
        times, header = fields.reader.roughly(fields.roles["time"]), read_header(column.name)
        units, is_named = column.distinct[0].astype(np.intp), header.is_an_identifier
        has_ends = _each_has_one_end(fields, units, times, is_named)
        if not (has_ends or (is_named and _rise(fields, units, times))):
            continue
        if header.is_a_label and not is_named:
            what = "a log of the repairs"
        elif "status" not in fields.roles and _share_their_times(units, times):
            what = "repeated measurements"
        else:
            raise _a_log(fields.table, column)
        headline = f"The rows look like {what} of each {column.name!r}, and not lives."
        return [Doubt(column.name, headline, _if_separate(column), is_likely=True)]
    return []


def _share_their_times(units: np.ndarray, times: Floats) -> bool:
    systems = units.max() + 1
    return bool(systems > 1 and np.unique(times).size * systems <= 1.2 * times.size)


def _could_name_units(column: Column) -> bool:
    header, first = read_header(column.name), column.sample(2000)
    is_something_else = header.is_a_measure or header.speaks_of_time or column.blank.any()
    if is_something_else or not are_whole(column.floats) or len(set(first)) > 0.9 * len(first):
        return False
    return not {key(text) for text in first[:20]} <= UNITS.keys()


def _each_has_one_end(fields: Fields, units: np.ndarray, times: Floats, is_named: bool) -> bool:
    """Whether some status, whatever it is called, comes once for each unit, at its last time."""
    status, systems = fields.roles.get("status"), units.max() + 1
    if status is None or systems < (1 if is_named else _LEAST_SYSTEMS):
        return False
    codes, counts = status.distinct[0], fields.roles.get("count")
    for code in np.flatnonzero(np.bincount(codes) == systems):
        ends = codes == code
        if np.unique(units[ends]).size < systems or ends.all():
            continue
        if counts is not None and np.any(fields.reader.roughly(counts)[ends] > 1):
            continue  # the survivors of a group
        last = np.empty(systems)
        last[units[ends]] = times[ends]
        if np.all(times <= last[units]) and np.all(_states(fields)[ends] != FAILED):
            return True
    return False


def _rise(fields: Fields, units: np.ndarray, times: Floats) -> bool:
    """Whether each unit's times rise down the file, and all but its last row are events."""
    following = pd.Series(times).groupby(units).shift(-1).to_numpy()
    goes_on = ~np.isnan(following)
    if (
        goes_on.sum() < 2
        or np.any(following < times)
        or np.mean(following[goes_on] > times[goes_on]) < 0.7
    ):
        return False
    if "count" in fields.roles and np.nanmedian(fields.reader.roughly(fields.roles["count"])) > 2:
        return False
    states = _states(fields)
    is_open = "status" in fields.roles and np.all(states == UNKNOWN)
    return not is_open and not np.any(states[goes_on] == RUNNING)


def _states(fields: Fields) -> np.ndarray:
    """By the file's own words where they tell, so that no code can hide a log."""
    if (status := fields.roles.get("status")) is not None:
        for codes in ({}, fields.options.codes):
            with contextlib.suppress(InputError):
                if np.any((states := read_states(fields.table, status, codes)[0]) != UNKNOWN):
                    return states
    return np.full(len(fields.table), UNKNOWN)
