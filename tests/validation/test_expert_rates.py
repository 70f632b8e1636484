"""How often made-up experts on causes and conditions are accused. The manual has the table."""

import numpy as np
import pytest

import wearout as wo
from wearout import Expert, schemes

SAMPLES = 200
CAUSES = "competing_risks:early=weibull,wear=weibull"
TRUTH = {"early_shape": 0.8, "early_scale": 900, "wear_shape": 3, "wear_scale": 100}
WEAR_MEDIAN = 100 * np.log(2) ** (1 / 3)
HEAT, USE, TEST = "arrhenius(temp_c)", {"temp_c": 90}, {"temp_c": 130}
WHOLE_MEDIAN, EARLY_SHARE = 81.752, 0.1433


def scale_at(temp_c):
    return 100 * np.exp(0.5 * 11604.518 * (1 / (temp_c + 273.15) - 1 / 383.15))


def test_the_constants_are_the_truths():
    rng = np.random.default_rng(0)
    early, wear = 900 * rng.weibull(0.8, 10**6), 100 * rng.weibull(3, 10**6)
    assert np.median(np.minimum(early, wear)) == pytest.approx(WHOLE_MEDIAN, rel=3e-3)
    assert np.mean(early < wear) == pytest.approx(EARLY_SHARE, abs=2e-3)


def by_causes(failures, n, seed):
    return wo.simulate(CAUSES, schemes.TypeII(n, failures), seed=seed, **TRUTH)


def by_heat(failures, n, seed):
    """Half the units at each temperature, each half stopped at its own failure."""
    temps = np.repeat([90, 130], n // 2)
    lives = (scale_at(temps) * np.random.default_rng(seed).weibull(2, n)).reshape(2, -1)
    ends = np.sort(lives)[:, [failures // 2 - 1]]
    upper = np.where(lives <= ends, lives, np.inf).ravel()
    return wo.Lifetimes(np.minimum(lives, ends).ravel(), upper, covariates={"temp_c": temps})


def said(kind, off):
    factor = scale_at(90) / scale_at(130)
    return {
        "cause": Expert("e", {0.5: off * WEAR_MEDIAN}, cause="wear"),
        "whole": Expert("e", {0.5: off * WHOLE_MEDIAN}),
        "share": Expert("e", mean=EARLY_SHARE, about="share", cause="early"),
        "at": Expert("e", {0.5: off * scale_at(90) * np.log(2) ** 0.5}, at=USE),
        "factor": Expert("e", {0.5: off * factor}, about="acceleration", at=USE, test=TEST),
    }[kind]


def conflict_rate(kind, off, failures, n):
    prior, found = wo.elicit(said(kind, off)), []
    for seed in range(SAMPLES):
        if kind in ("at", "factor"):
            fit = wo.fit(by_heat(failures, n, seed), "weibull", prior, "pmc", 500, seed, HEAT)
        else:
            fit = wo.fit(by_causes(failures, n, seed), CAUSES, prior, "pmc", 500, seed)
        # The test itself, without the search for a size that would agree.
        found.append(bool(fit._record.checks.prior_tests.whole.failed))
    print(f"{kind} times {off}, {failures} of {n}: {np.mean(found):.3f}")
    return np.mean(found)


@pytest.mark.parametrize("design", [(4, 20), (10, 20), (10, 500)])
@pytest.mark.parametrize("kind", ["cause", "whole", "at", "factor"])
def test_a_right_expert_seldom_conflicts(kind, design):
    assert conflict_rate(kind, 1, *design) <= 0.05


def test_a_right_share_seldom_conflicts():
    assert conflict_rate("share", 1, 10, 20) <= 0.05


@pytest.mark.parametrize("off", [4, 1 / 4])
@pytest.mark.parametrize("kind", ["cause", "whole", "at"])
def test_a_median_that_is_four_times_off_conflicts(kind, off):
    assert conflict_rate(kind, off, 10, 20) >= 0.7


def test_the_intervals_cover_the_residual_life_on_the_design_of_table_a3():
    prior, covered = wo.priors.bertholon_intervals((1, 300), (1, 5), (1, 200)), []
    for seed in range(SAMPLES):
        truth = {"accident_scale": 200, "scale": 100, "shape": 2}
        data = wo.simulate("bertholon", schemes.TypeI(50, 100), seed=seed, masked=1, **truth)
        fit = wo.fit(data, "bertholon", prior, "pmc", 1000, seed)
        low, high = fit.residual_life(150).interval()
        covered.append(low < 25.255 < high)
    print(f"residual life: {np.mean(covered):.3f}")
    assert np.mean(covered) >= 0.85
