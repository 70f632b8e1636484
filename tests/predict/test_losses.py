import dataclasses

import numpy as np
import pytest
from scipy import optimize, special, stats

import wearout as wo
from wearout import Estimate

# Each loss as the literature writes it, sharing no code with the package.
CASES = {
    "quadratic": ("quadratic", {}, lambda d, x: (d - x) ** 2),
    "relative": ("weighted", {"power": -2}, lambda d, x: ((d - x) / x) ** 2),
    "weighted": ("weighted", {"weight": np.tanh}, lambda d, x: np.tanh(x) * (d - x) ** 2),
    "absolute": ("absolute", {}, lambda d, x: abs(d - x)),
    "pinball": ("pinball", {"p": 0.2}, lambda d, x: np.where(x > d, 0.2 * (x - d), 0.8 * (d - x))),
    "huber": (
        "huber",
        {"k": 0.4},
        lambda d, x: np.where(abs(d - x) < 0.4, (d - x) ** 2, 0.8 * abs(d - x) - 0.16),
    ),
    "0-1": ("0-1", {"tolerance": 0.3}, lambda d, x: 1.0 * (abs(d - x) > 0.3)),
    "linex": ("linex", {"a": 1.5}, lambda d, x: np.exp(1.5 * (d - x)) - 1.5 * (d - x) - 1),
    "linex-": ("linex", {"a": -0.5}, lambda d, x: np.exp((x - d) / 2) - (x - d) / 2 - 1),
    "degroot": ("degroot", {}, lambda d, x: ((x - d) / d) ** 2),
    "entropy": ("entropy", {"p": 2}, lambda d, x: (d / x) ** 2 - 2 * np.log(d / x) - 1),
    "entropy-": ("entropy", {"p": -0.5}, lambda d, x: (x / d) ** 0.5 + np.log(d / x) / 2 - 1),
}
every_loss = pytest.mark.parametrize("case", CASES)
DRAWS = np.random.default_rng(1).gamma(9, 0.25, 2001)


def point(estimate, case):
    name, options, _ = CASES[case]
    return (estimate if isinstance(estimate, Estimate) else Estimate(estimate)).point(
        name, **options
    )


@every_loss
def test_the_estimate_minimises_the_posterior_loss(case):
    def risk(d):
        return CASES[case][2](d, DRAWS).mean()

    result = point(DRAWS, case)
    assert result.risk == pytest.approx(risk(result.value), rel=1e-10)
    assert result.caveat == ""
    if case == "0-1":  # a step function, which changes only where a draw enters or leaves
        steps = np.sort(np.r_[DRAWS - 0.3, DRAWS + 0.3])
        assert result.risk == min(risk(d) for d in (steps[1:] + steps[:-1]) / 2)
    else:
        best = optimize.minimize_scalar(risk, bounds=(0.5, 6), options={"xatol": 1e-10})
        assert result.value == pytest.approx(best.x, rel=1e-6)
        assert result.risk <= best.fun * (1 + 1e-12)


# Failures at these times and 4 units running at 0.5, with a Gamma(3, 1) prior on the failure rate.
TIMES = [0.05, 0.1, 0.2, 0.25, 0.3, 0.45]
SHAPE, RATE = 3 + len(TIMES), 1 + sum(TIMES) + 4 * 0.5


@pytest.fixture(scope="module")
def conjugate_fits():
    data = wo.Lifetimes([*TIMES, 0.5], [*TIMES, np.inf], [1] * 6 + [4])
    prior = wo.priors.independent(scale=wo.priors.InverseGamma(3, 1))
    return [wo.fit(data, "exponential", prior, "quadrature", 4000, seed) for seed in range(30)]


