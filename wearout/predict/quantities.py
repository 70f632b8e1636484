"""Reliability, hazard, quantiles and mean lives, for each posterior draw.

Each function takes vectors of draws, and returns an array of shape (draws, *argument's shape).
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from wearout._arrays import chunks
from wearout._checks import Floats, InputError, float_array, probabilities
from wearout.families.base import Family, Order
from wearout.families.competing import CompetingRisks
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta, draws_in

_SLICES = (1e-7, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-7)  # of the failures, each narrow enough to integrate


def check_ages(name: str, values: ArrayLike) -> Floats:
    ages = float_array(name, values)
    bad = ~np.isfinite(ages) | (ages < 0)
    if bad.any():
        raise InputError(f"{name} must be a finite age of 0 or more, not {ages[bad].flat[0]:g}.")
    return ages


def _per_draw(formula: Callable[[Floats, Theta], Floats], argument: Floats, theta: Theta) -> Floats:
    draws = draws_in(theta)
    result = np.empty((draws, argument.size))
    with np.errstate(all="ignore"):
        for part in chunks(draws, argument.size):
            result[part] = formula(argument.ravel(), {k: x[part, None] for k, x in theta.items()})
    return result.reshape(draws, *argument.shape)


def log_reliability(family: Family, theta: Theta, t: ArrayLike) -> Floats:
    def formula(t: Floats, theta: Theta) -> Floats:
        value = family.log_survival(NUMPY, np.log(t) - family.shift(NUMPY, theta), theta)
        return np.where(t > 0, value, 0.0)

    return _per_draw(formula, check_ages("t", t), theta)


def mission_reliability(family: Family, theta: Theta, t: ArrayLike, age: ArrayLike) -> Floats:
    """That a unit working at `age` lasts a further `t`."""
    missions, ages = check_ages("t", t), check_ages("age", age)
    try:
        missions, ages = np.broadcast_arrays(missions, ages)
    except ValueError:
        raise InputError(
            f"t has {missions.size} values and age has {ages.size}. Give one age, or one for each."
        ) from None
    later, now = (log_reliability(family, theta, x) for x in (ages + missions, ages))
    with np.errstate(invalid="ignore"):
        fall = np.minimum(np.nan_to_num(later - now, nan=-np.inf), 0)
    return np.where(missions > 0, np.exp(fall), 1.0)


def hazard(family: Family, theta: Theta, t: ArrayLike) -> Floats:
    def log_hazard(log_t: Floats, theta: Theta) -> Floats:
        return family.log_hazard(NUMPY, log_t - family.shift(NUMPY, theta), theta) - log_t

    def formula(t: Floats, theta: Theta) -> Floats:
        value = log_hazard(np.log(t), theta)
        if (t == 0).any():  # the limit, from the trend at ages far below any float
            near, nearer = (log_hazard(np.array([log_t]), theta) for log_t in (-1e4, -2e4))
            limit = np.where(abs(nearer - near) < 1e-8, near, np.inf * (nearer - near))
            value = np.where(t == 0, limit, value)
        return np.exp(value)

    return _per_draw(formula, check_ages("t", t), theta)


def quantile(family: Family, theta: Theta, p: ArrayLike) -> Floats:
    def formula(p: Floats, theta: Theta) -> Floats:
        order = Order.of_log_survival(np.log1p(-p))
        return np.exp(family.shift(NUMPY, theta) + family.quantile(order, theta))

    return _per_draw(formula, probabilities("p", p), theta)


def mean_life(family: Family, theta: Theta) -> Floats:
    with np.errstate(all="ignore"):
        return np.exp(family.shift(NUMPY, theta) + family.log_mean(theta))


def residual_life(family: Family, theta: Theta, age: ArrayLike) -> Floats:
    def formula(age: Floats, theta: Theta) -> Floats:
        location = family.shift(NUMPY, theta)
        value = np.exp(location + family.log_mean_residual(np.log(age) - location, theta))
        return np.where(age > 0, value, mean_life(family, theta)) if (age == 0).any() else value

    return _per_draw(formula, check_ages("age", age), theta)


def incidence(family: CompetingRisks, theta: Theta, cause: str, t: Floats) -> Floats:
    """F(t) times the cause's share of the hazard, averaged over the failures up to t."""
    part = family.part((family.cause_index(cause),))

    def formula(t: Floats, theta: Theta) -> Floats:
        log_t = np.log(np.clip(t, 1e-300, 1e300))
        failed = np.where(t < np.inf, np.exp(family.log_cdf(NUMPY, log_t, theta)), 1.0)
        edges = [
            family.quantile(Order.of_log_survival(np.log1p(-p * failed)), theta) for p in _SLICES
        ]
        share = _SLICES[0] * hazard_share(edges[0], theta) + (1 - _SLICES[-1]) * hazard_share(
            edges[-1], theta
        )
        total = failed * share
        for low, high in itertools.pairwise(edges):
            total += np.nan_to_num(np.exp(part.log_interval(NUMPY, low, high, theta)))
        return np.where((t > 0) & (failed > 0), total, 0.0)

    def hazard_share(log_t: Floats, theta: Theta) -> Floats:
        return np.exp(part.log_hazard(NUMPY, log_t, theta) - family.log_hazard(NUMPY, log_t, theta))

    return _per_draw(formula, t, theta)


def given_survival(values: Floats, log_survival: Floats) -> Floats:
    """The draws, resampled systematically in proportion to their survival."""
    draws = len(values)
    columns, log_weights = values.reshape(draws, -1).T, log_survival.reshape(draws, -1).T
    result = np.empty_like(columns)
    for i, (column, log_weight) in enumerate(zip(columns, log_weights, strict=True)):
        order = np.argsort(column)
        weights = np.exp(log_weight[order] - log_weight.max())
        if not (worth := weights.sum() ** 2 / np.sum(weights**2)) >= min(200, draws / 4):
            raise InputError(
                f"So few draws let a unit reach that age that they are worth only {worth:.0f}. "
                "Add the unit to the data as still running and fit again, or leave out predictive."
            )
        cumulative = np.cumsum(weights)
        chosen = np.searchsorted(cumulative, (np.arange(draws) + 0.5) / draws * cumulative[-1])
        result[i, order] = column[order[chosen]]
    return result.T.reshape(values.shape)
