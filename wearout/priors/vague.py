"""The default prior: proper, vague, and the same in every time unit.

Each shape is lognormal around a typical value. The location gets its prior through a quantile
that lies inside the data, of order max(r, 1)/2n for r failures among n units, whose log is normal
around the mean log time. A prior on the scale itself would not do: under heavy censoring the
scale lies far outside the data, by an amount that depends on the shape.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats, InputError, positive, probability, set_fields
from wearout.data.lifetimes import Lifetimes, require_lifetimes
from wearout.data.watched import Ages
from wearout.families.base import Family, Order
from wearout.families.parameters import Link, Parameter
from wearout.priors.base import Prior
from wearout.priors.factors import Factor, QuantileFactor, law_factor
from wearout.priors.laws import Law, LogNormal, Normal, Uniform
from wearout.priors.structure import completed

_LOG_TIME_SD = 5.0
# Tighter for a part of a larger model, which can otherwise drift to where it explains nothing.
_MEMBER_LOG_TIME_SD = 2.5


@dataclass(frozen=True)
class Default(Prior):
    """The quantile of order `probability` is of the magnitude of `time`.

    Models in which most survivors may never fail take the failures' `failure_time` as the median
    instead, and a threshold is uniform up to `first_failure`.
    """

    time: float
    probability: float
    failure_time: float
    first_failure: float

    def __post_init__(self) -> None:
        times = ("time", "failure_time", "first_failure")
        set_fields(self, **{name: positive(name, getattr(self, name)) for name in times})
        set_fields(self, probability=probability("probability", self.probability))

    def _factors(self, family: Family) -> tuple[Factor, ...]:
        order, mean = Order.of(self.probability), math.log(self.time)
        if family.centred_on_failures:
            order, mean = Order.of(0.5), math.log(self.failure_time)
        members = {member.location: member for member in family.scaled_members}
        sd = _LOG_TIME_SD if family.location else _MEMBER_LOG_TIME_SD
        factors = tuple(
            QuantileFactor(p.name, members[p.name], order, mean, sd)
            if p.name in members
            else law_factor(p, self._law(p))
            for p in family.ordered_parameters
        )
        return completed(family, factors)

    def _law(self, parameter: Parameter) -> Law:
        if parameter.name == "threshold":
            return Uniform(0, self.first_failure)
        if parameter.link is Link.LOGIT:
            return Uniform(0, 1)
        if parameter.link is Link.LOG:
            centre = math.log(parameter.typical) + parameter.time_power * math.log(self.time)
            return LogNormal(centre, parameter.vagueness)
        return Normal(parameter.typical, parameter.vagueness)

    def __str__(self) -> str:
        return "default (vague, scaled to the data)"


def default(data: Lifetimes) -> Prior:
    """The prior that a fit of `data` uses when given none. It serves for every family.

    Call it on a pilot sample to get a prior that stays fixed across data sets.
    """
    ages = Ages.of(require_lifetimes(data))
    every = ages.every
    if every[1].size == 0:
        raise InputError(
            "No unit has been observed for any time, so the default prior has no time scale. "
            "Add records, or give a prior."
        )

    def typical_time(log_times: Floats, counts: Floats) -> float:
        return math.exp(np.average(log_times, weights=counts))

    order = max(data.failures, 1) / (2 * every[1].sum())
    failed, first = (
        (ages.failed, ages.first_failure) if data.failures else (every, ages.last_working)
    )
    return Default(typical_time(*every), float(order), typical_time(*failed), first)
