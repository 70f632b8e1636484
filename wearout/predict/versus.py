"""Which of two populations is better, and by how much."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from wearout._arrays import chunks
from wearout._checks import Floats
from wearout.families.base import Family
from wearout.families.lives import log_survival_at
from wearout.families.parameters import Theta, draws_in, some_draws
from wearout.predict import quantities
from wearout.predict.estimate import Estimate, caution

_ORDERS = special.ndtr(np.linspace(-5, 5, 51))


@dataclass(frozen=True, eq=False, repr=False)
class Versus:
    """The first population against the second.

    Attributes:
        ratio, difference: Of the answers to the question.
        outlives: The probability that a unit of the first outlives a unit of the second.
    """

    ratio: Estimate
    difference: Estimate
    outlives: Estimate

    @property
    def probability(self) -> float:
        """That the first's answer is the larger."""
        return float(np.mean(self.difference.draws > 0))

    def __repr__(self) -> str:
        lines = [repr(estimate).splitlines()[0] for estimate in (self.ratio, self.outlives)]
        lines.insert(1, f"The first is the larger in {self.probability:.1%} of the draws.")
        caveat = caution(self.ratio)
        return "\n".join([*lines, f"Caution: {caveat}"] if caveat else lines)


def outliving(first: tuple[Family, Theta], second: tuple[Family, Theta]) -> Floats:
    """∫ S₁ dF₂ for each pair of draws, on the quantiles of both laws together."""
    result = np.empty(draws_in(first[1]))
    for part in chunks(result.size, 2 * _ORDERS.size):
        laws = [(family, some_draws(theta, part)) for family, theta in (first, second)]
        lives = np.concatenate([quantities.quantile(*law, _ORDERS) for law in laws], axis=1)
        ages = np.pad(np.minimum(np.sort(lives), 1e300), ((0, 0), (1, 0)))
        ours, theirs = (
            np.exp(log_survival_at(family, some_draws(theta, np.s_[:, None]), ages))
            for family, theta in laws
        )
        result[part] = np.sum((ours[:, 1:] + ours[:, :-1]) / 2 * -np.diff(theirs), axis=1)
    return result
