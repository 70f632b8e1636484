"""What a program can see of wearout, as plain data. It uses public names only."""

import argparse
import contextlib
import inspect
import io
import json
from unittest import mock

import wearout as wo
from wearout.cli import main

# Of these two, only what the manual's "Your own family" uses is public.
PARTLY_PUBLIC = {"Family": ("log_density", "log_survival", "log_cdf"), "Parameter": ()}


def signature(function):
    """[name, kind, default] for each public parameter. A required one has the default None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_") and p.name != "self"
    ]


def members(label, owner):
    """The signature of each method of a class or a result, and None for each other attribute."""
    names = PARTLY_PUBLIC.get(label.rpartition(".")[2], dir(owner))
    kind = owner if inspect.isclass(owner) else type(owner)
    found = {}
    for name in names:
        if not name.startswith("_") and not hasattr(Exception, name):
            value = getattr(kind, name, None)
            is_method = inspect.isroutine(value) and callable(value)
            found[f"{label}.{name}"] = signature(value) if is_method else None
    return found


def results():
    """One of each kind of object that the public functions return."""
    data = wo.example("secondary_circuit")
    prior = wo.elicit(wo.Expert("made up", {0.5: 150}), size=2)
    fit = wo.fit(data, "weibull", prior, "pmc", 1000, 1)
    ranking = wo.compare(data, ["weibull", "lognormal"], draws=500, seed=1)
    grouped = wo.Lifetimes(data.lower, data.upper, covariates={"lot": ["a", "b"] * 9})
    scheme = wo.schemes.Complete(5)
    return {
        "fit": fit,
        "data": data,
        "reading": wo.read(data.to_frame()).reading,
        "elicited": prior,
        "estimate": fit.quantile(0.1),
        "point": fit.quantile(0.1).point("absolute"),
        "forecast": fit.forecast(10),
        "replacement": fit.replacement(1, 10),
        "demonstration": fit.demonstration(50, 0.9),
        "versus": fit.versus(fit),
        "check": fit.check(),
        "loo": fit.loo(),
        "weighted": fit.weighted,
        "finding": wo.fit(data, "weibull", method="laplace", seed=1).warnings[-1],
        "at": wo.fit(grouped, "weibull", None, "pmc", 200, 1, "lot").at(lot="a"),
        "comparison": ranking,
        "average": ranking.average(),
        "each": wo.fit_each(grouped, "lot", "weibull", draws=200, seed=1),
        "mle": wo.mle(data, "weibull"),
        "bootstrap": wo.classical.bootstrap(data, "weibull", replications=2, seed=1),
        "em": wo.classical.em(data, "weibull"),
        "ranks": wo.classical.rank_regression(data, "weibull"),
        "curve": wo.classical.kaplan_meier(data),
        "dac": wo.diagnostics.dac(data, "weibull", prior),
        "evans_moshonov": wo.diagnostics.evans_moshonov(data, "weibull", prior, 1),
        "information_gain": wo.diagnostics.information_gain(data, "weibull", prior),
        "calibration": wo.diagnostics.calibrate("weibull", prior, scheme, "laplace", 20, 100, 1),
    }


def names():
    found = {}

    def add(label, value):
        if inspect.ismodule(value):
            for name in value.__all__:
                add(f"{label}.{name}", getattr(value, name))
        elif inspect.isclass(value):
            is_built = not (issubclass(value, Exception) or value is wo.Fit)
            found[label] = signature(value) if is_built else None
            found.update(members(label, value))
        else:
            found[label] = signature(value)

    add("wo", wo)
    for label, result in results().items():
        found.update(members(f"<{label}>", result))
    return found


def flags():
    """Each subcommand's arguments, as [the number of values, whether it repeats, the default]."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        with contextlib.suppress(SystemExit):
            main([])
    commands = parse.call_args.args[0]._subparsers._group_actions[0].choices
    return {
        f"{command} {flag}": [a.nargs, isinstance(a, argparse._AppendAction), a.default]
        for command, parser in commands.items()
        for a in parser._actions
        for flag in a.option_strings or [a.metavar]
    }


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([str(argument) for argument in arguments]) == 0
    return output.getvalue()


def key_paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")


def json_keys(folder):
    circuit, experts, lots, survivors = (folder / x for x in ("a.csv", "a.toml", "b.csv", "c.csv"))
    circuit.write_text(printed("example", "secondary_circuit"), encoding="utf-8")
    experts.write_text(printed("example", "secondary_circuit_experts"), encoding="utf-8")
    frame = wo.example("secondary_circuit").to_frame()
    frame.assign(lot=["a", "b"] * 9).to_csv(lots, index=False)
    survivors.write_text("time,failed,count\n1000,0,20\n")
    quick = ["--method=pmc", "--draws=500", "--seed=1"]
    asked = ["--reliability=100", "--forecast=12"]
    commands = {
        "check": ["check", circuit],
        "elicit": ["elicit", experts],
        "fit": ["fit", circuit, *quick, *asked, "--sensitivity"],
        "experts": ["fit", circuit, *quick, "--experts", experts],
        "survivors": ["fit", survivors, *quick],
        "causes": ["fit", circuit, *quick, "--family=bertholon"],
        "formula": ["fit", lots, *quick, "--formula=(1 | lot)", "--at=lot=a"],
        "by": ["fit", lots, *quick, *asked, "--by=lot"],
        "compare": ["compare", circuit, *quick],
        "samplers": ["samplers", circuit, *quick, "--method=quadrature"],
    }
    outputs = {name: json.loads(printed(*words, "--json")) for name, words in commands.items()}
    return sorted({path for name, output in outputs.items() for path in key_paths(output, name)})


def answers(fit, at):
    """The numbers that a saved fit must give again."""
    lives = fit.at(**at) if at else fit
    found = {name: row["median"] for name, row in fit.to_dict()["parameters"].items()}
    found["B10"] = lives.quantile(0.1).median
    found["reliability"] = lives.reliability(60).mean
    found["hazard"] = lives.hazard(60).median
    found["log-likelihood"] = float(fit.idata.log_likelihood["lifetime"].mean())
    return found
