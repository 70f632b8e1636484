"""A posterior with its answers and its verdict."""

from __future__ import annotations

import dataclasses
import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearout._checks import Floats, InputError, resolve_seed, unknown_name, whole
from wearout._files import PathLike
from wearout._findings import Finding
from wearout.data.lifetimes import Lifetimes
from wearout.diagnostics.agreement import Agreement, dac
from wearout.diagnostics.convergence import Convergence, convergence, missed_mode, sampling_findings
from wearout.diagnostics.loo import Loo, leave_one_out
from wearout.diagnostics.moments import lives_have_moments
from wearout.diagnostics.predictive_check import PredictiveCheck, predictive_check
from wearout.diagnostics.prior_influence import prior_findings
from wearout.diagnostics.replicates import Replicator
from wearout.diagnostics.reweighting import alternatives, reweighted
from wearout.diagnostics.verdict import Verdict, expert_verdict
from wearout.families.base import Family
from wearout.families.parameters import Theta, draws_in, some_draws
from wearout.fitting.answers import Answers, Scenario, conditions_text
from wearout.fitting.contents import LIVES, as_dict, heading, notes, summary_table
from wearout.fitting.sensitivity import sensitivity_table
from wearout.fitting.summary import Summary
from wearout.importance.weighted import WeightedSample
from wearout.inference.engines import run_engine
from wearout.inference.posterior import Posterior
from wearout.models.target import Target
from wearout.predict.estimate import LEVEL, Estimate
from wearout.predict.fleet import Fleet
from wearout.priors.base import Prior
from wearout.specification.regression import Regression


