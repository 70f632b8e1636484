"""The design matrix of a formula, with the levels that it learnt from the data."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wearout._checks import Floats, InputError, unknown_name
from wearout.data.validation import RowProblems, by_position
from wearout.specification.formula import Formula, Variable, parse_formula

_INVERSE_BOLTZMANN = 11604.518  # kelvin per electronvolt
_MOST_COLUMNS = 60


def level_labels(values: pd.Series) -> pd.Series:
    """Levels as text, so that 1, 1.0 and "1" are one level."""
    return values.astype(object).map(
        lambda x: f"{x:.12g}" if isinstance(x, int | float) and not isinstance(x, bool) else str(x)
    )


def _levels(values: pd.Series) -> tuple[str, ...]:
    distinct = values.drop_duplicates()
    ordered = (
        distinct.sort_values()
        if distinct.dtype != object
        else distinct.sort_values(key=level_labels)
    )
    return tuple(dict.fromkeys(level_labels(ordered)))


@dataclass(frozen=True)
class Design:
    """A categorical variable gets one column for each level but its first."""

    formula: Formula
    levels: Mapping[Variable, tuple[str, ...]]
    groups: tuple[str, ...]

    @classmethod
    def of(cls, text: str, frame: pd.DataFrame) -> Design:
        formula, levels = parse_formula(text), {}
        for variable in dict.fromkeys(itertools.chain(*formula.terms)):
            values = _column(frame, variable.column)
            is_text = values.dtype.kind not in "iuf"
            if variable.function == "C" or (is_text and not variable.function):
                levels[variable] = _levels(values)
                _check_levels(variable, values, levels[variable])
        groups = _levels(_column(frame, formula.group)) if formula.group else ()
        if len(groups) == 1:
            raise InputError(f"{formula.group!r} has one level, so there is nothing to pool over.")
        width = sum(math.prod(len(levels.get(v, "ab")) - 1 for v in term) for term in formula.terms)
        if width > _MOST_COLUMNS:
            raise InputError(
                f"The formula has {width} coefficients, and at most {_MOST_COLUMNS} are allowed. "
                "For a column with many levels, write (1 | column)."
            )
        return cls(formula, levels, groups)

    @property
    def used(self) -> list[str]:
        names = [variable.column for term in self.formula.terms for variable in term]
        return list(dict.fromkeys([*names, *filter(None, [self.formula.group])]))

    def columns(self, frame: pd.DataFrame) -> dict[str, Floats]:
        result = {}
        for term in self.formula.terms:
            for chosen in itertools.product(*(self._coded(v, frame).items() for v in term)):
                names, values = zip(*chosen, strict=True)
                result[":".join(names)] = np.prod(values, axis=0)
        return result

    def group_index(self, frame: pd.DataFrame) -> np.ndarray:
        name = self.formula.group or ""
        return _positions(name, _column(frame, name), self.groups)

    def _coded(self, variable: Variable, frame: pd.DataFrame) -> dict[str, Floats]:
        values = _column(frame, variable.column)
        if levels := self.levels.get(variable):
            positions = _positions(variable.column, values, levels)
            return {f"{variable}[{x}]": 1.0 * (positions == i) for i, x in enumerate(levels) if i}
        numbers = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(dtype=float)
        least = {"log": 0.0, "arrhenius": -273.15}.get(variable.function, -np.inf)
        problems = RowProblems(numbers.size)
        wanted = "a finite number" + (f" above {least:g}" if least > -np.inf else "")
        message = "{name} needs " + wanted + ", not {value!r}. Correct it."
        bad = ~(np.isfinite(numbers) & (numbers > least))
        problems.add(
            bad, message, name=np.full(bad.size, str(variable)), value=values.to_numpy(object)
        )
        problems.refuse(by_position if numbers.size > 1 else lambda _: "The conditions")
        if variable.function == "arrhenius":
            numbers = _INVERSE_BOLTZMANN / (numbers + 273.15)
        return {str(variable): np.log(numbers) if variable.function == "log" else numbers}


def _check_levels(variable: Variable, values: pd.Series, levels: tuple[str, ...]) -> None:
    if len(levels) == 1:
        raise InputError(f"{variable} has one level, so the data cannot identify its effect.")
    unsettled = [level for level in levels if re.fullmatch(r"\d{1,3},\d{3}", level)]
    if unsettled and not variable.function:
        raise InputError(
            f"Column {variable.column!r} holds {unsettled[0]!r}, which is ambiguous. Give the "
            f"decimal mark, or write C({variable.column}) to take each value as a level."
        )
    numeric = pd.to_numeric(values.astype(str), errors="coerce").notna()
    if not variable.function and 0.5 < numeric.mean() < 1:
        raise InputError(
            f"Column {variable.column!r} holds numbers, but also {values[~numeric].iloc[0]!r}. "
            f"Correct it, or write C({variable.column}) to take every value as a level."
        )


def _column(frame: pd.DataFrame, name: Any) -> pd.Series:
    if name not in frame:
        if frame.columns.empty:
            raise InputError(f"The formula needs the column {name!r}, and there are no covariates.")
        raise unknown_name("column", name, frame.columns)
    problems = RowProblems(len(frame))
    message = "the covariate {name} is missing. Fill it in, or remove the row."
    problems.add(frame[name].isna().to_numpy(), message, name=np.full(len(frame), name))
    problems.refuse(by_position)
    return frame[name]


def _positions(name: str, values: pd.Series, levels: tuple[str, ...]) -> np.ndarray:
    codes, distinct = pd.factorize(values)
    labels = level_labels(pd.Series(distinct.to_numpy(dtype=object), dtype=object))
    labels = [label if label in levels else _as_number(label) for label in labels]
    if unseen := [label for label in labels if label not in levels]:
        raise unknown_name(f"level of {name!r},", unseen[0], levels)
    return np.array([levels.index(label) for label in labels])[codes]


def _as_number(label: str) -> str:
    """So that a level typed as 1.0 finds the level 1."""
    try:
        return f"{float(label):.12g}"
    except ValueError:
        return label
