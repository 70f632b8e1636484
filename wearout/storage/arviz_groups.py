"""The groups of a saved fit that ArviZ knows: those of `Fit.idata`, without importing ArviZ."""

from __future__ import annotations

import numpy as np

from wearout._arrays import chunks
from wearout._checks import Floats
from wearout.fitting.idata import legal_name, printable
from wearout.inference.posterior import Posterior
from wearout.likelihood.censored import RecordTerms
from wearout.models.target import Target
from wearout.specification.regression import Regression
from wearout.storage.netcdf import Group

SAMPLE = ("chain", "draw")
RECORDS = ("lower", "upper", "count", "entry")
_LARGEST_LOG_LIKELIHOOD = 2 * 10**6  # values, of 8 bytes each


def arviz_groups(target: Target, posterior: Posterior, attrs: dict[str, str]) -> dict[str, Group]:
    data, family = target.data, target.family
    shape = next(iter(posterior.theta.values())).shape

    def sampled() -> Group:
        coords = {dim: ((dim,), np.arange(size)) for dim, size in zip(SAMPLE, shape, strict=True)}
        return Group(dict(coords), {key: printable(text) for key, text in attrs.items()})

    draws, values = sampled(), family.natural(posterior.theta)
    for name in family.names:
        draws.add(legal_name(name, draws.variables), SAMPLE, values[name])
    if isinstance(family, Regression) and (group := family.design.formula.group):
        level = legal_name(f"{group}_level", draws.variables)
        draws.add(level, (level,), np.array([*map(printable, family.design.groups)], dtype=object))
        effects = np.stack([values[name] for name in family.effects], axis=-1)
        draws.add(legal_name(f"{group}_effect", draws.variables), (*SAMPLE, level), effects)
    groups = {
        "posterior": draws,
        "observed_data": Group({name: (("record",), getattr(data, name)) for name in RECORDS}),
    }
    if posterior.sample_stats:
        groups["sample_stats"] = statistics = sampled()
        for name, x in posterior.sample_stats.items():
            statistics.add(name, SAMPLE, x)
    if shape[0] * shape[1] * data.n <= _LARGEST_LOG_LIKELIHOOD:
        groups["log_likelihood"] = units = sampled()
        units.add("unit", ("unit",), np.arange(data.n))
        units.add("lifetime", (*SAMPLE, "unit"), _per_unit(target, posterior).reshape(*shape, -1))
    return groups


def _per_unit(target: Target, posterior: Posterior) -> Floats:
    data, theta = target.data[target.data.count > 0], posterior.flat
    terms = RecordTerms.of(data, target.family)
    parts = [
        terms.per_record(target.family, {name: x[part] for name, x in theta.items()})
        for part in chunks(len(next(iter(theta.values()))), len(data))
    ]
    return np.repeat(np.concatenate(parts), data.count, axis=1)
