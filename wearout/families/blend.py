"""Several models as one, in which each draw belongs to one of them. It runs on NumPy only."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from wearout._checks import Floats
from wearout.families.base import Family, Order
from wearout.families.composite import Composite
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.parameters import Link, Parameter, Theta, draws_in, pick


class Blend(Composite):
    name = "average"
    title = "averaged"
    parameters = (Parameter("model", Link.IDENTITY),)

    def __init__(self, members: Sequence[Family]) -> None:
        self.members = tuple(members)

    def _each(self, formula: Callable[..., Floats], x: Floats, theta: Theta) -> Floats:
        """`formula` takes a member, its own parameters, its shift and its share of `x`."""
        x, model = np.broadcast_arrays(x, theta["model"])
        result = np.empty(x.shape)
        for k, member in enumerate(self.members):
            if (its := model == k).any():
                own = pick({n: theta[f"{k}:{n}"] for n in member.names}, x.shape, its)
                result[its] = formula(member, own, member.shift(NUMPY, own), x[its])
        return result

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self._each(lambda m, own, shift, y: m.log_density(xp, y - shift, own), y, theta)

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self._each(lambda m, own, shift, y: m.log_survival(xp, y - shift, own), y, theta)

    def log_hazard(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        return self._each(lambda m, own, shift, y: m.log_hazard(xp, y - shift, own), y, theta)

    def quantile(self, order: Order, theta: Theta) -> Floats:
        return self._each(
            lambda m, own, shift, x: shift + m.quantile(Order.of_log_survival(x), own),
            order.log_complement,
            theta,
        )

    def log_mean(self, theta: Theta) -> Floats:
        return self._each(lambda m, own, shift, _: shift + m.log_mean(own), np.zeros(()), theta)

    def log_mean_residual(self, y: Floats, theta: Theta) -> Floats:
        return self._each(
            lambda m, own, shift, y: shift + m.log_mean_residual(y - shift, own), y, theta
        )


def blended(laws: Sequence[tuple[Family, Theta]], model: np.ndarray) -> tuple[Family, Theta]:
    """Draw i comes from ``laws[model[i]]``."""
    theta = {"model": model.astype(float)}
    for k, (family, draws) in enumerate(laws):
        rows = np.arange(model.size) * draws_in(draws) // model.size
        theta |= {f"{k}:{name}": draws[name][rows] for name in family.names}
    return Blend([family for family, _ in laws]), theta
