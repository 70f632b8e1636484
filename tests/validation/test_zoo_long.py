import numpy as np
import pytest
from inference.test_zoo_posteriors import check_cell, documented_support
from scipy import stats
from support import SCHEMES, error_of
from zoo import MODELS, prior_around, simulated, study

import wearout as wo
from wearout.diagnostics import calibrate
from wearout.models.target import Target
from wearout.priors.factors import draw_prior


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("scheme", ["type_i", "truncated_inspections"])
def test_calibration(model, scheme):
    plan = SCHEMES["type_ii" if model == "freund" and scheme != "type_i" else scheme]
    masked = 0.3 if model == "competing_risks" else None
    result = calibrate(
        MODELS[model][0],
        prior_around(model),
        plan,
        "pmc",
        1000 if scheme == "type_i" else 300,
        500,
        2,
        masked=masked,
        **study(model),
    )
    print(model, scheme, result)
    assert result.passed
    assert not result.skipped


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["nuts", "smc", "metropolis"])
def test_the_slow_cells_of_the_manuals_table(model, method):
    assert documented_support()[model][method]
    check_cell(model, method)


@pytest.mark.parametrize("model", ["mixture", "poly_weibull"])
@pytest.mark.parametrize("sample", range(3))
def test_pmc_is_right_and_honest_on_a_ragged_posterior(model, sample):
    data, rng = simulated(model, seed=sample), np.random.default_rng(0)
    fits = [wo.fit(data, model, method="pmc", seed=seed) for seed in range(40)]
    draws = [fit.reliability(60).draws for fit in fits]
    stated = [error_of(fit)(x) for fit, x in zip(fits, draws, strict=True)]
    ratio = np.std(np.mean(draws, axis=1), ddof=1) / np.mean(stated)
    density = Target.of(data, model).density
    batches = [
        np.exp(density.likelihood(draw_prior(density.factors, 200_000, rng))).mean()
        for _ in range(40)
    ]
    evidence = [fit.log_evidence for fit in fits]
    gap = np.mean(evidence) - np.log(np.mean(batches))
    error = np.hypot(stats.sem(evidence), stats.sem(batches) / np.mean(batches))
    print(model, sample, f"scatter over stated error {ratio:.2f}; evidence {gap:.3f} ± {error:.3f}")
    assert ratio < 1 + 4 / np.sqrt(2 * 39)
    assert abs(gap) < 4 * error
