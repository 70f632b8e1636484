"""One expert's statements as a prior, by fitting the prior predictive to them.

The size fixes how tight the prior is: the scale's law is that of a virtual sample, and the shape's
is Beta(1 + size·m, 1 + size·(1 − m)), since a free concentration would collapse to a point. What is
fitted is the level of the lives and, given several statements, the shape's mode m.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearout._checks import Floats, InputError
from wearout.families.base import Family, Order
from wearout.importance.proposals import log_sum_exp
from wearout.priors.base import Prior, applied
from wearout.priors.experts.expert import Statement, central, implied_shape
from wearout.priors.factors import Factor, QuantileFactor, law_factor
from wearout.priors.laws import Beta, Law, Uniform
from wearout.priors.predictive import Predictive
from wearout.priors.shape_ranges import beta_on, equivalent_range, equivalent_uniform
from wearout.priors.vague import default_factor
from wearout.priors.virtual import SummedFactor, VirtualSample, statement_factor
from wearout.specification.building import specify
from wearout.specification.spec import Specification

# A quantile is met within this much probability and this factor in odds, which is what tells in a
# far tail; a mean or a mode, within this factor in time.
_PROBABILITY_TOLERANCE, _ODDS_TOLERANCE, _TIME_TOLERANCE = 0.03, 2.5, 1.05


@dataclass(frozen=True)
class NormalSample(Prior):
    """A virtual sample for a family with no conjugate prior.

    The log of the quantile of order `probability` is normal around log `time`, with the error
    that `size` observations would leave.
    """

    time: float
    probability: float
    size: float
    shape: Law

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        order, sd = Order.of(self.probability), self.size**-0.5
        first, *others = spec.law.shape_parameters
        return (
            law_factor(first, self.shape),
            *(default_factor(spec, parameter, None) for parameter in others),
            QuantileFactor(spec.location, spec.lives[0], order, math.log(self.time), sd, True),
        )


@dataclass(frozen=True)
class SummedSamples(Prior):
    """One virtual sample for each statement, added together (Bousquet 2006, report eq. 4)."""

    samples: tuple[VirtualSample, ...]
    shape: Law | None

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        parts = tuple(statement_factor(sample, sample.size or 1.0) for sample in self.samples)
        scale = SummedFactor(parts, (1.0,) * len(parts))
        return (
            (scale,)
            if self.shape is None
            else (law_factor(spec.parameter("shape"), self.shape), scale)
        )


@dataclass(frozen=True)
class Opinion:
    """The statements to meet. `shape` is its own shape's law, or a range of Weibull shapes.

    If they are `of_scale`, two quantiles or more settle the size.
    """

    statements: tuple[Statement, ...]
    size: float
    family: Family
    shape: Law | tuple[float, float]
    of_scale: bool = False

    def prior(self, rule: str, concentration: str) -> Prior:
        if self.of_scale:
            return self._for_scale(rule)
        if rule == "sum" or concentration == "kl":
            lacks_shape = concentration == "kl" and not self.family.shape_parameters
            if lacks_shape or not self.family.has_conjugate_scale:
                raise InputError(
                    "The summed rule and the Kullback-Leibler calibration are written for the "
                    f"Weibull family. For the {self.family.title} family, leave them out."
                )
        if not self.family.shape_parameters and any(s.kind == "mode" for s in self.statements):
            raise InputError("An exponential life has its mode at 0. State a quantile or the mean.")
        law = self.shape if isinstance(self.shape, Law) and self.family.shape_parameters else None
        if law is None and self.family.shape_parameters:
            low, high = self._range()
            if rule == "sum":
                mode = self._implied_mode(low, high)
            else:
                mode = self._fit(None)[1] if len(self.statements) > 1 else None
            if concentration == "kl":
                law = projected_beta(self.size, 0.5 if mode is None else mode, low, high)
            else:
                law = (
                    equivalent_uniform(self.family, *self._weibull_range)
                    if mode is None
                    else self._tied(mode)
                )
        if rule == "sum":
            return self._summed(law)
        if len(self.statements) == 1 and self.family.has_conjugate_scale:
            (only,) = self.statements
            return self._sample(only, self.size, law)
        return self._candidate(self._fit(law)[0], law)

    def _for_scale(self, rule: str) -> Prior:
        from scipy import optimize

        if not self.family.has_conjugate_scale:
            raise InputError(
                "Statements about the scale are for the Weibull and exponential families. For the "
                f"{self.family.title} family, speak of the life."
            )
        law = None
        if self.family.shape_parameters:
            law = self.shape if isinstance(self.shape, Law) else Uniform(*self.shape)
        if rule == "sum":
            return self._summed(law)
        if len(self.statements) == 1:
            return self._sample(self.statements[0], self.size, law)
        origin = np.log([self._anchor().time, self.size])

        def candidate(x: Floats) -> Prior:
            log_time, log_size = origin + x
            return dataclasses.replace(self, size=math.exp(log_size))._candidate(log_time, law)

        bounds = ([-30, -origin[1] - 4], [30, 12])
        found = optimize.least_squares(lambda x: self._errors(candidate(x)), [0, 0], bounds=bounds)
        return candidate(found.x)

    def _sample(self, s: Statement, size: float, law: Law | None) -> VirtualSample:
        return VirtualSample(s.kind, s.time, s.probability, size, law, self.of_scale)

    def _errors(self, prior: Prior) -> Floats:
        return weighted_misfits(self.predictive(prior), self.statements)

    def _range(self) -> tuple[float, float]:
        return equivalent_range(self.family, *self._weibull_range)

    @property
    def _weibull_range(self) -> tuple[float, float]:
        return self.shape.support if isinstance(self.shape, Law) else self.shape

    def _tied(self, mode: float) -> Law:
        return beta_on(self.family)(
            1 + self.size * mode, 1 + self.size * (1 - mode), *self._range()
        )

    def _implied_mode(self, low: float, high: float) -> float | None:
        quantiles = [(s.probability, s.time) for s in self.statements if s.probability]
        if len(quantiles) < 2:
            return None
        return float(
            np.clip((implied_shape(quantiles[0], quantiles[-1]) - low) / (high - low), 0, 1)
        )

    def _summed(self, law: Law | None) -> Prior:
        """The size is shared out by each statement's own size and weight (thesis, eq. 3.7)."""
        total = sum(s.weight * s.default_size for s in self.statements)
        samples = tuple(
            self._sample(s, self.size * s.weight * s.default_size / total, law)
            for s in self.statements
        )
        return SummedSamples(samples, law)

    def _anchor(self) -> Statement:
        return central(self.statements)

    def _candidate(self, log_time: float, law: Law | None) -> Prior:
        time, order = math.exp(log_time), self._anchor().probability or 0.5
        if self.family.has_conjugate_scale or law is None:
            return VirtualSample("quantile", time, order, self.size, law, self.of_scale)
        return NormalSample(time, order, self.size, law)

    def _fit(self, law: Law | None) -> tuple[float, float]:
        """The log of the anchor's time and, if the shape's law is open, its mode."""
        from scipy import optimize

        free = law is None and bool(self.family.shape_parameters)
        origin = math.log(self._anchor().time)

        def errors(x: Floats) -> Floats:
            return self._errors(self._candidate(origin + x[0], self._tied(x[1]) if free else law))

        count = 1 + free
        bounds = ([-30, 0][:count], [30, 1][:count])
        x = optimize.least_squares(
            errors, [0, 0.5][:count], bounds=bounds, diff_step=1e-5, gtol=1e-10
        ).x
        return origin + float(x[0]), float(x[-1])

    def predictive(self, prior: Prior) -> Predictive:
        nodes = int(np.clip(61 / math.sqrt(self.size), 61, 1001))
        spec, prior = applied(prior, specify(self.family))
        return Predictive.of(spec, prior._parts(spec), nodes, self.of_scale)


