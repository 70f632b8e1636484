"""The columns that get no role, as the records keep them."""

from __future__ import annotations

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from wearout.data.files.numbers import NumberReader
from wearout.data.files.table import TYPED, Column
from wearout.data.lifetimes import RECORD_COLUMNS


def free_name(name: str, *taken: str) -> str:
    return f"{name}_" if name in (*RECORD_COLUMNS, *taken) else name


def covariate(column: Column, reader: NumberReader) -> Any:
    if column.is_typed and column.cells.dtype != object:
        return column.cells.array
    numbers = reader.covariate(column)
    if numbers is not None:
        return numbers
    text = (
        pc.replace_substring(column.text, TYPED, "")
        if column.may_hold(r"[^\x00-\x7f]")
        else column.text
    )
    return pc.if_else(pa.array(column.blank), None, text).to_pandas().array
