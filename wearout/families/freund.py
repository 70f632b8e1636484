"""The symmetric Freund (1961), or Block–Basu, pair.

Two components each fail at `rate` λ. Once one has, the other fails at λθ, with θ the `dependence`.
So the first failure is exponential with rate 2λ, and the gap to the second with rate λθ. A pair is
two records, told apart by the covariate ``stage``: ``first`` and ``gap``. The family's own law is
that of the system's life, their sum.
"""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np

from wearout._checks import Floats
from wearout.families.base import Family
from wearout.families.composite import Composite
from wearout.families.elementary import Tensor
from wearout.families.exponential import Exponential
from wearout.families.ops import Ops
from wearout.families.parameters import Parameter, Theta


class Stage(Exponential):
    def __init__(self, stage: Hashable) -> None:
        self.stage = stage

    def shift(self, xp: Ops, theta: Theta) -> Tensor:
        return -theta["rate"] - (math.log(2) if self.stage == "first" else theta["dependence"])


class Freund(Composite):
    name = "freund"
    title = "Freund"
    stages = ("first", "gap")
    life_parameters = ("rate",)
    parameters = (
        Parameter("rate", vagueness=5.0, time_power=-1),
        Parameter("dependence", vagueness=2.0),
    )

    def _terms(self, y: Floats, theta: Theta) -> tuple[Floats, Floats]:
        """The slower stage's cumulative hazard, and log((1 − e^−x)/x) of the other's excess x."""
        first, gap = 2 * np.exp(y + theta["rate"]), np.exp(y + theta["rate"] + theta["dependence"])
        excess = np.abs(first - gap)
        return np.minimum(first, gap), np.log(np.where(excess > 0, -np.expm1(-excess) / excess, 1))

    def log_density(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        slower, log_ratio = self._terms(y, theta)
        return math.log(2) + 2 * (y + theta["rate"]) + theta["dependence"] - slower + log_ratio

    def log_survival(self, xp: Ops, y: Tensor, theta: Theta) -> Tensor:
        slower, log_ratio = self._terms(y, theta)
        return np.where(slower < 1e300, np.log1p(slower * np.exp(log_ratio)) - slower, -np.inf)

    def log_mean(self, theta: Theta) -> Floats:
        return np.logaddexp(-math.log(2), -theta["dependence"]) - theta["rate"]

    def part(self, key: Hashable) -> Family:
        return Stage(key)
