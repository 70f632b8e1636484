"""What a prior implies before there are data."""

import numpy as np
import pytest
from scipy import stats
from support import assert_mean

import wearout as wo
from wearout import priors


def test_parameters_and_lives_follow_the_prior():
    before = wo.preview({"shape": 2, "scale": priors.LogNormal(5, 0.4)}, draws=20_000, seed=1)
    assert stats.kstest(np.log(before["scale"].draws), stats.norm(5, 0.4).cdf).pvalue > 1e-3
    assert (before.parameters["shape"] == 2).all()
    squares = np.exp(2 * 5 + 2 * 0.4**2)  # at shape 2, the mean square of the life is the scale's
    assert_mean(before.lives().draws ** 2, squares, error=stats.sem)
    assert_mean(
        before.forecast(150, fleet=1).draws,
        np.mean(before.lives().draws < 150),
        error=lambda x: 0.005,
    )
    with pytest.raises(wo.InputError, match="give fleet"):
        before.forecast(10)


@pytest.mark.parametrize(("p", "sign"), [(0.1, -1), (0.5, -1), (0.9, 1)])
def test_the_correlation_of_shape_and_scale(p, sign):
    """The signs are those of the thesis's table 3.4, at size 10."""
    prior = priors.virtual_sample(time=100, probability=p, size=10)
    found = wo.preview(prior, draws=50_000, seed=1).parameters.corr().iloc[0, 1]
    rng = np.random.default_rng(0)
    shape, rate = rng.uniform(1, 5, 50_000), 1 / ((1 - p) ** -0.1 - 1)
    scale = 100 * (rate / rng.gamma(10, size=50_000)) ** (1 / shape)
    assert found == pytest.approx(np.corrcoef(shape, scale)[0, 1], abs=0.02)
    assert np.sign(found) == sign


def test_modes():
    (mode,) = wo.preview(priors.virtual_sample(mode=100, shape=(1.5, 5)), seed=1).modes()
    assert mode == pytest.approx(100, rel=0.05)
    assert wo.preview({"shape": 0.7, "scale": (50, 100)}, seed=1).modes() == (0,)
    apart = [wo.Expert(f"made up {x}", {0.5: x}, size=20) for x in (100, 400)]
    both = wo.preview(wo.elicit(*apart, pool="linear", shape=(3, 5)), seed=1)
    assert both.modes() == pytest.approx((100, 400), rel=0.1)
    assert "rank correlation" in repr(both)


def test_a_formula_needs_no_data_if_all_is_said():
    use, test = {"temp_c": 40}, {"temp_c": 120}
    prior = wo.elicit(
        wo.Expert("made up", {0.5: 9000}, at=use),
        wo.Expert("made up", {0.05: 10, 0.95: 40}, about="acceleration", at=use, test=test),
    )
    before = wo.preview(prior, formula="arrhenius(temp_c)", draws=20_000, seed=1)
    assert before.acceleration(use, test).interval(0.9) == pytest.approx((10, 40), rel=0.03)
    assert_mean(before.lives(**use).draws < 9000, 0.5, error=stats.sem)
    assert before.at(temp_c=20).quantile(0.1).caveat == ""
    assert "arrhenius(temp_c)" in repr(before)


def test_the_default_prior_needs_data_and_learns_nothing_from_them():
    data = wo.example("secondary_circuit")
    shapes = wo.preview(None, data=data, seed=1)["shape"].draws
    assert stats.kstest(np.log(shapes), stats.norm(np.log(3), 2.5).cdf).pvalue > 1e-3
    assert "before any data" in repr(wo.preview({"shape": 2}, "bertholon", data=data, seed=1))
    for prior in (None, {"shape": 2}):
        with pytest.raises(wo.InputError, match="scaled to the data"):
            wo.preview(prior)
    with pytest.raises(wo.InputError, match="improper"):
        wo.preview(priors.reference())


def test_experts_may_speak_of_one_level_only():
    prior = wo.elicit(wo.Expert("made up", {0.5: 90}, at={"lot": "a"}))
    before = wo.preview(prior, formula="lot", seed=1)
    assert_mean(before.lives(lot="a").draws < 90, 0.5, error=stats.sem)
