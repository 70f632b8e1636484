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
from wearout.specification.conditions import at_conditions, log_acceleration


@dataclass(frozen=True, eq=False, repr=False)
class Fitted(Answers):
    _record: Analysis

    def __getitem__(self, name: str) -> Estimate:
        """A parameter, or a group's effect. One that is known has the same value in every draw."""
        spec = self._record.spec
        values = spec.natural(self._record.theta)
        if name not in values:
            raise unknown_name(f"{spec.title} parameter", name, values)
        is_life = name == "scale" or any(life.name == name for life in spec.b_lives.values())
        return self._estimate(values[name], name, is_life)

    def at(self, **conditions: Any) -> Scenario:
        """The answers for units with these covariates. A group of None is one not yet seen."""
        record = self._record
        if not record.spec.predictors:
            raise InputError("This fit has no formula, so its answers hold under all conditions.")
        rng = np.random.default_rng([record.seed, 1])
        theta = at_conditions(record.spec, record.theta, conditions, rng)
        return Scenario(self, record.spec.law, theta, conditions_text(conditions))

    def acceleration(self, use: Mapping[str, Any], test: Mapping[str, Any]) -> Estimate:
        """How many times longer units live under `use` than under `test`, in the same group.

        A condition that only one of the two states holds in both.
        """
        shared = {**dict.fromkeys(self._record.spec.design.grouped_by), **test, **use}
        (law, slow), (_, fast) = (self.at(**{**shared, **side})._law() for side in (use, test))
        return self._estimate(np.exp(log_acceleration(law, slow, fast)), "acceleration factor")

    def _fleet(self, fleet: Any) -> tuple[Fleet, Theta]:
        record = self._record
        return Fleet.of(record.spec, record.data if fleet is None else fleet), record.theta

    def _law(self) -> tuple[Family, Theta]:
        spec = self._record.spec
        if spec.predictors:
            example = ", ".join(f"{name}=..." for name in spec.design.used)
            raise InputError(f"The life depends on the conditions. Ask fit.at({example}) instead.")
        return spec.law, self._record.theta

    @property
    def _analysis(self) -> Analysis:
        return self._record

    def _estimate(self, draws: Floats, name: str, is_life: bool = True) -> Estimate:
        return self._record.estimate(draws, name, is_life)
