"""Small faults of the named priors, the command's way to them, and that each remedy works."""

import json
import re

import numpy as np
import pytest
from scipy import stats
from support import assert_mean

import wearout as wo
from wearout import Expert, priors
from wearout.cli import main
from wearout.models.target import Target
from wearout.priors.written import NAMED

CIRCUIT = wo.example("secondary_circuit")
POOR = {
    "survivors": wo.Lifetimes([100], [np.inf], [5]),
    "one failure": wo.Lifetimes([50, 100], [50, np.inf], [1, 5]),
    "ties at the end": wo.Lifetimes([50, 100], [np.inf, 100], [3, 2]),
    "inspected once": wo.Lifetimes([0, 40, 0, 90], [30, np.inf, 80, np.inf]),
    "circuit": CIRCUIT,
}
IMPROPER = {
    "reference": priors.reference,
    "jeffreys": priors.jeffreys,
    "censored": priors.censored_jeffreys,
    "independence": priors.independence_jeffreys,
    "corset": lambda **shape: priors.corset("non-informative", **shape),
    "steep": lambda **shape: priors.corset("non-informative", power=2, **shape),
    "boukerra": lambda **shape: priors.boukerra(2, 2, 0, **shape),
}


def refusal(data, family, prior):
    try:
        Target.of(data, family, prior)
    except wo.InputError as error:
        return str(error)
    return ""


@pytest.mark.parametrize("name", IMPROPER)
def test_every_remedy_for_an_improper_prior_works(name):
    """Each is taken from the message itself. It may lead on to another, but not back."""
    tried = 0
    for data in POOR.values():
        for family in ("weibull", "exponential", "lognormal", "gamma", "bertholon"):
            message = refusal(data, family, IMPROPER[name]())
            remedies = {
                r"shape=\(1, 5\)": lambda: IMPROPER[name](shape=(1, 5)),
                r"default prior": lambda: None,
                r"wearout\.elicit": lambda: wo.elicit(Expert("made up", {0.5: 100})),
                r"priors\.reference|or reference": priors.reference,
                r"priors\.jeffreys": priors.jeffreys,
            }
            named = [make for pattern, make in remedies.items() if re.search(pattern, message)]
            assert named or not message
            for make in named:
                again, tried = refusal(data, family, make()), tried + 1
                assert again != message
                assert not (again and "would do" in message)
    assert tried > 10


@pytest.mark.parametrize(
    ("refused", "remedy", "mended"),
    [
        ({"mean": 9, "size": 0.5}, "Raise the size", {"mean": 9, "size": 2}),
        ({"mean": 9, "size": 0.5}, "the least shape", {"mean": 9, "size": 0.5, "shape": (3, 5)}),
        ({"mode": 9, "shape": (0.5, 3)}, "starts at 1", {"mode": 9, "shape": (1, 3)}),
    ],
)
def test_the_remedies_for_a_virtual_sample_work(refused, remedy, mended):
    with pytest.raises(wo.InputError, match=remedy):
        Target.of(CIRCUIT, "weibull", priors.virtual_sample(**refused))
    assert refusal(CIRCUIT, "weibull", priors.virtual_sample(**mended)) == ""


def test_corsets_power_acts_on_an_exponentials_rate():
    """1/λ² leaves λ ~ Gamma(failures − 1, the time at work)."""
    prior = priors.corset("non-informative", power=2)
    fit = wo.fit(CIRCUIT, "exponential", prior, "quadrature", 20_000, 1)
    rates = CIRCUIT.lower.sum() / fit["scale"].draws
    assert_mean(rates, CIRCUIT.failures - 1, error=stats.sem)


