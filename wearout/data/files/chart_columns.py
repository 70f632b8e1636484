"""Whether a table is a warranty chart, and which of its columns hold the returns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearout.data.files import triangle
from wearout.data.files.chart_heading import any_period, chart_header, period_columns
from wearout.data.files.evidence import suggested_role
from wearout.data.files.options import Options
from wearout.data.files.roles import spare_columns
from wearout.data.files.shipments import (
    RETURNING,
    SHIPPING,
    counts_in,
    holds_counts,
    holds_periods,
    is_a_sequence,
    is_total,
    names_a_period,
    without_total_rows,
    words_of,
)
from wearout.data.files.table import Column, Table, text_columns
from wearout.data.files.vocabulary import read_header
from wearout.data.periods import bare_label

_LARGEST_CHART = 5000  # rows
_DEAD = re.compile(r"(?i)\bdoa\b|d\.o\.a|dead on arrival|out of (the )?box|au d[ée]ballage")
DERIVED = re.compile(r"(?i)%|rate|taux|percent|ppm|remain|surviv|balance|restant|in service")


@dataclass(frozen=True)
class Chart:
    """`periods` are the columns of returns, earliest first. `dead` counts those dead on arrival."""

    table: Table
    periods: tuple[Column, ...]
    dead: Column | None
    totals: tuple[Column, ...]
    others: tuple[Column, ...]

    @property
    def labels(self) -> list[str]:
        return [_label(column) for column in self.periods]


def _label(column: Column) -> str:
    return bare_label(column.short_name or column.name)


def find_chart(table: Table, options: Options, is_expected: bool = False) -> Chart | None:
    """None if the table is something else."""
    if len(table) > _LARGEST_CHART or len(table.columns) < 3:
        return None
    table = _with_its_header(table)
    if not (periods := _periods(table, options)):
        return None
    figures = [
        c for c in table.columns if c in periods or (holds_counts(c) and not holds_periods(c))
    ]
    shorter = without_total_rows(table, figures)
    periods = [shorter.columns[table.columns.index(column)] for column in periods]
    rest = [column for column in shorter.columns if column not in periods]
    dead = next((c for c in rest if _DEAD.search(c.name) and not DERIVED.search(c.name)), None)
    totals = [c for c in rest if is_total(c.name) and not _could_be_shipped(c, periods)]
    others = [column for column in rest if column is not dead and column not in totals]
    chart = Chart(shorter, tuple(periods), dead, tuple(totals), tuple(others))
    return chart if len(shorter) and _is_a_chart(chart, is_expected) else None


def _with_its_header(table: Table) -> Table:
    """A frame that was read with no header, or with a title for one, has it among its rows."""
    is_unnamed = [bool(re.fullmatch(r"Unnamed: \d+|column \d+|\d+", c.name)) for c in table.columns]
    if not all(is_unnamed[1:]) or not (table.columns[0].is_typed and is_unnamed[1]):
        return table
    rows = [list(row) for row in zip(*(c.text.to_pylist() for c in table.columns), strict=True)]
    if not (found := chart_header(rows)):
        return table
    start, cells = found[0] + 1, text_columns(rows[found[0] + 1 :], len(table.columns))
    return Table.of(table.name, rows[found[0]], cells, table.places[start:], table.row_word)


def _periods(table: Table, options: Options) -> list[Column]:
    """By their headers; or under headers that mean nothing, by the triangle that they form."""
    columns = [c for c in spare_columns(table, {}, options) if not is_total(c.name)]
    columns = [c for c in columns if not _DEAD.search(c.name)]
    if places := period_columns([_label(column) for column in columns]):
        return columns[places[0] : places[-1] + 1]
    if len(columns) < 4 or len(table) < 3 or not holds_counts(columns[-1]):
        return []
    rows = [row for row in range(len(table)) if not is_total(table.columns[0][row])]
    cells = np.column_stack([counts_in(column) for column in columns])[rows]
    for start in range(1, min(5, len(columns) - 2)):
        returns = cells[:, start:]
        is_shipped = np.all(np.nansum(returns, axis=1) < cells[:, :start].T, axis=1).any()
        if is_shipped and not np.any(returns < 0) and triangle.is_a_triangle(~(returns > 0)):
            return columns[start:]
    return []


def _could_be_shipped(column: Column, periods: Sequence[Column]) -> bool:
    if words_of(column) & (SHIPPING | RETURNING):
        return not words_of(column) & RETURNING
    returns = np.nansum([counts_in(period) for period in periods], axis=0)
    return bool(np.all(counts_in(column) > 2 * returns))


def _is_a_chart(chart: Chart, is_expected: bool) -> bool:
    cells = np.column_stack([counts_in(column) for column in chart.periods])
    if np.sum(cells < 0) > np.sum(cells >= 0):
        return False
    if is_expected or triangle.is_a_triangle(np.isnan(cells)):
        return True
    headers = [read_header(column.name) for column in chart.others]
    if any(header.role == "status" and not header.rank for header in headers):
        return False
    is_shipping = any(words_of(column) & SHIPPING for column in chart.others)
    has_lives = any(map(_could_hold_lives, chart.others))
    if triangle.is_a_triangle(~(cells > 0)):
        return is_shipping or not has_lives
    are_named = any(x and (x.is_dated or x.cycle) for x in map(any_period, chart.labels))
    is_dated = any(holds_periods(column, named=True) for column in chart.others)
    return (is_shipping or (is_dated and are_named)) and not has_lives


def _could_hold_lives(column: Column) -> bool:
    role, header = suggested_role(column), read_header(column.name)
    if role in ("failure_date", "end_date", "lower", "upper"):
        return True
    is_a_time = header.rank < 2 if role == "time" else header.speaks_of_time
    is_a_quantity = words_of(column) & SHIPPING and role != "time"
    return is_a_time and not (is_a_quantity or _labels_periods(column))


def _labels_periods(column: Column) -> bool:
    return holds_periods(column, named=True) or (names_a_period(column) and is_a_sequence(column))
