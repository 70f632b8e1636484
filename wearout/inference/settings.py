"""The engines' own settings, which `sampler={...}` gives."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wearout._checks import InputError, float_array, positive, probability, whole
from wearout._limits import within_limit

Settings = Mapping[str, Any]


def _count(least: int, most: int) -> Callable[[str, Any], int]:
    def check(name: str, value: Any) -> int:
        if (count := whole(name, value, least)) > most:
            raise InputError(f"{name} must be at most {most:,}, not {count:,}.")
        return count

    return check


def _draws(least: int, name: str, value: Any) -> int:
    count = whole(name, value, least)
    within_limit("draws", count, name, "Ask for fewer.")
    return count


def _widths(name: str, values: Any) -> list[float]:
    widths = [positive(name, x) for x in np.ravel(float_array(name, values))]
    if not widths:
        raise InputError(f"{name} is empty. Give at least one width.")
    return widths


CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "chains": _count(1, 1000),
    "cores": _count(1, 1000),
    "tune": functools.partial(_draws, 10),
    "thin": _count(1, 1000),
    "target_accept": probability,
    "max_treedepth": _count(1, 20),
    "threshold": probability,
    "correlation_threshold": probability,
    "population": functools.partial(_draws, 100),
    "kernels": _count(1, 100),
    "rounds": _count(1, 1000),
    "scales": _widths,
    "completions": _count(1, 1000),
    "tolerance": positive,
}
