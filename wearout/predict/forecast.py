"""How many units will fail, and when.

Each posterior draw gives one simulated future, so the spread holds both the doubt about the
parameters and the chance in the failures.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearout._arrays import chunks
from wearout._checks import Floats, InputError, probability
from wearout.families.base import Family, Order
from wearout.families.inversion import invert
from wearout.families.lives import (
    chance_within,
    draw_lifetimes,
    draw_log_lifetimes,
    log_survival_at,
)
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta, draws_in, pick, some_draws
from wearout.predict.estimate import Estimate
from wearout.predict.fleet import Fleet

SERVICE_LEVEL = 0.95
_MOST_SIMULATED = 2e8  # failures that are given a time of their own
_MOST_RENEWALS = 2000
_LEAST_IN_TAIL = 10
_OFTEN_AGAIN = 0.1  # the chance that a new unit fails within the horizon


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Estimate):
    """The number of failures to come. Its draws, median and intervals are whole numbers.

    Attributes:
        horizon: The time ahead, or several. Counts are cumulative from now.
        units: How many are in service.
    """

    horizon: Any = field(kw_only=True)
    units: int = field(kw_only=True)

    def spares(self, service_level: float = SERVICE_LEVEL) -> Any:
        """The smallest stock that covers every failure with this probability."""
        beyond = 1 - probability("service_level", service_level)
        if beyond * len(self.draws) < _LEAST_IN_TAIL - 1e-6:
            raise InputError(
                f"{len(self.draws):,} draws cannot resolve a service level of {service_level:g}. "
                f"Fit again with draws={round(_LEAST_IN_TAIL / beyond)} or more."
            )
        return self._quantile(service_level)

    def _quantile(self, p: float) -> Any:
        counts = np.quantile(self.draws, p, axis=0, method="inverted_cdf").astype(np.int64)
        return counts.item() if counts.ndim == 0 else counts


def forecast_counts(
    fleet: Fleet, theta: Theta, horizon: Floats, replaced: bool, rng: np.random.Generator
) -> tuple[Floats, str]:
    """The counts, as (draw, *horizon's shape), and a caveat."""
    if not fleet.units or not horizon.size:
        return np.zeros((draws_in(theta), *horizon.shape)), "No unit is in service; give a fleet."
    ends, places = np.unique(horizon, return_inverse=True)
    fleet, caveat = fleet.in_classes(theta, ends), ""
    counts = (_count_renewals if replaced else _count_failures)(fleet, theta, ends, rng)
    again = chance_within(
        *fleet.law(some_draws(theta, np.s_[:100]), new=True), np.zeros(1), ends[-1:]
    )
    if not replaced and np.median(again) > _OFTEN_AGAIN:
        caveat = "Each unit is counted once, but replacements would fail within this time too."
    return counts[:, places.reshape(horizon.shape)], caveat


def _count_failures(
    fleet: Fleet, theta: Theta, horizon: Floats, rng: np.random.Generator
) -> Floats:
    """First failures by each of the increasing horizons, as (draw, horizon)."""
    counts = np.zeros((draws_in(theta), horizon.size))
    for part in chunks(len(counts), fleet.ages.size):
        law, working, start = fleet.law(some_draws(theta, part)), fleet.counts, fleet.ages
        for i, end in enumerate(fleet.ages + horizon[:, None]):
            working = working - rng.binomial(working, chance_within(*law, start, end))
            counts[part, i], start = fleet.units - working.sum(axis=1), end
    return counts


def _count_renewals(
    fleet: Fleet, theta: Theta, horizon: Floats, rng: np.random.Generator
) -> Floats:
    """The same if each failed unit is at once replaced by a new one, which can fail in turn."""
    counts, simulated = np.zeros((draws_in(theta), horizon.size + 1)), 0
    typical = fleet.expected(some_draws(theta, slice(8)), horizon[-1]).mean()
    for part in chunks(len(counts), int(fleet.ages.size + typical) // 8):
        some = some_draws(theta, part)
        law = fleet.law(some)
        failed = rng.binomial(
            fleet.counts, chance_within(*law, fleet.ages, fleet.ages + horizon[-1])
        )
        simulated += failed.sum()
        _refuse_beyond(max(simulated, typical * len(counts)))
        index, times = _times_within(fleet, *law, failed, 0.0, horizon[-1], rng)
        family, fresh = fleet.law(some, new=True)
        draw, own = index[0] + part.start, pick(fresh, failed.shape, index)
        for _ in range(_MOST_RENEWALS):
            if not draw.size:
                break
            np.add.at(counts, (draw, np.searchsorted(horizon, times)), 1)
            times = times + draw_lifetimes(family, own, np.zeros(times.size), rng)
            again = times <= horizon[-1]
            draw, times, own = draw[again], times[again], some_draws(own, again)
            _refuse_beyond(simulated := simulated + draw.size)
        else:
            _refuse_beyond(np.inf)
    return np.cumsum(counts[:, :-1], axis=1)


def _refuse_beyond(simulated: float) -> None:
    if simulated > _MOST_SIMULATED:
        raise InputError(
            "That is too many failures to simulate one by one. Ask about a nearer future or a "
            "smaller fleet, or fit with fewer draws."
        )


def _times_within(
    fleet: Fleet,
    law: Family,
    theta: Theta,
    failed: np.ndarray,
    start: float,
    end: float,
    rng: np.random.Generator,
) -> tuple[tuple[np.ndarray, ...], Floats]:
    """The (draw, record) of each of the `failed`, and its time from now within the window."""
    index = tuple(np.repeat(axis, failed[failed > 0]) for axis in np.nonzero(failed))
    ages = fleet.ages[index[1]]
    own = pick(theta, failed.shape, index)
    with np.errstate(over="ignore"):
        lives = np.exp(draw_log_lifetimes(law, own, ages + start, ages + end, rng))
    return index, np.clip(lives - ages, start, end)


def failure_times(
    fleet: Fleet, theta: Theta, ranks: np.ndarray, rng: np.random.Generator
) -> Floats:
    """The time from now to the failures of these increasing ranks, as (draw, rank)."""
    if fleet.ages.size == 1:
        return _order_statistics(fleet, theta, ranks, rng)
    last, result = int(ranks[-1]), np.full((draws_in(theta), ranks.size), np.inf)
    _refuse_beyond(last * len(result))
    pilot = some_draws(theta, np.linspace(0, len(result) - 1, 9).astype(int))
    rough = fleet._pooled(64) if fleet.ages.size > 1000 else fleet
    with np.errstate(all="ignore"):
        due = np.exp(invert(lambda x: rough.expected(pilot, np.exp(x)), np.full(9, last / 2)))
    first = float(np.clip(due.min(), 1e-200, 1e200))
    fleet = fleet.in_classes(theta, first * np.array([1.0, 4.0]))
    # Widening windows, so that few more failures than are asked for need a time.
    ends = np.r_[first * 2 ** np.cumsum(np.maximum(0.7, np.arange(24) - 6.0)), np.inf]
    for part in chunks(len(result), (fleet.ages.size + last) // 4):
        open_ = np.arange(len(result))[part]
        working = np.tile(fleet.counts, (open_.size, 1))
        for start, end in zip(np.r_[0, ends], ends, strict=False):
            law = fleet.law(some_draws(theta, open_))
            failed = rng.binomial(
                working, chance_within(*law, fleet.ages + start, fleet.ages + end)
            )
            (draw, _), times = _times_within(fleet, *law, failed, start, end, rng)
            rank = np.arange(draw.size) - np.searchsorted(draw, draw) + 1
            rank += (fleet.units - working.sum(axis=1))[draw]
            asked, times = np.isin(rank, ranks), times[np.lexsort((times, draw))]
            result[open_[draw[asked]], np.searchsorted(ranks, rank[asked])] = times[asked]
            working = working - failed
            short = fleet.units - working.sum(axis=1) < last
            open_, working = open_[short], working[short]
            if not open_.size:
                break
    return result


def _order_statistics(
    fleet: Fleet, theta: Theta, ranks: np.ndarray, rng: np.random.Generator
) -> Floats:
    """Among equal units, the survival at the k-th failure is Beta(n − k + 1, k)."""
    size, (law, own) = (draws_in(theta), ranks.size), fleet.law(theta)
    odds = rng.gamma(np.diff(ranks, prepend=0), size=size) / rng.gamma(
        fleet.units - ranks + 1, size=size
    )
    reached = log_survival_at(law, own, fleet.ages) - np.cumsum(np.log1p(odds), axis=1)
    with np.errstate(all="ignore"):
        lives = np.exp(law.shift(NUMPY, own) + law.quantile(Order.of_log_survival(reached), own))
    return np.maximum(lives - fleet.ages, 0)
