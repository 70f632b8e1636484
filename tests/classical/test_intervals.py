"""Confidence intervals, and the bootstrap."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats
from support import (
    EVERY_KIND,
    INF,
    PARAMS,
    one_row_per_unit,
    records,
    rescaled,
    scipy_law,
    scipy_log_likelihood,
)

import wearout as wo
from wearout import classical
from wearout.classical import pivots, replicates
from wearout.classical.resampling import _refit
from wearout.data.watched import Watched
from wearout.specification.building import specify

ENDS = ["low", "high"]
CIRCUIT = wo.example("secondary_circuit")
TYPE_II = wo.Lifetimes.type_ii([12, 31, 47, 66, 90, 104], 10)
VOLTS = np.repeat([1.0, 2.0, 3.0], 4)
LIVES = np.exp(5 - VOLTS + np.random.default_rng(0).normal(0, 0.5, 12))
STRESSED = wo.Lifetimes.complete(LIVES, covariates={"volts": VOLTS})


def assert_share(hits, expected):
    assert abs(np.mean(hits) - expected) < 4 * np.sqrt(expected * (1 - expected) / np.size(hits))


def test_the_chi_square_intervals_of_a1bis():
    def interval(**options):
        table = classical.intervals(wo.example("a1bis"), "exponential", "chi_square", **options)
        return table.loc["scale", ENDS].tolist()

    assert interval() == pytest.approx([5593.7, 36306.1], abs=0.05)
    assert interval(censoring="type_ii") == pytest.approx([6249.3, 48115.9], abs=0.05)


def test_exponential_intervals_in_closed_form():
    total, z = 350 + 4 * 104, stats.norm.ppf(0.95)

    def deviance(ratio):
        return 12 * (1 / ratio - 1 + np.log(ratio)) - z**2

    ratios = {
        "chi_square": 12 / stats.chi2.ppf([0.95, 0.05], 12),
        "fisher": np.exp(np.array([-z, z]) / np.sqrt(6)),
        "likelihood_ratio": [optimize.brentq(deviance, 1, end) for end in (0.01, 100)],
    }
    for method, ratio in ratios.items():
        scales = total / 6 * np.array(ratio)
        table = classical.intervals(TYPE_II, "exponential", method, quantile=0.1, reliability=50)
        expected = np.array([scales, -np.log(0.9) * scales, np.exp(-50 / scales)])
        assert table[ENDS].to_numpy() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "family", ["weibull", "lognormal", "gamma", "loglogistic", "birnbaum_saunders"]
)
def test_likelihood_ratio_ends_are_the_extremes_of_the_region(family):
    """The region's edge is traced along rays, with SciPy's laws."""
    best = wo.mle(EVERY_KIND, family)
    table = classical.intervals(EVERY_KIND, family, quantile=0.1, reliability=70)
    names, floor = list(best.params), best.loglik - stats.chi2.ppf(0.9, 1) / 2
    centre = np.log(list(best.params.values()))
    # Rays through an affine map that makes the region nearly round need few angles.
    slant = np.array([[1, 0], [-1, 0.6]]) if family == "gamma" else np.eye(2)
    slant = slant * ([[0.15], [1]] if family == "lognormal" else 1)
    angles = np.linspace(0, 2 * np.pi, 2000)
    rays, near, far = slant @ [np.cos(angles), np.sin(angles)], 0, 3
    for _ in range(25):
        radius = (near + far) / 2
        params = dict(zip(names, np.exp(centre[:, None] + radius * rays), strict=True))
        columns = {name: value[:, None] for name, value in params.items()}
        with np.errstate(all="ignore"):
            inside = scipy_log_likelihood(EVERY_KIND, family, **columns) > floor
        near, far = np.where(inside, radius, near), np.where(inside, far, radius)
    law = scipy_law(family, **params)
    expected = [(x.min(), x.max()) for x in (*params.values(), law.ppf(0.1), law.sf(70))]
    assert table[ENDS].to_numpy() == pytest.approx(np.array(expected), rel=1e-4)


@pytest.mark.parametrize("family", ["gompertz", "generalized_gamma"])
def test_the_profile_at_each_end_is_on_the_threshold(family):
    """The B10 life is held at each end, and SciPy maximises over the shapes."""
    data = wo.simulate(family, wo.schemes.TypeI(200, 150), seed=0, **PARAMS[family])
    best = wo.mle(data, family)
    ends = classical.intervals(data, family, quantile=0.1).loc["quantile(0.1)", ENDS]
    shapes = {name: x for name, x in best.params.items() if name not in ("mu", "scale")}

    def loss(values, b10):
        held = dict(zip(shapes, values, strict=True))
        scale = b10 / scipy_law(family, **held, mu=0, scale=1).ppf(0.1)
        return -scipy_log_likelihood(data, family, **held, mu=np.log(scale), scale=scale)

    for end in ends:
        profile = -optimize.minimize(loss, list(shapes.values()), (end,), "Nelder-Mead").fun
        assert 2 * (best.loglik - profile) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-3)


def test_an_end_that_the_likelihood_leaves_open():
    # A shape of 0 is one chance of failure at all ages, and that fits these nearly as well.
    data = records((0, 10, 2), (10, INF, 8), (0, 20, 3), (20, INF, 7))
    table = classical.intervals(data, "weibull", quantile=0.1)
    assert table.loc["shape", "low"] == table.loc["quantile(0.1)", "low"] == 0
    assert table.loc["scale", "high"] == INF
    assert 20 < table.loc["scale", "low"] < table.loc["scale", "estimate"]


def test_a_truncated_profile_takes_the_higher_of_two_peaks():
    data = records(
        (2.9, 8.9), (7.6, INF), (7.1, INF, 1, 3), (0, 6.8, 1, 2), (38.6, INF, 200, 6), (11, 11)
    )
    low = classical.intervals(data, "loglogistic").loc["scale", "low"]
    shapes = np.geomspace(1e-3, 3, 20_000)[:, None]
    top = scipy_log_likelihood(data, "loglogistic", shape=shapes, scale=low).max()
    deviance = 2 * (wo.mle(data, "loglogistic").loglik - top)
    assert deviance == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)


def test_rounding_far_from_the_maximum_does_not_open_an_end():
    # At a huge shape the last record's two terms are vast, and cancel.
    data = records((3, 3), (5, 5), (8, 8), (0, 20, 1, 18))
    high = classical.intervals(data, "weibull").loc["shape", "high"]
    without = classical.intervals(data[:3], "weibull").loc["shape", "high"]
    assert high == pytest.approx(without, rel=0.01)


@pytest.mark.parametrize("method", ["likelihood_ratio", "fisher"])
def test_regression_intervals_against_least_squares(method):
    table = classical.intervals(
        STRESSED, "lognormal", method, formula="volts", quantile=0.5, at={"volts": 0}
    )
    line, z = stats.linregress(VOLTS, np.log(LIVES)), stats.norm.ppf(0.95)
    reach = np.sqrt(10 * (z**2 / 12 if method == "fisher" else np.expm1(z**2 / 12)))
    sides = reach * np.array([-1, 1])
    assert table.loc["volts", ENDS].tolist() == pytest.approx(
        line.slope + line.stderr * sides, 1e-5
    )
    median = np.exp(line.intercept + line.intercept_stderr * sides)
    assert table.loc["quantile(0.5)", ENDS].tolist() == pytest.approx(median, rel=1e-5)


def test_wu_covers_under_progressive_type_ii():
    scheme, rng = wo.schemes.ProgressiveTypeII([2, 0, 3, 0, 4]), np.random.default_rng(0)
    shape_hits, joint_hits = [], []
    for _ in range(400):
        data = Watched.of(scheme.observe(rng.weibull(2, 14), rng))
        low, high = np.exp(pivots.wu_log_shapes(data, 0.7))
        shape_hits.append(low < 2 < high)
        edge = pivots.wu_region(data, 0.7)
        shapes, (upper, lower) = edge["shape"].reshape(2, -1)[0], edge["scale"].reshape(2, -1)
        between = [np.interp(np.log(2), shapes, side, np.nan, np.nan) for side in (lower, upper)]
        joint_hits.append(between[0] < 0 < between[1])
    assert_share(shape_hits, 0.7)
    assert_share(joint_hits, 0.7)


def test_the_ends_of_wu_solve_its_pivot():
    shapes = classical.intervals(TYPE_II, "weibull", "wu").loc["shape", ENDS]
    pivot = [(TYPE_II.count @ (TYPE_II.lower / 12) ** shape - 10) / 50 for shape in shapes]
    assert stats.f.cdf(pivot, 10, 2) == pytest.approx([0.05, 0.95])


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("method", ["likelihood_ratio", "fisher", "wu", "chi_square"])
def test_counts_and_time_units_change_no_interval(method, factor):
    family = "exponential" if method == "chi_square" else "weibull"
    table = classical.intervals(TYPE_II, family, method, quantile=0.1, reliability=50)
    data = rescaled(one_row_per_unit(TYPE_II), factor)
    other = classical.intervals(data, family, method, quantile=0.1, reliability=50 * factor)
    other.loc[["scale", "quantile(0.1)"]] /= factor
    assert other.to_numpy() == pytest.approx(table.to_numpy(), rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(classical.intervals, CIRCUIT, "weibull", "wu"), "type II"),
        (partial(classical.intervals, CIRCUIT, "weibull", "chi_square"), "'exponential'"),
        (partial(classical.intervals, EVERY_KIND, "exponential", "chi_square"), "exact failure"),
        (partial(classical.intervals, CIRCUIT, "bertholon"), "fisher"),
        (partial(classical.intervals, CIRCUIT, "weibull3", "fisher"), "threshold"),
        (partial(classical.intervals, records((5, INF)), "weibull"), "no unit has failed"),
        (partial(classical.intervals, STRESSED, "weibull", formula="volts", quantile=0.1), "volts"),
        (partial(classical.bootstrap, EVERY_KIND, "weibull", "parametric"), "Inspections"),
        (partial(classical.bootstrap, STRESSED, "weibull", "pessimistic"), "running units"),
        (
            partial(
                classical.bootstrap, TYPE_II, "weibull", "parametric", scheme=wo.schemes.Complete(3)
            ),
            "3 units",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(wo.InputError, match=message):
        call()


def test_the_parametric_bootstrap_finds_the_exact_law_of_an_exponential_scale():
    scheme = wo.schemes.TypeII(10, 6)
    result = classical.bootstrap(TYPE_II, "exponential", "parametric", 399, scheme=scheme, seed=0)
    scale, ratio = result.params["scale"], stats.gamma(6, scale=1 / 6)
    logs = np.log(result.estimates["scale"].to_numpy() / scale)
    assert stats.kstest(np.exp(logs), ratio.cdf).pvalue > 1e-3

    def ends(method):
        return np.log(result.intervals(method).loc["scale", ENDS].to_numpy(float) / scale)

    error = np.sqrt(0.05 * 0.95 / 399)
    assert ratio.cdf(np.exp(ends("percentile"))) == pytest.approx([0.05, 0.95], abs=4 * error)
    assert ratio.sf(np.exp(-ends("bootstrap_t"))) == pytest.approx([0.05, 0.95], abs=4 * error)
    assert ends("debiased") == pytest.approx(ends("percentile") - logs.mean())
    assert ends("normal") == pytest.approx(stats.norm.interval(0.9, scale=logs.std(ddof=1)))
    assert ends("student") == pytest.approx(stats.t.interval(0.9, 9, scale=logs.std(ddof=1)))


def test_replications_with_no_estimate_are_counted():
    result = classical.bootstrap(
        records((5, 5), (9, INF, 9)), "exponential", seed=0, replications=200
    )
    assert_share(result.estimates["scale"].isna(), 0.9**10)
    assert result.missing == result.estimates["scale"].isna().sum()
    assert f"{result.missing} with no estimate" in repr(result)
    with pytest.raises(wo.NoEstimateError, match="drop_missing"):
        result.intervals()
    assert result.intervals(drop_missing=True).loc["scale", "missing"] == result.missing


def samples(data, method, size, scale=4.0):
    spec, rng = specify("exponential"), np.random.default_rng(0)
    draw = replicates.sampler(data, spec, {"scale": np.log([scale])}, method, None)
    return [draw(rng) for _ in range(size)]


def test_failed_units_draw_a_later_end_from_the_censoring_law():
    # Lives too long to end show each unit's end. The censoring law puts 1/4, 1/4, 1/2 on 2, 4, 6.
    data = records((1, 1), (2, INF), (4, INF), (6, INF, 2), (2, 2))
    ends = np.array([sample.lower for sample in samples(data, "parametric", 300, scale=1e12)])
    assert (ends[:, 2:] == [2, 4, 6, 6]).all()
    for end, share in {2: 0.25, 4: 0.25, 6: 0.5}.items():
        assert_share(ends[:, :2] == end, share)


def test_current_status_keeps_its_inspections():
    data = records((0, 2, 30), (2, INF, 70))
    drawn = samples(data, "parametric", 30)
    assert {time for sample in drawn for time in (*sample.lower, *sample.upper)} == {0, 2, INF}
    assert_share([np.isfinite(sample.upper) for sample in drawn], 1 - np.exp(-0.5))


@pytest.mark.parametrize(
    ("method", "shares"),
    [("pessimistic", [0.25, 0.725, 1, 1]), ("optimistic", [0, 0.725, 0.95, 0.975])],
)
def test_the_censoring_laws_of_the_thesis(method, shares):
    data = records((1, 1), (2, INF, 10), (4, INF, 9))
    ends = np.array([sample.lower for sample in samples(data, method, 100, scale=1e12)])
    for age, share in zip((1, 3, 4, 6), shares, strict=True):
        error = np.sqrt(share * (1 - share) / ends.size)
        assert np.mean(ends <= age) == pytest.approx(share, abs=4 * error)
    assert max(sample.failures for sample in samples(data, method, 20, scale=10)) == 3


@pytest.mark.parametrize("method", replicates.METHODS)
def test_workers_counts_and_time_units_change_no_replication(method):
    expected = classical.bootstrap(TYPE_II, "weibull", method, 6, seed=1).estimates
    data = rescaled(one_row_per_unit(TYPE_II), 1e9)
    with ThreadPoolExecutor(3) as pool:
        other = classical.bootstrap(data, "weibull", method, 6, seed=1, executor=pool).estimates
    assert (other / [1, 1e9]).to_numpy() == pytest.approx(expected.to_numpy(), 1e-5, nan_ok=True)


@pytest.mark.parametrize("method", ["nonparametric", "parametric"])
def test_a_regression_can_be_sent_to_another_process(method):
    law, seed = specify("lognormal", STRESSED, "volts"), np.random.SeedSequence(0)
    theta = {"intercept": np.array([5.0]), "volts": np.array([-1.0]), "sigma": np.array([-0.7])}
    draw = replicates.sampler(STRESSED, law, theta, method, None)
    sample = draw(np.random.default_rng(seed))
    units = sample[np.repeat(np.arange(len(sample)), sample.count)]
    line = stats.linregress(units.covariates["volts"], np.log(units.lower))
    fitted = pickle.loads(pickle.dumps(partial(_refit, draw, law)))(seed)
    assert fitted[0, :2] == pytest.approx([line.intercept, line.slope], rel=1e-5)
