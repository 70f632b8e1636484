"""The No-U-Turn sampler (Hoffman and Gelman 2014), by nutpie.

A small model runs from a tape. A large one is compiled, once per structure.
"""

from __future__ import annotations

import threading
from collections.abc import Hashable
from typing import Any

import numpy as np

from wearout._compat import nutpie_columns, quiet_libraries
from wearout.inference.compound import compound
from wearout.inference.posterior import CHAINS, Posterior, draws_per_chain
from wearout.inference.tape.reusable import VARIABLE, Reusable
from wearout.models.target import Target

# (target acceptance, tuning draws). The second is tried if the first leaves divergences.
_ATTEMPTS = ((0.95, 300), (0.995, 1000))
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}

_compiled: dict[Hashable, Any] = {}
_compiling = threading.Lock()


def nuts(target: Target, draws: int, seed: int) -> Posterior:
    if target.discrete:
        return compound(target, draws, seed)
    reusable = Reusable.of(target)
    model = _taped(reusable) or _compile(reusable)
    for target_accept, tune in _ATTEMPTS:
        whitened, statistics = _sample(model, draws_per_chain(draws), tune, target_accept, seed)
        if not statistics["diverging"].any():
            break
    return Posterior(target.parameters(reusable.points(whitened)), statistics)


def _taped(reusable: Reusable) -> Any:
    with quiet_libraries():
        if (tape := reusable.tape()) is None:
            return None
        from wearout.inference.tape.samplers import nutpie_model

    return nutpie_model(tape, VARIABLE, reusable.centre.size)


def _compile(reusable: Reusable) -> Any:
    with _compiling:
        if reusable.structure not in _compiled:
            with quiet_libraries():
                import nutpie
                import pytensor

                # Numba does the real work; nothing else is worth a C compiler's time.
                with pytensor.config.change_flags(mode="FAST_COMPILE"):
                    _compiled[reusable.structure] = nutpie.compile_pymc_model(reusable.model())
    return _compiled[reusable.structure].with_data(**reusable.data)


def _sample(
    model: Any, draws: int, tune: int, target_accept: float, seed: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    import nutpie

    # Not blocking, because nutpie would answer Ctrl-C with a shortened trace.
    sampler = nutpie.sample(
        model,
        draws=draws,
        tune=tune,
        chains=CHAINS,
        seed=int(np.random.default_rng(seed).integers(2**63)),
        target_accept=target_accept,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,
    )
    try:
        chains = nutpie_columns(sampler.wait())
    except BaseException:
        sampler.cancel()
        raise
    whitened = np.array([chain[VARIABLE].flatten().to_numpy() for chain, _ in chains])
    statistics = {
        name: np.array([stats[column].to_numpy(zero_copy_only=False)[tune:] for _, stats in chains])
        for name, column in _STATISTICS.items()
    }
    return whitened.reshape(CHAINS, tune + draws, -1)[:, tune:], statistics
