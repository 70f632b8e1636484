"""What the reader of the data's file left open, as part of a verdict."""

from __future__ import annotations

from wearout._findings import Finding
from wearout.data.lifetimes import open_doubts
from wearout.diagnostics.verdict import Verdict
from wearout.models.target import Target


def file_doubts(target: Target) -> Verdict:
    """A column that the formula uses has been named as a covariate."""
    verdict = Verdict()
    for doubt in open_doubts(target.data, target.spec.design.used):
        found = (Finding("doubtful_reading", doubt.headline, doubt.advice),)
        verdict += Verdict(problems=found) if doubt.is_likely else Verdict(notes=found)
    return verdict
