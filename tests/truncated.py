"""Right-truncated field data, and a posterior for them that shares no code with the package."""

import numpy as np
import pandas as pd
from scipy import special, stats
from support import SHARED, assert_mean, error_of, shared_json

import wearout as wo

REFERENCE = shared_json("reference/warranty.json").get("right_truncation", {})


def returns(key):
    name, _, group = key.partition("_") if key.startswith("transfusion") else (key, "", "")
    table = pd.read_csv(SHARED / "field-data" / "warranty" / f"{name}.csv")
    table = table[table["group"] == group] if group else table
    return wo.Lifetimes(table["time"], table["time"], table["count"], cutoff=table["limit"])


def is_unbounded(findings):
    return any("do not bound the life" in finding.headline for finding in findings)


def weibull_grid(data):
    """Log shapes, log scales and their masses, for exact failures under the default prior."""
    log_times, log_cutoffs = np.log(data.upper), np.log(data.cutoff)
    centre = np.average(log_times, weights=data.count)
    log_shape, log_scale = np.meshgrid(np.linspace(-3, 2, 250), centre + np.linspace(-4, 30, 850))
    shape = np.exp(log_shape)
    total = stats.norm.logpdf(log_shape, np.log(3), 2.5)
    total += stats.norm.logpdf(log_scale + np.log(np.log(2)) / shape, centre, 5)
    for log_time, log_cutoff, count in zip(log_times, log_cutoffs, data.count, strict=True):
        z, w = shape * (log_time - log_scale), shape * (log_cutoff - log_scale)
        total += count * (log_shape + z - np.exp(z) - np.log(-np.expm1(-np.exp(w))))
    return log_shape, log_scale, special.softmax(total)


def assert_matches_grid(fit, grid):
    *logs, masses = grid
    for name, values in zip(("shape", "scale"), logs, strict=True):
        draws, nodes = np.log(fit[name].draws), np.unique(values)
        assert_mean(draws, np.sum(masses * values), name, error_of(fit))
        edges = nodes + (nodes[1] - nodes[0]) / 2
        shares = np.array([masses[values < edge].sum() for edge in edges])
        for i in np.searchsorted(shares, [0.05, 0.5, 0.95]):
            assert_mean(draws < edges[i], shares[i], f"share of {name}", error_of(fit))
