"""Metropolis–Hastings samplers (Bousquet 2006, thesis 5.2.1), with the chains run side by side.

They use the NumPy posterior, and so need no compiling; PyMC has no independence sampler either.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from wearout._checks import Floats
from wearout.importance.adaptive import around_mode
from wearout.inference.posterior import CHAINS, Posterior, draws_per_chain
from wearout.models.target import Target

WARM_UP = 400


def starting_points(target: Target, chains: int, rng: np.random.Generator) -> Floats:
    """More scattered than the posterior, so that R-hat means something."""
    points = target.mode.point + rng.uniform(-2, 2, (chains, target.dimension)) @ target.mode.axes.T
    possible = target.log_posterior(points) > target.mode.value - 50 * target.dimension
    return np.where(possible[:, None], points, target.mode.point)


def tuned(step: float, accepted: np.ndarray, aim: float, sweep: int) -> float:
    """The step, nudged towards the acceptance rate `aim` by less at each sweep."""
    return step * np.exp((accepted.mean() - aim) / np.sqrt(1 + sweep))


def _walk(
    target: Target,
    moves: Sequence[Floats],
    draws: int,
    seed: int,
    chains: int,
    tune: int,
    thin: int,
) -> Posterior:
    """Each move is a matrix whose columns span the directions that it steps in."""
    rng = np.random.default_rng(seed)
    points = starting_points(target, chains, rng)
    values = target.log_posterior(points)
    steps = [2.4 / np.sqrt(move.shape[1]) for move in moves]
    kept = np.empty((chains, draws_per_chain(draws, chains), target.dimension))
    rate = np.zeros(kept.shape[:2])
    for sweep in range(tune + thin * kept.shape[1]):
        draw = (sweep - tune) // thin
        for i, move in enumerate(moves):
            trial = points + steps[i] * rng.standard_normal((chains, move.shape[1])) @ move.T
            trial_values = target.log_posterior(trial)
            accepted = trial_values - values > -rng.exponential(size=chains)
            points[accepted], values[accepted] = trial[accepted], trial_values[accepted]
            if draw < 0:
                steps[i] = tuned(steps[i], accepted, 0.23 + 0.21 / move.shape[1], sweep)
            else:
                kept[:, draw] = points
                rate[:, draw] += accepted / (thin * len(moves))
    return Posterior(target.parameters(kept), {"acceptance_rate": rate})


def random_walk(
    target: Target,
    draws: int,
    seed: int,
    *,
    chains: int = CHAINS,
    tune: int = WARM_UP,
    thin: int | None = None,
) -> Posterior:
    thin = thin or 3 * target.dimension
    return _walk(target, [target.mode.axes], draws, seed, chains, tune, thin)


def one_at_a_time(
    target: Target,
    draws: int,
    seed: int,
    *,
    chains: int = CHAINS,
    tune: int = WARM_UP,
    thin: int = 4,
) -> Posterior:
    widths = np.diag(np.linalg.inv(target.mode.covariance)) ** -0.5
    moves = np.hsplit(np.diag(widths), target.dimension)
    return _walk(target, moves, draws, seed, chains, tune, thin)


def independent(
    target: Target,
    draws: int,
    seed: int,
    *,
    chains: int = CHAINS,
    tune: int = WARM_UP,
    thin: int = 3,
) -> Posterior:
    rng, proposal = np.random.default_rng(seed), around_mode(target.mode)
    length = tune + thin * draws_per_chain(draws, chains)
    points = proposal.sample(chains * length, rng)
    log_weights = target.log_posterior(points) - proposal.log_density(points)
    visited = np.array(
        [_accept_in_turn(chain, rng.exponential) for chain in log_weights.reshape(chains, -1)]
    )
    accepted = (visited == np.arange(length))[:, tune:].reshape(chains, -1, thin)
    rows = visited[:, tune::thin] + length * np.arange(chains)[:, None]
    return Posterior(target.parameters(points[rows]), {"acceptance_rate": accepted.mean(axis=2)})


def _accept_in_turn(log_weights: Floats, exponential: Callable[..., Floats]) -> list[int]:
    weights, margins = log_weights.tolist(), exponential(size=log_weights.size).tolist()
    current, visited = 0, []
    for i, (weight, margin) in enumerate(zip(weights, margins, strict=True)):
        if weight + margin >= weights[current]:
            current = i
        visited.append(current)
    return visited
