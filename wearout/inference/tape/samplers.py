"""A tape in the forms that nutpie and `pm.sample_smc` take."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from nutpie import compile_pymc, compiled_pyfunc
from pytensor.graph.op import Op

from wearout.inference.tape import machine


def nutpie_model(tape: np.ndarray, name: str, size: int) -> Any:
    """What `nutpie.compile_pymc_model` would give, as long as we know that record."""
    known = {
        "compiled_logp_func": machine.log_density,
        "compiled_expand_func": machine.record,
        "user_data": tape,
        "initial_point_func": functools.partial(_start, size),
        "shape_info": ([name], [slice(0, size)], [(size,)]),
        "n_expanded": size,
        "_n_dim": size,
        "_shapes": {name: (size,)},
        **dict.fromkeys(("logp_func", "expand_func")),
        **{empty: {} for empty in ("dims", "_coords", "shared_data", "shared_var_keys")},
    }
    try:
        record = compile_pymc.CompiledPyMCModel
        needed = [f.name for f in dataclasses.fields(record) if f.default is dataclasses.MISSING]
        return record(**{field: known[field] for field in needed})
    except (AttributeError, KeyError, TypeError):
        return python_model(tape, name, size)


def python_model(tape: np.ndarray, name: str, size: int) -> Any:
    """By nutpie's public way in, which calls Python at each step."""

    def log_density(point: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = np.empty(size)
        return machine.run(tape, point, gradient), gradient

    return compiled_pyfunc.from_pyfunc(
        size,
        lambda: log_density,
        lambda *seeds_and_chain: lambda point: {name: point.copy()},
        [np.dtype(float)],
        [(size,)],
        [name],
        make_initial_point_fn=functools.partial(_start, size),
    )


def _start(size: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).uniform(-1, 1, size)


class _Tape(Op):
    itypes, otypes = (pt.dvector,), (pt.dscalar,)

    def __init__(self, tape: np.ndarray) -> None:
        self.value = functools.partial(machine.run, tape, gradient=np.empty(0))

    def perform(self, node: Any, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        outputs[0][0] = np.asarray(self.value(np.ascontiguousarray(inputs[0])))


def smc_arguments(
    prior_tape: np.ndarray, likelihood_tape: np.ndarray, name: str, size: int
) -> dict[str, Any]:
    """The model has the true densities. The kernel only skips PyTensor's cost of calling them."""
    prior, likelihood = _Tape(prior_tape), _Tape(likelihood_tape)

    class Kernel(pm.smc.kernels.IMH):
        def set_rng(self, rng: np.random.Generator) -> None:
            self.rng = rng
            self.prior_logp_func, self.likelihood_logp_func = prior.value, likelihood.value

    with pm.Model(model=None) as model:
        point = pm.CustomDist(
            name,
            np.zeros(size),
            logp=lambda x, _: prior(x),
            support_point=lambda _, size, start: start,
            signature="(n)->(n)",
        )
        pm.Potential("log_likelihood", likelihood(point))
    return {"model": model, "kernel": Kernel, "compile_kwargs": {"mode": "FAST_COMPILE"}}
