"""The benchmark: what the data say under a prior that says almost nothing.

It is flat in the log of every parameter, which for the Weibull is 1/(scale × shape), over the
ranges that the prior under study allows. Where that prior leaves the shape unbounded, a very wide
range stands in, so that one failure is enough to make the benchmark proper.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats, InputError
from wearout.classical.maximum_likelihood import NoEstimateError, linked_mle
from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Family
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Theta
from wearout.families.registry import require_basic
from wearout.inference import quadrature
from wearout.likelihood.censored import Likelihood
from wearout.models.target import Target
from wearout.priors.base import Prior
from wearout.priors.factors import Factor, is_discrete
from wearout.priors.improper import ImproperFactor, location_hint
from wearout.priors.propriety import Tails, improper_because
from wearout.priors.shape_ranges import equivalent_range

WIDE_SHAPES = (0.2, 20.0)
WHAT_ELSE = "Compare the answers under other priors instead, with Fit.sensitivity."


def studied(data: Lifetimes, family: str | Family, prior: Prior) -> Target:
    """The target whose prior is to be checked against the data."""
    if prior is None:
        raise InputError("Give the prior to check; the default prior follows the data.")
    target = Target.of(data, family, prior)
    require_basic(target.family, "This check", WHAT_ELSE)
    if not target.prior.proper:
        raise InputError("An improper prior makes no claim that the data could contradict.")
    if is_discrete(target.density.factors):
        raise InputError(f"A discrete shape has no density to set against the data. {WHAT_ELSE}")
    return target


def flat_factors(target: Target, within_prior: bool = True) -> tuple[Factor, ...]:
    family, factors = target.family, []
    for factor in target.density.factors:
        low, high = factor.bounds if within_prior else (-math.inf, math.inf)
        if factor.name == family.location:
            factors.append(ImproperFactor(factor.name, low, high, *location_hint(target.data)))
            continue
        if math.isinf(high - low):
            wide = _wide_range(target.data, family, factor.name)
            low = low if math.isfinite(low) else min(wide[0], high - 2)
            high = high if math.isfinite(high) else max(wide[1], low + 2)
        factors.append(ImproperFactor(factor.name, low, high, (low + high) / 2, high - low))
    return tuple(factors)


def _wide_range(data: Lifetimes, family: Family, name: str) -> tuple[float, float]:
    low, high = np.log(equivalent_range(family, *WIDE_SHAPES))
    with contextlib.suppress(NoEstimateError):
        estimate = linked_mle(data, family)[0][name]
        low, high = min(low, estimate - 1.5), max(high, estimate + 1.5)
    return float(low), float(high)


def flat_is_improper(data: Lifetimes, family: Family) -> str | None:
    """Why the benchmark's posterior is improper, if its location is unbounded."""
    return improper_because(data, family, Tails(0.0, 0.0, 0.0, *WIDE_SHAPES))


def require_two_sided(target: Target) -> None:
    if reason := flat_is_improper(target.data, target.family):
        raise InputError(f"The data alone give no posterior to compare with: {reason}. {WHAT_ELSE}")


@dataclass(frozen=True)
class SpreadPower(ImproperFactor):
    """The family's spread, to a power."""

    family: Family
    power: float

    @classmethod
    def on(cls, flat: Factor, family: Family, power: float) -> SpreadPower:
        return cls(flat.name, *flat.bounds, *flat.bulk(NUMPY, {}), family, power)

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        return self.power * xp.log(self.family.spread(xp, {**theta, self.name: x})) + 0 * x


@dataclass(frozen=True)
class Integrated:
    """A posterior as weighted nodes, with the log of its normalising constant."""

    theta: dict[str, Floats]
    masses: Floats
    log_evidence: float

    @classmethod
    def of(cls, target: Target) -> Integrated:
        grid, _ = quadrature.integrate(target, tolerance=3e-4)
        kept = grid.masses > 1e-11
        theta = {name: values[kept] for name, values in grid.parameters().items()}
        return cls(theta, grid.masses[kept], grid.log_evidence)

    def mean(self, values: Floats) -> float:
        return float(self.masses @ values)


def under(target: Target, factors: tuple[Factor, ...], data: Lifetimes, power: float = 1) -> Target:
    """The target with other factors and other data, whose likelihood is raised to `power`."""
    other = Target.of_factors(data, target.family, target.prior, factors)
    if power == 1:
        return other
    full = other.density.likelihood
    terms = tuple(dataclasses.replace(term, weight=power * term.weight) for term in full.terms)
    likelihood = Likelihood(full.family, terms, power * full.constant)
    return dataclasses.replace(
        other, density=dataclasses.replace(other.density, likelihood=likelihood)
    )
