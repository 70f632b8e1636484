"""The generic module, on targets that have nothing to do with lifetimes."""

import numpy as np
import pytest
from scipy import stats
from support import mean_error

from wearout import importance
from wearout._compat import import_arviz
from wearout.importance import StudentMixture, WeightedSample
from wearout.importance.pareto import largest_pareto_k


def banana(points):
    """x ~ N(0, 2²) and y | x ~ N(x²/2, 1), times e³."""
    x, y = points.T
    return 3 - x**2 / 8 - (y - x**2 / 2) ** 2 / 2 - np.log(4 * np.pi)


def two_modes(points):
    """0.3 N((−6, −6), I) + 0.7 N((5, 4), I/4), times e⁻²."""
    first = np.log(0.3) - ((points + 6) ** 2).sum(axis=1) / 2
    second = np.log(0.7 * 4) - 2 * ((points - [5, 4]) ** 2).sum(axis=1)
    return np.logaddexp(first, second) - np.log(2 * np.pi) - 2


def two_moments(points):
    return np.c_[points, points**2]


# The density, a start, the log evidence, and E[x], E[y], E[x²], E[y²].
TARGETS = {
    "banana": (banana, [1, 1], 3, [0, 2, 4, 13]),
    "two_modes": (two_modes, StudentMixture.around([0, 0], 6), -2, [1.7, 1, 28.775, 22.475]),
}
SAMPLERS = {
    "pmc": lambda density, start, seed: importance.pmc(density, start, 2000, seed),
    "d_kernel": lambda density, start, seed: importance.d_kernel_pmc(
        density, start, 8000, seed, rounds=3
    ),
    "fixed": lambda density, _, seed: importance.importance_sample(
        density, StudentMixture.around([0, 0], [4, 6], degrees=2), 20_000, seed
    ),
}


def errors_away(sample, log_evidence, moments):
    values, errors = sample.expectation(two_moments)
    evidence = (sample.log_evidence - log_evidence) / sample.log_evidence_error
    return np.abs(np.r_[evidence, (values - moments) / errors])


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_known_evidence_and_moments(target, sampler):
    density, start, *truth = TARGETS[target]
    sample = SAMPLERS[sampler](density, start, 0)
    assert errors_away(sample, *truth).max() < 4
    assert sample.history[-1].effective_size == sample.effective_size
    assert SAMPLERS[sampler](density, start, 0).log_evidence == sample.log_evidence


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_stated_errors_are_honest(target, sampler):
    density, start, *truth = TARGETS[target]
    distances = [
        errors_away(SAMPLERS[sampler](density, start, seed), *truth) for seed in range(200)
    ]
    coverage = np.mean(np.array(distances) < 2, axis=0)
    print(f"{sampler} on {target}: within two errors {coverage}")
    assert np.all((coverage >= 0.90) & (coverage <= 0.99))


def test_adaptation_improves_the_proposal():
    sample = importance.pmc(two_modes, StudentMixture.around([0, 0], 6), seed=0)
    assert sample.history[0].perplexity < 0.1 < 0.7 < sample.history[-1].perplexity
    assert sample.warning is None
    assert sample.effective_size == pytest.approx(4000, rel=0.15)


def test_d_kernel_shares_go_to_the_kernel_that_suits():
    """From a standard normal to another, the best step has a width near √2."""
    sample = importance.d_kernel_pmc(
        lambda x: -(x[:, 0] ** 2) / 2, [0], seed=0, scales=(0.02, 1.2, 50)
    )
    assert sample.history[1].shares == pytest.approx([1 / 3] * 3)
    assert sample.history[-1].shares[1] > 0.9


@pytest.mark.parametrize("width", [1e-7, 1, 1e7])
def test_any_scale_and_a_distant_start(width):
    sample = importance.pmc(
        lambda x: stats.norm.logpdf(x, 300 * width, width).sum(1), [0, 0, 0], seed=0
    )
    assert abs(sample.log_evidence) < 4 * sample.log_evidence_error < 0.05


def test_a_density_with_an_edge_and_no_smooth_mode():
    sample = importance.pmc(lambda x: stats.expon.logpdf(x).sum(1), [1, 1], seed=0)
    assert errors_away(sample, 0, [1, 1, 2, 2]).max() < 4


def test_resampling_keeps_the_moments_and_never_picks_an_impossible_point():
    sample = importance.importance_sample(
        lambda x: stats.expon.logpdf(x[:, 0]), stats.cauchy(), seed=0
    )
    points = sample.resample(3000, seed=0)
    mean, error = sample.expectation()
    assert points.min() > 0
    assert points.mean() == pytest.approx(mean[0], abs=2 * error[0])


