"""SciPy's and PreliZ's distributions as laws in a prior."""

import numpy as np
import pytest
from scipy import stats

import wearout as wo
from wearout import priors
from wearout.priors.stated import as_law

SAME = [
    *(stats.norm(2, 0.3), stats.halfnorm(scale=2), stats.truncnorm(-2, np.inf, 4, 2)),
    *(stats.lognorm(0.3, scale=2), stats.lognorm(s=0.3), stats.uniform(1, 3), stats.chi2(4)),
    *(stats.loguniform(1, 9), stats.gamma(3, 0, 2), stats.expon(scale=3), stats.beta(2, 5, 1, 3)),
    stats.invgamma(3, scale=5),
]


@pytest.mark.parametrize("frozen", SAME, ids=lambda x: x.dist.name)
def test_scipy(frozen):
    x = frozen.ppf([0.03, 0.4, 0.97])
    assert as_law("shape", frozen).log_density(x) == pytest.approx(frozen.logpdf(x))


def test_a_table_of_values():
    table = stats.rv_discrete(values=([1, 3], [0.25, 0.75]))
    assert as_law("shape", table) == priors.Discrete([1, 3], [0.25, 0.75])


def test_preliz():
    pz = pytest.importorskip("preliz")
    for theirs, ours in [
        (pz.LogNormal(0.7, 0.3), priors.LogNormal(0.7, 0.3)),
        (pz.Gamma(mu=2, sigma=1), priors.Gamma(4, 2)),
        (pz.HalfNormal(3), priors.PositiveNormal(0, 3)),
        (pz.Normal(3, 1), priors.Normal(3, 1)),
        (pz.Uniform(1, 3), priors.Uniform(1, 3)),
        (pz.Beta(2, 3), priors.Beta(2, 3)),
        (pz.BetaScaled(2, 3, 1, 5), priors.Beta(2, 3, 1, 5)),
        (pz.InverseGamma(3, 5), priors.InverseGamma(3, 5)),
        (pz.Exponential(2), priors.Gamma(1, 2)),
        (pz.ChiSquared(4), priors.Gamma(2, 0.5)),
        (pz.TruncatedNormal(2, 1, 0, np.inf), priors.PositiveNormal(2, 1)),
    ]:
        assert as_law("shape", theirs) == ours
    for other in (pz.StudentT(3, 2, 1), pz.TruncatedNormal(2, 1, 1, 3), pz.Gamma()):
        with pytest.raises(wo.InputError, match="no equal"):
            as_law("shape", other)


@pytest.mark.parametrize(
    "law",
    [
        *(stats.weibull_min(2), stats.gamma(2, loc=1), stats.lognorm(1, 5), stats.poisson(3)),
        *(stats.truncnorm(-1, 5, 2, 1), stats.norm([1, 2], 1), stats.norm, stats.norm(1, -1)),
        *(stats.gamma(2, loc=1e-3, scale=100), stats.truncnorm(-8, 6, 8, 1)),
    ],
    ids=lambda x: type(x).__name__,
)
def test_other_laws_are_refused(law):
    with pytest.raises(wo.InputError, match="shape is a .* no equal"):
        as_law("shape", law)


@pytest.mark.parametrize(
    "make",
    [
        lambda law: priors.independent(shape=law, scale=law),
        lambda law: priors.virtual_sample(time=100, probability=0.5, size=2, shape=law),
        lambda law: wo.elicit(wo.Expert("made up", {0.5: 100}), shape=law),
        lambda law: priors.freund_conjugate(law, law),
        lambda law: priors.corset("informative", scale=law),
        lambda law: wo.fit(wo.example("b215"), "weibull", {"shape": law}, "laplace").prior,
    ],
)
def test_wherever_a_law_is_taken(make):
    assert make(stats.gamma(40, scale=0.0625)).to_json() == make(priors.Gamma(40, 16)).to_json()
