"""Each kind of prior gives the same posterior on PyTensor as on NumPy."""

import pytest
from inference.test_tape import assert_tape_is_right
from support import assert_mean, error_of

import wearout as wo
from wearout import priors
from wearout.fitting.answers import analysis_of
from wearout.models.target import Target

DATA = wo.example("secondary_circuit")
EXPERTS = wo.Expert("a", {0.1: 80, 0.5: 150}, size=3), wo.Expert("b", mean=200, size=2, weight=2)
PRIORS = {
    "one expert": lambda: wo.elicit(EXPERTS[0]),
    "log pool": lambda: wo.elicit(*EXPERTS),
    "linear pool": lambda: wo.elicit(*EXPERTS, pool="linear"),
    "summed": lambda: wo.elicit(
        wo.Expert("c", {0.4: 130, 0.6: 160}), rule="sum", concentration="kl"
    ),
    "mode": lambda: wo.elicit(wo.Expert("d", mode=120)),
    "lognormal pool": lambda: wo.elicit(*EXPERTS, family="lognormal"),
    "historical": lambda: priors.historical(
        wo.simulate("weibull", wo.schemes.Complete(30), seed=0, shape=3, scale=150), 4
    ),
    "reference": priors.reference,
    "jeffreys": priors.jeffreys,
    "censored jeffreys": priors.censored_jeffreys,
    "corset informative": lambda: priors.corset("informative", scale=priors.InverseGamma(3, 400)),
    "corset non-informative": lambda: priors.corset("non-informative"),
    "corset semi-informative": lambda: priors.corset("semi-informative"),
    "boukerra": lambda: priors.boukerra(2, 1.5, 80),
}


def problem(name):
    prior = PRIORS[name]()
    return DATA, prior._own_family(), prior


@pytest.mark.parametrize("name", PRIORS)
def test_the_model_that_nuts_samples_has_the_numpy_density_and_its_gradient(name):
    assert_tape_is_right(Target.of(*problem(name)))


@pytest.mark.parametrize("name", PRIORS)
def test_nuts_agrees_with_quadrature(name):
    nuts, exact = wo.fit(*problem(name), seed=1), wo.fit(*problem(name), "quadrature", 200_000, 1)
    assert not analysis_of(nuts).checks.sampling_findings
    for t in (60, 120, 180):
        assert_mean(nuts.reliability(t).draws, exact.reliability(t).mean, f"R({t})", error_of(nuts))
