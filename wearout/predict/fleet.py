"""Units in service, each at its own age."""

from __future__ import annotations

import dataclasses
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearout._arrays import merge_equal
from wearout._checks import Floats, InputError, whole
from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Family
from wearout.families.lives import chance_within
from wearout.families.parameters import Theta, draws_in, some_draws
from wearout.predict.quantities import check_ages
from wearout.specification.by_record import conditions_of, law_in_service
from wearout.specification.spec import Specification

_FEWEST_CLASSES = 128
_CLASS_ERROR = 0.01  # in standard deviations of the count


@dataclass(frozen=True)
class Fleet:
    spec: Specification
    ages: Floats
    counts: np.ndarray
    conditions: tuple[Floats, ...]

    @classmethod
    def of(cls, spec: Specification, fleet: Any) -> Fleet:
        """From the running units of `Lifetimes`, a list of ages, or a number of new units."""
        if isinstance(fleet, Lifetimes):
            running = np.isinf(fleet.upper) & (fleet.count > 0)
            if not running.any():
                return cls(spec, np.zeros(0), np.zeros(0, np.int64), ())
            units = fleet[running]
            ages, counts, conditions = units.lower, units.count, conditions_of(spec, units)
        elif spec.predictors:
            raise InputError(
                "The lives depend on the conditions. Give the fleet as Lifetimes with their "
                "covariates, or ask fit.at(...) instead."
            )
        else:
            ages, counts = _ages_and_counts(fleet)
            conditions = (np.zeros(ages.size),) if spec.law.stages else ()
        if spec.law.stages:  # neither stage ages
            ages = np.zeros(ages.size)
        (*merged, ages), totals = merge_equal((*conditions, ages), counts)
        return cls(spec, ages, totals.astype(np.int64), tuple(merged))

    @property
    def units(self) -> int:
        return int(self.counts.sum())

    def law(self, theta: Theta, new: bool = False) -> tuple[Family, Theta]:
        """By draw and record; with `new`, of the unit that would take each one's place."""
        return law_in_service(self.spec, theta, self.conditions, new)

    def expected(self, theta: Theta, horizon: Floats) -> Floats:
        """The mean count of first failures, for each draw and its horizon."""
        ends = self.ages + np.reshape(horizon, (-1, 1))
        return chance_within(*self.law(theta), self.ages, ends) @ self.counts

    def in_classes(self, theta: Theta, horizons: Floats) -> Fleet:
        """With near ages pooled, as far as that leaves the counts at some draws unchanged."""
        classes = _FEWEST_CLASSES
        if self.ages.size <= 2 * classes:
            return self
        spaced = some_draws(theta, np.linspace(0, draws_in(theta) - 1, 4).astype(int))
        ends = np.unique(np.quantile(horizons, [0, 0.5, 1]))
        exact = np.array([self.expected(spaced, end) for end in ends])
        allowed = _CLASS_ERROR * np.sqrt(exact * (1 - exact / self.units)) + 1e-12
        while (pooled := self._pooled(classes)).ages.size < self.ages.size / 2:
            if np.all(abs([pooled.expected(spaced, end) for end in ends] - exact) <= allowed):
                return pooled
            if (classes := 4 * classes) > self.ages.size:
                break
        return self

    def _pooled(self, classes: int) -> Fleet:
        # Narrow in rank and in age at once, for the crowded ages and for the sparse ones.
        by_rank = np.quantile(self.ages, np.linspace(0, 1, classes // 2))
        # A falling hazard changes fastest near age 0.
        by_age = self.ages.max() * np.linspace(0, 1, classes // 2) ** np.array([[1], [6]])
        edges = np.sort(np.r_[by_rank, by_age.ravel()])
        keys = (*self.conditions, np.searchsorted(edges, self.ages))
        changes = np.any([key[1:] != key[:-1] for key in keys], axis=0)
        starts = np.flatnonzero(np.r_[True, changes])
        counts = np.add.reduceat(self.counts, starts)
        return dataclasses.replace(
            self,
            ages=np.add.reduceat(self.ages * self.counts, starts) / counts,
            counts=counts,
            conditions=tuple(column[starts] for column in self.conditions),
        )


def _ages_and_counts(fleet: Any) -> tuple[Floats, np.ndarray]:
    if isinstance(fleet, numbers.Integral):
        return np.zeros(1), np.array([whole("fleet", fleet, least=1)])
    ages = check_ages("Each age in fleet", fleet)
    if ages.ndim != 1 or ages.size == 0:
        raise InputError(
            "fleet must be a whole number of new units, a list with each unit's age, or Lifetimes."
        )
    return ages, np.ones(ages.size)
