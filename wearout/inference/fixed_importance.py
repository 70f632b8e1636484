"""Importance sampling from a fixed proposal, then resampling."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats
from wearout._findings import Finding
from wearout.data.watched import Watched
from wearout.importance.adaptive import around_mode
from wearout.importance.proposals import Proposal
from wearout.importance.weighted import propose, size_for
from wearout.inference import conjugacy, missing_data
from wearout.inference.completion import too_many_units
from wearout.inference.lifetime_proposals import Brm, LinkedProposal
from wearout.inference.posterior import Posterior
from wearout.models.target import Target

_PILOT = 4000
_FLAWED = Finding(
    "flawed_method",
    "BRM is a flawed method, kept as a baseline.",
    "Its proposal's tails are too light, so the intervals may be too narrow. Use pmc.",
)


@dataclass(frozen=True)
class _InCoordinates:
    """A law of the linked parameters, as a proposal in the target's coordinates."""

    target: Target
    law: LinkedProposal

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        with np.errstate(all="ignore"):
            points = self.target.points(self.law.sample(size, rng))
        # A draw outside the prior's range has no coordinates, but still counts, with weight 0.
        points[~np.isfinite(points).all(axis=1)] = np.nan
        return points

    def log_density(self, points: Floats) -> Floats:
        inside, result = ~np.isnan(points[:, 0]), np.zeros(len(points))
        if inside.any():
            theta, log_jacobian = self.target.parameters_and_jacobian(points[inside])
            with np.errstate(all="ignore"):
                result[inside] = self.law.log_density(theta) + log_jacobian
        return result


def _run(
    target: Target, proposal: Proposal, draws: int, rng: np.random.Generator, size: int | None
) -> Posterior:
    if size is None:
        pilot = propose(target.log_posterior, proposal, _PILOT, rng)
        size = max(_PILOT, size_for(draws, pilot, most=25))
    return Posterior.resampled(
        target, propose(target.log_posterior, proposal, size, rng), draws, rng
    )


def around_the_mode(
    target: Target, draws: int, seed: int, *, population: int | None = None
) -> Posterior:
    return _run(target, around_mode(target.mode), draws, np.random.default_rng(seed), population)


def engine(
    build: Callable[[Target, np.random.Generator], LinkedProposal],
) -> Callable[..., Posterior]:
    def run(target: Target, draws: int, seed: int, *, population: int | None = None) -> Posterior:
        rng = np.random.default_rng(seed)
        with np.errstate(all="ignore"):
            law = build(target, rng)
        return _run(target, _InCoordinates(target, law), draws, rng, population)

    return run


def brm(target: Target, draws: int, seed: int, *, population: int | None = None) -> Posterior:
    posterior = engine(Brm)(target, draws, seed, population=population)
    return dataclasses.replace(posterior, findings=(_FLAWED, *posterior.findings))


def conjugate_obstacle(target: Target) -> str | None:
    data = target.data
    if np.any((data.lower < data.upper) & np.isfinite(data.upper) & (data.count > 0)):
        return conjugacy.obstacle(target) or "it needs the exact time of every failure"
    return conjugacy.obstacle(target)


def reference_obstacle(target: Target) -> str | None:
    if target.dimension > 1 and np.isinf(target.density.factors[0].bounds[1]):
        return conjugate_obstacle(target) or "it needs a prior that bounds the shape"
    return conjugate_obstacle(target)


def training_obstacle(target: Target) -> str | None:
    if target.spec.names != target.spec.law.names and not target.spec.predictors:
        return "it estimates each of the family's own parameters, with none known or replaced"
    records = Watched.of(target.data)
    all_tied = records.count.size and records.lower.min() == records.upper.max()
    if records.count.sum() < target.dimension or (target.dimension > 1 and all_tied):
        return "it needs as many different lifetimes as there are parameters"
    return conjugacy.not_weibull(target) or too_many_units(target.data)


def brm_obstacle(target: Target) -> str | None:
    if target.data.entry.any():
        return "it does not handle left truncation"
    return training_obstacle(target) or missing_data.obstacle(target)
