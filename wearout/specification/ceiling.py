"""A threshold must come before every failure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats, InputError
from wearout.data.lifetimes import Lifetimes
from wearout.families.elementary import Tensor
from wearout.families.ops import Ops
from wearout.families.parameters import Theta
from wearout.specification.spec import Specification


@dataclass(frozen=True)
class Ceiling:
    """The value of the parameter `name` above which the likelihood is 0.

    If the threshold follows a formula, `name` is its intercept, and the ceiling moves with the
    coefficients. There is then a first failure at each row of `columns`.
    """

    name: str
    first_failures: Floats  # their logs
    coefficients: tuple[str, ...] = ()
    columns: tuple[Floats, ...] = ()

    def value(self, xp: Ops, theta: Theta) -> Tensor:
        pairs = zip(self.coefficients, self.columns, strict=True)
        overrun = sum((xp.column(theta[name]) * x for name, x in pairs), -self.first_failures)
        return -overrun.max(axis=-1)


def ceiling_of(spec: Specification, data: Lifetimes) -> Ceiling | None:
    """None if there is no threshold to estimate."""
    threshold = spec.law.threshold
    name = spec.carrier(threshold)
    if not threshold or name in spec.known:
        return None
    failed = np.isfinite(data.upper) & (data.count > 0)
    predictor = spec.predictors.get(threshold)
    if predictor is None or not predictor.coefficients or not failed.any():
        return Ceiling(name, np.log([data.upper[data.count > 0].min()]))
    columns = spec.columns(data)
    rows = np.column_stack([columns[c.column][failed] for c in predictor.coefficients])
    distinct, cell = np.unique(rows, axis=0, return_inverse=True)
    first = np.full(len(distinct), np.inf)
    np.minimum.at(first, cell.ravel(), data.upper[failed])
    names = tuple(coefficient.name for coefficient in predictor.coefficients)
    return Ceiling(name, np.log(first), names, tuple(distinct.T))


def refuse_late_threshold(spec: Specification, data: Lifetimes) -> None:
    if (known := spec.known.get(spec.law.threshold)) is not None:
        first = data.upper[data.count > 0].min()
        if known >= first:
            raise InputError(
                f"No unit can fail by the threshold, {known:g}, but one had failed by {first:g}. "
                "Lower the threshold, or correct the record."
            )
