"""Maximum likelihood, with standard errors from the observed information."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearout._checks import Floats, InputError
from wearout._optimize import Mode, find_mode
from wearout.classical import search
from wearout.classical.existence import undetermined
from wearout.data.lifetimes import Lifetimes, require_lifetimes
from wearout.families.base import Family
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.likelihood.censored import Likelihood
from wearout.likelihood.condensing import solve_quickly
from wearout.likelihood.scale_estimate import ScaleEstimate
from wearout.specification.building import family_for

_WORTH_CONDENSING = 50_000  # records
_NO_PEAK = "the likelihood keeps rising, or stays flat, as a parameter runs to its limit"


class NoEstimateError(InputError):
    """The likelihood of these data has no maximum."""


@dataclass(frozen=True)
class MaximumLikelihood:
    """`params` and their standard errors `se`, by name, and the maximum `loglik`."""

    family: str
    params: dict[str, float]
    se: dict[str, float]
    loglik: float

    def __repr__(self) -> str:
        estimates = ", ".join(
            f"{name} {value:.6g} (se {self.se[name]:.4g})" for name, value in self.params.items()
        )
        return f"<{self.family} by maximum likelihood: {estimates}; loglik {self.loglik:.5f}>"


def mle(data: Lifetimes, family: str | Family, formula: str | None = None) -> MaximumLikelihood:
    """The maximum-likelihood fit. Raises `NoEstimateError`, with the reason, if there is none.

    For a model of several parts it is the highest local maximum. Group effects are integrated out.
    """
    law = family_for(family, require_lifetimes(data), formula)
    theta, covariance, loglik = linked_mle(data, law)
    params = {name: float(value) for name, value in law.natural(theta).items()}
    if not all(np.isfinite(value) for value in params.values()):
        raise _no_estimate(law, "the best scale is too large to represent")
    se = {
        p.name: float(np.exp(p.link.log_slope(NUMPY, theta[p.name])) * np.sqrt(variance))
        for p, variance in zip(law.parameters, np.diag(covariance), strict=True)
    }
    return MaximumLikelihood(law.name, params, se, loglik)


def linked_mle(data: Lifetimes, family: Family) -> tuple[dict[str, float], Floats, float]:
    """The linked estimates, their covariance in the family's order, and the log-likelihood."""
    if problem := undetermined(data, family):
        raise _no_estimate(family, problem.reason)
    if family.effects or len(data) < _WORTH_CONDENSING:
        return _maximum(data, family, search.likelihood_of(data, family))

    def solve(likelihood: Likelihood) -> tuple[Any, Theta | None]:
        try:
            theta, covariance, loglik = _maximum(data, family, likelihood)
        except NoEstimateError:
            if likelihood.is_exact:
                raise
            return None, None
        errors = np.sqrt(np.diag(covariance))[:, None] * np.array([0, -2, 2])
        around = {name: theta[name] + errors[i] for i, name in enumerate(family.names)}
        return (theta, covariance, loglik), around

    return solve_quickly(data, family, solve, tolerance=1e-6)


def _maximum(
    data: Lifetimes, family: Family, likelihood: Callable[[Theta], Floats]
) -> tuple[dict[str, float], Floats, float]:
    if family.basic:
        linked = basic_coordinates(data, family)
        start = np.array([*(p.link.linked(NUMPY, p.typical) for p in family.shape_parameters), 0.0])
        mode: Mode | None = find_mode(lambda points: likelihood(linked(points)), start)
    else:
        linked = search.coordinates(data, family)
        mode = search.best_maximum(family, likelihood, linked)
    if mode is None or not mode.found:
        raise _no_estimate(family, _NO_PEAK)
    step = 1e-4
    ahead, behind = (linked(mode.point + sign * step * mode.axes.T) for sign in (1, -1))
    axes = np.array([(ahead[name] - behind[name]) / (2 * step) for name in family.names])
    best = linked(mode.point[None])
    theta = {name: float(best[name][0]) for name in family.names}
    covariance, loglik = axes @ axes.T, float(likelihood(best)[0])
    if not _falls_all_round(likelihood, theta, covariance, loglik):
        raise _no_estimate(family, _NO_PEAK)
    return theta, covariance, loglik


def _falls_all_round(
    likelihood: Callable[[Theta], Floats], theta: dict[str, float], covariance: Floats, top: float
) -> bool:
    """On a plateau, rounding can pass for curvature at small steps, but not at these."""
    steps = np.diag(0.1 * np.sqrt(np.diag(covariance)))
    probes = {name: x + np.r_[steps[i], -steps[i]] for i, (name, x) in enumerate(theta.items())}
    with np.errstate(all="ignore"):
        return not np.any(likelihood(probes) > top - 1e-7)


def basic_coordinates(data: Lifetimes, family: Family) -> search.Linked:
    ridge = ScaleEstimate.of(data, family)

    def linked(points: Floats) -> dict[str, Floats]:
        theta = {
            parameter.name: points[:, i] for i, parameter in enumerate(family.shape_parameters)
        }
        with np.errstate(all="ignore"):
            width = np.sqrt(ridge.variance(NUMPY, theta) * ridge.failures)
            theta[family.location] = ridge.centre(NUMPY, theta) + width * points[:, -1]
        return theta

    return linked


def _no_estimate(family: Family, reason: str) -> NoEstimateError:
    return NoEstimateError(
        f"No maximum-likelihood estimate exists for the {family.title} model: {reason}. "
        "A Bayesian fit (wearout.fit) still works, with a prior for what the data leave open."
    )
