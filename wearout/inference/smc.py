"""Sequential Monte Carlo, tempering from the prior to the posterior, by `pm.sample_smc`."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from wearout._checks import InputError
from wearout._compat import quiet_libraries, smc_log_evidences
from wearout.inference.posterior import CHAINS, Posterior, draws_per_chain
from wearout.inference.tape.reusable import VARIABLE, Reusable
from wearout.models.target import Target


def smc(target: Target, draws: int, seed: int) -> Posterior:
    reusable, rng = Reusable.of(target), np.random.default_rng(seed)
    particles = draws_per_chain(draws)
    starts = [
        reusable.whitened(target.points(target.draw_prior(particles, rng))) for _ in range(CHAINS)
    ]
    # A draw that the data rule out, such as a threshold past a failure, has no coordinates.
    possible = np.array([np.isfinite(start).all(axis=1) for start in starts])
    if not possible.any(axis=1).all():
        raise InputError("Hardly any draw of the prior is possible given the data. Use nuts.")
    starts = [
        np.where(ok[:, None], start, rng.choice(start[ok], particles))
        for start, ok in zip(starts, possible, strict=True)
    ]
    with quiet_libraries():
        import pymc as pm

        idata = pm.sample_smc(
            particles,
            start=[{VARIABLE: start} for start in starts],
            chains=CHAINS,
            cores=1,
            random_seed=int(rng.integers(2**31)),
            progressbar=False,
            compute_convergence_checks=False,
            **_model_arguments(reusable),
        )
    # The model's prior is a density of the coordinates, so whitening leaves the evidence alone.
    evidences = smc_log_evidences(idata) + np.log(possible.mean(axis=1))
    return Posterior(
        target.parameters(reusable.points(idata.posterior[VARIABLE].values)),
        log_evidence=float(special.logsumexp(evidences) - np.log(CHAINS)),
        log_evidence_error=float(evidences.std(ddof=1) / np.sqrt(CHAINS)),
    )


def _model_arguments(reusable: Reusable) -> dict[str, Any]:
    prior, likelihood = reusable.tape("varlogp"), reusable.tape("datalogp")
    if prior is None or likelihood is None:
        return {"model": reusable.model(), "compile_kwargs": {"mode": "NUMBA"}}
    from wearout.inference.tape.samplers import smc_arguments

    return smc_arguments(prior, likelihood, VARIABLE, reusable.centre.size)
