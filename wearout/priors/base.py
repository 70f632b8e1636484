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
from wearout.families.base import Family
from wearout.families.registry import get_family
from wearout.priors.factors import Factor, shifted
from wearout.priors.laws import Law
from wearout.priors.plain import Plain
from wearout.priors.predictive import Part, Predictive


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

    def _predictive(self, family: str | Family | None = None) -> Predictive:
        law = get_family(family or self._own_family())
        return Predictive(law, self._for(law)._parts(law))

    @abstractmethod
    def _factors(self, family: Family) -> tuple[Factor, ...]:
        """Raises InputError if the prior is improper, or does not suit the family."""

    def _factors_for(self, family: Family, data: Lifetimes) -> tuple[Factor, ...]:
        """The factors to fit these data with. Raises InputError if the posterior is improper."""
        return self._factors(family)

    def _parts(self, family: Family) -> list[Part]:
        return [(1.0, self._factors(family))]

    def _own_family(self) -> str:
        return "weibull"

    def _for(self, family: Family) -> Prior:
        """The same opinion, worked out for this family."""
        return self

    def _worth(self, family: Family) -> float | None:
        """The number of failures that the prior counts as, if it has one."""
        return None

    def _resized(self, size: float) -> Prior:
        raise InputError(
            "This prior has no size. Use one from wearout.elicit, or wearout.priors.virtual_sample."
        )

    def _headline(self) -> str:
        return str(self)


@dataclass(frozen=True)
class Shifted(Prior):
    """A prior with one parameter multiplied by `factor`; for the location, every life."""

    prior: Prior
    parameter: str
    factor: float

    def _factors(self, family: Family) -> tuple[Factor, ...]:
        return shifted(self.prior._factors(family), self.parameter, math.log(self.factor))

    def __str__(self) -> str:
        return f"{self.prior._headline()}, with {self.parameter} times {self.factor:g}"


def require_prior(prior: object) -> Prior:
    if not isinstance(prior, Prior):
        raise InputError(
            "prior must come from wearout.elicit or wearout.priors, such as independent(...) or "
            f"virtual_sample(...), not {prior!r}."
        )
    return prior


def require_law(name: str, law: object) -> Law:
    if not isinstance(law, Law):
        raise InputError(
            f"The prior of {name} must be a law from wearout.priors, such as "
            f"LogNormal(0.7, 0.6) or Uniform(1, 5), not {law!r}."
        )
    return law


def require_weibull(family: Family, prior: str, remedy: str) -> None:
    if family.name not in ("weibull", "exponential"):
        remedy = remedy if family.basic else "wearout.priors.independent"
        raise InputError(
            f"{prior} is for the Weibull and exponential families. "
            f"For the {family.title} family, use {remedy}."
        )


def headline_of(prior: Prior) -> str:
    """The prior in one line."""
    return prior._headline()


def size_of(prior: Prior, family: Family) -> float | None:
    """The number of failures that the prior counts as, if it has one."""
    return prior._worth(family)
