"""A posterior in ArviZ form."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from wearout._checks import Floats
from wearout._compat import inference_data
from wearout.families.parameters import some_draws
from wearout.fitting.analysis import Analysis
from wearout.fitting.arviz_groups import (
    SAMPLE,
    Group,
    arviz_groups,
    by_draw,
    log_likelihood_by_unit,
)

_LARGEST_STORED = 10**7  # values; a larger pointwise log-likelihood is computed when read


def to_idata(analysis: Analysis) -> Any:
    groups = arviz_groups(analysis, _LARGEST_STORED)
    datasets = {name: _dataset(group) for name, group in groups.items()}
    if "log_likelihood" not in datasets:
        lazy = xr.Variable((*SAMPLE, "unit"), indexing.LazilyIndexedArray(_Pointwise(analysis)))
        datasets["log_likelihood"] = _dataset(by_draw(analysis)).assign(lifetime=lazy)
    return inference_data(datasets)


def _dataset(group: Group) -> xr.Dataset:
    """Of copies, so that whatever is done to it leaves the fit alone."""
    variables = {name: (dims, np.array(values)) for name, (dims, values) in group.variables.items()}
    return xr.Dataset(variables, attrs=group.attrs)


class _Pointwise(BackendArray):
    def __init__(self, analysis: Analysis) -> None:
        self.target, self.posterior = analysis.target, analysis.posterior
        self.shape = (*analysis.posterior.shape, analysis.data.n)
        self.dtype = np.dtype(float)

    def __getitem__(self, key: Any) -> Floats:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._compute
        )

    def _compute(self, key: tuple[Any, ...]) -> Floats:
        units = np.asarray(range(self.target.data.n)[key[2]], dtype=np.int64)
        chosen = some_draws(self.posterior.theta, key[:2])
        theta = {name: np.ravel(draws) for name, draws in chosen.items()}
        values = log_likelihood_by_unit(self.target, theta, units.ravel())
        return values.reshape(np.shape(next(iter(chosen.values()))) + units.shape)
