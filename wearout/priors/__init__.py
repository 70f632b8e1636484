"""Priors, as plain data: laws for one parameter, and joint priors built from them."""

from wearout.priors import unseen  # noqa: F401  so that from_json knows its kind
from wearout.priors.base import Prior
from wearout.priors.earlier_data import historical
from wearout.priors.experts import elicited  # noqa: F401  so that from_json knows its kinds
from wearout.priors.independent_laws import independent
from wearout.priors.laws import (
    Beta,
    Discrete,
    Gamma,
    InverseGamma,
    Law,
    LogNormal,
    LogUniform,
    Normal,
    PositiveNormal,
    Uniform,
)
from wearout.priors.named import (
    boukerra,
    censored_jeffreys,
    corset,
    independence_jeffreys,
    jeffreys,
    reference,
    soland,
)
from wearout.priors.plain import from_json
from wearout.priors.pools import pool
from wearout.priors.special_models import (
    bertholon_compatible,
    bertholon_intervals,
    freund_conjugate,
    freund_vague,
)
from wearout.priors.vague import default
from wearout.priors.virtual import virtual_sample

__all__ = [
    "Beta",
    "Discrete",
    "Gamma",
    "InverseGamma",
    "Law",
    "LogNormal",
    "LogUniform",
    "Normal",
    "PositiveNormal",
    "Prior",
    "Uniform",
    "bertholon_compatible",
    "bertholon_intervals",
    "boukerra",
    "censored_jeffreys",
    "corset",
    "default",
    "freund_conjugate",
    "freund_vague",
    "from_json",
    "historical",
    "independence_jeffreys",
    "independent",
    "jeffreys",
    "pool",
    "reference",
    "soland",
    "virtual_sample",
]
