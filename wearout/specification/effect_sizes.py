"""How large a formula's effects can be, whatever a covariate's origin or the order of its levels.

Each term is measured by the spread that it adds to the parameter over the data, as in Zellner's
(1986) g-prior. An interaction or a square counts only for what the simpler terms cannot do; the
rest of it is part of their effects. That gives the coefficients one joint normal law.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearout._checks import Floats


@dataclass(frozen=True)
class TermColumns:
    """`degree` is 1 for a main effect, and higher for an interaction or a square."""

    degree: int
    columns: Mapping[str, Floats]


@dataclass(frozen=True)
class EffectSize:
    """A coefficient plus this weighted sum of earlier ones is normal around 0."""

    earlier: dict[str, float]
    sd: float


def is_flag(column: Floats) -> bool:
    return bool(((column == 0) | (column == 1)).all())


def effect_sizes(
    terms: Sequence[TermColumns], count: np.ndarray, per_sd: float, between_levels: float
) -> dict[str, EffectSize]:
    """By column. Those of higher degree are the earlier ones, and then those written first.

    A number's effect has the standard deviation `per_sd` for one standard deviation of it, and the
    difference between any two levels of a factor has `between_levels`.
    """
    terms = sorted(terms, key=lambda term: -term.degree)
    labels = [label for term in terms for label in term.columns]
    if not labels:
        return {}
    design = np.column_stack([x for term in terms for x in term.columns.values()])
    degrees = np.array([term.degree for term in terms for _ in term.columns])
    flags = np.array([is_flag(x) for x in design.T])
    weights = _even_over_cells(design[:, flags & (degrees == 1)], count)
    sizes = np.maximum(np.abs(design).max(axis=0), 1e-300)
    centred = (design - weights @ design) / sizes * np.sqrt(weights)[:, None]

    effective, own = np.eye(len(labels)), centred.copy()
    for degree in set(degrees) - {degrees.min()}:
        these, simpler = degrees == degree, degrees < degree
        slopes = np.linalg.lstsq(centred[:, simpler], centred[:, these], rcond=1e-10)[0]
        own[:, these] -= centred[:, simpler] @ slopes
        effective[np.ix_(simpler, these)] = slopes

    result, start = {}, 0
    for term in terms:
        width = len(term.columns)
        block = slice(start, start := start + width)
        by_level = between_levels * math.sqrt(width / (width + 1) / 2)
        spread = by_level if flags[block].all() else per_sd
        root = _lower_root(own[:, block].T @ own[:, block]) * math.sqrt(width) / spread
        for place, row in enumerate(root @ effective[block] * sizes, block.start):
            earlier = {labels[i]: float(row[i] / row[place]) for i in np.flatnonzero(row[:place])}
            result[labels[place]] = EffectSize(earlier, float(1 / row[place]))
    return result


def _even_over_cells(flags: Floats, count: np.ndarray) -> Floats:
    """Weights of the records under which a rare level counts as much as a common one."""
    cells = pd.factorize(flags.astype(np.int64) @ 2 ** np.arange(flags.shape[1]))[0]
    weights = count / np.maximum(np.bincount(cells, count), 1)[cells]
    return weights / weights.sum()


def _lower_root(covariance: Floats) -> Floats:
    """A lower triangular L with LᵀL equal to it. A column that never varies counts as its size."""
    variances = np.diag(covariance)
    mended = covariance + np.diag(np.where(variances < 1e-24, 1.0, 1e-12 * variances))
    return np.linalg.cholesky(mended[::-1, ::-1])[::-1, ::-1].T