def closed_form(case):
    """The estimate and the risk of a rate whose posterior is Gamma(SHAPE, RATE)."""
    s, r = SHAPE, RATE
    law, biased = stats.gamma(s, scale=1 / r), stats.gamma(s + 1, scale=1 / r)
    name, options, loss = CASES[case]
    if name == "quadratic":
        return s / r, s / r**2
    if case == "relative":
        return (s - 2) / r, 1 / (s - 1)
    if name in ("absolute", "pinball"):
        p = options.get("p", 0.5)
        return law.ppf(p), (1 if options else 2) * s / r * (p - biased.cdf(law.ppf(p)))
    if name == "0-1":  # the density is the same at both ends of the window
        d = 0.3 / np.tanh(0.3 * r / (s - 1))
        return d, law.cdf(d - 0.3) + law.sf(d + 0.3)
    if name == "linex":
        a = options["a"]
        return s / a * np.log1p(a / r), a * s / r - s * np.log1p(a / r)
    if name == "degroot":
        return (s + 1) / r, 1 / (s + 1)
    if name == "entropy":
        p = options["p"]
        log_moment = special.gammaln(s - p) - special.gammaln(s)
        return np.exp(-log_moment / p) / r, p * special.digamma(s) + log_moment
    grid = law.ppf((np.arange(200_000) + 0.5) / 200_000)  # the other two have no closed form
    best = optimize.minimize_scalar(lambda d: loss(d, grid).mean(), bounds=(1, 4))
    return best.x, best.fun


@every_loss
def test_the_conjugate_exponential_case(case, conjugate_fits):
    results = [point(fit.hazard(1.0), case) for fit in conjugate_fits]
    found = np.array([(result.value, result.risk) for result in results])
    error = found.std(axis=0, ddof=1) / np.sqrt(len(found))
    if case == "0-1":
        # The fullest window is so partly by chance, which biases its risk by about one fit's error.
        error[1] *= np.sqrt(len(found))
    assert np.all(abs(found.mean(axis=0) - closed_form(case)) < 4 * error)
    assert np.all(error < 0.02 * found.mean(axis=0))


@every_loss
def test_no_risk_is_negative_or_nan(case):
    for draws in (
        np.full(50, 0.1),
        np.array([3.0]),
        1 - 1e-15 * DRAWS,
        1e-200 * DRAWS,
        1e9 + DRAWS,
        1e200 * DRAWS,
        DRAWS**200,
        np.r_[DRAWS, np.inf],
        np.full(50, np.inf),
    ):
        result = point(draws, case)
        assert result.risk >= 0
        assert draws.min() * (1 - 1e-12) <= result.value <= draws.max() * (1 + 1e-12)
        repr(result)


def test_extreme_options_reach_their_limits():
    estimate = Estimate(DRAWS)
    mild = estimate.point("linex", a=1e-12)
    assert mild.value == pytest.approx(DRAWS.mean(), rel=1e-11)
    assert mild.risk == pytest.approx(1e-24 * DRAWS.var() / 2, rel=1e-9, abs=0)
    assert estimate.point("linex", a=1e9).value == pytest.approx(DRAWS.min())
    assert estimate.point("entropy", p=-1e9).value == pytest.approx(DRAWS.max())
    assert estimate.point("huber", k=1e9).value == pytest.approx(DRAWS.mean())
    assert estimate.point("huber", k=1e-30).value == estimate.median
    assert Estimate(DRAWS[1:]).point("absolute").value == pytest.approx(np.median(DRAWS[1:]))
    signed = Estimate(DRAWS - 3).point("weighted", weight=np.square).value
    assert signed == pytest.approx(np.average(DRAWS - 3, weights=(DRAWS - 3) ** 2))


def test_the_zero_one_loss_decides_between_hypotheses():
    decision = Estimate(DRAWS > 1.5).point("0-1", tolerance=0)
    assert (decision.value, decision.risk) == (1, pytest.approx(np.mean(DRAWS <= 1.5)))
    assert decision.caveat == ""


