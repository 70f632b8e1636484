"""The PyMC model that the engines sample.

It is the factories' posterior cut down for speed: one vector of coordinates, centred on the mode
and scaled by the curvature there, with every number in `pm.Data`. So one model serves
all data and hyperparameters of the same structure, and a start near 0 always suits it.
"""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wearout._checks import Floats
from wearout.families.elementary import Tensor
from wearout.inference.tape.structure import join, split
from wearout.likelihood.censored import Term
from wearout.models.target import Target, effect_places
from wearout.priors.factors import log_prior

if TYPE_CHECKING:
    import pymc as pm

VARIABLE = "whitened"

_graphs: dict[Hashable, Any] = {}
_building = threading.Lock()


@dataclass(frozen=True)
class Reusable:
    structure: Hashable
    data: dict[str, np.ndarray]
    centre: Floats
    axes: Floats

    @classmethod
    def of(cls, target: Target) -> Reusable:
        density, mode = target.density, target.mode
        if target.spec.basic:
            terms = _padded(density.likelihood.terms)
            likelihood = dataclasses.replace(density.likelihood, terms=terms, is_exact=True)
            density = dataclasses.replace(density, likelihood=likelihood)
        count = len(target.spec.parameters)
        # Group effects are nearly independent in their coordinates, and are left as they are.
        centre, axes = np.zeros(target.dimension), np.eye(target.dimension)
        centre[:count] = mode.point[:count]
        axes[:count, :count] = (
            np.linalg.cholesky(mode.covariance[:count, :count])
            if count < target.dimension
            else mode.axes
        )
        whitening = tuple(centre[:count]), tuple(map(tuple, axes[:count, :count]))
        structure, floats, arrays = split((density, *whitening))
        # Packed, because nutpie's compile time grows fast with the number of data variables.
        ends = np.cumsum([floats.size, *(array.size for array in arrays)])
        data = {"numbers": np.concatenate([floats, *arrays]), "ends": ends}
        return cls(structure, data, centre, axes)

    def points(self, whitened: Floats) -> Floats:
        return self.centre + whitened @ self.axes.T

    def whitened(self, points: Floats) -> Floats:
        return (points - self.centre) @ np.linalg.inv(self.axes).T

    def tape(self, part: str = "logp") -> np.ndarray | None:
        """The model's ``logp``, ``varlogp`` or ``datalogp`` for `machine`, if it suits it."""
        from wearout.inference.tape.writer import Graph

        with _building:
            if (self.structure, part) not in _graphs:
                model = self.model()
                output = model.logp() if part == "logp" else getattr(model, part)
                _graphs[self.structure, part] = Graph(output, model.value_vars[0])
        return _graphs[self.structure, part].tape(self.centre.size, self.data)

    def model(self) -> pm.Model:
        """The prior is the variable's own density and the likelihood a potential, as SMC needs."""
        import pymc as pm

        from wearout.models.tensor_ops import TENSOR

        def or_impossible(log_density: Tensor) -> Tensor:
            return TENSOR.where(log_density < np.inf, log_density, -np.inf)

        with pm.Model(model=None) as model:
            numbers, ends = (pm.Data(name, value) for name, value in self.data.items())
            arrays = [numbers[ends[i] : ends[i + 1]] for i in range(self.data["ends"].size - 1)]
            density, centre, axes = join(self.structure, numbers, arrays)

            def parameters(whitened: Tensor) -> tuple[dict[str, Tensor], Tensor]:
                point = [
                    sum((step * whitened[j] for j, step in enumerate(row)), start)
                    for start, row in zip(centre, axes, strict=True)
                ]
                point += [whitened[places] for places in effect_places(density.likelihood.spec)]
                return density.parameters(TENSOR, point)

            def prior(whitened: Tensor) -> Tensor:
                theta, log_jacobian = parameters(whitened)
                return or_impossible(log_prior(TENSOR, density.factors, theta) + log_jacobian)

            whitened = pm.CustomDist(
                VARIABLE,
                np.zeros(self.centre.size),
                logp=lambda x, _: prior(x),
                support_point=lambda _, size, start: start,
                signature="(n)->(n)",
            )
            total = density.likelihood.total(TENSOR, parameters(whitened)[0])
            pm.Potential("log_likelihood", or_impossible(total))
        return model


def _padded(terms: tuple[Term, ...]) -> tuple[Term, ...]:
    """With empty terms added, so that all data have one of two structures."""
    present = {term.kind: term for term in terms}
    kinds = {"density": 1, "survival": 1}
    if present.keys() - kinds.keys():
        kinds |= {"cdf": 1, "interval": 2, "interval_from_entry": 2}
    return tuple(
        present.get(kind) or Term(kind, (np.empty(0),) * times, np.empty(0))
        for kind, times in kinds.items()
    )
