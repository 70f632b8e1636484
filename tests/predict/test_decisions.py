import numpy as np
import pytest
from predict.test_forecast import NOTHING, known
from scipy import integrate, optimize, stats
from support import assert_mean, error_of, records
from zoo import MODELS, simulated

import wearout as wo

CIRCUIT = wo.example("secondary_circuit")


@pytest.fixture(scope="module")
def fit():
    return wo.fit(CIRCUIT, "weibull", method="pmc", seed=1)


@pytest.mark.parametrize(("shape", "ratio"), [(1.5, 10), (3, 2), (3, 1e4), (40, 5)])
def test_the_replacement_age_solves_its_equation(shape, ratio):
    law = stats.weibull_min(shape, scale=100)

    def equation(t):
        served = integrate.quad(law.sf, 0, t)[0]
        return shape / 100 * (t / 100) ** (shape - 1) * served - law.cdf(t) - 1 / (ratio - 1)

    age = optimize.brentq(equation, 0.1, 300)
    policy = known(shape=shape, scale=100, draws=500).replacement(1, ratio)
    assert policy.age == pytest.approx(age, rel=3e-3)
    assert policy.cost.mean == pytest.approx((ratio - 1) * law.pdf(age) / law.sf(age), rel=1e-4)
    assert policy.cost_if_never.mean == pytest.approx(ratio / law.mean(), rel=1e-4)


def test_the_replacement_age_wins_in_brute_force_simulation(fit):
    policy, rng = fit.replacement(1, 10), np.random.default_rng(0)
    lives = fit["scale"].draws * rng.weibull(fit["shape"].draws, (1000, 4000))

    def costs(age):
        return np.where(lives < age, 10, 1).sum(axis=0) / np.minimum(lives, age).sum(axis=0)

    gap = costs(policy.age) - policy.cost.draws
    assert abs(gap.mean()) < 4 * gap.std() / np.sqrt(gap.size)
    for factor in (0.9, 1.1, 100):
        assert costs(factor * policy.age).mean() > costs(policy.age).mean()
    assert policy.saving == pytest.approx(
        1 - costs(policy.age).mean() / costs(1e9).mean(), abs=2e-3
    )


@pytest.mark.parametrize(
    ("shape", "costs"), [(1, (1, 100)), (0.5, (1, 100)), (4, (5, 5)), (4, (9, 5))]
)
def test_never_replace_without_wear_or_without_a_gain(shape, costs):
    policy = known(shape=shape, scale=100, draws=500).replacement(*costs)
    assert (policy.age, policy.saving) == (np.inf, 0)
    assert str(policy).startswith("Never")


def test_decisions_do_not_depend_on_the_time_unit(fit):
    scaled = wo.Lifetimes(CIRCUIT.lower * 1e-9, CIRCUIT.upper * 1e-9)
    tiny = wo.fit(scaled, "weibull", method="pmc", seed=1)
    assert tiny.replacement(1, 10).age == pytest.approx(fit.replacement(1, 10).age * 1e-9, rel=0.01)


@pytest.mark.parametrize("given", [{}, {"duration": 100, "failures": 1}, {"units": 8}])
def test_the_test_plan_holds_in_brute_force_simulation(given):
    prior = wo.priors.independent(
        shape=wo.priors.LogNormal(0.7, 0.2), scale=wo.priors.LogNormal(5.3, 0.5)
    )
    plan = wo.fit(NOTHING, "weibull", prior, "pmc", 40_000, 1).demonstration(50, 0.9, **given)
    rng = np.random.default_rng(0)
    shape, scale = np.exp(rng.normal([0.7, 5.3], [0.2, 0.5], (200_000, 2))).T
    failed = np.cumsum(scale * rng.weibull(shape, (plan.units, 200_000)) < plan.duration, axis=0)
    meets = np.exp(-((50 / scale) ** shape)) >= 0.9
    error = 4 * np.sqrt(0.25 / 40_000 + 0.25 / 200_000)
    assert meets[failed[-1] == plan.failures].mean() == pytest.approx(plan.assurance, abs=error)
    assert plan.assurance >= 0.9
    assert meets[failed[-2] == plan.failures].mean() < 0.9 + error / 2
    assert np.mean(failed[-1] <= plan.failures) == pytest.approx(plan.pass_probability, abs=error)
    assert meets.mean() == pytest.approx(plan.assurance_now, abs=error)
    assert 0 < plan.saving < 1