def fit(
    data: Lifetimes,
    family: str | Family,
    prior: Prior | None = None,
    method: str = "nuts",
    draws: int = 4000,
    seed: int | None = None,
    formula: str | None = None,
) -> Fit:
    """The posterior of a lifetime model.

    Args:
        data: From `wearout.read` or `wearout.Lifetimes`.
        family: ``exponential``, ``weibull``, ``lognormal``, ``gamma`` or ``loglogistic``; a
            larger model such as ``bertholon`` or ``lfp:weibull``; or your own `Family`.
        prior: From `wearout.priors`. By default a vague prior, scaled to the data.
        method: ``nuts``, ``smc``, ``pmc``, ``importance``, ``quadrature``, ``laplace``,
            ``metropolis`` or ``gibbs``, or a variant such as ``importance:prior``.
        draws: The number of draws in all. Methods with four chains round it up to a multiple.
        seed: The same seed gives the same draws. `Fit.seed` records the one that was used.
        formula: Covariates acting on the log life, as in ``arrhenius(temp_c) + (1 | group)``.
    """
    target, seed = Target.of(data, family, prior, formula), resolve_seed(seed)
    return Fit(target, run_engine(target, method, draws, seed), method, seed)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Answers):
    """What `wearout.fit` returns. Print it for the summary; read `warnings` before the numbers."""

    _target: Target
    _posterior: Posterior
    method: str
    seed: int
    _checked: bool = True  # false for the passing fits of a sensitivity study
    _versions: Mapping[str, str] | None = None  # those that made a loaded fit

    @property
    def data(self) -> Lifetimes:
        return self._target.data

    @property
    def family(self) -> str:
        return self._target.family.name

    @property
    def prior(self) -> Prior:
        return self._target.prior

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood; None if the method does not estimate it."""
        return self._posterior.log_evidence

    @property
    def log_evidence_error(self) -> float | None:
        """Its Monte Carlo standard error."""
        return self._posterior.log_evidence_error

    @property
    def weighted(self) -> WeightedSample | None:
        """The weighted sample behind the draws, for pmc and importance.

        Its points are in internal coordinates; read it for its weights and its history.
        """
        return self._posterior.weighted

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ, with the log-likelihood of each unit."""
        from wearout.fitting.idata import to_idata

        attrs = {"family": self.family, "method": self.method, "seed": self.seed}
        return to_idata(self._target, self._posterior, attrs)

    @cached_property
    def warnings(self) -> tuple[Finding, ...]:
        """The reasons not to take this fit at face value; empty if none was found."""
        influence, verdict = prior_findings(self._target, self._theta), self._verdict.findings
        if any(finding.code == "prior_conflict" for finding in verdict):  # which says it better
            influence = [finding for finding in influence if finding.code != "prior_pull"]
        return (*influence, *verdict, *self._sampling_findings)

    def __getitem__(self, name: str) -> Estimate:
        """A parameter, or a group's effect."""
        values = self._target.family.natural(self._theta)
        if name not in values:
            raise unknown_name(f"{self._target.family.title} parameter", name, values)
        return self._estimate(values[name], name, is_life=name == "scale")

    def at(self, **conditions: Any) -> Answers:
        """The answers for units with these covariates. A group of None is one not yet seen."""
        family = self._target.family
        if not isinstance(family, Regression):
            raise InputError("This fit has no formula, so its answers hold under all conditions.")
        theta = family.at(self._theta, conditions, np.random.default_rng([self.seed, 1]))
        return Scenario(self, family.law, theta, conditions_text(conditions))

    def acceleration(self, use: Mapping[str, Any], test: Mapping[str, Any]) -> Estimate:
        """How many times longer units live under `use` than under `test`, in the same group.

        A condition that only one of the two states holds in both.
        """
        family = self._target.family
        group = family.design.formula.group if isinstance(family, Regression) else None
        shared = {**({group: None} if group else {}), **test, **use}
        (law, slow), (_, fast) = (self.at(**{**shared, **side})._law() for side in (use, test))
        return self._estimate(
            np.exp(slow[law.location] - fast[law.location]), "acceleration factor"
        )

    def with_prior(self, prior: Prior | None) -> Fit:
        """The fit under another prior: by reweighting, or by a refit if the weights are poor."""
        target = Target.of(self.data, self._target.family, prior)
        if posterior := reweighted(self._posterior, self._target, target, self.seed):
            return Fit(target, posterior, self.method, self.seed)
        # PMC, since it is the quickest whatever the new prior's structure.
        return Fit(target, run_engine(target, "pmc", self._draws, self.seed), "pmc", self.seed)

    def sensitivity(
        self,
        question: Callable[[Fit], Estimate] | None = None,
        priors: Mapping[str, Prior | None] | None = None,
        level: float = LEVEL,
    ) -> pd.DataFrame:
        """An answer under this prior and under others, one row for each.

        `question` is such as ``lambda fit: fit.reliability(100)``; by default the B10 life.
        `priors` are by name; by default each expert alone, the size or the centre halved and
        doubled, and the default prior. `shift` is the median's move, as a share of the width of
        this fit's interval.
        """
        if not isinstance(priors, Mapping | None):
            raise InputError('priors must be by name, as in {"vague": None}.')
        fits = self._under_other_priors if priors is None else self._under(priors)
        return sensitivity_table(self, fits, question, level)

    def loo(self) -> Loo:
        """How well the model predicts each unit from all the others."""
        return leave_one_out(self._target, self._theta, self.seed)

    def check(self) -> PredictiveCheck:
        """Whether the data look like studies simulated from this fit."""
        return self._check

    def replicate(self, count: int = 1) -> list[Lifetimes]:
        """The study again, each time under one posterior draw, and censored as the data were."""
        replicator, rng = Replicator(self.data, self._target.family), self._rng()
        chosen = rng.integers(self._draws, size=whole("count", count, least=1))
        return replicator.lifetimes(some_draws(self._theta, chosen), rng)

    def summary(
        self,
        level: float = LEVEL,
        *,
        reliability: ArrayLike = (),
        forecast: ArrayLike = (),
        at: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """The parameters and the main lives, with `low` and `high` ends of credible intervals.

        It displays with the warnings. `mean` and `sd` are NaN where they cannot be relied on.
        `reliability` adds a row for each of these times, and `forecast` a note for each of these
        horizons. With a formula, the lives need `at`.
        """
        table = summary_table(self, level, reliability, at)
        summary = Summary(table.rename(index=LIVES))
        summary.heading, summary.notes = heading(self), notes(self, at, level, forecast)
        summary.warnings, summary.level = self.warnings, level
        return summary

    def to_dict(
        self,
        level: float = LEVEL,
        *,
        reliability: ArrayLike = (),
        forecast: ArrayLike = (),
        at: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        """The summary as strict JSON data: what ``wearout fit --json`` prints."""
        return as_dict(self, level, reliability, at, forecast)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `wearout.load` and ArviZ read."""
        # By name, since storage is built on this part and not the other way round.
        importlib.import_module("wearout.storage.saving").save(self, path)

    def _with_check(self, summary: Any) -> Summary:
        """For a reader, the fit to the data is worth the moment that it takes to simulate."""
        if (misfit := self._check.warning) is not None:
            summary.warnings += (misfit,)
        else:
            summary.notes += (str(self._check),)
        return summary

    def __repr__(self) -> str:
        return repr(self._with_check(self.summary()))

    def _repr_html_(self) -> str:
        return self._with_check(self.summary())._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @cached_property
    def _theta(self) -> dict[str, Floats]:
        return self._posterior.flat

    @property
    def _sampling_findings(self) -> list[Finding]:
        return sampling_findings(self._posterior, self._convergence) + missed_mode(
            self._target, self._posterior
        )

    def _under(self, priors: Mapping[str, Prior | None]) -> dict[str, Fit]:
        return {
            name: dataclasses.replace(self.with_prior(prior), _checked=False)
            for name, prior in priors.items()
        }

    @cached_property
    def _under_other_priors(self) -> dict[str, Fit]:
        return self._under(alternatives(self._target))

    @cached_property
    def _check(self) -> PredictiveCheck:
        return predictive_check(self._target, self._theta, self.seed)

    @cached_property
    def _verdict(self) -> Verdict:
        return expert_verdict(self._target)

    @cached_property
    def _agreement(self) -> Agreement:
        return self._verdict.pooled or dac(self.data, self._target.family, self.prior)

    @property
    def _draws(self) -> int:
        return draws_in(self._theta)

    @cached_property
    def _convergence(self) -> dict[str, Convergence]:
        checks = {name: convergence(self._posterior, x) for name, x in self._theta.items()}
        first, *_, last = checks if len(checks) > 1 else [*checks] * 2
        if self._target.discrete and np.ptp(self._theta[first]) == 0:
            checks[first] = checks[last]  # one value has all the mass
        return checks

    @property
    def _origin(self) -> Fit:
        return self

    def _fleet(self, fleet: Any) -> tuple[Fleet, Theta]:
        return Fleet.of(self._target.family, self.data if fleet is None else fleet), self._theta

    def _law(self) -> tuple[Family, Theta]:
        family = self._target.family
        if isinstance(family, Regression):
            example = ", ".join(f"{name}=..." for name in family.design.used)
            raise InputError(f"The life depends on the conditions. Ask fit.at({example}) instead.")
        return family, self._theta

    def _estimate(self, draws: Floats, name: str, is_life: bool = True) -> Estimate:
        caveat = " ".join(finding.headline for finding in self.warnings) if self._checked else ""
        return Estimate(
            draws, name, caveat, not is_life or lives_have_moments(self._target), is_life
        )
