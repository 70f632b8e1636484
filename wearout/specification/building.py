"""From a family's name, a formula and the data to the model."""

from __future__ import annotations

from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Family
from wearout.families.registry import get_family
from wearout.specification.regression import Regression


def family_for(family: str | Family, data: Lifetimes, formula: str | None = None) -> Family:
    """The family as it applies to these data."""
    law = get_family(family, data)
    if formula is not None:
        return Regression(law, formula, data.covariates, data.count)
    return law.for_data(data)
