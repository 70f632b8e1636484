"""The causes in the data, against those of a law.

In the data a cause is a label, several candidates joined by ``|``, or empty if it is unknown.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearout.data.lifetimes import Lifetimes, failure_causes, has_cutoffs
from wearout.families.base import Family
from wearout.families.competing import CompetingRisks, require_causes
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta, pick

Candidates = tuple[int, ...] | None
"""The places of the causes that a failure may have had; None for any of them."""

_MASKED = ("both", "unknown", "masked", "?")
_MOSTLY_KNOWN = 0.8  # of the failures


def causes_in(data: Lifetimes) -> Iterator[str]:
    labels = set(failure_causes(data)) - {None}
    names = {name.strip() for label in labels for name in label.split("|")}
    yield from sorted(name for name in names if name.lower() not in _MASKED)


def recorded_failures(data: Lifetimes) -> dict[str, int]:
    """By cause; empty unless most failures have one known cause."""
    if data.cause is None:
        return {}
    counts = pd.Series(data.count).groupby(failure_causes(data)).sum()
    known = {x: int(n) for x, n in counts.items() if "|" not in x and x.lower() not in _MASKED}
    return known if sum(known.values()) >= _MOSTLY_KNOWN * data.failures else {}


def rows_by_cause(law: Family, data: Lifetimes) -> list[tuple[Candidates, np.ndarray]]:
    """Each set of candidates, with a mask of the records that have it."""
    if data.cause is None:
        return [(None, np.ones(len(data), dtype=bool))]
    codes, labels = pd.factorize(failure_causes(data))
    keys = [*(_candidates(require_causes(law), label) for label in labels), None]
    return [
        (key, np.array([other == key for other in keys])[codes])
        for key in sorted(set(keys), key=str)
    ]


def _candidates(law: CompetingRisks, label: str) -> Candidates:
    if label not in law.causes and label.lower() in _MASKED:
        return None
    chosen = sorted({law.cause_index(name.strip()) for name in label.split("|")})
    return None if len(chosen) == len(law.causes) else tuple(chosen)


def failures_by_cause(law: Family, data: Lifetimes) -> dict[Candidates, int]:
    failed = data.count * np.isfinite(data.upper)
    return {key: int(failed[rows].sum()) for key, rows in rows_by_cause(law, data)}


def tells_causes_apart(law: Family, data: Lifetimes) -> bool:
    return bool(law.causes) and any(key and n for key, n in failures_by_cause(law, data).items())


def own_data(law: Family, member: Family, data: Lifetimes) -> Lifetimes | None:
    """The same rows as they speak of this member alone, if they do.

    For a cause that is with the others as suspensions, and needs most causes to be known. Under
    right truncation the chance of being listed ties the causes together, so none speaks alone.
    """
    if not law.causes:
        return data if law.basic else None
    if has_cutoffs(data):
        return None
    counts = failures_by_cause(law, data)
    if sum(n for key, n in counts.items() if key and len(key) == 1) < _MOSTLY_KNOWN * data.failures:
        return None
    key = (require_causes(law).members.index(member),)
    rows = dict(rows_by_cause(law, data)).get(key, False)
    lower = np.maximum(data.lower, data.entry)
    return Lifetimes(lower, np.where(rows, data.upper, np.inf), data.count, data.entry)


def draw_causes(law: Family, data: Lifetimes, theta: Theta, rng: np.random.Generator) -> np.ndarray:
    """A cause for each failed record, among its candidates. `theta` is for all, or by record."""
    count, scores = len(law.causes), np.empty((len(law.causes), len(data)))
    with np.errstate(all="ignore"):
        low, high = np.log(np.maximum(data.lower, data.entry)), np.log(data.upper)
        inexact = (low < high) & (high < np.inf)
        theirs = pick(theta, (len(data),), inexact)
        for k in range(count):
            part = law.part((k,))
            scores[k] = part.log_density(NUMPY, high, theta)
            if inexact.any():
                within = part.log_interval(NUMPY, low[inexact], high[inexact], theirs)
                before = part.log_cdf(NUMPY, high[inexact], theirs)
                scores[k, inexact] = np.where(low[inexact] == -np.inf, before, within)
    for key, rows in rows_by_cause(law, data):
        for k in set(range(count)) - set(key or range(count)):
            scores[k, rows] = -np.inf
    chosen = np.argmax(scores + rng.gumbel(size=scores.shape), axis=0)
    return np.array([*law.causes, None])[np.where(high < np.inf, chosen, -1)]
