import pickle

import numpy as np
import pytest
from scipy import integrate, stats
from support import EVERY_KIND, FAMILIES, INF, PARAMS, records, scipy_law

import wearout as wo
from wearout import priors
from wearout.families.ops import NUMPY
from wearout.families.registry import get_family
from wearout.models.target import Target
from wearout.priors.factors import draw_prior
from wearout.specification.building import specify

LAWS = [
    (priors.Normal(1, 2), stats.norm(1, 2)),
    (priors.PositiveNormal(1, 2), stats.truncnorm(-0.5, INF, 1, 2)),
    (priors.LogNormal(0.7, 0.6), stats.lognorm(0.6, scale=np.exp(0.7))),
    (priors.Uniform(1, 5), stats.uniform(1, 4)),
    (priors.Uniform(0, 5), stats.uniform(0, 5)),
    (priors.LogUniform(1, 5), stats.loguniform(1, 5)),
    (priors.Beta(2, 3, 1, 5), stats.beta(2, 3, 1, 4)),
    (priors.Gamma(3, 2), stats.gamma(3, scale=0.5)),
    (priors.InverseGamma(3, 2), stats.invgamma(3, scale=2)),
]
SHAPE = priors.Beta(1.5, 1.5, 1.1, 5)
JOINT = [
    priors.independent(shape=priors.Gamma(3, 2), scale=priors.Uniform(0, 300)),
    priors.independent(shape=priors.Normal(2, 0.5), scale=priors.InverseGamma(3, 200)),
    priors.virtual_sample(time=100, probability=0.3),
    priors.virtual_sample(mean=100, size=3, shape=SHAPE),
    priors.virtual_sample(mode=100, shape=(1.2, 4)),
    priors.default(EVERY_KIND),
]
NOTHING_SEEN = records((0, INF))


@pytest.mark.parametrize(("law", "reference"), LAWS, ids=[str(law) for law, _ in LAWS])
def test_laws_against_scipy(law, reference):
    p = np.array([0.01, 0.3, 0.9])
    assert law.quantile(p) == pytest.approx(reference.ppf(p))
    x = np.r_[reference.ppf(p), -1.0, 7.0]
    assert law.log_density(x) == pytest.approx(reference.logpdf(x))
    assert stats.kstest(law.sample(1000, seed=0), reference.cdf).pvalue > 1e-4


def grid(target):
    reach, step = (20, 0.1) if target.dimension < 3 else (8, 0.25)
    axes = np.meshgrid(*[np.arange(-reach, reach, step)] * target.dimension)
    points = np.stack([axis.ravel() for axis in axes], axis=-1)
    return target.parameters(points), np.exp(target.log_posterior(points)) * step**target.dimension


@pytest.mark.parametrize(
    ("family", "prior"),
    [("weibull", prior) for prior in JOINT] + [(family, JOINT[-1]) for family in FAMILIES],
    ids=str,
)
def test_the_density_is_proper_and_the_sampler_draws_from_it(family, prior):
    target = Target.of(NOTHING_SEEN, family, prior)
    theta, mass = grid(target)
    assert mass.sum() == pytest.approx(1, abs=1e-4)
    draws = target.draw_prior(4000, np.random.default_rng(0))
    for name, values in draws.items():
        middle = np.median(values)
        smooth = [np.tanh(x - middle) for x in (values, theta[name])]
        assert abs(smooth[0].mean() - mass @ np.nan_to_num(smooth[1])) < 4 * stats.sem(smooth[0])
    again = target.parameters(target.points(draws))
    assert all(again[name] == pytest.approx(draws[name], abs=1e-6) for name in draws)


def predictive(prior, function, family="weibull"):
    """E[function(shape, b(shape))], with the scale integrated out in closed form."""
    *_, scale = prior._factors(specify(family))
    law = stats.beta(1.5, 1.5, 1.1, 3.9)

    def integrand(shape):
        return law.pdf(shape) * function(shape, np.exp(scale.log_rate(NUMPY, shape)))

    return integrate.quad(integrand, 1.1, 5)[0]


