"""One law for all records, with parameters that may differ from one record to the next."""

from __future__ import annotations

import numpy as np

from wearout._checks import Floats
from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Family
from wearout.families.exponential import Exponential
from wearout.families.freund import STAGES, Freund, Stage
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.specification.regression import Regression


def conditions_of(family: Family, data: Lifetimes) -> tuple[Floats, ...]:
    """The columns that a record's law depends on."""
    if isinstance(family, Freund):
        return (1.0 * dict(family.row_parts(data))["gap"],)
    return family.row_columns(data)


def law_by_record(
    family: Family, theta: Theta, conditions: tuple[Floats, ...]
) -> tuple[Family, Theta]:
    """From vectors of draws to parameters that broadcast to (draw, record)."""
    columns = {name: NUMPY.column(x) for name, x in theta.items()}
    if isinstance(family, Regression):
        location = family.shift(NUMPY, columns, conditions)
        return family.law, {**family.own(columns), family.law.location: location}
    if isinstance(family, Freund):
        first, gap = (Stage(stage).shift(NUMPY, columns) for stage in STAGES)
        return Exponential(), {"scale": np.where(conditions[0] == 1, gap, first)}
    return family, columns
