"""Figures of Bousquet (2006), recomputed where the printed ones are wrong."""

import numpy as np
import pytest
from scipy import integrate, optimize, special

import wearout as wo
from wearout import classical, diagnostics, priors

A1BIS, B215 = wo.example("a1bis"), wo.example("b215")


def size_at_which_dac_is_one(mean, benchmark):
    def excess(log_size):
        size = np.exp(log_size)
        prior = priors.independent(scale=priors.InverseGamma(size, size * mean))
        return diagnostics.dac(A1BIS, "exponential", prior, benchmark=benchmark).value - 1

    return np.exp(optimize.brentq(excess, -3, 4, xtol=1e-3))


@pytest.mark.parametrize("benchmark", [None, priors.jeffreys()])
def test_table_4_4_under_jeffreys_prior(benchmark):
    sizes = [size_at_which_dac_is_one(x, benchmark) for x in (3000, 5000, 10_000, 15_000)]
    assert sizes == pytest.approx([0.18, 1.25, 5.27, 10.16], abs=0.012)


def test_dac_under_the_censored_jeffreys_prior_against_a_direct_integral():
    failed, running = A1BIS.lower[np.isfinite(A1BIS.upper)], A1BIS.lower[np.isinf(A1BIS.upper)]
    rate = np.geomspace(1e-12, 1, 20_000)
    benchmark = np.sqrt(A1BIS.n - np.exp(-np.outer(rate, running)).sum(axis=1))  # in the log rate
    ratios = []
    for time in failed:
        one = np.log(rate) - rate * time
        rest = 2 * np.log(rate) - rate * (A1BIS.lower.sum() - time)
        posterior, vague, ours = (
            special.log_softmax(x)
            for x in (
                np.log(benchmark) + rest,
                np.log(benchmark) + one,
                2 * np.log(rate) - 2 * 5000 * rate + one,
            )
        )
        weights = np.exp(posterior)
        ratios.append((weights @ (posterior - ours)) / (weights @ (posterior - vague)))
    prior = priors.independent(scale=priors.InverseGamma(2, 2 * 5000))
    found = diagnostics.dac(A1BIS, "exponential", prior, benchmark=priors.censored_jeffreys())
    assert found.value == pytest.approx(np.mean(ratios), rel=2e-3)


def test_the_censored_benchmark_keeps_to_a_weibull_priors_shapes():
    prior = priors.virtual_sample(time=8500, probability=0.5, size=2)
    censored, plain = (
        diagnostics.dac(B215, "weibull", prior, benchmark=x)
        for x in (priors.censored_jeffreys(), priors.reference())
    )
    assert plain.value == pytest.approx(diagnostics.dac(B215, "weibull", prior).value, rel=1e-3)
    assert 0 < censored.value < 2 * plain.value


def test_the_effective_size_of_equation_3_10():
    assert diagnostics.effective_size(A1BIS, "exponential") == pytest.approx(3.10, abs=0.005)
    survivors = wo.Lifetimes([1000], [np.inf], [20])
    # The rate is very nearly Gamma(1/2); mpmath gives 0.4999827. Cutting the integral off below a
    # rate of 1e-9 would give 0.518.
    for family in ("exponential", "weibull"):
        assert diagnostics.effective_size(survivors, family) == pytest.approx(0.4999827, abs=1e-6)


def test_the_error_factors_of_table_3_5():
    found = []
    for size in (1, 2, 3, 4):
        prior = priors.virtual_sample(time=8500, probability=0.5, size=size)
        fit = wo.fit(B215, "weibull", prior, "quadrature", 200_000, 1)
        found.append(fit.reliability(9000).error_factor)
    assert found == pytest.approx([2.03, 1.68, 1.53, 1.45], abs=0.02)


ASKED = {"mean_life": True, "variance": True, "residual_life": 9000, "error_factor": True}


@pytest.mark.parametrize("method", ["likelihood_ratio", "fisher", "chi_square"])
def test_an_exponentials_moments_follow_its_scale(method):
    table = classical.intervals(A1BIS, "exponential", method, **ASKED)
    for row, power in {"mean_life": 1, "variance": 2, "residual_life(9000)": 1}.items():
        assert table.loc[row].to_numpy() == pytest.approx(table.loc["scale"] ** power, rel=1e-3)
    estimate, low, high, factor = table.loc["scale"]
    assert factor == pytest.approx(np.sqrt(max(estimate / low, high / estimate)))


def weibull_moments(shape, scale):
    mean, square = scale * special.gamma(1 + 1 / shape), scale**2 * special.gamma(1 + 2 / shape)
    beyond = integrate.quad(
        lambda t: np.exp((9000 / scale) ** shape - (t / scale) ** shape), 9000, 9000 + 20 * scale
    )
    return [mean, square - mean**2, beyond[0]]


def test_a_weibulls_moments_by_the_profile_likelihood():
    data = wo.example("a215")
    table, best = classical.intervals(data, "weibull", **ASKED), wo.mle(data, "weibull")
    rows = ["mean_life", "variance", "residual_life(9000)"]
    assert table.loc[rows, "estimate"].tolist() == pytest.approx(
        weibull_moments(**best.params), 1e-4
    )
    for i, row in enumerate(rows):

        def deficit(shape, i=i, end=table.loc[row, "low"]):
            scale = optimize.brentq(lambda x: weibull_moments(shape, x)[i] - end, 500, 4e4)
            return best.loglik - wo.log_likelihood(data, "weibull", shape=shape, scale=scale)

        least = optimize.minimize_scalar(deficit, bounds=(1.2, 4.5), method="bounded").fun
        assert 2 * least == pytest.approx(special.ndtri(0.95) ** 2, abs=0.01)


def test_bootstrap_error_factors_are_those_of_the_replications():
    boot = classical.bootstrap(wo.example("secondary_circuit"), "weibull", replications=199, seed=1)
    table = boot.intervals(mean_life=True, error_factor=True)
    means = np.sort(boot.estimates["scale"] * special.gamma(1 + 1 / boot.estimates["shape"]))
    low, middle, high = means[[9, 99, 189]]
    assert table.loc["mean_life", "error_factor"] == pytest.approx(
        max(middle / low, high / middle) ** 0.5
    )


def test_a_variance_that_does_not_exist_is_infinite():
    table = classical.bootstrap(B215, "loglogistic", replications=39, seed=1).intervals(
        variance=True, drop_missing=True
    )
    assert table.loc["shape", "estimate"] < 2
    assert table.loc["variance", "estimate"] == np.inf


def test_the_sensitivity_table_moves_the_range_of_shapes():
    data, expert = wo.example("secondary_circuit"), wo.Expert("made up", {0.5: 150})
    table = wo.fit(data, "weibull", wo.elicit(expert), "pmc", seed=1).sensitivity()
    wider = wo.fit(data, "weibull", wo.elicit(expert, shape=(1, 10)), "quadrature", 20_000, 1)
    assert table.loc["shapes 1 to 10", "median"] == pytest.approx(wider.quantile(0.1).median, 0.02)
    assert "shapes 0.5 to 5" in table.index
