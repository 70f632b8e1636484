"""Factors that say something of a life at stated conditions, or of how it differs between two."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats
from wearout.families.base import Family, Order
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Theta
from wearout.priors.factors import Factor, LawFactor, NormalFactor
from wearout.specification.place import Place
from wearout.specification.predictors import Weights, weighted_sum


@dataclass(frozen=True)
class PlacedFactor(Factor):
    """A basic law's `factor`, for the parameter `of_law` of a larger model at a `place`.

    `earlier` pairs the names of the parameters that it depends on with their names in that model.
    """

    name: str
    factor: Factor
    place: Place
    of_law: str
    earlier: tuple[tuple[str, str], ...]
    ends: tuple[float, float] | None  # of the parameter at that place, if it is bounded

    def offset(self, xp: Ops, theta: Theta) -> Tensor:
        return self.place.offset(xp, self.of_law, theta)

    def given(self, xp: Ops, theta: Theta) -> dict[str, Tensor]:
        return {own: self.place.values(xp, [name], theta)[name] for own, name in self.earlier}

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        value, given = x + self.offset(xp, theta), self.given(xp, theta)
        if self.ends is None:
            return self.factor.log_density(xp, value, given)
        inside = (value >= self.ends[0]) & (value <= self.ends[1])
        value = xp.where(inside, value, self.factor.bulk(xp, given)[0])
        return xp.where(inside, self.factor.log_density(xp, value, given), -np.inf)

    def quantile(self, p: Floats, theta: Theta) -> Floats:
        return self.factor.quantile(p, self.given(NUMPY, theta)) - self.offset(NUMPY, theta)

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        centre, width = self.factor.bulk(xp, self.given(xp, theta))
        return centre - self.offset(xp, theta), width


def placed(factors: Sequence[Factor], place: Place, names: Mapping[str, str]) -> list[Factor]:
    """`names` takes the factors' own names to those of the model's law."""
    spec = place.spec
    if spec.basic:
        return list(factors)
    result: list[Factor] = []
    for factor in factors:
        of_law = names[factor.name]
        if isinstance(factor, LawFactor) and of_law not in spec.predictors:
            result.append(dataclasses.replace(factor, name=of_law))
            continue
        earlier = tuple(names.items())[: list(names).index(factor.name)]
        ends = factor.bounds if np.isfinite(factor.bounds).any() else None
        result.append(PlacedFactor(spec.carrier(of_law), factor, place, of_law, earlier, ends))
    return result


@dataclass(frozen=True)
class Contrast:
    """A quantile of `member` at one place over one at another. Its log is Normal(mean, sd)."""

    member: Family
    places: tuple[Place, Place]
    orders: tuple[Order, Order]
    mean: float
    sd: float

    @property
    def weights(self) -> dict[str, float]:
        first, second = (dict(place.weights(self.member.location)) for place in self.places)
        return {name: first[name] - second[name] for name in first if first[name] != second[name]}

    def of_locations(self, xp: Ops, theta: Theta) -> Tensor:
        """The mean, less what the shapes account for."""
        shapes = [parameter.name for parameter in self.member.shape_parameters]
        first, second = (
            self.member.smooth_quantile(xp, order, place.values(xp, shapes, theta))
            for place, order in zip(self.places, self.orders, strict=True)
        )
        return self.mean - first + second


@dataclass(frozen=True)
class ContrastFactor(NormalFactor):
    """A coefficient that contrasts settle. Its mean is linear in them and in `others`."""

    name: str
    contrasts: tuple[tuple[Contrast, float], ...]
    others: Weights
    sd: float

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        mean = sum(weight * x.of_locations(xp, theta) for x, weight in self.contrasts)
        return mean - weighted_sum(self.others, theta), self.sd


def contrast_factors(contrasts: Sequence[Contrast], free: Sequence[str]) -> list[Factor]:
    """For as many of the `free` coefficients as the contrasts can settle, the last ones first.

    Given the other coefficients, those have the normal law of weighted least squares.
    """
    names = list(dict.fromkeys([*free, *(name for x in contrasts for name in x.weights)]))
    sds = np.array([x.sd for x in contrasts])
    design = np.array([[x.weights.get(name, 0.0) for name in names] for x in contrasts])
    design = design / sds[:, None]
    unit_columns = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    settled: list[int] = []
    for i in reversed(range(len(free))):
        if np.linalg.matrix_rank(unit_columns[:, [i, *settled]], tol=1e-8) > len(settled):
            settled.insert(0, i)
    if not settled:
        return []
    # Reversed, the triangular factor has each coefficient depend on the earlier ones alone.
    rotation = np.linalg.qr(design[:, settled[::-1]])[0][:, ::-1].T
    factors: list[Factor] = []
    for place, (i, mix) in enumerate(zip(settled, rotation, strict=True)):
        row = mix @ design
        earlier = [j for j in np.flatnonzero(row) if j not in settled[place:]]
        factors.append(
            ContrastFactor(
                names[i],
                tuple(zip(contrasts, (mix / sds / row[i]).tolist(), strict=True)),
                tuple((names[j], float(row[j] / row[i])) for j in earlier),
                float(1 / abs(row[i])),
            )
        )
    return factors
