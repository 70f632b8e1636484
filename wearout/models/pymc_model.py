"""A target as the plain `pm.Model` that users extend.

The free variables are the family's own parameters under their true prior, so prior sampling,
`pm.do` and posterior predictive sampling mean what they say. The round coordinates are only
their transforms.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from wearout._checks import Floats
from wearout.families.elementary import Tensor
from wearout.families.lives import draw_lifetimes
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Parameter, pick
from wearout.likelihood.censored import RecordTerms
from wearout.models.coordinates import Coordinate
from wearout.models.target import Target
from wearout.models.tensor_ops import TENSOR
from wearout.priors.factors import DiscreteFactor, Factor
from wearout.specification.by_record import row_parts
from wearout.specification.predictors import GroupTerm
from wearout.specification.spec import Specification

_LARGEST_LOG = 700.0


def build(target: Target) -> pm.Model:
    spec, density, data = target.spec, target.density, target.data
    terms = {term.vector: term for term in spec.groups}
    with pm.Model(coords={"record": np.arange(len(data))}, model=None) as model:
        earlier = {spec.parameter(name): pm.Data(name, x) for name, x in spec.known.items()}
        for i, (factor, coordinate) in enumerate(
            zip(density.factors, density.coordinates, strict=True)
        ):
            term = terms.get(factor.name)
            parameter = (
                Parameter(term.vector, Link.IDENTITY) if term else spec.parameter(factor.name)
            )
            variable = _Conditional(parameter, tuple(earlier), factor, coordinate)
            if term:
                earlier[parameter] = _effects(model, spec, term, variable, earlier)
            elif isinstance(factor, DiscreteFactor):
                index = pm.Categorical(f"{factor.name}_index", factor.probabilities)
                values = pt.as_tensor(factor.given)
                earlier[parameter] = pm.Deterministic(factor.name, values[index])
            else:
                earlier[parameter] = pm.CustomDist(
                    factor.name,
                    *earlier.values(),
                    logp=variable.logp,
                    random=variable.random,
                    support_point=_StartAt(variable, float(target.mode.point[i])),
                    default_transform=variable,
                    class_name="Prior",
                )
        theta = _linked(TENSOR, tuple(earlier), earlier.values())
        for name in spec.b_lives:
            scale = spec.typical(TENSOR, name, theta)
            pm.Deterministic(name, spec.parameter(name).link.natural(TENSOR, scale))
        records = _Records(target, tuple(earlier))
        pm.CustomDist(
            "lifetime",
            *earlier.values(),
            logp=records.logp,
            random=records.random,
            observed=np.where(np.isinf(data.upper), data.lower, data.upper),
            signature=f"{_core_shapes(spec, earlier)}->()",
            dims="record",
            class_name=f"Censored{type(spec.law).__name__}",
        )
    return model


def _core_shapes(spec: Specification, parameters: Iterable[Parameter]) -> str:
    vectors = {term.vector: f"(g{i})" for i, term in enumerate(spec.groups)}
    return ",".join(vectors.get(parameter.name, "()") for parameter in parameters)


def _effects(
    model: pm.Model,
    spec: Specification,
    term: GroupTerm,
    variable: _Conditional,
    earlier: Mapping[Parameter, Tensor],
) -> Tensor:
    sd, count = list(earlier).index(term.sd), len(term.effects)
    model.add_coord(term.dimension, term.levels)
    return pm.CustomDist(
        term.label,
        *earlier.values(),
        np.zeros(count),
        logp=lambda value, *inputs: variable.factor.log_density(
            TENSOR, value, variable.theta(inputs[:-1])
        ),
        random=lambda *inputs, rng, size: rng.normal(0, np.ravel(inputs[sd])[0], count),
        support_point=lambda _, size, *inputs: inputs[-1],
        default_transform=_VectorTransform(variable),
        signature=f"{_core_shapes(spec, earlier)},(g)->(g)",
        dims=term.dimension,
        class_name="GroupEffects",
    )


class _VectorTransform(Transform):
    """For a variable whose last input only gives its length."""

    name = "round"
    ndim_supp = 1

    def __init__(self, variable: _Conditional) -> None:
        self.variable = variable

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.variable.forward(value, *inputs[:-1])

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.variable.backward(value, *inputs[:-1])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.variable.coordinate.value(TENSOR, value, self.variable.theta(inputs[:-1]))[1]


def _linked(xp: Ops, parameters: tuple[Parameter, ...], values: Any) -> dict[str, Tensor]:
    return {p.name: p.link.linked(xp, x) for p, x in zip(parameters, values, strict=True)}


class _StartAt:
    """A start at one value of the coordinate, wherever the earlier parameters start."""

    def __init__(self, transform: Transform, coordinate: float) -> None:
        self.transform, self.coordinate = transform, coordinate

    def __call__(self, variable: Tensor, size: Tensor, *earlier: Tensor) -> Tensor:
        return self.transform.backward(pt.constant(self.coordinate, dtype="float64"), *earlier)


class _Conditional(Transform):
    """One parameter given the earlier ones: its density, its sampler and its transform."""

    name = "round"
    ndim_supp = 0

    def __init__(
        self,
        parameter: Parameter,
        earlier: tuple[Parameter, ...],
        factor: Factor,
        coordinate: Coordinate,
    ) -> None:
        self.link, self.earlier = parameter.link, earlier
        self.factor, self.coordinate = factor, coordinate

    def theta(self, inputs: tuple[Tensor, ...]) -> dict[str, Tensor]:
        """A transform is given the variable's generator and size before its parameters."""
        return _linked(TENSOR, self.earlier, inputs[len(inputs) - len(self.earlier) :])

    def logp(self, value: Tensor, *earlier: Tensor) -> Tensor:
        x = self.link.linked(TENSOR, value)
        density = self.factor.log_density(TENSOR, x, self.theta(earlier))
        low, high = self.factor.bounds
        inside = (x >= low) & (x <= high) & (density < np.inf)
        return TENSOR.where(inside, density - self.link.log_slope(TENSOR, x), -np.inf)

    def random(self, *earlier: Floats, rng: np.random.Generator, size: Any = None) -> Floats:
        with np.errstate(all="ignore"):
            x = self.factor.quantile(rng.random(size), _linked(NUMPY, self.earlier, earlier))
            if self.link is Link.LOG:  # a vague prior can draw beyond what a float holds
                x = np.clip(x, -_LARGEST_LOG, _LARGEST_LOG)
            return np.asarray(self.link.natural(NUMPY, x))

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.coordinate.inverse(TENSOR, self.link.linked(TENSOR, value), self.theta(inputs))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        x, _ = self.coordinate.value(TENSOR, value, self.theta(inputs))
        return self.link.natural(TENSOR, x)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        x, log_slope = self.coordinate.value(TENSOR, value, self.theta(inputs))
        return pt.zeros_like(value) + log_slope + self.link.log_slope(TENSOR, x)


