"""A reliability curve that assumes no law: the result of Kaplan–Meier and of Turnbull."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from wearout._arrays import chunks
from wearout._checks import Floats, InputError, finite, float_array, positive
from wearout._findings import Finding, wrap
from wearout.classical.maximum_likelihood import NoEstimateError
from wearout.data.watched import Watched


@dataclass(frozen=True, eq=False, repr=False)
class ReliabilityCurve:
    """The reliability of units working at age `start`, known up to age `end`.

    Each row of `table` is a step: the curve falls to `reliability` somewhere between `lower` and
    `upper`, which are equal at an exact failure.
    """

    method: str
    table: pd.DataFrame
    start: float
    end: float
    warnings: tuple[Finding, ...]

    def reliability(self, t: ArrayLike, *, bandwidth: float | None = None) -> Floats:
        """P(T > t | T > start). NaN where the data do not say: inside a step, or out of range.

        With a `bandwidth`, in units of time, the steps are smoothed by a normal kernel of that
        standard deviation (Corset 1999), which also gives values inside them.
        """
        ages = float_array("t", t)
        if not np.all(ages >= 0):
            raise InputError(f"t must be an age of 0 or more, not {ages[~(ages >= 0)].flat[0]:g}.")
        lower, upper = self.table["lower"].to_numpy(), self.table["upper"].to_numpy()
        levels = np.r_[1.0, self.table["reliability"]]
        if bandwidth is None:
            passed = np.searchsorted(upper, ages, side="right")
            values = np.where(ages > np.r_[lower, np.inf][passed], np.nan, levels[passed])
        else:
            width = positive("bandwidth", bandwidth)
            x, low, high = ((times - self.start) / width for times in (ages, lower, upper))
            values = _smoothed(x.ravel(), low, high, levels).reshape(ages.shape)
        return np.where((ages < self.start) | (ages > self.end), np.nan, values)[()]

    def __repr__(self) -> str:
        given = f", for units working at age {self.start:g}" if self.start else ""
        lines = [f"{self.method} reliability{given}", *(wrap(f"! {w}") for w in self.warnings)]
        if len(self.table):
            lines.append(self.table.to_string(index=False, max_rows=20))
        return "\n".join(lines)


def _smoothed(x: Floats, low: Floats, high: Floats, levels: Floats) -> Floats:
    """Each step is spread evenly over its interval, blurred, and reflected at the start."""
    narrow, width = high - low < 1e-4, np.maximum(high - low, 1e-4)

    def beyond(x: Floats) -> Floats:
        spread = (_ramp(high - x) - _ramp(low - x)) / width
        return np.where(narrow, special.ndtr((low + high) / 2 - x), spread)

    # Past this the kernel has nothing left, and an infinite age would give NaN.
    x = np.minimum(x, high.max(initial=0) + 40)
    masses, result = -np.diff(levels), np.empty(x.size)
    for part in chunks(x.size, masses.size):
        result[part] = (beyond(x[part, None]) + 1 - beyond(-x[part, None])) @ masses
    return np.clip(levels[-1] + result, levels[-1], 1)


def _ramp(z: Floats) -> Floats:
    """The integral of the normal cdf."""
    return z * special.ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def last_seen(records: Watched) -> Floats:
    return np.where(np.isfinite(records.upper), records.upper, records.lower)


def require_observation(records: Watched) -> Watched:
    if records.count.size == 0:
        raise NoEstimateError("No unit was watched for any time, so there is no curve to estimate.")
    return records


def curve_from(
    method: str, steps: pd.DataFrame, records: Watched, start: float | None
) -> ReliabilityCurve:
    """From steps with a column `hazard`, the fall in the log reliability, which may be inf."""
    first, end = float(records.entry.min()), float(last_seen(records).max())
    begin = first if start is None else finite("start", start)
    if not first <= begin < end:
        raise InputError(f"start must be an observed age, from {first:g} to below {end:g}.")
    steps = steps[steps["upper"] > begin].reset_index(drop=True)
    if len(steps) and steps["lower"][0] < begin:
        low, high = steps["lower"][0], steps["upper"][0]
        raise InputError(
            f"The data do not say which failures between {low:g} and {high:g} came before "
            f"start={begin:g}. Start at one of those two ages."
        )
    warnings = []
    hazard = steps.pop("hazard").to_numpy()
    steps.insert(2, "reliability", np.exp(-np.cumsum(hazard)))
    if (emptied := np.flatnonzero(np.isinf(hazard))).size:
        low, high = (float(steps[name][emptied[0]]) for name in ("lower", "upper"))
        if (later := records.entry[records.entry >= high]).size:
            # The formula gives 0 from here on, which the units that came later disprove.
            steps = steps.iloc[: emptied[0]].copy()
            end = low if low < high else float(np.nextafter(low, 0))
            warnings.append(_emptied(high, float(later.min())))
        else:
            end = np.inf
    warnings += _gaps(records, begin, end)
    if not hazard.size:
        advice = "The curve stays at 1, with no limits. wearout.fit gives the data's lower bound."
        warnings.append(Finding("one_sided_data", "No unit has failed at these ages.", advice))
    return ReliabilityCurve(method, steps, begin, end, tuple(warnings))


def _emptied(age: float, resumed: float) -> Finding:
    return Finding(
        "risk_set_emptied",
        f"No unit then under observation is known to have outlived age {age:g}, but others "
        "entered later.",
        f"The curve stops there. For the later ages, give start={resumed!r} or more.",
    )


def _gaps(records: Watched, start: float, end: float) -> list[Finding]:
    if not records.entry.any():
        return []
    # With both ends sorted, nobody is watched between the k-th exit and a later next entry.
    left, came = np.sort(last_seen(records))[:-1], np.sort(records.entry)[1:]
    gaps = np.flatnonzero((left < came) & (came > start) & (left < end))
    if not gaps.size:
        return []
    more = f", nor in {gaps.size - 1} later gaps" if gaps.size > 1 else ""
    return [
        Finding(
            "unobserved_ages",
            f"No unit was watched between ages {left[gaps[0]]:g} and {came[gaps[0]]:g}{more}.",
            "The curve takes it that nothing fails there, so it is too high afterwards. "
            f"To avoid that, give start={float(came[gaps[-1]])!r}.",
        )
    ]