@pytest.mark.parametrize("method", ["pmc", "nuts"])
def test_a_discrete_shape_is_drawn_as_it_was_given(method, tmp_path):
    prior = priors.virtual_sample(time=140, probability=0.5, shape=priors.Discrete([2, 3, 5]))
    wo.fit(CIRCUIT, "weibull", prior, method, 1000, 1).save(tmp_path / "fit.nc")
    fit = wo.load(tmp_path / "fit.nc")
    assert set(fit["shape"].draws) == set(fit.idata.posterior["shape"].values.flat) == {2, 3, 5}
    assert fit["shape"].probability(below=3) == np.mean(fit["shape"].draws < 4)
    assert fit["shape"].probability(above=3, below=3) > 0.1


def test_a_known_shape_is_exact_at_any_conditions():
    data = wo.Lifetimes(CIRCUIT.lower, CIRCUIT.upper, covariates={"lot": ["a", "b"] * 9})
    fit = wo.fit(data, "weibull", {"shape": 3}, "pmc", 500, 1, "lot")
    assert set(fit.at(lot="a")["shape"].draws) == {3}


def test_the_intervals_spread_over_their_ranges():
    prior = priors.bertholon_intervals((1, 300), (1, 5), (1, 200))
    table = wo.preview(prior, seed=1).parameters
    for name, high in {"accident_scale": 300, "shape": 5, "scale": 200}.items():
        assert stats.kstest(table[name], stats.uniform(1, high - 1).cdf).pvalue > 1e-3


WRITTEN = {
    "reference": priors.reference(),
    "Jeffreys(shape=1..5)": priors.jeffreys((1, 5)),
    "censored-jeffreys": priors.censored_jeffreys(),
    "independence_jeffreys((0.5, 8))": priors.independence_jeffreys((0.5, 8)),
    "corset(semi-informative)": priors.corset("semi-informative"),
    "corset('informative', scale=InverseGamma(3, 400))": priors.corset(
        "informative", scale=priors.InverseGamma(3, 400)
    ),
    "boukerra(1, 2, 10)": priors.boukerra(1, 2, 10),
    "soland([2, 3], sizes=1, rates=[1e4, 1e6])": priors.soland([2, 3], sizes=1, rates=[1e4, 1e6]),
    "virtual_sample(mean=90, shape=1.5..4.5)": priors.virtual_sample(mean=90, shape=(1.5, 4.5)),
    "bertholon_compatible(virtual_sample(mean=90, size=2))": priors.bertholon_compatible(
        priors.virtual_sample(mean=90, size=2)
    ),
    "bertholon_intervals(1..300, 1..5, 1..200)": priors.bertholon_intervals(
        (1, 300), (1, 5), (1, 200)
    ),
    "freund_conjugate(Gamma(2, 9), Gamma(2, 5))": priors.freund_conjugate(
        priors.Gamma(2, 9), priors.Gamma(2, 5)
    ),
    "freund_vague": priors.freund_vague(),
}


@pytest.mark.parametrize("text", WRITTEN)
def test_a_named_prior_from_the_command(text):
    from wearout.priors.written import is_named, read_named

    assert is_named(text)
    assert read_named(text) == WRITTEN[text]
    assert len(NAMED) == len(WRITTEN) - 1


def test_the_command_fits_with_a_named_prior(tmp_path, capsys):
    CIRCUIT.to_frame().to_csv(path := tmp_path / "a.csv", index=False)
    command = ["fit", str(path), "--method=quadrature", "--seed=1", "--json"]
    assert main([*command, "--prior=jeffreys(shape=1..5)"]) == 0
    same = wo.fit(CIRCUIT, "weibull", priors.jeffreys((1, 5)), "quadrature", seed=1)
    median = json.loads(capsys.readouterr().out)["parameters"]["shape"]["median"]
    assert median == pytest.approx(same["shape"].median)
    for wrong, message in {
        "jefreys": "Did you mean 'jeffreys'",
        "boukerra(1)": "boukerra(a, b, c, shape)",
        "reference(open('x'))": "Unknown law 'open'",
    }.items():
        assert main([*command, f"--prior={wrong}"]) == 2
        assert message in capsys.readouterr().err
    assert main([*command, "--prior=reference", "--prior=shape=2"]) == 2
    assert "whole prior" in capsys.readouterr().err
