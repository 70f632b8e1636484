"""An expert's statements in words, and why some cannot be met."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from wearout._findings import Finding, listing, wrap
from wearout.families.base import Family
from wearout.priors.experts.expert import LIVES, WHOLE_LIFE, Expert
from wearout.priors.experts.settings import ElicitationSettings, shape_name
from wearout.priors.laws import Law

_ASK_AGAIN = "ask the expert which statements they are surest of."
_ANY_REMEDY = (
    "Raise the size, which narrows the prior; widen the range of shapes; try another "
    f"family; or {_ASK_AGAIN}"
)


def statement_label(kind: str, time: float, of_life: bool = True) -> str:
    if kind != "quantile":
        return f"the {kind}"
    return f"failed by {time:g}" if of_life else f"below {time:g}"


def shown_statement(kind: str, value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{100 * value:.3g}%" if kind == "quantile" else f"{value:.4g}"


def speaker(expert: Expert) -> str:
    """With what they speak of, unless that is the life."""
    return expert.name if expert._subject == WHOLE_LIFE else f"{expert.name}, on {expert._subject}"


def labels(expert: Expert) -> list[str]:
    return [statement_label(s.kind, s.time, expert.about in LIVES) for s in expert._statements()]


def described(expert: Expert, size: float, share: float | None, rows: pd.DataFrame) -> str:
    facts = [] if expert._tells_its_width else [f"size {size:.3g}"]
    if share is not None:
        facts.append(f"weight {share:.0%}")
    if expert.soften_to:
        facts.append(f"softened to shape {expert.soften_to:g}")
    if expert.overconfident:
        facts.append("corrected for overconfidence")
    if expert.histogram:
        facts.append("a histogram whose last bin is open-ended")
    columns = ["stated", "used", "achieved"]
    if rows["stated"].equals(rows["used"]):
        columns.remove("used")
    cells = pd.DataFrame(
        {name: list(map(shown_statement, rows["statement"], rows[name])) for name in columns},
        [f"  {label}" for label in labels(expert)],
    )
    lines = [wrap(f"{speaker(expert)}: {', '.join(facts)}".strip()), cells.to_string(col_space=9)]
    if implied := expert.implied_shapes():
        shapes = ", ".join(
            f"{b:.2f} ({100 * p:.3g}-{100 * q:.3g}%)" for (p, q), b in implied.items()
        )
        lines.append(wrap(f"  Weibull shapes implied as stated: {shapes}"))
    return "\n".join(lines)


def unmet_alone(
    expert: Expert, missed: pd.DataFrame, median: float, settings: ElicitationSettings, law: Family
) -> Finding:
    """For statements about one scale family, which nothing else bears on."""
    are_means = (missed["statement"] == "mean").all()
    if are_means and np.allclose(missed["achieved"], missed["used"], 0.05):
        advice = (
            f"The mean is reached only through a remote tail: half the lives would be below "
            f"{median:.3g}. Raise the least shape or the size, or state a quantile."
        )
        return Finding("unmet_statements", _headline(expert), advice)
    if settings.rule == "sum":
        remedy = "The summed rule does not honour its statements. Use the default rule."
    elif expert.about == "scale":
        remedy = f"No virtual sample is skewed in that way. Keep two quantiles, or {_ASK_AGAIN}"
    elif not law.shape_parameters:
        remedy = "An exponential law has no shape to adjust. Use another family."
    elif np.isinf(missed["achieved"]).any():
        remedy = "This prior allows lives that have no mean. State a quantile in its place."
    else:
        remedy = _beyond_the_shapes(expert, settings, law) or _ANY_REMEDY
    return _unmet(expert, missed, remedy)


def unmet_in_model(
    expert: Expert,
    missed: pd.DataFrame,
    rivals: list[Expert],
    settings: ElicitationSettings,
    law: Family,
) -> Finding:
    """`rivals` are the experts on other things."""
    others = [f"what {x.name!r} says of {x._subject}" for x in rivals]
    others += [f"what is stated of {name}" for name, _ in settings.stated]
    remedy = _beyond_the_shapes(expert, settings, law)
    if not remedy and others:
        remedy = (
            f"In this model it cannot hold together with {listing(others)}. Drop or weaken one of "
            "them, or try another model."
        )
    elif not remedy and expert.about not in LIVES:
        remedy = (
            f"This model has no such law for {expert._subject}. Keep two quantiles, or widen them."
        )
    remedy = remedy or (
        "This model cannot scatter the lives in that way. Change the size, since a smaller one "
        f"spreads them more; try another model; or {_ASK_AGAIN}"
    )
    return _unmet(expert, missed, remedy)


def _headline(expert: Expert) -> str:
    about = "" if expert._subject == WHOLE_LIFE else f" about {expert._subject}"
    return f"The statements of {expert.name!r}{about} cannot be met."


def _unmet(expert: Expert, missed: pd.DataFrame, remedy: str) -> Finding:
    gaps = [
        f"{shown_statement(row.statement, row.achieved)} for "
        f"{statement_label(row.statement, row.time, expert.about in LIVES)}, "
        f"not {shown_statement(row.statement, row.used)}"
        for row in missed.itertuples()
    ]
    advice = f"The nearest prior gives {listing(gaps)}. {remedy}"
    return Finding("unmet_statements", _headline(expert), advice)


def _beyond_the_shapes(expert: Expert, settings: ElicitationSettings, law: Family) -> str:
    implied, shape = list(expert.implied_shapes().values()), settings.shape
    if own := dict(settings.stated).get(shape_name(law) or ""):
        shape = own if law.unlabelled.has_conjugate_scale else (0, np.inf)
    low, high = shape.support if isinstance(shape, Law) else shape
    if implied and not (expert.soften_to or expert.overconfident) and max(implied) > high:
        return (
            f"The statements imply a Weibull shape of up to {max(implied):.3g}, and {high:g} "
            "is the most allowed. Soften them (soften_to), correct them as overconfident, or "
            "widen the range of shapes if such steep wear-out is credible."
        )
    if implied and min(implied) < low:
        return (
            f"The statements imply a Weibull shape as low as {min(implied):.3g}, and {low:g} "
            "is the least allowed. Widen the range of shapes, or ask the expert again."
        )
    return ""
