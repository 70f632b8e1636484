"""Confidence bounds from data that limit the life on one side only (Nelson 1985).

With the shape known and no failure, the bound is the life under which every unit would survive
with the probability of the tail. For the Weibull that is scale^shape = Σ t^shape / −log(tail).
"""

from __future__ import annotations

import math

import numpy as np

from wearout.classical.targets import Target
from wearout.data.lifetimes import Lifetimes, has_cutoffs
from wearout.data.watched import Watched
from wearout.families.inversion import invert
from wearout.likelihood.censored import Likelihood
from wearout.specification.spec import Specification


def open_side(data: Lifetimes, spec: Specification) -> int:
    """1 if nothing limits the life above, −1 if below; 0 if neither, or if more than it is free."""
    records = Watched.of(data)
    if spec.names != (spec.location,) or spec.effects or not records.count.size:
        return 0
    if data.failures == 0:
        return 1
    return 0 if records.survived.any() or has_cutoffs(data) else -1


def location_bound(data: Lifetimes, spec: Specification, tail: float) -> float:
    """The linked location under which these data have the probability `tail`."""
    likelihood, side = Likelihood.of(data, spec), open_side(data, spec)
    level = np.array([math.log(tail)])
    return side * float(invert(lambda x: likelihood({spec.location: side * x}), level)[0])


def one_sided_ends(
    data: Lifetimes, spec: Specification, wanted: list[Target], tail: float
) -> list[tuple[float, float]]:
    """Each target's bound and its open end, on its unbounded scale."""
    bound, side = location_bound(data, spec, tail), open_side(data, spec)
    ends = []
    for target in wanted:
        at_bound, further = target.value({spec.location: bound + np.array([0, side])})
        ends.append((float(at_bound), math.copysign(math.inf, further - at_bound)))
    return ends
