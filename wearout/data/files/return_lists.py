"""The two lists from which a warranty chart is made: of shipments, and of returns."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearout._checks import Floats
from wearout.data.account import Doubt
from wearout.data.calendar import SPREAD
from wearout.data.files.chart import chart_returns
from wearout.data.files.chart_columns import Chart, find_chart
from wearout.data.files.chart_heading import any_period
from wearout.data.files.options import ASIDE, Options, option
from wearout.data.files.return_columns import RETURN_ROLES, return_roles, says_when
from wearout.data.files.shipments import (
    IN_SERVICE,
    SHIPPING,
    Shipments,
    counts_in,
    flag_bad_counts,
    flag_bad_periods,
    flag_blanks,
    holds_counts,
    holds_periods,
    label_column,
    labels_in,
    quantity_column,
    read_shipments,
    without_total_rows,
    words_of,
)
from wearout.data.files.status import key
from wearout.data.files.table import Column, Table, flag
from wearout.data.files.timeline import Timeline, place_labels
from wearout.data.files.vocabulary import NOT_GIVEN, read_header
from wearout.data.files.warranty import Returns
from wearout.data.periods import step_named
from wearout.data.validation import RowProblems

_FEW = 5  # returns in a period: with fewer, the last ones may have had none by chance


def read_lists(shipped: Table, returned: Table, options: Options) -> Returns:
    shipped = without_total_rows(shipped, [c for c in shipped.columns if holds_counts(c)])
    own = dataclasses.replace(options, covariates=_among(shipped, options.covariates))
    if (quantity := quantity_column(shipped, shipped.columns, own)) is None:
        raise shipped.error(
            "no column says how many units were shipped. Read the list of shipments, with the "
            f"returns as the option; or name the column: {option(columns={'shipped': 'NAME'})}."
        )
    shipments = read_shipments(shipped, shipped.columns, quantity, own)
    if shipments.column is None or find_chart(shipped, own):
        raise shipped.error(
            "a list of shipments has a period or a date, a quantity, and no returns. Name the "
            f"first, as in {option(columns={'shipment': 'NAME'})}; for a chart, leave out returns."
        )
    named = {role: name for role, name in options.columns.items() if role in RETURN_ROLES}
    theirs = dataclasses.replace(
        options, columns=named, covariates=_among(returned, options.covariates)
    )
    if not named and (chart := find_chart(returned, theirs, is_expected=True)):
        return _beside_a_chart(shipments, chart, theirs)
    returned = without_total_rows(returned, [c for c in returned.columns if holds_counts(c)])
    return _listed(shipments, returned, theirs)


def _among(table: Table, names: Sequence[str]) -> tuple[str, ...]:
    headers = {column.name.casefold() for column in table.columns}
    return tuple(name for name in names if name.casefold() in headers)


def _beside_a_chart(shipments: Shipments, chart: Chart, options: Options) -> Returns:
    """As Weibull++ has them: the sales on one sheet, and the triangle on another."""
    column = label_column(chart.table, chart.others, options)
    if column is None:
        raise chart.table.error("no column says which shipment each row is of. Add one.")
    labels = labels_in(column, chart.others)
    own, theirs = ([any_period(x) or x for x in one] for one in (shipments.labels, labels))
    if shipments.are_periods and all(map(any_period, labels)):
        places = place_labels(chart.table, [shipments.labels, labels], options).places
        own, theirs = (one.tolist() for one in places)
    if own != theirs[: len(own)] or len(theirs) > len(own):
        row = next((i for i, x in enumerate(theirs) if own[i : i + 1] != [x]), len(theirs) - 1)
        raise chart.table.error(
            f"from {labels[row]!r} on, its rows are not the shipments of {shipments.table.name}. "
            "Give each shipment one row in both, in the same order."
        )
    found = chart_returns(chart, shipments, options)
    return dataclasses.replace(found, notes=(*_source(chart.table), *found.notes))


def _source(table: Table, roles: dict[str, Column] | None = None) -> tuple[str, ...]:
    used = ", ".join(f"{column.name!r} as {role}" for role, column in (roles or {}).items())
    return (f"Read the returns from {table.name}{f', with {used}' * bool(used)}.", *table.notes)


def _with_shipment_periods(shipments: Shipments, table: Table) -> Table:
    """Returns may name their shipment only by a lot or the like, which the other list dates."""
    own = shipments.column
    names = {column.name.casefold(): column for column in table.columns}
    has_them = any(words_of(c) & (SHIPPING | IN_SERVICE) and says_when(c) for c in table.columns)
    if own is None or has_them or own.name.casefold() in names:
        return table
    for column in shipments.others:
        periods = dict(zip(_keys(column), shipments.labels, strict=True))
        if (theirs := names.get(column.name.casefold())) and len(periods) == len(shipments.labels):
            labels = pd.Series(_keys(theirs)).map(periods)
            problems = RowProblems(len(table))
            message = "no shipment has {cell!r} under {name!r}. Correct it, or add the shipment."
            flag(problems, labels.isna().to_numpy(), message, theirs)
            problems.refuse(table.locate)
            return dataclasses.replace(table, columns=(*table.columns, Column(own.name, labels)))
    return table


def _listed(shipments: Shipments, table: Table, options: Options) -> Returns:
    table = _with_shipment_periods(shipments, table)
    roles = return_roles(table, shipments, options)
    counts, problems = _counts(table, roles, options)
    timeline, starts, sent, lags = _placed(shipments, table, roles, options, problems)
    shipments, starts, rows = _matched(shipments, starts, table, roles, sent, problems)
    when = roles.get("returned") or roles["age"]
    message = "the return, {cell!r} under {name!r}, is before its shipment. Correct one."
    flag(problems, lags < 0, message, when)
    problems.refuse(table.locate)

    delay = _delay(timeline, roles, bool(np.any((lags == 0) & (counts > 0))), options)
    last = int(max((sent + lags).max(), starts[shipments.units > 0].max(initial=0)))
    kept = np.flatnonzero(counts > 0)
    returns = Returns(
        shipments=shipments,
        starts=starts + delay,
        last=last,
        delay=delay,
        timeline=timeline,
        rows=rows[kept],
        ages=lags[kept] - delay + 1,
        counts=counts[kept],
        locate=lambda i: table.locate(kept[i]),
        columns={},
        causes=_causes(roles["cause"])[kept] if "cause" in roles else None,
        is_open=True,
        notes=(*_source(table, roles), *timeline.notes),
        doubts=(*table.doubts, *_unused_counts(table, roles, shipments, options)),
    )
    if delay == 0 and options.convention is None:
        doubts = (*returns.doubts, *_early_return_doubts(returns))
        returns = dataclasses.replace(returns, doubts=doubts)
    recent = counts[sent + lags == last].sum()
    days = timeline.days[-1] if "returned" in roles else None
    is_partial = timeline.step != "weeks" and _are_true_days(days) and not _ends_a_month(days)
    if options.end is None and (recent < _FEW or is_partial):
        headline = (
            f"The lists do not say when observation ended, so it is taken to end with their last "
            f"period, {returns.ending}."
        )
        doubt = Doubt("", headline, f"Say when it did: {option(end='PERIOD')}.", not recent)
        return dataclasses.replace(returns, doubts=(*returns.doubts, doubt))
    return returns


def _delay(
    timeline: Timeline, roles: dict[str, Column], any_at_once: bool, options: Options
) -> int:
    """1 if service begins after the period of shipment, whose returns are then dead on arrival."""
    if "age" in roles or (timeline.is_dated and timeline.step == "days"):
        return 1
    if options.convention == SPREAD:
        return 0
    return int(options.dead_on_arrival is not None or not any_at_once)


def _early_return_doubts(returns: Returns) -> list[Doubt]:
    """A few returns in the period of shipment, which make every unit a period older."""
    first, second = (returns.counts[returns.ages == age].sum() for age in (1, 2))
    if not 0 < first < _FEW or first > second / 4:
        return []
    headline = (
        f"Only {first:.0f} came back in the period of shipment, but for that every unit counts as "
        "in service from that period's start."
    )
    advice = (
        f"If units were shipped throughout it, give {option(convention=SPREAD)}. If they began "
        f"service in the next, and these were dead on arrival, {option(dead_on_arrival=ASIDE)}. "
        f"If the reading is right, {option(convention='interval')}."
    )
    return [Doubt("", headline, advice, False)]


def _ends_a_month(days: np.ndarray | None) -> bool:
    return days is not None and datetime.date.fromordinal(days.max() + 1).day == 1


def _counts(table: Table, roles: dict[str, Column], options: Options) -> tuple[Floats, RowProblems]:
    problems = RowProblems(len(table))
    for role, column in roles.items():
        if role != "cause":
            flag_blanks(problems, column)
    if "count" not in roles:
        return np.ones(len(table)), problems
    counts = counts_in(roles["count"], options.decimal)
    flag_bad_counts(problems, np.nan_to_num(counts, nan=-1), roles["count"])
    return np.nan_to_num(counts), problems


def _placed(
    shipments: Shipments,
    table: Table,
    roles: dict[str, Column],
    options: Options,
    problems: RowProblems,
) -> tuple[Timeline, np.ndarray, np.ndarray, np.ndarray]:
    """With the places of the shipments and of each return's, and the periods from that to it."""
    if not shipments.are_periods:
        raise shipments.table.error(
            f"its labels, such as {shipments.labels[0]!r}, are not periods or dates. Name the "
            f"column that says when units were shipped: {option(columns={'shipment': 'NAME'})}."
        )
    lists, codes = [shipments.labels], []
    for column in (roles[role] for role in ("shipment", "returned") if role in roles):
        places, labels = pd.factorize(np.array(labels_in(column), object))
        unread = np.array([any_period(label) is None for label in labels])[places]
        flag_bad_periods(problems, unread, column)
        lists.append(list(labels))
        codes.append(places)
    if "age" in roles:
        message = "{cell!r} under {name!r} is not a whole number of periods. Correct it."
        flag(problems, ~(counts_in(roles["age"]) >= 0), message, roles["age"])
    problems.refuse(table.locate)
    named = roles.get("age") or (
        None if holds_periods(roles["shipment"], True) else roles["shipment"]
    )
    timeline = place_labels(table, lists, options, step_named(named.name) if named else None)
    sent = timeline.places[1][codes[0]]
    if "age" in roles:
        return timeline, timeline.places[0], sent, counts_in(roles["age"]).astype(int)
    lags, (shipped_on, returned_on) = timeline.places[2][codes[1]] - sent, timeline.days[1:]
    if shipped_on is not None and returned_on is not None and _are_true_days(returned_on):
        lags[returned_on[codes[1]] < shipped_on[codes[0]]] = -1
    return timeline, timeline.places[0], sent, lags


