import functools
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import SCHEMES, fixed_prior

import wearout as wo
from wearout._parallel import map_tasks
from wearout.data.schemes import Attribute, Complete, TypeI, TypeII
from wearout.diagnostics import calibrate
from wearout.studies.study import study

R, SCALE = 8, 100.0
EXPONENTIAL = ("exponential", {"scale": SCALE})
WEIBULL = ("weibull", {"shape": 2, "scale": SCALE})
RATIO = stats.gamma(R, scale=1 / R)  # of the exponential MLE to the truth, under type II


def assert_near(row, **expected):
    for name, value in expected.items():
        assert abs(row[name] - value) < 4 * row[f"{name}_se"], f"{name} is not {value}:\n{row}"


def mean_time(data, extra=0):
    return data.lower @ data.count / (data.failures + extra) if data.failures else None


def closeness(factor):
    """Of `factor` times the MLE: it is nearer when the MLE is on the far side of their midpoint."""
    return (RATIO.cdf if factor > 1 else RATIO.sf)(2 / (1 + factor))


def test_the_exponential_under_type_ii_matches_its_closed_forms():
    prior = wo.priors.reference()
    estimators = {
        "mle": "mle",
        "mean": {"prior": prior, "draws": 1000, "loss": "quadratic"},
        "entropy": {"prior": prior, "draws": 1000, "loss": "entropy", "p": 2},
    }
    asked = ["scale", "B10", "reliability(50)", "mean_life"]
    table = study(*EXPONENTIAL, TypeII(20, R), estimators, asked, replications=200, seed=1)
    rows = table.loc["TypeII(n=20, failures=8)"]
    assert (table.n == 20).all()
    assert (table.missing == 0).all()
    reach = np.exp(stats.norm.ppf(0.95) / np.sqrt(R))
    wald = RATIO.cdf(reach) - RATIO.cdf(1 / reach)
    assert_near(rows.loc["scale", "mle"], bias=0, rmse=SCALE / np.sqrt(R), coverage=wald)
    for name, factor in {"mean": R / (R - 1), "entropy": np.sqrt(R / (R + 1))}.items():
        square = factor**2 / R + (factor - 1) ** 2
        assert_near(
            rows.loc["scale", name],
            bias=SCALE * (factor - 1),
            rmse=SCALE * np.sqrt(square),
            coverage=0.9,
            closeness=closeness(factor),
            efficiency=1 / R / square,
        )
    own_loss = [
        RATIO.expect(lambda x, c=c: c * x**2 - np.log(c * x**2) - 1) for c in (1, R / (R + 1))
    ]
    assert_near(rows.loc["scale", "entropy"], loss_efficiency=own_loss[0] / own_loss[1])
    reliability = RATIO.expect(lambda x: np.exp(-0.5 / x)) - np.exp(-0.5)
    assert_near(rows.loc["reliability(50)", "mle"], bias=reliability)
    # These are all monotone in the one parameter.
    assert rows.xs("mle", level="estimator").coverage.nunique() == 1
    assert rows.loc["B10"].bias.to_numpy() == pytest.approx(-np.log(0.9) * rows.loc["scale"].bias)
    assert rows.truth.iloc[::3].tolist() == pytest.approx([100, 10.53605, np.exp(-0.5), 100])


def test_the_monte_carlo_errors_match_the_scatter_between_studies():
    def with_interval(data):
        value = mean_time(data, 1)
        return value, 0.8 * value, 1.5 * value

    schemes = dict.fromkeys(range(40), TypeII(R, R))
    estimators = {"plain": mean_time, "shrunk": with_interval}
    table = study(*EXPONENTIAL, schemes, estimators, replications=50, seed=1)
    rows = table.xs("shrunk", level="estimator")
    for name in ("bias", "rmse", "coverage", "closeness", "efficiency"):
        ratio = rows[name].std() / np.sqrt(np.mean(rows[f"{name}_se"] ** 2))
        assert abs(np.log(ratio)) < 4 / np.sqrt(2 * 39), name
    assert table.xs("plain", level="estimator").coverage.isna().all()


