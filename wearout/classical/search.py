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
from wearout.families.base import Order
from wearout.families.ops import NUMPY
from wearout.families.parameters import Link, Parameter, Theta, draws_in
from wearout.importance.proposals import log_sum_exp
from wearout.likelihood.censored import Likelihood, RecordTerms
from wearout.specification.ceiling import ceiling_of
from wearout.specification.conditions import at_the_mean
from wearout.specification.predictors import weighted_sum
from wearout.specification.spec import Specification

Linked = Callable[[Floats], dict[str, Floats]]
_STARTS = 16
_LARGEST_GROUP = 100  # failures; beyond this the fixed nodes below cannot resolve a group's effect
_EFFECTS = np.linspace(-6, 6, 241)


def coordinates(data: Lifetimes, spec: Specification) -> Linked:
    """A map from points near 0 to plausible linked parameters."""
    records = Watched.of(data)
    failed = np.isfinite(records.upper)
    log_times = records.log_times()[failed]
    centre = np.average(log_times, weights=records.count[failed])
    width = max(0.3, float(np.std(log_times)))
    share = 1.0 if spec.law.is_mixture else data.failures / records.count.sum()
    order, ceiling = Order.of(share / 2), ceiling_of(spec, data)
    lives = {life.location: life for life in spec.lives}
    carried = {spec.carrier(parameter.name): parameter for parameter in spec.law.parameters}
    coefficients = {c.name: c for p in spec.predictors.values() for c in p.coefficients}

    def value(parameter: Parameter, u: Floats, theta: Theta) -> Floats:
        name = parameter.name
        if name in lives:
            return centre + width * u - lives[name].smooth_quantile(NUMPY, order, theta)
        if ceiling is not None and name == ceiling.name:
            return ceiling.value(NUMPY, theta) - NUMPY.softplus(-u)
        if coefficient := coefficients.get(name):
            return coefficient.sd / 5 * u - weighted_sum(coefficient.earlier, theta)
        p = carried.get(name, parameter)
        typical = p.link.linked(NUMPY, p.typical) + p.time_power * centre
        step = p.vagueness / 5 if p.link is Link.IDENTITY else 1.0
        return typical + step * u - spec.offset(NUMPY, p.name, theta)

    ordered = spec.ordered_parameters

    def linked(points: Floats) -> dict[str, Floats]:
        theta: dict[str, Floats] = {}
        with np.errstate(all="ignore"):
            for parameter, u in zip(ordered, points.T, strict=True):
                theta[parameter.name] = value(parameter, u, spec.with_known(theta))
        return theta

    return linked


def best_maximum(
    spec: Specification, likelihood: Callable[[Theta], Floats], linked: Linked
) -> Mode | None:
    size = len(spec.names)
    count = 1 if spec.law.basic else _STARTS
    starts = np.random.default_rng(0).normal(size=(count - 1, size))
    best = None
    for start in itertools.chain([np.zeros(size)], starts):
        mode = find_mode(lambda points: likelihood(linked(points)), start, rounds=80)
        theta = at_the_mean(spec, spec.completed(NUMPY, linked(mode.point[None])))
        in_order = all(theta[high] > theta[low] for high, low in spec.kept_above.items())
        if mode.found and in_order and (best is None or mode.value > best.value):
            best = mode
    return best


def likelihood_of(data: Lifetimes, spec: Specification) -> Callable[[Theta], Floats]:
    """With any group effects integrated out."""
    if not spec.groups:
        return Likelihood.of(data, spec)
    term, *other_terms = spec.groups
    if other_terms:
        raise InputError(
            "Maximum likelihood integrates out one set of group effects, and this model has "
            f"{len(spec.groups)}. Use wearout.fit."
        )
    groups = spec.columns(data)[term.column].astype(int)
    if np.bincount(groups, data.count * np.isfinite(data.upper)).max() > _LARGEST_GROUP:
        raise InputError(
            f"With over {_LARGEST_GROUP} failures in a group, pooling hardly changes it. For "
            "maximum likelihood write C(column) in place of (1 | column), or use wearout.fit."
        )
    records = RecordTerms.of(data, spec)
    totals = (groups[:, None] == np.arange(len(spec.effects))) * data.count[:, None]
    log_weights = -(_EFFECTS**2) / 2 - log_sum_exp(-(_EFFECTS**2) / 2)

    def marginal(theta: Theta) -> Floats:
        result = np.empty(draws_in(theta))
        theta = spec.completed(NUMPY, theta)
        for part in chunks(result.size, _EFFECTS.size * len(data)):
            effect = np.exp(theta[term.sd.name][part, None]) * _EFFECTS
            grid = {name: x[part, None] + 0 * effect for name, x in theta.items()}
            by_record = records.per_record(spec, grid | dict.fromkeys(spec.effects, effect))
            by_group = np.maximum(by_record, -1e200) @ totals
            result[part] = log_sum_exp(by_group + log_weights[:, None], axis=1).sum(axis=1)
        return result

    return marginal
