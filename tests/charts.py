"""Simulated warranty charts, made unit by unit with no code of the package."""

import numpy as np
import pandas as pd

import wearout as wo


def month(i):
    return f"{2024 + i // 12}-{i % 12 + 1:02d}"


def return_periods(rng, shipped, shape, scale, warranty=np.inf):
    """For each shipment, the periods from 0 in which its returns come. `scale` may be for each."""
    scales, periods = np.broadcast_to(scale, len(shipped)), []
    for i, size in enumerate(shipped):
        lives = scales[i] * rng.weibull(shape, size)
        periods.append(i + np.floor(lives[lives <= warranty]))
    return periods


def chart_of(shipped, periods, months):
    """As it stands after these `months`. Returns begin in the month after the shipment."""
    rows = [
        [
            month(i),
            shipped[i],
            *(np.sum(periods[i] == j) if j >= i else np.nan for j in range(months)),
        ]
        for i in range(months)
    ]
    return pd.DataFrame(rows, columns=["Month", "Shipped", *(month(j + 1) for j in range(months))])


def simulated_chart(seed, months=10, size=1000, shape=1.5, scale=70, warranty=np.inf):
    shipped = [size] * months
    periods = return_periods(np.random.default_rng(seed), shipped, shape, scale, warranty)
    return chart_of(shipped, periods, months)


def chart_fit(chart, formula=None, draws=2000, family="weibull", **options):
    return wo.fit(wo.read(chart, **options), family, None, "pmc", draws, 1, formula)


def lists_of_units(rng, months, size, shape, scale, warranty):
    """Shipments and returns, of units that enter service on any day of their month."""
    shipped = np.repeat(np.arange(months), size)
    lives = scale * rng.weibull(shape, shipped.size)
    returned = (shipped + rng.uniform(size=shipped.size) + lives).astype(int)
    seen = (lives <= warranty) & (returned < months)
    returns = pd.DataFrame({"Shipped": shipped[seen], "Returned": returned[seen]}).map(month)
    return pd.DataFrame({"Month": map(month, range(months)), "Quantity": size}), returns
