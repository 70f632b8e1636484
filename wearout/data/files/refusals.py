"""Refusals of a choice of columns, where a header says that it could lose or mistake units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wearout.data.files.dates import could_be_excel_days, holds_dates
from wearout.data.files.evidence import (
    LEFT_THE_TEST,
    are_whole,
    could_be_counts,
    holds_calendar_years,
    is_a_population,
    is_named_like_a_count,
    is_named_like_an_entry,
    is_numeric,
    suggested_role,
)
from wearout.data.files.options import Options, option
from wearout.data.files.status import key
from wearout.data.files.table import Column, Table
from wearout.data.files.vocabulary import GROUPINGS, date_role, read_header
from wearout.data.units import UNITS

Roles = dict[str, Column]

_PLURALS = {"failures", "fails", "events", "defaillances", "pannes", "suspensions", "survivors"}
_UNIT_HEADERS = (("unit",), ("units",), ("unite",), ("time", "unit"))


def refuse_by_headers(
    table: Table, roles: Roles, unused: Sequence[Column], options: Options
) -> None:
    if "time" in roles and "time" not in options.columns:
        _refuse_calendar_years(table, roles["time"])
    if "status" in roles and "status" not in options.columns and not options.codes:
        _refuse_tally_as_status(table, roles)
    for column in unused:
        _refuse_by_words(table, roles, column)
        if column.blank.all() or holds_dates(column):
            continue
        if suggested_role(column) == "status" and roles.keys() & {"failures", "suspensions"}:
            _refuse_status_beside_lists(table, roles, column)
        if is_numeric(column):
            _refuse_by_numbers(table, roles, column)


def refuse_bare_day_numbers(table: Table, roles: Roles, free: Sequence[Column]) -> None:
    """A spreadsheet saves an unformatted date as a number like 44400, which passes for a life."""
    days = {date_role(c.name): c for c in free if _could_be_a_bare_date(c)}
    start = days.get("install_date")
    role = "failure_date" if "failure_date" in days else "end_date"
    if start is None or (end := days.get(role)) is None:
        return
    if start.floats is not None and end.floats is not None and np.any(end.floats < start.floats):
        return
    ages = [roles[r] for r in ("time", "lower", "failures", "install_date") if r in roles]
    if not ages or end in ages:
        raise table.error(
            f"{start.name!r} and {end.name!r} could be dates, as Excel's day numbers. If they are, "
            f"give {option(columns={'install_date': start.name, role: end.name})}; if not, name "
            f"the ages, as in {option(columns={'time': end.name})}."
        )


def _could_be_a_bare_date(column: Column) -> bool:
    header = read_header(column.name)
    names_an_age = header.unit or header.role in ("time", "lower", "upper", "start", "stop")
    return bool(date_role(column.name)) and not names_an_age and could_be_excel_days(column)


def _refuse_calendar_years(table: Table, column: Column) -> None:
    if read_header(column.name).unit == "years" and holds_calendar_years(column):
        raise table.error(
            f"{column.name!r} seems to hold calendar years. Add a column of ages; or if these are "
            f"ages, give {option(columns={'time': column.name})}."
        )


def _refuse_tally_as_status(table: Table, roles: Roles) -> None:
    """Under "failures", 0 could be a running unit, or no unit at all."""
    column = roles["status"]
    header = read_header(column.name)
    if not (_PLURALS & set(header.words) and header.about and is_numeric(column)):
        return
    role = "failures" if header.about == "failed" else "suspensions"
    if "count" in roles or ("time" not in roles and role == "suspensions"):
        remedy = "give the failed and the running units a row each, with a status and a count"
    else:
        remedy = f"give {option(columns={role if 'time' in roles else 'count': column.name})}"
    raise table.error(
        f"{column.name!r} could count units, or be a status. If it counts them, {remedy}; if it "
        f"is a status, give {option(columns={'status': column.name})}."
    )


def _refuse_status_beside_lists(table: Table, roles: Roles, column: Column) -> None:
    if "time" not in roles and not read_header(column.name).rank:
        times = roles.get("failures") or roles["suspensions"]
        raise table.error(
            f"{column.name!r} could be the status of the times in {times.name!r}. If it is, give "
            f"{option(columns={'time': times.name})}; if not, {option(covariates=[column.name])}."
        )


def _refuse_by_words(table: Table, roles: Roles, column: Column) -> None:
    """A column that gives each row's kind of truncation, or its unit."""
    role = suggested_role(column)
    is_about_units = read_header(column.name).words in _UNIT_HEADERS
    if role != "truncation_kind" and not is_about_units:
        return
    values = {key(text) for text in column.distinct[1][:100]} - {""}
    if values & {"right", "droite", "interval"} and "cutoff" not in roles:
        raise table.error(
            f"column {column.name!r} shows right truncation. Name the column of the greatest ages "
            f"at which units could have been listed: {option(columns={'cutoff': 'NAME'})}."
        )
    if values <= UNITS.keys() and len(units := {UNITS[value] for value in values}) > 1:
        raise table.error(
            f"the times are in {' and '.join(sorted(units))}. Convert them to one unit."
        )
    if role == "truncation_kind" and values & {"left", "gauche", "1", "yes", "true"}:
        _refuse_look_alike(table, roles, column, "entry")


def _refuse_by_numbers(table: Table, roles: Roles, column: Column) -> None:
    role, header = suggested_role(column), read_header(column.name)
    phrase = " ".join(header.words)
    not_so = f"if not, {option(covariates=[column.name])}."
    is_an_end = role in ("upper", "stop") and phrase not in ("r", "u", "max", "high")
    if is_an_end and "time" in roles and not header.has_other_unit:
        first = roles["time"].name
        if "entry" in roles:
            named = option(columns={"time": column.name}, covariates=[first])
            raise table.error(
                f"{column.name!r} could be the age at which the time since {roles['entry'].name!r} "
                f"ends. If it is, give {named}; {not_so}"
            )
        raise table.error(
            f"{column.name!r} could end a period that starts at {first!r}. If it does, give "
            f"{option(columns={'lower': first, 'upper': column.name})} or "
            f"{option(columns={'entry': first, 'time': column.name})}; {not_so}"
        )
    tallies = roles.keys() & {"failures", "suspensions", "inspected"}
    if "time" in roles and len(tallies) == 1 and _could_tally(column):
        missing = "suspensions" if "failures" in roles else "failures"
        _refuse_look_alike(table, roles, column, missing)
    if len(tallies) < 2 and is_a_population(column):
        raise table.error(
            f"{column.name!r} seems to count units that have no row. If it does, give them "
            f"rows, with a status and a count; {not_so}"
        )
    if is_named_like_a_count(column):
        _refuse_look_alike(table, roles, column, "count")
    if is_named_like_an_entry(column):
        _refuse_look_alike(table, roles, column, "entry")


def _could_tally(column: Column) -> bool:
    header = read_header(column.name)
    if LEFT_THE_TEST & set(header.words):
        return are_whole(column.floats)
    is_something_else = GROUPINGS & set(header.words) or header.is_a_measure
    return could_be_counts(column) and not (is_something_else or is_a_population(column))


def _refuse_look_alike(table: Table, roles: Roles, column: Column, role: str) -> None:
    if role not in roles:
        raise table.error(
            f"column {column.name!r} looks like {role!r}. If it is, give "
            f"{option(columns={role: column.name})}; if not, {option(covariates=[column.name])}."
        )
