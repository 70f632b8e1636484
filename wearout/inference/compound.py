"""NUTS for the scale and PyMC's Gibbs step for a discrete shape, which has no gradient."""

from __future__ import annotations

import numpy as np

from wearout._compat import quiet_libraries
from wearout.families.ops import NUMPY
from wearout.inference.posterior import CHAINS, Posterior, draws_per_chain
from wearout.models.target import Target


def compound(target: Target, draws: int, seed: int) -> Posterior:
    with quiet_libraries():
        import pymc as pm

        from wearout.models.pymc_model import build

        idata = pm.sample(
            draws_per_chain(draws),
            tune=400,
            chains=CHAINS,
            cores=1,
            model=build(target),
            target_accept=0.95,
            random_seed=int(np.random.default_rng(seed).integers(2**31)),
            progressbar=False,
            compute_convergence_checks=False,
        )
    theta = {
        p.name: p.link.linked(NUMPY, idata.posterior[p.name].values) for p in target.spec.parameters
    }
    for term in target.spec.groups:
        effects = np.moveaxis(idata.posterior[term.label].values, -1, 0)
        theta |= dict(zip(term.effects, effects, strict=True))
    return Posterior(theta, {"diverging": idata.sample_stats["diverging"].values})
