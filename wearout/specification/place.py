"""The law's parameters at stated conditions, as sums of the model's own, in a typical group."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from wearout._checks import InputError
from wearout._findings import listing
from wearout.families.elementary import Tensor
from wearout.families.ops import Ops
from wearout.families.parameters import Theta
from wearout.specification.conditions import columns_at
from wearout.specification.formula import parse_formula
from wearout.specification.predictors import Weights, weighted_sum
from wearout.specification.spec import Specification


@dataclass(frozen=True)
class Place:
    """`columns` holds the value of each of the design's terms."""

    spec: Specification
    columns: tuple[float, ...]

    @classmethod
    def of(
        cls,
        spec: Specification,
        conditions: Mapping[str, Any],
        names: Iterable[str],
        changed: Collection[str] | None = None,
    ) -> Place:
        """The conditions must settle the law's parameters that have these `names`.

        If only the effect of `changed` columns is wanted, those that would cancel can be left out.
        """
        if not spec.predictors:
            if conditions:
                raise InputError(
                    f"the model has no formula, so it knows nothing of {listing(list(conditions))}."
                    " Give a formula, or leave the conditions out if the data share them."
                )
            return cls(spec, ())
        design = spec.design
        in_terms = {variable.column for variable in design.variables}
        for column in set(design.grouped_by) - in_terms:
            if conditions.get(column) is not None:
                raise InputError(
                    f"the life in one {column} is learnt together with the others'. Leave {column} "
                    f"out, to speak of a typical one, or write C({column}) in the formula."
                )
        if missing := [x for x in _columns_behind(spec, names, changed) if x not in conditions]:
            raise InputError(
                f"the answer depends on {listing(missing)}. Say at which conditions, as in "
                f"at={{{missing[0]!r}: ...}}."
            )
        anything: dict[str, Any] = dict.fromkeys(design.used, 1.0)
        anything |= {variable.column: levels[0] for variable, levels in design.levels.items()}
        return cls(spec, tuple(map(float, columns_at(spec, anything | dict(conditions)))))

    def weights(self, name: str) -> Weights:
        """Of the coefficients, in this parameter of the law."""
        predictor = self.spec.predictors.get(name)
        coefficients = predictor.coefficients if predictor else ()
        return tuple((c.name, self.columns[c.column]) for c in coefficients)

    def offset(self, xp: Ops, name: str, theta: Theta) -> Tensor:
        """The law's parameter less its carrier."""
        if name in self.spec.predictors:
            return weighted_sum(self.weights(name), theta)
        return self.spec.offset(xp, name, theta)

    def values(self, xp: Ops, names: Iterable[str], theta: Theta) -> dict[str, Tensor]:
        carrier = self.spec.carrier
        return {name: theta[carrier(name)] + self.offset(xp, name, theta) for name in names}


def _columns_behind(
    spec: Specification, names: Iterable[str], changed: Collection[str] | None
) -> list[str]:
    texts = [spec.predictors[name].text for name in names if name in spec.predictors]
    terms = [term for text in texts for term in parse_formula(text)[0].terms]
    if changed is not None:
        terms = [term for term in terms if any(variable.column in changed for variable in term)]
    return list(dict.fromkeys(variable.column for term in terms for variable in term))
