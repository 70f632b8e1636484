"""A warranty (Nevada) chart: a row for each shipment, and a column for each period's returns."""

from __future__ import annotations

import dataclasses
import re

import numpy as np

from wearout._checks import Floats, InputError
from wearout.data.account import Doubt
from wearout.data.files import triangle
from wearout.data.files.chart_columns import DERIVED, Chart
from wearout.data.files.chart_heading import any_period, period_columns
from wearout.data.files.options import Options, option
from wearout.data.files.roles import spare_columns
from wearout.data.files.shipments import (
    DASHES,
    RETURNING,
    Shipments,
    counts_in,
    flag_bad_counts,
    holds_counts,
    holds_periods,
    names_a_period,
    quantity_column,
    read_shipments,
    words_of,
)
from wearout.data.files.table import Column, flag
from wearout.data.files.timeline import Timeline, place_labels
from wearout.data.files.triangle import Outline
from wearout.data.files.vocabulary import read_header
from wearout.data.files.warranty import Returns
from wearout.data.files.warranty_doubts import never_falls, running_total_doubts
from wearout.data.periods import AGE_WORDS, step_named
from wearout.data.units import plain_words
from wearout.data.validation import RowProblems

_SHOW_THE_EDGE = "If that is wrong, empty the cells in which no return was possible."


def read_chart(chart: Chart, options: Options) -> Returns:
    quantity = quantity_column(
        chart.table, [c for c in chart.others if not _is_derived(c)], options
    )
    if quantity is None:
        raise chart.table.error(
            "this is a warranty chart, but no column says how many units were shipped. Give each "
            "shipment a row, with its quantity; or read a list of the shipments, with this chart "
            f"as {option(returns='FILE')}."
        )
    return chart_returns(
        chart, read_shipments(chart.table, chart.others, quantity, options), options
    )


def _is_derived(column: Column) -> bool:
    return bool(DERIVED.search(column.name)) and "in service" not in column.name.lower()


def chart_returns(chart: Chart, shipments: Shipments, options: Options) -> Returns:
    """`shipments` has one for each row of the chart."""
    table, notes, doubts = chart.table, list[str](), list[Doubt]()
    chart = _in_order(chart, options, notes)
    cells = _cells(chart, shipments, options)
    outline, timeline = _outline(chart, shipments, cells, options)
    # A pivot table leaves its zeros empty.
    if outline.holes.sum() >= 3 and not np.any(cells == 0) and np.nanmin(cells) <= 2:
        outline, timeline = _outline(chart, shipments, np.nan_to_num(cells), options)
        headline = "Empty cells among the returns were taken as 0, since the chart has no zeros."
        doubts.append(Doubt("", headline, "If they are 0, write it; if not, fill them in.", False))
    dead = np.zeros(len(table)) if chart.dead is None else np.nan_to_num(counts_in(chart.dead))
    if outline.by_age and _starts_at_zero(chart):
        dead, chart = dead + np.nan_to_num(cells[:, 0]), _without_age_zero(chart)
    _refuse_faults(chart, shipments, outline, options)
    returned = np.where(outline.reached, outline.cells, np.nan)
    doubts += running_total_doubts(table, returned, outline.ages, shipments.units, chart.totals)
    doubts += _other_doubts(chart, shipments, outline, dead, options)
    across = "ages" if outline.by_age else "calendar periods"
    notes.insert(0, f"This is a warranty chart, with {across} across the top.")
    if never_falls(returned):
        notes.append("Each cell counts one period's returns, and is not a running total.")
    rows, columns = np.nonzero(returned > 0)
    early = np.flatnonzero(dead)
    named = " to ".join(chart.periods[i].name.removesuffix(" 00:00:00") for i in (0, -1))
    return Returns(
        shipments=shipments,
        starts=outline.starts + outline.delay,
        last=int((outline.starts + outline.watched).max()) + outline.delay - 1,
        delay=None if outline.by_age else outline.delay,
        timeline=timeline,
        rows=np.r_[rows, early],
        ages=np.r_[outline.ages[rows, columns], np.zeros(early.size, int)],
        counts=np.r_[returned[rows, columns], dead[early]],
        locate=lambda i: table.locate(np.r_[rows, early][i]),
        columns={"returns": named},
        recorded_to=outline.recorded_to if outline.recorded_to < outline.watched.max() else None,
        notes=(*notes, *timeline.notes),
        doubts=tuple(doubts),
    )


def _starts_at_zero(chart: Chart) -> bool:
    first = any_period(chart.labels[0])
    return first is not None and first.index == 0 and not first.cycle


def _without_age_zero(chart: Chart) -> Chart:
    return dataclasses.replace(chart, periods=chart.periods[1:], dead=chart.periods[0])


