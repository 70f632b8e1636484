"""Whether right-truncated data leave the upper end of the life to the prior."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from wearout._findings import Finding, listing
from wearout.classical.existence import undetermined
from wearout.classical.long_lives import (
    LEAST_GAIN,
    LongLifeLimit,
    last_cutoff,
    long_life_limit,
    remoteness,
)
from wearout.data.lifetimes import has_cutoffs
from wearout.diagnostics.verdict import Verdict
from wearout.families.parameters import Theta, draws_in, some_draws
from wearout.models.target import Target
from wearout.specification.by_record import conditions_of
from wearout.specification.spec import Specification

_REMOTE, _TAIL = 4.0, 0.025  # a `remoteness`, and the share of the draws that may pass it
_MOST_LOOKED_AT = 500  # draws, and records


def unbounded_life(target: Target, theta: Theta, stated: Collection[str]) -> Verdict:
    """A note if what is `stated` bounds the life, and otherwise a problem."""
    if not has_cutoffs(target.data):
        return Verdict()
    spec = target.spec
    names = _life_names(spec)
    # What the data say by themselves, or with a known shape.
    held = {name: x for name, x in spec.known.items() if name not in names}
    if spec.basic and undetermined(target.data, spec):
        # A law with no scatter would beat any limit, so the shapes are held where the fit has them.
        values = spec.natural(theta)
        held |= {p.name: float(np.median(values[p.name])) for p in spec.shape_parameters}
    limit = long_life_limit(target.data, spec.stating(held))
    if limit is None or limit.is_excluded:
        return Verdict()
    unsaid = [name for name in names if name not in stated]
    if not unsaid or (stated and _keeps_off_the_limit(target, theta)):
        advice = "The result is only as good as that prior."
        return Verdict(notes=(_finding(limit, "your prior", advice),))
    advice = (
        "Add the units in service that have not failed, as running records, and leave out the "
        f"cutoff. Or give a prior on {listing(unsaid)}."
    )
    return Verdict((_finding(limit, "the default prior", advice),))


def _finding(limit: LongLifeLimit, prior: str, advice: str) -> Finding:
    return Finding(
        "prior_decides",
        f"These right-truncated data do not bound the life{limit.where} above, so {prior} "
        "decides how long it is and what share fails.",
        "They list only the units that failed, and an endless life fits them about as well as any: "
        f"the best gains {limit.gain:.2f} in log-likelihood, and {LEAST_GAIN:.2f} is needed. "
        + advice,
    )


def _life_names(spec: Specification) -> list[str]:
    """The parameters that say how long the lives are, or how many units can fail."""
    names = []
    for name in (*spec.law.life_parameters, *["fraction"] * spec.law.is_mixture):
        names.append(spec.carrier(name))
        if predictor := spec.predictors.get(name):
            names += [coefficient.name for coefficient in predictor.coefficients]
    return names


def _keeps_off_the_limit(target: Target, theta: Theta) -> bool:
    """A prior on the shape alone can do that, by ruling out the limit's power."""
    data, spec = target.data, target.spec
    step, rows = (max(1, size // _MOST_LOOKED_AT) for size in (draws_in(theta), len(data)))
    conditions = tuple(column[::rows] for column in conditions_of(spec, data))
    draws = some_draws(theta, slice(None, None, step))
    furthest = remoteness(spec, draws, conditions, last_cutoff(data)).max(axis=1)
    return bool(np.mean(furthest > _REMOTE) < _TAIL)
