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
from wearout.data.lifetimes import Lifetimes, refuse_cutoffs
from wearout.families.base import Family
from wearout.families.competing import require_causes
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Theta, some_draws
from wearout.importance.adaptive import adapt_and_draw
from wearout.inference import quadrature
from wearout.inference.pmc import around_modes
from wearout.likelihood.censored import Likelihood
from wearout.models.target import Target
from wearout.priors.base import Prior
from wearout.priors.experts.elicited import Elicited, about_cause
from wearout.priors.factors import Factor, is_discrete
from wearout.priors.improper import Improper, ImproperFactor, location_hint
from wearout.priors.propriety import Tails, improper_because
from wearout.priors.shape_ranges import equivalent_range
from wearout.priors.stated import PriorLike
from wearout.priors.vague import default_factor
from wearout.specification.building import Model, require_basic_model, specify
from wearout.specification.causes import own_data
from wearout.specification.spec import Life, Specification

WIDE_SHAPES = (0.2, 20.0)
_POINTS = 2000
WHAT_ELSE = "Compare the answers under other priors instead, with Fit.sensitivity."
_THE_VERDICT = "A fit's verdict() tests the prior of any model."


def studied(data: Lifetimes, family: Model, prior: PriorLike) -> Target:
    """The target whose prior is to be checked against the data."""
    if prior is None:
        raise InputError("Give the prior to check; the default prior follows the data.")
    target = Target.of(data, family, prior)
    spec = target.spec
    require_basic_model(spec, "This check", f"{_THE_VERDICT} {WHAT_ELSE}")
    if not target.prior.proper:
        raise InputError("An improper prior makes no claim that the data could contradict.")
    if is_discrete(target.density.factors):
        raise InputError(f"A discrete shape has no density to set against the data. {WHAT_ELSE}")
    if spec.location in spec.known:
        raise InputError(f"A known life has no density to set against the data. {WHAT_ELSE}")
    if target.prior._leans_on_default:
        raise InputError(
            "This check needs an opinion on every estimated parameter, and here some have the "
            f"default prior. {WHAT_ELSE}"
        )
    return target


def flat_factors(target: Target, within_prior: bool = True) -> tuple[Factor, ...]:
    spec = target.spec
    factors: list[Factor] = []
    # The data seldom tell a second shape, so a flat law for it would accuse every prior.
    unspoken = [default_factor(spec, p, None) for p in spec.law.shape_parameters[1:]]
    for factor in target.density.factors:
        low, high = factor.bounds if within_prior else (-math.inf, math.inf)
        if factor.name == spec.location:
            factors.append(ImproperFactor(factor.name, low, high, *location_hint(target.data)))
            continue
        if factor in unspoken:
            factors.append(factor)
            continue
        if math.isinf(high - low):
            wide = _wide_range(target.data, spec, factor.name)
            low = low if math.isfinite(low) else min(wide[0], high - 2)
            high = high if math.isfinite(high) else max(wide[1], low + 2)
        factors.append(ImproperFactor(factor.name, low, high, (low + high) / 2, high - low))
    return tuple(factors)


def improper_factors(target: Target, benchmark: Improper) -> tuple[Factor, ...]:
    """Another benchmark, over the same ranges as the flat one."""
    if target.spec.known or target.spec.b_lives:
        raise InputError("An improper benchmark takes no known value and no B life. Leave it out.")
    flat = {factor.name: factor.bounds for factor in flat_factors(target)}
    bounded = dataclasses.replace(benchmark, shape=WIDE_SHAPES)  # type: ignore[type-var]
    return tuple(
        dataclasses.replace(x, low=flat[x.name][0], high=flat[x.name][1])
        if isinstance(x, ImproperFactor)
        else x
        for x in bounded._factors_for(target.spec, target.data)
    )


def of_one_cause(
    data: Lifetimes, family: Model, prior: PriorLike, cause: str
) -> tuple[Lifetimes, Family, Prior]:
    """The data, the family and the prior of one cause by itself (thesis, 4.3.1)."""
    law = require_causes(specify(family, data).law)
    member = law.members[law.cause_index(cause)]
    if not isinstance(prior, Elicited):
        raise InputError("To check one cause, give a prior from wearout.elicit.")
    refuse_cutoffs(data, "A check of one cause by itself", "the fit's verdict")
    if (own := own_data(law, member, data)) is None:
        raise InputError(f"Too few causes are recorded to check one by itself. {_THE_VERDICT}")
    return own, member.unlabelled, about_cause(prior, law, cause)


def _wide_range(data: Lifetimes, spec: Specification, name: str) -> tuple[float, float]:
    parameter = spec.parameter(name)
    if parameter != spec.law.shape_parameters[0]:
        centre = parameter.link.linked(NUMPY, parameter.typical)
        return centre - 4 * parameter.vagueness, centre + 4 * parameter.vagueness
    low, high = np.log(equivalent_range(spec.law, *WIDE_SHAPES))
    with contextlib.suppress(NoEstimateError):
        estimate = linked_mle(data, spec)[0][name]
        low, high = min(low, estimate - 1.5), max(high, estimate + 1.5)
    return float(low), float(high)


def flat_is_improper(data: Lifetimes, family: Family) -> str | None:
    """Why the benchmark's posterior is improper, if its location is unbounded."""
    return improper_because(data, family, Tails(0.0, 0.0, 0.0, *WIDE_SHAPES))


def require_two_sided(target: Target) -> None:
    if reason := flat_is_improper(target.data, target.spec.law):
        raise InputError(f"The data alone give no posterior to compare with: {reason}. {WHAT_ELSE}")


@dataclass(frozen=True)
class SpreadPower(ImproperFactor):
    """The family's spread, to a power."""

    life: Life
    power: float

    @classmethod
    def on(cls, flat: Factor, life: Life, power: float) -> SpreadPower:
        return cls(flat.name, *flat.bounds, *flat.bulk(NUMPY, {}), life, power)

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        return self.power * xp.log(self.life.spread(xp, {**theta, self.name: x})) + 0 * x


@dataclass(frozen=True)
class Integrated:
    """A posterior as weighted nodes, with the log of its normalising constant."""

    theta: Theta
    masses: Floats
    log_evidence: float

    @classmethod
    def of(cls, target: Target) -> Integrated:
        if (
            target.dimension > 2
        ):  # where a grid takes seconds; the seed is fixed, as for any integral
            rng = np.random.default_rng(0)
            sample = adapt_and_draw(target.log_posterior, around_modes(target), _POINTS, rng)
            theta, masses = target.parameters(sample.points), sample.weights
            log_evidence = sample.log_evidence
        else:
            grid, _ = quadrature.integrate(target, tolerance=3e-4)
            theta, masses, log_evidence = grid.parameters(), grid.masses, grid.log_evidence
        kept = masses > 1e-11
        return cls(
            target.spec.completed(NUMPY, some_draws(theta, kept)), masses[kept], log_evidence
        )

    def mean(self, values: Floats) -> float:
        return float(self.masses @ values)


def under(target: Target, factors: tuple[Factor, ...], data: Lifetimes, power: float = 1) -> Target:
    """The target with other factors and other data, whose likelihood is raised to `power`."""
    other = Target.of_factors(data, target.spec, target.prior, factors)
    if power == 1:
        return other
    full = other.density.likelihood
    terms = tuple(dataclasses.replace(term, weight=power * term.weight) for term in full.terms)
    likelihood = Likelihood(full.spec, terms, power * full.constant)
    return dataclasses.replace(
        other, density=dataclasses.replace(other.density, likelihood=likelihood)
    )