def _in_order(chart: Chart, options: Options, notes: list[str]) -> Chart:
    """With the earliest period first, none missing, and none that is still to come."""
    periods, labels = list(chart.periods), chart.labels
    if period_columns(labels):
        if unread := [label for label in labels if any_period(label) is None]:
            raise chart.table.error(
                f"{unread[0]!r} stands among the periods, but is not one. Correct it; or if it "
                f"counts no returns, give {option(covariates=[unread[0]])}."
            )
        steps = np.diff(place_labels(chart.table, [labels], _for_headers(options)).places[0])
        direction = -1 if np.all(steps < 0) else 1
        if (breaks := np.flatnonzero(steps != direction)).size:
            raise chart.table.error(
                f"{labels[breaks[0] + 1]!r} is not the period after {labels[breaks[0]]!r}. Give "
                "each period one column, in order, with zeros if it had no returns."
            )
        periods = periods[::direction]
    while periods and np.isnan(counts_in(periods[-1])).all():
        periods.pop()
    if not periods:
        raise chart.table.error("the chart has no returns. Write 0 for a period that had none.")
    if len(periods) < len(labels):
        notes.append(f"The columns after {periods[-1].name!r} are empty, so were not observed.")
    return dataclasses.replace(chart, periods=tuple(periods))


def _for_headers(options: Options) -> Options:
    """The columns of a chart have a step of their own, which the unit cannot change."""
    return dataclasses.replace(options, unit=None)


def _cells(chart: Chart, shipments: Shipments, options: Options) -> Floats:
    problems = RowProblems(len(chart.table))
    for column in filter(None, (chart.dead, *chart.periods)):
        flag_bad_counts(problems, counts_in(column, options.decimal), column)
    problems.refuse(chart.table.locate)
    cells = np.column_stack([counts_in(column, options.decimal) for column in chart.periods])
    dashes = np.column_stack([np.isin(column.texts(), DASHES) for column in chart.periods])
    if not np.any(cells == 0) and np.any(np.isnan(cells) & ~dashes):  # an accountant's zero
        cells[dashes] = 0
    cells[(shipments.units == 0) & ~np.any(cells > 0, axis=1)] = np.nan
    return cells


def _outline(
    chart: Chart, shipments: Shipments, cells: Floats, options: Options
) -> tuple[Outline, Timeline]:
    """The way of reading the chart that the headers allow, and that the cells bear out."""
    readings = _readings(chart, shipments, cells, _for_headers(options))
    best, timeline = min(readings, key=lambda reading: (reading[0].faults, bool(reading[0].unsure)))
    rivals = [x for x, _ in readings if x.by_age != best.by_age and not x.faults]
    is_full = not np.isnan(cells).any() and best.strays.sum() > np.sum(~best.reached) / 2
    could_be_either = len({outline.by_age for outline, _ in readings}) > 1
    if any(not rival.agrees_with(best) for rival in rivals) or (is_full and could_be_either):
        raise chart.table.error(
            f"{chart.labels[0]!r} to {chart.labels[-1]!r} could be ages or calendar periods, and "
            "the cells do not show which. Head the columns with dates, or with Age 1, Age 2 and so "
            "on; or empty the cells in which no return was possible."
        )
    return best, timeline


def _says_ages(chart: Chart) -> bool:
    words = {word for column in chart.periods for word in plain_words(column.name)}
    return bool(words & AGE_WORDS) or any(re.match(r"0 ?(-|–|to) ?1\b", x) for x in chart.labels)


