"""The building blocks, against the NumPy likelihood, SciPy and the factories."""

import numpy as np
import pytest
from scipy import stats
from support import (
    EVERY_KIND,
    FAMILIES,
    INF,
    PARAMS,
    SCHEMES,
    needs_shared,
    one_row_per_unit,
    records,
    scipy_unit_log_likelihoods,
    shared_json,
    tensor_function,
)
from zoo import MODELS, simulated

import wearout as wo
from wearout import priors
from wearout.data.lifetimes import with_counts
from wearout.models import logp, observe, parameters

pm = pytest.importorskip("pymc")
pt = pytest.importorskip("pytensor.tensor")
UNCOMPILED = {"compile_kwargs": {"mode": "FAST_COMPILE"}}
CIRCUIT = wo.example("secondary_circuit")


def assert_right_by_record(data, family, params, rewritten=False):
    inputs = {name: pt.dscalar(name) for name in params}
    values = logp(data, family, **inputs)
    outputs = [values, *pt.grad(values.sum(), list(inputs.values()))]
    with np.errstate(all="ignore"):
        got, *slopes = tensor_function(list(inputs.values()), outputs, rewritten)(*params.values())
    expected = [wo.log_likelihood(data[[i]], family, **params) for i in range(len(data))]
    assert got == pytest.approx(expected, rel=1e-8, abs=1e-11)
    assert np.isfinite(slopes).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family(family):
    assert_right_by_record(EVERY_KIND, family, PARAMS[family])


@pytest.mark.parametrize("model", [name for name, (_, formula, _) in MODELS.items() if not formula])
def test_each_larger_model(model):
    family, _, params = MODELS[model]
    assert_right_by_record(simulated(model), family, params)


@needs_shared
@pytest.mark.parametrize("case", shared_json("reference/tails.json") or [])
def test_far_tails(case):
    data = records((case["lower"], case["upper"] or INF, 1, case["entry"]))
    assert_right_by_record(data, case["family"], case["params"], rewritten=True)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_value_for_each_record(family):
    factors = np.linspace(0.8, 1.2, len(EVERY_KIND))
    params = {name: x * factors for name, x in PARAMS[family].items()}
    expected = scipy_unit_log_likelihoods(EVERY_KIND, family, **params) * EVERY_KIND.count
    got = tensor_function([], logp(EVERY_KIND, family, **params), False)()
    assert got == pytest.approx(expected, rel=1e-7)


def test_a_b_life_takes_the_scales_place():
    got = tensor_function([], logp(CIRCUIT, "weibull", shape=2, B10=50).sum(), False)()
    scale = 50 / np.sqrt(-np.log(0.9))
    assert got == pytest.approx(wo.log_likelihood(CIRCUIT, "weibull", shape=2, scale=scale))


def test_a_scale_that_follows_from_another_shape_is_refused():
    with pm.Model():
        part = parameters("weibull", {"shape": (1, 8), "B10": (30, 200)})
    logp(CIRCUIT, "weibull", **part | {"scale": 2 * part["scale"]})
    for change in ({"shape": 2.0}, {"B10": part["scale"]}):
        with pytest.raises(wo.InputError, match="two statements"):
            logp(CIRCUIT, "weibull", **part | change)


