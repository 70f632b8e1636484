"""Sequential Monte Carlo, tempering from the prior to the posterior, by `pm.sample_smc`."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from wearout._checks import InputError
from wearout._compat import smc_log_evidences
from wearout.inference.posterior import CHAINS, Posterior, draws_per_chain
from wearout.inference.tape.reusable import VARIABLE, Reusable, spread_over
from wearout.models.runtime import pymc_at_work
from wearout.models.target import Target


def smc(
    target: Target,
    draws: int,
    seed: int,
    *,
    chains: int = CHAINS,
    cores: int = 1,
    threshold: float = 0.5,
    correlation_threshold: float = 0.01,
) -> Posterior:
    if chains < 2:
        raise InputError("smc needs 2 chains or more, since it judges its errors by their spread.")
    reusable = Reusable.of(target)
    options = {
        "cores": cores,
        "threshold": threshold,
        "correlation_threshold": correlation_threshold,
    }
    particles = draws_per_chain(draws, chains)
    return reusable.checked(lambda: _sample(reusable, particles, chains, seed, options))


def _sample(
    reusable: Reusable, particles: int, chains: int, seed: int, options: dict[str, Any]
) -> Posterior:
    target, rng = reusable.target, np.random.default_rng(seed)
    starts = [
        reusable.whitened(target.points(target.draw_prior(particles, rng))) for _ in range(chains)
    ]
    # A draw that the data rule out, such as a threshold past a failure, has no coordinates.
    possible = np.array([np.isfinite(start).all(axis=1) for start in starts])
    if not possible.any(axis=1).all():
        raise InputError("Hardly any draw of the prior is possible given the data. Use nuts.")
    starts = [
        np.where(ok[:, None], start, rng.choice(start[ok], particles))
        for start, ok in zip(starts, possible, strict=True)
    ]
    tapes = _tapes(reusable)
    with pymc_at_work():
        import pymc as pm

        from wearout.inference.tape.samplers import smc_arguments

        if tapes:
            arguments = smc_arguments(*tapes, VARIABLE, reusable.size)
        else:
            arguments = {"model": reusable.model(), "compile_kwargs": {"mode": "NUMBA"}}
        idata = pm.sample_smc(
            particles,
            start=[{VARIABLE: start} for start in starts],
            chains=chains,
            random_seed=int(rng.integers(2**31)),
            progressbar=False,
            compute_convergence_checks=False,
            **arguments,
            **options,
        )
    whitened = idata.posterior[VARIABLE].values
    if tapes:
        reusable.verify_tapes(tapes, spread_over(whitened))
    # The model's prior is a density of the coordinates, so whitening leaves the evidence alone.
    evidences = smc_log_evidences(idata) + np.log(possible.mean(axis=1))
    return Posterior(
        target.parameters(reusable.points(whitened)),
        log_evidence=float(special.logsumexp(evidences) - np.log(chains)),
        log_evidence_error=float(evidences.std(ddof=1) / np.sqrt(chains)),
    )


def _tapes(reusable: Reusable) -> tuple[np.ndarray, np.ndarray] | None:
    """Of the prior and the likelihood."""
    prior = reusable.tape("varlogp")
    likelihood = None if prior is None else reusable.tape("datalogp")
    if prior is None or likelihood is None:
        return None
    reusable.verify_tapes((prior, likelihood))
    return prior, likelihood
