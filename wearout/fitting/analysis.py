"""The record of a finished analysis: what went in, the draws, and what the checks found.

`Fit` is its public face. Figures, reports and saved files are made from this record.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wearout._checks import Floats, InputError
from wearout._findings import Finding
from wearout.data.lifetimes import Lifetimes
from wearout.diagnostics.agreement import Agreement, dac
from wearout.diagnostics.convergence import Convergence, convergence, missed_mode, sampling_findings
from wearout.diagnostics.moments import lives_have_moments
from wearout.diagnostics.predictive_check import PredictiveCheck, predictive_check
from wearout.diagnostics.prior_influence import prior_findings
from wearout.diagnostics.reweighting import alternatives, reweighted
from wearout.diagnostics.verdict import Verdict, expert_verdict
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta, draws_in
from wearout.inference.engines import run_engine
from wearout.inference.posterior import Posterior
from wearout.models.target import Target
from wearout.predict.estimate import Estimate
from wearout.priors.base import Prior
from wearout.priors.stated import PriorLike
from wearout.specification.spec import Specification
from wearout.specification.temperatures import doubted_units


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    target: Target
    posterior: Posterior
    method: str
    seed: int
    checked: bool = True  # false for a passing fit, whose answers carry no warnings
    versions: Mapping[str, str] | None = None  # those that made a loaded fit

    @classmethod
    def run(cls, target: Target, method: str, draws: int, seed: int) -> Analysis:
        return cls(target, run_engine(target, method, draws, seed), method, seed)

    def unchecked(self) -> Analysis:
        return dataclasses.replace(self, checked=False)

    def with_prior(self, prior: PriorLike) -> Analysis:
        target = Target.of(self.data, self.spec, prior)
        if posterior := reweighted(self.posterior, self.target, target, self.seed):
            return Analysis(target, posterior, self.method, self.seed)
        # PMC, since it is the quickest whatever the new prior's structure.
        return Analysis.run(target, "pmc", self.draws, self.seed)

    @property
    def data(self) -> Lifetimes:
        return self.target.data

    @property
    def spec(self) -> Specification:
        return self.target.spec

    @property
    def prior(self) -> Prior:
        return self.target.prior

    @cached_property
    def theta(self) -> Theta:
        """The linked draws of all chains, end to end, with what is known or follows from them."""
        return self.spec.completed(NUMPY, self.posterior.flat)

    @property
    def draws(self) -> int:
        return draws_in(self.theta)

    def rng(self) -> np.random.Generator:
        """For what is simulated from the draws. It starts afresh, so answers can be repeated."""
        return np.random.default_rng([self.seed, 4])

    def estimate(self, draws: Floats, name: str, is_life: bool = True) -> Estimate:
        moments_exist = not is_life or lives_have_moments(self.target)
        return Estimate(draws, name, self.caveat, moments_exist, is_life)

    @property
    def caveat(self) -> str:
        return " ".join(finding.headline for finding in self.warnings) if self.checked else ""

    @cached_property
    def warnings(self) -> tuple[Finding, ...]:
        influence, verdict = prior_findings(self.target, self.theta), self.verdict.findings
        if any(finding.code == "prior_conflict" for finding in verdict):  # which says it better
            influence = [finding for finding in influence if finding.code != "prior_pull"]
        doubts = doubted_units(self.spec.design, self.data)
        return (*doubts, *influence, *verdict, *self.sampling_findings)

    @cached_property
    def convergence(self) -> dict[str, Convergence]:
        sampled = self.posterior.flat
        checks = {name: convergence(self.posterior, draws) for name, draws in sampled.items()}
        names = list(checks)
        if self.target.discrete and np.ptp(sampled[names[0]]) == 0:
            checks[names[0]] = checks[names[-1]]  # one value has all the mass
        return checks

    @property
    def sampling_findings(self) -> list[Finding]:
        unconverged = sampling_findings(self.posterior, self.convergence)
        return unconverged + missed_mode(self.target, self.posterior)

    @cached_property
    def check(self) -> PredictiveCheck:
        return predictive_check(self.target, self.theta, self.seed)

    @cached_property
    def verdict(self) -> Verdict:
        return expert_verdict(self.target)

    @cached_property
    def agreement(self) -> Agreement:
        return self.verdict.pooled or dac(self.data, self.spec, self.prior)

    @cached_property
    def under_other_priors(self) -> dict[str, Analysis]:
        others = {}
        for name, prior in alternatives(self.target).items():
            with contextlib.suppress(InputError):  # the data cannot do without what was stated
                others[name] = self.with_prior(prior).unchecked()
        return others

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
