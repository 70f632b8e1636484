"""The steps that EM and SEM share: fill in the failure times and their causes, then maximise.

Once those are known the log-likelihood is a sum over the causes, each maximised alone. Running
units and entry ages stay as they are, since their terms have a closed form.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from wearout._checks import Floats, InputError
from wearout._optimize import find_mode
from wearout.classical.records import canonical
from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Family, Order
from wearout.families.competing import require_causes
from wearout.families.ops import NUMPY
from wearout.likelihood.censored import Likelihood, Term
from wearout.specification.building import specify
from wearout.specification.by_record import row_parts
from wearout.specification.spec import Specification

Point = dict[str, float]

# The tanh-sinh rule on (0, 1), which is not troubled by the log singularities at the ends.
_GRID = np.linspace(-3, 3, 37)
_NODES = special.expit(np.pi * np.sinh(_GRID))
_WEIGHTS = np.cosh(_GRID) * _NODES * _NODES[::-1]


def require_covered(spec: Specification, method: str) -> Specification:
    if not (spec.basic or (spec.law.causes and not spec.kept_above)):
        raise InputError(
            f"{method} covers the basic families, and competing risks such as Bertholon's with no "
            f"order among their parameters. For the {spec.title} model use wearout.mle."
        )
    return spec


@dataclass(frozen=True)
class Incomplete:
    """Sorted, merged records. `candidates` has a row per record and a column per cause."""

    spec: Specification
    members: tuple[Family, ...]
    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats
    candidates: np.ndarray

    @classmethod
    def of(cls, data: Lifetimes, spec: Specification) -> Incomplete:
        data = canonical(data, spec)
        members = require_causes(spec.law).members if spec.law.causes else (spec.law,)
        candidates = np.ones((len(data), len(members)), dtype=bool)
        for key, rows in row_parts(spec.law, data):
            if isinstance(key, tuple):
                candidates[rows] = np.isin(np.arange(len(members)), key)
        lower = np.maximum(data.lower, data.entry)
        return cls(
            spec, members, lower, data.upper, data.entry, data.count.astype(float), candidates
        )

    def cause_shares(self, theta: Point, log_times: Floats) -> Floats:
        """Each cause's share of the hazard, along a new last axis."""
        if len(self.members) == 1:
            return np.ones((*log_times.shape, 1))
        hazards = [
            member.log_hazard(NUMPY, log_times - member.shift(NUMPY, theta), theta)
            for member in self.members
        ]
        return special.softmax(np.stack(hazards, axis=-1), axis=-1)

    def expected(self, theta: Point) -> tuple[Floats, Floats]:
        """The E step: log times, and the expected number of failures at each, by cause."""
        exact = self.lower == self.upper
        inexact = np.isfinite(self.upper) & ~exact
        parts = [(exact, np.log(self.upper[exact, None]), np.ones(1))]
        if inexact.any():
            parts.append((inexact, self._nodes(theta, inexact), _WEIGHTS))
        times, failures = [], []
        for rows, log_times, weights in parts:
            mass = self.cause_shares(theta, log_times) * self.candidates[rows, None, :]
            mass *= weights[:, None]
            mass *= (self.count[rows] / mass.sum(axis=(1, 2)))[:, None, None]
            times.append(log_times.ravel())
            failures.append(mass.reshape(-1, len(self.members)))
        return np.concatenate(times), np.concatenate(failures)

    def _nodes(self, theta: Point, rows: np.ndarray) -> Floats:
        """Quantiles of the log life within each record's interval."""
        law, shift = self.spec.law, self.spec.law.shift(NUMPY, theta)
        low, high = np.log(self.lower[rows, None]), np.log(self.upper[rows, None])
        start = np.where(low > -np.inf, law.log_survival(NUMPY, low - shift, theta), 0)
        end = law.log_survival(NUMPY, high - shift, theta)
        order = Order.of_log_survival(start + np.log1p(np.expm1(end - start) * _NODES))
        return np.clip(np.where(start == end, high, shift + law.quantile(order, theta)), low, high)

    def maximise(
        self, theta: Point, log_times: Floats, failures: Floats, running: np.ndarray
    ) -> Point | None:
        """The M step, with the records `running` left censored. None if it has no maximum."""
        late = self.entry > 0
        ages = np.r_[log_times, np.log(self.lower[running]), np.log(self.entry[late])]
        weights = np.r_[failures.sum(axis=1), self.count[running], -self.count[late]]
        result: Point = {}
        for member, own in zip(self.members, failures.T, strict=True):
            if not own.sum() > 1e-8:
                return None
            hazards = Term("hazard", (log_times[own > 0],), own[own > 0])
            terms = (hazards, Term("survival", (ages,), weights))
            if (best := _climb(Likelihood(specify(member), terms, 0.0), theta)) is None:
                return None
            result |= best
        return result


def _climb(likelihood: Likelihood, theta: Point) -> Point | None:
    law = likelihood.spec.law
    spread = float(law.spread(NUMPY, theta))
    start = np.array([theta[name] for name in law.names])
    units = np.array([spread if name == law.location else 1.0 for name in law.names])

    def height(points: Floats) -> Floats:
        return likelihood(dict(zip(law.names, (start + units * points).T, strict=True)))

    mode = find_mode(height, np.zeros(start.size))
    best = (start + units * mode.point).tolist()
    return dict(zip(law.names, best, strict=True)) if mode.found else None
