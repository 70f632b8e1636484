import numpy as np
import pytest
from support import FAMILIES, SCHEMES, fixed_prior

import wearout as wo
from wearout.diagnostics import calibrate


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("scheme", ["type_i", "inspections", "current_status", "truncated"])
def test_calibration_passes(family, scheme):
    result = calibrate(family, fixed_prior(family), SCHEMES[scheme], "pmc", 100, 200, seed=1)
    assert result.passed, result
    assert len(result.ranks) == 100
    assert "log_likelihood" in result.ranks


def test_ignoring_the_censoring_fails():
    def as_failures(data):
        return wo.Lifetimes.complete(data.lower)

    result = calibrate(
        "weibull", fixed_prior("weibull"), SCHEMES["type_i"], seed=1, alter=as_failures
    )
    assert not result.passed
    assert "FAILED" in repr(result)


def test_ignoring_the_data_shows_only_in_the_log_likelihood():
    def nothing(data):
        return wo.Lifetimes([0], [np.inf])

    result = calibrate("weibull", fixed_prior("weibull"), SCHEMES["type_i"], seed=1, alter=nothing)
    assert result.p_values["log_likelihood"] < 1e-10 < 1e-3 < result.p_values["shape"]


def test_intervals_that_are_too_narrow_fail():
    def fourfold(data):
        return wo.Lifetimes(data.lower, data.upper, 4)

    result = calibrate("weibull", fixed_prior("weibull"), SCHEMES["type_i"], seed=1, alter=fourfold)
    assert result.p_values["shape"] < 1e-6


def test_a_prior_that_follows_the_data_is_refused():
    with pytest.raises(ValueError, match="freeze it on a pilot"):
        calibrate("weibull", None, SCHEMES["type_i"])
