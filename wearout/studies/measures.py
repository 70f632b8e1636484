"""How well estimates hit the truth, with Monte Carlo errors.

Pitman closeness and relative efficiency are those of Talhi (2014, section 1.4.4), except that the
efficiency is turned the usual way up: above 1 is better than the reference.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from wearout._checks import Floats
from wearout.predict.losses import Loss, Quadratic, hangs_on_few
from wearout.studies.estimators import Outcome

Measure = tuple[float, float]  # a value and its standard error
_UNKNOWN = (math.nan, math.nan)


def measures(
    outcomes: Sequence[Outcome], reference: Sequence[Outcome] | None, truth: float, loss: Loss
) -> dict[str, Any]:
    """One row of a study's table. The reference itself has no `reference`."""
    values, low, high = np.array([outcome[:3] for outcome in outcomes]).T
    exists = np.isfinite(values)
    others = np.array([o.value for o in reference]) if reference else np.full(values.size, np.nan)
    paired = exists & np.isfinite(others)
    own, other = values[paired], others[paired]
    with np.errstate(all="ignore"):
        errors = values[exists] - truth
        # Where an estimator that gives intervals fails to, that is a miss.
        covered = ((low <= truth) & (truth <= high))[exists & ~np.isnan(low).all()]
        nearer = (1 + np.sign(np.abs(other - truth) - np.abs(own - truth))) / 2
        losses = {
            name: [_losses(each, x, truth) for x in (other, own)]
            for name, each in (("efficiency", Quadratic()), ("loss_efficiency", loss))
        }
        found = {
            "bias": _mean(errors),
            "rmse": _root_mean_square(errors),
            "coverage": _share(covered),
            "closeness": _share(nearer),
            **{name: _ratio(*pair) for name, pair in losses.items()},
        }
        shaky = ["bias", "rmse"] if _shaky(errors**2) else []
        shaky += [name for name, pair in losses.items() if any(map(_shaky, pair))]
    absent = [o.remark for o, there in zip(outcomes, exists, strict=True) if not there]
    doubts = [o.remark for o, there in zip(outcomes, exists, strict=True) if there and o.remark]
    row: dict[str, Any] = {"missing": len(absent), "doubtful": len(doubts)}
    for name, (value, error) in found.items():
        if name == "closeness":
            row["pairs"] = int(paired.sum())
        row |= {name: value, f"{name}_se": error}
    notes = [
        f"A few replications decide {', '.join(shaky)}, and their errors." if shaky else "",
        f"Missing: {_commonest(absent) or 'No finite estimate.'}" if absent else "",
        f"Doubtful: {_commonest(doubts)}" if doubts else "",
    ]
    return row | {"heavy_tail": bool(shaky), "note": " ".join(filter(None, notes))}


def _losses(loss: Loss, values: Floats, truth: float) -> Floats:
    return loss(values, np.full(values.size, truth))


def _shaky(terms: Floats) -> bool:
    return terms.size > 0 and hangs_on_few(np.log(terms), skewed=True)


def _commonest(remarks: Iterable[str]) -> str:
    return Counter(remarks).most_common(1)[0][0]


def _mean(x: Floats) -> Measure:
    if x.size < 2:
        return _UNKNOWN
    unit = np.abs(x).max() or 1.0  # so that no square overflows
    return float(unit * np.mean(x / unit)), float(unit * np.std(x / unit, ddof=1) / x.size**0.5)


def _root_mean_square(x: Floats) -> Measure:
    if x.size < 2:
        return _UNKNOWN
    if (unit := float(np.abs(x).max())) == 0:
        return 0.0, 0.0
    square, error = _mean((x / unit) ** 2)
    return unit * math.sqrt(square), unit * error / (2 * math.sqrt(square))


def _share(hits: np.ndarray) -> Measure:
    if hits.size < 2:
        return _UNKNOWN
    # Pulled in from 0 and 1, where the plain formula would claim to have no error.
    p = (hits.sum() + 1) / (hits.size + 2)
    return float(hits.mean()), math.sqrt(p * (1 - p) / hits.size)


def _ratio(above: Floats, below: Floats) -> Measure:
    """Of two means over the same replications, whose errors therefore partly cancel."""
    if above.size < 2:
        return _UNKNOWN
    ratio = above.mean() / below.mean()
    return float(ratio), float(_mean(above - ratio * below)[1] / below.mean())