def _readings(
    chart: Chart, shipments: Shipments, cells: Floats, options: Options
) -> list[tuple[Outline, Timeline]]:
    table, labels, width = chart.table, chart.labels, cells.shape[1]
    top = place_labels(table, [labels], options) if all(map(any_period, labels)) else None
    first = any_period(labels[0])
    is_calendar = bool(top and first and (top.is_dated or first.cycle or first.index > 2))
    step = top.step if top else None
    side, own = None, shipments.column
    if shipments.are_periods and own is not None:
        hint = step or (step_named(own.name) if not holds_periods(own, named=True) else None)
        side = place_labels(table, [shipments.labels], options, hint)
        label = any_period(shipments.labels[0])
        is_named = bool(side.is_dated or (label and label.cycle))
        top_is_named = bool(top and first and (top.is_dated or first.cycle))
        if is_calendar and is_named == top_is_named and (is_named or names_a_period(own)):
            both = place_labels(table, [shipments.labels, labels], options, step or hint)
            return [(triangle.by_calendar(cells, *both.places), both)]
        if step and side.step != step:
            raise table.error(f"the rows are {side.step}, and the columns {step}. Use one kind.")
    nameless = Timeline((), step or (side.step if side else None))
    numbers = top.places[0] if top else np.arange(width) + 1
    top = dataclasses.replace(top, step=nameless.step) if top else None
    are_fixed = side is not None and own is not None and (side.is_dated or names_a_period(own))
    are_fixed = are_fixed or (side is not None and own is not None and holds_periods(own, True))
    readings = []
    for is_by_age in [False] if is_calendar else [True] if _says_ages(chart) else [False, True]:
        orders = [side.places[0]] if side else []
        if not are_fixed:
            rows = np.arange(len(cells)) + 1
            orders += [rows, rows[::-1]]
            orders += [triangle.starts_shown(cells, is_by_age) + 1] * bool(np.isnan(cells).any())
        for starts in orders:
            is_labelled = side is not None and starts is side.places[0]
            if is_by_age:
                if numbers[0] > 1:
                    continue
                has_zero = _starts_at_zero(chart)
                # Named months are followed by their first month in service, as in most charts.
                delay = int(is_labelled and own is not None and holds_periods(own, named=True))
                outline = triangle.by_age(
                    cells[:, int(has_zero) :], starts, delay, has_zero, _says_ages(chart)
                )
                counted = dataclasses.replace(nameless, known=("1",), known_at=1)
                timeline = dataclasses.replace(side, step=nameless.step) if side else counted
                readings.append((outline, timeline if is_labelled else counted))
            else:
                if numbers[0] - starts.min() not in (0, 1) or not is_labelled:
                    starts = starts - starts.min() + numbers[0]
                readings.append((triangle.by_calendar(cells, starts, numbers), top or nameless))
    if not readings:
        raise table.error(f"the ages start at {labels[0]!r}. Give each age from 1 a column.")
    return readings


def _refuse_faults(chart: Chart, shipments: Shipments, outline: Outline, options: Options) -> None:
    problems = RowProblems(len(chart.table))
    if outline.by_age:
        stray = "this shipment has not reached that age, by the other rows. Correct the row."
    else:
        stray = "that is before this shipment's first period in service. Correct the row. "
        if outline.delay:
            stray += (
                "If returns can come so early, the oldest shipment lacks its first periods: add "
                "their columns, or remove the shipments that began before the chart. "
            )
        if outline.strays.sum() > 1:
            stray += "If the columns are ages, head them Age 1, Age 2 and so on."
    hole = "the cell under {name!r} is empty, among the returns. Write 0 if there were none."
    holes = outline.holes & (outline.ages <= np.ceil(options.warranty or np.inf))
    for place, column in enumerate(chart.periods):
        message = "there are {cell} returns under {name!r}, but " + stray.strip()
        flag(problems, outline.strays[:, place], message, column)
    for place, column in enumerate(chart.periods):
        flag(problems, holes[:, place], hole, column)
    problems.refuse(chart.table.locate)
    if not shipments.units.any():
        raise InputError(f"{chart.table.name}: no units were shipped. Fill in the quantities.")


def _other_doubts(
    chart: Chart, shipments: Shipments, outline: Outline, dead: Floats, options: Options
) -> list[Doubt]:
    doubts = [Doubt("", outline.unsure, _SHOW_THE_EDGE, True)] if outline.unsure else []
    table, returned = chart.table, np.nansum(outline.cells, axis=1)
    bare = np.isnan(outline.cells).all(axis=1) & (outline.watched > 0) & (shipments.units > 0)
    if bare.any():
        headline = (
            f"The shipment {shipments.labels[bare.argmax()]!r} has only empty cells, which were "
            "taken as no returns."
        )
        advice = "If there were none, write 0; if they are not known, remove the row."
        doubts.append(Doubt("", headline, advice, False))
    for column in chart.totals:
        totals = counts_in(column)
        differs = (totals >= 0) & (totals != returned) & (totals != returned + dead)
        if differs.any() and not DERIVED.search(column.name):
            row = int(differs.argmax())
            headline = (
                f"At {table.row_word} {table.places[row]}, {column.name!r} is {totals[row]:.0f}, "
                f"but the returns add up to {returned[row]:.0f}."
            )
            doubts.append(Doubt("", headline, "Correct one, or remove the column.", True))
    place = {column: i for i, column in enumerate(table.columns)}
    spare = spare_columns(table, {}, options)
    for column in (c for c in shipments.others if c in spare and not DERIVED.search(c.name)):
        is_beside = place[column] == max(map(place.__getitem__, chart.periods)) + 1
        could_count = is_beside or words_of(column) & (RETURNING | {"scrapped", "retired"})
        counts = counts_in(column)
        is_small = holds_counts(column) and not np.any(counts > shipments.units / 2)
        is_known = np.array_equal(counts, returned) or read_header(column.name).is_a_label
        if could_count and is_small and not is_known:
            headline = f"The column {column.name!r} was not used, and it could count returns."
            advice = (
                f"If it does, head it with its period; if not, {option(covariates=[column.name])}."
            )
            doubts.append(Doubt(column.name, headline, advice, True))
    return doubts
