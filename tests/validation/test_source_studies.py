"""Three published simulation studies, rerun. docs/studies.md reports on them."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import wearout as wo
from wearout.data.schemes import Complete, CurrentStatus
from wearout.studies.study import study


def show(table, *columns):
    print((table[list(columns)] if columns else table).to_string(float_format="{:.4g}".format))


def assert_near(row, name, expected, other_error=0.0):
    error = np.hypot(row[f"{name}_se"], other_error)
    assert abs(row[name] - expected) < 4 * error, f"{name} is not {expected}:\n{row}"


# Corset (1999, section 5.1). The inspection times are not printed. These are quantiles of a gamma
# law, fitted to the printed mean shares of failed units in Tables 4, 5, 8 and 9.
TIMES = {
    n: stats.gamma(shape, scale=mean / shape).ppf((np.arange(n) + 0.5) / n)
    for n, shape, mean in [(168, 4.2, 27_000), (28, 15, 19_800)]
}
INSPECTED = {n: CurrentStatus(times) for n, times in TIMES.items()}
# By rate × 1e5 and n: the printed share of failed units, and the mean and sd of 100 MLEs × 1e5.
EXPONENTIALS = {
    1.0: {168: (0.233, 1.03, 0.163), 28: (0.179, 1.02, 0.508)},
    1.4: {168: (0.299, 1.39, 0.180), 28: (0.237, 1.40, 0.547)},
    2.0: {168: (0.395, 2.00, 0.240), 28: (0.324, 2.03, 0.679)},
    2.6: {168: (0.478, 2.63, 0.284), 28: (0.402, 2.69, 0.797)},
    3.4: {168: (0.577, 3.43, 0.401), 28: (0.477, 3.41, 0.900)},
}
MEAN = {"loss": "quadratic"}


@pytest.mark.parametrize("rate", EXPONENTIALS)
def test_corset_exponential(rate):
    # An inverse gamma law on the rate, of mean 1.6e-5 and sd 0.4e-5.
    expert = wo.priors.independent(scale=wo.priors.Gamma(18, 17 * 1.6e-5))
    estimators = {"mle": "mle", "informative": MEAN | {"prior": expert}}
    asked = {"rate": lambda fit: wo.Estimate(1e5 * fit.hazard(1).draws)}
    table = study(
        "exponential", {"scale": 1e5 / rate}, INSPECTED, estimators, asked,
        replications=200, level=0.95, seed=1,
    ).droplevel("quantity")  # fmt: skip
    show(
        table, "truth", "missing", "bias", "rmse", "rmse_se", "coverage", "closeness", "efficiency"
    )
    for n, (failed, mean, sd) in EXPONENTIALS[rate].items():
        assert np.mean(1 - np.exp(-rate * 1e-5 * TIMES[n])) == pytest.approx(failed, abs=0.015)
        mle, bayes = table.loc[n, "mle"], table.loc[n, "informative"]
        assert_near(mle, "bias", mean - rate, sd / np.sqrt(100))
        assert_near(mle, "rmse", np.hypot(sd, mean - rate), sd / np.sqrt(200))
        assert np.sign(bayes.bias - mle.bias) == np.sign(1.6 - rate)
        if rate == 1.4:  # the expert is nearly right
            assert bayes.efficiency - 4 * bayes.efficiency_se > 1
        if rate == 3.4:  # and here far off
            assert bayes.coverage + 4 * bayes.coverage_se < 0.95
    assert_near(table.loc[168, "mle"], "coverage", 0.95)


@pytest.mark.parametrize(
    ("scale", "shape", "printed_sd"), [(80_000, 0.6, 0.27), (40_000, 1, 0.28), (20_000, 2, 0.45)]
)
def test_corset_weibull(scale, shape, printed_sd):
    # Only the mean of the scale's prior is printed, 30,000. This has it, and a wide spread.
    informative = wo.priors.corset("informative", scale=wo.priors.InverseGamma(3, 60_000))
    estimators = {
        "mle": "mle",
        "informative": MEAN | {"prior": informative},
        "semi-informative": MEAN | {"prior": wo.priors.corset("semi-informative")},
    }
    params = {"shape": shape, "scale": scale}
    table = study("weibull", params, INSPECTED, estimators, replications=100, level=0.95, seed=1)
    show(
        table, "truth", "missing", "doubtful", "bias", "rmse", "rmse_se", "coverage", "closeness",
        "closeness_se", "efficiency", "heavy_tail",
    )  # fmt: skip
    shapes = table.xs("shape", level="quantity")
    assert_near(shapes.loc[168, "mle"], "rmse", printed_sd, printed_sd / np.sqrt(200))
    assert shapes.missing[28, "mle"] > shapes.missing[168, "mle"]
    assert not shapes.xs("informative", level="estimator").missing.any()
    if shape <= 1:
        assert table.heavy_tail[28, "scale", "mle"]
        row = shapes.loc[28, "informative"]
        assert row.rmse + 4 * row.rmse_se < shapes.rmse[28, "mle"]
    if shape < 1:  # which that prior rules out
        assert not shapes.xs("semi-informative", level="estimator").coverage.any()


def test_corsets_non_informative_posterior_is_improper():
    estimators = {"bayes": {"prior": wo.priors.corset("non-informative")}}
    with pytest.raises(wo.InputError, match="refused in every replication.*improper"):
        study("weibull", {"shape": 1, "scale": 4e4}, INSPECTED, estimators, replications=20, seed=1)


# Talhi (2014, section 3.4). The dependence is from the program in its annex. The constants of the
# LINEX and entropy losses are not printed.
RATE, DEPENDENCE = 2.3996, 0.73317
LOSSES = {"quadratic": {}, "absolute": {}, "degroot": {}, "linex": {"a": 1}, "entropy": {"p": 1}}
FORMULAS = {
    "quadratic": lambda d, x: (d - x) ** 2,
    "absolute": lambda d, x: abs(d - x),
    "degroot": lambda d, x: (x / d - 1) ** 2,
    "linex": lambda d, x: np.exp(d - x) - (d - x) - 1,
    "entropy": lambda d, x: d / x - np.log(d / x) - 1,
}
FREUND_PRIORS = {
    "vague": (wo.priors.freund_vague(), 0, 0),
    "conjugate": (wo.priors.freund_conjugate(wo.priors.Gamma(1, 2), wo.priors.Gamma(1, 2)), 1, 2),
}


def freund_estimates(n, g, h, rng, size):
    """The MLEs, and the Bayes estimates that have closed forms, from the sufficient statistics."""
    first, gap = rng.gamma(n, 1 / RATE, size), rng.gamma(n, 1 / (RATE * DEPENDENCE), size)
    # The rate is Gamma(k, u) and the survivor's is Gamma(k, v), independently.
    k, u, v = n + g, first + h, gap + h
    life = (u / 2 + v) / (k - 1)
    square = (u**2 / 4 + v**2) / ((k - 1) * (k - 2)) + u * v / (k - 1) ** 2
    return {
        "rate": {
            "mle": n / first,
            "quadratic": k / u,
            "absolute": special.gammaincinv(k, 0.5) / u,
            "degroot": (k + 1) / u,
            "linex": k * np.log1p(1 / u),
            "entropy": (k - 1) / u,
        },
        "dependence": {
            "mle": first / gap,
            "quadratic": k / (k - 1) * u / v,
            "absolute": u / v,
            "degroot": (k + 1) / (k - 2) * u / v,
            "entropy": (k - 1) / k * u / v,
        },
        "mean_life": {"mle": (first / 2 + gap) / n, "quadratic": life, "degroot": square / life},
    }


# Three of the six sizes, for time, and most replications where the losses differ most.
@pytest.mark.parametrize(("n", "count"), [(10, 300), (30, 60), (100, 40)])
def test_talhi_freund(n, count):
    estimators = {"mle": "mle"} | {
        f"{name} {loss}": {"prior": prior, "loss": loss, **options}
        for name, (prior, _, _) in FREUND_PRIORS.items()
        for loss, options in LOSSES.items()
    }
    params = {"rate": RATE, "dependence": DEPENDENCE}
    table = study(
        "freund",
        params,
        Complete(n),
        estimators,
        [*params, "mean_life"],
        replications=count,
        seed=1,
    ).droplevel("scheme")
    assert not table.missing.any()
    # The same study 2,000 times over, in closed form.
    rng, exact = np.random.default_rng(1), {}
    for name, (_, g, h) in FREUND_PRIORS.items():
        for quantity, estimates in freund_estimates(n, g, h, rng, (2000, count)).items():
            mle = estimates.pop("mle")
            for loss, d in estimates.items():
                row = table.loc[quantity, f"{name} {loss}"]
                own, other = (FORMULAS[loss](x, row.truth).mean(axis=1) for x in (d, mle))
                nearer = np.sign(abs(mle - row.truth) - abs(d - row.truth))
                repeats = {
                    "bias": d.mean(axis=1) - row.truth,
                    "closeness": (1 + nearer.mean(axis=1)) / 2,
                    "loss_efficiency": other / own,
                }
                for measure, values in repeats.items():
                    # 4.5 errors, since there are 200 such comparisons. Where an estimate equals
                    # the MLE, all the error is the sampler's, which only the study's own shows.
                    error = max(values.std(), row[f"{measure}_se"])
                    assert abs(row[measure] - values.mean()) < 4.5 * error, (measure, row)
                exact[row.name] = repeats["closeness"].mean(), other.mean() / own.mean()
    exact = pd.DataFrame(exact, ["exact_closeness", "exact_loss_efficiency"]).T
    table = pd.concat([table, exact], axis=1)
    table["loss_ratio"] = 1 / table.loss_efficiency  # the way up that Talhi prints it
    table["exact_ratio"] = 1 / table.exact_loss_efficiency
    show(
        table, "doubtful", "bias", "rmse", "coverage", "closeness", "exact_closeness", "loss_ratio",
        "exact_ratio",
    )  # fmt: skip


# Boukerra (2021, section 3.3.1), who fits one sample of each size.
WEIBULL = {"shape": 2, "scale": 1}
BOUKERRA = wo.priors.boukerra(a=2, b=1, c=1)
WEIBULL_LOSSES = {
    "quadratic": {"loss": "quadratic"},
    "linex -2": {"loss": "linex", "a": -2},
    "linex 1": {"loss": "linex", "a": 1},
}
SIZES = [10, 20, 50, 100]


def test_boukerra_weibull():
    estimators = {"mle": "mle"} | {
        name: {"prior": BOUKERRA, **loss} for name, loss in WEIBULL_LOSSES.items()
    }
    schemes = {n: Complete(n) for n in SIZES}
    table = study("weibull", WEIBULL, schemes, estimators, replications=200, seed=1)
    table["mean"] = table.truth + table.bias
    show(
        table, "missing", "doubtful", "mean", "bias_se", "rmse", "coverage", "closeness",
        "efficiency", "heavy_tail",
    )  # fmt: skip
    assert not table.missing.any()
    means = table["mean"].unstack()
    assert np.all((means["linex 1"] < means.quadratic) & (means.quadratic < means["linex -2"]))
    # From the Fisher information, which 100 lives are enough for.
    variance = {
        "shape": 4 * 6 / np.pi**2,
        "scale": (1 + 6 * (1 - np.euler_gamma) ** 2 / np.pi**2) / 4,
    }
    for (quantity, _), row in table.loc[100].iterrows():
        assert_near(row, "rmse", np.sqrt(variance[quantity] / 100))
        assert_near(row, "coverage", 0.9)


def shape_posterior(times):
    """On a grid in the logs of the shape and of scale^shape."""
    shape = np.geomspace(0.1, 30, 600)[:, None]
    log_total = special.logsumexp(shape * np.log(times), axis=1, keepdims=True)
    w = log_total - np.log(times.size) + np.linspace(-8, 12, 400) / np.sqrt(times.size)
    log_density = (
        (times.size - 2) * np.log(shape)
        + shape * np.log(times).sum()
        - times.size * w
        - np.exp(log_total - w)
        - np.exp(-w / shape)
    )
    mass = np.exp(log_density - log_density.max()).sum(axis=1)
    return shape.ravel(), mass / mass.sum()


@pytest.mark.parametrize("n", SIZES)
def test_boukerras_posterior_risks(n):
    found, expected = [], []
    for seed in range(50):
        data = wo.simulate("weibull", Complete(n), seed=seed, **WEIBULL)
        estimate = wo.fit(data, "weibull", BOUKERRA, "pmc", seed=seed)["shape"]
        points = [estimate.point("quadratic"), estimate.point("linex", a=1)]
        found.append([x for point in points for x in (point.value, point.risk)])
        assert estimate.point("linex", a=-2).risk > 0
        shape, mass = shape_posterior(data.lower)
        mean, linex = mass @ shape, -np.log(mass @ np.exp(-shape))
        expected.append([mean, mass @ (shape - mean) ** 2, linex, mean - linex])
    columns = ["quadratic", "its risk", "linex 1", "its risk"]
    show(pd.DataFrame(np.mean([found, expected], axis=1), [f"shape, n={n}", "on a grid"], columns))
    gaps = np.log(np.divide(found, expected))
    assert np.all(abs(gaps.mean(axis=0)) < 4 * gaps.std(axis=0) / np.sqrt(len(gaps)))