def test_wald_intervals_of_a_derived_quantity_use_the_covariance():
    seen = []
    estimators = {"mle": "mle", "spy": seen.append}
    table = study(
        "lognormal", {"mu": 1, "sigma": 2}, TypeII(10, 10), estimators, "B10", replications=60,
        level=0.5, seed=1,
    )  # fmt: skip
    logs, z = np.log([data.lower[data.count > 0] for data in seen]), stats.norm.ppf(0.1)
    miss = logs.mean(axis=1) + z * logs.std(axis=1) - (1 + 2 * z)
    error = logs.std(axis=1) * np.sqrt((1 + z**2 / 2) / 10)
    assert table.coverage.iloc[0] == np.mean(abs(miss) < stats.norm.ppf(0.75) * error)

    seen.clear()  # censored, so that the estimates are correlated
    asked = {"sum": lambda fit: wo.Estimate(fit["mu"].draws + fit["sigma"].draws)}
    table = study(
        "lognormal", {"mu": 1, "sigma": 2}, TypeII(600, 60), {"mle": "mle"}, asked,
        replications=150, level=0.8, seed=1,
    )  # fmt: skip
    assert_near(table.iloc[0], coverage=0.8)


def test_missing_estimates_are_counted_and_left_out_of_the_pairs():
    estimators = {
        "bayes": {"draws": 200},
        "mle": "mle",
        "improper": {"prior": wo.priors.reference(), "draws": 200},
        "same": mean_time,
        "exact": lambda data: SCALE if data.failures else np.inf,
    }
    rows = study(*EXPONENTIAL, TypeI(5, 20), estimators, replications=120, seed=1).droplevel([0, 1])
    missing, p = rows.missing["mle"], np.exp(-1)
    assert abs(missing - 120 * p) < 4 * np.sqrt(120 * p * (1 - p))
    assert rows.missing.tolist() == [0, *[missing] * 4]
    assert rows.pairs.tolist() == [0, *[120 - missing] * 4]
    assert "no unit has failed" in rows.note["mle"]
    assert "improper" in rows.note["improper"]
    assert rows.bias["mle"] == pytest.approx(rows.bias["same"], rel=1e-4)
    assert (rows.closeness["exact"], rows.rmse["exact"]) == (1, 0)
    assert rows.closeness_se["exact"] > 0


def test_an_estimator_that_never_exists_gets_a_row():
    row = study(*WEIBULL, Attribute(10, 90), {"mle": "mle"}, replications=5, seed=1).iloc[0]
    assert row.missing == 5
    assert np.isnan(row.bias)


def test_ties_count_half():
    estimators = {"a": mean_time, "b": mean_time}
    row = study(*EXPONENTIAL, Complete(5), estimators, replications=20, seed=1).iloc[1]
    assert (row.closeness, row.efficiency, row.efficiency_se) == (0.5, 1, 0)


def test_errors_with_no_variance_are_flagged():
    def rate(data):
        return {"scale": mean_time(data), "hazard(1)": 1 / mean_time(data)}

    table = study(*EXPONENTIAL, Complete(1), {"a": rate}, ["scale", "hazard(1)"], seed=1)
    assert table.heavy_tail.tolist() == [False, True]
    assert "A few replications decide bias, rmse" in table.note.iloc[1]


def test_doubtful_estimates_are_counted():
    estimators = {
        "mean": {"prior": wo.priors.reference(), "loss": "quadratic"},
        "median": {"prior": wo.priors.reference()},
        "short": {"draws": 50},
    }
    table = study(*EXPONENTIAL, Complete(1), estimators, replications=4, seed=1)
    assert table.doubtful.tolist() == [4, 0, 4]
    assert "may not exist" in table.note.iloc[0]


def test_a_function_may_return_a_fit_or_an_estimate():
    fit = functools.partial(wo.fit, family="weibull", method="pmc", draws=2000)
    estimators = {"a": "bayes", "b": fit, "c": lambda data, seed: fit(data, seed=seed)["shape"]}
    table = study(*WEIBULL, Complete(9), estimators, "shape", replications=3, seed=1)
    assert table.rmse.to_numpy() == pytest.approx(table.rmse.iloc[0], rel=1e-12)


def noisy(data, seed):
    return dict.fromkeys(["shape", "B10"], np.random.default_rng(seed).random())


