"""Failures to come, and the cost of replacing."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from wearout._checks import positive
from wearout.fitting.answers import Answers, analysis_of
from wearout.plots import style
from wearout.predict.estimate import LEVEL, format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def forecast(
    fit: Answers,
    horizon: float,
    fleet: Any = None,
    *,
    replaced: bool = False,
    level: float = LEVEL,
    ax: Axes | None = None,
) -> Axes:
    """The failures from now to `horizon`. The arguments are those of `Fit.forecast`."""
    ahead = np.linspace(0, positive("horizon", horizon), 41)
    counts = style.require_answers(fit).forecast(ahead, fleet, replaced=replaced)
    ax, name = style.axes(ax), f"{100 * level:g}% of outcomes"
    interval = counts.interval(level)
    ax.fill_between(ahead, *interval, step="mid", color=style.BLUE, alpha=0.18, lw=0, label=name)
    ax.plot(ahead, counts.mean, color=style.BLUE, label="expected")
    ax.set(xlim=(0, horizon), ylim=(0, 1.1 * max(1, interval[1].max(), counts.mean.max())))
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    x = style.with_unit("Time from now", analysis_of(fit).data.unit)
    return style.finish(ax, x, f"Failures among {counts.units:,} units", legend="upper left")


def replacement(
    fit: Answers, preventive_cost: float, failure_cost: float, *, ax: Axes | None = None
) -> Axes:
    """The long-run cost by the age of replacement. The arguments are those of `Fit.replacement`."""
    policy = style.require_answers(fit).replacement(preventive_cost, failure_cost)
    ax, curve, never = style.axes(ax), policy.curve, policy.cost_if_never.mean
    ax.fill_between(curve.index, curve["low"], curve["high"], color=style.BLUE, alpha=0.18, lw=0)
    ax.plot(curve.index, curve["mean"], color=style.BLUE, label="expected, with 90% band")
    ax.axhline(never, color=style.RED, linestyle="--", label="running to failure")
    last = min(fit.quantile(0.95).median, curve.index[-1])
    if np.isfinite(policy.age):
        name = f"least, at {format_number(policy.age, 3)}"
        ax.plot(policy.age, policy.cost.mean, "o", color=style.BLACK, label=name)
        last = min(max(last, 1.3 * policy.age), 4 * policy.age)
    top = 2 * (never or curve["mean"].median())
    ax.set(xlim=(0, last), ylim=(0, min(top, 5 * policy.cost.mean or top)))
    unit = analysis_of(fit).data.unit
    y = f"Cost per unit of time ({unit})" if unit else "Cost per unit of time"
    return style.finish(ax, style.with_unit("Age of replacement", unit), y, legend="upper right")