def achieved(predictive: Predictive, statement: Statement) -> float:
    """What the prior gives: a probability for a quantile, and a time for a mean or a mode."""
    if statement.kind == "quantile":
        return float(predictive.cdf(np.array(statement.time)))
    return predictive.mean() if statement.kind == "mean" else predictive.mode(statement.time)


def is_met(statement: Statement, value: float) -> bool:
    return bool(np.abs(misfits(statement, value)).max() <= 1)


def weighted_misfits(predictive: Predictive, statements: tuple[Statement, ...]) -> Floats:
    usual = np.mean([s.weight for s in statements])
    each = [(s.weight / usual, misfits(s, achieved(predictive, s))) for s in statements]
    return np.concatenate([math.sqrt(weight) * np.array(errors) for weight, errors in each])


def misfits(statement: Statement, value: float) -> list[float]:
    """The errors of an achieved value, as shares of what is tolerated."""
    if statement.probability is None:
        return [math.log(np.clip(value / statement.time, 1e-9, 1e9)) / math.log(_TIME_TOLERANCE)]
    odds = special.logit(np.clip(value, 1e-300, 1 - 1e-16)) - special.logit(statement.probability)
    return [
        (value - statement.probability) / _PROBABILITY_TOLERANCE,
        odds / math.log(_ODDS_TOLERANCE),
    ]


def projected_beta(size: float, mode: float, low: float, high: float) -> Beta:
    """The Beta with this mode that is nearest the shape's expected reference posterior.

    That posterior is averaged over virtual samples of this size, drawn from a Weibull law whose
    shape is the mode, and nearness is the Kullback–Leibler divergence (report, 4.1.2).
    """
    from scipy import optimize

    count = int(np.clip(round(size), 1, 200))
    x = (np.arange(200) + 0.5) / 200
    shapes = low + (high - low) * x
    # A fixed seed, since this is a numerical integral and must be repeatable.
    draws = np.random.default_rng(0).exponential(size=(20_000 // count, count))
    log_times = np.log(draws) / (low + (high - low) * mode)
    log_times -= log_times.mean(axis=1, keepdims=True)
    # The likelihood with the scale integrated out, times the reference prior 1/(scale × shape).
    log_posteriors = np.array(
        [(count - 2) * math.log(b) - count * log_sum_exp(b * log_times, axis=1) for b in shapes]
    )
    expected = np.exp(log_posteriors - log_sum_exp(log_posteriors)).mean(axis=1)

    def cross_entropy(c: float) -> float:
        a, b = c * mode, c * (1 - mode)
        return special.betaln(1 + a, 1 + b) - expected @ (a * np.log(x) + b * np.log1p(-x))

    c = optimize.minimize_scalar(cross_entropy, bounds=(0, 2000), method="bounded").x
    return Beta(1 + c * mode, 1 + c * (1 - mode), low, high)


def shape_of(prior: Prior) -> Law | None:
    """The law that an opinion's prior puts on the shape."""
    return getattr(getattr(prior, "ageing", prior), "shape", None)
