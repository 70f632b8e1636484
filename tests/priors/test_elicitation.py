import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats
from support import FAMILIES, PARAMS, scipy_law

import wearout as wo
from wearout import Expert, elicit, priors
from wearout.families.ops import NUMPY
from wearout.families.registry import get_family
from wearout.priors.experts.opinion import projected_beta
from wearout.priors.factors import draw_prior
from wearout.specification.building import specify

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ONE = Expert("one", {0.05: 200, 0.5: 250, 0.95: 300})
TWO = Expert("two", {0.05: 100, 0.5: 250, 0.95: 500})
SHAPE = priors.Beta(1.5, 1.5, 1.1, 5)


def drawn_laws(prior, family, size=200_000):
    law = get_family(family)
    draws = draw_prior(specify(law), prior._factors(specify(law)), size, np.random.default_rng(0))
    return scipy_law(family, **law.natural(draws))


def over_shapes(prior, function):
    """By SciPy: given the shape, a virtual sample's predictive law is Burr XII."""
    from_prior = prior._factors(specify("weibull"))[-1]

    def integrand(shape):
        size, log_rate = from_prior.gamma(NUMPY, shape)
        burr = stats.burr12(shape, size, scale=np.exp(log_rate / shape))
        return stats.beta(1.5, 1.5, 1.1, 3.9).pdf(shape) * function(burr)

    return integrate.quad(integrand, 1.1, 5, epsrel=1e-9)[0]


@pytest.mark.parametrize(
    ("statement", "size", "sd"),
    [
        ({"mean": 100}, 3, 53.8),
        ({"mode": 100}, 3, 188.0),
        ({"quantiles": {0.5: 100}}, 3, 66.0),
        ({"mean": 100}, 10, 44.7),
        ({"mode": 100}, 10, 110.3),
        ({"quantiles": {0.5: 100}}, 10, 50.0),
    ],
)
def test_one_statement_is_met_exactly_with_the_known_spread(statement, size, sd):
    prior = elicit(Expert("e", **statement), size=size, shape=SHAPE)
    mean = over_shapes(prior, lambda law: law.mean())
    square = over_shapes(prior, lambda law: law.moment(2))
    assert math.sqrt(square - mean**2) == pytest.approx(sd, rel=0.01)
    assert prior._predictive().mean() == pytest.approx(mean, rel=1e-6)
    assert prior.predictive_cdf(170) == pytest.approx(
        over_shapes(prior, lambda law: law.cdf(170)), 1e-6
    )
    (row,) = prior.table().itertuples()
    assert row.achieved == pytest.approx(row.stated, rel=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "statement", [{"quantiles": {0.1: 100}}, {"mean": 100}, {"mode": 100}], ids=str
)
def test_one_statement_in_every_family(family, statement):
    expert = Expert("e", **statement)
    if family == "exponential" and expert.mode:
        with pytest.raises(ValueError, match="mode at 0"):
            elicit(expert, family=family)
        return
    if family == "generalized_gamma" and expert.mean:
        with pytest.warns(UserWarning, match="no mean. State a quantile"):
            elicit(expert, size=6, family=family, shape=(1.5, 5))
        return
    prior = elicit(expert, size=6, family=family, shape=(1.5, 5))
    (row,) = prior.table().itertuples()
    assert row.achieved == pytest.approx(row.stated, rel=1e-6)
    laws = drawn_laws(prior, family)
    if expert.mode:
        values, expected = laws.pdf(100.01) - laws.pdf(99.99), 0
    elif expert.mean:  # SciPy would integrate for each Gompertz law's mean
        values, expected = laws.rvs(random_state=0) if family == "gompertz" else laws.mean(), 100
    else:
        values, expected = laws.cdf(100), 0.1
    assert abs(values.mean() - expected) < 4 * stats.sem(values) + 1e-12


def test_implied_shapes():
    assert list(ONE.implied_shapes().values()) == pytest.approx([11.67, 10.03, 8.03], abs=0.005)
    assert list(TWO.implied_shapes().values()) == pytest.approx([2.84, 2.53, 2.11], abs=0.005)


