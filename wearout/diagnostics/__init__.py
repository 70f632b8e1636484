"""Checks of a prior and of a fit. They return data, and print nothing."""

from wearout._findings import Finding
from wearout.classical.information import effective_size
from wearout.diagnostics.agreement import dac
from wearout.diagnostics.calibration import calibrate
from wearout.diagnostics.prior_checks import evans_moshonov, information_gain
from wearout.diagnostics.samplers import compare_samplers
from wearout.diagnostics.verdict import Verdict

__all__ = [
    "Finding",
    "Verdict",
    "calibrate",
    "compare_samplers",
    "dac",
    "effective_size",
    "evans_moshonov",
    "information_gain",
]
