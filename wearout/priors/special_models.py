"""Named priors for the Bertholon and Freund models."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wearout._checks import Floats, InputError, ordered_range, positive, set_fields
from wearout.data.lifetimes import Lifetimes, refuse_cutoffs
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Theta
from wearout.priors.base import Prior, require_law, require_prior
from wearout.priors.factors import ConjugateFactor, Factor, ShiftedFactor, law_factor
from wearout.priors.improper import CANNOT_DRAW, ImproperFactor, location_hint
from wearout.priors.laws import Gamma, InverseGamma, Law, Uniform
from wearout.priors.structure import completed
from wearout.specification.building import specify
from wearout.specification.by_record import row_parts
from wearout.specification.identifiability import left_open
from wearout.specification.spec import Specification


def _require(spec: Specification, name: str) -> None:
    if spec.predictors or spec.name.partition(":")[0] != name:
        raise InputError(f"This prior is for the {name} family, not the {spec.title} one.")


@dataclass(frozen=True)
class Compatible(Prior):
    ageing: Prior

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        _require(spec, "bertholon")
        shape, scale = self.ageing._factors(specify("weibull"))
        size = log_rate = math.nan
        if isinstance(scale, ConjugateFactor):
            with np.errstate(all="ignore"):
                size, log_rate = scale.gamma(NUMPY, np.float64(1))
        if not (size > 0 and math.isfinite(log_rate)):
            raise InputError(
                "The compatible prior needs a virtual sample whose statement an exponential life "
                "could meet too: a quantile, or a mean with a size above 1."
            )
        accident = InverseGamma(float(size), math.exp(log_rate))
        return completed(
            spec, (shape, scale, law_factor(spec.parameter("accident_scale"), accident))
        )

    def _own_family(self) -> str:
        return "bertholon"

    def _worth(self, spec: Specification) -> float | None:
        return self.ageing._worth(specify("weibull"))

    def _resized(self, size: float) -> Prior:
        return Compatible(self.ageing._resized(size))

    def __str__(self) -> str:
        return f"for ageing, {self.ageing._headline()}; for accidents, the compatible prior"


def bertholon_compatible(ageing: Prior) -> Prior:
    """A virtual sample for ageing, and the same one, at shape 1, for accidents.

    It favours neither cause (Bousquet 2006, thesis eq. 3.9). Its statement is about each cause
    alone; for statements about the whole life, use `wearout.elicit`.
    """
    return Compatible(require_prior(ageing))


@dataclass(frozen=True)
class _IntervalFactor(ConjugateFactor):
    """scale^−β is centred in its range, with the range's half-width over √tightness as its sd."""

    log_low: float
    log_high: float
    tightness: float

    def gamma(self, xp: Ops, shape: Tensor) -> tuple[Tensor, Tensor]:
        ratio = xp.exp(shape * (self.log_low - self.log_high))
        size = self.tightness * ((1 + ratio) / (1 - ratio)) ** 2
        return size, xp.log(2 * size / (1 + ratio)) + shape * self.log_low


@dataclass(frozen=True)
class BertholonIntervals(Prior):
    accident_scale: tuple[float, float]
    shape: tuple[float, float]
    scale: tuple[float, float]
    tightness: float | None

    def __post_init__(self) -> None:
        names = ("accident_scale", "shape", "scale")
        set_fields(self, **{name: ordered_range(name, getattr(self, name)) for name in names})
        if self.tightness is not None:
            set_fields(self, tightness=positive("tightness", self.tightness))

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        _require(spec, "bertholon")
        if self.tightness is None:
            return self._spread(spec)
        accident, scale = (
            _IntervalFactor(math.log(low), math.log(high), self.tightness)
            for low, high in (self.accident_scale, self.scale)
        )
        size, log_rate = accident.gamma(NUMPY, 1.0)
        shape = law_factor(spec.parameter("shape"), Uniform(*self.shape))
        law = InverseGamma(float(size), math.exp(log_rate))
        return completed(spec, (shape, scale, law_factor(spec.parameter("accident_scale"), law)))

    def _spread(self, spec: Specification) -> tuple[Factor, ...]:
        low, high = self.accident_scale
        accident: Law = Uniform(low, high)
        if spec.kept_above:  # a range cannot be cut off below the scale, and this law can
            size = 3 * ((high + low) / (high - low)) ** 2
            accident = Gamma(size, 2 * size / (high + low))
        laws = {
            "shape": Uniform(*self.shape),
            "scale": Uniform(*self.scale),
            "accident_scale": accident,
        }
        return completed(spec, tuple(law_factor(spec.parameter(x), laws[x]) for x in laws))

    def _own_family(self) -> str:
        return "bertholon"

    def __str__(self) -> str:
        ranges = "accident_scale {:g} to {:g}, shape {:g} to {:g}, scale {:g} to {:g}"
        tight = "" if self.tightness is None else f", tightness {self.tightness:g}"
        return f"intervals: {ranges.format(*self.accident_scale, *self.shape, *self.scale)}{tight}"