@pytest.mark.parametrize(
    ("stated", "share", "softened"),
    [
        ((0.05, 0.95), 0.5, (0.300, 0.700)),
        ((0.25, 0.95), 0.5, (0.389, 0.811)),
        ((0.25, 0.95), 0.95, (0.266, 0.648)),
        ((0.25, 0.95), 0.05, (0.553, 0.934)),
        ((0.4, 0.6), 0.5, (0.4, 0.6)),
    ],
)
def test_softening(stated, share, softened):
    expert = Expert(
        "e", dict(zip(stated, (200, 300), strict=True)), soften_to=3, soften_upper=share
    )
    assert [p for p, _ in expert.corrected_quantiles()] == pytest.approx(softened, abs=5e-4)


@pytest.mark.parametrize("size", [2, 5, 20])
def test_the_second_expert_is_met_and_the_first_is_reported(size):
    prior = elicit(TWO, size=size)
    achieved = prior.predictive_cdf([100, 250, 500])
    assert achieved == pytest.approx([0.05, 0.5, 0.95], abs=0.03)
    assert achieved == pytest.approx(
        [drawn_laws(prior, "weibull").cdf(t).mean() for t in (100, 250, 500)], abs=0.003
    )
    assert prior.predictive_quantile(achieved) == pytest.approx([100, 250, 500])
    with pytest.warns(UserWarning, match="'one' cannot be met.*shape of up to 11.7.*Soften"):
        unmet = elicit(ONE, size=size)
    assert "WARNING" in str(unmet)
    assert not unmet.table()["met"].all()


@pytest.mark.parametrize("family", ["lognormal", "gamma", "loglogistic"])
def test_several_statements_in_other_families(family):
    expert = Expert("e", {0.1: 130, 0.5: 250, 0.9: 480})
    prior = elicit(expert, size=5)
    achieved = [drawn_laws(prior, family).cdf(t).mean() for t in (130, 250, 480)]
    assert achieved == pytest.approx([0.1, 0.5, 0.9], abs=0.03)
    assert prior.predictive_cdf([130, 250, 480], family) == pytest.approx(achieved, abs=0.003)


def test_a_tail_statement_is_held_to_its_odds():
    with pytest.warns(UserWarning, match="cannot be met"):
        prior = elicit(Expert("e", {0.0001: 100, 0.5: 250}), size=20)
    assert abs(prior.table()["achieved"][0] - 0.0001) < 0.03


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_time_unit_does_not_matter(factor):
    other = Expert("two", {p: t * factor for p, t in TWO.quantiles})
    assert elicit(other).predictive_cdf(170 * factor) == pytest.approx(
        elicit(TWO).predictive_cdf(170), 1e-5
    )


def test_default_sizes_histograms_and_overconfidence():
    histogram = Expert("h", histogram={50: 3, 90: 1, math.inf: 2})
    assert np.array(histogram.corrected_quantiles()) == pytest.approx(
        np.array([[0.5, 50], [4 / 6, 90]])
    )
    corrected = Expert("o", {0.05: 100, 0.2: 150, 0.75: 300, 0.95: 500}, overconfident=True)
    assert [p for p, _ in corrected.corrected_quantiles()] == [0.25, 0.33, 0.6, 0.75]
    sizes = [
        elicit(e, shape=(0.5, 5)).size for e in (TWO, histogram, corrected, Expert("m", mean=1))
    ]
    assert sizes == pytest.approx([20, 6, 4, 2])
    assert "corrected for overconfidence" in str(elicit(corrected, shape=(0.5, 5)))


def test_the_summed_rule_reproduces_the_source_and_does_not_honour_the_expert():
    with pytest.warns(UserWarning, match="summed rule"):
        prior = elicit(TWO, rule="sum", shape=priors.Beta(3.13, 4.56, 1, 5))
    assert prior.predictive_quantile([0.05, 0.5, 0.95]) == pytest.approx(
        [98.9, 281.5, 579.1], rel=3e-3
    )


