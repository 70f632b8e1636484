"""Record a release: with it installed, run ``python tests/release/freeze.py COMMIT``.

The folder that this writes stands for users' programs and files, so it is never written again.
The data are bundled or simulated, and the experts are made up.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from release import surface
from zoo import MODELS, prior_around, simulated

import wearout as wo
from wearout import priors

CIRCUIT = wo.example("secondary_circuit")
CONDITIONS = {"regression": {"volts": 2}, "groups": {"volts": 2, "plant": "c"}}

METHODS = {
    **dict.fromkeys(("weibull", "groups", "interaction"), "nuts"),
    **dict.fromkeys(("discrete", "soland", "lfp"), "pmc"),
    "lognormal": "quadrature",
    "gamma": "laplace",
}


def named_priors():
    """A family and a prior for each class that a prior's JSON can name."""
    first = wo.Expert("first", {0.1: 80, 0.5: 150}, size=3)
    second = wo.Expert("second", histogram={100: 1, 200: 3, float("inf"): 2}, weight=2)
    sample = priors.virtual_sample(time=150, probability=0.5, size=3)
    gamma, inverse = priors.Gamma(2, 100), priors.InverseGamma(3, 400)
    weibull = {
        "log_pool": wo.elicit(first, second, unit="months"),
        "linear_pool": wo.elicit(first, second, pool="linear"),
        "summed": wo.elicit(first, rule="sum", concentration="kl"),
        "mode": wo.elicit(wo.Expert("third", mode=120), shape=priors.Beta(2, 2, 1, 4)),
        "virtual_sample": sample,
        "pool": priors.pool(sample, priors.virtual_sample(mean=200, size=2), weights=[1, 2]),
        "historical": priors.historical(simulated("weibull3"), 4),
        "shifted": priors.from_json(
            f'{{"kind": "Shifted", "prior": {sample.to_json()}, "parameter": "scale", "factor": 2}}'
        ),
        "laws": priors.independent(shape=priors.PositiveNormal(2, 1), scale=inverse),
        "ranges": priors.independent(shape=priors.Uniform(1, 5), scale=priors.LogUniform(50, 500)),
        "discrete": priors.independent(shape=priors.Discrete([2, 3]), scale=inverse),
        "soland": priors.soland([1, 2, 3], sizes=[2, 2, 2], rates=[300, 4e4, 7e6]),
        "reference": priors.reference(),
        "censored_jeffreys": priors.censored_jeffreys((1, 5)),
        "corset": priors.corset("semi-informative"),
        "boukerra": priors.boukerra(2, 1.5, 80),
    }
    return {name: ("weibull", prior) for name, prior in weibull.items()} | {
        "lognormal_experts": ("lognormal", wo.elicit(first, second, family="lognormal")),
        "gamma_expert": ("gamma", wo.elicit(first, family="gamma")),
        "gamma_reference": ("gamma", priors.reference((1, 5))),
        "lognormal_jeffreys": ("lognormal", priors.jeffreys()),
        "bertholon_expert": ("bertholon", wo.elicit(first, family="bertholon")),
        "compatible": ("bertholon:ordered", priors.bertholon_compatible(sample)),
        "intervals": ("bertholon", priors.bertholon_intervals((100, 900), (2, 5), (80, 300))),
        "freund_conjugate": ("freund", priors.freund_conjugate(gamma, gamma)),
        "freund_vague": ("freund", priors.freund_vague()),
    }


def problems():
    """The name, the data, the family, the prior, the formula and the conditions to ask about."""
    for family in ("exponential", "weibull", "lognormal", "gamma", "loglogistic"):
        yield family, CIRCUIT, family, None, None, None
    for name, (family, formula, _) in MODELS.items():
        label, at = name.replace(" ", "_"), CONDITIONS.get(name)
        yield label, simulated(name), family, None, formula, at
        if name in ("competing_risks", "mixture", "groups"):
            yield f"{label}_laws", simulated(name), family, prior_around(name), formula, at
    stressed = simulated("groups", "complete")
    formula = "arrhenius(volts)*C(plant)"
    yield "interaction", stressed, "gamma", None, formula, CONDITIONS["groups"]
    yield "own_regression", stressed, MODELS["your own"][0], None, "log(volts)", {"volts": 2}
    for name, (family, prior) in named_priors().items():
        data = simulated("freund") if family == "freund" else CIRCUIT
        yield name, data, family, prior, None, None


def freeze(folder):
    folder.mkdir()
    fits = {}
    for name, data, family, prior, formula, at in problems():
        fit = wo.fit(data, family, prior, METHODS.get(name, "metropolis"), 40, 1, formula)
        fit.save(folder / f"{name}.nc")
        fits[name] = {"at": at, "prior": fit.prior.to_json(), "answers": surface.answers(fit, at)}
    with tempfile.TemporaryDirectory() as scratch:
        keys = surface.json_keys(Path(scratch))
    parts = {"names": surface.names(), "flags": surface.flags(), "fits": fits}
    for name, entries in parts.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "keys.json").write_text(json.dumps(keys, indent=0) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    freeze(Path(__file__).with_name(sys.argv[1]))
