"""Confidence intervals for parameters, quantiles and reliabilities."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from wearout._checks import Floats, InputError, probability, unknown_name
from wearout.classical import pivots
from wearout.classical.maximum_likelihood import NoEstimateError, linked_mle
from wearout.classical.profile import Profile, far_likelihood
from wearout.classical.records import require_exact_failures, stopped_at_failures
from wearout.classical.targets import Target, interval_table, targets
from wearout.data.lifetimes import Lifetimes, require_lifetimes
from wearout.data.watched import Watched
from wearout.families.base import Family
from wearout.families.parameters import Theta
from wearout.specification.building import family_for
from wearout.specification.regression import Regression

_METHODS = ("likelihood_ratio", "fisher", "chi_square", "wu")
_CENSORING = ("type_i", "type_ii")


def intervals(
    data: Lifetimes,
    family: str | Family,
    method: str = "likelihood_ratio",
    level: float = 0.9,
    *,
    quantile: ArrayLike | None = None,
    reliability: ArrayLike | None = None,
    censoring: str | None = None,
    formula: str | None = None,
    at: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Two-sided confidence intervals: a row per quantity, with `estimate`, `low` and `high`.

    Args:
        method: ``likelihood_ratio``; ``fisher``, from the observed information; ``chi_square``
            for the exponential; or ``wu`` for a Weibull under type II censoring.
        quantile: Shares failed, such as 0.1 for the B10 life, to add rows for.
        reliability: Ages at which to add rows for the reliability.
        censoring: For ``chi_square``, ``type_i`` or ``type_ii``. By default it is type II if
            units were withdrawn only at failures.
        at: With a `formula`, the conditions for those added rows.

    An end that the likelihood leaves open is the limit of the quantity's range, such as inf.
    """
    law = family_for(family, require_lifetimes(data), formula)
    level = probability("level", level)
    _check_method(data, law, method, censoring)
    wanted = targets(law, quantile, reliability, at)
    theta, covariance, loglik = linked_mle(data, law)
    best = {name: np.array([value]) for name, value in theta.items()}
    z, records = float(special.ndtri((1 + level) / 2)), Watched.of(data)
    title = f"{100 * level:.10g}% {method}"
    with np.errstate(all="ignore"):
        if method == "likelihood_ratio":
            profile = Profile(data, law, far_likelihood(data, law), best, covariance, loglik)
            ends = [(profile.end(target, -z), profile.end(target, z)) for target in wanted]
        elif method == "fisher":
            ends = [_fisher(target, law, best, covariance, z) for target in wanted]
        elif method == "chi_square":
            censoring = censoring or _CENSORING[stopped_at_failures(records)]
            edge = pivots.exponential_ends(records, level, censoring == "type_ii")
            ends, title = [_extent(t.value(edge)) for t in wanted], f"{title}, {censoring}"
        else:
            edge, shapes = pivots.wu_region(records, level), pivots.wu_log_shapes(records, level)
            ends = [_extent(shapes if t.name == "shape" else t.value(edge)) for t in wanted]
        rows = [(t, float(t.value(best)[0]), *end) for t, end in zip(wanted, ends, strict=True)]
    return interval_table(title, rows)


def _check_method(data: Lifetimes, law: Family, method: str, censoring: str | None) -> None:
    if method not in _METHODS:
        raise unknown_name("method", method, _METHODS)
    if censoring is not None and method != "chi_square":
        raise InputError("censoring goes with method='chi_square'. Leave it out.")
    if censoring not in (None, *_CENSORING):
        raise unknown_name("censoring", censoring, _CENSORING)
    if law.ceilings(data):
        raise InputError(
            f"The {law.title} model has a threshold, where the large-sample theory behind these "
            "intervals fails. Use wearout.fit."
        )
    if method == "likelihood_ratio" and not (law.basic or isinstance(law, Regression)):
        raise InputError(
            f"Likelihood-ratio intervals are not offered for the {law.title} model: a likelihood "
            "of several parts can have several maxima, or be unbounded. Use method='fisher', "
            "or wearout.classical.bootstrap."
        )
    if needed := {"chi_square": "exponential", "wu": "weibull"}.get(method):
        if law.name != needed:
            raise InputError(
                f"method={method!r} is for the family {needed!r}, with no formula. "
                "Use method='likelihood_ratio' or 'fisher'."
            )
        records = require_exact_failures(
            data, f"method={method!r}", "Use method='likelihood_ratio'."
        )
        if method == "wu":
            pivots.require_type_ii(records)


def _extent(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _fisher(
    target: Target, law: Family, best: Theta, covariance: Floats, z: float
) -> tuple[float, float]:
    value, error = target.value(best)[0], target.error(law.names, best, covariance[None])[0]
    if not np.isfinite(value + error):
        raise NoEstimateError(
            f"The estimate of {target.name} is at the limit of its range, where it has no "
            "standard error. Use wearout.fit."
        )
    return float(value - z * error), float(value + z * error)
