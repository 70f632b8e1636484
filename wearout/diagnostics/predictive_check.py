"""Do the data look like the model's own? A posterior predictive check (Gelman and others 1996).

The ages are cut into bands. In each, the failures seen are set against those that the model's
hazard implies for the units at risk (Hjort 1990); a failure within an interval is spread over the
bands as the model would spread it. The deviance of that table is then compared with the same for
replicated studies. With covariates, an age is measured against the life at its conditions.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from wearout._checks import Floats
from wearout._findings import Finding
from wearout.data.lifetimes import Lifetimes, with_counts
from wearout.diagnostics.replicates import Records, Replicator
from wearout.families.lives import log_survival_at
from wearout.families.parameters import Theta, draws_in, pick, some_draws
from wearout.models.target import Target
from wearout.predict.estimate import format_number
from wearout.priors.vague import Default
from wearout.specification.by_record import conditions_of, law_by_record, log_life
from wearout.specification.spec import Specification

ALARM = 0.01
LEAST_FAILURES = 5
_REPLICATES = 300
_MOST_FAILURES, _MOST_RUNNING = 2000, 1000  # the second counts records


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck:
    """The outcome of `Fit.check`.

    Attributes:
        p_value: The share of replicated studies that fit worse than the data. NaN with fewer
            than five failures, which cannot show a misfit.
        table: For each band of ages, the failures `observed` and `expected`.
        units: How many the check used: all, unless the data are very large.
        warning: What is wrong, if the p-value is below 0.01.
    """

    p_value: float
    table: pd.DataFrame
    units: int
    warning: Finding | None

    def __str__(self) -> str:
        if math.isnan(self.p_value):
            return "There are too few failures to check the model against them."
        passed = f"The data look like the model's own (predictive p-value {self.p_value:.2f})."
        return passed if self.warning is None else f"WARNING: {self.warning}"

    def __repr__(self) -> str:
        table = f"\nIn {self.units:,} units:\n{self.table.round(1).to_string()}"
        return f"{self}{'' if self.table.empty else table}"


def predictive_check(target: Target, theta: Theta, seed: int) -> PredictiveCheck:
    data, spec = target.data, target.spec
    rng = np.random.default_rng([seed, 2])
    if data.failures < LEAST_FAILURES:
        return PredictiveCheck(
            math.nan, pd.DataFrame(columns=["observed", "expected"]), data.n, None
        )
    units, data = data.n, manageable(data, spec, rng)
    among = "" if data.n == units else f"Among {data.n:,} units chosen at random, "
    replicator = Replicator(data, spec)
    observed = Records(np.arange(len(data)), data.lower, data.upper, data.count)
    chosen = np.linspace(0, draws_in(theta) - 1, _REPLICATES).astype(int)
    studies = replicator.draw(some_draws(theta, chosen), rng)
    bands, draws = (
        _Bands(replicator, theta, studies[::15]),
        [some_draws(theta, [i]) for i in chosen],
    )
    ours = np.array([bands.counts(observed, draw) for draw in draws])
    theirs = np.array(list(map(bands.counts, studies, draws)))
    worse = np.sum(_deviance(theirs).sum(axis=1) >= _deviance(ours).sum(axis=1) - 1e-9)
    p_value, typical = float((1 + worse) / (1 + _REPLICATES)), np.median(ours, axis=0)
    table = pd.DataFrame(typical.T, pd.Index(bands.labels(), name="ages"), ["observed", "expected"])
    warning = None
    if p_value < ALARM:
        worst = table.iloc[int(np.argmax(_deviance(typical)))]
        remedy = "Try" if isinstance(target.prior, Default) else "Check the prior, try"
        warning = Finding(
            "misfit",
            f"The {spec.title} model does not fit the data.",
            f"{among}{'at' if among else 'At'} ages {worst.name} there are "
            f"{worst['observed']:.0f} failures where it expects "
            f"{worst['expected']:.1f} (predictive p-value {p_value:.3f}). Its intervals leave that "
            f"error out. {remedy} other families, and look for a second cause or a mixture.",
        )
    return PredictiveCheck(p_value, table, data.n, warning)


def manageable(data: Lifetimes, spec: Specification, rng: np.random.Generator) -> Lifetimes:
    """Many failures are thinned at random, with all else; many survivors are stood for by a few."""
    count = data.count
    if data.failures > _MOST_FAILURES:
        count = rng.binomial(count, _MOST_FAILURES / data.failures)
    running = np.flatnonzero(np.isinf(data.upper) & (count > 0))
    if running.size > _MOST_RUNNING:
        units = data[running]
        running = running[np.lexsort((units.entry, units.lower, *conditions_of(spec, units)))]
        reached = np.cumsum(count[running])
        edges = np.linspace(0, reached[-1], _MOST_RUNNING + 1).round().astype(np.int64)
        middles = running[np.searchsorted(reached, (edges[:-1] + edges[1:]) / 2)]
        count = count * np.isfinite(data.upper)
        np.add.at(count, middles, np.diff(edges))
    return with_counts(data[count > 0], count[count > 0])


def _deviance(counts: Floats) -> Floats:
    return 2 * special.kl_div(counts[..., 0, :], np.maximum(counts[..., 1, :], 1e-12))


class _Bands:
    """Bands that hold equal shares of the replicated failures."""

    def __init__(self, replicator: Replicator, theta: Theta, pilots: list[Records]) -> None:
        self.replicator, data = replicator, replicator.data
        self.stretch = np.ones(len(data))
        if replicator.conditions:
            centre = {name: np.median(x, keepdims=True) for name, x in theta.items()}
            law, own = law_by_record(replicator.spec, centre, replicator.conditions)
            shift = log_life(law, own).ravel() + np.zeros(len(data))
            self.stretch = np.exp(shift - np.average(shift, weights=data.count))
        ages = np.concatenate([r.upper / self.stretch[r.rows] for r in pilots])
        ages = ages[np.isfinite(ages)]
        count = int(np.clip(round(1.2 * math.sqrt(data.failures)), 2, 10))
        orders = np.arange(1, count) / count
        inner = np.unique(np.quantile(ages, orders, method="lower")) if ages.size else ages
        self.edges = np.r_[0, inner, np.inf]

    def labels(self) -> list[str]:
        shown = [format_number(edge, 3) for edge in self.edges[:-1]]
        labels = [*map("{} to {}".format, shown, shown[1:]), f"over {shown[-1]}"]
        suffix = " (at typical conditions)" if self.replicator.conditions else ""
        return [label + suffix for label in labels]

    def counts(self, records: Records, theta: Theta) -> Floats:
        """The failures and the exposure to the hazard in each band."""
        data, rows = self.replicator.data, records.rows
        law, own = law_by_record(self.replicator.spec, theta, self.replicator.conditions)
        own = pick(own, (1, len(data)), (0, rows))
        entry = data.entry[rows]
        edges = self.edges[:, None] * self.stretch[rows]
        ages = np.vstack([entry, np.maximum(records.lower, entry), records.upper, edges])
        hazards = np.minimum(-log_survival_at(law, own, ages), 1e100)
        (start, low, high), marks = hazards[:3], hazards[3:]
        with np.errstate(all="ignore"):
            # Given that the failure is in (low, high]: its cdf, and its mean excess up to a mark.
            into, mass = np.clip(marks, low, high) - low, -np.expm1(low - high)
            spread = np.isfinite(records.upper) & (mass > 1e-6)
            cdf = np.where(spread, -np.expm1(-into) / mass, edges >= records.upper)
            excess = np.where(spread, cdf - into * np.exp(low - high) / mass, 0.0)
        failures = cdf * np.isfinite(records.upper)
        exposure = np.clip(marks, start, np.maximum(low, start)) + excess
        return np.maximum(np.diff([failures, exposure], axis=1) @ records.count, 0)
