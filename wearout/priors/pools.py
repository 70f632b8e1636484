"""Combining several priors.

The logarithmic pool is that of Bousquet (2006, report 4.2.3): each parameter's conditional laws
are pooled by their weighted geometric mean, so virtual samples add up, in proportion to their
weights. That is not the geometric mean of the joint priors, which would also tilt the shape towards
values at which the experts agree. The linear pool is the mixture, which keeps their disagreement.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearout._checks import Floats, InputError, positive, set_fields, unknown_name
from wearout.data.lifetimes import Lifetimes
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Theta
from wearout.priors.base import Prior, require_prior
from wearout.priors.factors import (
    ConjugateFactor,
    Factor,
    LawFactor,
    NormalFactor,
    ShiftedFactor,
    estimated,
    is_discrete,
    law_factor,
)
from wearout.priors.laws import Beta, InverseGamma, LogBeta, LogNormal, LogUniform, Normal, Uniform
from wearout.priors.predictive import Part
from wearout.priors.stated import as_prior
from wearout.priors.virtual import SummedFactor
from wearout.specification.spec import Specification, Statements

POOLS = ("log", "linear")
_IMPOSSIBLE = -1e100  # finite, so that a mixture's derivatives stay finite


@dataclass(frozen=True)
class Pool(Prior):
    priors: tuple[Prior, ...]
    weights: tuple[float, ...]
    rule: str

    def __post_init__(self) -> None:
        if self.rule not in POOLS:
            raise unknown_name("pool", self.rule, POOLS)
        if not self.priors or len(self.priors) != len(self.weights):
            raise InputError("A pool needs at least one prior, and one weight for each.")
        if not all(require_prior(prior).proper for prior in self.priors):
            raise InputError("An improper prior has no scale to weigh it by. Pool proper priors.")
        set_fields(self, weights=tuple(positive("weight", weight) for weight in self.weights))

    @property
    def _shares(self) -> tuple[float, ...]:
        return tuple(weight / sum(self.weights) for weight in self.weights)

    def _own_family(self) -> str:
        return self.priors[0]._own_family()

    def _for(self, spec: Specification) -> Prior:
        return Pool(tuple(prior._for(spec) for prior in self.priors), self.weights, self.rule)

    def _with_default(self, spec: Specification, data: Lifetimes) -> Prior:
        members = tuple(prior._with_default(spec, data) for prior in self.priors)
        return Pool(members, self.weights, self.rule)

    def _statements(self, spec: Specification) -> Statements:
        each = [prior._statements(spec) for prior in self.priors]
        if len({spec.stating(stated) for stated in each}) > 1:
            raise InputError(
                "Pooled priors must have the same known values and the same B life. For doubt "
                "between values, give a range, or a Discrete law."
            )
        return {name: x for name, x in each[0].items() if all(name in stated for stated in each)}

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        members = [estimated(spec, prior._factors(spec)) for prior in self.priors]
        if self.rule == "linear" or len(members) == 1:
            return mixture_of(spec, members, self._shares)
        _require_alike(spec, members)
        return tuple(_geometric(spec, same, self._shares) for same in zip(*members, strict=True))

    def _parts(self, spec: Specification) -> list[Part]:
        return mixture_parts(self._factors(spec))

    def _worth(self, spec: Specification) -> float | None:
        sizes = [prior._worth(spec) for prior in self.priors]
        return None if None in sizes else float(np.dot(np.array(sizes), self._shares))

    def __str__(self) -> str:
        pairs = zip(self._shares, self.priors, strict=True)
        members = "; ".join(f"{share:.0%} ({prior._headline()})" for share, prior in pairs)
        return f"{self.rule} pool of {members}"


def pool(
    *priors: Prior | Mapping[str, Any], weights: Sequence[float] | None = None, kind: str = "log"
) -> Prior:
    """A ``log`` pool (a consensus) or a ``linear`` pool (a mixture), with these weights."""
    members = tuple(require_prior(as_prior(prior)) for prior in priors)
    return Pool(members, (1.0,) * len(priors) if weights is None else tuple(weights), kind)


def _require_alike(spec: Specification, members: Sequence[tuple[Factor, ...]]) -> None:
    if any(map(is_discrete, members)):
        raise InputError("Priors with a discrete shape cannot be pooled. Merge their values.")
    orders = {tuple(factor.name for factor in factors) for factors in members}
    if len(orders) > 1 or spec.kept_above or spec.effects:
        raise InputError(
            f"These priors cannot be pooled in this way for the {spec.title} model. Fit with each, "
            "or use the log pool of wearout.elicit."
        )


def mixture_of(
    spec: Specification, members: Sequence[tuple[Factor, ...]], shares: tuple[float, ...]
) -> tuple[Factor, ...]:
    if len(members) == 1:
        return members[0]
    _require_alike(spec, members)
    parts = [[_Inside.of(factor) for factor in factors] for factors in members]
    return tuple(
        MixtureFactor(factor.name, tuple(tuple(part[: i + 1]) for part in parts), shares)
        for i, factor in enumerate(members[0])
    )


def _geometric(
    spec: Specification, factors: tuple[Factor, ...], shares: tuple[float, ...]
) -> Factor:
    name = factors[0].name
    if len(conjugate := [f for f in factors if isinstance(f, ConjugateFactor)]) == len(factors):
        return SummedFactor(tuple(conjugate), shares)
    if all(map(_is_normal, factors)):
        return PooledNormal(name, factors, shares)
    laws = [factor.law for factor in factors if isinstance(factor, LawFactor)]
    if sum(isinstance(law, InverseGamma) for law in laws) == len(factors):
        a, b = (np.dot([getattr(law, key) for law in laws], shares) for key in ("shape", "scale"))
        return law_factor(spec.parameter(name), InverseGamma(a, b))
    for beta, uniform in ((Beta, Uniform), (LogBeta, LogUniform)):
        betas = [law for law in laws if type(law) in (beta, uniform)]
        if len(betas) == len(factors) and len({law.support for law in betas}) == 1:
            a, b = (np.dot([getattr(law, key, 1.0) for law in betas], shares) for key in "ab")
            return law_factor(spec.parameter(name), beta(a, b, *betas[0].support))
    raise InputError(
        f"These priors have different forms or ranges for {name}, so their log pool has no closed "
        "form. Give them the same form and range, or use the linear pool."
    )


def _is_normal(factor: Factor) -> bool:
    if isinstance(factor, LawFactor):
        return isinstance(factor.law, LogNormal if factor.link is Link.LOG else Normal)
    return isinstance(factor, NormalFactor)


@dataclass(frozen=True)
class PooledNormal(NormalFactor):
    name: str
    factors: tuple[Factor, ...]
    shares: tuple[float, ...]

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        precision, weighted = 0.0, 0.0
        for factor, share in zip(self.factors, self.shares, strict=True):
            mean, sd = factor.bulk(xp, theta)
            precision, weighted = precision + share / sd**2, weighted + share / sd**2 * mean
        return weighted / precision, precision**-0.5


@dataclass(frozen=True)
class _Inside:
    """A factor whose density can be taken outside its range as well."""

    factor: Factor
    low: float
    high: float

    @classmethod
    def of(cls, factor: Factor) -> _Inside:
        return cls(factor, *factor.bounds)

    def safe(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        """Whether the parameter is inside the range, and a value that is."""
        x = theta[self.factor.name]
        inside = (x >= self.low) & (x <= self.high)
        return inside, xp.where(inside, x, self.factor.bulk(xp, theta)[0])


def _weigh_part(xp: Ops, part: tuple[_Inside, ...], theta: Theta) -> tuple[Tensor, Theta]:
    """A part's joint log density, and parameter values at which its formulas are defined."""
    total, safe = 0.0, dict(theta)
    for member in part:
        inside, x = member.safe(xp, safe)
        total = total + xp.where(inside, member.factor.log_density(xp, x, safe), _IMPOSSIBLE)
        safe[member.factor.name] = x
    return total, safe


