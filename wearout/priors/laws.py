"""Prior laws for one parameter."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wearout._checks import Floats, InputError, finite, float_array, positive, set_fields
from wearout.families.elementary import Tensor
from wearout.families.ops import NUMPY, Ops
from wearout.families.special import HALF_LOG_2PI, log_gamma_kernel
from wearout.priors.plain import Plain


class Law(Plain, ABC):
    """A probability law for one parameter."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""

    @abstractmethod
    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        """Inside the support."""

    @abstractmethod
    def _quantile(self, p: Floats) -> Floats: ...

    def _log_density_of_log(self, xp: Ops, log_x: Tensor) -> Tensor:
        return self._log_density(xp, xp.exp(log_x)) + log_x

    def _log_quantile(self, p: Floats) -> Floats:
        return np.log(self._quantile(p))

    def log_density(self, x: ArrayLike) -> Floats:
        values, (low, high) = float_array("x", x), self.support
        with np.errstate(all="ignore"):
            inside = (values > low) & (values < high)
            return np.where(inside, self._log_density(NUMPY, values), -np.inf)[()]

    def quantile(self, p: ArrayLike) -> Floats:
        return self._quantile(float_array("p", p))

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> Floats:
        return self._quantile(np.random.default_rng(seed).random(size))

    def _check(self, **checks: Any) -> None:
        for name, check in checks.items():
            label = f"{type(self).__name__}'s {name}"
            set_fields(self, **{name: check(label, getattr(self, name))})
        low, high = self.support
        if not low < high:
            raise InputError(f"{self}: low must be below high.")

    def __str__(self) -> str:
        values = dataclasses.astuple(self)  # type: ignore[call-overload]
        return f"{type(self).__name__}({', '.join(f'{value:.4g}' for value in values)})"


class _InLogs(Law):
    """A positive law written for its log, where nothing overflows."""

    support = (0.0, math.inf)

    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        return self._log_density_of_log(xp, xp.log(x)) - xp.log(x)

    def _quantile(self, p: Floats) -> Floats:
        return np.exp(self._log_quantile(p))


