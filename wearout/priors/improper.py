"""Improper priors. They have no evidence, and are refused where the posterior is improper."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wearout._arrays import merge_equal
from wearout._checks import Floats, InputError, finite, ordered_range, set_fields
from wearout.data.lifetimes import Lifetimes, refuse_cutoffs
from wearout.data.watched import Watched
from wearout.families.elementary import Tensor
from wearout.families.ops import Ops
from wearout.families.parameters import Theta
from wearout.priors.base import Prior, require_weibull
from wearout.priors.factors import Factor
from wearout.priors.plain import added_field
from wearout.priors.propriety import Tails, improper_because
from wearout.priors.shape_ranges import equivalent_range, rises_with_weibull_shape
from wearout.priors.vague import default_factor
from wearout.specification.building import require_basic_model
from wearout.specification.spec import Specification

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(56)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
CANNOT_DRAW = "An improper prior cannot be sampled, and has no predictive law. Use a proper one."


@dataclass(frozen=True)
class ImproperFactor(Factor):
    """Flat between `low` and `high`. `centre` and `width` only say where to start looking."""

    name: str
    low: float
    high: float
    centre: float
    width: float

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        return xp.zeros_like(x)

    def quantile(self, p: Floats, theta: Theta) -> Floats:
        raise InputError(CANNOT_DRAW)

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return self.centre, self.width

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high


@dataclass(frozen=True)
class PowerFactor(ImproperFactor):
    """value^power × exp(−barrier/value), per unit of the log value."""

    power: float
    barrier: float

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        return self.power * x - self.barrier * xp.exp(xp.minimum(-x, 600.0))


@dataclass(frozen=True)
class InformationFactor(ImproperFactor):
    """The root of the determinant of a Weibull's expected information, under censoring.

    With W the standardised log life and z its censoring point, a unit's information is the
    expectation of (1, 1 + W)ᵀ(1, 1 + W) over W < z. A failed unit has no censoring point.
    """

    failures: float
    log_times: Floats
    counts: Floats

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        mass, mean, square = self._moments(xp, x, theta)
        if "shape" not in theta:
            return 0.5 * xp.log(mass)
        return theta["shape"] + xp.log(mass) + 0.5 * xp.log(square - mean**2)

    def _moments(self, xp: Ops, x: Tensor, theta: Theta) -> tuple[Tensor, Tensor, Tensor]:
        """The expected failures, and the means of 1 + W and of its square among them."""
        log_shape = theta.get("shape", 0.0)
        z = xp.minimum(xp.column(xp.exp(log_shape)) * (self.log_times - xp.column(x)), 3.6)
        mass = self.failures + xp.weighted_sum(-xp.expm1(-xp.exp(z)), self.counts)
        if "shape" not in theta:
            return mass, 0.0, 0.0
        length = 24 + xp.maximum(z, 0.0)
        w = xp.column(z) - xp.column(length) * _NODES
        first = xp.exp(w - xp.exp(w)) * (1 + w)

        def total(values: Tensor, complete: float) -> Tensor:
            censored = xp.weighted_sum(length * xp.weighted_sum(values, _WEIGHTS), self.counts)
            return self.failures * complete + censored

        mean = total(first, 1 - np.euler_gamma) / mass
        square = total(first * (1 + w), math.pi**2 / 6 + (1 - np.euler_gamma) ** 2) / mass
        return mass, mean, square


@dataclass(frozen=True)
class SeparateInformationFactor(InformationFactor):
    """The product of the roots of the information in a log quantile and in the log shape.

    `order` is that quantile's standardised log life.
    """

    order: float

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        mass, mean, square = self._moments(xp, x, theta)
        if "shape" not in theta:
            return 0.5 * xp.log(mass)
        return xp.log(mass) + 0.5 * xp.log(square - 2 * mean * self.order + self.order**2)


def location_hint(data: Lifetimes) -> tuple[float, float]:
    """A centre and a width: so wide that the data's ridge decides, if there is one."""
    records = Watched.of(data)
    has_ridge = data.failures > 0 and records.survived.any()
    return float(records.log_times().max()), 1e4 if has_ridge else 2.0


