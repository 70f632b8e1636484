"""Excel workbooks. openpyxl keeps error cells such as #N/A, which must not pass for empty ones."""

from __future__ import annotations

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from wearout._checks import InputError, unknown_name
from wearout._compat import quiet_libraries
from wearout._limits import within_limit
from wearout.data.files.header_row import ROWS_SEARCHED, find_heading, names_and_start, skipped_note
from wearout.data.files.options import Options, option
from wearout.data.files.table import Table, cell_text, check_size, text_columns


def workbook_table(content: bytes, name: str, options: Options) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            within_limit("bytes when unpacked", size, name, "Save the sheet as CSV.")
            sheets = [n for n in archive.namelist() if "worksheets/" in n and n.endswith(".xml")]
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(n)) for n in sheets)
        with quiet_libraries():  # openpyxl warns of styles and extensions
            return _table(content, name, options, has_formulas)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zip, XML and openpyxl each have their own
        raise InputError(
            f"{name}: this is not an xlsx workbook, or it is damaged ({type(error).__name__}). "
            "Save it again as xlsx or CSV."
        ) from None


def _table(content: bytes, name: str, options: Options, has_formulas: bool) -> Table:
    import openpyxl

    def opened(values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)

    book = opened(True)
    title = _chosen(book, name, options)
    where = f"{name}, sheet {title!r}"
    rows = list(_rows(book[title], opened(False)[title] if has_formulas else None, where))
    if (heading := _heading(rows[:ROWS_SEARCHED], options)) is None:
        raise InputError(f"{where}: it is empty, or holds no table.")
    width = max(map(len, rows[max(heading.row, 0) :]))
    names, start = names_and_start(rows, heading)
    names = (names + [""] * width)[:width]
    cells = [column.fill_null("") for column in text_columns(rows[start:], width)]
    places, notes = np.arange(start, len(rows)) + 1, skipped_note(rows, heading, "row")
    return Table.of(where, names, cells, places, "row", None, notes)


def _heading(rows: list[list[str]], options: Options) -> Any:
    width = max(map(len, rows), default=0)
    return find_heading([row + [""] * (width - len(row)) for row in rows], options)


def _chosen(book: Any, name: str, options: Options) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if (asked := options.sheet) is not None:
        by_key = {str(i): title for i, title in enumerate(titles, start=1)}
        by_key |= {title.strip().casefold(): title for title in titles}
        if (key := str(asked).strip().casefold()) not in by_key:
            raise InputError(f"{name}: {unknown_name('sheet', asked, titles)}")
        return by_key[key]
    if len(titles) > 1:
        found = {
            sheet.title: _heading(
                list(itertools.islice(_rows(sheet, None, name), ROWS_SEARCHED)), options
            )
            for sheet in book.worksheets
        }
        titles = [
            title for title, heading in found.items() if heading and heading.merit.is_above_values
        ] or titles[:1]
    if len(titles) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(map(repr, titles))} all hold tables. Choose one, as "
            f"in {option(sheet=titles[0])}."
        )
    return titles[0]


def _rows(sheet: Any, formulas: Any, where: str) -> Iterator[list[str]]:
    for one in filter(None, (sheet, formulas)):
        one.reset_dimensions()  # the stated size is often wrong
    written = itertools.repeat(None) if formulas is None else formulas.iter_rows(values_only=True)
    widest = 0
    for count, (cells, sources) in enumerate(zip(sheet.iter_rows(), written, strict=False)):
        row = [_text(cell, sources[i] if sources else None) for i, cell in enumerate(cells)]
        while row and not row[-1]:
            row.pop()
        check_size(where, count, widest := max(widest, len(row)))
        yield row


def _text(cell: Any, source: Any) -> str:
    if cell.value is None:
        return "a formula that was never calculated" if source and cell.data_type == "n" else ""
    shows_a_plus = cell.data_type == "n" and re.search(
        r'[0#]\W?\s?"?\+"?$', cell.number_format or ""
    )
    return cell_text(cell.value) + "+" * bool(shows_a_plus)
