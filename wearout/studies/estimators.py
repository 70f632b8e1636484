"""The estimators that a simulation study compares. Each gives one outcome for each quantity."""

from __future__ import annotations

import contextlib
import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from wearout._checks import InputError, whole
from wearout.classical.maximum_likelihood import NoEstimateError, classical_model, linked_mle
from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Family
from wearout.fitting.analysis import Analysis
from wearout.fitting.answers import analysis_of
from wearout.fitting.result import Fit
from wearout.inference.engines import get_engine
from wearout.models.target import Target
from wearout.predict.estimate import Estimate
from wearout.predict.losses import Absolute, Loss, Quadratic, get_loss, minimise
from wearout.priors.base import Prior, applied
from wearout.priors.stated import Stated, as_prior
from wearout.specification.building import specify
from wearout.studies.quantities import Quantity

_STEP = 1e-4  # of a standard error, for the delta method


class Outcome(NamedTuple):
    """`remark` says why there is no finite value, or else why to doubt it."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    remark: str = ""
    refused: bool = False  # by an error that could also be a mistake in the study's arguments


@dataclass(frozen=True)
class Trial:
    """One simulated data set, and what is asked of it."""

    data: Lifetimes
    family: Family
    quantities: tuple[Quantity, ...]
    level: float
    seed: int
    fits: dict[tuple[int, str, int], Fit] = field(default_factory=dict)  # shared between losses

    def failed(self, error: InputError) -> list[Outcome]:
        return [_failure(error)] * len(self.quantities)


@dataclass(frozen=True)
class Likeliest:
    """Maximum likelihood, with Wald intervals by the delta method."""

    loss: Loss = field(default_factory=Quadratic)

    def __call__(self, trial: Trial) -> list[Outcome]:
        family = trial.family
        try:
            best, covariance, _ = linked_mle(trial.data, classical_model(trial.data, family))
        except InputError as error:
            return trial.failed(error)
        errors = np.sqrt(np.diag(covariance))
        steps = _STEP * np.r_[np.diag(errors), -np.diag(errors)]
        steps = np.r_[np.zeros((1, errors.size)), steps]
        theta = {name: best[name] + steps[:, i] for i, name in enumerate(family.names)}
        reach = special.ndtri((1 + trial.level) / 2) * np.array([-1, 1])
        outcomes = []
        with np.errstate(all="ignore"):
            correlation = covariance / np.outer(errors, errors)
            for quantity in trial.quantities:
                working = quantity.working(family, theta)
                ahead, behind = working[1:].reshape(2, -1)
                slopes = (ahead - behind) / (2 * _STEP)
                ends = working[0] + reach * np.sqrt(slopes @ correlation @ slopes)
                low, high = quantity.natural(family, ends)
                outcomes.append(Outcome(quantity.at(family, theta)[0], low, high))
        return outcomes


@dataclass(frozen=True)
class Bayes:
    """The estimate under a loss, with the equal-tailed credible interval."""

    prior: Prior | None
    method: str
    draws: int
    loss: Loss

    def __call__(self, trial: Trial) -> list[Outcome]:
        key = id(self.prior), self.method, self.draws
        if key not in trial.fits:
            try:
                target = Target.of(trial.data, trial.family, self.prior)
                analysis = Analysis.run(target, self.method, self.draws, trial.seed)
            except InputError as error:
                return trial.failed(error)
            trial.fits[key] = Fit(analysis.unchecked())
        return _from_fit(trial.fits[key], self.loss, trial)


@dataclass(frozen=True)
class Custom:
    """A user's function of the data."""

    name: str
    function: Callable[..., Any]
    takes_seed: bool
    loss: Loss = field(default_factory=Quadratic)

    def __call__(self, trial: Trial) -> list[Outcome]:
        try:
            result = self.function(trial.data, **({"seed": trial.seed} if self.takes_seed else {}))
        except InputError as error:
            return trial.failed(error)
        names = [quantity.name for quantity in trial.quantities]
        if isinstance(result, Fit):
            return _from_fit(result, Absolute(), trial)
        if result is None or (len(names) == 1 and not isinstance(result, Mapping)):
            result = dict.fromkeys(names, result)
        if not isinstance(result, Mapping) or not set(names) <= set(result):
            raise InputError(
                f"The estimator {self.name!r} must return a dict with an entry for each of "
                f"{', '.join(names)}, or a Fit, and it returned {result!r}."
            )
        return [self._read(result[name], name, trial.level) for name in names]

    def _read(self, answer: Any, quantity: str, level: float) -> Outcome:
        if answer is None:
            return Outcome()
        if isinstance(answer, Estimate) and answer.draws.ndim == 1:
            answer = (answer.median, *answer.interval(level))
        parts = answer.tolist() if isinstance(answer, np.ndarray) else answer
        parts = parts if isinstance(parts, tuple | list) else [parts]
        if len(parts) in (1, 3) and all(isinstance(part, numbers.Real) for part in parts):
            value, low, high = [*map(float, parts), math.nan, math.nan][:3]
            if not low > high:
                return Outcome(value, low, high)
        raise InputError(
            f"For {quantity}, the estimator {self.name!r} must give a number, (value, low, high), "
            f"an Estimate or None, and it gave {answer!r}."
        )


