"""One answer under several priors, as a table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wearout._checks import InputError
from wearout.fitting.answers import Answers, analysis_of, ask
from wearout.predict.estimate import Estimate, format_together, is_settled

AS_FITTED = "as fitted"


def sensitivity_table(
    fit: Answers,
    others: Mapping[str, Answers],
    question: Callable[[Any], Estimate] | None,
    level: float,
) -> pd.DataFrame:
    if AS_FITTED in others:
        raise InputError(f"{AS_FITTED!r} names the fit's own prior. Give the other another name.")
    rows = {}
    for name, one in {AS_FITTED: fit, **others}.items():
        answer = ask(question, one)
        how = (
            ""
            if one is fit
            else "reweighted"
            if analysis_of(one).posterior.reweighted
            else "refitted"
        )
        trouble = " ".join(
            finding.headline for finding in analysis_of(one).checks.sampling_findings
        )
        rows[name] = (answer.median, *answer.interval(level), how, trouble)
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["median", "low", "high", "how", "warning"]
    )
    median, low, high = table.iloc[0, :3]
    with np.errstate(all="ignore"):
        table.insert(3, "shift", (table["median"] - median) / np.float64(high - low))
    own = ask(question, fit)
    if is_settled(own):  # so its interval has no width to measure by
        table["shift"] = np.nan
    table.attrs["name"] = own.name
    return table.rename_axis("prior")


def sensitivity_cells(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The medians and intervals of several answers, side by side."""
    cells = {
        table.attrs["name"]: [
            "{} ({} to {})".format(*format_together(*row))
            for row in table[["median", "low", "high"]].to_numpy()
        ]
        for table in tables
    }
    return pd.DataFrame(cells, list(tables[0].index))


def sensitivity_text(tables: list[pd.DataFrame]) -> str:
    lines = [sensitivity_cells(tables).to_string()]
    return "\n".join(
        lines + [f"{name}: {text}" for name, text in tables[0]["warning"].items() if text]
    )
