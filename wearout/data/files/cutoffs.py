"""Right truncation: the greatest age at which each failure could have been listed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wearout._checks import Floats
from wearout.data.account import Doubt
from wearout.data.files.evidence import is_named_like_a_cutoff
from wearout.data.files.fields import Bounds, Fields
from wearout.data.files.options import option
from wearout.data.files.table import Column
from wearout.data.files.vocabulary import read_header


def read_cutoffs(fields: Fields, bounds: Bounds, spare: Sequence[Column]) -> Floats | None:
    """For each record, and infinite if it is not truncated. It gives the column its role."""
    if bounds.cutoff is not None:
        return bounds.cutoff
    for column in () if "cutoff" in fields.roles else spare:
        if _is_a_cutoff(fields, bounds, column):
            fields.roles["cutoff"] = column
            break
    if (named := fields.roles.get("cutoff")) is None:
        return None
    cutoffs = np.nan_to_num(
        fields.numbers("cutoff", required=False).values, nan=np.inf, posinf=np.inf
    )
    fields.notes.append(
        f"A unit is listed only because it failed by the age in {named.name!r} (right truncation). "
        f"If that is not so, give {option(covariates=[named.name])}."
    )
    return cutoffs[bounds.selection]


def _is_a_cutoff(fields: Fields, bounds: Bounds, column: Column) -> bool:
    if not is_named_like_a_cutoff(column):
        return False
    header = read_header(column.name)
    values = fields.reader.roughly(column)[bounds.selection]
    given, failed = np.isfinite(values), np.isfinite(bounds.upper)
    if not given.any():
        return column.name == "cutoff"
    if header.role == "right_truncation":
        return True
    below = np.mean(values[given] < np.where(failed, bounds.upper, bounds.lower)[given])
    is_named = bool({"cutoff", "cut"} & set(header.words))
    # Under a clear header, a few values below their times are mistakes, and are refused as such.
    if not np.any(given & ~failed) and (below < 0.5 if is_named else below == 0 and failed.all()):
        return True
    if below < 0.5 and (is_named or failed.all()):
        headline = f"The column {column.name!r} was not used, and it could be a cutoff."
        advice = (
            "If units are listed only because they failed by that age, give "
            f"{option(columns={'cutoff': column.name})}; if not, "
            f"{option(covariates=[column.name])}."
        )
        fields.doubts.append(Doubt(column.name, headline, advice, bool(failed.all())))
    return False
