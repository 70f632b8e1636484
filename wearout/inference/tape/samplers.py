"""A tape in the forms that nutpie and `pm.sample_smc` take."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np
import pymc as pm
from nutpie.compile_pymc import CompiledPyMCModel

from wearout.inference.tape import machine


def nutpie_model(tape: np.ndarray, name: str, size: int) -> Any:
    """What `nutpie.compile_pymc_model` would give; None if nutpie has changed that record."""
    known = {
        "compiled_logp_func": machine.log_density,
        "compiled_expand_func": machine.record,
        "user_data": tape,
        "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        "shape_info": ([name], [slice(0, size)], [(size,)]),
        "n_expanded": size,
        "_n_dim": size,
        "_shapes": {name: (size,)},
        **dict.fromkeys(("logp_func", "expand_func")),
        **{empty: {} for empty in ("dims", "_coords", "shared_data", "shared_var_keys")},
    }
    needed = [
        f.name for f in dataclasses.fields(CompiledPyMCModel) if f.default is dataclasses.MISSING
    ]
    if not known.keys() >= set(needed):
        return None
    return CompiledPyMCModel(**{field: known[field] for field in needed})


def smc_arguments(
    prior: np.ndarray, likelihood: np.ndarray, name: str, size: int
) -> dict[str, Any]:
    """The model only names the variable: the kernel takes both densities from the tapes."""
    value = functools.partial(machine.run, gradient=np.empty(0))

    class Kernel(pm.smc.kernels.IMH):
        def set_rng(self, rng: np.random.Generator) -> None:
            self.rng = rng
            self.prior_logp_func = functools.partial(value, prior)
            self.likelihood_logp_func = functools.partial(value, likelihood)

    with pm.Model(model=None) as model:
        pm.Flat(name, shape=size)
    return {"model": model, "kernel": Kernel, "compile_kwargs": {"mode": "FAST_COMPILE"}}
