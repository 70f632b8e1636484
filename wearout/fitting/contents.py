"""What goes into the summary of a fit."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearout._checks import InputError, probability
from wearout._findings import listing
from wearout.classical.bounds import data_bounds
from wearout.data.account import ALL_FAILED
from wearout.diagnostics.convergence import Convergence, convergence
from wearout.diagnostics.predictive_check import PredictiveCheck
from wearout.diagnostics.verdict import Verdict
from wearout.fitting.analysis import Analysis
from wearout.fitting.answers import Answers, conditions_text
from wearout.fitting.fitted import Fitted
from wearout.fitting.summary import strict_json
from wearout.predict.estimate import LEVEL, Estimate, format_number, format_together, is_settled
from wearout.predict.forecast import SERVICE_LEVEL
from wearout.predict.quantities import check_ages
from wearout.priors.plain import encode
from wearout.priors.stated import leans_on_default
from wearout.specification.conditions import by_level
from wearout.specification.formula import parse_formula
from wearout.specification.predictors import linked_name
from wearout.specification.spec import Specification

Conditions = Mapping[str, Any] | None
LIVES = {"b10_life": "B10 life", "median_life": "median life", "mean_life": "mean life"}


def _answers(analysis: Analysis, at: Conditions) -> Answers | None:
    if at:
        return Fitted(analysis).at(**at)
    return None if analysis.spec.predictors else Fitted(analysis)


def _reliability_row(t: float) -> str:
    return f"reliability at {t:.12g}"


def summary_table(
    analysis: Analysis, level: float, times: ArrayLike, at: Conditions
) -> pd.DataFrame:
    probability("level", level)
    spec, answers, ages = (
        analysis.spec,
        _answers(analysis, at),
        np.ravel(check_ages("t", times)),
    )
    estimates = {name: Fitted(analysis)[name] for name in spec.shown}
    if answers is not None:
        lives = (answers.quantile(0.1), answers.quantile(0.5), answers.mean_life())
        estimates |= dict(zip(LIVES, lives, strict=True))
        estimates |= {_reliability_row(t): answers.reliability(t) for t in ages}
    elif ages.size:
        raise InputError("The reliability depends on the conditions. State them with at, or --at.")
    if answers is not None:
        estimates |= {f"share of {cause}": answers.cause_share(cause) for cause in spec.law.causes}
    rows = {name: _row(analysis, name, estimate, level) for name, estimate in estimates.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def _row(analysis: Analysis, name: str, estimate: Estimate, level: float) -> dict[str, float]:
    (low, high), reliable = estimate.interval(level), estimate.mean_is_reliable
    if is_settled(estimate):
        checks = Convergence(np.nan, np.nan, np.nan)
    else:
        checks = analysis.checks.convergence.get(name) or convergence(
            analysis.posterior, estimate.draws
        )
    return {
        "median": estimate.median,
        "low": low,
        "high": high,
        "mean": estimate.mean if reliable else np.nan,
        "sd": estimate.sd if reliable else np.nan,
        **dataclasses.asdict(checks),
    }


def _formula_lines(spec: Specification) -> Iterator[str]:
    for clause in () if spec.formula is None else parse_formula(spec.formula):
        if clause.response in spec.law.names:
            what = linked_name(spec.law.parameter(clause.response)).replace("_", " ", 1)
        else:
            what = f"log life of {clause.response}" if clause.response else "log life"
        yield f"{what[0].upper()}{what[1:]}: {clause.text}"


def known_notes(spec: Specification) -> list[str]:
    values = [f"{name} = {value:.6g}" for name, value in spec.known.items()]
    return [f"The intervals take {listing(values)} as certain."] if values else []


def varying_notes(analysis: Analysis, at: Conditions, level: float) -> list[str]:
    """A shape or a fraction that follows a formula, as itself and not as linked coefficients."""
    spec, lines = analysis.spec, []
    for name in [name for name in spec.predictors if name not in spec.law.life_parameters]:
        if at:
            values = [(at, Fitted(analysis).at(**at)[name].draws)]
        else:
            values = by_level(spec, name, analysis.theta, analysis.data)
        for conditions, draws in values:
            estimate = Estimate(draws)
            shown = "{} ({} to {})".format(
                *format_together(estimate.median, *estimate.interval(level))
            )
            lines.append(f"For {conditions_text(conditions)}, {name} is {shown}.")
    return lines


def heading(analysis: Analysis) -> tuple[str, ...]:
    spec = analysis.spec
    reweighting = ", reweighted from another prior" if analysis.posterior.reweighted else ""
    settings = ", ".join(f"{name}={value}" for name, value in analysis.sampler.items())
    method = f"{analysis.method} ({settings})" if settings else analysis.method
    return (
        f"{spec.title[0].upper()}{spec.title[1:]} fit to {analysis.data}",
        *_formula_lines(spec),
        f"Prior: {analysis.prior._headline()}",
        f"Method: {method}{reweighting}, {analysis.draws:,} draws, seed {analysis.seed}",
    )


def judged(analysis: Analysis, at: Conditions) -> tuple[Verdict, PredictiveCheck]:
    return analysis.verdict_at(at), analysis.checks.fit_to_data


def forecast_rows(analysis: Analysis, level: float, horizons: ArrayLike) -> list[dict[str, Any]]:
    ahead = np.ravel(check_ages("horizon", horizons))
    if not ahead.size:
        return []
    result = Fitted(analysis).forecast(ahead)
    low, high = result.interval(level)
    columns = {"horizon": ahead, "mean": result.mean, "median": result.median}
    columns |= {"low": low, "high": high, "spares": result._quantile(SERVICE_LEVEL)}
    caveat = result.caveat.removeprefix(analysis.estimate(result.draws, "").caveat).strip()
    shared = {"units": result.units, "service_level": SERVICE_LEVEL, "caveat": caveat}
    return [row | shared for row in pd.DataFrame(columns).to_dict("records")]


def forecast_lines(analysis: Analysis, level: float, horizons: ArrayLike) -> list[str]:
    rows = forecast_rows(analysis, level, horizons)
    line = (
        "Within {horizon:g}{unit}, expect {shown} failures among the {units:,} running units "
        "({low:,} to {high:,}). A stock of {spares:,} covers {service_level:.0%} of outcomes."
    )
    unit = f" {analysis.data.unit}" if analysis.data.unit else ""
    lines = [line.format(unit=unit, shown=format_number(row["mean"], 3), **row) for row in rows]
    return lines + [row["caveat"] for row in rows[:1] if row["caveat"]]


def notes(
    analysis: Analysis, at: Conditions, level: float = LEVEL, horizons: ArrayLike = ()
) -> tuple[str, ...]:
    lines = [
        *forecast_lines(analysis, level, horizons),
        *known_notes(analysis.spec),
        *varying_notes(analysis, at, level),
        *about_the_lives(analysis, at),
    ]
    if analysis.data.reading and analysis.data.reading.all_failed:
        lines.insert(0, ALL_FAILED)
    if (weighted := analysis.posterior.weighted) is not None:
        lines.append(
            f"Resampled from {len(weighted.points):,} weighted points, worth "
            f"{weighted.effective_size:,.0f} (Pareto k {weighted.pareto_k:.2f})."
        )
    if analysis.posterior.log_evidence is not None:
        line = f"Log evidence: {analysis.posterior.log_evidence:.3f}"
        if analysis.posterior.log_evidence_error is not None:
            line += f" (error {analysis.posterior.log_evidence_error:.2g})"
        if leans_on_default(analysis.prior):
            line += ". The default prior is scaled to the data, so Bayes factors are rough"
        lines.append(line + ".")
    return tuple(lines)


def about_the_lives(analysis: Analysis, at: Conditions) -> list[str]:
    answers, oldest = _answers(analysis, at), analysis.oldest_age
    if answers is None:
        return ["Lives depend on the conditions: state them with fit.at(...), or with --at."]
    lines = [f"The lives are for {conditions_text(at)}."] if at else []
    for p, lives in ((0.1, "All three lives lie"), (0.5, "The median life lies")):
        if oldest < answers.quantile(p).median < np.inf:
            return [
                *lines,
                f"{lives} beyond the oldest record (about {format_number(oldest)}): an "
                f"extrapolation, which holds only if the {analysis.spec.title} law does.",
            ]
    return lines


def as_dict(
    analysis: Analysis, level: float, times: ArrayLike, at: Conditions, horizons: ArrayLike
) -> dict[str, Any]:
    rows, spec = summary_table(analysis, level, times, at).to_dict("index"), analysis.spec
    causes = [cause for cause in spec.law.causes if f"share of {cause}" in rows]
    verdict = analysis.verdict_at(at)
    return strict_json(
        {
            "family": analysis.spec.name,
            "n": analysis.data.n,
            "failures": analysis.data.failures,
            "unit": analysis.data.unit,
            "prior": encode(analysis.prior),
            "method": analysis.method,
            "sampler": dict(analysis.sampler),
            "draws": analysis.draws,
            "seed": analysis.seed,
            "warnings": [finding.to_dict() for finding in verdict.problems],
            "verdict": verdict.to_dict(),
            "data_bounds": [
                dataclasses.asdict(bound) for bound in data_bounds(analysis.data, spec.design.used)
            ],
            "experts": analysis.experts,
            "level": level,
            "parameters": {name: rows[name] for name in spec.shown},
            "known": spec.known,
            "lives": {name: rows[name] for name in LIVES if name in rows},
            "reliability": [
                {"time": float(t), **rows[_reliability_row(t)]} for t in np.ravel(times)
            ],
            "forecast": forecast_rows(analysis, level, horizons),
            "cause_shares": {cause: rows[f"share of {cause}"] for cause in causes},
            "divergences": analysis.posterior.divergences,
            "pareto_k": None
            if analysis.posterior.weighted is None
            else analysis.posterior.weighted.pareto_k,
            "log_evidence": analysis.posterior.log_evidence,
            "log_evidence_error": analysis.posterior.log_evidence_error,
            "notes": notes(analysis, at),
        }
    )