@pytest.mark.parametrize("proposal", [stats.norm(5, 1), stats.norm(0, 0.1), stats.norm(0, 500)])
def test_collapsed_weights_say_so_and_name_the_remedy(proposal):
    sample = importance.importance_sample(lambda x: -(x[:, 0] ** 2) / 2, proposal, seed=0)
    assert sample.warning.code == "collapsed_weights"
    assert "adaptive proposal (pmc)" in repr(sample)


@pytest.mark.parametrize("k", [0.2, 0.6, 1.2])
def test_pareto_k_against_arviz(k):
    log_weights = np.log(stats.genpareto(k).rvs(4000, random_state=0))
    arviz = import_arviz()
    if hasattr(arviz, "psislw"):
        expected = arviz.psislw(log_weights.copy())[1]
    else:
        from arviz_stats.base import array_stats

        expected = array_stats.psislw(-log_weights)[1]  # it takes a log-likelihood
    ours = WeightedSample(np.zeros((4000, 1)), log_weights).pareto_k
    assert ours == pytest.approx(float(expected), abs=0.02)


def test_student_mixture_against_scipy():
    matrix = [[2, 0.9], [0.9, 1]]
    mixture = StudentMixture.around([1, 2], matrix, 3).mixed_with(
        StudentMixture.around([0, 0]), 0.3
    )
    laws = stats.multivariate_t([1, 2], matrix, 3), stats.multivariate_t([0, 0], np.eye(2), 4)
    points = mixture.sample(4000, np.random.default_rng(0))
    expected = 0.7 * laws[0].pdf(points) + 0.3 * laws[1].pdf(points)
    assert mixture.log_density(points) == pytest.approx(np.log(expected))

    def first_cdf(x):
        return 0.7 * stats.t.cdf(x, 3, 1, np.sqrt(2)) + 0.3 * stats.t.cdf(x, 4)

    assert stats.kstest(points[:, 0], first_cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: importance.pmc(banana), "Give a start"),
        (lambda: importance.pmc(lambda x: 0.0, [0]), "must be vectorised"),
        (lambda: importance.pmc(lambda x: x[:, 0] * np.nan, [0]), "Return -inf"),
        (lambda: importance.pmc(lambda x: x[:, 0] - np.inf, [0]), "density is 0 at all"),
        (lambda: importance.importance_sample(banana, [0, 0]), "proposal must be"),
        (lambda: importance.d_kernel_pmc(banana, [0, 0], scales=[0]), "scales must be"),
        (lambda: StudentMixture.around([0, 0], [1, -1]), "positive width"),
        (lambda: importance.from_pymc("model"), "needs a pm.Model"),
    ],
)
def test_bad_input(run, message):
    with pytest.raises(ValueError, match=message):
        run()


def test_a_pymc_model_agrees_with_nuts_and_with_its_exact_evidence():
    import pymc as pm

    rng = np.random.default_rng(0)
    x = rng.normal(size=15)
    y = 1 + 2 * x + rng.normal(size=15)
    with pm.Model() as model:
        variance = pm.InverseGamma("variance", 3, 2)
        beta = pm.Normal("beta", 0, 2 * variance**0.5, shape=2)
        pm.Deterministic("at_one", beta.sum())
        pm.Normal("y", beta[0] + beta[1] * x, variance**0.5, observed=y)
        nuts = pm.sample(1000, chains=2, cores=1, random_seed=0, progressbar=False).posterior
    density = importance.from_pymc(model)
    sample = importance.pmc(density, seed=0)
    for name in ("variance", "at_one"):
        mean, error = sample.expectation(lambda points, name=name: density.variables(points)[name])
        assert abs(mean - nuts[name].values.mean()) < 4 * np.hypot(error, mean_error(nuts[name]))
    marginal = stats.multivariate_t(shape=2 / 3 * (np.eye(15) + 4 * (1 + np.outer(x, x))), df=6)
    assert abs(sample.log_evidence - marginal.logpdf(y)) < 4 * sample.log_evidence_error
    with model:
        pm.Poisson("k", 3)
    with pytest.raises(ValueError, match=r"discrete variables \(k\)"):
        importance.from_pymc(model)


@pytest.mark.parametrize(("size", "limit"), [(100, 0.5), (1000, 2 / 3), (10_000, 0.7)])
def test_the_limit_on_pareto_k_depends_on_the_number_of_points(size, limit):
    assert largest_pareto_k(size) == pytest.approx(limit)  # Vehtari and others (2024)
