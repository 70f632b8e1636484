"""How many complete observations some censored data are worth (Bousquet 2006, thesis 3.5)."""

from __future__ import annotations

import numpy as np
from scipy import special

from wearout._checks import Floats
from wearout.classical.maximum_likelihood import linked_mle
from wearout.data.lifetimes import Lifetimes, require_lifetimes
from wearout.data.watched import Watched
from wearout.families.base import Family, Order
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.families.registry import require_basic
from wearout.specification.building import law_for, specify


def unit_information(family: Family, theta: Theta) -> Floats:
    """The expected information of one complete observation, in the linked parameters."""
    z = np.linspace(-7, 7, 141)
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    with np.errstate(all="ignore"):
        y = family.quantile(Order.of_log_survival(special.log_ndtr(-z)), theta)
    step = 1e-4 * min(1.0, float(family.spread(NUMPY, theta)))

    def log_density(name: str, by: float) -> Floats:
        if name == family.location:
            return family.log_density(NUMPY, y - by, theta)
        return family.log_density(NUMPY, y, {**theta, name: theta[name] + by})

    scores = np.array([log_density(n, step) - log_density(n, -step) for n in family.names])
    return (scores * weights) @ scores.T / (2 * step) ** 2


def worth(family: Family, theta: Theta, covariance: Floats) -> float:
    """The number of complete observations that would give this covariance's volume."""
    ratio = np.linalg.det(covariance) * np.linalg.det(unit_information(family, theta))
    return float(ratio ** (-1 / len(covariance)))


def effective_size(data: Lifetimes, family: str | Family) -> float:
    """The number of complete observations with as much information as `data`, at most `data.n`.

    It is the figure to set beside an expert's size. It is taken at the maximum-likelihood
    estimate, and raises `NoEstimateError` where there is none.
    """
    law = require_basic(law_for(family, require_lifetimes(data)), "The effective size")
    records = Watched.of(data)
    units = float(records.count.sum())
    if np.all(records.lower == records.upper) and not records.entry.any():
        return units
    theta, covariance, _ = linked_mle(data, specify(law))
    return min(units, worth(law, theta, covariance))