def log_normal_density(xp: Ops, x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    return -0.5 * ((x - mu) / sigma) ** 2 - xp.log(sigma) - HALF_LOG_2PI


@dataclass(frozen=True)
class Normal(Law):
    """Mean `mu`, standard deviation `sigma`."""

    mu: float
    sigma: float
    support = (-math.inf, math.inf)

    def __post_init__(self) -> None:
        self._check(mu=finite, sigma=positive)

    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        return log_normal_density(xp, x, self.mu, self.sigma)

    def _quantile(self, p: Floats) -> Floats:
        return self.mu + self.sigma * special.ndtri(p)


@dataclass(frozen=True)
class PositiveNormal(Law):
    """Normal(mu, sigma) restricted to positive values; the half-normal when `mu` is 0."""

    mu: float
    sigma: float
    support = (0.0, math.inf)

    def __post_init__(self) -> None:
        self._check(mu=finite, sigma=positive)

    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        return log_normal_density(xp, x, self.mu, self.sigma) - xp.log_ndtr(self.mu / self.sigma)

    def _quantile(self, p: Floats) -> Floats:
        log_above = np.log1p(-p) + special.log_ndtr(self.mu / self.sigma)
        return self.mu - self.sigma * special.ndtri_exp(log_above)


@dataclass(frozen=True)
class LogNormal(_InLogs):
    """The log is Normal(mu, sigma), so the median is exp(mu)."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._check(mu=finite, sigma=positive)

    def _log_density_of_log(self, xp: Ops, log_x: Tensor) -> Tensor:
        return log_normal_density(xp, log_x, self.mu, self.sigma)

    def _log_quantile(self, p: Floats) -> Floats:
        return self.mu + self.sigma * special.ndtri(p)


@dataclass(frozen=True)
class Uniform(Law):
    """Uniform between `low` and `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        self._check(low=finite, high=finite)

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        return xp.zeros_like(x) - xp.log(self.high - self.low)

    def _quantile(self, p: Floats) -> Floats:
        return self.low + (self.high - self.low) * p


@dataclass(frozen=True)
class LogUniform(Uniform):
    """Density ∝ 1/x between `low` and `high`."""

    def __post_init__(self) -> None:
        self._check(low=positive, high=positive)

    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        return -xp.log(x) - xp.log(xp.log(self.high / self.low))

    def _quantile(self, p: Floats) -> Floats:
        return self.low * (self.high / self.low) ** p


@dataclass(frozen=True)
class Beta(Law):
    """Beta(a, b), stretched to lie between `low` and `high`."""

    a: float
    b: float
    low: float = 0.0
    high: float = 1.0

    def __post_init__(self) -> None:
        self._check(a=positive, b=positive, low=finite, high=finite)

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        width = self.high - self.low
        return (
            (self.a - 1) * xp.log((x - self.low) / width)
            + (self.b - 1) * xp.log((self.high - x) / width)
            + (xp.gammaln(self.a + self.b) - xp.gammaln(self.a) - xp.gammaln(self.b))
            - xp.log(width)
        )

    def _quantile(self, p: Floats) -> Floats:
        return self.low + (self.high - self.low) * special.betaincinv(self.a, self.b, p)


@dataclass(frozen=True)
class LogBeta(Beta):
    """The log is Beta(a, b), stretched to lie between the logs of `low` and `high`."""

    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        width = xp.log(self.high / self.low)
        return (
            (self.a - 1) * xp.log(xp.log(x / self.low) / width)
            + (self.b - 1) * xp.log(xp.log(self.high / x) / width)
            + (xp.gammaln(self.a + self.b) - xp.gammaln(self.a) - xp.gammaln(self.b))
            - xp.log(width * x)
        )

    def _quantile(self, p: Floats) -> Floats:
        return self.low * (self.high / self.low) ** special.betaincinv(self.a, self.b, p)


@dataclass(frozen=True)
class Known(Law):
    """A parameter that has one `value`, and is not estimated."""

    value: float

    def __post_init__(self) -> None:
        set_fields(self, value=finite("A known value", self.value))

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        return xp.zeros_like(x)

    def _quantile(self, p: Floats) -> Floats:
        return np.full(np.shape(p), self.value)


@dataclass(frozen=True, init=False)
class Discrete(Law):
    """A shape that takes one of a few `values`, by default with equal `probabilities`."""

    values: tuple[float, ...]
    probabilities: tuple[float, ...]

    def __init__(
        self, values: Sequence[float], probabilities: Sequence[float] | None = None
    ) -> None:
        points = tuple(finite("A value", x) for x in np.ravel(values))
        masses = (
            np.full(len(points), 1 / max(1, len(points)))
            if probabilities is None
            else probabilities
        )
        shares = tuple(positive("A probability", p) for p in np.ravel(masses))
        if len(points) < 2 or not np.all(np.diff(points) > 1e-6 * np.abs(points[1:])):
            raise InputError("Discrete needs two or more values, in increasing order.")
        if len(shares) != len(points) or abs(sum(shares) - 1) > 1e-6:
            raise InputError(
                "Discrete needs one probability for each value, and they must sum to 1."
            )
        set_fields(self, values=points, probabilities=shares)

    @property
    def support(self) -> tuple[float, float]:
        return self.values[0], self.values[-1]

    def log_density(self, x: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return self._log_density(NUMPY, float_array("x", x))

    def _log_density(self, xp: Ops, x: Tensor) -> Tensor:
        return np.log(np.isclose(xp.column(x), self.values, 1e-9, 0) @ np.array(self.probabilities))

    def _quantile(self, p: Floats) -> Floats:
        return np.array(self.values)[np.searchsorted(np.cumsum(self.probabilities[:-1]), p)]

    def __str__(self) -> str:
        pairs = zip(self.values, self.probabilities, strict=True)
        return f"Discrete({', '.join(f'{value:.4g}: {p:.3g}' for value, p in pairs)})"


def law_statement(name: str, law: Law) -> str:
    return f"{name} = {law.value:.6g} (known)" if isinstance(law, Known) else f"{name} ~ {law}"


def log_gamma_quantile(shape: Tensor, p: Floats) -> Floats:
    """For Gamma(shape, 1). With a small shape the quantile itself would underflow."""
    with np.errstate(divide="ignore"):
        x = special.gammaincinv(shape, p)
        return np.where(x < 1e-20, (np.log(p) + special.gammaln(shape + 1)) / shape, np.log(x))


@dataclass(frozen=True)
class Gamma(_InLogs):
    """Density ∝ x^(shape−1) exp(−rate·x), so the mean is shape/rate."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        self._check(shape=positive, rate=positive)

    def _log_density_of_log(self, xp: Ops, log_x: Tensor) -> Tensor:
        return log_gamma_kernel(xp, self.shape, log_x + xp.log(self.rate))

    def _log_quantile(self, p: Floats) -> Floats:
        return log_gamma_quantile(self.shape, p) - math.log(self.rate)


@dataclass(frozen=True)
class InverseGamma(_InLogs):
    """Density ∝ x^(−shape−1) exp(−scale/x): the inverse of Gamma(shape, rate=scale)."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        self._check(shape=positive, scale=positive)

    def _log_density_of_log(self, xp: Ops, log_x: Tensor) -> Tensor:
        return log_gamma_kernel(xp, self.shape, xp.log(self.scale) - log_x)

    def _log_quantile(self, p: Floats) -> Floats:
        return math.log(self.scale) - log_gamma_quantile(self.shape, 1 - p)
