"""The posterior under a linear pool, as the mixture of each member's own posterior.

Members that disagree make modes that no chain or local proposal would cross between. Each member's
posterior has one mode, and its share is its weight times its evidence.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np
from scipy import special

from wearout._checks import InputError
from wearout.inference.pmc import pmc
from wearout.inference.posterior import Posterior
from wearout.models.target import Target
from wearout.priors.predictive import Part

_NEGLIGIBLE = 1e-4
_EVIDENCE_DRAWS = 20_000


def by_members(
    run: Callable[[Target, int, int], Posterior],
    target: Target,
    parts: list[Part],
    draws: int,
    seed: int,
) -> Posterior:
    rng, members, logs, errors = np.random.default_rng(seed), [], [], []
    for weight, factors in parts:
        member = Target.of_factors(target.data, target.spec, target.prior, factors)
        with contextlib.suppress(InputError):  # the data are impossible under this member
            measured = pmc(member, _EVIDENCE_DRAWS, int(rng.integers(2**31)))
            members.append(member)
            logs.append(np.log(weight) + measured.log_evidence)
            errors.append(measured.log_evidence_error)
    if not members:
        raise InputError("The data are impossible under every pooled prior. Check the time unit.")
    shares = special.softmax(logs)
    kept = np.flatnonzero(shares > _NEGLIGIBLE)
    results = [run(members[i], draws, int(rng.integers(2**31))) for i in kept]
    main = results[int(np.argmax(shares[kept]))]
    chosen = rng.choice(
        kept.size, next(iter(main.theta.values())).shape, p=shares[kept] / shares[kept].sum()
    )

    def mixed(arrays: list[np.ndarray]) -> np.ndarray:
        return np.take_along_axis(np.array(arrays), chosen[None], axis=0)[0]

    has_evidence, origin = main.log_evidence is not None, None
    if main.origin is not None:
        origin = mixed([np.asarray(r.origin)[None] for r in results])[0] * kept.size + chosen[0]
    return Posterior(
        {name: mixed([result.theta[name] for result in results]) for name in main.theta},
        {
            name: mixed([result.sample_stats[name] for result in results])
            for name in main.sample_stats
        },
        float(special.logsumexp(logs)) if has_evidence else None,
        float(np.linalg.norm(shares * np.array(errors))) if has_evidence else None,
        origin,
        main.weighted,
        tuple({f.code: f for result in results for f in result.findings}.values()),
    )
