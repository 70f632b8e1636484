"""What a lifetime law must supply.

A basic law is a scale family: log T = location + Y, where the law of Y depends only on the other
parameters. A family describes Y, as a function of y = log t − location. Its log density and log
survival are enough; the rest has numerical defaults, which closed forms can replace.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import special

from wearout._checks import Floats, InputError, finite, positive, probability
from wearout.data.lifetimes import Lifetimes
from wearout.families import numeric
from wearout.families.elementary import Tensor
from wearout.families.inversion import invert
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Parameter, Theta


@dataclass(frozen=True)
class Order:
    """The order p of a quantile, in the forms that the families need."""

    log_p: Any
    log_complement: Any
    probit: Any

    @classmethod
    def of(cls, p: float) -> Order:
        return cls(math.log(p), math.log1p(-p), float(special.ndtri(p)))

    @classmethod
    def of_log_survival(cls, log_survival: Floats) -> Order:
        return cls(NUMPY.log1mexp(log_survival), log_survival, -special.ndtri_exp(log_survival))


class Family(ABC):
    """A lifetime law. Methods with an `xp` run on NumPy and PyTensor, the others on NumPy."""

    name: str
    title: str
    parameters: tuple[Parameter, ...]
    location: str = "scale"
    basic = True  # one law, the same for every record
    kept_above: Mapping[str, str] = MappingProxyType({})  # the other parameter, by name
    effects: tuple[str, ...] = ()  # group effects, which are sampled but have no prior of their own
    used_columns: tuple[str, ...] = ()
    centred_on_failures = False  # whether the survivors say nothing of when the failures come
    smooth_quantile_is_exact = False

    @abstractmethod
    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        """Of Y, so of the log of the lifetime."""

    @abstractmethod
    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor: ...

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return xp.log1mexp(self.log_survival(xp, y, theta))

    def log_tails(self, xp: Ops, y: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        """The log cdf and the log survival. Override it where they share costly work."""
        return self.log_cdf(xp, y, theta), self.log_survival(xp, y, theta)

    def log_interval(self, xp: Ops, low: Tensor, high: Tensor, theta: Theta) -> Tensor:
        """log P(low < Y ≤ high), from the side where the difference does not cancel."""
        low_cdf, low_survival = self.log_tails(xp, low, theta)
        high_cdf, high_survival = self.log_tails(xp, high, theta)
        late = low_survival < -math.log(2)
        larger = xp.where(late, low_survival, high_cdf)
        smaller = xp.where(late, high_survival, low_cdf)
        return larger + xp.log1mexp(smaller - larger)

    def log_interval_from_entry(self, xp: Ops, low: Tensor, high: Tensor, theta: Theta) -> Tensor:
        """log P(Y ≤ high | Y > low)."""
        return self.log_interval(xp, low, high, theta) - self.log_tails(xp, low, theta)[1]

    def log_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        """Of Y. Override it where the two logs cancel far in the tail."""
        return self.log_density(xp, y, theta) - self.log_survival(xp, y, theta)

    def spread(self, xp: Ops, theta: Theta) -> Tensor:
        """Roughly the standard deviation of Y. It only helps the samplers."""
        return 1.0

    def smooth_quantile(self, xp: Ops, order: Order, theta: Theta) -> Tensor:
        """Roughly a quantile of Y. It centres the samplers and the default prior."""
        return order.probit * self.spread(xp, theta)

    def quantile(self, order: Order, theta: Theta) -> Floats:
        """A quantile of Y, exactly."""
        if self.smooth_quantile_is_exact:
            return self.smooth_quantile(NUMPY, order, theta)
        return invert(lambda y: -self.log_survival(NUMPY, y, theta), -order.log_complement)

    def log_mean(self, theta: Theta) -> Floats:
        """log E[e^Y]; inf where the mean does not exist."""
        return self.log_mean_residual(np.array(-np.inf), theta)

    def log_mean_residual(self, y: Floats, theta: Theta) -> Floats:
        """log E[e^Y − e^y | Y > y]."""
        return numeric.log_mean_residual(lambda x: self.log_survival(NUMPY, x, theta), y)

    # What follows is for models whose law differs between records, or that have several parts.

    def shift(self, xp: Ops, theta: Theta, covariates: tuple[Tensor, ...] = ()) -> Tensor:
        """What is taken from the log time to give y."""
        return theta[self.location]

    def row_columns(self, data: Lifetimes) -> tuple[Floats, ...]:
        """The covariates that `shift` takes."""
        return ()

    def row_parts(self, data: Lifetimes) -> list[tuple[Hashable, np.ndarray]]:
        """The keys of `part`, each with a mask of the records that it applies to."""
        return [(None, np.ones(len(data), dtype=bool))]

    def part(self, key: Hashable) -> Family:
        return self

    def unused_columns(self, data: Lifetimes) -> list[str]:
        columns = [*data.covariates, *([] if data.cause is None else ["cause"])]
        return [name for name in columns if name not in self.used_columns]

    def for_data(self, data: Lifetimes) -> Family:
        return self

    def ceilings(self, data: Lifetimes) -> dict[str, float]:
        """Linked values above which the likelihood is 0."""
        return {}

    def unidentified(self, data: Lifetimes) -> tuple[tuple[str, ...], str] | None:
        """Parameters that these data leave open because of the model's structure, and why."""
        return None

    @property
    def scaled_members(self) -> tuple[Family, ...]:
        """The scale families within this one."""
        return (self,)

    def own_data(self, data: Lifetimes, member: Family) -> Lifetimes | None:
        """Data that speak of this member alone, if there are any."""
        return data if self.basic else None

    @property
    def ordered_parameters(self) -> tuple[Parameter, ...]:
        """In the order of a prior's factors: each after those that it may depend on."""
        locations = {member.location for member in self.scaled_members}
        return tuple(
            sorted(self.parameters, key=lambda p: (p.name in locations, p.name in self.kept_above))
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def shape_parameters(self) -> tuple[Parameter, ...]:
        return tuple(p for p in self.parameters if p.name != self.location)

    def parameter(self, name: str) -> Parameter:
        return self.parameters[self.names.index(name)]

    def check_names(self, given: Mapping[str, object], what: str) -> None:
        if set(given) != set(self.names):
            raise InputError(
                f"The {self.title} family needs {what} for exactly these parameters: "
                f"{', '.join(self.names)}. Given: {', '.join(given) or 'none'}."
            )

    def linked(self, params: Mapping[str, float]) -> dict[str, float]:
        """A user's parameter values, checked and linked."""
        self.check_names(params, "a value")
        theta = {}
        for p in self.parameters:
            check = {Link.LOG: positive, Link.LOGIT: probability, Link.IDENTITY: finite}[p.link]
            theta[p.name] = float(p.link.linked(NUMPY, check(p.name, params[p.name])))
        return theta

    def natural(self, theta: Theta) -> dict[str, Floats]:
        with np.errstate(over="ignore"):
            values = {p.name: p.link.natural(NUMPY, theta[p.name]) for p in self.parameters}
        return values | {name: theta[name] for name in self.effects if name in theta}

    def __repr__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), self.name))