def test_serial_thread_and_process_runs_are_identical():
    estimators = {"mle": "mle", "bayes": {"loss": "linex", "a": 0.1, "draws": 200}, "own": noisy}
    schemes = [TypeI(8, 60), SCHEMES["current_status"]]
    run = functools.partial(study, *WEIBULL, schemes, estimators, ["shape", "B10"], replications=5)
    check = functools.partial(
        calibrate, "exponential", fixed_prior("exponential"), Complete(5), "pmc", 20, 100, 1
    )
    serial, ranks = run(seed=1), check().ranks
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn)):
        with executor:
            pd.testing.assert_frame_equal(run(seed=1, executor=executor), serial, check_exact=True)
            assert check(executor=executor).ranks.equals(ranks)
    assert not run(seed=2).equals(serial)


def test_the_seed_is_recorded_and_estimators_do_not_affect_each_other():
    run = functools.partial(study, *EXPONENTIAL, Complete(5), replications=3)
    both = run()
    alone = run({"bayes": "bayes"}, seed=both.attrs["seed"])
    assert alone.rmse.iloc[0] == both.rmse.iloc[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"params": {"scale": 1}}, "exactly these parameters"),
        ({"params": [2, 100]}, "params must be a dict"),
        ({"schemes": 20}, "wearout.schemes"),
        ({"schemes": []}, "empty"),
        ({"schemes": [Complete(5), Complete(5)]}, "same label"),
        ({"estimators": ["mle"]}, "by name"),
        ({"estimators": {"a": "ml"}}, "Estimator 'a': Cannot use 'ml'"),
        ({"estimators": {"a": {"priors": None}}}, "Given: priors. The other keys"),
        ({"estimators": {"a": {"method": "pcm"}}}, "Unknown method"),
        ({"estimators": {"a": {"prior": wo.priors.freund_vague()}}}, "freund"),
        ({"estimators": {"a": lambda data: 1.0}}, "an entry for each of shape, scale"),
        ({"estimators": {"a": lambda data: (1, 2)}, "quantities": "B10"}, "must give a number"),
        ({"estimators": {"a": lambda data: (1, 3, 2)}, "quantities": "B10"}, "low, high"),
        ({"quantities": "mean life"}, "Did you mean 'mean_life'"),
        ({"quantities": "B100"}, "between 0 and 1"),
        ({"quantities": {"a": lambda fit: fit.quantile([0.1, 0.5])}}, "one number"),
        ({"quantities": []}, "must be names"),
        ({"family": "loglogistic", "params": {"shape": 1, "scale": 1}, "quantities": "mean_life"},
         "true mean_life is inf"),
        ({"replications": 1}, "at least 2"),
        ({"level": 90}, "write 0.9"),
        ({"executor": 4}, "must be a concurrent.futures.Executor"),
    ],
)  # fmt: skip
def test_bad_input_is_refused(arguments, message):
    usual = {"family": "weibull", "params": WEIBULL[1], "schemes": Complete(5), "replications": 2}
    with pytest.raises(wo.InputError, match=message):
        study(**usual | arguments)


def test_parameters_in_an_order_that_no_fit_could_give_are_refused():
    params = {"shape_1": 3, "scale_1": 100, "shape_2": 1, "scale_2": 100}
    with pytest.raises(wo.InputError, match="keep shape_2 above shape_1"):
        study("poly_weibull", params, Complete(5))


def test_a_bug_in_an_estimator_is_not_counted_as_a_missing_estimate():
    with pytest.raises(ZeroDivisionError):
        study(*EXPONENTIAL, Complete(5), {"bug": lambda data: 1 / 0})


def test_tasks_keep_their_order_across_batches():
    with ThreadPoolExecutor(3) as executor:
        assert map_tasks(str, range(1001), executor) == [str(i) for i in range(1001)]
        assert map_tasks(str, [], executor) == []


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_cancels_the_pending_tasks(error):
    started, release = [], threading.Event()

    def task(item):
        started.append(item)
        if item == 0:
            raise error
        release.wait(10)

    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(error):
            map_tasks(task, range(100), executor)
        release.set()
    assert len(started) <= 2


def test_a_lambda_is_refused_for_processes():
    with ProcessPoolExecutor(1) as executor, pytest.raises(wo.InputError, match="top level"):
        map_tasks(lambda x: x, [1], executor)
