"""The periods across the top of a warranty chart, which make its header look like a record."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence

from wearout.data.files.table import TYPED
from wearout.data.periods import Period, read_period

_ROWS_SEARCHED = 30
_NUMBER = re.compile(rf"{TYPED}?\d[\d\s.,'’]*")


def any_period(text: str) -> Period | None:
    """Whichever way round its day and month are."""
    text = text.replace(TYPED, "")
    return read_period(text) or read_period(text, "mdy")


def period_columns(names: Sequence[str]) -> list[int]:
    """The places of the names that are periods of the commonest kind, if there are several."""
    kinds = defaultdict(list)
    for place, name in enumerate(names):
        if period := any_period(name):
            kinds[period.is_dated or bool(period.cycle)].append(place)
    places = max(kinds.values(), key=len, default=[])
    return places if len(places) > 1 else []


def chart_header(rows: Sequence[Sequence[str]]) -> tuple[int, bool] | None:
    """The last row of the header, and whether the row above is part of it."""
    filled = [i for i, row in enumerate(rows[:_ROWS_SEARCHED]) if any(row)]
    for place, i in enumerate(filled):
        if not (columns := period_columns(rows[i])):
            continue
        first, names = columns[0], rows[i][: columns[0]]
        if not first or any(_NUMBER.fullmatch(name) or any_period(name) for name in names):
            return None
        below = [rows[j] for j in filled[place + 1 : place + 4]]
        if any(len(period_columns(["", *row[first:]])) > len(columns) for row in below[:1]) and (
            not any(below[0][:first]) or all(re.fullmatch(r"\d{4}", rows[i][j]) for j in columns)
        ):
            continue  # years above their months
        above = [rows[j] for j in filled[:place]]
        has_a_header = any(_names_each(row, columns) for row in above)
        has_shipments = any(
            _NUMBER.fullmatch(cell) or any_period(cell) for row in below for cell in row[:first]
        )
        if has_a_header or not has_shipments or not _run_in_order(rows[i], columns):
            return None
        under = rows[i + 1]
        if (
            any(under)
            and not any(under[first:])
            and not (any(names) or re.search(r"\d", "".join(under)))
        ):
            return i + 1, True
        upper = rows[i - 1][:first] if i else []
        return i, any(top and not name for top, name in zip(upper, names, strict=False))
    return None


def _names_each(row: Sequence[str], columns: Sequence[int]) -> bool:
    cells = [row[j] for j in columns if j < len(row) and row[j] and not any_period(row[j])]
    return len(set(cells)) > max(1, len(columns) / 2)


def _run_in_order(row: Sequence[str], columns: Sequence[int]) -> bool:
    """Dates pass. Bare numbers must mostly rise by one, or be a spreadsheet's day numbers."""
    if not all(_NUMBER.fullmatch(row[j]) for j in columns):
        return True
    numbers = [period.index for j in columns if (period := any_period(row[j]))]
    steps = [abs(b - a) for a, b in itertools.pairwise(numbers)]
    is_even = len(set(steps)) == 1 and len(steps) > 1 and steps[0] > 0
    return is_even or 2 * steps.count(1) > len(steps) or min(numbers) > 30_000
