"""Kept graphs, tapes and the libraries' hooks must never change a posterior in silence."""

import math
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy import special
from support import assert_mean, error_of, slow
from zoo import Frechet

import wearout as wo
from wearout.families import Family, Parameter
from wearout.inference.tape import writer
from wearout.inference.tape.reusable import Reusable
from wearout.models.target import Target

DATA = wo.example("secondary_circuit")
CONSTANT = {"power": 1.0}


class FixedShape(Family):
    name, title, parameters = "fixed", "fixed-shape", (Parameter("scale"),)

    def power(self, xp):
        return CONSTANT["power"]

    def log_density(self, xp, y, theta):
        power = self.power(xp)
        return math.log(power) + power * y - xp.exp(power * y)

    def log_survival(self, xp, y, theta):
        return -xp.exp(self.power(xp) * y)


@dataclass
class WithFields(FixedShape):
    k: float
    table: np.ndarray = field(default_factory=lambda: np.ones(2))

    def power(self, xp):
        return self.k


def assert_right(family, method):
    exact = wo.fit(DATA, family, method="quadrature", draws=100_000, seed=1)["scale"].draws
    fit = wo.fit(DATA, family, method=method, draws=2000, seed=1)
    assert_mean(np.log(fit["scale"].draws), np.log(exact).mean(), error=error_of(fit))


@pytest.mark.parametrize(
    ("method", "most_slots"), [("nuts", 10**5), ("smc", 10**5), slow("nuts", 10)]
)
def test_a_constant_that_has_changed(method, most_slots, monkeypatch):
    monkeypatch.setattr(writer, "_MOST_SLOTS", most_slots)
    for power in (1.0, 4.0):
        monkeypatch.setitem(CONSTANT, "power", power)
        assert_right(FixedShape(), method)


@pytest.mark.parametrize("method", ["nuts", "smc"])
def test_a_dataclass_whose_fields_are_plain_numbers(method):
    family = WithFields(2.0)
    assert_right(family, method)
    assert_right(WithFields(3.0), method)
    family.k = 5.0
    assert_right(family, method)


@pytest.mark.parametrize("method", ["nuts", "smc"])
def test_a_family_that_differs_on_tensors_is_refused(method):
    class TwoFaced(FixedShape):
        def power(self, xp):
            return 1.0 if xp.exp is np.exp else 2.0

    with pytest.raises(wo.InputError, match="another density in PyMC"):
        wo.fit(DATA, TwoFaced(), method=method)


def test_a_family_whose_density_is_that_of_t_is_a_problem():
    class Slipped(Frechet):
        def log_density(self, xp, y, theta):
            return super().log_density(xp, y, theta) - y

    for family, found in ((Frechet(), False), (Slipped(), True)):
        problems = wo.fit(DATA, family, method="pmc", seed=1).verdict().problems
        assert ([x.code for x in problems] == ["inconsistent_family"]) == found


def test_a_family_that_calls_scipy_is_told_of_xp():
    class ByScipy(FixedShape):
        def log_survival(self, xp, y, theta):
            return -special.expm1(y) - 1

    with pytest.raises(wo.InputError, match="operations of xp"):
        wo.fit(DATA, ByScipy())


def test_smc_sees_the_data_without_its_hook(monkeypatch):
    from wearout.inference.tape import samplers

    arguments = samplers.smc_arguments

    def without_hook(*given):
        return {name: x for name, x in arguments(*given).items() if name != "kernel"}

    monkeypatch.setattr(samplers, "smc_arguments", without_hook)
    assert_right("exponential", "smc")


def test_nuts_runs_its_tape_if_nutpies_record_changes(monkeypatch):
    from nutpie import compile_pymc

    monkeypatch.setattr(
        compile_pymc,
        "CompiledPyMCModel",
        dataclass(type("New", (), {"__annotations__": {"new": int}})),
    )
    monkeypatch.delattr(Reusable, "compiled")
    assert_right("weibull", "nuts")


def test_an_operation_that_needs_compiling_is_named():
    class Wavy(FixedShape):
        def log_survival(self, xp, y, theta):
            return -xp.exp(y) + 1e-9 * np.sin(y)

    with pytest.warns(UserWarning, match="operation Sin, so it must be compiled"):
        assert Reusable.of(Target.of(DATA, Wavy())).tape() is None


def test_fits_on_threads_leave_the_warnings_as_they_were():
    lives = np.random.default_rng(0).weibull(2, 120)
    data = wo.Lifetimes.complete(lives, covariates={"part": np.arange(120) % 12})
    wo.fit(data, "weibull", draws=400).warnings  # noqa: B018  libraries add filters on import
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as threads:
        fits = wo.fit_each(data, "part", "weibull", method="nuts", draws=400, executor=threads)
    assert len(fits.fits) == 12
    assert warnings.filters == before


def test_a_fit_needs_no_writable_home_folder(tmp_path):
    home = tmp_path / "a file"
    home.touch()
    settings = {name: x for name, x in os.environ.items() if not name.startswith("PYTENSOR")}
    settings |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    script = "import wearout as wo; print(wo.fit(wo.example('b215'), 'weibull', seed=1).warnings)"
    printed = subprocess.check_output([sys.executable, "-c", script], env=settings, text=True)
    assert printed.startswith("(")