def test_what_is_impossible_is_minus_infinity_and_no_units_count_for_nothing():
    scale = pt.dscalar()
    function = tensor_function([scale], logp(EVERY_KIND, "weibull", shape=2, scale=scale), False)
    with np.errstate(all="ignore"):
        assert (function(-1) == -np.inf).all()
    data = records((5, 5, 0), (6, 6, 1), (30, 30, 1))
    early = logp(data, "weibull3", shape=2, scale=20, threshold=10)
    with np.errstate(all="ignore"):
        expected = [0, -np.inf, stats.weibull_min(2, 10, 20).logpdf(30)]
        assert tensor_function([], early, False)() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"shape": 2}, "shape, scale. Given: shape"),
        ({"shape": 2, "scale": 9, "sclae": 1}, "Did you mean 'scale'"),
        ({"shape": 2, "scale": -9}, "scale must be above 0"),
        ({"shape": 2, "scale": np.ones(19)}, r"shape \(19,\), and the data have 18 records"),
        ({"shape": 2, "scale": np.ones((18, 1))}, "one for each record"),
        ({"shape": 2, "scale": 9, "B10": 3}, "two statements"),
        ({"shape": priors.LogNormal(0, 1), "scale": 9}, "plain numbers"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(wo.InputError, match=message):
        logp(CIRCUIT, "weibull", **params)


def test_a_variable_of_the_wrong_length_is_refused_at_once():
    with pm.Model(coords={"plant": list("abc")}), pytest.raises(wo.InputError, match=r"\(3,\)"):
        observe("x", CIRCUIT, "weibull", shape=pm.LogNormal("shape", dims="plant"), scale=9)


def test_blocks_need_a_model_and_names_of_their_own():
    prior = {"shape": (1, 3), "scale": (50, 300)}
    with pytest.raises(wo.InputError, match="inside `with pm.Model"):
        observe("x", CIRCUIT, "exponential", scale=9)
    with pm.Model() as model:
        observe("x", CIRCUIT, "weibull", **parameters("weibull", prior))
        with pytest.raises(wo.InputError, match="with pm.Model"):
            parameters("weibull", prior)
        with pm.Model("new"):
            observe("x", EVERY_KIND, "weibull", **parameters("weibull", prior))
    assert [x.name for x in model.free_RVs] == ["shape", "scale", "new::shape", "new::scale"]
    each = [wo.log_likelihood(x, "weibull", shape=2, scale=99) for x in (CIRCUIT, EVERY_KIND)]
    fixed = pm.do(model, {x: 2.0 if "shape" in x.name else 99.0 for x in model.free_RVs})
    assert tensor_function([], fixed.datalogp, False)() == pytest.approx(sum(each))


EXPERT = wo.Expert("made up", {0.1: 60, 0.5: 150})
PRIORS = {
    "laws": ("lognormal", {"mu": priors.Normal(5, 1), "sigma": (0.2, 1)}),
    "a B life": ("weibull", {"shape": 2, "B10": (40, 90)}),
    "discrete": ("weibull", {"shape": priors.Discrete([1, 3]), "scale": priors.Gamma(9, 0.1)}),
    "virtual": ("weibull", priors.virtual_sample(mean=100, size=2)),
    "expert": ("weibull", wo.elicit(EXPERT)),
    "expert, another family": ("lognormal", wo.elicit(EXPERT)),
    "pool": ("weibull", wo.elicit(EXPERT, wo.Expert("b", {0.5: 400}), pool="linear")),
    "causes": ("bertholon", priors.bertholon_intervals((100, 300), (1, 5), (50, 200))),
}


@pytest.mark.parametrize("kind", PRIORS)
def test_parameters_follow_their_prior_and_can_be_observed(kind):
    family, prior = PRIORS[kind]
    with pm.Model() as model:
        added = parameters(family, prior)
        observe("circuit", CIRCUIT, family, **added)
    drawn = pm.draw(list(added.values()), 600, random_seed=1, mode="FAST_COMPILE")
    expected = wo.preview(prior, family, seed=1).parameters
    for name, values in zip(added, drawn, strict=True):
        assert stats.ks_2samp(values, expected[name]).pvalue > 1e-4
    assert np.isfinite(density_at_zero(model))


def density_at_zero(model):
    point = [
        np.zeros(
            [
                len(model.coords[d])
                for d in model.named_vars_to_dims.get(model.values_to_rvs[x].name, ())
            ],
            x.dtype,
        )
        for x in model.value_vars
    ]
    return tensor_function(model.value_vars, model.logp(), False)(*point)


@pytest.mark.parametrize(
    ("kind", "prior"), [("regression", {"shape": (1, 4)}), ("groups", {"sigma": 0.6})]
)
def test_the_blocks_make_a_factorys_model(kind, prior):
    (family, formula, _), data = MODELS[kind], simulated(kind)
    with pm.Model() as model:
        observe("x", data, family, **parameters(family, prior, formula, data=data))
    made = wo.models.model(data, family, prior, formula)
    assert density_at_zero(model) == pytest.approx(density_at_zero(made))


@pytest.mark.parametrize(
    ("prior", "message"),
    [(priors.jeffreys(), "proper prior"), (None, "Give data="), ({"shape": 2}, "data")],
)
def test_priors_that_cannot_stand_alone(prior, message):
    with pm.Model(), pytest.raises(wo.InputError, match=message):
        parameters("weibull", prior)


def test_a_factory_inside_a_model_warns():
    with pm.Model(), pytest.warns(UserWarning, match="observe") as caught:
        wo.models.weibull(CIRCUIT)
    assert caught[0].filename == __file__


def test_a_model_prints_its_laws():
    prior = {"shape": priors.LogNormal(0.7, 0.5), "scale": priors.LogNormal(5, 2)}
    text = wo.models.weibull(CIRCUIT, prior).str_repr()
    assert "shape ~ LogNormal(0.7, 0.5)" in text
    assert "scale ~ LogNormal(5, 2) given (shape)" in text
    assert "lifetime ~ CensoredWeibull(shape, scale)" in text
    assert "scale ~ Default given (shape)" in wo.models.weibull(CIRCUIT).str_repr()


def predictive_rank(data, family, truth, seed):
    with pm.Model():
        variable = observe("x", data, family, **truth)
    times = np.where(np.isinf(data.upper), data.lower, data.upper)
    drawn = pm.draw(variable, 200, random_seed=seed, mode="FAST_COMPILE")
    assert (drawn >= data.entry).all()
    assert (drawn <= np.where(np.isinf(data.upper), data.lower, np.inf)).all()
    gaps = np.log(drawn).mean(axis=1) - np.log(times).mean()
    return np.mean(gaps > 1e-9) + np.mean(abs(gaps) <= 1e-9) / 2


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("merged", [False, True])
def test_predictive_draws_look_like_the_data_of_a_true_model(scheme, merged):
    ranks = []
    for seed in range(6):
        data = wo.simulate("weibull", SCHEMES[scheme], seed=seed, **PARAMS["weibull"])
        if not merged:
            data = one_row_per_unit(data)
        ranks.append(predictive_rank(data, "weibull", PARAMS["weibull"], seed))
    assert abs(np.mean(ranks) - 0.5) < 3.3 / np.sqrt(12 * len(ranks))


@pytest.mark.parametrize("model", ["lfp", "freund", "competing_risks"])
def test_predictive_draws_of_larger_models(model):
    family, _, truth = MODELS[model]
    data = simulated(model)
    units = with_counts(data[np.repeat(np.arange(len(data)), data.count)], np.ones(data.n, int))
    assert 0.001 < predictive_rank(units, family, truth, 1) < 0.999


def test_predictive_draws_reject_a_wrong_model():
    data = wo.simulate("weibull", SCHEMES["type_i"], seed=0, **PARAMS["weibull"])
    for records_ in (data, one_row_per_unit(data)):
        assert predictive_rank(records_, "weibull", {"shape": 1.8, "scale": 25}, 1) < 0.01
