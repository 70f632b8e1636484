"""NUTS for the scale and PyMC's Gibbs step for a discrete shape, which has no gradient."""

from __future__ import annotations

from typing import Any

import numpy as np

from wearout.families.ops import NUMPY
from wearout.inference.posterior import Posterior
from wearout.models.naming import variable_names
from wearout.models.runtime import pymc_at_work
from wearout.models.target import Target


def compound(
    target: Target,
    per_chain: int,
    seed: int,
    chains: int,
    cores: int,
    tune: int,
    nuts_options: dict[str, Any],
) -> Posterior:
    with pymc_at_work():
        import pymc as pm

        from wearout.models.pymc_model import build

        idata = pm.sample(
            per_chain,
            tune=tune,
            chains=chains,
            cores=cores,
            model=build(target),
            nuts=nuts_options,
            random_seed=int(np.random.default_rng(seed).integers(2**31)),
            progressbar=False,
            compute_convergence_checks=False,
        )
    names = variable_names(target.spec)
    theta = {
        p.name: p.link.linked(NUMPY, idata.posterior[names[p.name]].values)
        for p in target.spec.parameters
    }
    for term in target.spec.groups:
        effects = np.moveaxis(idata.posterior[names[term.label]].values, -1, 0)
        theta |= dict(zip(term.effects, effects, strict=True))
    return Posterior(theta, {"diverging": idata.sample_stats["diverging"].values})
