"""What an interval can be asked for: a parameter, a quantile, a reliability or a moment.

Each is handled on an unbounded scale, so that no interval leaves the quantity's range.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearout._checks import Floats, InputError, float_array, positive, probabilities
from wearout.families.base import Family, Order
from wearout.families.inversion import invert
from wearout.families.numeric import log_mean_residual
from wearout.families.ops import NUMPY
from wearout.families.parameters import Link, Theta
from wearout.specification.conditions import columns_at
from wearout.specification.spec import Specification

_LOG_FLOAT_RANGE = 690.0


@dataclass(frozen=True)
class Target:
    """`value` is on the unbounded scale, and `natural` maps it back.

    Adding ``correction(theta, v)`` to the parameter named `moved` makes the value v. Beyond
    `reach` of the estimate, or outside `limits`, an end counts as open.
    """

    name: str
    value: Callable[[Theta], Floats]
    natural: Callable[[Floats], Floats]
    moved: str
    correction: Callable[[Theta, float], Floats]
    reach: float = _LOG_FLOAT_RANGE
    limits: tuple[float, float] = (-np.inf, np.inf)

    def gradient(self, names: Sequence[str], theta: Theta, axes: Floats) -> Floats:
        """Along each column of `axes`, which has the shape (draws, parameters, columns)."""
        step = 1e-4

        def at(offset: Floats) -> Floats:
            return self.value({name: theta[name] + offset[:, i] for i, name in enumerate(names)})

        offsets = np.moveaxis(step * axes, -1, 0)
        return np.stack([at(offset) - at(-offset) for offset in offsets], axis=-1) / (2 * step)

    def error(self, names: Sequence[str], theta: Theta, covariance: Floats) -> Floats:
        """The standard error of `value` for each draw, by the delta method."""
        return np.linalg.norm(self.gradient(names, theta, square_root(covariance)), axis=-1)


def square_root(covariance: Floats) -> Floats:
    """Through the correlations, since the parameters' scales can differ by many powers of ten."""
    sd = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    values, vectors = np.linalg.eigh(covariance / sd[..., :, None] / sd[..., None, :])
    return sd[..., :, None] * vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def targets(
    spec: Specification,
    quantile: ArrayLike | None,
    reliability: ArrayLike | None,
    at: Mapping[str, Any] | None,
    mean_life: bool = False,
    variance: bool = False,
    residual_life: ArrayLike | None = None,
) -> list[Target]:
    result = [parameter_target(spec, name) for name in (*spec.names, *spec.b_lives)]
    if at is not None and not (spec.predictors and isinstance(at, Mapping)):
        raise InputError("at goes with a formula, and gives each column a value: at={'volts': 5}.")
    if all(x is None for x in (quantile, reliability, residual_life)) and not (
        mean_life or variance
    ):
        return result
    law, own = spec.law, _under_conditions(spec, at or {})
    for p in probabilities("quantile", [] if quantile is None else quantile).ravel():
        result.append(_quantile(law, own, spec.location, float(p)))
    for t in float_array("reliability", [] if reliability is None else reliability).ravel():
        result.append(_reliability(law, own, spec.location, positive("A reliability's age", t)))
    if mean_life:
        result.append(_moment("mean_life", _log_mean, 1, law, own, spec.location))
    if variance:
        result.append(_moment("variance", _log_variance, 2, law, own, spec.location))
    for age in float_array("residual_life", [] if residual_life is None else residual_life).ravel():
        result.append(_residual(law, own, spec.location, positive("A residual life's age", age)))
    return result


def with_error_factors(table: pd.DataFrame, middle: ArrayLike) -> pd.DataFrame:
    """√max(middle/low, high/middle) (Bousquet 2006, thesis 2.4); NaN unless all are positive."""
    with np.errstate(all="ignore"):
        ratio = np.maximum(middle / table["low"], table["high"] / middle)
    return table.assign(error_factor=np.sqrt(ratio.where(table["low"] >= 0)))


