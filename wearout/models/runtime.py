"""The state of the libraries while an engine builds or samples a PyMC model."""

from __future__ import annotations

from collections.abc import Iterator

from wearout._compat import prepare_for_pymc, quiet_libraries, shared_by_threads


@shared_by_threads
def pymc_at_work() -> Iterator[None]:
    """Quiet, and in double precision whatever the user has set for models of their own."""
    prepare_for_pymc()
    with quiet_libraries():
        import pytensor

        with pytensor.config.change_flags(floatX="float64"):
            yield
