"""Parts of one law could swap labels and fit as well, so one of their parameters is ordered."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping

from wearout.families.base import Family
from wearout.families.composite import Member
from wearout.specification.predictors import Predictor


def label_order(
    law: Family, causes_masked: bool, predictors: Mapping[str, Predictor], known: Collection[str]
) -> dict[str, str]:
    """For each later part, its parameter and that of the earlier part which it must exceed.

    Mixtures are ordered by scale, and causes that no record tells apart by shape. Parts with
    different formulas, or with a known value, have no labels to swap.
    """
    if not (law.is_mixture or causes_masked):
        return {}

    def kind(member: Member) -> Hashable:
        return member.law, tuple(_columns(predictors.get(name)) for name in member.names)

    def ordered_by(member: Member) -> str:
        return member.location if law.is_mixture else member.shape_parameters[0].name

    order: dict[str, str] = {}
    latest: dict[Hashable, str] = {}
    for member in law.scaled_members:
        if not isinstance(member, Member) or any(name in known for name in member.names):
            continue
        if law.is_mixture or member.shape_parameters:
            if kind(member) in latest:
                order[ordered_by(member)] = latest[kind(member)]
            latest[kind(member)] = ordered_by(member)
    return order


def _columns(predictor: Predictor | None) -> frozenset[int] | None:
    if predictor is None:
        return None
    coefficients = [coefficient.column for coefficient in predictor.coefficients]
    return frozenset([*coefficients, *(term.column for term in predictor.groups)])