def bertholon_intervals(
    accident_scale: tuple[float, float],
    shape: tuple[float, float],
    scale: tuple[float, float],
    tightness: float | None = None,
) -> Prior:
    """From a plausible range for each parameter: by default, uniform over each.

    A `tightness` gives the prior of Bousquet (2006, thesis A.3.3) instead. There 1/accident_scale,
    and scale^−shape at each shape, have gamma laws whose mean is the middle of their range and
    whose standard deviation is half its width over √tightness. That crowds a wide range's low end.
    """
    return BertholonIntervals(accident_scale, shape, scale, tightness)


@dataclass(frozen=True)
class _OverRate(Factor):
    """The dependence, when its product with the rate has the law of `product`."""

    name: str
    product: Factor

    def _shifted(self, theta: Theta) -> Factor:
        return ShiftedFactor(self.name, self.product, -theta["rate"])

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        return self._shifted(theta).log_density(xp, x, theta)

    def quantile(self, p: Floats, theta: Theta) -> Floats:
        return self._shifted(theta).quantile(p, theta)

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return self._shifted(theta).bulk(xp, theta)


@dataclass(frozen=True)
class FreundConjugate(Prior):
    rate: Gamma
    survivor_rate: Gamma

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        _require(spec, "freund")
        rate, dependence = spec.law.parameters
        product = law_factor(dependence, self.survivor_rate)
        return law_factor(rate, self.rate), _OverRate(dependence.name, product)

    def _own_family(self) -> str:
        return "freund"

    def __str__(self) -> str:
        return f"rate ~ {self.rate}, rate x dependence ~ {self.survivor_rate}"


def freund_conjugate(rate: Gamma, survivor_rate: Gamma) -> Prior:
    """Independent gamma laws on λ and on λθ (Weier 1981)."""
    return FreundConjugate(_gamma_law("rate", rate), _gamma_law("survivor_rate", survivor_rate))


def _gamma_law(name: str, law: object) -> Gamma:
    if not isinstance(law := require_law(name, law), Gamma):
        raise InputError(f"{name} must be a Gamma law, not {law}.")
    return law


@dataclass(frozen=True)
class FreundVague(Prior):
    proper: ClassVar[bool] = False

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        raise InputError(CANNOT_DRAW)

    def _factors_for(self, spec: Specification, data: Lifetimes) -> tuple[Factor, ...]:
        _require(spec, "freund")
        refuse_cutoffs(data, "The vague prior", "freund_conjugate, or the default prior")
        worked = (data.lower > data.entry) & (data.count > 0)
        if left_open(spec, data) or not all(
            worked[rows].any() for _, rows in row_parts(spec.law, data)
        ):
            raise InputError(
                "The vague prior gives an improper posterior unless each stage has a failure and "
                "some time at work. A prior that would do: freund_conjugate, or the default prior."
            )
        centres = {"rate": -location_hint(data)[0], "dependence": 0.0}
        return tuple(ImproperFactor(n, -math.inf, math.inf, c, 1.0) for n, c in centres.items())

    def __str__(self) -> str:
        return "vague, improper"


def freund_vague() -> Prior:
    """1/(λθ), the conjugate prior's limit. Improper."""
    return FreundVague()
