"""Data, a family and a prior, as the log posterior that every engine samples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wearout._checks import Floats, InputError
from wearout._optimize import Mode, find_mode
from wearout.data.lifetimes import Lifetimes, require_lifetimes
from wearout.families.base import Family
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Theta, some_draws
from wearout.likelihood.censored import Likelihood
from wearout.likelihood.condensing import is_faithful, solve_quickly
from wearout.likelihood.scale_estimate import ScaleEstimate
from wearout.models.coordinates import Coordinate, coordinate_for
from wearout.models.group_coordinates import GroupEffects
from wearout.priors.base import Prior, require_prior
from wearout.priors.factors import Factor, draw_prior, is_discrete, log_prior_anywhere
from wearout.priors.vague import default
from wearout.specification.building import family_for
from wearout.specification.regression import EFFECTS, Regression

_MOST_CLIMBED = 30  # coordinates; with more, the group effects are left at their centres
_PRIOR_DRAWS, _CLIMBS = 2000, 8


@dataclass(frozen=True)
class Density:
    """The formulas of the posterior, on NumPy or PyTensor."""

    factors: tuple[Factor, ...]
    coordinates: tuple[Coordinate, ...]
    likelihood: Likelihood

    def parameters(self, xp: Ops, point: Tensor) -> tuple[dict[str, Tensor], Tensor]:
        """The linked values at `point`, which has an entry per factor, and the log Jacobian."""
        theta: dict[str, Tensor] = {}
        log_jacobian = 0.0
        for u, factor, coordinate in zip(point, self.factors, self.coordinates, strict=True):
            theta[factor.name], log_slope = coordinate.value(xp, u, theta)
            log_jacobian = log_jacobian + log_slope
        return theta, log_jacobian


@dataclass(frozen=True, eq=False)
class Target:
    """One inference problem, with its log posterior in NumPy. It compiles nothing."""

    data: Lifetimes
    family: Family
    prior: Prior
    density: Density

    @classmethod
    def of(
        cls,
        data: Lifetimes,
        family: str | Family,
        prior: Prior | None = None,
        formula: str | None = None,
    ) -> Target:
        law = family_for(family, require_lifetimes(data), formula)
        prior = default(data) if prior is None else require_prior(prior)._for(law)
        return cls.of_factors(data, law, prior, prior._factors_for(law, data))

    @classmethod
    def of_factors(
        cls, data: Lifetimes, family: Family, prior: Prior, factors: tuple[Factor, ...]
    ) -> Target:
        ceilings = family.ceilings(data)
        ridges = {
            member.location: ScaleEstimate.of(own, member)
            for member in family.scaled_members
            if (own := family.own_data(data, member)) is not None
        }
        coordinates = tuple(
            GroupEffects.of(data, family)
            if f.name == EFFECTS and isinstance(family, Regression)
            else coordinate_for(f, ridges.get(f.name), ceilings.get(f.name, np.inf))
            for f in factors
        )

        def solve(likelihood: Likelihood) -> tuple[Target, Theta | None]:
            target = cls(data, family, prior, Density(factors, coordinates, likelihood))
            return target, None if likelihood.is_exact else target._far_points()

        return solve_quickly(data, family, solve)

    def _far_points(self) -> Theta | None:
        """Far out on both sides of the main mode, and at the others."""
        try:
            main, *others = self.modes
        except InputError:
            return None
        reach = 5 * main.axes.sum(axis=1) / np.sqrt(self.dimension)
        return self.parameters(
            np.array([main.point - reach, main.point + reach, *(m.point for m in others[:3])])
        )

    def holds_at(self, theta: Theta) -> bool:
        """Whether a condensed likelihood is right at the most extreme of these draws."""
        if self.density.likelihood.is_exact:
            return True
        ends = {
            end(theta[name]) for name in self.family.names[:2] for end in (np.argmin, np.argmax)
        }
        return is_faithful(self.density.likelihood, self.data, some_draws(theta, sorted(ends)))

    def exactly(self) -> Target:
        likelihood = Likelihood.of(self.data, self.family)
        return replace(self, density=replace(self.density, likelihood=likelihood))

    @property
    def discrete(self) -> bool:
        return is_discrete(self.density.factors)

    @property
    def dimension(self) -> int:
        """One coordinate for each parameter, and then one for each group's effect."""
        return len(self.family.parameters) + len(self.family.effects)

    def parameters_and_jacobian(self, points: Floats) -> tuple[dict[str, Floats], Floats]:
        count, effects = len(self.family.parameters), self.family.effects
        point = [points[..., i] for i in range(count)] + ([points[..., count:]] if effects else [])
        with np.errstate(all="ignore"):
            theta, log_jacobian = self.density.parameters(NUMPY, point)
        if effects:
            theta |= dict(zip(effects, np.moveaxis(theta.pop(EFFECTS), -1, 0), strict=True))
        return theta, log_jacobian

    def parameters(self, points: Floats) -> dict[str, Floats]:
        """The linked values at points whose last axis holds the coordinates."""
        return self.parameters_and_jacobian(points)[0]

    def points(self, theta: Theta) -> Floats:
        """The coordinates of vectors of linked values."""
        pairs = zip(self.density.factors, self.density.coordinates, strict=True)
        with np.errstate(all="ignore"):
            return np.column_stack([c.inverse(NUMPY, f.value(theta), theta) for f, c in pairs])

    def log_prior(self, theta: Theta) -> Floats:
        """The prior's log density of linked values; −inf outside its support."""
        return log_prior_anywhere(self.density.factors, theta)

    def log_posterior(self, points: Floats) -> Floats:
        """At points of shape (n, dimension). Its exponential integrates to the evidence."""
        theta, log_jacobian = self.parameters_and_jacobian(points)
        with np.errstate(all="ignore"):
            result = self.log_prior(theta) + log_jacobian + self.density.likelihood(theta)
        return np.where(result < np.inf, result, -np.inf)

    @property
    def mode(self) -> Mode:
        return self.modes[0]

    @cached_property
    def modes(self) -> tuple[Mode, ...]:
        """The distinct modes that were found, those with most mass first."""
        found = [self._climb(start) for start in self._starts()]
        found = [mode for mode in found if mode.value > -1e100]
        if not found:
            raise InputError(
                f"The data are impossible under the prior ({self.prior._headline()}). "
                "Check that both use the same time unit, or widen the prior."
            )
        distinct: list[Mode] = []
        for mode in sorted(found, key=lambda mode: (not mode.found, -mode.log_integral)):
            if not distinct or (mode.found and all(m.distance(mode.point) > 1 for m in distinct)):
                distinct.append(mode)
        return tuple(distinct)

    def _starts(self) -> Floats:
        """A model of several parts can have several modes, so try the best of some prior draws."""
        origin = np.zeros((1, self.dimension))
        if self.family.location or not self.prior.proper:
            return origin
        points = self.points(
            draw_prior(self.density.factors, _PRIOR_DRAWS, np.random.default_rng(0))
        )
        return np.r_[origin, points[np.argsort(-self.log_posterior(points))[:_CLIMBS]]]

    def _climb(self, start: Floats) -> Mode:
        if self.dimension <= _MOST_CLIMBED or not self.family.effects:
            return find_mode(self.log_posterior, start)
        count, held = len(self.family.parameters), len(self.family.effects)
        mode = find_mode(
            lambda x: self.log_posterior(np.pad(x, ((0, 0), (0, held)))), start[:count]
        )
        axes = np.eye(self.dimension)
        axes[:count, :count] = mode.axes
        return Mode(np.pad(mode.point, (0, held)), mode.value, axes, found=False)