def interval_table(title: str, rows: list[tuple[Target, float, float, float]]) -> pd.DataFrame:
    """From the estimate and the two ends of each target, on its unbounded scale."""
    with np.errstate(over="ignore"):
        values = np.array([target.natural(np.array(row)) for target, *row in rows])
    values[:, 1:] = np.sort(values[:, 1:], axis=1)
    columns = pd.Index(["estimate", "low", "high"], name=title)
    return pd.DataFrame(values, index=[row[0].name for row in rows], columns=columns)


def _under_conditions(spec: Specification, at: Mapping[str, Any]) -> Callable[[Theta], Theta]:
    if spec.effects:
        raise InputError("With group effects, quantiles and reliabilities need wearout.fit.")
    columns = columns_at(spec, at) if spec.predictors else ()
    return lambda theta: spec.for_records(NUMPY, theta, columns)


def parameter_target(spec: Specification, name: str) -> Target:
    parameter = spec.parameter(name)
    reach = _LOG_FLOAT_RANGE
    if name != spec.location:
        # A shape e^12 times too small needs a location at which the likelihood is only rounding.
        reach = reach * parameter.vagueness if parameter.link is Link.IDENTITY else 12.0
    natural = partial(parameter.link.natural, NUMPY)

    def value(theta: Theta) -> Floats:
        return spec.completed(NUMPY, theta)[name]

    return Target(name, value, natural, name, lambda x, v: v - value(x), reach)


def _log_quantile(law: Family, theta: Theta, order: Order) -> Floats:
    return law.shift(NUMPY, theta) + law.quantile(order, theta)


def _quantile(law: Family, own: Callable[[Theta], Theta], location: str, p: float) -> Target:
    def value(theta: Theta) -> Floats:
        return _log_quantile(law, own(theta), Order.of(p))

    return Target(f"quantile({p:.10g})", value, np.exp, location, lambda x, v: v - value(x))


def _log_mean(law: Family, theta: Theta) -> Floats:
    return law.shift(NUMPY, theta) + law.log_mean(theta)


def _log_variance(law: Family, theta: Theta) -> Floats:
    log_mean = law.log_mean(theta) + np.zeros_like(law.shift(NUMPY, theta))
    # The mean of the square is that of a life whose log is twice as large.
    log_square = log_mean_residual(
        lambda y: law.log_survival(NUMPY, y / 2, theta), np.full(log_mean.shape, -np.inf)
    )
    excess = np.where(log_square < np.inf, NUMPY.log1mexp(2 * log_mean - log_square), 0.0)
    return 2 * law.shift(NUMPY, theta) + log_square + excess


def _moment(
    name: str,
    formula: Callable[[Family, Theta], Floats],
    power: int,
    law: Family,
    own: Callable[[Theta], Theta],
    location: str,
) -> Target:
    """It grows as this power of the scale."""

    def value(theta: Theta) -> Floats:
        return formula(law, own(theta))

    return Target(name, value, np.exp, location, lambda x, v: (v - value(x)) / power)


def _residual(law: Family, own: Callable[[Theta], Theta], location: str, age: float) -> Target:
    def at(theta: Theta, moved: Floats) -> Floats:
        shift = law.shift(NUMPY, theta) + moved
        return shift + law.log_mean_residual(np.log(age) - shift, theta)

    def correction(theta: Theta, v: float) -> Floats:
        return invert(partial(at, own(theta)), np.array(v))

    name = f"residual_life({age:.10g})"
    return Target(name, lambda theta: at(own(theta), np.zeros(())), np.exp, location, correction)


def _reliability(law: Family, own: Callable[[Theta], Theta], location: str, t: float) -> Target:
    def value(theta: Theta) -> Floats:
        """The log cumulative hazard, which is the log cdf while that is tiny."""
        theta = own(theta)
        log_cdf, log_survival = law.log_tails(NUMPY, np.log(t) - law.shift(NUMPY, theta), theta)
        return np.where(log_cdf < -37, log_cdf, np.log(-log_survival))

    def correction(theta: Theta, v: float) -> Floats:
        order = Order.of_log_survival(-np.exp(np.array(v)))
        return np.log(t) - _log_quantile(law, own(theta), order)

    def natural(v: Floats) -> Floats:
        return np.exp(-np.exp(v))

    limits = (-38.0, 6.7)  # outside them the reliability rounds to 1 or 0
    return Target(f"reliability({t:.10g})", value, natural, location, correction, limits=limits)
