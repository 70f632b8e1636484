"""Drawing lifetimes, and observing them under a censoring scheme."""

from __future__ import annotations

from typing import Any

import numpy as np

from wearout._checks import InputError, finite, resolve_seed, set_fields
from wearout.data.lifetimes import Lifetimes
from wearout.data.schemes import Complete, ProgressiveTypeII, Scheme, TypeI, TypeII, require_scheme
from wearout.families.base import Family
from wearout.families.competing import CompetingRisks
from wearout.families.freund import STAGES, Freund
from wearout.families.lives import draw_lifetimes
from wearout.families.parameters import Theta
from wearout.families.registry import get_family
from wearout.specification.building import family_for
from wearout.specification.regression import Regression


def planned_family(
    family: str | Family, scheme: Scheme, formula: str | None, covariates: Any
) -> tuple[Family, Lifetimes]:
    """The family for a study, and the study's units before anything is seen."""
    entries = require_scheme(scheme).entries
    units = Lifetimes(entries, np.full(entries.size, np.inf), entry=entries, covariates=covariates)
    if covariates is not None and isinstance(scheme, TypeII | ProgressiveTypeII):
        raise InputError("Type II schemes are not simulated with covariates. Stop by the clock.")
    return family_for(family, units, formula) if formula else get_family(family), units


def draw_records(
    family: Family,
    theta: Theta,
    scheme: Scheme,
    units: Lifetimes,
    masked: float | None,
    rng: np.random.Generator,
) -> Lifetimes:
    """One study's records. Each value in `theta` is an array of length 1."""
    if isinstance(family, Freund):
        return _draw_pairs(family, theta, scheme, rng)
    lifetimes = draw_lifetimes(family, theta, units.entry, rng, family.row_columns(units))
    data, causes = scheme.observe(lifetimes, rng), None
    if isinstance(family, CompetingRisks):
        share = float(family.usually_masked) if masked is None else masked
        with np.errstate(all="ignore"):
            drawn = family.draw_causes(data, theta, rng)
        drawn[rng.random(len(data)) < share] = None
        causes = None if share == 1 else drawn
    elif masked is not None:
        raise InputError("masked goes with competing risks.")
    covariates = None if units.covariates.columns.empty else units.covariates
    return Lifetimes(
        data.lower, data.upper, data.count, data.entry, cause=causes, covariates=covariates
    )


def _draw_pairs(
    family: Freund, theta: Theta, scheme: Scheme, rng: np.random.Generator
) -> Lifetimes:
    if type(scheme) not in (Complete, TypeI, TypeII) or scheme.entries.any():
        raise InputError("Pairs are simulated under Complete, TypeI or TypeII, observed from new.")
    first, gap = (
        draw_lifetimes(family.part(stage), theta, scheme.entries, rng) for stage in STAGES
    )
    end = getattr(scheme, "end", np.inf)
    if isinstance(scheme, TypeII):
        end = np.sort(first + gap)[scheme.failures - 1]
    return Lifetimes.pairs(first, first + gap, end)


def simulate(
    family: str | Family,
    scheme: Scheme,
    *,
    seed: int | None = None,
    formula: str | None = None,
    covariates: Any = None,
    masked: float | None = None,
    unit: str | None = None,
    **params: float,
) -> Lifetimes:
    """Simulated records from `family` with these parameters, as `scheme` would observe them.

    `formula` acts on `covariates`, which have one row per unit; group effects are drawn afresh.
    `masked` is the share of failures whose cause goes unrecorded: by default none for
    ``competing_risks``, and all for its named cases.
    """
    law, units = planned_family(family, scheme, formula, covariates)
    if masked is not None and not 0 <= finite("masked", masked) <= 1:
        raise InputError(f"masked is a share between 0 and 1, not {masked:g}.")
    rng = np.random.default_rng(resolve_seed(seed))
    theta = {name: np.array([value]) for name, value in law.linked(params).items()}
    if isinstance(law, Regression) and law.group_sd:
        theta |= {name: rng.normal(0, params[law.group_sd], 1) for name in law.effects}
    data = draw_records(law, theta, scheme, units, masked, rng)
    set_fields(data, unit=unit)
    return data
