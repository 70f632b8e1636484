"""What an expert says about lifetimes, and the explicit corrections for overconfidence."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearout._checks import InputError, finite, positive, probability, set_fields
from wearout.priors.plain import Plain

Pairs = tuple[tuple[float, float], ...]

# What stated probabilities turn out to be (Bousquet 2006, report table 2), joined to 0, ½ and 1.
_STATED = (0, 0.05, 0.20, 0.25, 0.5, 0.75, 0.80, 0.95, 1)
_REAL = (0, 0.25, 0.33, 0.40, 0.5, 0.60, 0.66, 0.75, 1)


@dataclass(frozen=True)
class Statement:
    """A ``quantile``, ``mean`` or ``mode``. `probability` is `stated` after any correction."""

    kind: str
    time: float
    stated: float | None = None
    probability: float | None = None

    @property
    def default_size(self) -> float:
        """The fewest failures that could have shown it (report, 4.1.1)."""
        if self.probability is None:
            return {"mean": 1.0, "mode": 3.0}[self.kind]
        return 1 / min(self.probability, 1 - self.probability)


@dataclass(frozen=True, init=False)
class Expert(Plain):
    """One person's statements about the lifetime.

    Args:
        name: For reports.
        quantiles: ``{probability: time}``; ``{0.05: 100}`` says that 5% fail by 100.
        mean, mode: The mean life, and the most likely life.
        histogram: In place of quantiles, ``{upper edge: count}``: how some imagined failures
            spread over consecutive bins. The first starts at 0, and the last is open-ended.
        size: How many observed failures the opinion is worth. By default the fewest that could
            have shown its most precise statement: 2 for a median, 20 for a 5% quantile.
        weight: Its weight among other experts.
        soften_to: Move the outer probabilities inwards until they imply this Weibull shape.
        soften_upper: The share of that move which the upper probability takes.
        overconfident: Replace the probabilities by those that experts' statements turn out to
            have: 5% becomes 25%, and 95% becomes 75%.
    """

    name: str
    quantiles: Pairs
    mean: float | None
    mode: float | None
    histogram: Pairs
    size: float | None
    weight: float
    soften_to: float | None
    soften_upper: float
    overconfident: bool

    def __init__(
        self,
        name: str,
        quantiles: Mapping[float, float] | Pairs | None = None,
        *,
        mean: float | None = None,
        mode: float | None = None,
        histogram: Mapping[float, float] | Pairs | None = None,
        size: float | None = None,
        weight: float = 1.0,
        soften_to: float | None = None,
        soften_upper: float = 0.5,
        overconfident: bool = False,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"An expert needs a name, as text, not {name!r}.")
        try:
            optional = {"mean": mean, "mode": mode, "size": size, "soften_to": soften_to}
            set_fields(self, **{k: x if x is None else positive(k, x) for k, x in optional.items()})
            set_fields(
                self,
                name=name,
                quantiles=_quantiles(quantiles),
                histogram=_histogram(histogram),
                weight=positive("weight", weight),
                soften_upper=probability("soften_upper", soften_upper),
                overconfident=overconfident,
            )
            self._check_together()
        except InputError as error:
            raise InputError(f"Expert {name!r}: {error}") from None

    def _check_together(self) -> None:
        stated = self._stated()
        if not isinstance(self.overconfident, bool):
            raise InputError(f"overconfident must be true or false, not {self.overconfident!r}.")
        if self.quantiles and self.histogram:
            raise InputError("give quantiles or a histogram, not both.")
        if not (stated or self.mean or self.mode):
            raise InputError("state something: quantiles, a mean, a mode or a histogram.")
        if self.soften_to and self.overconfident:
            raise InputError("soften_to and overconfident correct the same fault. Choose one.")
        if self.soften_to and len({p for p, _ in stated}) < 2:
            raise InputError("softening needs two quantiles. Lower the size instead.")
        if self.overconfident and not stated:
            raise InputError("overconfident corrects quantiles, and there are none.")

    def implied_shapes(self) -> dict[tuple[float, float], float]:
        """The Weibull shape through each pair of stated quantiles, by their probabilities."""
        pairs = itertools.combinations(self._stated(), 2)
        return {(low[0], high[0]): implied_shape(low, high) for low, high in pairs}

    def corrected_quantiles(self) -> Pairs:
        """(probability, time) after softening, or after the correction for overconfidence."""
        stated = self._stated()
        orders = [p for p, _ in stated]
        if self.overconfident:
            orders = np.interp(orders, _STATED, _REAL).tolist()
        elif self.soften_to:
            ends = _softened(stated[0], stated[-1], self.soften_to, self.soften_upper)
            orders = np.interp(orders, (orders[0], orders[-1]), ends).tolist()
        return tuple((p, time) for p, (_, time) in zip(orders, stated, strict=True))

    def _stated(self) -> Pairs:
        if not self.histogram:
            return self.quantiles
        edges, counts = np.array(self.histogram).T
        shares = np.cumsum(counts)[:-1] / counts.sum()
        return tuple(zip(shares.tolist(), edges[:-1].tolist(), strict=True))

    def _statements(self) -> tuple[Statement, ...]:
        pairs = zip(self._stated(), self.corrected_quantiles(), strict=True)
        centres = {"mean": self.mean, "mode": self.mode}
        return (
            *(Statement("quantile", time, stated, used) for (stated, time), (used, _) in pairs),
            *(Statement(kind, time) for kind, time in centres.items() if time),
        )

    def _default_size(self) -> float:
        size = max(statement.default_size for statement in self._statements())
        if self.overconfident:
            return float(round(size))
        if self.histogram and not self.soften_to:
            counts = [count for _, count in self.histogram if count]
            return max(size, sum(counts) / min(counts))
        return size


def implied_shape(low: tuple[float, float], high: tuple[float, float]) -> float:
    return math.log(math.log1p(-high[0]) / math.log1p(-low[0])) / math.log(high[1] / low[1])


def _softened(
    low: tuple[float, float], high: tuple[float, float], shape: float, upper_share: float
) -> tuple[float, float]:
    """Report, algorithm 1. Quantiles that imply a gentler shape already are left alone."""
    from scipy import optimize

    def moved(by: float) -> tuple[float, float]:
        return low[0] + by * (1 - upper_share), high[0] - by * upper_share

    def excess(by: float) -> float:
        first, second = moved(by)
        return implied_shape((first, low[1]), (second, high[1])) - shape

    return moved(optimize.brentq(excess, 0, high[0] - low[0]) if excess(0) > 0 else 0)


def _pairs(name: str, given: Any, form: str) -> list[tuple[Any, Any]]:
    try:
        pairs = given.items() if hasattr(given, "items") else () if given is None else given
        return [(key, value) for key, value in pairs]
    except (TypeError, ValueError):
        raise InputError(f"{name} must have the form {form}, not {given!r}.") from None


def _quantiles(given: Any) -> Pairs:
    pairs = []
    for order, time in _pairs("quantiles", given, "{probability: time}"):
        if order in (0, 1):
            raise InputError(
                f"a probability of {order:g} claims a certainty that no lifetime law allows. For "
                f"'{'almost all' if order else 'hardly any'} fail by {time}', "
                f"use {0.95 if order else 0.05} or {0.99 if order else 0.01}."
            )
        pairs.append((probability("a probability", order), positive("a quantile's time", time)))
    pairs.sort()
    for (p, t), (next_p, next_t) in itertools.pairwise(pairs):
        if not (p < next_p and t < next_t):
            raise InputError(
                f"the quantiles are out of order: {100 * p:g}% fail by {t:g}, but "
                f"{100 * next_p:g}% by {next_t:g}. Each probability is the share that has *failed* "
                "by its time; if these are shares that survive, use 1 minus each."
            )
    return tuple(pairs)


def _histogram(given: Any) -> Pairs:
    bins = sorted(
        (edge if edge == math.inf else positive("a bin's edge", edge), finite("a count", count))
        for edge, count in _pairs("histogram", given, "{upper edge: count}")
    )
    counts = [count for _, count in bins]
    if bins and (len(dict(bins)) < max(2, len(bins)) or min(counts) < 0):
        raise InputError("a histogram needs two or more different edges, and no negative count.")
    if bins and not (counts[0] and counts[-1]):
        raise InputError(
            "an empty first or last bin claims a certainty that no lifetime law allows. "
            "Give it a small count, or leave it out."
        )
    return tuple(bins)
