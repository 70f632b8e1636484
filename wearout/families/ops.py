"""The operations that formulas are written against, and their NumPy implementation.

A formula takes the namespace as `xp`. `models/tensor_ops.py` gives the same one on PyTensor, so
every engine sees the same model. Both sides of a `where` must stay finite, with finite
derivatives: PyTensor multiplies the unused side's derivative by zero.
"""

from __future__ import annotations

import numpy as np
from scipy import special as scipy_special

from wearout.families import special
from wearout.families.elementary import Elementary, Tensor


class Ops(Elementary):
    def log_gamma_tail(self, shape: Tensor, log_x: Tensor, upper: bool) -> Tensor:
        """The log of a regularised incomplete gamma function: Q if `upper`, else P."""
        shape, log_x = np.broadcast_arrays(shape, log_x)
        tail = scipy_special.gammaincc if upper else scipy_special.gammainc
        result = np.array(np.log(tail(shape, np.exp(log_x))))
        # SciPy underflows in the tails, and loses its accuracy for very large shapes.
        redo = ((result < -600) | (log_x < -600) | (shape > 1e5)) & np.isfinite(log_x)
        if redo.any():
            result[redo] = special.log_gamma_tails(self, shape[redo], log_x[redo])[upper]
        return result

    def log_gamma_tails(self, shape: Tensor, log_x: Tensor) -> tuple[Tensor, Tensor]:
        """log P and log Q."""
        return self.log_gamma_tail(shape, log_x, False), self.log_gamma_tail(shape, log_x, True)


NUMPY = Ops()
