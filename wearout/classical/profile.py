"""Likelihood-ratio intervals: the values whose profile likelihood is close enough to the top."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearout._arrays import chunks
from wearout._checks import Floats, InputError
from wearout._optimize import find_mode
from wearout.classical import search
from wearout.classical.maximum_likelihood import NoEstimateError, basic_coordinates
from wearout.classical.records import canonical
from wearout.classical.targets import Target, parameter_target, square_root
from wearout.data.lifetimes import Lifetimes, has_cutoffs
from wearout.families.parameters import Theta, draws_in
from wearout.likelihood.censored import RecordTerms
from wearout.specification.spec import Specification

_PEAKS = 2
_SHAPE_REACH = 14.0  # in the log shape
_LOCATION_REACH = 1e7  # in widths of the ridge


def far_likelihood(data: Lifetimes, spec: Specification) -> Callable[[Theta], Floats]:
    """The log-likelihood, right even far from its maximum.

    There a late entry's term is huge and can cancel that of its own record. Summed by kind, the
    two would swallow all the other records, so such data are summed by record. Not so with a
    cutoff: its term cancels to mere rounding, which only the sum by kind can tell.
    """
    if spec.effects or has_cutoffs(data) or not data.entry.any():
        return search.likelihood_of(data, spec)
    data = canonical(data, spec)
    records = RecordTerms.of(data, spec)

    def by_record(theta: Theta) -> Floats:
        result = np.empty(draws_in(theta))
        for part in chunks(result.size, len(data)):
            values = records.per_record(spec, {name: x[part] for name, x in theta.items()})
            result[part] = values @ data.count
        return np.where(result < np.inf, result, -np.inf)

    return by_record


@dataclass(frozen=True)
class Profile:
    """`best` holds the linked estimates, each as an array of length 1."""

    data: Lifetimes
    spec: Specification
    likelihood: Callable[[Theta], Floats]
    best: dict[str, Floats]
    covariance: Floats
    loglik: float

    def ends(self, target: Target, z: float) -> tuple[float, float]:
        names = self.spec.names
        if target.moved in names:
            return self._end(target, -z), self._end(target, z)
        if len(names) > 1:
            raise InputError(
                f"With {self.spec.location} known, {target.name} has no likelihood-ratio interval "
                "here. Use method='fisher', or wearout.fit."
            )
        only = parameter_target(self.spec, names[0])
        ends = np.clip(self.ends(only, z), *(self.best[only.name] + [-only.reach, only.reach]))
        values = target.value({only.name: np.linspace(ends[0], ends[1], 201)})
        return float(np.nanmin(values)), float(np.nanmax(values))

    def _end(self, target: Target, z: float) -> float:
        """Where the signed root of the deviance reaches `z`; infinite if it never does."""
        from scipy.optimize import brentq

        estimate, side = float(target.value(self.best)[0]), float(np.sign(z))
        highest = self._maximiser(target)

        def excess(value: float) -> float:
            return float(np.sqrt(np.clip(2 * (self.loglik - highest(value)), 0, 1e6)) - abs(z))

        inside = float(np.clip(estimate, *target.limits))
        if inside != estimate and excess(inside) > 0:
            return estimate
        limit = float(np.clip(inside + side * target.reach, *target.limits))
        error = float(target.error(self.spec.names, self.best, self.covariance[None])[0])
        step = min(1.2 * abs(z) * error, target.reach / 100) if error > 0 else 1.0
        bracket, tolerance = None, 1e-8 * step
        while inside != limit and (bracket is None or self._may_have_several_peaks):
            trial = limit if step >= abs(limit - inside) else inside + side * step
            bracket = (bracket or (inside, trial)) if excess(trial) > 0 else None
            inside, step = trial, 2 * step
        return side * np.inf if bracket is None else float(brentq(excess, *bracket, xtol=tolerance))

    @property
    def _may_have_several_peaks(self) -> bool:
        """Truncation takes away the concavity, so the searches must be finer and go further."""
        return self.spec.basic and bool(self.data.entry.any() or has_cutoffs(self.data))

    def _held(self, target: Target, theta: Theta, value: float) -> Floats:
        moved = theta[target.moved] + target.correction(theta, value)
        return self.likelihood({**theta, target.moved: moved})

    def _maximiser(self, target: Target) -> Callable[[float], float]:
        """The highest log-likelihood, as a function of the target's value."""
        spec = self.spec
        if len(spec.names) == 1:
            return lambda value: float(self._held(target, self.best, value)[0])
        if spec.basic and len(spec.names) == 2 and spec.location in spec.names:
            return self._by_grid(target)
        return self._by_newton(target)

    def _by_grid(self, target: Target) -> Callable[[float], float]:
        """One parameter is left free, so its whole range can be searched."""
        spec = self.spec
        shape, ridge = spec.shape_parameters[0].name, basic_coordinates(self.data, spec)
        points = 97 if self._may_have_several_peaks else 25

        def over_locations(value: float) -> float:
            def height(x: Floats) -> Floats:
                return self.likelihood(ridge(np.column_stack([np.full(x.size, value), x])))

            return _highest(height, _LOCATION_REACH, points)

        def over_shapes(value: float) -> float:
            def height(x: Floats) -> Floats:
                theta = {shape: self.best[shape] + x, spec.location: np.zeros(x.size)}
                return self._held(target, theta, value)

            return _highest(height, _SHAPE_REACH, points)

        return over_locations if target.moved == shape else over_shapes

    def _by_newton(self, target: Target) -> Callable[[float], float]:
        """Newton's method along the axes that keep the target fixed, from the nearest solution."""
        names, axes = self.spec.names, square_root(self.covariance)
        gradient = target.gradient(names, self.best, axes[None])[0]
        free = axes @ np.linalg.svd(gradient[None])[2][1:].T
        along = axes @ gradient / (gradient @ gradient)
        centre = np.array([self.best[name][0] for name in names])
        estimate = float(target.value(self.best)[0])
        solved = {estimate: centre}

        def highest(value: float) -> float:
            nearest = min(solved, key=lambda known: abs(known - value))

            def height(points: Floats) -> Floats:
                return self._held(target, dict(zip(names, points.T, strict=True)), value)

            starts = solved[nearest] + np.outer([0, value - nearest], along)
            point, reached = starts[height(starts).argmax()], -np.inf
            for _ in range(8):
                mode = find_mode(
                    lambda x, origin=point: height(origin + x @ free.T),  # type: ignore[misc]
                    np.zeros(len(names) - 1),
                )
                point = point + free @ mode.point
                # With no mode the top is an asymptote, as when a group's sd goes to 0.
                if mode.found or mode.value - reached < 1e-7:
                    solved[value] = point
                    return mode.value
                reached = mode.value
            raise NoEstimateError(
                f"The profile likelihood of {target.name} could not be followed to its end. "
                "Hold a shape with known=, or use method='fisher', the bootstrap or wearout.fit."
            )

        return highest


def _highest(height: Callable[[Floats], Floats], reach: float, points: int) -> float:
    """The maximum within ±reach, by grids that close in on it. It needs no curvature."""

    def on_grid(grid: Floats) -> Floats:
        return height(np.sinh(grid) / 10)

    grid = np.linspace(-1, 1, points) * np.arcsinh(10 * reach)
    values = on_grid(grid)
    padded = np.r_[-np.inf, values, -np.inf]
    peaks = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    best = peaks[np.argsort(-values[peaks])[:_PEAKS]]
    return max((_close_in(on_grid, grid, values, top) for top in best), default=-np.inf)


def _close_in(height: Callable[[Floats], Floats], grid: Floats, values: Floats, top: int) -> float:
    for _ in range(16):
        around = [max(top - 1, 0), min(top + 1, grid.size - 1)]
        before, after = values[top] - values[around]
        if not max(before, after) > 1e-5:
            if 0 < top < grid.size - 1 and before + after > 0:  # the vertex of a parabola
                return float(values[top] + (before - after) ** 2 / (8 * (before + after)))
            break
        grid = np.linspace(grid[around[0]], grid[around[1]], 13)
        values = height(grid)
        top = int(values.argmax())
    return float(values[top])
