"""The formulas behind the answers, on draws that are given."""

import pickle

import mpmath
import numpy as np
import pytest
from scipy import integrate
from support import FAMILIES, PARAMS, scipy_law

import wearout as wo
from wearout import Estimate
from wearout.diagnostics.conflict import Judge
from wearout.predict import quantities
from wearout.specification.building import specify

every_family = pytest.mark.parametrize("family", FAMILIES)


def at(family, **params):
    spec = specify(family)
    return spec.law, {n: np.array([x]) for n, x in spec.linked(params or PARAMS[family]).items()}


@every_family
def test_against_scipy(family):
    law, model = scipy_law(family, **PARAMS[family]), at(family)
    t, p = np.array([[1e-3, 20.0], [100.0, 400.0]]), np.array([1e-9, 0.1, 0.5, 0.999])
    assert quantities.log_reliability(*model, t)[0] == pytest.approx(law.logsf(t))
    assert quantities.hazard(*model, t)[0] == pytest.approx(law.pdf(t) / law.sf(t))
    assert quantities.quantile(*model, p)[0] == pytest.approx(law.ppf(p))
    assert quantities.mean_life(*model)[0] == pytest.approx(law.mean())
    ages = [0, 1e-30, 20, 100, 400]
    expected = [
        integrate.quad(lambda x, a=a: (x - a) * law.pdf(x) / law.sf(a), a, np.inf)[0] for a in ages
    ]
    assert quantities.residual_life(*model, ages)[0] == pytest.approx(expected, rel=1e-6)


MP_SURVIVAL = {
    "exponential": lambda t: mpmath.exp(-t / 100),
    "weibull": lambda t: mpmath.exp(-((t / 100) ** mpmath.mpf(1.8))),
    "lognormal": lambda t: mpmath.ncdf(-(mpmath.log(t) - 4.4) / 0.7),
    "gamma": lambda t: mpmath.gammainc(2.5, t / 40, mpmath.inf),
    "loglogistic": lambda t: 1 / (1 + (t / 85) ** mpmath.mpf(2.7)),
    "generalized_gamma": lambda t: mpmath.gammainc(
        6.25, 0, 6.25 * (t / mpmath.exp(4.4)) ** (mpmath.mpf(-2) / 3)
    ),
    "birnbaum_saunders": lambda t: mpmath.ncdf((mpmath.sqrt(85 / t) - mpmath.sqrt(t / 85)) / 0.7),
}


@pytest.mark.parametrize("family", MP_SURVIVAL)
@pytest.mark.parametrize("age", [1e4, 1e6, 1e15])
def test_hazard_and_residual_life_far_beyond_the_data(family, age):
    with mpmath.workdps(50):
        survival, start = MP_SURVIVAL[family], mpmath.mpf(age)
        hazard = -mpmath.diff(lambda t: mpmath.log(survival(t)), start)
        with_age = survival(start)
        pieces = [0, 1, 10, 100, mpmath.inf]
        residual = mpmath.quad(
            lambda x: survival(start + x / hazard) / with_age, pieces, maxdegree=4
        )
    assert quantities.hazard(*at(family), age)[0] == pytest.approx(float(hazard), rel=1e-8, abs=0)
    expected = pytest.approx(float(residual / hazard), rel=1e-6, abs=0)
    assert quantities.residual_life(*at(family), age)[0] == expected


@pytest.mark.parametrize("family", ["weibull", "gamma", "loglogistic"])
@pytest.mark.parametrize(("shape", "limit"), [(0.99, np.inf), (1, 0.1), (1.01, 0)])
def test_at_age_zero(family, shape, limit):
    model = at(family, shape=shape, scale=10)
    assert quantities.hazard(*model, 0)[0] == pytest.approx(limit)
    assert quantities.log_reliability(*model, 0)[0] == 0


def test_a_mean_that_does_not_exist_is_infinite():
    model = at("loglogistic", shape=0.9, scale=1)
    assert quantities.mean_life(*model)[0] == quantities.residual_life(*model, 5)[0] == np.inf


def test_weighting_by_survival():
    rate = np.random.default_rng(0).gamma(6, 1 / 500, 200_000)
    weighted = quantities.given_survival(1 / rate, -300 * rate)
    assert weighted.mean() == pytest.approx((500 + 300) / 5, rel=0.01)  # the Lomax law's


def test_estimate_summaries_follow_the_argument_shape():
    estimate = Estimate(np.arange(101.0)[:, None] * [1, 2])
    assert estimate.median.tolist() == estimate.mean.tolist() == [50, 100]
    assert np.array(estimate.interval(0.8)) == pytest.approx(np.array([[10, 20], [90, 180]]))
    assert isinstance(Estimate(np.arange(9.0)).median, float)
    with pytest.raises(ValueError, match="For 90%, write 0.9"):
        estimate.interval(90)


def test_heavy_tails_are_flagged_and_infinite_draws_keep_their_quantiles():
    rng = np.random.default_rng(0)
    assert Estimate(rng.lognormal(0, 0.5, 4000)).mean_is_reliable
    assert not Estimate(rng.pareto(1, 4000)).mean_is_reliable
    partly = Estimate(np.r_[np.ones(80), np.full(20, np.inf)])
    assert (partly.median, partly.interval(), partly.mean_is_reliable) == (1, (1, np.inf), False)


def test_display_keeps_the_digits_that_matter():
    assert "0.999999499" in repr(Estimate(np.linspace(0.999999, 1 - 1e-9, 99)))
    assert "1,000.5 (90% interval 1,000.05 to 1,000.95)" in repr(
        Estimate(np.linspace(1000, 1001, 99))
    )


def test_the_checks_wait_until_a_caveat_is_read(monkeypatch):
    """Testing a prior against the data takes further fits, which a number does not need."""
    data, wrong = wo.example("secondary_circuit"), {"scale": wo.priors.LogNormal(9, 0.05)}
    judged, judge = [], Judge.__call__
    monkeypatch.setattr(Judge, "__call__", lambda *given: judged.append(1) or judge(*given))
    fit = wo.fit(data, "weibull", wrong, "pmc", seed=1)
    answers = fit["shape"], fit.quantile(0.1), fit.reliability([50, 100])
    assert all(np.isfinite(answer.median).all() for answer in answers)
    assert not judged
    copies = pickle.loads(pickle.dumps(answers))
    assert judged
    for answer, copy in zip(answers, copies, strict=True):
        assert fit.warnings[0].headline in answer.caveat == copy.caveat
