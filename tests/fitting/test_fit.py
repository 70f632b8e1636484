"""`wo.fit` with the default prior: answers, verdicts and hard data."""

import dataclasses
import functools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import (
    EVERY_KIND,
    INF,
    altered,
    assert_mean,
    codes,
    mean_error,
    one_row_per_unit,
    records,
    rescaled,
    scipy_unit_log_likelihoods,
)

import wearout as wo
from wearout._compat import import_arviz
from wearout.cli import main
from wearout.fitting.answers import analysis_of
from wearout.inference.tape import reusable


def weibull(data, seed=1, **options):
    return wo.fit(data, "weibull", seed=seed, **options)


@pytest.fixture(params=["nuts", "pmc"])
def by_each(request):
    return functools.partial(weibull, method=request.param)


@pytest.fixture(scope="module")
def fit():
    return weibull(wo.example("secondary_circuit"))


def test_a_clean_fit_says_so(fit):
    assert fit.warnings == ()
    assert fit.log_evidence is None
    summary = fit.summary()
    assert isinstance(summary, pd.DataFrame)
    assert summary.loc["B10 life", "median"] == fit.quantile(0.1).median
    assert tuple(fit.summary(0.5).loc["shape", ["low", "high"]]) == fit["shape"].interval(0.5)
    for shown in (str(fit), str(summary), fit._repr_html_()):
        assert "18 units: 10 failed, 8 still running; times in months" in shown
        assert "found no reason to distrust" in shown


