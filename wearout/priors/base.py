"""What a prior must supply."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wearout._checks import InputError, float_array, probabilities
from wearout.data.lifetimes import Lifetimes
from wearout.data.units import standard_unit
from wearout.families.base import Family
from wearout.families.ops import NUMPY
from wearout.families.parameters import Link
from wearout.priors.factors import Factor, KnownFactor, estimated, shifted
from wearout.priors.foreign_laws import own_law
from wearout.priors.laws import Law
from wearout.priors.plain import Plain
from wearout.priors.predictive import Part, Predictive
from wearout.specification.building import specify
from wearout.specification.spec import Specification, Statements


class Prior(Plain, ABC):
    """A joint prior on a family's parameters. It is immutable, and prints and pickles."""

    proper: ClassVar[bool] = True

    def predictive_cdf(self, t: ArrayLike, family: str | None = None) -> Any:
        """P(T ≤ t) under the prior. `family` is by default the prior's own, or else Weibull."""
        times = float_array("t", t)
        if np.isnan(times).any():
            raise InputError("t must not be NaN.")
        cdf = self._predictive(family).cdf(np.minimum(times, np.finfo(float).max))
        return np.where(times == np.inf, 1.0, cdf)[()]

    def predictive_quantile(self, p: ArrayLike, family: str | None = None) -> Any:
        """The inverse of `predictive_cdf`."""
        return self._predictive(family).quantile(probabilities("p", p))[()]

    def _predictive(self, family: str | Family | None = None, nodes: int = 1001) -> Predictive:
        spec, prior = applied(self, specify(family or self._own_family()))
        return Predictive.of(spec, prior._parts(spec), nodes)

    def _statements(self, spec: Specification) -> Statements:
        """What it speaks of, in a model that has no known parameter yet."""
        stated: dict[str, float | None] = dict.fromkeys(spec.declared)
        factors = self._factors(spec) if self.proper else ()
        return stated | {f.name: f.known for f in factors if isinstance(f, KnownFactor)}

    def _with_default(self, spec: Specification, data: Lifetimes) -> Prior:
        """With the default prior of these data for whatever it leaves unsaid."""
        return self

    def _settled(self, spec: Specification) -> Prior:
        """With all that can be worked out for this model before there are data."""
        return self

    @abstractmethod
    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        """Raises InputError if the prior is improper, or does not suit the family."""

    def _factors_for(self, spec: Specification, data: Lifetimes) -> tuple[Factor, ...]:
        """The factors to fit these data with. Raises InputError if the posterior is improper."""
        return self._factors(spec)

    def _parts(self, spec: Specification) -> list[Part]:
        return [(1.0, estimated(spec, self._factors(spec)))]

    def _own_family(self) -> str:
        return "weibull"

    def _for(self, spec: Specification) -> Prior:
        """The same opinion, worked out for this family."""
        return self

    def _worth(self, spec: Specification) -> float | None:
        """The number of failures that the prior counts as, if it has one."""
        return None

    def _resized(self, size: float) -> Prior:
        raise InputError(
            "This prior has no size. Use one from wearout.elicit, or wearout.priors.virtual_sample."
        )

    @property
    def _shape_range(self) -> tuple[float, float] | None:
        """The Weibull shapes that it allows, if they are a setting that `_with_shapes` changes."""
        return None

    def _with_shapes(self, low: float, high: float) -> Prior:
        raise InputError("This prior has no range of shapes.")

    @property
    def _leans_on_default(self) -> bool:
        return False

    def _headline(self) -> str:
        return str(self)


@dataclass(frozen=True)
class Shifted(Prior):
    """A prior with one linked parameter moved by the log of `factor`.

    That multiplies a positive parameter, and for the location every life.
    """

    prior: Prior
    parameter: str
    factor: float

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        return shifted(self.prior._factors(spec), self.parameter, math.log(self.factor))

    def _statements(self, spec: Specification) -> Statements:
        stated = dict(self.prior._statements(spec))
        if (known := stated.get(self.parameter)) is not None:
            link = spec.stating(stated).parameter(self.parameter).link
            linked = link.linked(NUMPY, known) + math.log(self.factor)
            exact = known * self.factor if link is Link.LOG else link.natural(NUMPY, linked)
            stated[self.parameter] = float(exact)
        return stated

    def __str__(self) -> str:
        return f"{self.prior._headline()}, with {self.parameter} times {self.factor:g}"


def applied(prior: Prior, spec: Specification) -> tuple[Specification, Prior]:
    """The model with the prior's known values and B lives, and the prior worked out for it."""
    bare = spec.stating({})
    prior = prior._for(bare)
    return bare.stating(prior._statements(bare)), prior


def require_prior(prior: object) -> Prior:
    if not isinstance(prior, Prior):
        raise InputError(
            'prior must be a dict such as {"shape": 2}, or come from wearout.elicit or '
            f"wearout.priors, such as independent(...) or virtual_sample(...), not {prior!r}."
        )
    return prior


def require_law(name: str, law: object) -> Law:
    law = own_law(name, law)
    if not isinstance(law, Law):
        raise InputError(
            f"The prior of {name} must be a law from wearout.priors, such as "
            f"LogNormal(0.7, 0.6) or Uniform(1, 5), not {law!r}."
        )
    return law


def require_same_unit(who: str, unit: str | None, data: Lifetimes) -> None:
    if unit and data.unit and standard_unit(unit) != standard_unit(data.unit):
        raise InputError(
            f"{who} in {unit} and the data are in {data.unit}. Convert one of them, "
            "or name the unit the same way in both."
        )


def require_weibull(spec: Specification, prior: str, remedy: str) -> None:
    if not spec.has_conjugate_scale:
        remedy = remedy if spec.basic else "prior={...} or wearout.priors.independent"
        raise InputError(
            f"{prior} is for the Weibull and exponential families. "
            f"For the {spec.title} family, use {remedy}."
        )


def headline_of(prior: Prior) -> str:
    """The prior in one line."""
    return prior._headline()


def size_of(prior: Prior, spec: Specification) -> float | None:
    """The number of failures that the prior counts as, if it has one."""
    return prior._worth(spec)