def _are_true_days(days: np.ndarray | None) -> bool:
    """And not the first days of months, which stand for the months."""
    return days is not None and any(datetime.date.fromordinal(day).day > 1 for day in days)


def _matched(
    shipments: Shipments,
    starts: np.ndarray,
    table: Table,
    roles: dict[str, Column],
    sent: np.ndarray,
    problems: RowProblems,
) -> tuple[Shipments, np.ndarray, np.ndarray]:
    """Each return's shipment, by its period and by the columns that both lists have.

    Shipments that those do not tell apart become one.
    """
    theirs = {c.name.casefold(): c for c in table.columns if c not in roles.values()}
    shared = [c for c in shipments.others if c.name.casefold() in theirs]
    shared = [c for c in shared if not words_of(c) & {"comment", "comments", "note", "notes"}]
    own = pd.MultiIndex.from_arrays([starts, *(_keys(column) for column in shared)])
    wanted = pd.MultiIndex.from_arrays([sent, *(_keys(theirs[c.name.casefold()]) for c in shared)])
    groups, distinct = own.factorize()
    rows = distinct.get_indexer(wanted)
    also = "".join(f" and this {c.name!r}" for c in shared).replace("{", "{{").replace("}", "}}")
    message = "no shipment has the period {cell!r}" + also + ". Correct it, or add the shipment."
    flag(problems, rows < 0, message, roles["shipment"])
    if len(distinct) == len(own):
        return shipments, starts, rows
    first = ~own.duplicated()
    alike = [c for c in shipments.others if np.all(_keys(c) == _keys(c)[first][groups])]
    note = "Shipments of the same period were added together."
    if lost := [repr(c.name) for c in shipments.others if c not in alike]:
        note += f" The returns do not give {', '.join(lost)}, which was left out."
    shorter = shipments.table.without(~first)
    merged = dataclasses.replace(
        shipments,
        table=dataclasses.replace(shorter, notes=(*shorter.notes, note)),
        labels=[label for label, is_first in zip(shipments.labels, first, strict=True) if is_first],
        units=np.bincount(groups, shipments.units).astype(float),
        others=tuple(column.only(first) for column in alike),
    )
    return merged, starts[first], rows


def _keys(column: Column) -> np.ndarray:
    codes, texts = column.distinct
    return np.array([text.casefold() for text in texts], object)[codes]


def _causes(column: Column) -> np.ndarray:
    codes, texts = column.distinct
    return column.texts(but_for=np.array([key(text) in NOT_GIVEN for text in texts])[codes])


def _unused_counts(
    table: Table, roles: dict[str, Column], shipments: Shipments, options: Options
) -> list[Doubt]:
    """With no count, each row is one return, unless some column was meant to say otherwise."""
    known = {*(c.name for c in (*roles.values(), *shipments.others)), *options.covariates}
    for column in () if "count" in roles else table.columns:
        header = read_header(column.name)
        is_something_else = header.is_a_label or header.is_a_measure or header.speaks_of_time
        if column.name in known or is_something_else or not holds_counts(column):
            continue
        if np.nanmedian(counts_in(column)) < shipments.units.max() / 2:
            headline = f"The column {column.name!r} was not used, and it could count the returns."
            advice = (
                f"If it does, give {option(columns={'count': column.name})}; if not, "
                f"{option(covariates=[column.name])}."
            )
            return [Doubt(column.name, headline, advice, True)]
    return []
