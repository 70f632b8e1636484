"""One law for all records, with parameters that may differ from one record to the next."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from wearout._checks import Floats, InputError
from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Family
from wearout.families.exponential import Exponential
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.specification.causes import rows_by_cause
from wearout.specification.spec import Specification

_AT_ONCE = 40.0  # the log of a rate so high that its stage takes no time


def row_parts(law: Family, data: Lifetimes) -> Sequence[tuple[Hashable, np.ndarray]]:
    """The keys of the law's `part`, each with a mask of the records that it applies to."""
    if law.causes:
        return rows_by_cause(law, data)
    if not law.stages:
        return [(None, np.ones(len(data), dtype=bool))]
    return stage_masks(law, data.covariates)


def stage_masks(law: Family, frame: pd.DataFrame) -> Sequence[tuple[Hashable, np.ndarray]]:
    stage = frame.get("stage")
    words = None if stage is None else stage.astype(str).str.strip().str.lower()
    if words is None or not words.isin(law.stages).all():
        raise InputError(
            f"System lives alone do not identify the {law.title} model. Give two records for each "
            "pair, with a column 'stage' that says 'first' or 'gap', or use Lifetimes.pairs."
        )
    return [(name, (words == name).to_numpy()) for name in law.stages]


def used_columns(spec: Specification) -> list[str]:
    law = spec.law
    return [*["cause"] * bool(law.causes), *["stage"] * bool(law.stages), *spec.design.used]


def unused_columns(spec: Specification, data: Lifetimes) -> list[str]:
    columns = [*data.covariates, *["cause"] * (data.cause is not None)]
    return [name for name in columns if name not in used_columns(spec)]


def conditions_of(spec: Specification, data: Lifetimes) -> tuple[Floats, ...]:
    """The columns that a record's law depends on: the formula's, and then its stage."""
    if spec.law.stages:
        return (*spec.columns(data), 1.0 * row_parts(spec.law, data)[-1][1])
    return spec.columns(data)


def theta_by_record(spec: Specification, theta: Theta, conditions: tuple[Floats, ...]) -> Theta:
    """From vectors of draws to the law's parameters, which broadcast to (draw, record)."""
    return spec.for_records(NUMPY, {name: NUMPY.column(x) for name, x in theta.items()}, conditions)


def law_by_record(
    spec: Specification, theta: Theta, conditions: tuple[Floats, ...]
) -> tuple[Family, Theta]:
    """The law of the time that each record measures."""
    return measured_law(spec.law, theta_by_record(spec, theta, conditions), conditions)


def measured_law(law: Family, own: Theta, conditions: tuple[Floats, ...]) -> tuple[Family, Theta]:
    """The same, from the law's parameters for each record."""
    if law.stages:
        first, gap = (law.part(stage).shift(NUMPY, own) for stage in law.stages)
        return Exponential(), {"scale": np.where(conditions[-1] == 1, gap, first)}
    return law, own


def law_in_service(
    spec: Specification, theta: Theta, conditions: tuple[Floats, ...], new: bool
) -> tuple[Family, Theta]:
    """The law of each whole unit, from the stage that it has reached or else as `new`."""
    own = theta_by_record(spec, theta, conditions)
    if new or not spec.law.stages:
        return spec.law, own
    skipped = _AT_ONCE * conditions[-1]
    return spec.law, {"rate": own["rate"] + skipped, "dependence": own["dependence"] - skipped}


def log_life(law: Family, theta: Theta) -> Floats:
    """Roughly where the lives lie: the location, or the earliest of several."""
    return functools.reduce(np.minimum, [m.shift(NUMPY, theta) for m in law.scaled_members])
