"""Gibbs sampling for the Weibull and the exponential (Corset 1999, 4.3; Bousquet 2006, 5.2.1).

A sweep completes the failure times that are known only to an interval, moves the shape with the
scale integrated out, and draws the scale from its conjugate law. Units still running need no
completing: their survival is conjugate as it is, and completing them would stall the chain under
heavy censoring. With a prior that is not conjugate, a Metropolis test corrects each draw.
"""

from __future__ import annotations

import numpy as np

from wearout._checks import Floats
from wearout.inference import conjugacy
from wearout.inference.completion import MOST_RESTORED, Units
from wearout.inference.conjugacy import (
    Exposure,
    ScaleGivenShape,
    as_weibull,
    from_weibull,
    log_exposure,
)
from wearout.inference.metropolis import WARM_UP, starting_points, tuned
from wearout.inference.posterior import CHAINS, Posterior, draws_per_chain
from wearout.models.target import Target


def _hidden(target: Target) -> np.ndarray:
    data = target.data
    return (data.lower < data.upper) & np.isfinite(data.upper) & (data.count > 0)


def obstacle(target: Target) -> str | None:
    if target.data.count[_hidden(target)].sum() > MOST_RESTORED:
        return f"it restores the time of each inexact failure, and takes at most {MOST_RESTORED:,}"
    return conjugacy.obstacle(target)


class _Completed:
    """The data with each chain's current guess at the hidden failure times."""

    def __init__(self, target: Target, chains: int) -> None:
        data, hidden = target.data, _hidden(target)
        self.target, self.seen = target, Exposure.of(target)
        self.units = Units.of(data[hidden]) if hidden.any() else Units(*np.empty((4, 0)))
        self.log_entry = np.log(self.units.entry)
        exact = data.lower == data.upper
        self.exact_log_times = np.log(data.lower[exact]) @ data.count[exact]
        self.log_times = np.empty((chains, 0))

    def restore(self, log_shape: Floats, log_scale: Floats, rng: np.random.Generator) -> None:
        if self.log_entry.size:
            theta = from_weibull(self.target.spec, log_shape, log_scale)
            self.log_times = self.units.restore(self.target.spec, theta, rng)

    def exposure(self, log_shape: Floats) -> Floats:
        shape, ones = np.exp(log_shape), np.ones(self.log_entry.size)
        restored = log_exposure(shape, self.log_times, self.log_entry, ones)
        return np.logaddexp(self.seen(shape), restored)

    def log_ratio(self, law: ScaleGivenShape, exposure: Floats, log_scale: Floats) -> Floats:
        """Posterior over conjugate law; with a conjugate prior, the shape's marginal density."""
        failures, log_times = (
            self.target.data.failures,
            self.exact_log_times + self.log_times.sum(1),
        )
        log_shape = np.log(law.shape)
        return (
            self.target.log_prior(from_weibull(self.target.spec, log_shape, log_scale))
            + failures * log_shape
            + law.shape * (log_times - failures * log_scale)
            - np.exp(exposure - law.shape * log_scale)
            - law.log_density(log_scale)
        )


def gibbs(
    target: Target,
    draws: int,
    seed: int,
    *,
    chains: int = CHAINS,
    tune: int = WARM_UP,
    thin: int = 3,
) -> Posterior:
    rng = np.random.default_rng(seed)
    start = target.parameters(starting_points(target, chains, rng))
    log_shape, log_scale = as_weibull(target.spec, start)
    step = 2.4 * (np.std(log_shape) or 0.3)  # a single chain has no scatter to go by
    kept = np.empty((2, chains, draws_per_chain(draws, chains)))
    with np.errstate(all="ignore"):
        data = _Completed(target, chains)
        for sweep in range(tune + thin * kept.shape[2]):
            data.restore(log_shape, log_scale, rng)
            exposure = data.exposure(log_shape)
            law = ScaleGivenShape.of(target, np.exp(log_shape), exposure)
            ratio = data.log_ratio(law, exposure, log_scale)
            moves = [log_shape]
            if target.dimension > 1:
                moves.append(log_shape + step * rng.standard_normal(chains))
            for trial_shape in moves:
                if trial_shape is not moves[0]:
                    exposure = data.exposure(trial_shape)
                    law = ScaleGivenShape.of(target, np.exp(trial_shape), exposure)
                trial_scale = law.sample(rng)
                trial_ratio = data.log_ratio(law, exposure, trial_scale)
                accepted = trial_ratio - ratio > -rng.exponential(size=chains)
                log_shape = np.where(accepted, trial_shape, log_shape)
                log_scale = np.where(accepted, trial_scale, log_scale)
                ratio = np.where(accepted, trial_ratio, ratio)
            if sweep < tune:
                step = tuned(step, accepted, 0.4, sweep)
            else:
                kept[:, :, (sweep - tune) // thin] = log_shape, log_scale
    return Posterior(from_weibull(target.spec, kept[0], kept[1]))
