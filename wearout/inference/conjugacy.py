"""The Weibull's conjugate structure (Bousquet 2006, report section 5).

With r failures, each seen exactly, and μ = scale^−β, the likelihood in μ is μ^r exp(−μ E), with
E = Σ (t^β − entry^β). So a Gamma(a, b(β)) prior gives μ | β, data ~ Gamma(a + r, b(β) + E). For any
other prior the same law with a = b = 0 is a good proposal. The exponential is the case β = 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearout._arrays import chunks, merge_equal
from wearout._checks import Floats
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.families.special import log_gamma_kernel
from wearout.importance.proposals import log_sum_exp
from wearout.models.target import Target
from wearout.priors.factors import ConjugateFactor, LawFactor
from wearout.priors.laws import InverseGamma
from wearout.specification.spec import Specification


def not_weibull(target: Target) -> str | None:
    if not target.spec.has_conjugate_scale:
        return "it is written for the Weibull and exponential families"
    return None


def as_weibull(spec: Specification, theta: Theta) -> tuple[Floats, Floats]:
    """The log shape and the log scale, from the estimated parameters."""
    theta = spec.completed(NUMPY, theta)
    return theta.get("shape", np.zeros_like(theta["scale"])), theta["scale"]


def from_weibull(spec: Specification, log_shape: Floats, log_scale: Floats) -> dict[str, Floats]:
    """The reverse. A B life only shifts the log scale, so densities carry over."""
    theta = {"shape": log_shape}
    theta[spec.location] = log_scale - spec.offset(NUMPY, "scale", theta)
    return {name: theta[name] for name in spec.names}


def obstacle(target: Target) -> str | None:
    if target.spec.location in target.spec.known:
        return not_weibull(target) or f"it draws the scale, and {target.spec.location} is known"
    if target.data.failures == 0 and _prior_part(target, np.ones(1))[0] == 0:
        return not_weibull(target) or "with no failure it needs a virtual-sample prior"
    return not_weibull(target)


def _prior_part(target: Target, shape: Floats) -> tuple[float, Floats]:
    """a, and log b(β)."""
    factor = target.density.factors[-1]
    if isinstance(factor, ConjugateFactor):
        with np.errstate(all="ignore"):
            return factor.gamma(NUMPY, shape)
    exponential = not target.spec.law.shape_parameters and factor.name == "scale"
    if exponential and isinstance(factor, LawFactor) and isinstance(factor.law, InverseGamma):
        return factor.law.shape, np.full(shape.shape, np.log(factor.law.scale))
    return 0.0, np.full(shape.shape, -np.inf)


def log_exposure(shape: Floats, log_time: Floats, log_entry: Floats, count: Floats) -> Floats:
    """log Σ count × (t^β − entry^β), for each β. The times may have a row for each β."""
    if count.size == 0:
        return np.full(shape.shape, -np.inf)
    power = shape[:, None]
    with np.errstate(all="ignore"):
        terms = power * log_time + np.log(-count * np.expm1(power * (log_entry - log_time)))
        return log_sum_exp(terms, axis=1)


@dataclass(frozen=True)
class Exposure:
    """The time at risk of records that failed exactly or are still running."""

    log_time: Floats
    log_entry: Floats
    count: Floats

    @classmethod
    def of(cls, target: Target) -> Exposure:
        data = target.data
        kept = ((data.lower == data.upper) | np.isinf(data.upper)) & (data.lower > data.entry)
        if not kept.any():
            return cls(np.empty(0), np.empty(0), np.empty(0))
        (time, entry), count = merge_equal((data.lower[kept], data.entry[kept]), data.count[kept])
        with np.errstate(divide="ignore"):
            return cls(np.log(time), np.log(entry), count)

    def __call__(self, shape: Floats) -> Floats:
        return np.concatenate(
            [
                log_exposure(shape[part], self.log_time, self.log_entry, self.count)
                for part in chunks(shape.size, self.count.size)
            ]
        )


@dataclass(frozen=True)
class ScaleGivenShape:
    """The law of the log scale when μ ~ Gamma(size, rate), for each of some shapes."""

    shape: Floats
    size: float
    log_rate: Floats

    @classmethod
    def of(cls, target: Target, shape: Floats, log_exposure: Floats) -> ScaleGivenShape:
        size, log_rate = _prior_part(target, shape)
        with np.errstate(invalid="ignore"):
            return cls(shape, size + target.data.failures, np.logaddexp(log_rate, log_exposure))

    def sample(self, rng: np.random.Generator) -> Floats:
        # Gamma(a) is Gamma(a + 1) × U^(1/a), whose log does not underflow for a small a.
        count = self.shape.size
        log_gamma = np.log(rng.gamma(self.size + 1, size=count))
        return (self.log_rate - log_gamma + rng.exponential(size=count) / self.size) / self.shape

    def log_density(self, log_scale: Floats) -> Floats:
        log_x = self.log_rate - self.shape * log_scale
        return log_gamma_kernel(NUMPY, self.size, log_x) + np.log(self.shape)
