"""What the reader of the data's file left open, as part of a verdict."""

from __future__ import annotations

from wearout._findings import Finding
from wearout.data.account import Doubt
from wearout.data.lifetimes import Lifetimes, open_doubts
from wearout.diagnostics.verdict import Verdict
from wearout.models.target import Target


def file_doubts(target: Target) -> Verdict:
    """A column that the formula uses has been named as a covariate."""
    verdict = Verdict()
    for doubt in open_doubts(target.data, target.spec.design.used):
        found = (_finding(doubt),)
        verdict += Verdict(problems=found) if doubt.is_likely else Verdict(notes=found)
    return verdict


def settled_by(data: Lifetimes, column: object) -> list[Finding]:
    """The doubts about a column that has since been given a meaning, such as the usage."""
    is_a_name = isinstance(column, str)
    return [_finding(x) for x in open_doubts(data) if is_a_name and x.column == column]


def _finding(doubt: Doubt) -> Finding:
    return Finding("doubtful_reading", doubt.headline, doubt.advice)
