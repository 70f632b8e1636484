"""The priors of the literature, by name.

Where `shape` is a range, it is one of Weibull shapes; other families get the range with the same
scatter.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearout._checks import Floats, InputError, positive, unknown_name
from wearout.data.columns import column
from wearout.families.elementary import Tensor
from wearout.families.ops import Ops
from wearout.priors.base import Prior, require_law
from wearout.priors.factors import ConjugateFactor, Factor, law_factor, look_up
from wearout.priors.improper import CensoredJeffreys, IndependenceJeffreys, Powers
from wearout.priors.independent_laws import independent
from wearout.priors.laws import Beta, Discrete, Law
from wearout.specification.spec import Specification

Range = tuple[float, float] | None


def reference(shape: Range = None) -> Prior:
    """1/(scale × shape): flat in the log of each parameter (Berger and Bernardo 1992). Improper."""
    return Powers("reference", 1.0, 1.0, 0.0, shape)


def jeffreys(shape: Range = None) -> Prior:
    """Jeffreys' prior for complete data: 1/scale, or 1/sigma² for the lognormal. Improper."""
    return Powers("Jeffreys", 0.0, 1.0, 0.0, shape)


def censored_jeffreys(shape: Range = None) -> Prior:
    """Jeffreys' prior given the running units' times (De Santis and others 2001). Improper.

    It is for the Weibull and the exponential, and with a range of shapes it needs no failure.
    """
    return CensoredJeffreys(shape)


def independence_jeffreys(shape: Range = None) -> Prior:
    """Jeffreys' prior for a quantile inside the data, times that for the shape. Improper.

    It is that of Tian, Lewis-Beck, Niemi and Meeker (2024), for the Weibull and the exponential. It
    suits tests that were stopped at a time; for those stopped at a failure, use `reference`.
    """
    return IndependenceJeffreys(shape)


def corset(
    kind: str, *, scale: Law | None = None, power: float | None = None, shape: Range = None
) -> Prior:
    """The three Weibull priors of Corset (1999, section 4.4).

    ``informative``: shape ~ Beta(3.6, 14.6) on (0.5, 4), and the law `scale`, an `InverseGamma`
    in the source. ``non-informative``: 1/(shape × scale^power), by default with power 1;
    for the exponential, 1/rate^power.
    ``semi-informative``: 1/scale, with the shape uniform on (1, 4). `shape` keeps the
    non-informative one to a range.
    """
    kinds = ("informative", "non-informative", "semi-informative")
    if kind not in kinds:
        raise unknown_name("kind of Corset prior", kind, kinds)
    if (scale is not None and kind != kinds[0]) or (
        (power, shape) != (None, None) and kind != kinds[1]
    ):
        raise InputError(
            "scale goes with 'informative', and power and shape with 'non-informative'."
        )
    if kind == "informative":
        return independent(shape=Beta(3.6, 14.6, 0.5, 4), scale=require_law("scale", scale))
    if kind == "non-informative":
        b = 1.0 if power is None else positive("power", power)
        return Powers("Corset's non-informative", 1.0, b, 0.0, shape, on_rate=b != 1)
    return Powers("Corset's semi-informative", 0.0, 1.0, 0.0, (1.0, 4.0))


def boukerra(a: float, b: float, c: float, shape: Range = None) -> Prior:
    """shape^−a × scale^−b × exp(−c/scale), for the Weibull (Boukerra 2021). Improper."""
    return Powers("Boukerra", a, b, c, shape)


@dataclass(frozen=True)
class _Tabulated(ConjugateFactor):
    log_shapes: Floats
    sizes: Floats
    log_rates: Floats

    def gamma(self, xp: Ops, shape: Tensor) -> tuple[Tensor, Tensor]:
        size, log_rate = (
            look_up(xp, xp.log(shape), self.log_shapes, table)
            for table in (self.sizes, self.log_rates)
        )
        return size, log_rate


@dataclass(frozen=True)
class Soland(Prior):
    shape: Discrete
    sizes: tuple[float, ...]
    rates: tuple[float, ...]

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        if not (spec.has_conjugate_scale and spec.law.shape_parameters):
            raise InputError("Soland's prior is for the Weibull family.")
        scale = _Tabulated(np.log(self.shape.values), np.array(self.sizes), np.log(self.rates))
        return law_factor(spec.parameter("shape"), self.shape), scale

    def __str__(self) -> str:
        return f"Soland's, shape ~ {self.shape}"


def soland(
    shapes: Sequence[float],
    probabilities: Sequence[float] | None = None,
    *,
    sizes: ArrayLike,
    rates: ArrayLike,
) -> Prior:
    """A discrete Weibull shape, with scale^−shape ~ Gamma(size, rate) at each value (Soland 1969).

    To set those from a statement, use ``virtual_sample(..., shape=Discrete(shapes))`` instead.
    """
    law = Discrete(shapes, probabilities)

    def each(name: str, values: ArrayLike) -> tuple[float, ...]:
        return tuple(positive(name, x) for x in column(name, values, len(law.values)))

    return Soland(law, each("sizes", sizes), each("rates", rates))
