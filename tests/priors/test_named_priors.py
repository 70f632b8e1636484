import numpy as np
import pytest
from scipy import integrate, special, stats
from support import INF, assert_mean, codes, error_of, records, rescaled

import wearout as wo
from wearout import priors
from wearout.models.target import Target

DATA = wo.example("secondary_circuit")
SOLAND = priors.soland(
    [1, 2, 3, 5], [0.1, 0.4, 0.4, 0.1], sizes=[1, 2, 2, 3], rates=150.0 ** np.array([1, 2, 3, 5])
)


def log_density(prior, data, family="weibull", **params):
    """Of the natural parameters."""
    theta = {name: np.log(np.array(x, float)) for name, x in params.items()}
    return Target.of(data, family, prior).log_prior(theta) - sum(theta.values())


@pytest.mark.parametrize(
    ("prior", "formula"),
    [
        (priors.reference(), lambda b, e: 1 / (b * e)),
        (priors.jeffreys(), lambda b, e: 1 / e),
        (priors.corset("non-informative"), lambda b, e: 1 / (b * e)),
        (priors.corset("semi-informative"), lambda b, e: 1 / e),
        (priors.boukerra(2, 1.5, 80), lambda b, e: b**-2 * e**-1.5 * np.exp(-80 / e)),
        (
            priors.corset("informative", scale=priors.InverseGamma(3, 200)),
            lambda b, e: (
                stats.beta(3.6, 14.6, 0.5, 3.5).pdf(b) * stats.invgamma(3, scale=200).pdf(e)
            ),
        ),
    ],
    ids=lambda x: str(x) if isinstance(x, priors.Prior) else "",
)
def test_densities(prior, formula):
    shape, scale = np.array([1.2, 2, 3.5]), np.array([50, 300, 120.0])
    assert (
        np.ptp(log_density(prior, DATA, shape=shape, scale=scale) - np.log(formula(shape, scale)))
        < 1e-9
    )


def test_censored_jeffreys_is_the_root_of_the_expected_information():
    def determinant(shape, scale):
        def information(end):
            def entry(i, j):
                def hazard_score(t):
                    return [1 / shape + np.log(t / scale), -shape / scale]

                law = stats.weibull_min(shape, scale=scale)
                top = min(end, law.isf(1e-16))
                return integrate.quad(
                    lambda t: hazard_score(t)[i] * hazard_score(t)[j] * law.pdf(t), 0, top
                )[0]

            return np.array([[entry(i, j) for j in (0, 1)] for i in (0, 1)])

        return np.linalg.det(2 * information(INF) + 5 * information(60) + information(400))

    data, points = (
        records((30, 30), (90, 90), (60, INF, 5), (400, INF)),
        [(1, 50), (2.5, 100), (4, 900)],
    )
    shape, scale = np.array(points).T
    ours = log_density(priors.censored_jeffreys(), data, shape=shape, scale=scale)
    assert np.ptp(ours - 0.5 * np.log([determinant(*point) for point in points])) < 1e-5
    other_unit = log_density(
        priors.censored_jeffreys(), rescaled(data, 1e-6), shape=shape, scale=scale * 1e-6
    )
    assert np.ptp(ours - other_unit) < 1e-9


def test_the_reference_posterior_of_the_exponential_and_its_missing_evidence():
    fit = wo.fit(wo.example("a1bis"), "exponential", priors.reference(), "pmc", seed=1)
    assert_mean(1 / fit["scale"].draws, 3 / 39_344, error=error_of(fit))
    assert fit.log_evidence is None
    with pytest.raises(ValueError, match="improper. These do: nuts, pmc"):
        wo.fit(DATA, "weibull", priors.reference(), "smc")
    with pytest.raises(ValueError, match="no predictive law"):
        priors.reference().predictive_cdf(1)


def test_the_reference_posterior_of_the_lognormal_is_students():
    times = np.array([3, 5, 6, 9, 14.0])
    fit = wo.fit(wo.Lifetimes.complete(times), "lognormal", priors.reference(), "pmc", seed=1)
    limit = stats.t(4, np.log(times).mean(), stats.sem(np.log(times))).ppf(0.9)
    assert_mean(fit["mu"].draws < limit, 0.9, error=error_of(fit))


AWKWARD = {
    "no failure": records((10, INF, 5), (30, INF)),
    "all left-censored": records((0, 10), (0, 30)),
    "one failure": records((10, 10), (30, INF, 3)),
    "one failure, the last": records((30, 30), (10, INF, 3)),
    "tied at the end": records((30, 30, 3), (10, INF)),
    "one interval": records((10, 30, 3)),
    "current status": records((0, 10), (10, INF, 4), (0, 30, 4), (30, INF)),
    "two failures": records((10, 10), (20, 20), (30, INF)),
    "three failures": records((10, 10), (20, 20), (25, 25), (30, INF)),
    "all entered late": records((10, 10, 1, 5), (20, 20, 1, 5), (25, 25, 1, 5), (30, INF, 1, 5)),
    "inspections": records((10, 20), (20, 30), (30, INF, 2)),
}
IMPROPER = {
    "reference": priors.reference(),
    "bounded reference": priors.reference((1, 5)),
    "jeffreys": priors.jeffreys(),
    "boukerra": priors.boukerra(2.5, 2, 10),
    "steep": priors.corset("non-informative", power=2),
}