class _Records:
    """The observed variable: each record's log-likelihood, and a new lifetime for each."""

    def __init__(self, target: Target, parameters: tuple[Parameter, ...]) -> None:
        self.spec, self.data, self.parameters = target.spec, target.data, parameters

    def logp(self, value: Tensor, *parameters: Tensor) -> Tensor:
        theta = self._columns(TENSOR, parameters)
        records = RecordTerms.of(self.data, self.spec)
        total = pt.as_tensor(records.constant * self.data.count)
        for term, rows in zip(records.terms, records.rows, strict=True):
            weight = term.weight * self.data.count[rows]
            total = pt.inc_subtensor(total[rows], weight * term.values(TENSOR, self.spec, theta))
        # The records are built in, so other observed values must not pass for them silently.
        recorded = np.where(np.isinf(self.data.upper), self.data.lower, self.data.upper)
        return TENSOR.where(pt.eq(value, recorded) & (total < np.inf), total, -np.inf)

    def random(self, *parameters: Floats, rng: np.random.Generator, size: Any = None) -> Floats:
        spec, data = self.spec, self.data
        theta = spec.for_records(NUMPY, self._columns(NUMPY, parameters), spec.columns(data))
        lifetimes = np.empty(len(data))
        for key, rows in row_parts(spec.law, data):
            own = pick(theta, (len(data),), rows)
            lifetimes[rows] = draw_lifetimes(spec.law.part(key), own, data.entry[rows], rng)
        return lifetimes

    def _columns(self, xp: Ops, parameters: tuple[Tensor, ...]) -> dict[str, Tensor]:
        """PyMC pads the parameters with axes of its own; the formulas want one, at the end."""
        vectors = {term.vector for term in self.spec.groups}
        theta = {
            name: x.reshape((-1,) if name in vectors else ())
            for name, x in _linked(xp, self.parameters, parameters).items()
        }
        return {name: xp.column(x) for name, x in self.spec.completed(xp, theta).items()}
