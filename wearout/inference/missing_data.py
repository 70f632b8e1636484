"""PMC that restores the missing data (Celeux, Marin and Robert 2006; Bousquet 2006, 5.4).

Each round completes the data (times, and masked causes) under points of the population, and
proposes from the posteriors of those complete samples.
The weights are fully Rao-Blackwellised: the observed posterior over the
mixture of all the completions' kernels. Under heavy censoring those kernels are far narrower than
the target, so a kernel fitted to the whole population is mixed in, with a share that adapts.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from wearout._checks import Floats
from wearout._optimize import Mode, find_mode
from wearout.data.lifetimes import Lifetimes
from wearout.families.ops import NUMPY
from wearout.importance.adaptive import around_mode
from wearout.importance.mixture_fit import moments, tempered_weights
from wearout.importance.proposals import StudentMixture
from wearout.importance.weighted import propose, size_for
from wearout.inference.completion import Units, too_many_units
from wearout.inference.posterior import Posterior
from wearout.likelihood.censored import Likelihood
from wearout.models.target import Target
from wearout.specification.causes import draw_causes


def obstacle(target: Target) -> str | None:
    if target.spec.predictors:
        return "it is written for the basic families and for competing risks, with no formula"
    if target.spec.law.causes:
        return too_many_units(target.data)
    if not target.spec.basic:
        return "it is written for the basic families and for competing risks"
    if not np.any((target.data.lower < target.data.upper) & (target.data.count > 0)):
        return "no record is censored, so there is nothing to restore"
    return too_many_units(target.data)


def missing_data_pmc(
    target: Target,
    draws: int,
    seed: int,
    *,
    population: int = 2000,
    rounds: int = 3,
    completions: int = 24,
) -> Posterior:
    rng, units = np.random.default_rng(seed), Units.of(target.data)
    proposal = around_mode(target.mode)
    sample = propose(target.log_posterior, proposal, population, rng)
    share = 0.5
    for _ in range(rounds):
        modes = [
            _complete(target, units, point, rng) for point in sample.resample(completions, rng)
        ]
        restored = StudentMixture(
            np.full(len(modes), 1 / len(modes)),
            np.array([mode.point for mode in modes]),
            np.array([mode.axes for mode in modes]),
            np.full(len(modes), 5.0),
        )
        weights = tempered_weights(sample, 0.1 * population)
        whole = StudentMixture.single(*moments(sample.points, weights), 3)
        proposal = restored.mixed_with(whole, share)
        sample = propose(target.log_posterior, proposal, population, rng, sample.history)
        explained = whole.log_density(sample.points) - proposal.log_density(sample.points)
        share = float(np.clip(share * np.exp(explained) @ sample.weights, 0.2, 0.9))
    size = max(population, size_for(draws, sample, most=10))
    sample = propose(target.log_posterior, proposal, size, rng, sample.history)
    return Posterior.resampled(target, sample, draws, rng)


def _complete(target: Target, units: Units, point: Floats, rng: np.random.Generator) -> Mode:
    """The posterior mode, in the target's coordinates, of the data as completed under `point`."""
    spec, theta = target.spec, target.parameters(point)
    log_times = units.restore(spec, theta, rng)
    times = np.maximum(np.exp(np.clip(log_times, -700, 700)), np.nextafter(units.entry, np.inf))
    if times.size == 0:
        return target.mode
    complete = Lifetimes.complete(times, entry=units.entry, cause=units.cause)
    if spec.law.causes:
        causes = draw_causes(spec.law, complete, spec.completed(NUMPY, theta), rng)
        complete = Lifetimes.complete(times, entry=units.entry, cause=causes)
    likelihood = Likelihood.of(complete, spec)
    density = dataclasses.replace(target.density, likelihood=likelihood)
    return find_mode(dataclasses.replace(target, density=density).log_posterior, point)
