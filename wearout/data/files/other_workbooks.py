"""Excel's old format (xls) and OpenDocument's (ods), by python-calamine.

It reads an error such as #N/A as an empty cell, which would pass for a unit that is still running.
So a workbook that holds one is refused.
"""

from __future__ import annotations

import io
import re
import zipfile

from wearout._checks import InputError
from wearout.data.files.options import Options
from wearout.data.files.sheets import check_unpacked_size, table_of_sheets
from wearout.data.files.table import Table, cell_text, check_size

_ERROR_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a]"
# The records of a cell that is an error, and of a formula whose value is one.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00.{3}\x00.{2}%b\x01|\x06\x00.[\x00-\x1f].{3}\x00.{2}\x02\x00%b.{3}\xff\xff"
    % (_ERROR_CODE, _ERROR_CODE),
    re.DOTALL,
)
_ODS_ERROR = re.compile(rb'value-type="error"|table:formula=[^>]*>\s*<text:p>(#[A-Z]|Err:)')


def calamine_table(content: bytes, kind: str, name: str, options: Options) -> Table:
    from python_calamine import CalamineWorkbook

    def rows(title: str, whole: bool) -> list[list[str]]:
        sheet = book.get_sheet_by_name(title)
        check_size(name, sheet.total_height, sheet.width)
        return [[*map(cell_text, row)] for row in sheet.to_python(skip_empty_area=False)]

    try:
        if _has_an_error(content, kind, name):
            raise InputError(
                f"{name}: a cell of this {kind} workbook holds an error such as #N/A, which would "
                "read as empty. Correct it, or save the workbook as xlsx or CSV."
            )
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return table_of_sheets(book.sheet_names, rows, name, options)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine is no Exception
        raise InputError(
            f"{name}: this {kind} workbook is damaged, protected by a password, or holds no sheet. "
            "Save it again as xlsx or CSV."
        ) from None


def _has_an_error(content: bytes, kind: str, name: str) -> bool:
    if kind == "xls":
        return _XLS_ERROR.search(content) is not None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked_size(archive, name)
        return _ODS_ERROR.search(archive.read("content.xml")) is not None
