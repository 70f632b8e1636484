"""The error raised for bad input, and the argument checks that every part shares."""

from __future__ import annotations

import difflib
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """Input that cannot be used. The message says what is wrong, where, and what to do."""

    def __str__(self) -> str:
        return visible(super().__str__())


def visible(text: str) -> str:
    """With the characters that would command a terminal, or turn its text round, spelt out."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, suggesting the nearest one."""
    known = list(known)
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    choices = f"Choose from: {', '.join(known)}." if known else "There is none here."
    return InputError(f"Unknown {kind} {name!r}.{hint} {choices}")


def finite(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def probability(name: str, value: Any) -> float:
    number = finite(name, value)
    if not 0 < number < 1:
        hint = f" For {number:g}%, write {number / 100:g}." if 1 < number < 100 else ""
        raise InputError(f"{name} must lie strictly between 0 and 1, not {number:g}.{hint}")
    return number


def probabilities(name: str, values: Any) -> Floats:
    array = float_array(name, values)
    for value in array[~((array > 0) & (array < 1))][:1]:
        probability(name, float(value))
    return array


def ordered_range(name: str, value: Any) -> tuple[float, float]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{name} must be a range such as (1, 5), not {value!r}.")
    low, high = (positive(name, end) for end in value)
    if low >= high:
        raise InputError(f"The range of {name} must run from low to high, not {low:g} to {high:g}.")
    return low, high


def whole(name: str, value: Any, least: int = 0) -> int:
    if finite(name, value) % 1 or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def float_array(name: str, values: Any) -> Floats:
    """A float copy of `values`, refusing what NumPy would convert into something else."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "mM":
            raise TypeError("dates and durations have no fixed unit; convert them to ages")
        if array.dtype.kind == "c":
            raise TypeError("these are complex")
        if np.ma.is_masked(values):
            raise TypeError("some are masked")
        return array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold plain numbers ({error}).") from None


def resolve_seed(seed: int | None) -> int:
    """The seed as given, or a fresh one that can be recorded so that the run can be repeated."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    return whole("seed", seed)


def set_fields(instance: object, **fields: object) -> None:
    """Store checked values on a frozen dataclass, from its own initialiser."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