def log_mass(prior, data, reach):
    """By brute force over a box that grows with `reach`, in (log shape, shape × log scale)."""
    low, high = np.log(prior.shape) if prior.shape else (-reach, reach)
    log_shape = np.linspace(low, high, 90)[:, None]
    stretched = np.linspace(-1, 1, 1500) * np.arcsinh(100 * np.exp(2 * reach))
    log_scale = np.log(30) + 1e-2 * np.exp(-reach) * np.sinh(stretched)
    theta = {
        n: x.ravel()
        for n, x in zip(("shape", "scale"), np.broadcast_arrays(log_shape, log_scale), strict=True)
    }
    with np.errstate(all="ignore"):
        values = (1 - prior.a) * theta["shape"] + (1 - prior.b) * theta["scale"]
        values = values - (prior.c * np.exp(-theta["scale"]) if prior.c else 0)
        values = values + Target.of(data, "weibull").density.likelihood(theta)
    volume = np.log(np.gradient(log_scale) * (high - low) / 89)
    return special.logsumexp(values.reshape(90, -1) + volume)


@pytest.mark.parametrize("data", AWKWARD)
@pytest.mark.parametrize("prior", IMPROPER)
def test_a_prior_is_refused_exactly_when_its_posterior_has_no_finite_mass(prior, data):
    prior, data = IMPROPER[prior], AWKWARD[data]
    diverges = log_mass(prior, data, 12) - log_mass(prior, data, 8) > 0.1
    if diverges:
        with pytest.raises(ValueError, match="improper posterior: .*would do: .*default prior"):
            wo.fit(data, "weibull", prior)
    else:
        fit = wo.fit(data, "weibull", prior, "pmc", 1000, seed=1)
        assert "collapsed_weights" not in codes(fit)


def test_censored_jeffreys_needs_no_failure():
    fit = wo.fit(records((1000, INF, 20)), "exponential", priors.censored_jeffreys(), "pmc", seed=1)

    def density(hazard):
        return np.sqrt(-np.expm1(-hazard)) / hazard * np.exp(-20 * hazard)

    mean = integrate.quad(lambda h: h * density(h), 0, 3)[0] / integrate.quad(density, 0, 3)[0]
    assert_mean(1000 / fit["scale"].draws, mean, error=error_of(fit))


def soland_posterior():
    shapes, sizes, rates = (
        np.array(SOLAND.shape.values),
        np.array(SOLAND.sizes),
        np.array(SOLAND.rates),
    )
    failed = DATA.lower[np.isfinite(DATA.upper)]
    exposure = rates + (DATA.lower ** shapes[:, None]).sum(axis=1)
    logs = (
        np.log(SOLAND.shape.probabilities)
        + 10 * np.log(shapes)
        + (shapes - 1) * np.log(failed).sum()
    )
    logs += (
        special.gammaln(sizes + 10)
        - special.gammaln(sizes)
        + sizes * np.log(rates)
        - (sizes + 10) * np.log(exposure)
    )
    weights = special.softmax(logs)
    return (
        special.logsumexp(logs),
        weights @ shapes,
        weights @ (1 + 120**shapes / exposure) ** -(sizes + 10),
    )


@pytest.mark.parametrize("method", ["pmc", "importance:prior", "nuts"])
def test_solands_prior_against_its_closed_form(method):
    evidence, shape, reliability = soland_posterior()
    fit = wo.fit(DATA, "weibull", SOLAND, method, 2000, seed=1)
    assert set(fit["shape"].draws.round(9)) <= {1, 2, 3, 5}
    assert_mean(fit["shape"].draws, shape, error=error_of(fit))
    assert_mean(fit.reliability(120).draws, reliability, error=error_of(fit))
    assert method == "nuts" or abs(fit.log_evidence - evidence) < 4 * fit.log_evidence_error


def test_a_discrete_shape_under_a_statement():
    prior = priors.virtual_sample(time=250, probability=0.3, shape=priors.Discrete([1.5, 3]))
    assert prior.predictive_cdf(250) == pytest.approx(0.3)
    with pytest.raises(ValueError, match="continuous shape. These do: nuts, pmc, importance:prior"):
        wo.fit(DATA, "weibull", prior, "quadrature")


def test_a_mean_that_cannot_be_relied_on_is_flagged_from_its_closed_form():
    heavy, light = (
        wo.fit(DATA, "weibull", priors.reference((low, 20)), "pmc", seed=1) for low in (0.1, 1)
    )
    assert wo.Estimate(heavy["scale"].draws).mean_is_reliable, "the draws alone would not show it"
    assert not heavy["scale"].mean_is_reliable
    assert not heavy.mean_life().mean_is_reliable
    assert heavy.reliability(10).mean_is_reliable
    assert light.mean_life().mean_is_reliable


def test_a_pole_at_shape_0_keeps_its_mass():
    """Two failures leave Boukerra's posterior a density in shape^−1/2 near 0."""
    root = (np.arange(800)[:, None] + 0.5) / 200  # of the shape
    shape, scale = root**2, np.geomspace(0.3, 1e8, 3000)
    at_10, at_20, at_30 = (np.exp(-((t / scale) ** shape)) for t in (10, 20, 30))
    mass = (at_10 - at_20) * (at_20 - at_30) * at_30**2
    mass = (mass * root * shape**-2.5 * np.exp(-10 / scale) / scale).sum(axis=1)
    fit = wo.fit(AWKWARD["inspections"], "weibull", IMPROPER["boukerra"], "pmc", seed=1)
    assert_mean(fit["shape"].draws < 0.04, mass[:40].sum() / mass.sum(), error=error_of(fit))
