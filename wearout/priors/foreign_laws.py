"""SciPy's and PreliZ's distributions, as our own laws where we have the same one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from wearout._checks import InputError
from wearout.priors import laws
from wearout.priors.laws import Law

_ORDERS = np.array([0.001, 0.1, 0.5, 0.9, 0.999])

# From SciPy's shapes, then its loc and scale. A shift or a cut that we lack shows in the support.
_FROZEN: dict[str, Callable[..., Law]] = {
    "norm": laws.Normal,
    "halfnorm": lambda loc, scale: laws.PositiveNormal(0, scale),
    "truncnorm": lambda a, b, loc, scale: laws.PositiveNormal(loc, scale),
    "lognorm": lambda s, loc, scale: laws.LogNormal(math.log(scale), s),
    "uniform": lambda loc, scale: laws.Uniform(loc, loc + scale),
    "loguniform": lambda a, b, loc, scale: laws.LogUniform(a * scale, b * scale),
    "reciprocal": lambda a, b, loc, scale: laws.LogUniform(a * scale, b * scale),
    "gamma": lambda a, loc, scale: laws.Gamma(a, 1 / scale),
    "erlang": lambda a, loc, scale: laws.Gamma(a, 1 / scale),
    "expon": lambda loc, scale: laws.Gamma(1, 1 / scale),
    "chi2": lambda df, loc, scale: laws.Gamma(df / 2, 0.5 / scale),
    "invgamma": lambda a, loc, scale: laws.InverseGamma(a, scale),
    "beta": lambda a, b, loc, scale: laws.Beta(a, b, loc, loc + scale),
}
# PreliZ's classes and SciPy's newer ones, with the attributes that each law is made from.
_BY_CLASS: dict[str, tuple[Callable[..., Law], tuple[str, ...]]] = {
    "Normal": (laws.Normal, ("mu", "sigma")),
    "StandardNormal": (laws.Normal, ("mu", "sigma")),
    "HalfNormal": (lambda sigma: laws.PositiveNormal(0, sigma), ("sigma",)),
    "TruncatedNormal": (laws.PositiveNormal, ("mu", "sigma")),
    "LogNormal": (laws.LogNormal, ("mu", "sigma")),
    "Uniform": (laws.Uniform, ()),
    "Gamma": (laws.Gamma, ("alpha", "beta")),
    "Exponential": (lambda rate: laws.Gamma(1, rate), ("lam",)),
    "ChiSquared": (lambda nu: laws.Gamma(nu / 2, 0.5), ("nu",)),
    "InverseGamma": (laws.InverseGamma, ("alpha", "beta")),
    "Beta": (laws.Beta, ("alpha", "beta")),
    "BetaScaled": (laws.Beta, ("alpha", "beta", "lower", "upper")),
}


def own_law(name: str, law: Any) -> Any:
    """Ours in place of a distribution of SciPy or PreliZ. Anything else comes back as it is."""
    module = type(law).__module__
    if module.startswith(("pytensor.", "pymc.")):
        raise InputError(
            f"The prior of {name} is a PyMC variable. Give a law from wearout.priors or SciPy, or "
            "build your own model with wearout.models.observe."
        )
    if not module.startswith(("scipy.stats", "preliz.")):
        return law
    kind = getattr(getattr(law, "dist", law), "name", None) or type(law).__name__
    try:
        ours, (low, high) = _translated(law), _support(law)
        theirs = (getattr(law, "ppf", None) or law.icdf)(_ORDERS)
    except (KeyError, AttributeError, TypeError, ValueError):
        why = (
            "It takes a normal, half-normal, lognormal, uniform, log-uniform, gamma, exponential, "
            "chi-squared, inverse gamma or beta law, with one valid number for each parameter."
        )
    else:
        same_support = np.allclose(ours.support, (low, high), rtol=1e-9, atol=0)
        if same_support and np.allclose(ours.quantile(_ORDERS), theirs, rtol=1e-5, atol=1e-9):
            return ours
        why = (
            f"It is shifted or cut, to run from {low:g} to {high:g}. In SciPy the number after the "
            "shapes is a shift, so give the scale by name, as in gamma(4, scale=0.5)."
        )
    raise InputError(
        f"The prior of {name} is a {kind} distribution for which wearout has no equal. {why} For "
        "any other law, build your own model with wearout.models.observe."
    )


def _translated(law: Any) -> Law:
    if hasattr(law, "xk"):  # from rv_discrete(values=...)
        return laws.Discrete(law.xk, law.pk)
    if hasattr(law, "kwds") and hasattr(law, "dist"):
        names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, law.args, strict=False)) | law.kwds
        return _FROZEN[law.dist.name](*(float(given[name]) for name in names))
    build, attributes = _BY_CLASS[type(law).__name__]
    return build(*map(float, [getattr(law, name) for name in attributes] or _support(law)))


def _support(law: Any) -> tuple[float, float]:
    """PreliZ starts a positive law at the least step of a float, and not at 0."""
    low, high = law.support() if callable(law.support) else law.support
    return 0.0 if 0 < low < 1e-15 else low, 1.0 if 1 - 1e-15 < high < 1 else high
