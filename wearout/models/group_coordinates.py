"""Coordinates for group effects that are centred as far as each group's data warrant.

A group with many failures is pinned by its data and samples best as it is; one with none follows
the prior and samples best in units of the groups' standard deviation. Weighting by precision moves
between the two, so that neither end has a funnel.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats
from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Order
from wearout.families.elementary import Tensor
from wearout.families.ops import Ops
from wearout.families.parameters import Theta
from wearout.models.coordinates import Coordinate
from wearout.specification.regression import Regression


@dataclass(frozen=True)
class GroupEffects(Coordinate):
    family: Regression
    failures: Floats
    log_times: Floats  # of each group's failures, on average
    covariates: tuple[Floats, ...]  # likewise
    order: Order  # of the quantile that they then stand for

    @classmethod
    def of(cls, data: Lifetimes, family: Regression) -> GroupEffects:
        *columns, index = family.row_columns(data)
        groups, failed = index.astype(int), data.count * np.isfinite(data.upper)

        def total(values: np.ndarray) -> Floats:
            return np.bincount(groups, values, len(family.effects)).astype(float)

        failures = total(failed)
        some = np.maximum(failures, 1)
        log_upper = np.log(np.where(failed > 0, data.upper, 1))
        share = some / (2 * np.maximum(total(data.count), 1))
        means = tuple(total(failed * x) / some for x in columns)
        order = Order.of_log_survival(np.log1p(-share))
        return cls(family, failures, total(failed * log_upper) / some, means, order)

    def _bulk(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        family = self.family
        columns = {name: xp.column(value) for name, value in theta.items()}
        quantile = family.law.smooth_quantile(xp, self.order, family.own(columns))
        seen = self.log_times - quantile - family.linear(columns, self.covariates)
        sd = xp.exp(columns[family.group_sd or ""])
        ratio = self.failures * (sd / family.spread(xp, columns)) ** 2
        return seen * ratio / (1 + ratio), sd / xp.sqrt(1 + ratio)

    def value(self, xp: Ops, u: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        centre, width = self._bulk(xp, theta)
        return centre + width * u, xp.weighted_sum(xp.log(width), 1 + 0 * self.failures)

    def inverse(self, xp: Ops, x: Tensor, theta: Theta) -> Tensor:
        centre, width = self._bulk(xp, theta)
        return (x - centre) / width
