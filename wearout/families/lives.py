"""Chances and draws of lives, under parameters that broadcast with the ages."""

from __future__ import annotations

import numpy as np

from wearout._checks import Floats
from wearout.families.base import Family, Order
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta


def log_survival_at(law: Family, theta: Theta, t: Floats) -> Floats:
    """Ages of 0 and inf are allowed."""
    with np.errstate(all="ignore"):
        value = law.log_survival(NUMPY, np.log(t) - law.shift(NUMPY, theta), theta)
    return np.where(t == np.inf, -np.inf, np.where(t > 0, value, 0.0))


def chance_within(law: Family, theta: Theta, start: Floats, end: Floats) -> Floats:
    """That a unit working at age `start` fails by `end`."""
    with np.errstate(invalid="ignore"):
        fall = log_survival_at(law, theta, end) - log_survival_at(law, theta, start)
    return np.where(end > start, -np.expm1(np.minimum(np.nan_to_num(fall, nan=-np.inf), 0)), 0.0)


def draw_log_lifetimes(
    family: Family,
    theta: Theta,
    lower: Floats,
    upper: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Log lifetimes given that they lie in (lower, upper], which broadcast with `theta`."""
    location = family.shift(NUMPY, theta)
    with np.errstate(all="ignore"):
        log_lower, log_upper = np.log(lower), np.log(upper)
        start = np.where(lower > 0, family.log_survival(NUMPY, log_lower - location, theta), 0)
        end = family.log_survival(NUMPY, log_upper - location, theta)
        fall = np.where(upper < np.inf, np.expm1(end - start), -1)
        order = Order.of_log_survival(start + np.log1p(fall * rng.random(start.shape)))
        drawn = location + family.quantile(order, theta)
    # A record so far in a tail that its probability underflows goes to its nearer end.
    return np.clip(np.where(start == end, log_upper, drawn), log_lower, log_upper)


def draw_lifetimes(
    family: Family,
    theta: Theta,
    entry: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Lifetimes of units known to have reached the ages `entry`."""
    with np.errstate(over="ignore"):
        lifetimes = np.exp(draw_log_lifetimes(family, theta, entry, np.array(np.inf), rng))
    # Rounding must not put a failure at its entry age, or at time 0.
    return np.maximum(lifetimes, np.nextafter(entry, np.inf))
