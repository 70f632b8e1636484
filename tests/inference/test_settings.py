"""Each engine's own settings."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import assert_mean, error_of, slow

import wearout as wo
from wearout.cli.arguments import main
from wearout.inference.engines import ENGINES
from wearout.inference.settings import CHECKS

DATA = wo.example("b215")
PRIOR = wo.priors.virtual_sample(time=7380, probability=0.5, size=3, shape=(0.5, 3.8))
SHAPE = 1.4197  # by quadrature and by JAGS
CHANGED = {
    **{"chains": 3, "tune": 150, "thin": 2, "target_accept": 0.7, "max_treedepth": 2},
    **{"threshold": 0.9, "correlation_threshold": 0.5, "population": 1500, "kernels": 1},
    **{"rounds": 2, "scales": [0.5, 2], "completions": 5, "tolerance": 1e-14},
}


@pytest.mark.parametrize(
    ("method", "name"),
    [(m, name) for m, engine in ENGINES.items() for name in engine.settings if name != "cores"],
)
def test_each_setting_has_an_effect_and_keeps_the_posterior(method, name):
    data = wo.Lifetimes.complete([1, 1.2]) if name == "kernels" else DATA
    prior = None if name == "kernels" else PRIOR
    usual, fit = (
        wo.fit(data, "weibull", prior, method, 600, 1, sampler=settings)
        for settings in (None, {name: CHANGED[name]})
    )
    assert not np.array_equal(usual["shape"].draws, fit["shape"].draws)
    if name != "kernels" and method != "importance:brm":
        assert_mean(fit["shape"].draws, SHAPE, error=error_of(fit))


@pytest.mark.parametrize("method", ["nuts", slow("smc")])
def test_cores_do_not_change_the_draws(method):
    one, two = (
        wo.fit(DATA, "weibull", PRIOR, method, 800, 1, sampler={"cores": n}) for n in (1, 2)
    )
    assert np.array_equal(one["shape"].draws, two["shape"].draws)


@pytest.mark.parametrize("method", ["nuts", "gibbs", "metropolis:independent"])
def test_one_chain_is_judged_by_its_parts(method):
    fit = wo.fit(DATA, "weibull", PRIOR, method, 3000, 1, sampler={"chains": 1})
    assert dict(fit.idata.posterior.sizes) == {"chain": 1, "draw": 3000}
    assert fit.summary().loc["shape", "r_hat"] < 1.01


def test_settings_reach_a_discrete_shape():
    prior = {"shape": wo.priors.Discrete([1, 2])}
    sampler = {"chains": 2, "tune": 50, "target_accept": 0.9, "max_treedepth": 5}
    fit = wo.fit(DATA, "weibull", prior, "nuts", 100, 1, sampler=sampler)
    assert dict(fit.idata.posterior.sizes) == {"chain": 2, "draw": 50}


@pytest.mark.parametrize(
    ("method", "sampler", "message"),
    [
        ("pmc", {"chains": 2}, "setting of nuts"),
        ("nuts", {"target_acept": 0.9}, "Did you mean 'target_accept'"),
        ("nuts", {"target_accept": 99}, "write 0.99"),
        ("nuts", {"draws": 99}, "beside sampler"),
        ("nuts", {"chains": 0}, "at least 1"),
        ("nuts", "nutpie", "give method"),
        ("smc", {"chains": 1}, "2 chains or more"),
        ("laplace", {"tune": 50}, "none here"),
    ],
)
def test_bad_settings(method, sampler, message):
    with pytest.raises(wo.InputError, match=message):
        wo.fit(DATA, "weibull", method=method, sampler=sampler)


def test_settings_go_through_the_command_a_saved_fit_and_its_report(tmp_path, capsys):
    data, saved = tmp_path / "data.csv", tmp_path / "fit.nc"
    data.write_text("time,status\n5,failed\n8,failed\n9,failed\n12,running\n")
    options = ["--method", "gibbs", "--draws", "200", "--sampler", "chains=2", "--json"]
    assert main(["fit", str(data), *options, "--save", str(saved)]) == 0
    assert json.loads(capsys.readouterr().out)["sampler"] == {"chains": 2}
    assert "gibbs (chains=2)" in str(wo.load(saved).summary())
    assert main(["report", str(saved)]) == 0
    assert "sampler={&#39;chains&#39;: 2}" in saved.with_suffix(".html").read_text("utf-8")


def test_settings_go_through_many_fits():
    data = wo.Lifetimes.complete([3, 4, 6, 5, 8, 9], covariates={"part": list("aaabbb")})
    settings = {"method": "metropolis:independent", "draws": 300, "sampler": {"chains": 3}}
    fits = [*wo.fit_each(data, "part", "weibull", **settings).fits.values()]
    fits.append(wo.compare(data, ["weibull"], **settings).best)
    assert [one.idata.posterior.sizes["chain"] for one in fits] == [3, 3, 3]


def test_the_manual_has_every_setting():
    text = (Path(__file__).parents[2] / "docs" / "engines.md").read_text(encoding="utf-8")
    used = {name for engine in ENGINES.values() for name in engine.settings}
    assert used == set(CHECKS) <= set(re.findall(r"`(\w+)`", text))
