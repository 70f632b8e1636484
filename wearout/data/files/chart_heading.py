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
        names = [cell for j, cell in enumerate(rows[i]) if j not in columns]
        left = rows[i][: columns[0]]
        above, below = ([rows[j] for j in part] for part in (filled[:place], filled[place + 1 :]))
        if not (left or any(names)) or any(_is_a_figure(name) for name in left):
            return None  # a record
        if not below or _names_each(below[0], columns) or _are_years_above(rows[i], below[0]):
            continue  # a title
        beside = [cell for row in below[:3] for j, cell in enumerate(row) if j not in columns]
        has_shipments = any(map(_is_a_figure, beside)) and (
            left or "ship" in "".join(names).lower()
        )
        if any(_names_each(row, columns) for row in above):
            return None
        if not has_shipments or not _run_in_order(rows[i], columns):
            return None
        under = rows[i + 1]
        if any(under) and not any([*left, *under[len(left) :], *map(_is_a_figure, under)]):
            return i + 1, True
        upper = rows[i - 1] if i else []
        return i, any(top and not name for top, name in zip(upper, left, strict=False))
    return None


def _is_a_figure(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or any_period(cell))


def _are_years_above(row: Sequence[str], below: Sequence[str]) -> bool:
    """Or any other periods, above a header that has as many."""
    own, columns = period_columns(row), period_columns(below)
    if len(columns) < len(own) or not columns[0] or any(map(_is_a_figure, below[: columns[0]])):
        return False
    are_years = all(re.fullmatch(r"\d{4}", row[j]) for j in own) and not any(row[: own[0]])
    return are_years or not any(_NUMBER.fullmatch(below[j]) for j in columns)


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
