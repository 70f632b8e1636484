"""One law per parameter."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from wearout.priors.base import Prior, require_law
from wearout.priors.factors import Factor, law_factor
from wearout.priors.laws import Law
from wearout.priors.structure import completed
from wearout.specification.spec import Specification, Statements


@dataclass(frozen=True)
class Independent(Prior):
    laws: tuple[tuple[str, Law], ...]

    def __post_init__(self) -> None:
        for name, law in self.laws:
            require_law(name, law)

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        laws = dict(self.laws)
        spec.check_names(laws, "a prior law", "To state only some, give prior={name: law}.")
        ordered = spec.ordered_parameters
        return completed(spec, tuple(law_factor(p, laws[p.name]) for p in ordered))

    def _statements(self, spec: Specification) -> Statements:
        return dict.fromkeys(spec.declared)

    def _own_family(self) -> str:
        return family_with(dict(self.laws))

    def __str__(self) -> str:
        return ", ".join(f"{name} ~ {law}" for name, law in self.laws)


def family_with(names: Collection[str]) -> str:
    """The simplest usual family that has these parameters."""
    if "accident_scale" in names:
        return "bertholon"
    if "mu" in names or "sigma" in names:
        return "lognormal"
    return "weibull" if "shape" in names else "exponential"


def independent(**laws: Law) -> Prior:
    """Independent laws, one for each of the family's parameters.

    A `Normal` on a positive parameter is cut at 0 if that is more than three standard
    deviations below its mean, and refused otherwise.
    """
    return Independent(tuple((name, require_law(name, law)) for name, law in laws.items()))