class Improper(Prior):
    """`shape` is a range of Weibull shapes to keep to, or None."""

    proper: ClassVar[bool] = False
    shape: tuple[float, float] | None

    def __post_init__(self) -> None:
        if self.shape is not None:
            set_fields(self, shape=ordered_range("shape", self.shape))

    @abstractmethod
    def _exponents(self, spec: Specification) -> tuple[float, float, float]:
        """k, s and c of `propriety.py`."""

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        raise InputError(CANNOT_DRAW)

    def _factors_for(self, spec: Specification, data: Lifetimes) -> tuple[Factor, ...]:
        require_basic_model(
            spec,
            "An improper prior",
            "Its posterior would often be improper: use the default prior, or an independent one.",
        )
        law, (k, s, c) = spec.law, self._exponents(spec)
        if not law.log_location_scale and self.shape is None:
            raise InputError(
                f"For the {law.title} family this prior needs a range, such as shape=(1, 5)."
            )
        ends = (self.shape or (0.0, math.inf)) if law.shape_parameters else (1.0, 1.0)
        tails = Tails(k, s, c, *ends, isinstance(self, CensoredJeffreys | IndependenceJeffreys))
        if reason := improper_because(data, law, tails):
            bounded = Tails(k, s, c, 1.0, 5.0, tails.fades_with_failures)
            helps = law.shape_parameters and not improper_because(data, law, bounded)
            would_do = "this one with shape=(1, 5), " if helps else ""
            raise InputError(
                f"The prior ({self}) gives these data an improper posterior: {reason}. "
                f"A prior that would do: {would_do}the default prior (prior=None), or one from "
                "wearout.elicit."
            )
        factors: list[Factor] = []
        for p in law.shape_parameters[:1]:
            low, high = np.log(equivalent_range(law, *ends)) if self.shape else (-np.inf, np.inf)
            power = k if rises_with_weibull_shape(law) else -k
            factors.append(PowerFactor(p.name, low, high, math.log(p.typical), 1.0, power, 0.0))
        factors += [default_factor(spec, p, None) for p in law.shape_parameters[1:]]
        return (*factors, self._location(spec, data, s, c))

    def _location(self, spec: Specification, data: Lifetimes, s: float, c: float) -> Factor:
        centre, width = location_hint(data)
        if s > 0 and c > 0:
            # A proper inverse gamma: it holds the scale at small shapes, where the data do not.
            centre, width = math.log(c) - math.log(s), min(1e4, math.hypot(s**-0.5, 1 / s))
        return PowerFactor(spec.location, -math.inf, math.inf, centre, width, -s, c)

    def _range_text(self) -> str:
        return "" if self.shape is None else ", shapes from {:g} to {:g}".format(*self.shape)


@dataclass(frozen=True)
class Powers(Improper):
    """shape^−a × scale^−b × exp(−c/scale). With `on_rate`, an exponential gets rate^−b."""

    title: str
    a: float
    b: float
    c: float
    shape: tuple[float, float] | None
    on_rate: bool = added_field(False)

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, **{name: finite(name, getattr(self, name)) for name in "abc"})
        if self.c < 0:
            raise InputError(f"c must be 0 or more, not {self.c:g}.")

    def _exponents(self, spec: Specification) -> tuple[float, float, float]:
        if self.b != 1 or self.c:
            require_weibull(spec, f"The {self.title} prior", "wearout.priors.reference")
        if not spec.law.log_location_scale and self.a != 1:
            require_weibull(spec, f"The {self.title} prior", "wearout.priors.reference")
        is_rate = self.on_rate and not spec.law.shape_parameters
        return 1 - self.a, 1 - self.b if is_rate else self.b - 1, self.c

    def __str__(self) -> str:
        return f"{self.title}, improper{self._range_text()}"


@dataclass(frozen=True)
class CensoredJeffreys(Improper):
    shape: tuple[float, float] | None

    def _exponents(self, spec: Specification) -> tuple[float, float, float]:
        require_weibull(spec, "The censored Jeffreys prior", "wearout.priors.reference")
        return 1.0, 0.0, 0.0

    def _location(self, spec: Specification, data: Lifetimes, s: float, c: float) -> Factor:
        records = Watched.of(data)
        running = np.isinf(records.upper)
        log_times, counts = np.log(records.lower[running]), records.count[running]
        if running.any():
            (log_times,), counts = merge_equal((log_times,), counts)
        hint = location_hint(data)
        return InformationFactor(
            "scale", -math.inf, math.inf, *hint, float(data.failures), log_times, counts
        )

    def _factors_for(self, spec: Specification, data: Lifetimes) -> tuple[Factor, ...]:
        _exact_from_new(data, "censored Jeffreys")  # which no range of shapes would mend
        *shapes, scale = super()._factors_for(spec, data)
        # The determinant already holds the shape's power.
        return (*(ImproperFactor(f.name, *f.bounds, 0.7, 1.0) for f in shapes), scale)

    def __str__(self) -> str:
        return f"censored Jeffreys, improper{self._range_text()}"


@dataclass(frozen=True)
class IndependenceJeffreys(Improper):
    shape: tuple[float, float] | None

    def _exponents(self, spec: Specification) -> tuple[float, float, float]:
        require_weibull(spec, "The independence Jeffreys prior", "wearout.priors.reference")
        return 0.0, 0.0, 0.0

    def _location(self, spec: Specification, data: Lifetimes, s: float, c: float) -> Factor:
        records = Watched.of(data)
        running = np.isinf(records.upper)
        # A unit that failed would have run to the end of the test, if the test had one.
        ends = np.log(np.where(running, records.lower, records.lower.max()))
        (log_times,), counts = merge_equal((ends,), records.count)
        censored = float(running.any())
        order = math.log(-math.log1p(-max(data.failures, 1) / (2 * counts.sum())))
        information = (1 - censored) * float(counts.sum()), log_times, censored * counts
        place = "scale", -math.inf, math.inf, *location_hint(data)
        return SeparateInformationFactor(*place, *information, order)

    def _factors_for(self, spec: Specification, data: Lifetimes) -> tuple[Factor, ...]:
        _exact_from_new(data, "independence Jeffreys")
        return super()._factors_for(spec, data)

    def __str__(self) -> str:
        return f"independence Jeffreys, improper{self._range_text()}"


def _exact_from_new(data: Lifetimes, prior: str) -> None:
    refuse_cutoffs(data, f"The {prior} prior", "the default prior, or a proper one on the life")
    records = Watched.of(data)
    if records.entry.any() or np.any(np.isfinite(records.upper) & (records.lower < records.upper)):
        raise InputError(
            f"The {prior} prior is for exact failures and running units, observed from new. For "
            "these data use wearout.priors.jeffreys or reference."
        )
