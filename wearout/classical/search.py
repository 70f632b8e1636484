"""Maximum likelihood for models with several parts, whose likelihood can have several maxima.

It can also be unbounded, as one part narrows onto one failure. The estimate is then the highest
*local* maximum, found from a fixed spread of starts.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from wearout._arrays import chunks
from wearout._checks import Floats, InputError
from wearout._optimize import Mode, find_mode
from wearout.data.lifetimes import Lifetimes
from wearout.data.watched import Watched
from wearout.families.base import Family, Order
from wearout.families.ops import NUMPY
from wearout.families.parameters import Link, Theta
from wearout.importance.proposals import log_sum_exp
from wearout.likelihood.censored import Likelihood, RecordTerms
from wearout.specification.regression import Regression

Linked = Callable[[Floats], dict[str, Floats]]
_STARTS = 16
_LARGEST_GROUP = 100  # failures; beyond this the fixed nodes below cannot resolve a group's effect
_EFFECTS = np.linspace(-6, 6, 241)


def coordinates(data: Lifetimes, family: Family) -> Linked:
    """A map from points near 0 to plausible linked parameters."""
    records = Watched.of(data)
    failed = np.isfinite(records.upper)
    log_times = records.log_times()[failed]
    centre = np.average(log_times, weights=records.count[failed])
    width = max(0.3, float(np.std(log_times)))
    share = 1.0 if family.centred_on_failures else data.failures / records.count.sum()
    order, ceilings = Order.of(share / 2), family.ceilings(data)
    members = {member.location: member for member in family.scaled_members}

    def linked(points: Floats) -> dict[str, Floats]:
        theta: dict[str, Floats] = {}
        with np.errstate(all="ignore"):
            for i, p in enumerate(family.ordered_parameters):
                u = points[:, i]
                if p.name in members:
                    quantile = members[p.name].smooth_quantile(NUMPY, order, theta)
                    theta[p.name] = centre + width * u - quantile
                elif p.name in ceilings:
                    theta[p.name] = ceilings[p.name] - NUMPY.softplus(-u)
                else:
                    step = p.vagueness / 5 if p.link is Link.IDENTITY else 1.0
                    theta[p.name] = (
                        p.link.linked(NUMPY, p.typical) + p.time_power * centre + step * u
                    )
        return theta

    return linked


def best_maximum(
    family: Family, likelihood: Callable[[Theta], Floats], linked: Linked
) -> Mode | None:
    size = len(family.names)
    count = 1 if isinstance(family, Regression) else _STARTS
    starts = np.random.default_rng(0).normal(size=(count - 1, size))
    best = None
    for start in itertools.chain([np.zeros(size)], starts):
        mode = find_mode(lambda points: likelihood(linked(points)), start, rounds=80)
        theta = linked(mode.point[None])
        in_order = all(theta[high] > theta[low] for high, low in family.kept_above.items())
        if mode.found and in_order and (best is None or mode.value > best.value):
            best = mode
    return best


def likelihood_of(data: Lifetimes, family: Family) -> Callable[[Theta], Floats]:
    """With any group effects integrated out."""
    if not (isinstance(family, Regression) and family.effects):
        return Likelihood.of(data, family)
    groups = family.row_columns(data)[-1].astype(int)
    if np.bincount(groups, data.count * np.isfinite(data.upper)).max() > _LARGEST_GROUP:
        raise InputError(
            f"With over {_LARGEST_GROUP} failures in a group, pooling hardly changes it. For "
            "maximum likelihood write C(column) in place of (1 | column), or use wearout.fit."
        )
    records = RecordTerms.of(data, family)
    totals = (groups[:, None] == np.arange(len(family.effects))) * data.count[:, None]
    log_weights = -(_EFFECTS**2) / 2 - log_sum_exp(-(_EFFECTS**2) / 2)

    def marginal(theta: Theta) -> Floats:
        result = np.empty(len(theta["intercept"]))
        for part in chunks(result.size, _EFFECTS.size * len(data)):
            effect = np.exp(theta[family.group_sd or ""][part, None]) * _EFFECTS
            grid = {name: x[part, None] + 0 * effect for name, x in theta.items()}
            by_record = records.per_record(family, grid | dict.fromkeys(family.effects, effect))
            by_group = np.maximum(by_record, -1e200) @ totals
            result[part] = log_sum_exp(by_group + log_weights[:, None], axis=1).sum(axis=1)
        return result

    return marginal
