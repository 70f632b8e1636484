"""The fixed proposals of Bousquet (2006), as laws of the linked parameters."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from wearout._checks import Floats, InputError
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.families.special import log_gamma_kernel
from wearout.importance.proposals import log_sum_exp
from wearout.inference.completion import Units
from wearout.inference.conjugacy import Exposure, ScaleGivenShape, as_weibull, from_weibull
from wearout.models.target import Target
from wearout.priors.factors import Factor, law_factor
from wearout.priors.laws import Uniform

_COMPLETIONS = 200


class LinkedProposal(Protocol):
    def sample(self, size: int, rng: np.random.Generator) -> Theta: ...

    def log_density(self, theta: Theta) -> Floats: ...


class FromPrior:
    """The prior itself, so that the weights are the likelihood."""

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        self.target = target

    def sample(self, size: int, rng: np.random.Generator) -> Theta:
        return self.target.draw_prior(size, rng)

    def log_density(self, theta: Theta) -> Floats:
        return self.target.log_prior(theta)


class Conjugate:
    """The shape from its prior, and the scale from its posterior given the shape (report, 5)."""

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        self.target, self.exposure = target, Exposure.of(target)
        self.shape: Factor | None = target.density.factors[0] if target.dimension > 1 else None

    def _scale(self, log_shape: Floats) -> ScaleGivenShape:
        shape = np.exp(log_shape)
        return ScaleGivenShape.of(self.target, shape, self.exposure(shape))

    def sample(self, size: int, rng: np.random.Generator) -> Theta:
        spec = self.target.spec
        if self.shape is None:
            log_shape = np.full(size, spec.linked_known.get("shape", 0.0))
        else:
            log_shape = self.shape.quantile(rng.random(size), {})
        return from_weibull(spec, log_shape, self._scale(log_shape).sample(rng))

    def log_density(self, theta: Theta) -> Floats:
        log_shape, log_scale = as_weibull(self.target.spec, theta)
        of_shape = 0 if self.shape is None else self.shape.log_density(NUMPY, log_shape, {})
        return of_shape + self._scale(log_shape).log_density(log_scale)


class Reference(Conjugate):
    """The same with the shape uniform on its range, which bounds the weights (thesis, 5.3.3)."""

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        super().__init__(target, rng)
        if self.shape is not None:
            uniform = Uniform(*np.exp(self.shape.bounds))
            self.shape = law_factor(target.spec.parameter("shape"), uniform)


class TrainingSamples:
    """A mixture of reference posteriors of minimal samples from completed data (thesis, 6.4).

    Under the prior 1/(scale × shape), two failures whose logs are δ apart make β × δ half-logistic
    and μ | β ~ Gamma(2, t₁^β + t₂^β). For the exponential one failure gives μ ~ Gamma(1, t).
    """

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        units, self.size = Units.of(target.data), target.dimension
        theta = target.draw_prior(_COMPLETIONS, rng)
        log_times = units.restore(target.spec, theta, rng)
        self.log_times = rng.permuted(log_times, axis=1)[:, : self.size]
        if self.size == 2:
            self.log_times = self.log_times[np.ptp(self.log_times, axis=1) > 0]

    def sample(self, size: int, rng: np.random.Generator) -> Theta:
        log_times = self.log_times[rng.integers(len(self.log_times), size=size)]
        if self.size == 1:
            return {"scale": ScaleGivenShape(np.ones(size), 1, log_times[:, 0]).sample(rng)}
        shape = np.abs(rng.logistic(size=size)) / np.ptp(log_times, axis=1)
        scale = ScaleGivenShape(shape, 2, log_sum_exp(shape * log_times.T))
        return {"shape": np.log(shape), "scale": scale.sample(rng)}

    def log_density(self, theta: Theta) -> Floats:
        log_shape = theta.get("shape", np.zeros_like(theta["scale"]))
        shape, total = np.exp(log_shape), np.full(log_shape.shape, -np.inf)
        for log_times in self.log_times:
            log_x = log_sum_exp(shape * (log_times[:, None] - theta["scale"]))
            term = log_gamma_kernel(NUMPY, self.size, log_x) + log_shape
            if self.size == 2:
                gap = shape * np.ptp(log_times)
                term += np.log(2 * gap) - gap - 2 * NUMPY.softplus(-gap)
            total = np.logaddexp(total, term)
        return total - np.log(len(self.log_times))


class Brm:
    """Bayesian restoration maximisation (thesis, 5.3), a baseline that the source shows is flawed.

    It completes the data under prior draws, and smooths the maximum-likelihood estimates of those
    samples. Their scatter leaves out the sampling error, so its tails are too light.
    """

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        from scipy import stats

        self.names = target.spec.names
        theta = target.draw_prior(_COMPLETIONS, rng)
        log_times = Units.of(target.data).restore(target.spec, theta, rng)
        shape = _weibull_shapes(log_times) if target.dimension > 1 else np.ones(_COMPLETIONS)
        total = log_sum_exp(shape[:, None] * log_times, axis=1)
        estimates = {"shape": np.log(shape), "scale": (total - np.log(log_times.shape[1])) / shape}
        try:
            self.smoothed = stats.gaussian_kde([estimates[name] for name in self.names])
        except (ValueError, np.linalg.LinAlgError):
            raise InputError(
                "BRM's restored estimates have no scatter to smooth. Use method 'pmc'."
            ) from None

    def sample(self, size: int, rng: np.random.Generator) -> Theta:
        return dict(zip(self.names, self.smoothed.resample(size, rng), strict=True))

    def log_density(self, theta: Theta) -> Floats:
        return self.smoothed.logpdf([theta[name] for name in self.names])


def _weibull_shapes(log_times: Floats) -> Floats:
    """The maximum-likelihood shape of each row, by Newton's method on the profile equation."""
    centred = log_times - log_times.mean(axis=1, keepdims=True)
    below_top = centred - centred.max(axis=1, keepdims=True)
    shape = 1 / centred.max(axis=1)  # below the root, from where the steps rise to it
    for _ in range(25):
        weights = np.exp(shape[:, None] * below_top)
        mean = np.average(centred, 1, weights)
        variance = np.average((centred - mean[:, None]) ** 2, 1, weights)
        shape = np.maximum(shape - (mean - 1 / shape) / (variance + shape**-2), shape / 2)
    return shape
