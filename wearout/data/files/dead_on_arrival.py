"""Failures at age 0, to which no lifetime law gives any probability."""

from __future__ import annotations

import dataclasses

import numpy as np

from wearout.data.files.fields import Bounds, Fields
from wearout.data.files.options import ASIDE, Options, option


def how_to_take_the_dead() -> str:
    return (
        "For units that were dead on arrival, give the age by which they had failed, as in "
        f"{option(dead_on_arrival=1)}; or set them aside with {option(dead_on_arrival=ASIDE)}."
    )


def dead_note(units: int, options: Options) -> list[str]:
    if options.dead_on_arrival is None:
        return []
    if not units:
        return ["No unit failed at age 0, so none was dead on arrival."]
    dead = f"{units:,} unit{'s' * (units > 1)} dead on arrival"
    if options.dead_on_arrival == ASIDE:
        return [f"Set aside {dead}; the answers are for units that worked at first."]
    return [f"Took {dead} as failed by age {options.dead_on_arrival:g}."]


def without_the_dead(fields: Fields, bounds: Bounds) -> tuple[Bounds, int]:
    """With the number of units that were set aside."""
    dead, choice = (bounds.upper == 0) & (bounds.lower == 0), fields.options.dead_on_arrival
    if choice is None:
        if dead.any():
            fields.advice = f"{fields.advice} {how_to_take_the_dead()}".strip()
        return bounds, 0
    counts = np.ones(dead.size) if bounds.count is None else bounds.count
    dead &= np.isfinite(counts) & (counts >= 0) & (counts % 1 == 0)  # the rest are refused later
    units = int(counts[dead].sum())
    fields.notes += dead_note(units, fields.options)
    if choice != ASIDE:
        return dataclasses.replace(bounds, upper=np.where(dead, choice, bounds.upper)), 0
    if dead.all():
        raise fields.table.error("every unit was dead on arrival, which leaves no lives to fit.")
    return bounds.only(~dead), units