def test_the_kullback_leibler_projection_is_near_the_sources():

    law = projected_beta(20, 0.375, 1, 5)
    assert stats.beta(law.a, law.b, 1, 4).std() == pytest.approx(
        stats.beta(3.13, 4.56, 1, 4).std(), 0.1
    )
    assert elicit(TWO, concentration="kl").members[0].shape.a < elicit(TWO).members[0].shape.a


def test_the_log_pool_adds_weighted_virtual_samples():
    first = priors.virtual_sample(time=100, probability=0.5, size=2, shape=priors.Beta(2, 4, 1, 5))
    second = priors.virtual_sample(time=300, probability=0.1, size=10, shape=(1, 5))
    shape, scale = priors.pool(first, second, weights=[1, 3])._factors(specify("weibull"))
    assert shape.law == priors.Beta(1.25, 1.75, 1, 5)
    rate = 0.25 * 100**2 / (0.5**-0.5 - 1) + 0.75 * 300**2 / (0.9**-0.1 - 1)
    assert scale.gamma(NUMPY, 2.0) == pytest.approx((8, np.log(rate)))


def test_the_log_pool_of_lognormal_laws():
    pooled = priors.pool(
        *(priors.independent(scale=priors.LogNormal(m, s)) for m, s in ((1, 1), (4, 2)))
    )
    same = priors.independent(scale=priors.LogNormal(1.6, 1.6**0.5))
    assert pooled.predictive_cdf([1, 9]) == pytest.approx(same.predictive_cdf([1, 9]))


