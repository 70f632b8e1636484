"""What goes into the summary of a fit."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearout._checks import InputError, probability
from wearout.classical.bounds import data_bounds
from wearout.data.account import ALL_FAILED
from wearout.data.watched import Watched
from wearout.diagnostics.convergence import convergence
from wearout.families.competing import CompetingRisks
from wearout.fitting.answers import Answers, conditions_text
from wearout.fitting.summary import strict_json
from wearout.predict.estimate import LEVEL, Estimate, format_number
from wearout.predict.forecast import SERVICE_LEVEL
from wearout.predict.quantities import check_ages
from wearout.priors.plain import encode
from wearout.priors.vague import Default
from wearout.specification.regression import Regression

if TYPE_CHECKING:
    from wearout.fitting.result import Fit

Conditions = Mapping[str, Any] | None
LIVES = {"b10_life": "B10 life", "median_life": "median life", "mean_life": "mean life"}


def _answers(fit: Fit, at: Conditions) -> Answers | None:
    if at:
        return fit.at(**at)
    return None if isinstance(fit._target.family, Regression) else fit


def _reliability_row(t: float) -> str:
    return f"reliability at {t:.12g}"


def summary_table(fit: Fit, level: float, times: ArrayLike, at: Conditions) -> pd.DataFrame:
    probability("level", level)
    family, answers, ages = fit._target.family, _answers(fit, at), np.ravel(check_ages("t", times))
    estimates = {name: fit[name] for name in (*family.names, *family.effects)}
    if answers is not None:
        lives = (answers.quantile(0.1), answers.quantile(0.5), answers.mean_life())
        estimates |= dict(zip(LIVES, lives, strict=True))
        estimates |= {_reliability_row(t): answers.reliability(t) for t in ages}
    elif ages.size:
        raise InputError("The reliability depends on the conditions. State them with at, or --at.")
    if isinstance(family, CompetingRisks):
        estimates |= {f"share of {cause}": fit.cause_share(cause) for cause in family.causes}
    rows = {name: _row(fit, name, estimate, level) for name, estimate in estimates.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def _row(fit: Fit, name: str, estimate: Estimate, level: float) -> dict[str, float]:
    (low, high), reliable = estimate.interval(level), estimate.mean_is_reliable
    checks = fit._convergence.get(name) or convergence(fit._posterior, estimate.draws)
    return {
        "median": estimate.median,
        "low": low,
        "high": high,
        "mean": estimate.mean if reliable else np.nan,
        "sd": estimate.sd if reliable else np.nan,
        **dataclasses.asdict(checks),
    }


def heading(fit: Fit) -> tuple[str, ...]:
    family = fit._target.family
    reweighting = ", reweighted from another prior" if fit._posterior.reweighted else ""
    formula = [f"Log life: {family.design.formula.text}"] if isinstance(family, Regression) else []
    return (
        f"{family.title[0].upper()}{family.title[1:]} fit to {fit.data}",
        *formula,
        f"Prior: {fit.prior._headline()}",
        f"Method: {fit.method}{reweighting}, {fit._draws:,} draws, seed {fit.seed}",
    )


def forecast_rows(fit: Fit, level: float, horizons: ArrayLike) -> list[dict[str, Any]]:
    ahead = np.ravel(check_ages("horizon", horizons))
    if not ahead.size:
        return []
    result = fit.forecast(ahead)
    low, high = result.interval(level)
    columns = {"horizon": ahead, "mean": result.mean, "median": result.median}
    columns |= {"low": low, "high": high, "spares": result._quantile(SERVICE_LEVEL)}
    caveat = result.caveat.removeprefix(fit._estimate(ahead, "").caveat).strip()
    shared = {"units": result.units, "service_level": SERVICE_LEVEL, "caveat": caveat}
    return [row | shared for row in pd.DataFrame(columns).to_dict("records")]


def forecast_lines(fit: Fit, level: float, horizons: ArrayLike) -> list[str]:
    rows = forecast_rows(fit, level, horizons)
    line = (
        "Within {horizon:g}{unit}, expect {shown} failures among the {units:,} running units "
        "({low:,} to {high:,}). A stock of {spares:,} covers {service_level:.0%} of outcomes."
    )
    unit = f" {fit.data.unit}" if fit.data.unit else ""
    lines = [line.format(unit=unit, shown=format_number(row["mean"], 3), **row) for row in rows]
    return lines + [row["caveat"] for row in rows[:1] if row["caveat"]]


def notes(
    fit: Fit, at: Conditions, level: float = LEVEL, horizons: ArrayLike = ()
) -> tuple[str, ...]:
    lines = [
        *forecast_lines(fit, level, horizons),
        *fit._verdict.notes,
        *about_the_lives(fit, at),
    ]
    if fit.data.reading and fit.data.reading.all_failed:
        lines.insert(0, ALL_FAILED)
    if (weighted := fit.weighted) is not None:
        lines.append(
            f"Resampled from {len(weighted.points):,} weighted points, worth "
            f"{weighted.effective_size:,.0f} (Pareto k {weighted.pareto_k:.2f})."
        )
    if fit.log_evidence is not None:
        line = f"Log evidence: {fit.log_evidence:.3f}"
        if fit.log_evidence_error is not None:
            line += f" (error {fit.log_evidence_error:.2g})"
        if isinstance(fit.prior, Default):
            line += ". The default prior is scaled to the data, so Bayes factors are rough"
        lines.append(line + ".")
    return tuple(lines)


def oldest_age(fit: Fit) -> float:
    log_times = Watched.of(fit.data).log_times()
    return float(np.exp(log_times.max())) if log_times.size else np.inf


def about_the_lives(fit: Fit, at: Conditions) -> list[str]:
    answers, oldest = _answers(fit, at), oldest_age(fit)
    if answers is None:
        return ["Lives depend on the conditions: state them with fit.at(...), or with --at."]
    lines = [f"The lives are for {conditions_text(at)}."] if at else []
    for p, lives in ((0.1, "All three lives lie"), (0.5, "The median life lies")):
        if oldest < answers.quantile(p).median < np.inf:
            return [
                *lines,
                f"{lives} beyond the oldest record (about {format_number(oldest)}): an "
                f"extrapolation, which holds only if the {fit._target.family.title} law does.",
            ]
    return lines


def as_dict(
    fit: Fit, level: float, times: ArrayLike, at: Conditions, horizons: ArrayLike
) -> dict[str, Any]:
    rows, family = summary_table(fit, level, times, at).to_dict("index"), fit._target.family
    causes = family.causes if isinstance(family, CompetingRisks) else ()
    return strict_json(
        {
            "family": fit.family,
            "n": fit.data.n,
            "failures": fit.data.failures,
            "unit": fit.data.unit,
            "prior": encode(fit.prior),
            "method": fit.method,
            "draws": fit._draws,
            "seed": fit.seed,
            "warnings": [finding.to_dict() for finding in fit.warnings],
            "data_bounds": [dataclasses.asdict(bound) for bound in data_bounds(fit.data)],
            "experts": fit._verdict.rows,
            "level": level,
            "parameters": {name: rows[name] for name in (*family.names, *family.effects)},
            "lives": {name: rows[name] for name in LIVES if name in rows},
            "reliability": [
                {"time": float(t), **rows[_reliability_row(t)]} for t in np.ravel(times)
            ],
            "forecast": forecast_rows(fit, level, horizons),
            "cause_shares": {cause: rows[f"share of {cause}"] for cause in causes},
            "divergences": fit._posterior.divergences,
            "pareto_k": None if fit.weighted is None else fit.weighted.pareto_k,
            "log_evidence": fit.log_evidence,
            "log_evidence_error": fit.log_evidence_error,
            "notes": notes(fit, at),
        }
    )
