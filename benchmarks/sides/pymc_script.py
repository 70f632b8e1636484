"""`pymc_script.py FILE`: the script that `wearout fit FILE --json` saves its user."""

import json
import sys

import numpy as np
import pandas as pd
import pymc as pm

if __name__ == "__main__":
    frame = pd.read_csv(sys.argv[1])
    time, failed = frame["time"].to_numpy(), frame["failed"].to_numpy()
    with pm.Model():  # the command's default prior, which is on a quantile inside the data
        shape = pm.LogNormal("shape", np.log(3), 2.5, initval=1)  # its mean of 68 is a bad start
        quantile = pm.LogNormal("quantile", np.log(time).mean(), 5)
        scale = pm.Deterministic("scale", quantile / (-np.log1p(-failed.mean() / 2)) ** (1 / shape))
        law = pm.Weibull.dist(shape, scale)
        pm.Censored("t", law, lower=None, upper=np.where(failed, np.inf, time), observed=time)
        idata = pm.sample(chains=4, random_seed=1, progressbar=False)
    parameters = {}
    for name in ("shape", "scale"):
        low, median, high = np.quantile(idata.posterior[name], [0.05, 0.5, 0.95])
        parameters[name] = {"low": low, "median": median, "high": high}
    print(json.dumps({"parameters": parameters, "versions": {"pymc": pm.__version__}}))