def test_the_exponential_test_plan_has_a_closed_form():
    prior = wo.priors.independent(scale=wo.priors.InverseGamma(2, 1500))
    fit = wo.fit(NOTHING, "exponential", prior, "pmc", 40_000, 1)
    exposure = stats.gamma(2).ppf(0.9) / (-np.log(0.9) / 100) - 1500
    plan = fit.demonstration(100, 0.9, units=10)
    assert 10 * plan.duration == pytest.approx(exposure, rel=0.03)
    assert 10 * plan.classical_duration == pytest.approx(100 * np.log(0.1) / np.log(0.9))
    assert fit.demonstration(100, 0.9).classical_units == 22  # the success run
    assert fit.demonstration(100, 0.9, failures=1).classical_units == 38


def test_a_requirement_already_met_needs_no_test_and_a_hopeless_one_is_refused(fit):
    assert fit.demonstration(20, 0.9).units == 0
    with pytest.raises(ValueError, match="almost surely fail"):
        fit.demonstration(140, 0.99)
    with pytest.raises(ValueError, match="not both"):
        fit.demonstration(20, 0.9, units=3, duration=5)


def exponential(failures, exposure, seed=1):
    prior = wo.priors.independent(scale=wo.priors.InverseGamma(failures, exposure))
    return wo.fit(NOTHING, "exponential", prior, "pmc", 8000, seed)


def test_the_probability_of_meeting_a_requirement():
    fit = exponential(4, 1000)
    expected = stats.gamma(4, scale=1e-3).cdf(-np.log(0.9) / 20)
    assert_mean(fit.reliability(20).draws >= 0.9, expected, error=error_of(fit))
    assert fit.reliability(20).probability(above=0.9) == np.mean(fit.reliability(20).draws >= 0.9)
    both = fit.quantile([0.1, 0.5]).probability(above=10, below=200)
    assert both[1] == np.mean(abs(fit.quantile(0.5).draws - 105) <= 95)


def test_two_populations_fitted_with_one_seed_are_still_independent():
    result = exponential(4, 1000).versus(exponential(6, 1000))
    assert result.probability == pytest.approx(stats.f(8, 12).cdf(1.5), abs=4 * 0.5 / np.sqrt(4000))
    ratio = result.ratio.draws
    assert result.outlives.draws == pytest.approx(ratio / (1 + ratio), abs=1e-3)


def test_conditions_of_one_fit_stay_paired():
    fit = wo.fit(simulated("regression"), "weibull", None, "pmc", 1000, 1, "log(volts)")
    result = fit.at(volts=1).versus(fit.at(volts=3), lambda x: x.mean_life())
    assert result.ratio.draws == pytest.approx(3 ** -fit["log(volts)"].draws)


def test_a_narrow_law_against_a_wide_one():
    narrow, wide = known(shape=50, scale=80, draws=100), known(shape=0.7, scale=100, draws=200)
    expected = stats.weibull_min(50, scale=80).expect(stats.weibull_min(0.7, scale=100).cdf, ub=99)
    assert narrow.versus(wide).outlives.mean == pytest.approx(expected, abs=1e-3)
    assert wide.versus(narrow).outlives.mean == pytest.approx(1 - expected, abs=1e-3)


@pytest.mark.parametrize("model", [name for name in MODELS if not MODELS[name][1]])
def test_replacement_in_every_model(model):
    fit = wo.fit(simulated(model), MODELS[model][0], None, "pmc", 200, 1)
    policy = fit.replacement(1, 20)
    age = policy.age if np.isfinite(policy.age) else policy.curve.index[90]
    grid = np.linspace(0, age, 4001)
    survival = fit.reliability(grid).draws
    cost = np.mean((20 - 19 * survival[:, -1]) / np.trapezoid(survival, grid))
    if np.isfinite(policy.age):
        assert policy.cost.mean == pytest.approx(cost, rel=2e-3)
    else:
        assert policy.cost.mean < cost * 1.002


def test_a_decision_carries_the_fits_warning():
    fit = wo.fit(records((1000, np.inf, 20)), "weibull", method="pmc", seed=1)
    for answer in (fit.replacement(1, 5), fit.demonstration(1000, 0.9), fit.versus(fit)):
        assert "come from the prior" in str(answer)


def test_a_plan_is_found_where_the_assurance_rises_and_falls_again(fit):
    plan = fit.demonstration(80, 0.9, units=10)
    meets = fit.reliability(80).draws >= 0.9
    after = [
        np.average(meets, weights=fit.reliability(t).draws ** 10)
        for t in (0.98 * plan.duration, plan.duration, 145)
    ]
    assert after[0] < 0.9 <= after[1]
    assert after[2] < 0.9
    with pytest.raises(ValueError, match="Test more units"):
        fit.demonstration(80, 0.9, units=5)
