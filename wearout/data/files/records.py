"""From a source to `Lifetimes`, with an account of how it was read."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from wearout._checks import InputError, set_fields
from wearout.data.account import Reading
from wearout.data.files.clutter import without_clutter, without_totals
from wearout.data.files.fields import AGE_ROLES, Bounds, Fields
from wearout.data.files.layouts import read_bounds
from wearout.data.files.options import Options
from wearout.data.files.roles import assign_roles
from wearout.data.files.sources import Source, load_table
from wearout.data.files.table import TYPED, Column, Table
from wearout.data.lifetimes import RECORD_COLUMNS, Lifetimes
from wearout.data.rounding import as_intervals
from wearout.data.validation import RowProblems, find_impossible


def read_records(source: Source, options: Options) -> Lifetimes:
    table = _with_records(without_clutter(load_table(source, options)))
    roles = assign_roles(table, options)
    needed = [roles[r] for r in ("time", "status", "count", "install_date") if r in roles]
    needed += [roles["lower"]] if "lower" in roles and "count" in roles else []
    figures = [roles[r] for r in (*AGE_ROLES, "count", "status") if r in roles and r != "entry"]
    figures = [c for c in figures if c is not roles.get("status") or c.floats is not None]
    if len(shorter := without_totals(table, needed, figures, options.decimal)) < len(table):
        table = _with_records(shorter)
        roles = assign_roles(table, options)
    fields = Fields(table, roles, options)
    bounds = read_bounds(fields)
    if options.rounded:  # before the checks, since a time that is rounded down can be 0
        lower, upper = as_intervals(bounds.lower, bounds.upper, *options.rounded)
        bounds = dataclasses.replace(bounds, lower=lower, upper=upper)
        direction, step = options.rounded
        how = "to the nearest multiple" if direction == "nearest" else f"{direction} to a multiple"
        fields.notes.append(f"Failure times were rounded {how} of {step:g}, so are intervals.")
    rows = slice(None) if bounds.rows is None else bounds.rows
    count = fields.numbers("count").values[rows] if "count" in roles else bounds.count
    entry = None if fields.entry is None else fields.entry[rows]
    others = [column for column in table.columns if column not in roles.values()]
    details = {
        "cause": _texts(roles["cause"])[rows] if "cause" in roles else None,
        "covariates": {_free_name(c.name): _covariate(c, fields)[rows] for c in others},
        "unit": fields.unit(),
    }
    try:
        fields.problems.refuse(table.locate)
        data = Lifetimes(bounds.lower, bounds.upper, count, entry, **details)  # type: ignore[arg-type]
    except InputError as error:
        _refuse_by_line(fields, bounds, count, entry)
        raise table.error(str(error)) from None
    names = {role: column.name for role, column in roles.items()}
    notes = (*table.notes, *fields.notes)
    reading = Reading(table.name, names, tuple(c.name for c in others), notes, fields.all_failed)
    set_fields(data, reading=reading)
    return data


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


def _texts(column: Column) -> np.ndarray:
    codes, texts = column.distinct
    return np.array([text.replace(TYPED, "") or None for text in texts], dtype=object)[codes]


def _covariate(column: Column, fields: Fields) -> Any:
    if column.is_typed and column.cells.dtype != object:
        return column.cells.array
    numbers = fields.reader.covariate(column)
    return pd.Series(_texts(column), dtype=object).array if numbers is None else numbers
