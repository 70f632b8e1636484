"""The curve of right-truncated records, with no law (Lynden-Bell 1971).

With time reversed a cutoff is a late entry, so Kaplan–Meier and Turnbull apply. Only the shape of
the cdf up to the last cutoff shows, and not what share of all units has failed by then.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from wearout._checks import InputError
from wearout.classical.curve import ReliabilityCurve
from wearout.classical.nonparametric import empirical_curve
from wearout.data.lifetimes import Lifetimes

_JUST_BEFORE = 1 - 1e-12  # so that a failure at its very cutoff is among those at risk


def lynden_bell(data: Lifetimes) -> ReliabilityCurve:
    """The reliability of the units that fail by the curve's `end`."""
    data = data[data.count > 0]
    if data.running or data.entry.any():
        raise InputError(
            "No curve is drawn of right-truncated records among running units or late entries."
        )
    with np.errstate(divide="ignore"):
        backwards = empirical_curve(
            Lifetimes(1 / data.upper, 1 / data.lower, data.count, _JUST_BEFORE / data.cutoff)
        )
    end = 1 / backwards.start if backwards.start else np.inf
    steps = backwards.table
    # What the reversed curve has left at its end failed at some earlier age.
    earliest = steps["upper"].iloc[-1] if len(steps) else backwards.end
    table = pd.DataFrame(
        {
            "lower": np.r_[1 / steps["upper"], 0],
            "upper": 1 / np.r_[steps["lower"], earliest],
            "reliability": 1 - np.r_[1, steps["reliability"]],
        }
    )
    table = table[table["reliability"] < 1].iloc[::-1].reset_index(drop=True)
    return ReliabilityCurve("Lynden-Bell", table, 0.0, end, ())
