"""The one module that knows how PyMC 5 with ArviZ 0.x differs from PyMC 6 with ArviZ 1.

It imports those libraries only when called.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import importlib
import logging
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wearout._checks import Floats

Context = Callable[[], contextlib.AbstractContextManager[None]]

_importing = threading.RLock()


def shared_by_threads(change: Callable[[], Iterator[None]]) -> Context:
    """A change to the whole process, which the first thread in makes and the last one out undoes.

    If each thread saved and restored the state, the last could restore another's change for good.
    """
    lock, undo, users = threading.RLock(), contextlib.ExitStack(), 0

    @contextlib.contextmanager
    @functools.wraps(change)
    def shared() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                undo.enter_context(contextlib.contextmanager(change)())
            users += 1
        try:
            yield
        finally:
            with lock:
                users -= 1
                if not users:
                    undo.close()

    return shared


@shared_by_threads
def quiet_libraries() -> Iterator[None]:
    """Hold back what the libraries would print: our diagnostics come back as data instead."""
    loggers = [logging.getLogger(name) for name in ("pymc", "pytensor.configdefaults", "arviz")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


@functools.cache
def _scratch_folder() -> str:
    folder = tempfile.mkdtemp(prefix="wearout-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@functools.cache
def import_arviz() -> Any:
    """ArviZ 0.23 announces its successor on import, and writes the date to a cache folder."""
    with _importing, quiet_libraries():
        try:
            import arviz
        except OSError:
            from unittest import mock

            with mock.patch("platformdirs.user_cache_dir", return_value=_scratch_folder()):
                import arviz
    return arviz


def prepare_for_pymc() -> None:
    """Import what PyMC would, in a way that needs no writable home folder."""
    import_arviz()
    with _importing:
        if "pytensor" in sys.modules or _pytensor_has_a_folder():
            return
        from unittest import mock

        flags = f"{os.environ.get('PYTENSOR_FLAGS', '')},base_compiledir={_scratch_folder()}"
        with mock.patch.dict(os.environ, PYTENSOR_FLAGS=flags.lstrip(",")):
            importlib.import_module("pytensor")


def _pytensor_has_a_folder() -> bool:
    home = Path(os.path.expanduser("~"))
    is_chosen = "compiledir" in os.environ.get("PYTENSOR_FLAGS", "") or "PYTENSORRC" in os.environ
    if is_chosen or os.name == "nt" or os.path.exists(home / ".pytensorrc"):
        return True
    folder = home / ".pytensor" if os.path.exists(home / ".pytensor") else home
    return os.path.isdir(folder) and os.access(folder, os.W_OK)


def inference_data(groups: dict[str, Any]) -> Any:
    """xarray datasets as the installed ArviZ's container: `InferenceData` or `DataTree`."""
    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    import xarray

    return xarray.DataTree.from_dict(groups)


@shared_by_threads
def _uncompiled_arviz() -> Iterator[None]:
    """ArviZ 0.x would compile a variance with Numba, which takes longer than a small fit."""
    arviz = import_arviz()
    compiles = arviz.__version__.startswith("0.") and arviz.Numba.numba_flag
    if compiles:
        arviz.Numba.disable_numba()
    try:
        with quiet_libraries():
            yield
    finally:
        if compiles:
            arviz.Numba.enable_numba()


def chain_diagnostics(chains: Floats) -> tuple[float, float, float]:
    """R-hat, and the bulk and tail effective sizes, of an array of shape (chain, draw).

    The R-hat of a single chain compares its parts.
    """
    arviz, half = import_arviz(), chains.shape[1] // 2
    with _uncompiled_arviz():
        r_hat = arviz.rhat(chains if len(chains) > 1 else chains[0, : 2 * half].reshape(2, half))
        bulk = arviz.ess(chains, method="bulk")
        tail = arviz.ess(chains, method="tail", prob=(0.05, 0.95))
    return float(r_hat), float(bulk), float(tail)


def mean_effective_size(chains: Floats) -> float:
    arviz = import_arviz()
    with _uncompiled_arviz():
        return float(arviz.ess(chains, method="mean"))


def group_of(idata: Any, name: str) -> Any:
    """One group of an `InferenceData` or a `DataTree`, as a dataset; None if it has none."""
    group: Any = getattr(idata, name, None)
    return group.to_dataset() if hasattr(group, "children") else group


def smc_log_evidences(idata: Any) -> Floats:
    """Each SMC chain's log evidence.

    PyMC stores a list per chain, NaN but for its last stage. The array's shape depends on
    the version, and on whether the chains took the same number of stages.
    """
    stored = idata.sample_stats["log_marginal_likelihood"].values
    values = np.concatenate([np.ravel(np.asarray(entry, dtype=float)) for entry in stored.ravel()])
    return values[~np.isnan(values)]


def nutpie_columns(raw_trace: Any) -> list[tuple[Any, Any]]:
    """Each chain's draws and sampler statistics, as Arrow record batches.

    nutpie's own conversion to ArviZ takes longer than sampling a small model.
    """
    import pyarrow

    draws, statistics = raw_trace.get_arrow_trace()
    return [
        (pyarrow.record_batch(chain), pyarrow.record_batch(stats))
        for chain, stats in zip(draws, statistics, strict=True)
    ]