def test_answers_are_the_weibull_formulas_of_the_draws(fit):
    law = stats.weibull_min(fit["shape"].draws, scale=fit["scale"].draws)
    assert fit["shape"].draws.shape == (4000,)
    assert fit.reliability(120).draws == pytest.approx(law.sf(120))
    assert fit.hazard([50, 120]).draws[:, 1] == pytest.approx(law.pdf(120) / law.sf(120))
    assert fit.quantile([[0.1]]).draws[:, 0, 0] == pytest.approx(law.ppf(0.1))
    assert fit.mean_life().draws == pytest.approx(law.mean())
    assert fit.residual_life(0).draws == pytest.approx(law.mean())
    weighted = np.average(fit.residual_life(180).draws, weights=law.sf(180))
    assert fit.residual_life(180, predictive=True).mean == pytest.approx(weighted, rel=2e-3)
    low, high = fit.reliability([0, 1e-9, 1e3, 1e300]).interval(0.999)
    assert np.all((low >= 0) & (low <= high) & (high <= 1))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit["beta"], "Choose from: shape, scale"),
        (lambda fit: fit.quantile(10), "For 10%, write 0.1"),
        (lambda fit: fit.reliability([1, -2]), "not -2"),
        (lambda fit: fit.hazard(np.nan), "finite age"),
        (lambda fit: weibull(fit.data, method="nut"), "Did you mean 'nuts'"),
        (lambda fit: weibull(fit.data, draws=3), "at least 16"),
        (lambda fit: weibull(fit.data, seed=-1), "seed must be"),
        (lambda fit: weibull(fit.data.to_frame()), "Use wearout.read"),
    ],
)
def test_bad_arguments(fit, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(fit)


def test_a_fit_is_repeatable_silent_and_built_once(fit, capfd):
    built = len(reusable._graphs)
    unseeded = weibull(wo.example("b215"), seed=None)
    assert len(reusable._graphs) == built
    again, other = (weibull(unseeded.data, seed) for seed in (unseeded.seed, unseeded.seed + 1))
    np.testing.assert_array_equal(unseeded["shape"].draws, again["shape"].draws)
    assert again["shape"].median != other["shape"].median
    assert str(pickle.loads(pickle.dumps(again))) == str(again)
    assert capfd.readouterr() == ("", "")


def test_counts_order_and_empty_records_change_nothing(by_each):
    counted = by_each(EVERY_KIND)
    frame = one_row_per_unit(EVERY_KIND).to_frame()
    repeated = by_each(wo.read(frame))
    padded = by_each(records(*frame.to_numpy(), (0, INF, 50), (70, INF, 9, 70)))
    for other in (repeated, padded):
        np.testing.assert_array_equal(counted["scale"].draws, other["scale"].draws)
    loo = [import_arviz().loo(f.idata, pointwise=True) for f in (counted, repeated)]
    assert np.sort(loo[0].pareto_k) == pytest.approx(np.sort(loo[1].pareto_k))
    assert loo[0].se == pytest.approx(loo[1].se)


@pytest.mark.parametrize("copies", [1, 10**6])
def test_the_pointwise_log_likelihood_is_per_unit(copies):
    data = wo.Lifetimes(
        EVERY_KIND.lower, EVERY_KIND.upper, EVERY_KIND.count * copies, EVERY_KIND.entry
    )
    idata = weibull(data).idata
    params = {name: float(idata.posterior[name][2, 7]) for name in ("shape", "scale")}
    expected = np.repeat(scipy_unit_log_likelihoods(data, "weibull", **params), EVERY_KIND.count)
    pointwise = idata.log_likelihood["lifetime"]
    assert pointwise.shape == (4, 1000, data.n)
    assert pointwise[2, 7, ::copies].values == pytest.approx(expected)
    assert idata.sample_stats["diverging"].shape == (4, 1000)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_time_unit_does_not_matter(fit, factor, by_each):
    other = by_each(rescaled(fit.data, factor))
    for name, shift in (("shape", 0), ("scale", np.log(factor))):
        ours, theirs = (np.log(f[name].draws).reshape(4, -1) for f in (fit, other))
        assert abs(theirs.mean() - shift - ours.mean()) < 4 * np.sqrt(2) * mean_error(ours)


def test_the_exponential_against_its_conjugate_posterior():
    prior = wo.priors.virtual_sample(mean=9000, size=3)
    rate = 1 / wo.fit(wo.example("a1bis"), "exponential", prior, seed=1)["scale"].draws
    assert_mean(rate.reshape(4, -1), (3 + 3) / (2 * 9000 + 39_344))


def test_clustered_failures_are_held_by_the_prior(by_each):
    fit = by_each(wo.Lifetimes.complete([1000.1, 1000.2, 1000.4, 1000.6, 1000.9]))
    assert [note.code for note in fit.verdict().notes] == ["prior_pull"]
    assert "The default prior holds shape below" in str(fit)
    assert 100 < fit["shape"].median < 3543


def test_failures_over_twelve_decades(by_each):
    fit = by_each(wo.Lifetimes.complete([1e-6, 1e-3, 1, 1e3, 1e6]))
    low, high = fit["shape"].interval()
    assert low < 0.11429 < high
    assert not {"r_hat", "effective_size", "divergences", "collapsed_weights"} & set(codes(fit))
    assert np.isnan(fit.summary().loc["mean life", "mean"])


@pytest.mark.parametrize(
    "rows",
    [
        [(900, 900), (500, INF), (640, INF), (810, INF)],
        [(100, 100, 5)],
        [(0, 500, 3), (500, INF, 17)],
    ],
)
def test_without_scatter_the_prior_decides_the_shape(rows, by_each):
    fit = by_each(records(*rows))
    assert codes(fit) == ["prior_decides"]
    assert "The prior decides the shape" in str(fit.summary())
    assert "The prior decides the shape" in repr(fit.quantile(0.1))


@pytest.mark.parametrize(
    ("rows", "bound"),
    [
        ([(1000, INF, 20)], "R(1000) >= 0.861"),
        ([(1000, INF, 10), (3000, INF, 10), (0, INF, 99)], "R(1000) >= 0.861 and R(3000) >= 0.741"),
        ([(1000, INF, 20, 400)], "R(1000 | working at 400) >= 0.861"),
        ([(0, 1000, 20)], "R(1000) <= 0.139"),
    ],
)
def test_one_sided_data_lead_with_their_own_bound(rows, bound, by_each):
    fit = by_each(records(*rows))
    text = " ".join(str(fit).split())
    assert text.index(bound) < text.index("come from the prior") < text.index("median")
    assert bound in repr(fit.reliability(1000))
    assert ("divergences" in codes(fit)) == (analysis_of(fit).posterior.divergences > 0)
    assert "collapsed_weights" not in codes(fit)
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["data_bounds"][0]["units"] == 20


def with_posterior(fit, **changes):
    return altered(fit, posterior=dataclasses.replace(analysis_of(fit).posterior, **changes))


def test_sampler_trouble_is_said_in_plain_words(fit):
    theta = analysis_of(fit).posterior.theta
    apart = with_posterior(fit, theta={**theta, "scale": theta["scale"] + [[0], [0], [0], [0.1]]})
    assert "r_hat" in codes(apart)
    assert "not converged" in str(apart)
    assert "found no reason to distrust" not in str(apart)
    assert "effective_size" in codes(weibull(fit.data, draws=100))
    assert "3 divergences" in str(with_posterior(fit, sample_stats={"diverging": np.ones(3)}))


def test_a_prior_that_outweighs_or_confines_the_data(by_each):
    data = wo.example("secondary_circuit")
    strong = wo.priors.virtual_sample(time=130, probability=0.5, size=500, shape=(1, 9))
    (note,) = by_each(data, prior=strong).verdict().notes
    assert "worth 10.3 complete observations, and the prior 500" in note.advice
    assert "against the prior's upper limit, 3" in str(by_each(data, prior={"shape": (1, 3)}))
    assert codes(by_each(data, prior={"shape": (1, 1.9)})) == ["prior_conflict"]


def test_a_users_text_stays_text_in_a_notebook():
    page = weibull(wo.Lifetimes.complete([3, 4, 6], unit="<script>"))._repr_html_()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page


def test_the_command_prints_a_table_or_strict_json(fit, tmp_path, capsys):
    path = tmp_path / "pumps.csv"
    assert main(["example", "secondary_circuit"]) == 0
    path.write_text(capsys.readouterr().out)
    assert main(["fit", str(path), "--seed", "1", "--unit", "months"]) == 0
    assert capsys.readouterr().out.strip().partition("\n\n")[2] == str(fit)
    assert main(["fit", str(path), "--seed", "1", "--json"]) == 0
    result = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (result["n"], result["failures"]) == (18, 10)
    assert result["parameters"]["shape"]["median"] == fit["shape"].median


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_lives_before_anyone_was_watching_are_not_passed(family):
    data = records(
        (1001, 1001, 1, 1000), (1003, 1003, 1, 1000), (1010, 1010, 1, 1000), (1020, INF, 5, 1000)
    )
    assert {"unobserved_ages", "prior_decides"} <= set(
        codes(wo.fit(data, family, method="pmc", seed=1))
    )


def test_weighting_by_a_survival_that_few_draws_allow_is_refused(fit):
    with pytest.raises(ValueError, match="worth only"):
        fit.residual_life(1000, predictive=True)
