"""How a file was read."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from wearout._findings import wrap

ALL_FAILED = "No column says which units have failed, so every time is taken as a failure."


@dataclass(frozen=True)
class Doubt:
    """What a file left open. It lasts until the user names the `column`, if it is about one."""

    column: str
    headline: str
    advice: str
    is_likely: bool

    def __str__(self) -> str:
        return f"{self.headline} {self.advice}"


@dataclass(frozen=True, repr=False)
class Reading:
    """`columns` gives the header for each role; the `other_columns` are kept as covariates."""

    source: str
    columns: dict[str, str]
    other_columns: tuple[str, ...]
    notes: tuple[str, ...]
    all_failed: bool
    doubts: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __repr__(self) -> str:
        return "\n".join(map(wrap, account_lines(self)))


def account_lines(reading: Reading) -> list[str]:
    used = ", ".join(
        role if role == name else f"{name!r} as {role}" for role, name in reading.columns.items()
    )
    others = ", ".join(map(repr, reading.other_columns))
    return [
        f"Read {reading.source}, with the columns {used}.",
        *([f"Ignored unless a model names them: {others}."] if others else []),
        *reading.notes,
        *([ALL_FAILED] if reading.all_failed else []),
        *reading.doubts,
    ]
