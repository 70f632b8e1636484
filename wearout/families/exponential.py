"""Exponential: S(t) = exp(−t/scale), the Weibull of shape 1.

`scale` is the mean life, as in SciPy; R's and PyMC's rate is its inverse.
"""

from __future__ import annotations

from wearout.families.elementary import Tensor
from wearout.families.parameters import Parameter, Theta
from wearout.families.weibull import Weibull


class Exponential(Weibull):
    name = "exponential"
    title = "exponential"
    has_power_limit = False
    parameters = (Parameter("scale"),)

    def log_shape(self, theta: Theta) -> Tensor:
        return 0.0
