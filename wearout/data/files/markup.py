"""Tables in HTML or in Excel's XML of 2003, which many systems export under the name .xls."""

from __future__ import annotations

import dataclasses
import re
from html.parser import HTMLParser

from wearout._checks import InputError
from wearout._limits import LIMITS
from wearout.data.files.content import as_utf8, encoding_doubts
from wearout.data.files.options import Options
from wearout.data.files.sheets import table_of_sheets
from wearout.data.files.table import Table, cell_text

_START = re.compile(r"\s*<(!doctype|!--|\?xml|html|head|meta|style|body|div|table|workbook)", re.I)


def is_markup(content: bytes) -> bool:
    start = content[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return _START.match(start.decode("latin-1")) is not None


def markup_table(content: bytes, name: str, options: Options) -> Table:
    """Each table counts as a sheet, named by its number."""
    declared = re.search(
        rb"(?:charset|encoding)=[\"']?(windows-\d+|iso-8859-\d+|gbk|gb2312)", content[:2000], re.I
    )
    encoding = options.encoding or (declared[1].decode() if declared else None)
    content, found = as_utf8(content, name, encoding)
    parser = _Tables()
    parser.feed(content.decode())
    parser.close()
    tables = {str(i): rows for i, rows in enumerate(filter(None, parser.tables), start=1)}
    if not tables:
        raise InputError(f"{name}: this is HTML or XML, and holds no table. Save the data as CSV.")
    table = table_of_sheets(list(tables), lambda title, _: map(list, tables[title]), name, options)
    return table if encoding else dataclasses.replace(table, doubts=encoding_doubts(content, found))


class _Tables(HTMLParser):
    """A cell that spans rows is repeated; one that spans columns stands in the first."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self.open: list[list[list[str]]] = []
        self.spanning: dict[int, tuple[int, str]] = {}  # by column: the last row, and the text
        self.cell: list[str] | None = None
        self.attributes: dict[str, str | None] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._end_cell()
        if tag == "table":
            self.tables.append([])
            self.open.append(self.tables[-1])
            self.spanning = {}
        elif tag in ("tr", "row") and self.open:
            self.open[-1].append([])
        elif tag in ("td", "th", "cell") and self.open and self.open[-1]:
            self.cell, self.attributes = [], dict(attrs)
        elif tag == "data":
            self.attributes |= attrs
        elif tag == "sup":  # or ten to the seventh would read as 107
            self.handle_data("^")
        elif tag in ("br", "p"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._end_cell()
        if tag in ("tr", "row") and self.open and self.open[-1]:
            self._fill_spanned()
        if tag == "table" and self.open:
            self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.cell is not None:
            self.cell.append(data)

    def _end_cell(self) -> None:
        if self.cell is None:
            return
        text, self.cell = " ".join("".join(self.cell).split()), None
        if self.attributes.get("ss:type") == "Number" and re.fullmatch(r"-?\d+\.\d+", text):
            text = cell_text(float(text))
        rows, row = self.open[-1], self._fill_spanned()
        row += [""] * (self._number("ss:index") - 1 - len(row))
        if (height := self._number("rowspan")) > 1:  # but a header stands above an empty cell
            self.spanning[len(row)] = len(rows) + height - 1, text if len(rows) > 1 else ""
        row += [
            text,
            *[""] * (max(self._number("colspan") - 1, 0) + self._number("ss:mergeacross")),
        ]

    def _fill_spanned(self) -> list[str]:
        rows = self.open[-1]
        while (above := self.spanning.get(len(rows[-1]))) and above[0] >= len(rows):
            rows[-1].append(above[1])
        return rows[-1]

    def _number(self, attribute: str) -> int:
        text = self.attributes.get(attribute) or ""
        return min(int(text[:9]), LIMITS["columns"]) if text.isdecimal() else 0