@every_loss
def test_an_array_is_estimated_entry_by_entry(case):
    draws = DRAWS[:, None, None] * np.array([[1, 2, 3], [0.4, 0.5, 0.6]])
    result, single = point(draws, case), point(draws[:, 1, 0], case)
    assert result.value.shape == result.risk.shape == (2, 3)
    assert (result.value[1, 0], result.risk[1, 0]) == pytest.approx((single.value, single.risk))
    assert type(single.value) is type(single.risk) is float
    with pytest.raises(ValueError, match="read-only"):
        result.value[0, 0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.risk = 0


def test_a_heavy_tail_is_flagged_where_it_matters():
    heavy = 1 / np.random.default_rng(1).gamma(0.9, size=4000)  # it has no mean
    for case in ("quadratic", "linex-", "degroot", "weighted"):
        assert "estimate hangs on a few draws" in point(heavy, case).caveat
    for case in ("absolute", "pinball", "huber", "linex"):
        assert point(heavy, case).caveat.startswith("The risk hangs")
    assert point(heavy, "0-1").caveat == point(heavy, "entropy").caveat == ""
    assert "For 1 of 2 entries" in point(np.c_[heavy[:2001], DRAWS], "quadratic").caveat


@pytest.mark.parametrize(
    ("loss", "options"),
    [("linex", {"a": 50}), ("pinball", {"p": 0.001}), ("0-1", {"tolerance": 0.001})],
)
def test_a_loss_that_looks_at_a_few_draws_is_flagged(loss, options):
    assert "hangs on a few draws" in Estimate(DRAWS).point(loss, **options).caveat


def test_a_moment_known_not_to_exist_is_flagged_whatever_the_draws():
    fit = wo.fit(wo.Lifetimes.complete([1, 2]), "exponential", wo.priors.reference(), "pmc", seed=1)
    assert "no variance, so this estimate" in point(fit["scale"], "quadratic").caveat
    assert "no variance, so the risk" in point(fit["scale"], "absolute").caveat
    life = Estimate(DRAWS, _is_life=True)
    assert "no exponential moment" in point(life, "linex-").caveat
    assert point(life, "linex").caveat == ""


@every_loss
def test_infinite_draws_are_flagged(case):
    result = point(np.r_[DRAWS, np.inf], case)
    assert "infinite" in result.caveat
    needs_a_mean = case in ("quadratic", "weighted", "linex-", "degroot", "entropy-")
    assert result.value == (
        np.inf if needs_a_mean else pytest.approx(point(DRAWS, case).value, rel=0.01)
    )
    assert np.isfinite(result.risk) == (case in ("relative", "0-1"))


def test_the_estimates_own_caveat_is_kept_and_shown():
    result = Estimate([1, 2, np.inf], "life", "The prior decides.").point("quadratic")
    assert result.caveat.startswith("The prior decides. Some draws are infinite")
    assert repr(result).startswith("life, quadratic loss: inf (risk inf)\nCaution: The prior")


@pytest.mark.parametrize("case", ["relative", "degroot", "entropy"])
@pytest.mark.parametrize("bad", [0, -1])
def test_a_loss_on_ratios_refuses_a_quantity_that_is_not_positive(case, bad):
    with pytest.raises(wo.InputError, match="above 0, and mu has 1 draws"):
        point(Estimate(np.r_[DRAWS, bad], "mu"), case)


@pytest.mark.parametrize(
    ("loss", "options", "message"),
    [
        ("linx", {}, "Did you mean 'linex'"),
        ("linex", {}, "takes the option a"),
        ("linex", {"a": 0}, "0 everywhere"),
        ("entropy", {"p": np.nan}, "finite"),
        ("quadratic", {"a": 1}, "takes no option"),
        ("pinball", {"p": 90}, "write 0.9"),
        ("huber", {"k": 0}, "above 0"),
        ("0-1", {"tolerance": -1}, "0 or more"),
        ("weighted", {}, "either power"),
        ("weighted", {"weight": 2}, "function"),
        ("weighted", {"weight": np.negative}, "0 or more"),
        ("weighted", {"weight": np.zeros_like}, "0 at every draw"),
    ],
)
def test_bad_options_are_refused(loss, options, message):
    with pytest.raises(wo.InputError, match=message):
        Estimate(DRAWS).point(loss, **options)


def test_nan_draws_are_refused():
    with pytest.raises(wo.InputError, match="NaN"):
        Estimate([1, np.nan]).point("absolute")


def test_the_error_factor_takes_the_wider_side():
    even = np.linspace(0, 1, 101)
    factors = Estimate(np.c_[even, 1 / (1.05 - even)]).error_factor
    assert factors == pytest.approx(np.sqrt([0.5 / 0.05, 0.55 / 0.1]))
