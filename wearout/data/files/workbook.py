"""Excel workbooks. openpyxl keeps error cells such as #N/A, which must not pass for empty ones."""

from __future__ import annotations

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from wearout._checks import InputError
from wearout._compat import quiet_libraries
from wearout.data.files.options import Options
from wearout.data.files.sheets import check_unpacked_size, table_of_sheets
from wearout.data.files.table import Table, cell_text


def workbook_table(content: bytes, name: str, options: Options) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked_size(archive, name)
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

    def rows(title: str, whole: bool) -> Iterator[list[str]]:
        formulas = opened(False)[title] if has_formulas and whole else None
        return _rows(book[title], formulas)

    book = opened(True)
    return table_of_sheets([sheet.title for sheet in book.worksheets], rows, name, options)


def _rows(sheet: Any, formulas: Any) -> Iterator[list[str]]:
    for one in filter(None, (sheet, formulas)):
        one.reset_dimensions()  # the stated size is often wrong
    written = itertools.repeat(None) if formulas is None else formulas.iter_rows(values_only=True)
    for cells, sources in zip(sheet.iter_rows(), written, strict=False):
        yield [_text(cell, sources[i] if sources else None) for i, cell in enumerate(cells)]


def _text(cell: Any, source: Any) -> str:
    if cell.value is None:
        return "a formula that was never calculated" if source and cell.data_type == "n" else ""
    shows_a_plus = cell.data_type == "n" and re.search(
        r'[0#]\W?\s?"?\+"?$', cell.number_format or ""
    )
    return cell_text(cell.value) + "+" * bool(shows_a_plus)
