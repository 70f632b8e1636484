"""Who conflicts with the data, in which direction, and what to do."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from typing import Any

from wearout._checks import InputError
from wearout._findings import Finding, listing
from wearout.classical.information import effective_size
from wearout.diagnostics.agreement import Agreement, dac
from wearout.models.target import Target
from wearout.priors.elicitation import Elicited

_EXPECTS = {
    "longer": "longer lives than",
    "shorter": "shorter lives than",
    "wider": "more scatter in the lives than",
    "narrower": "less scatter in the lives than",
}


@dataclass(frozen=True)
class Verdict:
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    rows: tuple[dict[str, Any], ...] = ()
    pooled: Agreement | None = None


def expert_verdict(target: Target) -> Verdict:
    prior = target.prior
    if not isinstance(prior, Elicited):
        return Verdict()
    notes = []
    with contextlib.suppress(InputError):
        notes.append(
            f"The data are worth {effective_size(target.data, target.spec.law):.3g} complete "
            f"observations, and the prior {prior.size:.3g}."
        )
    try:
        pooled = dac(target.data, target.spec.name, prior)
    except InputError as error:
        unchecked = Finding(
            "unchecked_prior", "The prior could not be checked against the data.", str(error)
        )
        return Verdict((*prior.warnings, unchecked), tuple(notes))
    checks: dict[str | None, Agreement] = {prior.experts[0].name: pooled}
    if len(prior.experts) > 1:
        checks = {e.name: pooled._for_prior(prior.alone(e.name)) for e in prior.experts}
        checks[None] = pooled
    findings, rows = list(prior.warnings), []
    for name, check in checks.items():
        row = {"expert": name, "dac": check.value, "conflict": check.conflict}
        if check.conflict:
            size = check._size_that_agrees()
            row |= {"direction": check.direction, "largest_size": size}
            findings.append(_conflict(name, check, size))
        rows.append(row)
    if agreeing := [
        f"{_who(name)} (DAC {c.value:.2f})" for name, c in checks.items() if not c.conflict
    ]:
        notes.append(f"No conflict with the data: {listing(agreeing)}.")
    return Verdict(tuple(findings), tuple(notes), tuple(rows), pooled)


def _who(name: str | None) -> str:
    return "the pooled prior" if name is None else f"expert {name!r}"


def _conflict(name: str | None, check: Agreement, size: float) -> Finding:
    who, remedy = _who(name), "No smaller size would remove the conflict"
    if 0 < size < math.inf:
        digits = 1 - math.floor(math.log10(size))
        remedy = f"Lower the size to {math.floor(size * 10**digits) / 10**digits:g} or less"
    return Finding(
        "prior_conflict",
        f"{who[0].upper()}{who[1:]} conflicts with the data, expecting "
        f"{_EXPECTS[check.direction]} they show.",
        f"DAC is {check.value:.2f}; above 1 is a conflict. Check that both describe the same part, "
        f"conditions and time unit. {remedy}, or report the answer without this opinion as well.",
    )
