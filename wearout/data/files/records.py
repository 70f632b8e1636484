"""From a source to `Lifetimes`, with an account of how it was read. The steps are these.

1. The table: cells under headers, without clutter (`sources`, `clutter`).
2. The evidence on each column, from its header and its values (`vocabulary`, `evidence`).
3. The roles that the evidence gives (`roles`), unless the rows are no lives (`other_data`).
4. The records (`layouts`), against which each column left over is weighed (`weighing`).
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearout._checks import Floats, InputError, set_fields
from wearout.data.account import Reading
from wearout.data.files.clutter import without_clutter, without_totals
from wearout.data.files.fields import AGE_ROLES, Bounds, Fields
from wearout.data.files.layouts import read_bounds
from wearout.data.files.options import Options
from wearout.data.files.other_data import (
    refuse_dated_log,
    refuse_warranty_chart,
    review_repeated_units,
)
from wearout.data.files.refusals import Roles
from wearout.data.files.roles import assign_roles, spare_columns
from wearout.data.files.sources import Source, load_table
from wearout.data.files.status import key
from wearout.data.files.table import TYPED, Column, Table
from wearout.data.files.vocabulary import NOT_GIVEN
from wearout.data.files.weighing import weigh
from wearout.data.lifetimes import RECORD_COLUMNS, Lifetimes, with_doubts
from wearout.data.rounding import as_intervals
from wearout.data.validation import RowProblems, find_impossible


def read_records(source: Source, options: Options) -> Lifetimes:
    table = _with_records(without_clutter(load_table(source, options)))
    refuse_warranty_chart(table, options)
    table, roles = _roles_without_totals(table, options)
    fields, spare = Fields(table, roles, options), spare_columns(table, roles, options)
    doubts = [*table.doubts, *review_repeated_units(fields, spare)]
    data, numbers = _records(fields)
    refuse_dated_log(fields, spare, data)
    weighed = (weigh(fields, c, numbers[c], data) for c in spare if c in numbers)
    doubts += filter(None, weighed)
    reading = Reading(
        table.name,
        {role: column.name for role, column in roles.items()},
        tuple(column.name for column in table.columns if column not in roles.values()),
        (*table.notes, *fields.notes),
        fields.all_failed,
        tuple(map(str, doubts)),
    )
    set_fields(data, reading=reading)
    return with_doubts(data, doubts)


def _roles_without_totals(table: Table, options: Options) -> tuple[Table, Roles]:
    """Only the roles show which rows are totals, and without those the roles may change."""
    roles = assign_roles(table, options)
    needed = [roles[r] for r in ("time", "status", "count", "install_date") if r in roles]
    needed += [roles["lower"]] if "lower" in roles and "count" in roles else []
    summed = (*AGE_ROLES, "count", "status", "inspected")
    figures = [roles[r] for r in summed if r in roles and r != "entry"]
    figures = [c for c in figures if c is not roles.get("status") or c.floats is not None]
    if len(shorter := without_totals(table, needed, figures, options.decimal)) < len(table):
        return shorter, assign_roles(_with_records(shorter), options)
    return table, roles


def _records(fields: Fields) -> tuple[Lifetimes, dict[Column, Floats]]:
    """With the values, by record, of those other columns that hold numbers."""
    table, roles, bounds = fields.table, fields.roles, _rounded(fields, read_bounds(fields))
    rows = slice(None) if bounds.rows is None else bounds.rows
    count = fields.numbers("count").values[rows] if "count" in roles else bounds.count
    entry = None if fields.entry is None else fields.entry[rows]
    others = {c: _covariate(c, fields)[rows] for c in table.columns if c not in roles.values()}
    causes = _causes(fields)
    details = {
        "cause": None if causes is None else causes[rows],
        "covariates": {_free_name(column.name): values for column, values in others.items()},
        "unit": fields.unit(),
    }
    try:
        fields.problems.refuse(table.locate)
        data = Lifetimes(bounds.lower, bounds.upper, count, entry, **details)  # type: ignore[arg-type]
    except InputError as error:
        _refuse_by_line(fields, bounds, count, entry)
        raise table.error(str(error)) from None
    numeric = {c: pd.Series(x, copy=False) for c, x in others.items() if x.dtype.kind in "iuf"}
    return data, {c: values.to_numpy(float, na_value=np.nan) for c, values in numeric.items()}


def _rounded(fields: Fields, bounds: Bounds) -> Bounds:
    """Before the checks, since a time that is rounded down can be 0."""
    if not fields.options.rounded:
        return bounds
    direction, step = fields.options.rounded
    lower, upper = as_intervals(bounds.lower, bounds.upper, direction, step)
    how = "to the nearest multiple" if direction == "nearest" else f"{direction} to a multiple"
    fields.notes.append(f"Failure times were rounded {how} of {step:g}, so are intervals.")
    return dataclasses.replace(bounds, lower=lower, upper=upper)


def _causes(fields: Fields) -> np.ndarray | None:
    """Beside a status, a cause such as N/A is one that is not known."""
    if fields.causes is not None or (column := fields.roles.get("cause")) is None:
        return fields.causes
    codes, texts = column.distinct
    unknown = np.array([key(text) in NOT_GIVEN | {"none"} for text in texts])
    return column.texts(but_for=unknown[codes])


def _with_records(table: Table) -> Table:
    if not len(table) or not table.columns:
        raise table.error("there is a header but no record. Add some rows.")
    return table


def _refuse_by_line(fields: Fields, bounds: Bounds, count: Any, entry: Any) -> None:
    size = bounds.lower.size
    count, entry = (
        np.ones(size) if count is None else count,
        np.zeros(size) if entry is None else entry,
    )
    problems = fields.problems if bounds.rows is None else RowProblems(size)
    find_impossible(problems, bounds.lower, bounds.upper, count, entry)
    try:
        fields.problems.refuse(fields.table.locate)
        problems.refuse(lambda i: fields.table.locate(bounds.rows[i]))  # type: ignore[index]
    except InputError as error:
        raise InputError(f"{error}\n{fields.advice}".strip()) from None


def _free_name(name: str) -> str:
    return f"{name}_" if name in RECORD_COLUMNS else name


def _covariate(column: Column, fields: Fields) -> Any:
    if column.is_typed and column.cells.dtype != object:
        return column.cells.array
    numbers = fields.reader.covariate(column)
    if numbers is not None:
        return numbers
    text = (
        pc.replace_substring(column.text, TYPED, "")
        if column.may_hold(r"[^\x00-\x7f]")
        else column.text
    )
    return pc.if_else(pa.array(column.blank), None, text).to_pandas().array
