"""Populations of two kinds of unit."""

from __future__ import annotations

import numpy as np

from wearout._checks import Floats
from wearout.families.base import Family, Order
from wearout.families.composite import Composite, Member
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Parameter, Theta

_FRACTION = Parameter("fraction", Link.LOGIT, typical=0.5)


def _log_shares(xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
    return -xp.softplus(-theta["fraction"]), -xp.softplus(theta["fraction"])


class Mixture(Composite):
    """A `fraction` of the units follow the first law, and the rest the second."""

    title = "mixture"
    is_mixture = True

    def __init__(self, first: Family, second: Family) -> None:
        self.name = f"mixture:{first.name},{second.name}"
        self.members = Member.labelled(first, "{}_1"), Member.labelled(second, "{}_2")
        self.parameters = (_FRACTION, *(p for m in self.members for p in m.parameters))

    def _mixed(self, method: str, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        pairs = zip(_log_shares(xp, theta), self.of_members(method, xp, y, theta), strict=True)
        return xp.log_sum([share + value for share, value in pairs])

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self._mixed("log_density", xp, y, theta)

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return xp.minimum(self._mixed("log_survival", xp, y, theta), 0.0)

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return xp.minimum(self._mixed("log_cdf", xp, y, theta), 0.0)


class LimitedFailures(Composite):
    """Only a `fraction` of the units can ever fail (Meeker 1987)."""

    is_mixture = True

    def __init__(self, law: Family) -> None:
        self.name, self.title = f"lfp:{law.name}", f"limited-failure {law.title}"
        self.members, self.parameters = (law,), (_FRACTION, *law.parameters)

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return _log_shares(xp, theta)[0] + self.of_members("log_density", xp, y, theta)[0]

    def log_cdf(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return _log_shares(xp, theta)[0] + self.of_members("log_cdf", xp, y, theta)[0]

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        weak, sound = _log_shares(xp, theta)
        return sound + xp.softplus(weak - sound + self.of_members("log_survival", xp, y, theta)[0])

    def log_interval(self, xp: Ops, low: Tensor, high: Tensor, theta: Theta) -> Tensor:
        (law,) = self.members
        shift = law.shift(xp, theta)
        return _log_shares(xp, theta)[0] + law.log_interval(xp, low - shift, high - shift, theta)

    def quantile(self, order: Order, theta: Theta) -> Floats:
        (law,), among_weak = self.members, order.log_p - _log_shares(NUMPY, theta)[0]
        inner = Order.of_log_survival(NUMPY.log1mexp(np.minimum(among_weak, -1e-16)))
        return np.where(
            among_weak < 0, law.shift(NUMPY, theta) + law.quantile(inner, theta), np.inf
        )

    def log_mean_residual(self, y: Floats, theta: Theta) -> Floats:
        return np.full(np.broadcast(y, theta["fraction"]).shape, np.inf)
