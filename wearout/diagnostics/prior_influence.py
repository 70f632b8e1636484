"""Whether a result comes from the prior and not from the data.

Four signs, on the linked scale: the likelihood has no maximum; the posterior is hardly narrower
than the prior; it presses against the end of the prior's range; or it would move far if the
prior were weakened. That move is the derivative of the posterior mean with respect to a power on
the prior, which is a posterior covariance (Kallioinen and others 2024).
"""

from __future__ import annotations

import numpy as np

from wearout._checks import Floats
from wearout._findings import Finding, listing
from wearout.classical.bounds import CONFIDENCE, data_bounds
from wearout.classical.existence import undetermined
from wearout.classical.maximum_likelihood import NoEstimateError, linked_mle
from wearout.classical.one_sided import location_bound, open_side
from wearout.data.watched import Watched
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.models.target import Target
from wearout.predict import quantities
from wearout.priors.factors import Factor
from wearout.priors.factors import log_prior as factors_log_prior
from wearout.priors.vague import Default
from wearout.specification.ceiling import ceiling_of

_WIDTH_KEPT = 0.75  # of the prior's 80% range
_LARGEST_PULL = 1.0  # posterior standard deviations
_EDGE, _SHARE_AT_EDGE = 0.05, 0.125


def prior_findings(target: Target, theta: Theta) -> list[Finding]:
    spec = target.spec
    remedy = (
        "Give a prior that states what you know, or gather more failures."
        if isinstance(target.prior, Default)
        else "The result is only as good as that prior."
    )
    if problem := undetermined(target.data, spec):
        if problem.parameters == spec.names:
            return [_one_sided(target, problem.reason, remedy)]
        return [_prior_decides(problem.parameters, f"In these data {problem.reason}. {remedy}")]
    findings = _late_entries(target, theta, remedy)
    if not spec.basic and target.data.failures < len(spec.parameters):
        findings.append(
            Finding(
                "few_failures",
                f"There are fewer failures than the model's {len(spec.parameters)} parameters.",
                f"The prior supplies what they cannot. {remedy}",
            )
        )
    factors = [factor for factor in target.density.factors if factor.name in spec.names]
    if not target.prior.proper:  # it has no width to compare, and no centre to pull towards
        return findings + [f for factor in factors if (f := _pressed(target, factor, theta))]
    prior = spec.with_known(target.draw_prior(2000, np.random.default_rng(0)))
    ceiling = ceiling_of(spec, target.data)
    unlearnt = [f.name for f in factors if _is_unchanged(f, theta, prior)]
    if unlearnt:
        findings.append(_prior_decides(unlearnt, f"The data hardly change it. {remedy}"))
    with np.errstate(all="ignore"):  # the groups' law is part of the model, not an opinion
        log_prior = factors_log_prior(NUMPY, tuple(factors), theta)
    for factor in factors:
        draws = theta[factor.name]
        if factor.name in unlearnt or not draws.std() > 0:
            continue
        pull = np.mean((draws - draws.mean()) * (log_prior - log_prior.mean())) / draws.std()
        is_capped = ceiling is not None and factor.name == ceiling.name
        if not is_capped and (finding := _pressed(target, factor, theta, prior)):
            findings.append(finding)
        elif abs(pull) > _LARGEST_PULL:
            findings.append(
                Finding(
                    "prior_pull",
                    f"The prior holds {factor.name} well {'above' if pull > 0 else 'below'} what "
                    "the data alone suggest.",
                    f"It moves it by about {abs(pull):.1f} posterior standard deviations. "
                    "Check the data and the prior, and compare with maximum likelihood.",
                )
            )
    return findings


def _prior_decides(names: list[str] | tuple[str, ...], advice: str) -> Finding:
    return Finding(
        "prior_decides", f"The prior decides the {listing(names)}, not the data.", advice
    )


def _late_entries(target: Target, theta: Theta, remedy: str) -> list[Finding]:
    """Truncated data can leave a parameter, or all of early life, open."""
    data, spec, findings = target.data, target.spec, []
    if not data.entry.any() or spec.predictors or spec.law.stages:
        return []
    first = Watched.of(data).entry.min()
    if np.median(quantities.log_reliability(spec.law, theta, first)) < np.log(0.9):
        findings.append(
            Finding(
                "unobserved_ages",
                f"No unit was observed before age {first:.4g}, and this fit has over 10% "
                "failing sooner.",
                "The lives of new units come from the prior and the family's form, not from the "
                "data. Residual lives from that age on do rest on the data.",
            )
        )
    if spec.basic:
        try:
            linked_mle(data, spec)
        except NoEstimateError:
            advice = f"With these late entries the likelihood has no maximum. {remedy}"
            findings.append(_prior_decides(spec.names, advice))
    return findings


def _one_sided(target: Target, reason: str, remedy: str) -> Finding:
    bounds = data_bounds(target.data, target.spec.design.used)
    supported = "The data alone support no bound."
    if bounds:
        supported = (
            f"At {bounds[0].confidence:.0%} confidence, the data alone support only "
            f"{listing([str(bound) for bound in bounds])}{_bound_on_the_life(target)}."
        )
    return Finding(
        "one_sided_data",
        f"{supported} The posterior figures come from the prior.",
        f"In these data {reason}. {remedy}",
    )


def _bound_on_the_life(target: Target) -> str:
    """Weibayes: with the shape known, the data bound the whole law on one side."""
    data, spec = target.data, target.spec
    side = open_side(data, spec)
    if not (side and spec.basic):
        return ""
    with np.errstate(all="ignore"):
        bound = {spec.location: np.array([location_bound(data, spec, 1 - CONFIDENCE)])}
        values = {spec.location: spec.natural(bound)[spec.location]}
        values["B10"] = quantities.quantile(spec.law, spec.completed(NUMPY, bound), 0.1)
    given = f"the known {listing(list(spec.known))}" if spec.known else "a constant failure rate"
    sign = ">=" if side > 0 else "<="
    return f"; with {given}, " + listing(
        [f"{name} {sign} {x[0]:.4g}" for name, x in values.items()]
    )


def _is_unchanged(factor: Factor, theta: Theta, prior: Theta) -> bool:
    """Given the earlier parameters, so that learning the shape does not pass for learning more."""

    def deciles(draws: Theta) -> Floats:
        centre, width = factor.bulk(NUMPY, draws)
        return np.nanquantile((draws[factor.name] - centre) / width, [0.1, 0.5, 0.9])

    (low, median, high), (bottom, _, top) = deciles(theta), deciles(prior)
    return bool(high - low > _WIDTH_KEPT * (top - bottom) and bottom <= median <= top)


def _pressed(
    target: Target, factor: Factor, theta: Theta, prior: Theta | None = None
) -> Finding | None:
    (low, high), draws = factor.bounds, theta[factor.name]
    if prior is None:
        bottom, top = low + _EDGE * (high - low) / 2, high - _EDGE * (high - low) / 2
    else:
        bottom, top = np.quantile(prior[factor.name], [_EDGE, 1 - _EDGE])
    for bound, at_edge, side in ((low, draws < bottom, "lower"), (high, draws > top, "upper")):
        near = abs(draws - bound) < _EDGE * (high - low)  # a Beta's own tail can be far from it
        if np.isfinite(bound) and np.mean(at_edge & near) > _SHARE_AT_EDGE:
            limit = target.spec.parameter(factor.name).link.natural(NUMPY, bound)
            return Finding(
                "prior_limit",
                f"The data push {factor.name} against the prior's {side} limit, {limit:.4g}.",
                "Widen the range, unless that limit is certain.",
            )
    return None
