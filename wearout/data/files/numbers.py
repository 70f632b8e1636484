"""Numbers as people write them. Whether ``1,234`` is over a thousand is settled by the file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearout._checks import Floats, InputError
from wearout.data.files.options import option
from wearout.data.files.table import TYPED, Column, Table, mask
from wearout.data.units import UNITS

_GAP = r"[ '’\x{a0}\x{202f}\x{2009}]"
_WHOLE = rf"(\d+|[1-9]\d{{0,2}}(([GROUP]\d{{3}})+|({_GAP}\d{{3}})+))"
_FORMS = {
    mark: rf"^[-+]?({_WHOLE.replace('GROUP', group)}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"
    for mark, group in ((".", ","), (",", "."))
}
_INFINITE = r"(?i)^\+?(inf|infinity|infini|∞)$"
_MISSING = r"(?i)^(|na|nan|null|\*)$"  # the star is Minitab's
_SUFFIX = rf"(?i)^(?P<number>.*\d)\s*(?P<unit>{'|'.join(UNITS)})$"


@dataclass(frozen=True)
class Numbers:
    """`values` is NaN where a cell is `blank` or no number. `marks`: 1 for 120+, −1 for <50."""

    values: Floats
    blank: np.ndarray
    marks: np.ndarray | None = None
    unit: str | None = None


def _matches(text: Any, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(text, pattern))


def _any(text: Any, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())


def _has_codes(column: Column) -> bool:
    """Digits with a leading zero, or more than a float holds."""
    lengths = pc.binary_length(column.text).to_numpy()
    suspects = (mask(pc.starts_with(column.text, "0")) & (lengths > 1)) | (lengths > 15)
    return _any(column.text.filter(suspects), r"^(0\d+|\d{16,})$")


class _Written:
    """A column's cells, read with a decimal point and with a decimal comma."""

    def __init__(self, column: Column, rows: int | None = None) -> None:
        text = column.text[:rows]
        self.marks: Any = None
        self.units: set[str] = set()
        if _any(text, r"[^\x00-\x7f]|^['=]"):
            text = pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "−", "-")
            text = pc.replace_substring_regex(text, r'^(\'|=")|"$|[\x{200b}\x{feff}]', "")
        if _any(text, r"\+$|^[<>≥≤]"):
            self.marks = 1 * _matches(text, r"[^<≤]\+$|^[>≥]") - 2 * _matches(text, r"^[<≤]")
            self.marks = np.where(_matches(text, r"^[<≤].*\+$"), 0, np.sign(self.marks))
            text = pc.replace_substring_regex(text, r"^[<>≥≤]=?\s*([^+]*)$|^(.*?)\s*\+$", r"\1\2")
        if _any(text, _SUFFIX):
            words = pc.unique(pc.extract_regex(text, _SUFFIX).drop_null().field("unit"))
            self.units = {UNITS.get(word.lower(), word) for word in words.to_pylist()}
            text = (
                pc.replace_substring_regex(text, _SUFFIX, r"\1") if len(self.units) == 1 else text
            )
        self.typed = mask(pc.starts_with(text, TYPED))
        self.text = pc.replace_substring(text, TYPED, "") if self.typed.any() else text
        self.fits = {mark: _matches(self.text, form) for mark, form in _FORMS.items()}
        self.fits[","] &= ~self.typed
        self.either = self.fits["."] & self.fits[","] & _matches(self.text, "[.,]")

    def evidence(self) -> set[str]:
        return {a for a, b in (".,", ",.") if (self.fits[a] & ~self.fits[b] & ~self.typed).any()}

    def numbers(self, decimal: str, strict: bool) -> Numbers:
        values = np.where(_matches(self.text, _INFINITE), np.inf, np.nan)
        for mark in [decimal] if strict else sorted(".,", key=decimal.__eq__):
            if (rows := self.fits[mark] | (self.typed & self.fits["."] & (mark == decimal))).any():
                text = self.text.filter(rows)
                if _any(text, rf"[^\d{mark}eE+-]"):
                    kept = pc.replace_substring_regex(text, rf"[^\d{mark}eE+-]", "")
                    text = pc.if_else(pa.array(self.typed[rows]), text, kept)
                values[rows] = pc.replace_substring(text, ",", ".").cast(pa.float64()).to_numpy()
        unit = next(iter(self.units)) if len(self.units) == 1 else None
        return Numbers(values, _matches(self.text, _MISSING), self.marks, unit)


