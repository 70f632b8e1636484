"""The same study again, under given parameters: the same units, watched in the same way.

Records do not say when a failed unit would have been censored. That time is drawn from the
Kaplan–Meier estimate of the censoring times, given that it lies past the failure (Davison and
Hinkley 1997), which is exact for complete and type I data. Type II data, current status and a
common plan of inspections are recognised as such, and so are rounded times.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from wearout._arrays import merge_equal
from wearout._checks import Floats, InputError
from wearout.data.lifetimes import Lifetimes
from wearout.data.rounding import rounding_step
from wearout.families.base import Family, Order
from wearout.families.lives import chance_within, draw_log_lifetimes
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta, draws_in, pick, some_draws
from wearout.specification.by_record import conditions_of, law_by_record, theta_by_record
from wearout.specification.causes import draw_causes, failures_by_cause
from wearout.specification.spec import Specification

_MOST_STRATA = 30
_MOST_RECORDS = 3e7


@dataclass(frozen=True)
class Records:
    """Replicated records. `rows` are the records of the data whose units they stand for."""

    rows: np.ndarray
    lower: Floats
    upper: Floats
    count: np.ndarray


def _refuse_beyond(records: float) -> None:
    if records > _MOST_RECORDS:
        raise InputError("That is too many records to simulate. Use fewer replicates or units.")


class Replicator:
    def __init__(self, data: Lifetimes, spec: Specification) -> None:
        _refuse_beyond(data.failures)
        self.data, self.spec, self.conditions = data, spec, conditions_of(spec, data)
        self.failed = np.repeat(np.arange(len(data)), data.count * np.isfinite(data.upper))
        self.running = np.flatnonzero(np.isinf(data.upper) & (data.count > 0))
        lower, upper = data.lower[self.failed], data.upper[self.failed]
        self.seen_once = bool(self.failed.size and np.all(lower <= data.entry[self.failed]))
        self.inspections = self._common_inspections(lower[lower < upper], upper[lower < upper])
        self.step = rounding_step(data.lower, data.upper, data.count)
        self.removed = self._removed_at_failures() if np.all(lower == upper) else None
        strata = np.zeros(len(data), np.intp)
        if self.conditions:  # test cells often stop at different times
            found = np.unique(np.column_stack(self.conditions), axis=0, return_inverse=True)[1]
            strata = found.ravel() if found.max() < min(_MOST_STRATA, data.n / 4) else strata
        self.censoring = [
            (strata[self.failed] == stratum, *self._censoring_hazard(strata == stratum))
            for stratum in np.unique(strata[self.failed])
        ]

    def draw(self, theta: Theta, rng: np.random.Generator) -> list[Records]:
        """One study for each draw."""
        law, own = law_by_record(self.spec, theta, self.conditions)
        if self.removed is not None:
            return self._type_ii(law, own, self.removed, rng)
        data, rows, draws = self.data, np.r_[self.failed, self.running], draws_in(theta)
        _refuse_beyond(draws * rows.size)
        last_seen = data.lower[self.running]
        ends = np.array([np.r_[self._ends_of_failed(rng), last_seen] for _ in range(draws)])
        units = np.r_[np.ones(self.failed.size, np.int64), data.count[self.running]]
        own, entry = pick(own, (draws, len(data)), np.s_[:, rows]), data.entry[rows]
        failures = rng.binomial(units, chance_within(law, own, entry, ends))
        _refuse_beyond(failures.sum())
        draw, which = (np.repeat(axis, failures[failures > 0]) for axis in np.nonzero(failures))
        its, start, end = pick(own, ends.shape, (draw, which)), entry[which], ends[draw, which]
        with np.errstate(over="ignore"):
            lives = np.exp(draw_log_lifetimes(law, its, start, end, rng))
        lives = np.clip(lives, np.nextafter(start, np.inf), np.minimum(end, 1e300))
        lower, upper = self._as_seen(lives, start, end, which, rng)
        studies = []
        for i, cut in enumerate(itertools.pairwise(np.searchsorted(draw, np.arange(draws + 1)))):
            failed, left = slice(*cut), np.flatnonzero(units > failures[i])
            records = Records(
                rows[np.r_[which[failed], left]],
                np.r_[lower[failed], ends[i, left]],
                np.r_[upper[failed], np.full(left.size, np.inf)],
                np.r_[np.ones(which[failed].size, np.int64), (units - failures[i])[left]],
            )
            studies.append(records)
        return studies

    def lifetimes(self, theta: Theta, rng: np.random.Generator) -> list[Lifetimes]:
        studies = enumerate(self.draw(theta, rng))
        return [self._in_full(records, some_draws(theta, [i]), rng) for i, records in studies]

    def _in_full(self, records: Records, theta: Theta, rng: np.random.Generator) -> Lifetimes:
        data, spec = self.data, self.spec
        bounds = (records.lower, records.upper, records.count, data.entry[records.rows])
        causes = None
        if spec.law.causes and data.cause is not None and data.failures:
            by_record = theta_by_record(spec, theta, self.conditions)
            own = pick(by_record, (1, len(data)), (0, records.rows))
            causes = draw_causes(spec.law, Lifetimes(*bounds), own, rng)
            masked = failures_by_cause(spec.law, data).get(None, 0) / data.failures
            causes[rng.random(causes.size) < masked] = None
        covariates = data.covariates.iloc[records.rows]
        return Lifetimes(*bounds, cause=causes, covariates=covariates, unit=data.unit)

    def _censoring_hazard(self, chosen: np.ndarray) -> tuple[Floats, Floats]:
        """The censoring times, and the cumulative hazard of censoring up to each."""
        data = self.data[chosen & (self.data.count > 0)]
        watched = np.isinf(data.upper) & (data.lower > data.entry)
        if not watched.any():
            return np.zeros(0), np.zeros(0)
        (times,), censored = merge_equal((data.lower[watched],), data.count[watched])

        def units_up_to(ages: Floats, side: str) -> Floats:
            order = np.argsort(ages)
            return np.r_[0, np.cumsum(data.count[order])][ages[order].searchsorted(times, side)]  # type: ignore[call-overload]

        left = np.where(np.isinf(data.upper), data.lower, data.upper)
        # A unit that enters at a censoring time was not yet there to be censored.
        staying = units_up_to(data.entry, "left") - units_up_to(
            np.where(left > data.entry, left, np.nextafter(left, np.inf)), "right"
        )
        return times, np.cumsum(np.log1p(censored / np.maximum(staying, 1e-30)))

    def _ends_of_failed(self, rng: np.random.Generator) -> Floats:
        ends = self.data.upper[self.failed]
        if self.seen_once:
            return ends
        for its, times, hazard in self.censoring:
            reached = np.r_[0, hazard][np.searchsorted(times, ends[its])]
            chosen = np.searchsorted(hazard, reached + rng.exponential(size=reached.size))
            ends[its] = np.r_[times, np.inf][chosen]
        return ends

    def _common_inspections(self, lower: Floats, upper: Floats) -> Floats | None:
        """The times of one plan that every interval fits, if there is one."""

        def spanned(times: Floats) -> np.ndarray:
            return np.sort(lower).searchsorted(times) > np.sort(upper).searchsorted(times, "right")

        widths = (upper - lower)[lower > 0]
        if widths.size > 1 and np.allclose(widths, widths[0]):  # rounding, or a regular plan
            return None
        if spanned(ends := np.unique(np.r_[0, lower, upper])).any():
            return None
        last_seen = np.unique(self.data.lower[self.running])
        return np.union1d(ends, last_seen[~spanned(last_seen)])

    def _as_seen(
        self,
        lives: Floats,
        entry: Floats,
        ends: Floats,
        which: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """A survivor is taken to have been watched as a random one of the failed units was."""
        lower, upper = lives, lives
        if self.seen_once:
            return np.zeros(lives.size), ends
        if self.failed.size:
            borrowed = rng.integers(self.failed.size, size=which.size)
            model = self.failed[np.where(which < self.failed.size, which, borrowed)]
            start, width = self.data.lower[model], (self.data.upper - self.data.lower)[model]
            if (plan := self.inspections) is not None:
                after = np.searchsorted(plan, lives)
                lower, upper = plan[after - 1], np.r_[plan, np.inf][after]
            else:  # each unit at its own regular intervals
                start, width = self._regular(model, start, width)
                with np.errstate(all="ignore"):
                    upper = start + width * np.ceil((lives - start) / width)
                    lower = np.minimum(np.maximum(upper - width, 0), np.nextafter(lives, 0))
                    upper = np.maximum(upper, lives)
            if self.step:  # exact times are rounded as the data's are
                origin = self.data.upper[self.failed].min() % self.step
                steps = np.ceil((lives - origin) / self.step)
                lives = np.where(lives < 1e300, np.minimum(origin + self.step * steps, ends), lives)
            lower = np.where(width > 0, lower, lives)
            upper = np.where(width > 0, np.minimum(upper, ends), lives)
            lower = np.where(np.isinf(upper), np.maximum(lower, entry), lower)
        never = lives >= 1e300  # in a limited failure population
        last = np.where(np.isinf(self.data.upper), self.data.lower, self.data.upper).max()
        return np.where(never, last, lower), np.where(never, np.inf, upper)

    def _regular(self, model: np.ndarray, start: Floats, width: Floats) -> tuple[Floats, Floats]:
        """A first interval can be shorter than the others, as under rounding to the nearest."""
        spans = (self.data.upper - self.data.lower)[self.failed]
        later = spans[(self.data.lower[self.failed] > 0) & (spans > 0)]
        if not later.size or not np.allclose(later, later[0]):
            return start, width
        cut_short = (start == 0) & (width < later[0])
        return np.where(cut_short, self.data.upper[model], start), np.where(
            cut_short, later[0], width
        )

    def _removed_at_failures(self) -> np.ndarray | None:
        """The units withdrawn at each failure, if no unit left at any other time."""
        data = self.data
        if self.conditions or data.entry.any() or not (self.failed.size and self.running.size):
            return None
        times, left = np.sort(data.upper[self.failed]), data.lower[self.running]
        at = np.searchsorted(times, left)
        if np.any(np.searchsorted(times, left, "right") - at != 1):
            return None
        return np.bincount(at, data.count[self.running], times.size).astype(np.int64)

    def _type_ii(
        self, law: Family, own: Theta, removed: np.ndarray, rng: np.random.Generator
    ) -> list[Records]:
        at_risk = np.cumsum((removed + 1)[::-1])[::-1]
        spacings = rng.exponential(size=(draws_in(own), removed.size)) / at_risk
        with np.errstate(all="ignore"):
            order = Order.of_log_survival(-np.cumsum(spacings, axis=1))
            lives = np.exp(law.shift(NUMPY, own) + law.quantile(order, own))
        some = np.flatnonzero(removed)
        rows = np.r_[self.failed, np.full(some.size, self.running[0])]
        count = np.r_[np.ones(removed.size, np.int64), removed[some]]
        return [
            Records(
                rows, np.r_[times, times[some]], np.r_[times, np.full(some.size, np.inf)], count
            )
            for times in np.clip(lives, 1e-300, 1e300)
        ]
