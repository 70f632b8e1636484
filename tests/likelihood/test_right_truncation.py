"""Records that are listed only because they failed by a cutoff, from the data to the verdict."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats
from support import (
    FAMILIES,
    INF,
    PARAMS,
    codes,
    model_log_likelihood,
    needs_shared,
    numerical_slopes,
    scipy_law,
    slow,
)
from truncated import REFERENCE, assert_matches_grid, is_unbounded, returns, weibull_grid

import wearout as wo
from wearout import classical, priors, schemes
from wearout.classical.long_lives import long_life_limit
from wearout.classical.reverse_time import lynden_bell
from wearout.data.lifetimes import same_records
from wearout.likelihood.censored import Likelihood
from wearout.likelihood.condensing import condensed
from wearout.specification.building import specify

MIXED = wo.Lifetimes(
    lower=[40, 95, 0, 50, 10, 70, 130],
    upper=[40, 95, 60, 120, 80, 70, INF],
    count=[1, 2, 2, 3, 1, 1, 4],
    entry=[0, 20, 0, 0, 30, 0, 15],
    cutoff=[40, 150, 90, 120, 200, INF, INF],
)
CUTOFFS = np.linspace(10, 20, 40)
EARLY = wo.simulate("weibull", schemes.Complete(40, cutoff=CUTOFFS), shape=2, scale=100, seed=1)
AMPLE = wo.simulate("weibull", schemes.Complete(60, cutoff=300), shape=2, scale=100, seed=1)


def quick_fit(data, family="weibull", prior=None, **options):
    return wo.fit(data, family, prior, method="pmc", draws=1000, seed=1, **options)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ((5, 5, 1, 0, 4), "after its cutoff"),
        ((2, 5, 1, 0, 4), "after its cutoff"),
        ((5, INF, 1, 0, 9), "still running"),
        ((5, 5, 1, 3, 3), "not above entry"),
        ((5, 5, 1, 0, -1), "not an age above 0"),
        ((5, 5, 1, 0, np.nan), "cutoff is missing"),
    ],
)
def test_impossible_cutoffs_are_refused(record, message):
    with pytest.raises(wo.InputError, match=f"Row 1.*{message}"):
        wo.Lifetimes(*record[:4], cutoff=record[4])


def test_cutoffs_stay_with_their_records():
    assert MIXED[1:3].to_frame()["cutoff"].tolist() == [150, 90]
    assert "cutoff" not in MIXED[5:].to_frame()
    assert "9 listed only" in str(MIXED)
    assert not same_records(EARLY, wo.Lifetimes.complete(EARLY.upper))
    assert np.array_equal(classical.impute(MIXED, "midpoint").cutoff, MIXED.cutoff)
    rounded = wo.Lifetimes.complete([2, 4], cutoff=4).rounded("nearest")
    assert (rounded.upper.tolist(), rounded.cutoff.tolist()) == ([2.5, 4], [4, 4])
    with pytest.raises(wo.InputError, match="add a step"):
        wo.Lifetimes.complete([2, 4], cutoff=4).rounded("down")


def test_a_covariate_may_be_named_cutoff_unless_the_records_have_one():
    named = {"covariates": {"cutoff": [7, 8]}}
    assert wo.Lifetimes.complete([1, 2], **named)[1].to_frame()["cutoff"].tolist() == [8]
    with pytest.raises(wo.InputError, match="cannot be named 'cutoff'"):
        wo.Lifetimes.complete([1, 2], cutoff=3, **named)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_likelihood_against_scipy(family):
    law, data = scipy_law(family, **PARAMS[family]), MIXED
    inside = law.cdf(data.upper) - law.cdf(np.maximum(data.lower, data.entry))
    seen = np.where(data.lower == data.upper, law.pdf(data.lower), inside)
    expected = np.log(seen / (law.cdf(data.cutoff) - law.cdf(data.entry))) @ data.count
    assert wo.log_likelihood(data, family, **PARAMS[family]) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("family", ["weibull", "loglogistic", "gamma"])
def test_a_life_far_beyond_the_cutoff_gives_the_power_law(family):
    times, entry, cutoff = np.array([2.0, 3, 5]), np.array([0, 1, 0]), np.array([6.0, 4, 5])
    data = wo.Lifetimes.complete(times, entry=entry, cutoff=cutoff)
    expected = np.log(4 * times**3 / (cutoff**4 - entry**4)).sum()
    assert wo.log_likelihood(data, family, shape=4, scale=1e200) == pytest.approx(expected)


@pytest.mark.parametrize("scale", [slow(100.0), 1e200])
def test_pytensor_has_the_same_likelihood(scale):
    params = {"shape": 1.8, "scale": scale}
    value, slopes = model_log_likelihood(MIXED[:5], "weibull", **params)
    assert value == pytest.approx(wo.log_likelihood(MIXED[:5], "weibull", **params))
    assert slopes == pytest.approx(numerical_slopes(MIXED[:5], "weibull", **params), abs=1e-4)


def test_a_failure_of_any_cause_would_have_been_listed():
    data = wo.Lifetimes([30, 20], [30, 50], cutoff=[60, 80], cause=["a", "b"])
    a, b = stats.weibull_min(2, scale=100), stats.weibull_min(0.8, scale=300)
    seen = a.pdf(30) * b.sf(30) * integrate.quad(lambda t: b.pdf(t) * a.sf(t), 20, 50)[0]
    expected = np.log(seen / np.prod(1 - a.sf([60, 80]) * b.sf([60, 80])))
    params = {"a_shape": 2, "a_scale": 100, "b_shape": 0.8, "b_scale": 300}
    assert wo.log_likelihood(data, "competing_risks", **params) == pytest.approx(expected)


def test_large_data_are_condensed_with_their_cutoffs():
    rng, n = np.random.default_rng(0), 6000
    entry = rng.uniform(0, 20, n) * (rng.random(n) < 0.5)
    scheme = schemes.Complete(n, entry=entry, cutoff=rng.uniform(40, 120, n))
    data, spec = wo.simulate("weibull", scheme, shape=2, scale=100, seed=1), specify("weibull")
    theta = {"shape": np.log([2, 1.7]), "scale": np.log([100, 1e6])}
    short = condensed(data, spec, 8)
    assert not short.is_exact
    assert short(theta) == pytest.approx(Likelihood.of(data, spec)(theta), abs=1e-3)


def test_leave_one_out_tells_equal_times_with_other_cutoffs_apart():
    data = wo.Lifetimes.complete([3, 3, 5, 5, 2, 2], cutoff=[4, 40, 6, 60, 3, 30])
    prior = {"shape": 2, "scale": priors.LogNormal(np.log(5), 1e-3)}
    law = stats.weibull_min(2, scale=5)
    expected = np.sum(law.logpdf(data.upper) - law.logcdf(data.cutoff))
    assert quick_fit(data, prior=prior).loo().elpd == pytest.approx(expected, abs=0.01)


@needs_shared
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("key", REFERENCE)
def test_maximum_likelihood_against_the_reference(key, family):
    data, expected, power = returns(key), REFERENCE[key][family], REFERENCE[key]["power_limit"]
    limit = long_life_limit(data, specify(family))
    assert (limit.power, limit.loglik, limit.gain) == pytest.approx(
        (power["shape"], power["loglik"], expected["gain_over_limit"]), abs=1e-4
    )
    assert limit.is_excluded == expected["bounded_above_at_95"]
    if expected["params"] is None:
        with pytest.raises(wo.NoEstimateError, match="right-truncated.*power law"):
            wo.mle(data, family)
        return
    best = wo.mle(data, family)
    assert best.params == pytest.approx(expected["params"], rel=1e-4)
    assert best.se == pytest.approx(expected["se"], rel=1e-3)
    assert best.loglik == pytest.approx(expected["loglik"], abs=1e-4)
    life = classical.intervals(data, family, level=0.95).loc[specify(family).location]
    assert np.isfinite(life["high"]) == expected["bounded_above_at_95"]


@needs_shared
def test_fishers_intervals_warn_that_they_are_too_short():
    with pytest.warns(UserWarning, match="do not bound the life"):
        classical.intervals(returns("circuits_100h"), "weibull", "fisher")


def test_the_search_for_the_limit_finds_the_closed_form():
    """A known shape, or a formula, takes the general route."""
    uniform = -np.log(EARLY.cutoff).sum()
    assert long_life_limit(EARLY, specify("exponential")).loglik == pytest.approx(uniform, abs=1e-4)
    plain = long_life_limit(AMPLE, specify("weibull"))
    assert plain.is_excluded
    assert not long_life_limit(AMPLE, specify("lfp")).is_beaten
    assert not long_life_limit(AMPLE, specify("mixture")).loglik < plain.loglik + plain.gain - 1e-4


@pytest.mark.parametrize("method", ["pmc", slow("nuts"), slow("smc")])
def test_the_posterior_follows_its_ridge(method):
    assert_matches_grid(wo.fit(EARLY, "weibull", method=method, seed=1), weibull_grid(EARLY))


def test_an_unbounded_life_is_one_problem_that_each_answer_repeats():
    fit = quick_fit(EARLY)
    assert len(fit.verdict().problems) == 1
    assert is_unbounded(fit.warnings)
    assert "do not bound the life" in fit.quantile(0.1).caveat
    assert codes(quick_fit(AMPLE)) == []


def test_the_advice_works():
    stated = quick_fit(EARLY, prior={"scale": (50, 200)})
    assert codes(stated) == []
    assert is_unbounded(stated.verdict().notes)
    counted = wo.Lifetimes.type_i(EARLY.upper, n=1800, end=20)
    assert not is_unbounded(quick_fit(counted).warnings)


def test_a_prior_on_the_shape_alone_leaves_the_life_unbounded():
    assert is_unbounded(quick_fit(EARLY, prior={"shape": (1, 3)}).warnings)
    assert is_unbounded(quick_fit(EARLY[:1], prior={"shape": (1, 3)}).warnings)


def test_the_level_whose_life_is_unbounded_is_named():
    both = wo.Lifetimes.complete(
        np.r_[AMPLE.upper, EARLY.upper],
        cutoff=np.r_[AMPLE.cutoff, EARLY.cutoff],
        covariates={"line": ["old"] * 60 + ["new"] * 40},
    )
    assert "the life at line=new above" in quick_fit(both, formula="line").warnings[0].headline


def test_only_a_life_that_the_likelihood_rejects_is_a_conflict():
    assert "prior_conflict" not in codes(quick_fit(EARLY, prior={"scale": 1e15}))
    assert "prior_conflict" in codes(quick_fit(EARLY, prior={"scale": (2, 4)}))
    assert "prior_conflict" in codes(quick_fit(AMPLE, prior={"scale": priors.LogNormal(7, 0.2)}))


@pytest.mark.parametrize(
    "call",
    [
        classical.kaplan_meier,
        classical.turnbull,
        lambda data: classical.rank_regression(data, "weibull"),
        lambda data: classical.em(data, "weibull"),
        lambda data: classical.sem(data, "weibull"),
        lambda data: classical.intervals(data, "weibull", "wu"),
        lambda data: classical.intervals(data, "exponential", "chi_square"),
        lambda data: classical.bootstrap(data, "weibull", "optimistic"),
        lambda data: wo.fit(data, "weibull", method="gibbs"),
        lambda data: wo.fit(data, "weibull", method="importance:conjugate"),
        lambda data: wo.fit(data, "weibull", method="importance:brm"),
        lambda data: wo.fit(data, "weibull", priors.censored_jeffreys()),
        lambda data: wo.fit(data, "weibull", priors.reference()),
        lambda data: wo.fit(data, "weibull", priors.jeffreys(shape=(1, 5))),
        priors.historical,
    ],
)
def test_what_cannot_allow_for_truncation_refuses(call):
    with pytest.raises(wo.InputError, match="right.truncat"):
        call(AMPLE)


@pytest.mark.parametrize("cutoff", [1e-9, 80])
@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma"])
def test_simulated_lives_follow_the_truncated_law(family, cutoff):
    scheme = schemes.Complete(2000, entry=cutoff / 4, cutoff=cutoff)
    data, law = (
        wo.simulate(family, scheme, seed=1, **PARAMS[family]),
        scipy_law(family, **PARAMS[family]),
    )
    start, shares = (np.exp(law.logcdf(t) - law.logcdf(cutoff)) for t in (cutoff / 4, data.upper))
    assert stats.kstest((shares - start) / (1 - start), "uniform").pvalue > 0.001


def test_replicates_are_truncated_as_the_data_were():
    studies = quick_fit(EARLY, prior={"shape": 2, "scale": (1e8, 1e9)}).replicate(50)
    assert all(np.array_equal(study.cutoff, CUTOFFS) for study in studies)
    shares = np.concatenate([(study.upper / CUTOFFS) ** 2 for study in studies])
    assert stats.kstest(shares, "uniform").pvalue > 0.001
    for study in quick_fit(MIXED).replicate(20):
        assert (study.n, study.count @ np.isfinite(study.cutoff)) == (14, 9)


def test_lynden_bells_estimate_by_hand():
    """Backwards, 1 of 2 units at risk fails at age 4, 1 of 3 at 3, and 1 of 2 at 2."""
    curve = lynden_bell(wo.Lifetimes.complete([1, 2, 3, 4], cutoff=[3, 5, 3.5, 4]))
    assert 1 - curve.reliability([1.5, 2.5, 3.5, 4.5]) == pytest.approx([1 / 6, 1 / 3, 1 / 2, 1])


def test_plots_show_no_point_that_ignores_the_cutoffs():
    fit = quick_fit(EARLY)
    drawn = wo.plots.survival(fit, ax=Figure().subplots()).lines[-1].get_ydata()
    assert drawn.min() == pytest.approx(fit.reliability(20).median, abs=0.01)
    ax = wo.plots.probability(quick_fit(MIXED), ax=Figure().subplots())
    assert "not drawn" in ax.get_title("left")
