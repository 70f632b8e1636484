"""What every engine returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from wearout._checks import Floats
from wearout._findings import Finding
from wearout.importance.weighted import WeightedSample, systematic
from wearout.models.target import Target

CHAINS = 4
LARGEST_R_HAT, LEAST_EFFECTIVE_SIZE = 1.01, 400  # Vehtari and others (2021)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Equally weighted draws of the linked parameters, of shape (chain, draw).

    Draws that come from no Markov chain form one chain and have an `origin`: those with the same
    origin are copies of one point, and the others are independent.
    """

    theta: Mapping[str, Floats]
    sample_stats: Mapping[str, np.ndarray] = field(default_factory=dict)
    log_evidence: float | None = None
    log_evidence_error: float | None = None
    origin: np.ndarray | None = None
    weighted: WeightedSample | None = None
    findings: tuple[Finding, ...] = ()
    reweighted: bool = False

    @classmethod
    def resampled(
        cls, target: Target, sample: WeightedSample, draws: int, rng: np.random.Generator
    ) -> Posterior:
        """From weighted points in the target's coordinates."""
        origin = systematic(sample.weights, draws, rng)
        return cls(
            target.parameters(sample.points[origin][None]),
            log_evidence=sample.log_evidence,
            log_evidence_error=sample.log_evidence_error,
            origin=origin,
            weighted=sample,
            findings=() if (warning := sample.warning) is None else (warning,),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of chains, and of draws in each."""
        return next(iter(self.theta.values())).shape

    @property
    def flat(self) -> dict[str, Floats]:
        """The draws of all chains, end to end."""
        return {name: draws.reshape(-1) for name, draws in self.theta.items()}

    @property
    def divergences(self) -> int:
        return int(np.sum(self.sample_stats.get("diverging", 0)))


def draws_per_chain(draws: int, chains: int) -> int:
    return -(-draws // chains)