class NumberReader:
    """`used` are the columns that make the records, and `count` the one among them that counts."""

    def __init__(
        self, table: Table, used: Sequence[Column], count: Column | None, decimal: str | None
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
        self.table, self.strict = table, decimal is not None
        self.is_settled = True
        self.decimal = decimal or self._settled([c for c in used if c.kind == "O"], count)

    @staticmethod
    def _cells(column: Column) -> _Written:
        if "written" not in column.memo:
            column.memo["written"] = _Written(column)
        return column.memo["written"]

    def _settled(self, used: list[Column], count: Column | None) -> str:
        if not used:
            return "."
        plain = all(column.floats is not None for column in used)
        if plain and any(_Written(column, 200).evidence() for column in used):
            return "."
        cells = {c: self._cells(c) for c in used if c.floats is None or _any(c.text, r"\.")}
        evidence = set().union(*(one.evidence() for one in cells.values()))
        if (
            count is not None and "written" in count.memo
        ):  # a count is whole, so 1,234 of them is over a thousand
            counted = self._cells(count)
            evidence |= {
                a
                for a, b in (".,", ",.")
                if _any(counted.text.filter(counted.either), rf"[{b}]0*[1-9]")
            }
        if len(evidence) == 1:
            return evidence.pop()
        others = [_Written(c, 2000) for c in self.table.columns if c not in used and c.kind == "O"]
        numeric = [
            o for o in others if np.all(o.fits["."] | o.fits[","] | _matches(o.text, _MISSING))
        ]
        nearby = set() if evidence else set().union(*(one.evidence() for one in numeric))
        for column, one in cells.items():
            if one.either.any() and not self._point_is_safe(one, evidence | nearby):
                if len(nearby) == 1 and (
                    self.table.delimiter == ";" or _any(one.text.filter(one.either), ",")
                ):
                    return nearby.pop()
                raise self._ambiguous(column, int(one.either.argmax()))
        self.is_settled = len(nearby) == 1
        return nearby.pop() if self.is_settled else "."

    def _point_is_safe(self, cells: _Written, evidence: set[str]) -> bool:
        """``1.234`` is as programs write it, unless the file looks continental."""
        if "," in evidence or _any(cells.text.filter(cells.either), ","):
            return False
        if evidence or self.table.delimiter == ",":
            return True
        return self.table.delimiter != ";" and not _any(cells.text, r"^\d{3}$")

    def _ambiguous(self, column: Column, row: int) -> InputError:
        digits = re.findall(r"\d+", text := column[row])
        return InputError(
            f"{self.table.locate(row)}: {text!r} could be {''.join(digits)} or "
            f"{'.'.join(digits)}, and the rest of the file does not settle it. Give the decimal "
            f"mark: {option(decimal='.')} or {option(decimal=',')}."
        )

    def read(self, column: Column) -> Numbers:
        if column.floats is not None and (column.is_typed or self.decimal == "."):
            return Numbers(column.floats, np.isnan(column.floats))
        return self._cells(column).numbers(self.decimal, self.strict)

    def roughly(self, column: Column) -> Floats:
        """By the column's own evidence, with NaN for whatever is no number."""
        if column.floats is not None or column.kind != "O":
            return np.full(len(column.blank), np.nan) if column.floats is None else column.floats
        cells = self._cells(column)
        return cells.numbers(min(cells.evidence(), default=self.decimal), False).values

    def covariate(self, column: Column) -> Floats | None:
        """None if it is text; that includes codes with leading zeros, and unsettled numbers."""
        if column.floats is None:
            first = _Written(column, 50)
            if first.units or not np.all(
                first.fits["."]
                | first.fits[","]
                | first.typed
                | _matches(first.text, f"{_MISSING}|{_INFINITE}")
            ):
                return None
            cells = self._cells(column)
            if not (self.is_settled or cells.evidence()) and _any(
                cells.text.filter(cells.either), ","
            ):
                return None
        if _has_codes(column):
            return None
        own = (
            set()
            if column.floats is not None and self.decimal == "."
            else self._cells(column).evidence()
        )
        found = (
            self._cells(column).numbers(own.pop(), False) if len(own) == 1 else self.read(column)
        )
        missing = np.isnan(found.values)
        is_text = found.marks is not None or found.unit or (missing & ~found.blank).any()
        return None if is_text or (missing.all() and not column.blank.all()) else found.values
