"""Families built from others."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

from wearout._checks import Floats
from wearout.families.base import Family, Order
from wearout.families.elementary import Tensor
from wearout.families.ops import Ops
from wearout.families.parameters import Theta


class Member(Family):
    """A family under other parameter names, with some values possibly fixed.

    `pattern` names whatever else belongs to it: with ``seal_{}``, its B10 life is ``seal_B10``.
    """

    def __init__(
        self,
        law: Family,
        names: Mapping[str, str],
        pattern: str,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self.law, self.renamed, self.fixed = law, dict(names), dict(fixed or {})
        self.name, self.title, self.location = law.name, law.title, names.get(law.location, "")
        self.pattern, self.smooth_quantile_is_exact = pattern, law.smooth_quantile_is_exact
        self.parameters = tuple(
            dataclasses.replace(p, name=names[p.name]) for p in law.parameters if p.name in names
        )

    @classmethod
    def labelled(cls, law: Family, pattern: str) -> Member:
        return cls(law, {name: pattern.replace("{}", name) for name in law.names}, pattern)

    @property
    def unlabelled(self) -> Family:
        return self.law

    def own(self, theta: Theta) -> Theta:
        return self.fixed | {old: theta[new] for old, new in self.renamed.items() if new in theta}

    def shift(self, xp: Ops, theta: Theta) -> Tensor:
        return self.own(theta)[self.law.location]

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self.law.log_density(xp, y, self.own(theta))

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self.law.log_survival(xp, y, self.own(theta))

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self.law.log_cdf(xp, y, self.own(theta))

    def log_tails(self, xp: Ops, y: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        return self.law.log_tails(xp, y, self.own(theta))

    def log_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self.law.log_hazard(xp, y, self.own(theta))

    def spread(self, xp: Ops, theta: Theta) -> Tensor:
        return self.law.spread(xp, self.own(theta))

    def smooth_quantile(self, xp: Ops, order: Order, theta: Theta) -> Tensor:
        return self.law.smooth_quantile(xp, order, self.own(theta))

    def quantile(self, order: Order, theta: Theta) -> Floats:
        return self.law.quantile(order, self.own(theta))

    def log_mean(self, theta: Theta) -> Floats:
        return self.law.log_mean(self.own(theta))

    def log_mean_residual(self, y: Floats, theta: Theta) -> Floats:
        return self.law.log_mean_residual(y, self.own(theta))


class Composite(Family):
    """A law with no single location, so that its y is the log time itself."""

    location = ""
    basic = False
    members: tuple[Family, ...] = ()

    @property
    def scaled_members(self) -> tuple[Family, ...]:
        return tuple(member for member in self.members if member.location)

    def shift(self, xp: Ops, theta: Theta) -> Tensor:
        return xp.zeros_like(theta[self.names[0]])

    def of_members(self, method: str, xp: Ops, y: Tensor, theta: Theta) -> list[Tensor]:
        """One of the members' functions of log time, for each of them."""
        return [getattr(m, method)(xp, y - m.shift(xp, theta), theta) for m in self.members]
