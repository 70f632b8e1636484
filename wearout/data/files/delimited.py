"""Text tables: CSV in its dialects, and columns set apart by spaces."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from wearout._checks import InputError
from wearout._limits import LIMITS, within_limit
from wearout.data.files.content import as_utf8, encoding_doubts
from wearout.data.files.dialect import SPACES, find_dialect
from wearout.data.files.header_row import ROWS_SEARCHED, names_and_start, skipped_note, titles_above
from wearout.data.files.options import Options, option
from wearout.data.files.table import Table, check_size, text_columns
from wearout.data.validation import refuse_rows

_BATCH = 50_000


def text_table(content: bytes, name: str, options: Options) -> Table:
    check_size(name, _line_breaks(content) - ROWS_SEARCHED, 1)
    content, encoding = as_utf8(content, name, options.encoding)
    lines = _first_lines(content, name)
    delimiter, rows, heading = find_dialect([line.decode() for line in lines], name, options)
    if heading.row >= 0 and lines[heading.row].count(b'"') % 2:  # a name with a line break in it
        return _rejoined(content, sum(map(len, lines[: heading.row])), name, options, encoding)
    names, start = names_and_start(rows, heading)
    offset = sum(map(len, lines[:start]))
    count = _line_breaks(content) + (not content.endswith(b"\n")) - start
    check_size(name, count, len(names))
    if delimiter == SPACES:
        content, offset = _single_spaced(content[offset:]), 0
    cells = _regular(content, offset, delimiter, len(names), count)
    places = np.arange(count) + start + 1
    if cells is None:
        cells, places = _irregular(content[offset:], start, delimiter, len(names), name)
    notes = skipped_note(rows, heading, "line")
    if encoding not in ("ascii", "utf-8"):
        notes = (f"Decoded as {encoding}.", *notes)
    doubts = () if options.encoding else encoding_doubts(content, encoding)
    titles = titles_above(rows, heading)
    return Table.of(name, names, cells, places, "line", delimiter, notes, doubts, titles)


def _first_lines(content: bytes, name: str) -> list[bytes]:
    stream = io.BytesIO(content)
    lines = [stream.readline(LIMITS["bytes in a line"] + 1) for _ in range(ROWS_SEARCHED)]
    within_limit("bytes in a line", max(map(len, lines)), name, "Put one unit on each line.")
    check_size(name, 1, 1 + max(line.count(mark) for line in lines[:30] for mark in b",;\t"))
    return list(filter(None, lines))


def _line_breaks(content: bytes) -> int:
    codes = np.frombuffer(content, np.uint8)
    blocks = (codes[i : i + 2**18] for i in range(0, codes.size, 2**18))
    return sum(int(np.count_nonzero(block == 10)) for block in blocks)


def _rejoined(content: bytes, start: int, name: str, options: Options, encoding: str) -> Table:
    """The same table with its header on one line, and every record still on its own."""
    opening = content.rfind(b'"', 0, start) if content.count(b'"', 0, start) % 2 else start
    lines = content[opening:].split(b"\n", 12)
    for i in range(2, len(lines)):
        if not (joined := b" ".join(lines[:i])).count(b'"') % 2:
            mended = content[:opening] + joined + b"\n" * i + b"\n".join(lines[i:])
            return text_table(mended.decode().encode(encoding), name, options)
    raise InputError(f"{name}: a quote in the header is never closed. Check the quotes.")


def _single_spaced(body: bytes) -> bytes:
    return b"\n".join(b" ".join(line.split()) for line in body.split(b"\n"))


def _regular(
    content: bytes, offset: int, delimiter: str, width: int, count: int
) -> list[Any] | None:
    """By Arrow's fast parser, if each line is one full row."""
    if b'"' in content and (content.count(b'"', offset) % 2 or content.find(b' "', offset) >= 0):
        return None
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content).slice(offset)),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=2**22),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count:
        return None
    columns = table.columns
    del table
    padded = not content.isascii() or any(
        s in content for s in {b" ", b"\t"} - {delimiter.encode()}
    )
    for i in range(width):  # one at a time, to keep the peak memory low
        columns[i] = columns[i].combine_chunks()
        columns[i] = pc.utf8_trim_whitespace(columns[i]) if padded else columns[i]
    return columns


def _irregular(
    body: bytes, before: int, delimiter: str, width: int, name: str
) -> tuple[list[Any], np.ndarray]:
    batches, places = [], []
    too_long: dict[int, str] = {}
    records = _records(io.TextIOWrapper(io.BytesIO(body), "utf-8"), before, delimiter, name)
    while batch := list(itertools.islice(records, _BATCH)):
        for line, cells in batch:
            if any(cells[width:]) and len(too_long) < 1000:
                too_long[line] = (
                    f"{len(cells)} cells under {width} headers. Put quotes around a cell that "
                    f"holds a {delimiter!r}, or name the delimiter, as in {option(delimiter=';')}."
                )
        batches.append(text_columns([cells for _, cells in batch], width))
        places.append(np.array([line for line, _ in batch]))
    refuse_rows(too_long, lambda line: f"{name}, line {line}")
    if not batches:
        return text_columns([], width), np.zeros(0, int)
    return [pa.concat_arrays(parts) for parts in zip(*batches, strict=True)], np.concatenate(places)


def _records(
    lines: Iterable[str], before: int, delimiter: str, name: str
) -> Iterator[tuple[int, list[str]]]:
    comments_out = ("\n" if line.startswith("# ") else line for line in lines)
    # A space after a closing quote is harmless, but strict parsing would refuse it.
    gap = re.compile(rf'" +(?={re.escape(delimiter)}|$)' if delimiter != SPACES else "$^")
    tidy = (gap.sub('"', line) if '" ' in line else line for line in comments_out)
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = before + 1
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = before + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Check the quotes.") from None
