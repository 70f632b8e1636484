"""Patterns of returns that suggest that the cells do not mean what they were taken to."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from scipy import special

from wearout._checks import Floats
from wearout.data.account import Doubt
from wearout.data.calendar import SPREAD
from wearout.data.files.options import option
from wearout.data.files.shipments import counts_in
from wearout.data.files.table import Column, Table

_CHANCE = 1e-4  # of so few returns at an unchanged rate. Small, since a rate may also fall
_THIN = 0.6  # of the usual rate. Seasons seldom take as much away in one period
_LEAST_STEPS = 10  # with fewer, rows that never fall are too common
_CUMULATIVE = re.compile(r"(?i)c?umul|running total|\bcum\b")
_SUBTRACT = "Subtract from each cell the one before it, so that it counts one period's returns."


def never_falls(cells: Floats) -> bool:
    rises = np.diff(cells, axis=1)
    return bool(np.any(cells[:, :-1][~np.isnan(rises)] > 0) and not np.any(rises < 0))


def running_total_doubts(
    table: Table, cells: Floats, ages: np.ndarray, shipped: Floats, totals: Sequence[Column]
) -> list[Doubt]:
    """Rows that never fall. Wear-out gives those too, where the counts are large."""
    if not never_falls(cells):
        return []
    last, sums = np.nan_to_num(cells).max(axis=1), np.nansum(cells, axis=1)
    names = [c.name for c in table.columns if c not in totals]
    is_said = any(_CUMULATIVE.search(text) for text in (*table.titles, *names[:1], *names[-2:-1]))
    is_shown = any(np.array_equal(np.nan_to_num(counts_in(c)), last) for c in totals)
    adds_up = any(np.array_equal(np.nan_to_num(counts_in(c)), sums) for c in totals)
    if adds_up:
        return []
    if is_said or is_shown:
        why = "the heading says so" if is_said else "each row's total is its last cell"
        raise table.error(
            f"the returns seem to be cumulative: no row falls, and {why}. {_SUBTRACT}"
        )
    rises = np.where(np.isnan(cells), np.nan, np.diff(np.nan_to_num(cells), axis=1, prepend=0))
    if np.sum((cells > 0) & (ages > 1)) < _LEAST_STEPS:
        return []
    gain = _poisson_fit(rises, ages, shipped) - _poisson_fit(cells, ages, shipped)
    if gain < 0:
        return []
    headline = "No row of the chart ever falls, so its cells could be cumulative."
    advice = f"{_SUBTRACT} If they already do, add a column of each row's total."
    return [Doubt("", headline, advice, bool(gain > 3))]


def _poisson_fit(cells: Floats, ages: np.ndarray, shipped: Floats) -> float:
    """The log-likelihood of independent counts, with a rate for each age and each shipment."""
    rows, columns = np.nonzero(~np.isnan(cells))
    counts, age, sizes = cells[rows, columns], ages[rows, columns], shipped
    for _ in range(10):
        rates = np.bincount(age, counts) / np.bincount(age, sizes[rows]).clip(1e-12)
        sizes = np.bincount(rows, counts) / np.bincount(rows, rates[age]).clip(1e-12)
    means = sizes[rows] * rates[age]
    return float(np.sum(special.xlogy(counts, means) - means - special.gammaln(counts + 1)))


def is_a_collapse(before: float, after: float, exposed: float, exposed_after: float) -> bool:
    """Whether so few returns `after` are beyond chance, and under a fifth of the rate `before`."""
    if not (before > 0 and exposed > 0 and exposed_after > 0):
        return False
    share = exposed_after / (exposed + exposed_after)
    is_slower = 5 * after / exposed_after < before / exposed
    return bool(is_slower and special.bdtr(after, int(before + after), share) < _CHANCE)


def limit_doubts(
    returns: np.ndarray, at_risk: np.ndarray, warranty: float | None, could_be_spread: bool
) -> list[Doubt]:
    """Returns that stop, or all but stop, at one age. Both arrays are by age, from 1."""
    if not returns.any():
        return []
    oldest = int(np.flatnonzero(returns)[-1]) + 1
    is_passed = warranty is not None and oldest > np.ceil(warranty)
    if could_be_spread and warranty is not None and oldest == warranty + 1 < at_risk.size:
        headline = f"Returns go on for one period past the warranty's {warranty:g}, and then stop."
        advice = (
            "That is so if units are shipped throughout a period, and each has its own warranty: "
            f"then give {option(convention=SPREAD)}. If the first period's returns were dead on "
            "arrival, or the last were goodwill claims, remove them."
        )
        if is_a_collapse(returns[:oldest].sum(), 0, at_risk[:oldest].sum(), at_risk[oldest:].sum()):
            return [Doubt("", headline, advice, True)]
    stated = [int(np.ceil(warranty))] if warranty is not None and is_passed else []
    # At the first ages, a steep fall is what early failures look like.
    for age in [*stated, *range(3, oldest), oldest]:
        recent = slice(age - max(1, age // 3), age)
        before, after = returns[recent].sum(), returns[age:].sum()
        if not is_a_collapse(before, after, at_risk[recent].sum(), at_risk[age:].sum()):
            continue
        expected = before / at_risk[recent].sum() * at_risk[age:].sum()
        is_sudden = 5 * returns[age] / at_risk[age] < returns[age - 1] / at_risk[age - 1]
        if not after:
            headline = (
                f"No return is recorded after age {age}, where the earlier rate would have given "
                f"about {expected:,.0f}."
            )
            advice = (
                f"If returns stop being recorded there, give {option(warranty=age)}; otherwise "
                "the older units count as survivors, and the life comes out far too long."
            )
            return [Doubt("", headline, advice, True)]
        if age in stated or (is_sudden and 10 * after < expected):
            headline = (
                f"After age {age}, the returns fall to {after:,.0f} where the earlier rate would "
                f"have given about {expected:,.0f}, as if they were goodwill claims."
            )
            advice = (
                "If most later failures go unrecorded, remove those returns and give "
                f"{option(warranty=age)}; otherwise the life comes out too long."
            )
            return [Doubt("", headline, advice, True)]
    return []


def quiet_end_doubts(returns: np.ndarray, at_risk: np.ndarray, last: str) -> list[Doubt]:
    """Periods at the end with no return at all. Both arrays are by calendar period."""
    if not returns.any():
        return []
    quiet = int(np.flatnonzero(returns)[-1]) + 1
    recent = slice(quiet - max(1, quiet // 3), quiet)
    if not is_a_collapse(returns[recent].sum(), 0, at_risk[recent].sum(), at_risk[quiet:].sum()):
        return []
    count = returns.size - quiet
    headline = f"No unit came back in the last {count:,} period{'s' * (count > 1)}, up to {last}."
    advice = f"If observation ended earlier, say when: {option(end='PERIOD')}."
    return [Doubt("", headline, advice, True)]


def thin_end_doubts(
    returns: np.ndarray, at_risk: np.ndarray, expected: float, last: str
) -> list[Doubt]:
    """A last period that is only partly recorded. The arrays are by calendar period.

    Its returns must fall short of the period before, and of those `expected` at the same ages. A
    falling failure rate or one bad shipment explains one of those, but not both.
    """
    if returns.size < 2 or returns[-1] * at_risk[-2] >= _THIN * returns[-2] * at_risk[-1]:
        return []
    if (came := returns[-1]) >= _THIN * expected or special.pdtr(came, expected) >= _CHANCE:
        return []
    headline = (
        f"The last period, {last}, has {came:,.0f} returns where about {expected:,.0f} would be "
        "usual at the same ages."
    )
    advice = f"If it is not yet fully recorded, end with the one before: {option(end='PERIOD')}."
    return [Doubt("", headline, advice, True)]
