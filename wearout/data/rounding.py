"""Failure times that were rounded: recognising them by their ties, and making intervals of them."""

from __future__ import annotations

import numpy as np

from wearout._checks import Floats, InputError, positive, unknown_name

DIRECTIONS = {"up": 1.0, "nearest": 0.5, "down": 0.0}  # the share of a step that lies before
_LOOKED_AT = 20_000  # failures
_MOST_DECIMALS = 6
_LEAST_ROUGH, _MOST_ROUGH, _NEAR = 4, 400, 0.09  # in steps


def checked_rounding(direction: str, step: float) -> tuple[str, float]:
    if not isinstance(direction, str) or direction not in DIRECTIONS:
        raise unknown_name("direction of rounding", direction, DIRECTIONS)
    return direction, positive("The step of rounding", step)


def as_intervals(
    lower: Floats, upper: Floats, direction: str, step: float
) -> tuple[Floats, Floats]:
    """The bounds, with each exact failure widened to all the times that round to it."""
    direction, step = checked_rounding(direction, step)
    exact, before = (lower == upper) & (lower >= 0), DIRECTIONS[direction] * step
    _refuse_other_grid(upper[exact], step)
    start = np.where(upper - before < _NEAR * step, 0.0, upper - before)
    return np.where(exact, start, lower), np.where(exact, upper + (step - before), upper)


def ended_by_cutoff(lower: Floats, upper: Floats, cutoff: Floats) -> Floats:
    """The upper bounds of rounded times, given that each unit had failed by its cutoff."""
    if (empty := lower >= cutoff).any():
        raise InputError(
            f"A failure that was rounded down to {cutoff[empty][0]:g} came after its cutoff, which "
            "is the same age. A cutoff is exact: if it was rounded too, add a step to it."
        )
    return np.minimum(upper, cutoff)


def rounding_step(lower: Floats, upper: Floats, count: np.ndarray) -> float | None:
    """The step of the grid that the exact failures lie on; None unless some of them are tied."""
    exact = np.flatnonzero((lower == upper) & (count > 0))[:_LOOKED_AT]
    times = np.unique(upper[exact])
    if times.size < 2 or times.size == count[exact].sum():
        return None
    gaps, failures = np.diff(times), count[exact].sum()
    if step := _rough_step(times, failures):
        return step
    on_grid = gaps if times.size > 3 else times
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = on_grid * 10**decimals
        if scaled.max() < 1e12 and np.allclose(scaled, scaled.round(), rtol=0, atol=1e-4):
            return float(np.gcd.reduce(scaled.round().astype(np.int64)) / 10**decimals) or None
    return float(f"{gaps.min():.4g}") if 2 * times.size <= failures else None


def _rough_step(times: Floats, failures: int) -> float | None:
    """Months that are written in days or in years lie only near a grid."""
    for last in range(_LEAST_ROUGH, min(failures, _MOST_ROUGH)):
        multiples = (times * last / times[-1]).round()
        step = times @ multiples / (multiples @ multiples)
        is_heavily_tied = _LEAST_ROUGH <= np.unique(multiples).size <= failures / 3
        if is_heavily_tied and multiples[0] > 0 and np.abs(times / step - multiples).max() < _NEAR:
            return float(f"{step:.4g}")
    return None


def _refuse_other_grid(times: Floats, step: float) -> None:
    distinct = np.unique(times[np.isfinite(times)][:_LOOKED_AT])
    if distinct.size > 1 and abs(np.exp(2j * np.pi * distinct / step).mean()) < 0.7:
        shown = ", ".join(f"{time:g}" for time in distinct[:4])
        raise InputError(
            f"Failure times such as {shown} were not rounded to steps of {step:g}. Give the step "
            "in the unit of the times themselves."
        )


def how_to_declare(step: float) -> str:
    return (
        f'Say how they were rounded: data.rounded("up", {step:g}), or --rounded up:{step:g}, with '
        "down or nearest in place of up if so."
    )


def tied_times_error(why: str, step: float) -> InputError:
    return InputError(f"The failure times are rounded, and {why}. {how_to_declare(step)}")
