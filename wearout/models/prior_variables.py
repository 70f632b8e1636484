"""A prior as variables of the current `pm.Model`.

The free variables are the model's own parameters under their true prior, so prior sampling,
`pm.do` and posterior predictive sampling mean what they say. The round coordinates are only
their transforms.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from wearout._checks import Floats, InputError
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Parameter
from wearout.models.coordinates import Between, Beyond, Coordinate, Standardised
from wearout.models.naming import index_name, printable, variable_names
from wearout.models.tensor_ops import TENSOR, linked_values
from wearout.priors.base import Prior
from wearout.priors.factors import DiscreteFactor, Factor, LawFactor
from wearout.priors.laws import Law
from wearout.priors.stated import Stated
from wearout.specification.predictors import GroupTerm
from wearout.specification.spec import Specification

_LARGEST_LOG = 700.0


def add_prior(
    spec: Specification,
    prior: Prior,
    factors: Sequence[Factor],
    coordinates: Sequence[Coordinate],
    start: Floats,
) -> dict[Parameter, Tensor]:
    """The known parameters, the estimated ones, the groups' effects, and what B lives imply."""
    model, names = pm.modelcontext(None), variable_names(spec)
    for name in (name for name in names.values() if model.name_for(name) in model.named_vars):
        raise InputError(
            f"The model already has a variable {name!r}. To keep two sets apart, add each within "
            'a model of its own name, as in: with pm.Model("old"): ...'
        )
    terms = {term.vector: term for term in spec.groups}
    added = {spec.parameter(name): pm.Data(names[name], x) for name, x in spec.known.items()}
    for factor, coordinate, at in zip(factors, coordinates, start, strict=False):
        if term := terms.get(factor.name):
            parameter = Parameter(term.vector, Link.IDENTITY)
            variable = _Conditional(parameter, tuple(added), factor, coordinate)
            added[parameter] = _effects(model, spec, term, variable, added)
        elif isinstance(factor, DiscreteFactor):
            index = pm.Categorical(index_name(names[factor.name]), factor.probabilities)
            value = pt.as_tensor(factor.given)[index]
            added[spec.parameter(factor.name)] = pm.Deterministic(names[factor.name], value)
        else:
            parameter = spec.parameter(factor.name)
            earlier = {} if _stands_alone(factor, coordinate) else added
            variable = _Conditional(parameter, tuple(earlier), factor, coordinate)
            added[parameter] = _continuous(names[factor.name], variable, earlier, float(at), prior)
    theta = linked_values(TENSOR, added, added.values())
    for name in spec.b_lives:
        parameter = spec.parameter(name)
        scale = parameter.link.natural(TENSOR, spec.typical(TENSOR, name, theta))
        added[parameter] = pm.Deterministic(names[name], scale)
    return added


def _stands_alone(factor: Factor, coordinate: Coordinate) -> bool:
    is_fixed = isinstance(coordinate, Standardised) and coordinate.estimate is None
    return isinstance(factor, LawFactor) and (is_fixed or isinstance(coordinate, Between | Beyond))


def _continuous(
    name: str,
    variable: _Conditional,
    earlier: Mapping[Parameter, Tensor],
    start: float,
    prior: Prior,
) -> Tensor:
    """PyMC prints a variable as its title and its inputs, so a law's numbers stand among those."""
    factor, numbers = variable.factor, ()
    if not isinstance(factor, LawFactor):
        is_default = isinstance(prior, Stated) and factor.name not in dict(prior.laws)
        title = "Default" if is_default else type(prior).__name__
    elif earlier:
        title = str(factor.law)
    else:
        title = type(factor.law).__name__
        if dataclasses.is_dataclass(factor.law) and type(factor.law).__module__ == Law.__module__:
            numbers = dataclasses.astuple(factor.law)
    result = pm.CustomDist(
        name,
        *numbers,
        *earlier.values(),
        logp=variable.logp,
        random=variable.random,
        support_point=_StartAt(variable, start),
        default_transform=variable,
        class_name="Prior",
    )
    title += " given " if earlier else ""
    type(result.owner.op)._print_name = (title, rf"\text{{{title}}}")
    return result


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
    names = variable_names(spec)
    dimension = model.name_for(names[term.dimension])
    model.add_coord(dimension, [*map(printable, term.levels)])
    return pm.CustomDist(
        names[term.label],
        *earlier.values(),
        np.zeros(count, pytensor.config.floatX),
        logp=lambda value, *inputs: variable.factor.log_density(
            TENSOR, value, variable.theta(inputs[:-1])
        ),
        random=lambda *inputs, rng, size: rng.normal(0, np.ravel(inputs[sd])[0], count),
        support_point=lambda _, size, *inputs: inputs[-1],
        default_transform=_VectorTransform(variable),
        signature=f"{_core_shapes(spec, earlier)},(g)->(g)",
        dims=dimension,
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


class _StartAt:
    """A start at one value of the coordinate, wherever the earlier parameters start."""

    def __init__(self, transform: Transform, coordinate: float) -> None:
        self.transform, self.coordinate = transform, coordinate

    def __call__(self, variable: Tensor, size: Tensor, *earlier: Tensor) -> Tensor:
        return self.transform.backward(pt.constant(self.coordinate, dtype=variable.dtype), *earlier)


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

    def theta(self, inputs: tuple[Tensor, ...], xp: Ops = TENSOR) -> dict[str, Tensor]:
        """The earlier parameters are the last inputs."""
        return linked_values(xp, self.earlier, inputs[len(inputs) - len(self.earlier) :])

    def logp(self, value: Tensor, *earlier: Tensor) -> Tensor:
        x = self.link.linked(TENSOR, value.astype("float64"))
        density = self.factor.log_density(TENSOR, x, self.theta(earlier))
        low, high = self.factor.bounds
        inside = (x >= low) & (x <= high) & (density < np.inf)
        return TENSOR.where(inside, density - self.link.log_slope(TENSOR, x), -np.inf)

    def random(self, *earlier: Floats, rng: np.random.Generator, size: Any = None) -> Floats:
        with np.errstate(all="ignore"):
            x = self.factor.quantile(rng.random(size), self.theta(earlier, NUMPY))
            if self.link is Link.LOG:  # a vague prior can draw beyond what a float holds
                x = np.clip(x, -_LARGEST_LOG, _LARGEST_LOG)
            return np.asarray(self.link.natural(NUMPY, x))

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        x = self.link.linked(TENSOR, value.astype("float64"))
        return self.coordinate.inverse(TENSOR, x, self.theta(inputs)).astype(value.dtype)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        x, _ = self.coordinate.value(TENSOR, value.astype("float64"), self.theta(inputs))
        return self.link.natural(TENSOR, x).astype(value.dtype)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        x, log_slope = self.coordinate.value(TENSOR, value.astype("float64"), self.theta(inputs))
        return pt.zeros_like(value) + log_slope + self.link.log_slope(TENSOR, x)
