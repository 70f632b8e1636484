"""The larger models' posteriors and answers, by the engines that compile nothing."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats
from support import (
    SCHEMES,
    assert_fit_matches,
    assert_mean,
    codes,
    error_of,
    field_data,
    needs_shared,
    posterior_cases,
    reference_problem,
    rescaled,
    slow,
    tensor_function,
)
from zoo import MODELS, prior_around, simulated, study

import wearout as wo
from wearout import priors
from wearout.cli import main
from wearout.families.registry import get_family
from wearout.inference.engines import MAIN_METHODS, applicable_methods
from wearout.inference.tape.reusable import Reusable
from wearout.models.target import Target
from wearout.priors.factors import draw_prior
from wearout.specification.building import specify

VEHICLES = wo.example("vehicles")


def target_of(model, scheme="type_i"):
    family, formula, _ = MODELS[model]
    return Target.of(simulated(model, scheme), family, None, formula)


def fit_of(model, scheme="type_i", method="pmc", draws=2000, prior=None):
    family, formula, _ = MODELS[model]
    return wo.fit(simulated(model, scheme), family, prior, method, draws, 1, formula)


@needs_shared
@pytest.mark.parametrize("method", ["pmc", "pmc:missing-data", "quadrature"])
@pytest.mark.parametrize("case", posterior_cases(family="bertholon"))
def test_the_bertholon_reference_posterior(case, method):
    fit = wo.fit(*reference_problem(case), method, seed=1)
    assert_fit_matches(fit, case, error_of(fit))
    within = 0.001 if method == "quadrature" else 0.05
    assert fit.log_evidence == pytest.approx(case["posterior"]["log_evidence"], abs=within)


@pytest.mark.parametrize("dependence", [0.5, 2])
@pytest.mark.parametrize("scheme", ["complete", "type_ii"])
@pytest.mark.parametrize("vague", [False, True])
def test_the_freund_posterior_is_its_closed_form(dependence, scheme, vague):
    data = wo.simulate("freund", SCHEMES[scheme], seed=0, rate=0.01, dependence=dependence)
    prior = (
        priors.freund_vague()
        if vague
        else priors.freund_conjugate(priors.Gamma(2, 150), priors.Gamma(3, 100))
    )
    fit = wo.fit(data, "freund", prior, "pmc", seed=1)
    first, gap = (data[data.covariates["stage"] == stage] for stage in ("first", "gap"))
    a, b = first.failures + 2 * (not vague), 2 * first.lower.sum() + 150 * (not vague)
    c, d = gap.failures + 3 * (not vague), gap.lower.sum() + 100 * (not vague)
    assert gap.failures == (12 if scheme == "type_ii" else 30)
    assert_mean(fit["rate"].draws, a / b, error=error_of(fit))
    assert_mean(fit["dependence"].draws, c / d * b / (a - 1), error=error_of(fit))
    assert_mean(fit.mean_life().draws, b / (a - 1) / 2 + d / (c - 1), error=error_of(fit))
    lives = stats.lomax(a, scale=b / 2).rvs(10**6, random_state=0) + stats.lomax(c, scale=d).rvs(
        10**6, random_state=1
    )
    assert_mean(fit.reliability(100).draws, np.mean(lives > 100), error=error_of(fit))
    if not vague:
        evidence = (
            first.failures * np.log(2)
            + special.gammaln([a, c]).sum()
            - special.gammaln([2, 3]).sum()
        )
        evidence += 2 * np.log(150) + 3 * np.log(100) - a * np.log(b) - c * np.log(d)
        assert abs(fit.log_evidence - evidence) < 4 * fit.log_evidence_error


BERTHOLON_PRIORS = {
    "default": lambda: priors.default(VEHICLES),
    "compatible": lambda: priors.bertholon_compatible(
        priors.virtual_sample(time=9, probability=0.5, size=3)
    ),
    "intervals": lambda: priors.bertholon_intervals((5, 30), (1, 9), (5, 20), tightness=1),
    "ranges": lambda: priors.bertholon_intervals((5, 30), (1, 9), (5, 20)),
    "expert": lambda: wo.elicit(wo.Expert("made up", {0.5: 9}), family="bertholon", size=3),
}


@pytest.mark.parametrize("family", ["bertholon", "bertholon:ordered"])
@pytest.mark.parametrize("name", BERTHOLON_PRIORS)
def test_bertholon_priors_are_normalised_and_sampled_consistently(family, name):
    """The evidence is the mean likelihood over prior draws only if both hold."""
    data, prior = wo.Lifetimes([2, 6, 9, 11], [4, 8, 12, np.inf]), BERTHOLON_PRIORS[name]()
    target = Target.of(data, family, prior)
    draws = target.draw_prior(100_000, np.random.default_rng(0))
    likelihood, fit = (
        np.exp(target.density.likelihood(draws)),
        wo.fit(data, family, prior, "pmc", seed=1),
    )
    error = np.hypot(stats.sem(likelihood) / likelihood.mean(), fit.log_evidence_error)
    assert abs(fit.log_evidence - np.log(likelihood.mean())) < 4 * error
    assert (fit["accident_scale"].draws > fit["scale"].draws).all() == ("ordered" in family)
    assert priors.from_json(prior.to_json()) == prior


def test_the_compatible_and_interval_priors_have_their_stated_constants():
    law, rng = get_family("bertholon"), np.random.default_rng(0)
    draws = law.natural(
        draw_prior(
            specify(law), BERTHOLON_PRIORS["compatible"]()._factors(specify(law)), 100_000, rng
        )
    )
    assert_mean(np.exp(-9 / draws["accident_scale"]), 0.5, error=stats.sem)
    draws = law.natural(
        draw_prior(
            specify(law), BERTHOLON_PRIORS["intervals"]()._factors(specify(law)), 100_000, rng
        )
    )
    assert_mean(1 / draws["accident_scale"], (1 / 5 + 1 / 30) / 2, error=stats.sem)
    rate, high, low = (x ** -draws["shape"] for x in (draws["scale"], 5.0, 20.0))
    assert_mean(((2 * rate - high - low) / (high - low)) ** 2, 1, error=stats.sem)


def test_statements_about_a_bertholon_life_hold_for_the_whole_life():
    prior, law = (
        wo.elicit(wo.Expert("e", {0.5: 9}), family="bertholon", size=3),
        get_family("bertholon"),
    )
    p = law.natural(
        draw_prior(specify(law), prior._factors(specify(law)), 100_000, np.random.default_rng(0))
    )
    assert_mean(
        np.exp(-9 / p["accident_scale"] - (9 / p["scale"]) ** p["shape"]), 0.5, error=stats.sem
    )
    # It allows shapes up to 5, and the maximum is at 8.
    verdict = wo.fit(VEHICLES.rounded("up"), "bertholon", prior, "pmc", seed=1).verdict()
    assert [finding.code for finding in verdict.problems] == ["prior_conflict"]
    (note,) = verdict.notes
    assert "shape against the prior's upper limit" in note.headline


@pytest.mark.parametrize(
    "model",
    [
        name
        for name in MODELS
        if name not in ("freund", "shock", "competing_risks", "regression", "groups")
    ],
)
def test_the_default_prior_does_not_depend_on_the_unit(model):
    data, family = simulated(model), MODELS[model][0]
    first, second = (wo.fit(rescaled(data, k), family, method="pmc", seed=1) for k in (1, 1e9))
    ours, theirs = first.reliability(60).draws, second.reliability(60e9).draws
    assert abs(ours.mean() - theirs.mean()) < 4 * np.sqrt(2) * error_of(first)(ours)


def test_causes_share_the_failures_and_can_be_removed():
    fit = fit_of("competing_risks")
    both = fit.incidence("a", [40, 90]).draws + fit.incidence("b", [40, 90]).draws
    assert both == pytest.approx(1 - fit.reliability([40, 90]).draws, abs=1e-5)
    alone = stats.weibull_min(fit["a_shape"].draws, scale=fit["a_scale"].draws)
    assert fit.without("b").quantile(0.1).draws == pytest.approx(alone.ppf(0.1))
    assert sum(row["mean"] for row in fit.to_dict()["cause_shares"].values()) == pytest.approx(
        1, abs=1e-5
    )
    with pytest.raises(ValueError, match="Unknown cause 'c'"):
        fit.without("c")


def test_labels_cannot_switch():
    poly, mixture = fit_of("poly_weibull"), fit_of("mixture")
    assert (poly["shape_1"].draws < poly["shape_2"].draws).all()
    assert (mixture["scale_1"].draws < mixture["scale_2"].draws).all()


def test_answers_at_conditions_for_each_group_and_a_new_one():
    fit = fit_of("groups", draws=8000)
    base = fit["intercept"].draws + 2 * fit["volts"].draws
    assert np.log(fit.at(volts=2, plant="c").quantile(0.5).draws) == pytest.approx(
        base + fit["plant[c]"].draws
    )
    effect = (np.log(fit.at(volts=2, plant=None).quantile(0.5).draws) - base) / fit[
        "plant_sd"
    ].draws
    assert stats.kstest(effect, "norm").pvalue > 1e-4
    assert fit.acceleration({"volts": 1}, {"volts": 3}).draws == pytest.approx(
        np.exp(-2 * fit["volts"].draws)
    )
    assert list(fit.idata.posterior["plant_effect"].coords["plant_level"]) == list("abcde")
    assert fit.idata.log_likelihood["lifetime"].shape == (1, 8000, 30)
    for ask, message in {
        lambda: fit.quantile(0.1): r"Ask fit.at\(volts=..., plant=...\)",
        lambda: fit.at(volts=2): "depends on plant too.*plant=None",
        lambda: fit.at(volts=2, plant="z"): "Unknown level of 'plant', 'z'",
        lambda: fit.at(volt=2, plant="a"): "Did you mean 'volts'",
        lambda: fit.at(volts="high", plant="a"): "needs a finite number",
    }.items():
        with pytest.raises(ValueError, match=message):
            ask()


def test_the_command_takes_formulas_conditions_and_larger_models(tmp_path, capsys):
    path = tmp_path / "data.csv"
    simulated("groups").to_frame().to_csv(path, index=False)
    command = ["fit", str(path), "--method=pmc", "--seed=1", "--draws=2000"]
    assert (
        main(
            [
                *command,
                "--family=lognormal",
                "--formula=volts + (1 | plant)",
                "--at=volts=2",
                "--at=plant=",
                "--json",
            ]
        )
        == 0
    )
    expected = fit_of("groups").at(volts=2, plant=None).quantile(0.1).median
    assert json.loads(capsys.readouterr().out)["lives"]["b10_life"]["median"] == pytest.approx(
        expected
    )
    assert main([*command, "--family=bertholon"]) == 0
    assert "share of accident" in capsys.readouterr().out


@needs_shared
def test_aarset_has_a_bathtub_hazard():
    low, high = (
        wo.fit(field_data("aarset"), "poly_weibull", method="pmc", seed=1)
        .hazard([0.5, 50, 85])
        .interval()
    )
    assert low[0] > high[1] < low[2]


@needs_shared
def test_titan_runs_with_its_covariates():
    data, formula = field_data("titan_gpu"), "batch + C(cage)"
    fit, best = (
        wo.fit(data, "weibull", None, "pmc", 1000, 1, formula),
        wo.mle(data, "weibull", formula),
    )
    assert fit.warnings == ()
    assert all(abs(fit[name].median - x) < 0.3 * best.se[name] for name, x in best.params.items())


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rewritten", [False, slow(True)])
def test_both_pymc_models_have_the_numpy_density(model, rewritten):
    target = target_of(
        model,
        "type_ii"
        if model == "freund"
        else "truncated_inspections"
        if model in ("competing_risks", "lfp", "weibull3")
        else "truncated",
    )
    reusable = Reusable.of(target)
    lean, public = reusable.model(), wo.models.model(target.data, target.spec)
    sampled = tensor_function(lean.value_vars, [lean.logp(), lean.dlogp()], rewritten)
    extended, count = (
        tensor_function(public.value_vars, public.logp(), rewritten),
        len(target.spec.parameters),
    )
    for whitened in np.random.default_rng(0).normal(size=(3, target.dimension)):
        steps = 1e-5 * np.eye(whitened.size)
        point, (value, gradient) = reusable.points(whitened), sampled(whitened)
        ahead, behind = (
            target.log_posterior(reusable.points(whitened + sign * steps)) for sign in (1, -1)
        )
        assert value == pytest.approx(target.log_posterior(point[None])[0], rel=1e-8)
        assert gradient == pytest.approx((ahead - behind) / 2e-5, rel=1e-4, abs=1e-5)
        assert extended(
            *point[:count], *([point[count:]] if target.spec.effects else [])
        ) == pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize("model", MODELS)
def test_prior_predictive_sampling(model):
    import pymc as pm

    family, formula, _ = MODELS[model]
    data = simulated(model)
    with wo.models.model(data, family, prior_around(model), formula):
        idata = pm.sample_prior_predictive(
            150, random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}
        )
    lifetimes = idata.prior_predictive["lifetime"].values[0]
    assert lifetimes.shape == (150, len(data))
    if model != "freund":
        law = Target.of(data, family, prior_around(model), formula)
        theta = law.draw_prior(4000, np.random.default_rng(0))
        still = wo.Lifetimes([70], [np.inf], covariates=data.covariates[:1])
        expected = np.exp(type(law.density.likelihood).of(still, law.spec)(theta)).mean()
        assert np.mean(lifetimes[:, 0] > 70) == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(150))


def documented_support():
    """{model: {column: supported}} from the table in the manual."""
    text = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    table = text[text.index("| Model | complete") :].split("\n\n")[0]
    header, _, *rows = (
        [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()
    )
    return {
        row[0]: dict(zip(header[1:], (cell == "yes" for cell in row[1:]), strict=True))
        for row in rows
    }


def check_cell(model, column):
    """Under a correct prior the truth is inside a 99.9% interval."""
    scheme, method = (column, "pmc") if column in SCHEMES else ("type_i", column)
    fit = fit_of(model, scheme, method, 1000, prior_around(model))
    for name, truth in MODELS[model][2].items():
        low, high = fit[name].interval(0.999)
        assert low < truth < high, f"{model}, {column}, {name}"


@pytest.mark.parametrize("model", MODELS)
def test_each_cell_of_the_manuals_table(model):
    """The cells of the slow engines are under `make validate`."""
    row, methods = documented_support()[model], applicable_methods(target_of(model))
    assert {name: row[name] for name in MAIN_METHODS} == {
        name: name in methods for name in MAIN_METHODS
    }
    for column, supported in row.items():
        if supported and column not in ("nuts", "smc", "metropolis"):
            check_cell(model, column)
        elif not supported and column in SCHEMES:
            with pytest.raises(ValueError, match=re.compile("simulated|finite")):
                simulated(model, column)


@pytest.mark.parametrize("model", [slow("competing_risks"), "freund", slow("groups")])
def test_a_short_calibration(model):
    result = wo.diagnostics.calibrate(
        MODELS[model][0], prior_around(model), SCHEMES["type_i"], "pmc", 60, 200, 1, **study(model)
    )
    assert result.passed, result


@pytest.mark.parametrize("family", ["weibull3", "shock:0.1", "mixture"])
def test_one_failure_cannot_carry_a_larger_model(family):
    fit = wo.fit(wo.Lifetimes.type_i([20], 10, 50), family, method="pmc", draws=1000, seed=1)
    assert "few_failures" in codes(fit)
    assert len(fit.sensitivity()) > 1
