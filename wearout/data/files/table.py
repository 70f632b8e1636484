"""Cells under their headers, which remember where they came from."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearout._checks import InputError
from wearout._limits import within_limit
from wearout.data.account import Doubt
from wearout.data.validation import RowProblems

TYPED = "\ue000"
"""Starts the text of a cell that held a true number, whose point is beyond doubt."""
SECOND_ROW = "\x1f"
"""Parts the halves of a header on two rows. It counts as a space."""


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        if value != value:
            return ""
        return (
            str(int(value))
            if value.is_integer() and abs(value) < 1e15
            else TYPED + repr(float(value))
        )
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.timedelta):
        return f"{cell_text(value.total_seconds() / 3600)} hours"
    return str(value).encode(errors="replace").decode().strip()


def mask(values: Any) -> np.ndarray:
    return np.asarray(values.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` is Arrow text, in which null is a cell that a short row lacks; or a typed Series."""

    name: str
    cells: Any
    short_name: str = ""  # the lower half of a header on two rows
    memo: dict[str, Any] = dataclasses.field(default_factory=dict)

    @property
    def is_typed(self) -> bool:
        return isinstance(self.cells, pd.Series)

    @cached_property
    def text(self) -> Any:
        if not self.is_typed:
            return self.cells.fill_null("")
        codes, values = self.distinct
        return pa.array(values, pa.string()).take(codes)

    @cached_property
    def distinct(self) -> tuple[np.ndarray, list[str]]:
        """Each row's place among the distinct texts, and those texts."""
        if self.is_typed:
            try:
                codes, values = pd.factorize(self.cells)
            except TypeError:  # such as lists
                codes, values = pd.factorize(self.cells.map(str))
            return codes % (len(values) + 1), [
                *map(cell_text, values),
                *[""] * bool(codes.min() < 0),
            ]
        if self._letters is not None:
            seen = np.flatnonzero(np.bincount(self._letters))
            places = np.zeros(256, np.uint8)
            places[seen] = np.arange(seen.size)
            return places[self._letters], [chr(code) for code in seen]
        encoded = self.text.dictionary_encode()
        return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()

    @cached_property
    def _letters(self) -> np.ndarray | None:
        """If each cell is one character, as a status often is: those bytes, with no parsing."""
        _, offsets, data = self.text.buffers()
        first, last = np.frombuffer(offsets, np.int32)[
            self.text.offset + np.array([0, len(self.text)])
        ]
        if not 0 < last - first == len(self.text) or self.blank.any():
            return None
        return np.frombuffer(data, np.uint8)[first:last]

    @cached_property
    def floats(self) -> np.ndarray | None:
        """If every cell is empty (NaN) or a number as programs write them."""
        if self.is_typed:
            return self.cells.to_numpy(float, na_value=np.nan) if self.kind in "iuf" else None
        if self._letters is not None:
            return self._letters - 48.0 if np.all(self._letters - 48 < 10) else None
        text = pc.if_else(pa.array(self.blank), None, self.text) if self.blank.any() else self.text
        try:
            text[:50].cast(pa.float64())  # a column of words fails here at once
            return text.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None

    @property
    def kind(self) -> str:
        return self.cells.dtype.kind if self.is_typed else "O"

    @cached_property
    def blank(self) -> np.ndarray:
        if self.kind in "iufmMb":
            return self.cells.isna().to_numpy()
        return pc.binary_length(self.text).to_numpy() == 0

    def texts(self, but_for: Any = ()) -> np.ndarray:
        """None for an empty cell, and in the rows of the mask `but_for`."""
        codes, texts = self.distinct
        result = np.array([text.replace(TYPED, "") or None for text in texts], dtype=object)[codes]
        result[np.flatnonzero(but_for)] = None
        return result

    def sample(self, size: int = 500) -> list[str]:
        """The first cells that are not empty."""
        rows = np.flatnonzero(~self.blank[: 10 * size])
        rows = (rows if rows.size >= size else np.flatnonzero(~self.blank))[:size]
        if self.is_typed:
            return [self[row] for row in rows.tolist()]
        return [text.replace(TYPED, "") for text in self.text.take(rows).to_pylist()]

    def may_hold(self, pattern: str) -> bool:
        """False only if no cell does. One search of all the text is far quicker than one a cell."""
        if (data := self.text.buffers()[2]) is None:
            return False
        ends = pa.array([0, data.size], pa.int64()).buffers()[1]
        joined = pa.Array.from_buffers(pa.large_binary(), 1, [None, ends, data])
        return bool(pc.match_substring_regex(joined, pattern)[0].as_py())

    def __getitem__(self, row: int) -> str:
        text = cell_text(self.cells.iloc[row]) if self.is_typed else self.text[int(row)].as_py()
        return text.replace(TYPED, "")

    def only(self, rows: np.ndarray) -> Column:
        cells = self.cells[rows] if self.is_typed else self.cells.filter(rows)
        return Column(self.name, cells, self.short_name)


def flag(problems: RowProblems, rows: np.ndarray, message: str, column: Column) -> None:
    """The `message` can quote the row's `{cell}` and the column's `{name}`."""
    names = np.broadcast_to(np.array(column.name, object), rows.shape)
    problems.add(rows, message, cell=column, name=names)


@dataclass(frozen=True)
class Table:
    """`places` holds each row's line or label. `delimiter` is that of a text file.

    `titles` are the cells above the header.
    """

    name: str
    columns: tuple[Column, ...]
    places: Any
    row_word: str = "line"
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    titles: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, header: Sequence[str], cells: Sequence[Any], *rest: Any) -> Table:
        """Without the columns that have neither a name nor a cell."""
        names = [" ".join(text.replace(TYPED, "").split()) for text in header]
        aliases = [text.rpartition(SECOND_ROW)[2] for text in header]
        columns = [
            Column(names[i] or f"column {i + 1}", x, aliases[i]) for i, x in enumerate(cells)
        ]
        kept = [c for c, named in zip(columns, names, strict=True) if named or not c.blank.all()]
        return cls(name, tuple(kept), *rest)

    def __len__(self) -> int:
        return len(self.places)

    def locate(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.places[row]}"

    def error(self, text: str) -> InputError:
        return InputError(f"{self.name}: {text}")

    def without(self, rows: np.ndarray, what: str = "") -> Table:
        if not rows.any():
            return self
        places = [str(place) for place in self.places[rows][:6]] if what else []
        shown = ", ".join(places[:5]) + ", ..." * (len(places) > 5)
        notes = (f"Skipped {what} at {self.row_word} {shown}.",) if what else ()
        columns = tuple(column.only(~rows) for column in self.columns)
        return dataclasses.replace(
            self, columns=columns, places=self.places[~rows], notes=self.notes + notes
        )


def check_size(name: str, rows: int, columns: int) -> None:
    within_limit("rows", rows, name, "Merge equal rows into counts, or split the file.")
    within_limit("columns", columns, name, "Keep only those that you need, with one unit to a row.")
    within_limit("cells", rows * columns, name, "Keep only the columns that you need.")


def text_columns(rows: Sequence[Sequence[str | None]], width: int) -> list[Any]:
    return [
        pa.array([row[i] if i < len(row) else None for row in rows], pa.string())
        for i in range(width)
    ]
