"""NUTS against posteriors computed by dense quadrature."""

import pytest
from support import assert_fit_matches, needs_shared, posterior_cases, reference_problem

import wearout as wo

pytestmark = needs_shared


@pytest.mark.parametrize("case", posterior_cases())
def test_nuts(case):
    fit = wo.fit(*reference_problem(case), draws=10_000, seed=1)
    assert_fit_matches(fit, case)
    summary = fit.summary()
    assert summary["r_hat"].max() < 1.01
    assert summary["ess_bulk"].min() >= 1000


@pytest.mark.parametrize("case", posterior_cases(lambda case: case["data"] == "circuit_pack"))
def test_the_comparison_catches_a_model_that_ignores_truncation(case):
    data, family, prior = reference_problem(case)
    fit = wo.fit(wo.Lifetimes(data.lower, data.upper, data.count), family, prior, seed=1)
    with pytest.raises(AssertionError, match="Monte Carlo errors"):
        assert_fit_matches(fit, case)
