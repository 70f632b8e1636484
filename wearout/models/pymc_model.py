"""A target as the plain `pm.Model` that users extend.

The free variables are the family's own parameters under their true prior, so prior sampling,
`pm.do` and posterior predictive sampling mean what they say. The round coordinates are only
their transforms.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from wearout._checks import Floats
from wearout.families.elementary import Tensor
from wearout.families.lives import draw_lifetimes
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Parameter
from wearout.likelihood.censored import RecordTerms
from wearout.models.coordinates import Coordinate
from wearout.models.target import Target
from wearout.models.tensor_ops import TENSOR
from wearout.priors.factors import DiscreteFactor, EffectsFactor, Factor
from wearout.specification.regression import EFFECTS, Regression

_LARGEST_LOG = 700.0


def build(target: Target) -> pm.Model:
    coords = {"record": np.arange(len(target.data))}
    with pm.Model(coords=coords, model=None) as model:
        earlier: dict[Parameter, Tensor] = {}
        for factor, coordinate, start in zip(
            target.density.factors, target.density.coordinates, target.mode.point, strict=False
        ):
            if isinstance(factor, EffectsFactor) and isinstance(
                family := target.family, Regression
            ):
                earlier[Parameter(factor.name, Link.IDENTITY)] = _effects(
                    model,
                    family,
                    _Conditional(
                        Parameter(factor.name, Link.IDENTITY), tuple(earlier), factor, coordinate
                    ),
                )
                continue
            parameter = target.family.parameter(factor.name)
            if isinstance(factor, DiscreteFactor):
                index = pm.Categorical(f"{factor.name}_index", factor.probabilities)
                values = pt.as_tensor(parameter.link.natural(NUMPY, factor.values))
                earlier[parameter] = pm.Deterministic(factor.name, values[index])
                continue
            variable = _Conditional(parameter, tuple(earlier), factor, coordinate)
            earlier[parameter] = pm.CustomDist(
                factor.name,
                *earlier.values(),
                logp=variable.logp,
                random=variable.random,
                support_point=_StartAt(variable, float(start)),
                default_transform=variable,
                class_name="Prior",
            )
        records = _Records(target, tuple(earlier))
        cores = ",".join("(g)" if p.name == EFFECTS else "()" for p in earlier)
        data = target.data
        pm.CustomDist(
            "lifetime",
            *earlier.values(),
            logp=records.logp,
            random=records.random,
            observed=np.where(np.isinf(data.upper), data.lower, data.upper),
            signature=f"{cores}->()",
            dims="record",
            class_name=f"Censored{type(target.family).__name__}",
        )
    return model


def _effects(model: pm.Model, family: Regression, variable: _Conditional) -> Tensor:
    group = family.design.formula.group
    sd = [parameter.name == family.group_sd for parameter in variable.earlier].index(True)
    model.add_coord(f"{group}_level", family.design.groups)
    return pm.CustomDist(
        f"{group}_effect",
        *(model[parameter.name] for parameter in variable.earlier),
        np.zeros(len(family.effects)),
        logp=lambda value, *inputs: variable.factor.log_density(
            TENSOR, value, variable.theta(inputs[:-1])
        ),
        random=lambda *inputs, rng, size: rng.normal(
            0, np.ravel(inputs[sd])[0], len(family.effects)
        ),
        support_point=lambda _, size, *inputs: inputs[-1],
        default_transform=_VectorTransform(variable),
        signature=",".join(["()"] * len(variable.earlier)) + ",(g)->(g)",
        dims=f"{group}_level",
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
        self.family, self.data, self.parameters = target.family, target.data, parameters

    def logp(self, value: Tensor, *parameters: Tensor) -> Tensor:
        theta = self._columns(TENSOR, parameters)
        records = RecordTerms.of(self.data, self.family)
        total = pt.as_tensor(records.constant * self.data.count)
        for term, rows in zip(records.terms, records.rows, strict=True):
            weight = term.weight * self.data.count[rows]
            total = pt.inc_subtensor(total[rows], weight * term.values(TENSOR, self.family, theta))
        # The records are built in, so other observed values must not pass for them silently.
        recorded = np.where(np.isinf(self.data.upper), self.data.lower, self.data.upper)
        return TENSOR.where(pt.eq(value, recorded) & (total < np.inf), total, -np.inf)

    def random(self, *parameters: Floats, rng: np.random.Generator, size: Any = None) -> Floats:
        theta, family, data = self._columns(NUMPY, parameters), self.family, self.data
        lifetimes, columns = np.empty(len(data)), family.row_columns(data)
        for key, rows in family.row_parts(data):
            covariates = tuple(column[rows] for column in columns)
            lifetimes[rows] = draw_lifetimes(
                family.part(key), theta, data.entry[rows], rng, covariates
            )
        return lifetimes

    def _columns(self, xp: Ops, parameters: tuple[Tensor, ...]) -> dict[str, Tensor]:
        """PyMC pads the parameters with axes of its own; the formulas want one, at the end."""
        return {
            name: xp.column(x.reshape((-1,)) if name == EFFECTS else x.reshape(()))
            for name, x in _linked(xp, self.parameters, parameters).items()
        }
