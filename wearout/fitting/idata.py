"""A posterior in ArviZ form."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from wearout._arrays import chunks
from wearout._checks import Floats
from wearout._compat import inference_data
from wearout.inference.posterior import Posterior
from wearout.likelihood.censored import RecordTerms
from wearout.models.target import Target
from wearout.specification.regression import Regression

_LARGEST_STORED = 10**7  # values; a larger pointwise log-likelihood is computed when read
_SAMPLE = ("chain", "draw")


def to_idata(target: Target, posterior: Posterior, attrs: dict[str, Any]) -> Any:
    pointwise = _Pointwise(target, posterior)
    coords = {dim: np.arange(size) for dim, size in zip(_SAMPLE, pointwise.shape, strict=False)}

    def sampled(values: Any) -> xr.Dataset:
        variables = {name: (_SAMPLE, np.array(x)) for name, x in values.items()}
        return xr.Dataset(variables, coords, attrs)

    log_likelihood = xr.Variable((*_SAMPLE, "unit"), indexing.LazilyIndexedArray(pointwise))
    units = {}
    if np.prod(pointwise.shape, dtype=float) <= _LARGEST_STORED:
        log_likelihood.load()
        units = {"unit": np.arange(target.data.n)}
    data = target.data
    records = {
        name: ("record", getattr(data, name)) for name in ("lower", "upper", "count", "entry")
    }
    values, family = target.family.natural(posterior.theta), target.family
    # ArviZ 1 reads a slash in a name as a path.
    draws = sampled({legal_name(name, ()): values[name] for name in family.names})
    if isinstance(family, Regression) and (group := family.design.formula.group):
        level, effect = (legal_name(f"{group}_{x}", draws.variables) for x in ("level", "effect"))
        draws[effect] = (*_SAMPLE, level), np.stack([values[n] for n in family.effects], axis=-1)
        draws = draws.assign_coords({level: list(family.design.groups)})
    groups = {
        "posterior": draws,
        "log_likelihood": xr.Dataset({"lifetime": log_likelihood}, coords | units),
        "observed_data": xr.Dataset(records),
    }
    if posterior.sample_stats:
        groups["sample_stats"] = sampled(posterior.sample_stats)
    return inference_data(groups)


class _Pointwise(BackendArray):
    """The log-likelihood of each *unit*, so that leave-one-out does not depend on the counts."""

    def __init__(self, target: Target, posterior: Posterior) -> None:
        self.target, self.theta = target, posterior.theta
        self.shape = (*next(iter(self.theta.values())).shape, target.data.n)
        self.dtype = np.dtype(float)

    def __getitem__(self, key: Any) -> Floats:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._compute
        )

    def _compute(self, key: tuple[Any, ...]) -> Floats:
        data = self.target.data
        units = np.asarray(range(data.n)[key[2]], dtype=np.int64)
        theta = {name: np.ravel(x[key[:2]]) for name, x in self.theta.items()}
        shape = np.shape(next(iter(self.theta.values()))[key[:2]])
        result = np.empty((int(np.prod(shape)), units.size))
        if result.size:
            owners = np.searchsorted(np.cumsum(data.count), units.ravel(), side="right")
            rows, columns = np.unique(owners, return_inverse=True)
            records = RecordTerms.of(data[rows], self.target.family)
            for part in chunks(len(result), units.size):
                some = {name: x[part] for name, x in theta.items()}
                result[part] = records.per_record(self.target.family, some)[:, columns]
        return result.reshape(shape + units.shape)


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else "_" for c in text)


def legal_name(name: str, taken: Collection[str]) -> str:
    """netCDF reads a slash as a path, and restricts the first and the last character."""
    name = printable(name).replace("/", "\N{DIVISION SLASH}")
    if name[0].isascii() and not (name[0].isalnum() or name[0] == "_"):
        name = f"_{name}"
    while name in taken or name.endswith(" "):
        name += "_"
    return name
