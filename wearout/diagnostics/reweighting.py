"""Changing the prior without sampling again (Bousquet 2006, thesis remark 11)."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from wearout._checks import InputError
from wearout.diagnostics.convergence import convergence, sampling_findings
from wearout.families.parameters import Link
from wearout.importance.weighted import WeightedSample, systematic
from wearout.inference.posterior import Posterior
from wearout.models.target import Target
from wearout.priors.base import Prior, Shifted
from wearout.priors.experts.elicited import Elicited
from wearout.priors.factors import is_discrete
from wearout.priors.pools import mixture_parts
from wearout.priors.stated import Stated
from wearout.priors.unfailed import UnfailedFactor
from wearout.priors.vague import Default, default
from wearout.specification.spec import Specification

_LEAST_SHARE = 0.4  # of the draws, that the weights must be worth


def reweighted(posterior: Posterior, old: Target, new: Target, seed: int) -> Posterior | None:
    """The posterior under the new target's prior; None if the weights cannot be trusted."""
    if new.spec != old.spec:  # other parameters are estimated
        return None
    by_name = {factor.name: factor for factor in new.density.factors}
    factors = [(factor, by_name[factor.name]) for factor in old.density.factors]
    # No weight can put draws where the old prior allowed none.
    wider = any(b.bounds[0] < a.bounds[0] or b.bounds[1] > a.bounds[1] for a, b in factors)
    if wider or is_discrete(old.density.factors + new.density.factors):
        return None
    if len(mixture_parts(new.density.factors)) > 1:  # it may add a mode where there are no draws
        return None
    theta = posterior.flat
    if not np.nanmin(new.mode.distance(new.points(theta))) < math.sqrt(new.dimension):
        return None
    checks = {name: convergence(posterior, draws) for name, draws in theta.items()}
    log_weights = new.log_prior(theta) - old.log_prior(theta)
    if sampling_findings(posterior, checks) or not np.isfinite(log_weights.max()):
        return None
    size, origin = log_weights.size, posterior.origin
    if origin is None:  # neighbours in a chain count as copies
        origin = np.arange(size) // math.ceil(size / min(c.ess_bulk for c in checks.values()))
    sample = WeightedSample(np.column_stack(list(theta.values())), log_weights)
    if sample.warning or sample.effective_size < _LEAST_SHARE * size:
        return None
    chosen = systematic(sample.weights, size, np.random.default_rng(seed))
    evidence = error = None
    if posterior.log_evidence is not None and new.prior.proper:
        evidence = posterior.log_evidence + sample.log_evidence
        error = math.hypot(posterior.log_evidence_error or 0, sample.log_evidence_error)
    result = Posterior(
        {name: draws[chosen][None] for name, draws in theta.items()},
        log_evidence=evidence,
        log_evidence_error=error,
        origin=origin[chosen],
        reweighted=True,
    )
    checks = {name: convergence(result, draws) for name, draws in result.flat.items()}
    return None if sampling_findings(result, checks) else result


def alternatives(target: Target) -> dict[str, Prior]:
    """Priors that a reasonable analyst might have used instead."""
    prior, spec = target.prior, target.spec
    others: dict[str, Prior] = {}
    if isinstance(prior, Elicited) and len(prior._names) > 1:
        others |= {f"{name} alone": prior.alone(name) for name in prior._names}
    if size := prior._worth(spec):
        others |= _resizings(prior, spec, size)
    elif prior.proper and not target.discrete:
        others |= _shifts(target)
    if prior._shape_range and any(life.member.shape_parameters for life in spec.lives):
        others |= _other_ranges(prior, *prior._shape_range)
    if not isinstance(prior, Default):
        others["default prior"] = default(target.data)
    return others


def _resizings(prior: Prior, spec: Specification, size: float) -> dict[str, Prior]:
    others = {}
    for label, factor in (("size halved", 0.5), ("size doubled", 2.0)):
        try:
            others[label] = prior._resized(factor * size)
            others[label]._factors(spec)
        except ValueError:  # too small for a stated mean to exist
            others.pop(label, None)
    return others


def _other_ranges(prior: Prior, low: float, high: float) -> dict[str, Prior]:
    """Each end of the range of shapes moved outwards (thesis, 3.4.3)."""
    others = {}
    for ends in ((low / 2, high), (low, 2 * high)):
        with contextlib.suppress(InputError):  # a stated mean or mode needs the least shape
            others["shapes {:g} to {:g}".format(*ends)] = prior._with_shapes(*ends)
    return others


def _shifts(target: Target) -> dict[str, Prior]:
    """Of what was stated, or under a whole prior of each positive parameter."""
    prior, spec = target.prior, target.spec
    others: dict[str, Prior] = {}
    stated = dict(prior.laws) if isinstance(prior, Stated) else {}
    constrained = {spec.carrier(name) for name in (*spec.kept_above, spec.law.threshold)}
    # With no failure the default prior is flat, and has no centre to move.
    constrained |= {f.name for f in target.density.factors if isinstance(f, UnfailedFactor)}
    for name, parameter in spec.declared.items():
        if name in constrained or (stated and name not in stated):
            continue
        factors = {"halved": 0.5, "doubled": 2.0}
        if name == spec.location:
            label = "lives"
        elif parameter.link is Link.LOG:
            label = name
        elif name not in stated:
            continue
        elif parameter.link is Link.LOGIT:
            label = f"odds of {name}"
        else:
            label, step = name, min(abs(float(stated[name].quantile(0.5))) / 4, 600)
            factors = {"a quarter lower": math.exp(-step), "a quarter higher": math.exp(step)}
        others |= {
            f"{label} {how}": Shifted(prior, name, x) for how, x in factors.items() if x != 1
        }
    return others
