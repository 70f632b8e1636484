"""A posterior in ArviZ form."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from wearout._arrays import chunks
from wearout._checks import Floats
from wearout._compat import inference_data
from wearout.families.parameters import draws_in, some_draws
from wearout.fitting.analysis import Analysis
from wearout.fitting.arviz_groups import (
    Group,
    arviz_groups,
    by_draw,
    log_likelihood_by_unit,
)
from wearout.models.naming import OBSERVED, RECORD, SAMPLE
from wearout.models.recorded_times import TimeSimulator
from wearout.specification.by_record import conditions_of, theta_by_record

_LARGEST_STORED = 10**7  # values; a larger pointwise log-likelihood is computed when read


def to_idata(analysis: Analysis) -> Any:
    groups = arviz_groups(analysis, _LARGEST_STORED)
    datasets = {name: _dataset(group) for name, group in groups.items()}
    if "log_likelihood" not in datasets:
        lazy = xr.Variable((*SAMPLE, "unit"), indexing.LazilyIndexedArray(_Pointwise(analysis)))
        datasets["log_likelihood"] = _dataset(by_draw(analysis)).assign(lifetime=lazy)
    records = {RECORD: np.arange(len(analysis.data))}
    drawn = indexing.MemoryCachedArray(indexing.LazilyIndexedArray(_Predictive(analysis)))
    predictive = _dataset(by_draw(analysis)).assign(
        {OBSERVED: xr.Variable((*SAMPLE, RECORD), drawn)}
    )
    datasets["posterior_predictive"] = predictive.assign_coords(records)
    return inference_data(datasets)


def _dataset(group: Group) -> xr.Dataset:
    """Of copies, so that whatever is done to it leaves the fit alone."""
    variables = {name: (dims, np.array(values)) for name, (dims, values) in group.variables.items()}
    attrs = dict(group.attrs)
    coordinates = attrs.pop("coordinates", "").split()
    return xr.Dataset(variables, attrs=attrs).set_coords(coordinates)


class _ComputedWhenRead(BackendArray):
    dtype = np.dtype(float)

    def __getitem__(self, key: Any) -> Floats:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._compute
        )

    @abstractmethod
    def _compute(self, key: tuple[Any, ...]) -> Floats: ...


class _Pointwise(_ComputedWhenRead):
    def __init__(self, analysis: Analysis) -> None:
        self.target, self.posterior = analysis.target, analysis.posterior
        self.shape = (*analysis.posterior.shape, analysis.data.n)

    def _compute(self, key: tuple[Any, ...]) -> Floats:
        units = np.asarray(range(self.target.data.n)[key[2]], dtype=np.int64)
        chosen = some_draws(self.posterior.theta, key[:2])
        theta = {name: np.ravel(draws) for name, draws in chosen.items()}
        values = log_likelihood_by_unit(self.target, theta, units.ravel())
        return values.reshape(np.shape(next(iter(chosen.values()))) + units.shape)


class _Predictive(_ComputedWhenRead):
    """Each block of draws has its own seed, so a value does not depend on what else is read."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.shape = (*analysis.posterior.shape, len(analysis.data))

    def _compute(self, key: tuple[Any, ...]) -> Floats:
        analysis, spec = self.analysis, self.analysis.spec
        wanted = np.arange(analysis.draws).reshape(analysis.posterior.shape)[key[:2]]
        records = np.arange(len(analysis.data))[key[2]]
        simulator = TimeSimulator(analysis.data, conditions_of(spec, analysis.data))
        draws, times = np.ravel(wanted), np.empty((wanted.size, *records.shape))
        for block in chunks(analysis.draws, len(analysis.data)):
            if (inside := (draws >= block.start) & (draws < block.stop)).any():
                theta = some_draws(analysis.theta, block)
                own = theta_by_record(spec, theta, simulator.conditions)
                rng = analysis.rng("predictive", block.start)
                drawn = simulator.draw(spec.law, own, draws_in(theta), rng)
                times[inside] = drawn[draws[inside] - block.start][:, records]
        return times.reshape(wanted.shape + records.shape)
