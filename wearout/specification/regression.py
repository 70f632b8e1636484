"""Regression on log life: location = intercept + Σ coefficient × covariate + the group's effect.

The group effects are normal around 0, with a standard deviation that is learnt.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wearout._checks import Floats, InputError, unknown_name
from wearout._findings import listing
from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Family, Order
from wearout.families.composite import Member
from wearout.families.elementary import Tensor
from wearout.families.ops import Ops
from wearout.families.parameters import Link, Parameter, Theta
from wearout.specification.design import Design

EFFECTS = "(effects)"
"""The group effects as one vector. Outside the formulas each has its own name."""

_VAGUENESS = 5.0  # the default prior's change in log life, per standard deviation of a covariate


class Regression(Member):
    basic = False

    def __init__(self, law: Family, formula: str, frame: pd.DataFrame, count: np.ndarray) -> None:
        if not law.basic:
            raise InputError(f"A formula goes with a basic family, not with the {law.title} model.")
        super().__init__(law, {n: "intercept" if n == law.location else n for n in law.names})
        self.name, self.title = f"{law.name} ~ {formula}", f"{law.title} regression"
        self.design = Design.of(formula, frame)
        self.used_columns, columns = tuple(self.design.used), self.design.columns(frame)
        _refuse_collinear({name: x[count > 0] for name, x in columns.items()})
        self.centres = {name: float(np.average(x, weights=count)) for name, x in columns.items()}
        coefficients = []
        for name, x in columns.items():
            sd = np.sqrt(np.average((x - self.centres[name]) ** 2, weights=count))
            unit = 1.0 if np.isin(x, (0, 1)).all() else float(sd)
            coefficients.append(Parameter(name, Link.IDENTITY, 0.0, _VAGUENESS / unit))
        group = self.design.formula.group
        self.group_sd = f"{group}_sd" if group else None
        self.effects = tuple(f"{group}[{level}]" for level in self.design.groups)
        self.parameters = (
            Parameter("intercept", Link.IDENTITY),
            *coefficients,
            *law.shape_parameters,
            *([Parameter(self.group_sd, typical=0.5, vagueness=1.0)] if self.group_sd else []),
        )
        names = [*self.names, *self.effects]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two parameters would be named {repeated[0]!r}. Rename that column.")

    def row_columns(self, data: Lifetimes) -> tuple[Floats, ...]:
        frame = data.covariates
        columns = tuple(self.design.columns(frame).values())
        return (*columns, 1.0 * self.design.group_index(frame)) if self.effects else columns

    def linear(self, theta: Theta, covariates: Any) -> Tensor:
        pairs = zip(self.centres, covariates, strict=False)
        return sum((theta[name] * x for name, x in pairs), theta["intercept"])

    def shift(self, xp: Ops, theta: Theta, covariates: tuple[Tensor, ...] = ()) -> Tensor:
        """`theta` has a last axis of length 1, for the records."""
        if not self.effects:
            return self.linear(theta, covariates)
        if EFFECTS in theta:
            effects = theta[EFFECTS][..., 0]
        else:
            effects = np.concatenate([theta[name] for name in self.effects], axis=-1)
        return self.linear(theta, covariates) + xp.take(effects, covariates[-1])

    def smooth_quantile(self, xp: Ops, order: Order, theta: Theta) -> Tensor:
        """At the mean of the covariates, which is where the data pin the life down."""
        at_centre = self.linear({**theta, "intercept": 0.0}, self.centres.values())
        return super().smooth_quantile(xp, order, theta) + at_centre

    def at(self, theta: Theta, conditions: Mapping[str, Any], rng: np.random.Generator) -> Theta:
        """The basic family's parameters under these conditions. A group of None is a new one."""
        used, group = self.design.used, self.design.formula.group
        for name in conditions.keys() - set(used):
            raise unknown_name("condition", name, used)
        if missing := [name for name in used if name not in conditions]:
            hint = f" For a group not yet seen, give {group}=None." if group in missing else ""
            raise InputError(f"The answer depends on {listing(missing)} too. Give a value.{hint}")
        if not all(np.ndim(value) == 0 for value in conditions.values()):
            raise InputError("Give one value for each condition.")
        frame = pd.DataFrame({name: [value] for name, value in conditions.items()})
        location = self.linear(theta, [x[0] for x in self.design.columns(frame).values()])
        if group and conditions[group] is None:
            location = location + np.exp(theta[f"{group}_sd"]) * rng.standard_normal(location.shape)
        elif group:
            location = location + theta[self.effects[self.design.group_index(frame)[0]]]
        return {**self.own(theta), self.law.location: location}

    def unidentified(self, data: Lifetimes) -> tuple[tuple[str, ...], str] | None:
        failed = np.isfinite(data.upper) & (data.count > 0)
        columns = {name: x[failed] for name, x in self.design.columns(data.covariates).items()}
        if name := _first_dependent(columns):
            return (name,), f"the failures alone show no independent variation in {name}"
        return None


def _first_dependent(columns: Mapping[str, Floats]) -> str | None:
    kept: list[Floats] = []
    for name, x in columns.items():
        if np.ptp(x) <= 1e-12 * np.abs(x).max():
            return name
        kept.append((x - x.mean()) / np.linalg.norm(x - x.mean()))
        if np.linalg.matrix_rank(np.array(kept), tol=1e-7) < len(kept):
            return name
    return None


def _refuse_collinear(columns: Mapping[str, Floats]) -> None:
    if name := _first_dependent(columns):
        raise InputError(
            f"The data cannot identify the effect of {name}: it is constant, or follows from the "
            "terms before it. Remove it from the formula."
        )
