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
from wearout.families.base import Order
from wearout.families.ops import NUMPY
from wearout.families.parameters import Link, Parameter
from wearout.priors.base import Prior
from wearout.priors.factors import (
    CombinationFactor,
    Factor,
    QuantileFactor,
    QuantileSlopeFactor,
    law_factor,
)
from wearout.priors.laws import Law, LogNormal, Normal, Uniform
from wearout.priors.structure import completed
from wearout.specification.predictors import Predictor
from wearout.specification.spec import Life, Specification, Statements

_LOG_TIME_SD = 5.0
# Tighter for a part of a larger model, which can otherwise drift to where it explains nothing.
_MEMBER_LOG_TIME_SD = 2.5
_SHARE_SD = math.pi / math.sqrt(3)  # of the logit of a uniform share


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

    def _statements(self, spec: Specification) -> Statements:
        return {}

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        return completed(
            spec, tuple(default_factor(spec, p, self) for p in spec.ordered_parameters)
        )

    def __str__(self) -> str:
        return "default (vague, scaled to the data)"


def default_factor(spec: Specification, parameter: Parameter, scales: Default | None) -> Factor:
    """The default prior of one parameter. Only a length of time or a rate needs the `scales`."""
    name = parameter.name
    for life in spec.lives:
        if life.location == name:
            return _life_factor(life, _needed(scales, name))
        for place, coefficient in enumerate(life.coefficients_beside_shapes):
            if coefficient.name == name and not coefficient.is_square:
                return QuantileSlopeFactor(name, life, _order(life, _needed(scales, name)), place)
    for predictor in spec.predictors.values():
        if predictor.intercept.name == name:
            return CombinationFactor(name, predictor.centres, *_intercept(predictor, scales))
        for coefficient in predictor.coefficients:
            if coefficient.name == name and coefficient.squares:
                return CombinationFactor(name, coefficient.squares, 0.0, parameter.vagueness)
    return law_factor(parameter, _law(parameter, scales))


def _needed(scales: Default | None, name: str) -> Default:
    if scales is None:
        raise InputError(
            f"The default prior of {name} is scaled to the data, and here there are none. "
            f"State {name} too."
        )
    return scales


def _order(life: Life, scales: Default) -> Order:
    return Order.of(0.5 if life.spec.law.is_mixture else scales.probability)


def _life_factor(life: Life, scales: Default) -> Factor:
    law = life.spec.law
    time = scales.failure_time if law.is_mixture else scales.time
    sd = _LOG_TIME_SD if law.location else _MEMBER_LOG_TIME_SD
    return QuantileFactor(life.location, life, _order(life, scales), math.log(time), sd)


def _centre(parameter: Parameter, scales: Default | None) -> float:
    centre = float(parameter.link.linked(NUMPY, parameter.typical))
    if parameter.time_power:
        centre += parameter.time_power * math.log(_needed(scales, parameter.name).time)
    return centre


def _law(parameter: Parameter, scales: Default | None) -> Law:
    if parameter.link is Link.IDENTITY:
        return Normal(parameter.typical, parameter.vagueness)
    if parameter.link is Link.LOGIT:
        return Uniform(0, 1)
    if parameter.name == "threshold":
        return Uniform(0, _needed(scales, parameter.name).first_failure)
    return LogNormal(_centre(parameter, scales), parameter.vagueness)


def _intercept(predictor: Predictor, scales: Default | None) -> tuple[float, float]:
    """The mean and standard deviation of the linked parameter, at the mean of the covariates."""
    parameter = predictor.parameter
    if parameter.name == "threshold":  # which the first failure of all no longer bounds
        time = _needed(scales, predictor.intercept.name).failure_time
        return math.log(time / 4), parameter.vagueness
    sd = _SHARE_SD if parameter.link is Link.LOGIT else parameter.vagueness
    return _centre(parameter, scales), sd


def default(data: Lifetimes) -> Default:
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
