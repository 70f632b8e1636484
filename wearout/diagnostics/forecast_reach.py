"""Whether a forecast rests on a failure rate that no unit has yet shown.

The forecast is set against one in which the rate stops rising at the oldest age observed.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from wearout._findings import Finding
from wearout.data.lifetimes import Lifetimes
from wearout.data.watched import Ages
from wearout.diagnostics.verdict import Verdict
from wearout.families.lives import chance_within
from wearout.families.parameters import Theta, spaced_draws
from wearout.predict.estimate import format_number
from wearout.predict.fleet import Fleet
from wearout.predict.units import in_service
from wearout.specification.spec import Specification

REACH = "forecast_reach"
_TIMES_MORE = 3.0
_DRAWS, _RECORDS = 41, 2000
_STEP = 0.01  # of the oldest age, over which the rate there is taken
_USUAL_HORIZON = 0.5  # of the oldest age


def reach_finding(fleet: Fleet, theta: Theta, horizon: float, oldest: float) -> Finding | None:
    if not fleet.units or fleet.spec.law.stages or fleet.ages_at(horizon).max() <= oldest:
        return None
    fleet = fleet.rough(_RECORDS)
    law = fleet.law(spaced_draws(theta, _DRAWS))
    start, end = fleet.ages_at(0.0), fleet.ages_at(horizon)
    lately = chance_within(*law, np.array((1 - _STEP) * oldest), np.array(oldest))
    steps_beyond = np.maximum(end - np.maximum(start, oldest), 0) / (_STEP * oldest)
    reaches = 1 - chance_within(*law, start, np.minimum(end, oldest))
    outlasts = reaches * (1 - lately) ** steps_beyond
    level = float(np.median((1 - outlasts) @ fleet.counts))
    rising = float(np.median(chance_within(*law, start, end) @ fleet.counts))
    if rising <= max(_TIMES_MORE * level, level + 1):
        return None
    return Finding(
        REACH,
        f"A forecast {format_number(horizon, 3)} ahead rests on ages that no unit has reached.",
        f"It is about {format_number(rising, 2)} failures, and would be {format_number(level, 2)} "
        f"if the failure rate rose no further after the oldest age seen, {format_number(oldest)}. "
        "The failures so far may even come from a few early batches. Forecast a shorter time, and "
        "compare other families.",
    )


def usual_reach(data: Lifetimes, spec: Specification, theta: Theta) -> Verdict:
    """A note for a fit whose running units cannot be forecast far."""
    oldest = Ages.of(data).last_working
    rows = np.flatnonzero(np.isinf(data.upper) & (data.count > 0))
    if not (oldest and rows.size and data.failures):
        return Verdict()
    units = in_service(data[rows[:: -(-rows.size // _RECORDS)]])
    units = dataclasses.replace(
        units, counts=units.counts * round(data.running / units.counts.sum())
    )
    found = reach_finding(Fleet.of(spec, units), theta, _USUAL_HORIZON * oldest, oldest)
    return Verdict(notes=(found,) if found else ())
