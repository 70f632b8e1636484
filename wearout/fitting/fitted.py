"""The answers that follow from an analysis: its parameters, and the lives at any conditions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearout._checks import Floats, InputError, unknown_name
from wearout.families.base import Family
from wearout.families.parameters import Theta
from wearout.fitting.analysis import Analysis
from wearout.fitting.answers import Answers, Scenario, conditions_text
from wearout.predict.estimate import Estimate
from wearout.predict.fleet import Fleet
from wearout.specification.regression import Regression


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Answers):
    _record: Analysis

    def __getitem__(self, name: str) -> Estimate:
        """A parameter, or a group's effect."""
        values = self._record.family.natural(self._record.theta)
        if name not in values:
            raise unknown_name(f"{self._record.family.title} parameter", name, values)
        return self._estimate(values[name], name, is_life=name == "scale")

    def at(self, **conditions: Any) -> Answers:
        """The answers for units with these covariates. A group of None is one not yet seen."""
        family = self._record.family
        if not isinstance(family, Regression):
            raise InputError("This fit has no formula, so its answers hold under all conditions.")
        theta = family.at(
            self._record.theta, conditions, np.random.default_rng([self._record.seed, 1])
        )
        return Scenario(self, family.law, theta, conditions_text(conditions))

    def acceleration(self, use: Mapping[str, Any], test: Mapping[str, Any]) -> Estimate:
        """How many times longer units live under `use` than under `test`, in the same group.

        A condition that only one of the two states holds in both.
        """
        family = self._record.family
        group = family.design.formula.group if isinstance(family, Regression) else None
        shared = {**({group: None} if group else {}), **test, **use}
        (law, slow), (_, fast) = (self.at(**{**shared, **side})._law() for side in (use, test))
        return self._estimate(
            np.exp(slow[law.location] - fast[law.location]), "acceleration factor"
        )

    def _fleet(self, fleet: Any) -> tuple[Fleet, Theta]:
        return Fleet.of(
            self._record.family, self._record.data if fleet is None else fleet
        ), self._record.theta

    def _law(self) -> tuple[Family, Theta]:
        family = self._record.family
        if isinstance(family, Regression):
            example = ", ".join(f"{name}=..." for name in family.design.used)
            raise InputError(f"The life depends on the conditions. Ask fit.at({example}) instead.")
        return family, self._record.theta

    @property
    def _analysis(self) -> Analysis:
        return self._record

    def _estimate(self, draws: Floats, name: str, is_life: bool = True) -> Estimate:
        return self._record.estimate(draws, name, is_life)