def test_the_linear_pool_is_the_mixture_even_of_different_ranges():
    members = [
        priors.virtual_sample(mode=100, size=3, shape=(1.5, 3)),
        priors.virtual_sample(time=200, probability=0.5, size=1, shape=(0.8, 5)),
    ]
    pooled = priors.pool(*members, weights=[3, 1], kind="linear")
    expected = np.dot([0.75, 0.25], [member.predictive_cdf(150) for member in members])
    assert pooled.predictive_cdf(150) == pytest.approx(expected)
    drawn = drawn_laws(pooled, "weibull").cdf(150)
    assert abs(drawn.mean() - expected) < 4 * stats.sem(drawn)
    data = wo.example("secondary_circuit")
    *parts, whole = (wo.fit(data, "weibull", p, "pmc", 20_000, 1) for p in (*members, pooled))
    evidence = np.log(np.dot([0.75, 0.25], np.exp([fit.log_evidence for fit in parts])))
    assert whole.log_evidence == pytest.approx(
        evidence, abs=4 * np.sqrt(2) * whole.log_evidence_error
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_earlier_data_are_discounted_like_a_smaller_sample(family):
    """A prior of size 50 from 2,000 units should be as tight as the posterior of 50 such units."""

    many = wo.simulate(family, wo.schemes.Complete(2000), seed=0, **PARAMS[family])
    fifty = wo.Lifetimes.complete(np.quantile(many.lower, (np.arange(50) + 0.5) / 50))
    expected = np.log(wo.fit(fifty, family, method="pmc", seed=0).quantile(0.2).draws)
    for source in (many, wo.fit(many, family, method="pmc", seed=0)):
        drawn = np.log(drawn_laws(priors.historical(source, 50, family), family, 4000).ppf(0.2))
        # With two shapes, 50 units leave a posterior that is wider than its normal approximation.
        within = 0.15 if family == "generalized_gamma" else 0.1
        assert drawn.std() == pytest.approx(expected.std(), rel=within)
        assert abs(drawn.mean() - expected.mean()) < 0.3 * expected.std()


def test_an_undiscounted_fit_carries_over_under_heavy_censoring():
    data = wo.simulate("weibull", wo.schemes.TypeI(3000, 12), seed=0, shape=2, scale=100)
    fit = wo.fit(data, "weibull", method="pmc", seed=0)
    laws = drawn_laws(priors.historical(fit), "weibull", 4000)
    for p in (0.01, 0.5):
        assert np.log(laws.ppf(p)).std() == pytest.approx(
            np.log(fit.quantile(p).draws).std(), rel=0.1
        )
    with pytest.raises(ValueError, match="worth only"):
        priors.historical(fit, size=3000)


@pytest.mark.parametrize(
    "build",
    [
        lambda: elicit(TWO, Expert("h", histogram={150: 1, 300: 2, math.inf: 2}), pool="linear"),
        lambda: elicit(TWO, family="gamma", unit="h"),
        lambda: priors.historical(wo.example("b215"), 2),
        lambda: priors.soland([1, 2], sizes=2, rates=[5, 50]),
        lambda: priors.censored_jeffreys((1, 4)),
        lambda: priors.boukerra(2, 1, 3),
    ],
)
def test_these_priors_are_plain_data(build):
    prior = build()
    assert priors.from_json(prior.to_json()) == prior == pickle.loads(pickle.dumps(prior))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Expert("e", {0: 10, 0.5: 20}), "Expert 'e': a probability of 0.*use 0.05"),
        (lambda: Expert("e", {0.5: 10, 1: 20}), "probability of 1.*use 0.95"),
        (lambda: Expert("e", {0.1: 30, 0.5: 20}), "out of order.*1 minus each"),
        (lambda: Expert("e", {0.1: 20, 0.5: 20}), "out of order"),
        (lambda: Expert("e", {50: 20}), "write 0.5"),
        (lambda: Expert("e", {0.5: -1}), "above 0"),
        (lambda: Expert("e", 5), "must have the form"),
        (lambda: Expert("e"), "state something"),
        (lambda: Expert("e", {0.5: 1}, soften_to=2), "two quantiles"),
        (lambda: Expert("e", histogram={1: 0, 2: 1, 3: 1}), "empty first or last bin"),
        (lambda: elicit([TWO]), r"elicit\(\*list\)"),
        (lambda: elicit(TWO, TWO), "Two experts"),
        (lambda: elicit(TWO, pool="lineer"), "Did you mean 'linear'"),
        (lambda: elicit(TWO, shape=(5, 1)), "low to high"),
        (lambda: elicit(TWO, rule="sum", family="gamma"), "written for the Weibull"),
        (lambda: elicit(Expert("e", mean=5), size=0.5), "Expert 'e': The mean life .* is infinite"),
        (
            lambda: priors.pool(elicit(TWO), elicit(TWO, shape=(1, 4))).predictive_cdf(1),
            "linear pool",
        ),
        (lambda: priors.pool(priors.reference()), "improper"),
        (
            lambda: wo.fit(wo.example("b215"), "weibull", elicit(TWO, unit="months")),
            "data are in hours",
        ),
    ],
)
def test_bad_statements_are_refused_with_a_suggestion(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("method", ["pmc", "importance", "metropolis:independent", "gibbs"])
def test_a_linear_pool_keeps_a_distant_mode(method):
    members = [priors.virtual_sample(time=t, probability=0.5, size=20) for t in (100, 1000)]
    data, pooled = (
        wo.Lifetimes([100, 150], [100, np.inf], [1, 3]),
        priors.pool(*members, kind="linear"),
    )
    evidences = [wo.fit(data, "weibull", p, "quadrature", seed=1).log_evidence for p in members]
    share = 1 / (1 + np.exp(evidences[0] - evidences[1]))
    first = wo.fit(data, "weibull", members[0], method, 2000, seed=1)
    for fit in (wo.fit(data, "weibull", pooled, method, 2000, seed=1), first.with_prior(pooled)):
        assert np.mean(fit.quantile(0.5).draws > 350) == pytest.approx(
            share, abs=4 * 0.5 / np.sqrt(2000)
        )
    assert 0.2 < share < 0.8


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
def test_a_mean_that_only_a_remote_tail_meets_is_reported(family):
    with pytest.warns(UserWarning, match="remote tail"):
        elicit(Expert("a", mean=250), shape=(0.3, 3), family=family, size=1)