@dataclass(frozen=True)
class MixtureFactor(Factor):
    """The last parameter of the `parts`, whose shares are updated by the earlier parameters."""

    name: str
    parts: tuple[tuple[_Inside, ...], ...]
    shares: tuple[float, ...]

    def _given_earlier(self, xp: Ops, theta: Theta) -> list[tuple[Tensor, _Inside, Theta]]:
        """Each part's log share, its factor for this parameter, and the values to give it."""
        weighed = [_weigh_part(xp, part[:-1], theta) for part in self.parts]
        logs = [
            xp.log(share) + value for share, (value, _) in zip(self.shares, weighed, strict=True)
        ]
        total = xp.log_sum(logs)
        return [
            (log - total, part[-1], safe)
            for log, part, (_, safe) in zip(logs, self.parts, weighed, strict=True)
        ]

    def log_density(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        return xp.log_sum(
            [
                log_share + _weigh_part(xp, (last,), {**safe, self.name: x})[0]
                for log_share, last, safe in self._given_earlier(xp, theta)
            ]
        )

    def quantile(self, p: Floats, theta: Theta) -> Floats:
        result, used = np.zeros(np.shape(p)), 0.0
        for log_share, last, safe in self._given_earlier(NUMPY, theta):
            share = np.exp(log_share)
            within = np.clip((p - used) / share, 1e-15, 1 - 1e-15)
            result = np.where((p >= used) & (share > 0), last.factor.quantile(within, safe), result)
            used = used + share
        return result

    def bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        parts = [
            (xp.exp(log_share), *last.factor.bulk(xp, safe))
            for log_share, last, safe in self._given_earlier(xp, theta)
        ]
        mean = sum(share * centre for share, centre, _ in parts)
        return mean, xp.sqrt(sum(share * (sd**2 + (c - mean) ** 2) for share, c, sd in parts))

    @property
    def bounds(self) -> tuple[float, float]:
        lasts = [part[-1] for part in self.parts]
        return min(last.low for last in lasts), max(last.high for last in lasts)


def mixture_parts(factors: tuple[Factor, ...]) -> list[Part]:
    """A linear pool's members with their weights; for any other prior, itself."""
    shifts = [f.by if isinstance(f, ShiftedFactor) else 0.0 for f in factors]
    *inner, last = (f.factor if isinstance(f, ShiftedFactor) else f for f in factors)
    if not all(isinstance(f, MixtureFactor) for f in inner) or not isinstance(last, MixtureFactor):
        return [(1.0, factors)]
    parts = []
    for share, members in zip(last.shares, last.parts, strict=True):
        moved = tuple(
            ShiftedFactor(m.factor.name, m.factor, by) if by else m.factor
            for m, by in zip(members, shifts, strict=True)
        )
        parts += [(share * weight, part) for weight, part in mixture_parts(moved)]
    return parts
