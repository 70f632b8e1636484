"""The namespace of operations, on PyTensor."""

from __future__ import annotations

from collections.abc import Iterable

import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from wearout.families import special
from wearout.families.elementary import Tensor
from wearout.families.ops import Ops
from wearout.families.parameters import Parameter


def _double(x: Tensor) -> Tensor:
    # PyTensor would make a Python float such as 2.0 a float32, and then compute in float32.
    return pt.constant(x, dtype="float64") if isinstance(x, int | float) else x


def _in_doubles(function: Tensor) -> Tensor:
    return staticmethod(lambda *arguments: function(*map(_double, arguments)))


class TensorOps(Ops):
    exp = _in_doubles(pt.exp)
    expm1 = _in_doubles(pt.expm1)
    log = _in_doubles(pt.log)
    log1p = _in_doubles(pt.log1p)
    sqrt = _in_doubles(pt.sqrt)
    where = _in_doubles(pt.where)
    minimum = _in_doubles(pt.minimum)
    maximum = _in_doubles(pt.maximum)
    zeros_like = _in_doubles(pt.zeros_like)
    gammaln = _in_doubles(pt.gammaln)
    erfc = _in_doubles(pt.erfc)
    softplus = _in_doubles(pt.softplus)
    log1mexp = _in_doubles(pt.log1mexp)

    def constant(self, x: Tensor) -> Tensor:
        return disconnected_grad(_double(x))

    def column(self, x: Tensor) -> Tensor:
        return pt.shape_padright(_double(x))

    def weighted_sum(self, values: Tensor, weights: Tensor) -> Tensor:
        return pt.sum(values * weights, axis=-1)

    def take(self, values: Tensor, positions: Tensor) -> Tensor:
        return values[positions.astype("int64")]

    def log_ndtr(self, x: Tensor) -> Tensor:
        return special.log_ndtr(self, _double(x))

    def log_gamma_tail(self, shape: Tensor, log_x: Tensor, upper: bool) -> Tensor:
        return self.log_gamma_tails(shape, log_x)[upper]

    def log_gamma_tails(self, shape: Tensor, log_x: Tensor) -> tuple[Tensor, Tensor]:
        return special.log_gamma_tails(self, shape, log_x)


TENSOR = TensorOps()


def linked_values(
    xp: Ops, parameters: Iterable[Parameter], values: Iterable[Tensor]
) -> dict[str, Tensor]:
    """By name, and in double precision even if the user's model is in single."""
    pairs = zip(parameters, values, strict=True)
    return {p.name: p.link.linked(xp, x.astype("float64")) for p, x in pairs}