def test_each_statement_holds_for_the_prior_predictive():
    """Given the shape, the predictive law is Burr XII."""

    def burr(shape, b):
        return stats.burr12(shape, 3, scale=b ** (1 / shape))

    prior = priors.virtual_sample(time=100, probability=0.2, size=3, shape=SHAPE)
    assert predictive(prior, lambda *x: burr(*x).cdf(100)) == pytest.approx(0.2, rel=1e-6)
    prior = priors.virtual_sample(mean=100, size=3, shape=SHAPE)
    assert predictive(prior, lambda *x: burr(*x).mean()) == pytest.approx(100, rel=1e-6)
    prior = priors.virtual_sample(mode=100, size=3, shape=SHAPE)
    slope = predictive(prior, lambda *x: np.diff(burr(*x).logpdf([99.999, 100.001]))[0] / 0.002)
    assert abs(slope) < 1e-8


@pytest.mark.parametrize("family", ["weibull", "exponential"])
def test_a_stated_quantile_holds_for_the_density(family):
    prior = priors.virtual_sample(time=100, probability=0.2)
    evidence = grid(Target.of(records((0, 100)), family, prior))[1].sum()
    assert evidence == pytest.approx(0.2, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "size"),
    [
        ({"time": 1, "probability": 0.5}, 2),
        ({"time": 1, "probability": 0.9}, 10),
        ({"mode": 1}, 3),
        ({"mean": 1}, 1),
        ({"mean": 1, "shape": (0.5, 3)}, 2),
    ],
)
def test_default_sizes(arguments, size):
    *_, scale = priors.virtual_sample(**arguments)._factors(specify("weibull"))
    assert scale.size == pytest.approx(size)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_default_prior_is_centred_on_a_quantile_inside_the_data(family):
    data = records((10, 10, 2), (1000, INF, 8))
    law = get_family(family)
    draws = law.natural(
        draw_prior(
            specify(law),
            priors.default(data)._factors(specify(law)),
            4000,
            np.random.default_rng(1),
        )
    )
    with np.errstate(all="ignore"):
        log_quantile = np.log(scipy_law(family, **draws).ppf(2 / 20))
    expected = stats.norm(0.2 * np.log(10) + 0.8 * np.log(1000), 5)
    assert stats.kstest(log_quantile[np.isfinite(log_quantile)], expected.cdf).pvalue > 1e-4
    assert set(draws) == set(PARAMS[family])


@pytest.mark.parametrize("prior", JOINT, ids=str)
def test_priors_are_plain_data(prior):
    assert priors.from_json(prior.to_json()) == prior == pickle.loads(pickle.dumps(prior))


def use(prior, family="weibull"):
    return wo.fit(EVERY_KIND, family, prior)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: priors.LogNormal(0, -1), "LogNormal's sigma must be above 0"),
        (lambda: priors.Uniform(2, 1), "low must be below high"),
        (lambda: priors.independent(shape=2.0), "must be a law"),
        (lambda: use(priors.independent(shape=SHAPE)), "shape, scale. Given: shape"),
        (lambda: use(priors.independent(shape=priors.Normal(1, 1), scale=SHAPE)), "negative"),
        (lambda: use(SHAPE), "prior must be a dict"),
        (lambda: use(JOINT[2], "gamma"), "is for the Weibull"),
        (lambda: use(priors.virtual_sample(mean=5, size=1), "exponential"), "infinite"),
        (lambda: priors.virtual_sample(time=1), "exactly one statement"),
        (lambda: priors.virtual_sample(mean=1, mode=1), "exactly one statement"),
        (lambda: priors.virtual_sample(time=1, probability=50), "For 50%, write 0.5"),
        (lambda: priors.virtual_sample(time=1, probability=1), "strictly between"),
        (lambda: priors.virtual_sample(mean=1, size=1, shape=(0.5, 3)), "infinite"),
        (lambda: priors.virtual_sample(mean=1, shape=priors.LogNormal(0, 1)), "infinite"),
        (lambda: priors.virtual_sample(mode=1, shape=(0.5, 3)), "above 1"),
        (lambda: priors.default(NOTHING_SEEN), "no time scale"),
        (lambda: priors.from_json('{"kind": "os.system"}'), "Unknown kind"),
        (lambda: priors.from_json("[1"), "not a prior"),
    ],
)
def test_bad_priors_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
