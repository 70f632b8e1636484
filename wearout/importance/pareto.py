"""The Pareto k diagnostic of importance weights (Vehtari and others 2024).

It is the shape of a generalised Pareto law fitted to the largest weights, by the estimator of
Zhang and Stephens (2009). ArviZ has it too, but takes longer to import than PMC takes to run.
"""

from __future__ import annotations

import math

import numpy as np

from wearout._checks import Floats


def largest_pareto_k(size: int) -> float:
    """Above this, so many weighted points give unreliable estimates. It is 0.7 from 2,155 on."""
    return min(1 - 1 / math.log10(max(size, 10)), 0.7)


def pareto_k(log_weights: Floats) -> float:
    """−inf if the weights have no tail at all."""
    return smoothed(log_weights)[1]


def smoothed(log_weights: Floats) -> tuple[Floats, float]:
    """The log weights with the largest replaced by the fitted law's quantiles, and its shape."""
    size = log_weights.size
    count = math.ceil(min(size / 5, 3 * math.sqrt(size)))
    if count < 5:
        return log_weights, math.inf
    largest = np.argpartition(log_weights, -count - 1)[-count - 1 :]
    largest = largest[np.argsort(log_weights[largest])]
    top = log_weights[largest]
    floor = np.exp(top[0] - top[-1])
    excess = np.exp(top[1:] - top[-1]) - floor
    if excess[-1] < 1e-9:
        return log_weights, -math.inf
    if excess[int(count / 4 + 0.5) - 1] < 1e-200:  # a few weights dwarf the rest, or many are tied
        dwarfed = excess[count // 2] < 1e-200
        return log_weights, math.inf if dwarfed else _fit(excess[excess > 1e-200])[0]
    shape, scale = _fit(excess)
    result = log_weights.copy()
    with np.errstate(all="ignore"):
        tail = scale * np.expm1(-shape * np.log1p(-(np.arange(count) + 0.5) / count)) / shape
        result[largest[1:]] = top[-1] + np.minimum(np.log(floor + tail), 0)
    return result, shape


def _fit(excess: Floats) -> tuple[float, float]:
    """The shape and the scale."""
    count = excess.size
    grid = 30 + math.isqrt(count)
    quartile = excess[max(0, int(count / 4 + 0.5) - 1)]
    rates = 1 / excess[-1] + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    profile = count * (np.log(-rates / shapes) - shapes - 1)
    rate = np.average(rates, weights=np.exp(profile - profile.max()))
    shape = np.log1p(-rate * excess).mean()
    return float((count * shape + 5) / (count + 10)), float(-shape / rate)  # a weak prior at 0.5
