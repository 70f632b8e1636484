"""Separating a model's numbers from its structure, so that it compiles once per structure.

A model is a tree of frozen dataclasses and tuples. Its floats and arrays can change without
recompiling; everything else (classes, names, flags) is structure. So is all of a user's own class,
whose formulas may need its fields as plain numbers.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearout._checks import Floats, set_fields


@dataclass(frozen=True)
class _Node:
    kind: type
    fields: tuple[tuple[str, Hashable], ...]


@dataclass(frozen=True)
class _Slot:
    is_array: bool
    position: int


@dataclass(frozen=True, eq=False)
class _Fixed:
    """A piece of the structure. A user's own object may be unhashable, or hold arrays."""

    value: Any

    def __hash__(self) -> int:
        return hash(type(self.value))

    def __eq__(self, other: object) -> bool:
        try:
            return isinstance(other, _Fixed) and (self.value,) == (other.value,)
        except ValueError:  # arrays have no one truth
            return False


def split(tree: object) -> tuple[Hashable, Floats, list[np.ndarray]]:
    """The structure, all the floats as one vector, and the arrays."""
    floats: list[float] = []
    arrays: list[np.ndarray] = []
    seen: dict[int, _Node] = {}  # a part used twice is computed once

    def visit(value: Any) -> Hashable:
        if isinstance(value, float):
            floats.append(value)
            return _Slot(False, len(floats) - 1)
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return _Slot(True, len(arrays) - 1)
        if isinstance(value, tuple):
            return tuple(visit(item) for item in value)
        if dataclasses.is_dataclass(value) and type(value).__module__.startswith("wearout."):
            if id(value) not in seen:
                names = [field.name for field in dataclasses.fields(value)]
                fields = tuple((name, visit(getattr(value, name))) for name in names)
                seen[id(value)] = _Node(type(value), fields)
            return seen[id(value)]
        return _Fixed(value)

    return visit(tree), np.array(floats), arrays


def join(structure: Any, floats: Any, arrays: list[Any]) -> Any:
    """The tree again, with these (usually symbolic) numbers in it, and so with no checks."""
    if isinstance(structure, _Slot):
        return (arrays if structure.is_array else floats)[structure.position]
    if isinstance(structure, tuple):
        return tuple(join(item, floats, arrays) for item in structure)
    if isinstance(structure, _Node):
        instance: object = object.__new__(structure.kind)
        set_fields(instance, **{name: join(v, floats, arrays) for name, v in structure.fields})
        return instance
    return structure.value
