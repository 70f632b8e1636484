"""The one table among the sheets of a workbook, whatever its format."""

from __future__ import annotations

import itertools
import zipfile
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from wearout._checks import InputError, unknown_name
from wearout._limits import within_limit
from wearout.data.files.header_row import (
    ROWS_SEARCHED,
    Heading,
    find_heading,
    names_and_start,
    skipped_note,
    titles_above,
)
from wearout.data.files.options import Options, option
from wearout.data.files.table import Table, check_size, text_columns

Rows = Callable[[str, bool], Iterable[list[str]]]
"""The cells of the sheet with this title. The flag says whether all of it is going to be read."""


def table_of_sheets(titles: list[str], rows_of: Rows, name: str, options: Options) -> Table:
    title = _chosen(titles, rows_of, name, options)
    where = f"{name}, sheet {title!r}"
    rows = list(_trimmed(rows_of(title, True), where))
    if (heading := _heading(rows, options)) is None:
        raise InputError(f"{where}: it is empty, or holds no table.")
    width = max(map(len, rows[max(heading.row - heading.has_two_rows, 0) :]))
    names, start = names_and_start(rows, heading)
    names = (names + [""] * width)[:width]
    cells = [column.fill_null("") for column in text_columns(rows[start:], width)]
    places, notes = np.arange(start, len(rows)) + 1, skipped_note(rows, heading, "row")
    return Table.of(
        where, names, cells, places, "row", None, notes, (), titles_above(rows, heading)
    )


def check_unpacked_size(archive: zipfile.ZipFile, name: str) -> None:
    size = sum(member.file_size for member in archive.infolist())
    within_limit("bytes when unpacked", size, name, "Save the sheet as CSV.")


def _trimmed(rows: Iterable[list[str]], where: str) -> Iterator[list[str]]:
    widest = 0
    for count, row in enumerate(rows):
        while row and not row[-1]:
            row.pop()
        check_size(where, count, widest := max(widest, len(row)))
        yield row


def _heading(rows: Iterable[list[str]], options: Options) -> Heading | None:
    first = list(itertools.islice(rows, ROWS_SEARCHED))
    width = max(map(len, first), default=0)
    return find_heading([row + [""] * (width - len(row)) for row in first], options)


def _chosen(titles: list[str], rows_of: Rows, name: str, options: Options) -> str:
    if (asked := options.sheet) is not None:
        by_key = {str(i): title for i, title in enumerate(titles, start=1)}
        by_key |= {title.strip().casefold(): title for title in titles}
        if (key := str(asked).strip().casefold()) not in by_key:
            raise InputError(f"{name}: {unknown_name('sheet', asked, titles)}")
        return by_key[key]
    if len(titles) > 1:
        found = {x: _heading(_trimmed(rows_of(x, False), name), options) for x in titles}
        with_tables = [
            x for x, heading in found.items() if heading and heading.merit.is_above_values
        ]
        titles = with_tables or titles[:1]
    if len(titles) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(map(repr, titles))} all hold tables. Choose one, as "
            f"in {option(sheet=titles[0])}. For shipments and their returns, give "
            f"{option(sheet=titles[0], returns=titles[1])}."
        )
    return titles[0]
