"""Right-censored Weibull models as a PyMC user would write them."""

import numpy as np
import pandas as pd
import pymc as pm


def weibull(time, failed) -> pm.Model:
    with pm.Model() as model:
        law = pm.Weibull.dist(pm.LogNormal("shape", 0.7, 0.6), pm.LogNormal("scale", 5, 1))
        pm.Censored("t", law, lower=None, upper=np.where(failed, np.inf, time), observed=time)
    return model


def titan(frame: pd.DataFrame) -> pm.Model:
    # Merging equal records leaves under a quarter of the rows.
    keys = ["lower", "upper", "batch", "cage"]
    frame = frame.groupby(keys, dropna=False, as_index=False)["count"].sum()
    columns = {
        "C(batch)[old]": frame["batch"] == "old",
        "C(cage)[1]": frame["cage"] == 1,
        "C(cage)[2]": frame["cage"] == 2,
    }
    return regression(frame, pd.DataFrame(columns), prior_sd=5)


def kevlar(frame: pd.DataFrame) -> pm.Model:
    x = np.log(frame["stress_mpa"])
    sd = np.sqrt(np.cov(x, fweights=frame["count"], ddof=0))
    return regression(frame, x.to_frame("log(stress_mpa)"), 5 / sd, pd.factorize(frame["group"])[0])


def regression(frame: pd.DataFrame, columns: pd.DataFrame, prior_sd, group=None) -> pm.Model:
    """Under wearout's default prior, which is on a quantile at the columns' means."""
    log_time, count = np.log(frame["lower"].to_numpy()), frame["count"].to_numpy(float)
    failures = count * frame["upper"].notna().to_numpy()
    x = columns.to_numpy(float)
    centre = np.average(x, axis=0, weights=count)
    offset = np.log(-np.log1p(-failures.sum() / (2 * count.sum())))
    with pm.Model() as model:
        shape = pm.LogNormal("shape", np.log(3), 2.5, initval=1)  # its mean of 68 is a bad start
        level = pm.Normal("level", np.average(log_time, weights=count), 5)
        slopes = pm.Normal("slopes", 0, prior_sd, shape=centre.size)
        pm.Deterministic("intercept", level - offset / shape - pm.math.dot(centre, slopes))
        for i, name in enumerate(columns):
            pm.Deterministic(name, slopes[i])
        if group is not None:
            # Centred, which mixes best when each group has a dozen failures.
            spread = pm.LogNormal("group_sd", np.log(0.5), 1)
            level = pm.Normal("levels", level, spread, shape=len(set(group)))[group]
        z = shape * (log_time - level - pm.math.dot(x - centre, slopes)) + offset
        terms = failures * (pm.math.log(shape) + z) - count * pm.math.exp(z)
        pm.Potential("likelihood", terms.sum())
    return model