Estimator = Likeliest | Bayes | Custom


def read_estimators(estimators: Any, family: Family) -> dict[str, Estimator]:
    if estimators is None:
        estimators = {"mle": "mle", "bayes": "bayes"}
    if not isinstance(estimators, Mapping) or not estimators:
        raise InputError(
            'estimators must be by name, as in {"ML": "mle", "Bayes": {"prior": prior}}, '
            f"not {estimators!r}."
        )
    read = {}
    for name, given in estimators.items():
        try:
            read[name] = _estimator(name, given, family)
        except InputError as error:
            raise InputError(f"Estimator {name!r}: {error}") from None
    return read


def _estimator(name: str, given: Any, family: Family) -> Estimator:
    if isinstance(given, str) and given in ("mle", "bayes"):
        return Likeliest() if given == "mle" else _bayes({}, family)
    if isinstance(given, Mapping):
        return _bayes(dict(given), family)
    if not callable(given):
        raise InputError(
            f'Cannot use {given!r}. Give "mle", "bayes", a dict such as {{"prior": prior, '
            '"loss": "quadratic"}, or a function of the data.'
        )
    takes_seed = False
    with contextlib.suppress(ValueError, TypeError):  # a compiled function may have no signature
        takes_seed = "seed" in inspect.signature(given).parameters
    return Custom(name, given, takes_seed)


def _bayes(options: dict[str, Any], family: Family) -> Bayes:
    prior, method = as_prior(options.pop("prior", None)), options.pop("method", "pmc")
    if isinstance(prior, Stated):
        applied(prior, specify(family))  # checks the names
    elif prior is not None:
        prior._for(specify(family))
    draws = whole("draws", options.pop("draws", 2000), get_engine(method).least_draws)
    try:
        loss = get_loss(options.pop("loss", "absolute"), options)
    except InputError as error:
        raise InputError(f"{error} The other keys are prior, method, draws and loss.") from None
    return Bayes(prior, method, draws, loss)


def _from_fit(fit: Fit, loss: Loss, trial: Trial) -> list[Outcome]:
    # What the prior does is what a study measures, so only the sampler's warnings count here.
    sampling = next((finding.headline for finding in analysis_of(fit).checks.sampling_findings), "")
    outcomes = []
    for quantity in trial.quantities:
        try:
            estimate = quantity.ask(fit)
            value, doubt = _point(estimate, loss)
        except InputError as error:
            outcomes.append(_failure(error))
        else:
            low, high = estimate.interval(trial.level)
            remark = sampling or doubt if math.isfinite(value) else doubt
            outcomes.append(Outcome(value, low, high, remark))
    return outcomes


def _point(estimate: Estimate, loss: Loss) -> tuple[float, str]:
    value, _, doubt = minimise(
        loss,
        estimate.draws,
        estimate.name,
        estimate._moments_exist,
        estimate._is_life,
        judge_risk=False,
    )
    return float(value), doubt


def _failure(error: InputError) -> Outcome:
    return Outcome(remark=str(error), refused=not isinstance(error, NoEstimateError))
