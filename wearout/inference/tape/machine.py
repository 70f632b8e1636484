"""Runs a tape: its value forwards, and its gradient backwards (reverse-mode differentiation).

This is the only code that Numba compiles for a small model. It is the same for every model, and is
kept on disk, so it is compiled once per installation.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

# PyTensor's names for its scalar operations, and their codes on a tape.
OPERATIONS = (
    *("Add", "Sub", "Mul", "TrueDiv", "Neg", "Exp", "Log", "Switch", "Minimum", "Maximum"),
    *("LT", "LE", "AND", "Pow", "Sqrt", "Expm1", "Log1p", "Softplus", "Log1mexp", "Erfc"),
    *("GammaLn", "Abs", "DisconnectedGrad"),
)
ADD, SUB, MUL, DIV, NEG, EXP, LOG, SWITCH, MIN, MAX, LT, LE, AND, POW = range(14)
SQRT, EXPM1, LOG1P, SOFTPLUS, LOG1MEXP, ERFC, GAMMALN, ABS, CONSTANT = range(14, 23)
HEADER = 4  # the numbers of slots, blocks and inputs, and the slot of the result


def _kept(compiler: Callable[..., Any], *signature: Any, **options: Any) -> Callable[..., Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return compiler(*signature, cache=True, error_model="numpy", **options)(function)
        except RuntimeError:  # there is no folder to keep it in
            return compiler(*signature, error_model="numpy", **options)(function)

    return decorate


@_kept(numba.njit)
def _digamma(x: float) -> float:
    total = 0.0
    while 0 < x < 10:
        total, x = total - 1 / x, x + 1
    r = 1 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return total + np.log(x) - 0.5 / x - series


@_kept(numba.njit, forceinline=True)
def _step(code: int, a: float, b: float) -> tuple[float, float, float]:
    """The value, and its derivatives with respect to a and b."""
    if code == ADD:
        return a + b, 1.0, 1.0
    if code == SUB:
        return a - b, 1.0, -1.0
    if code == MUL:
        return a * b, b, a
    if code == DIV:
        return a / b, 1 / b, -a / b / b
    if code == NEG:
        return -a, -1.0, 0.0
    if code == EXP:
        value = np.exp(a)
        return value, value, 0.0
    if code == LOG:
        return np.log(a), 1 / a, 0.0
    if code == MIN:
        return (b, 0.0, 1.0) if b < a else (a, 1.0, 0.0)
    if code == MAX:
        return (b, 0.0, 1.0) if b > a else (a, 1.0, 0.0)
    if code == LT:
        return 1.0 * (a < b), 0.0, 0.0
    if code == LE:
        return 1.0 * (a <= b), 0.0, 0.0
    if code == AND:
        return a * b, 0.0, 0.0
    if code == POW:
        value = a**b
        return value, b * a ** (b - 1), value * np.log(a) if a > 0 else 0.0
    if code == SQRT:
        return np.sqrt(a), 0.5 / np.sqrt(a), 0.0
    if code == EXPM1:
        return np.expm1(a), np.exp(a), 0.0
    if code == LOG1P:
        return np.log1p(a), 1 / (1 + a), 0.0
    if code == SOFTPLUS:
        small = np.exp(-abs(a))
        return (a if a > 0 else 0.0) + np.log1p(small), (1.0 if a > 0 else small) / (1 + small), 0.0
    if code == LOG1MEXP:
        value = np.log(-np.expm1(a)) if a > -0.693 else np.log1p(-np.exp(a))
        return value, -1 / np.expm1(-a), 0.0
    if code == ERFC:
        return math.erfc(a), -2 / math.sqrt(math.pi) * np.exp(-a * a), 0.0
    if code == GAMMALN:
        return math.lgamma(a), _digamma(a), 0.0
    if code == ABS:
        return abs(a), 1.0 if a > 0 else -1.0, 0.0
    return a, 0.0, 0.0


@_kept(numba.njit)
def _backwards(operands: Any, slopes: Any, adjoints: Any) -> None:
    # Zeros are skipped, so that an infinity on an unused branch does no harm.
    for i in range(adjoints.size - 1, -1, -1):
        adjoint = adjoints[i]
        if adjoint != 0:
            for k in range(2):
                if slopes[2 * i + k] != 0:
                    adjoints[operands[3 * i + k]] += adjoint * slopes[2 * i + k]


@_kept(numba.njit, nogil=True)
def run(tape: Any, point: Any, gradient: Any) -> float:
    """The value at `point`. It fills `gradient`, unless that is empty."""
    size, blocks, inputs, result = tape[0], tape[1], tape[2], tape[3]
    first = HEADER + 3 * blocks
    operands = tape[first : first + 3 * size].view(np.uint64)
    initial = tape[first + 3 * size : first + 4 * size].view(np.float64)
    work = np.empty(4 * size)
    values, slopes, adjoints = work[:size], work[size : 3 * size], work[3 * size :]
    for i in range(size):
        values[i], adjoints[i] = point[i] if i < inputs else initial[i], 0.0
        slopes[2 * i] = slopes[2 * i + 1] = 0.0
    for block in range(HEADER, first, 3):
        code = tape[block]
        for i in range(tape[block + 1], tape[block + 2]):
            a, b = values[operands[3 * i]], values[operands[3 * i + 1]]
            if code == SWITCH:
                step = (a, 1.0, 0.0) if values[operands[3 * i + 2]] else (b, 0.0, 1.0)
            else:
                step = _step(code, a, b)
            values[i], slopes[2 * i], slopes[2 * i + 1] = step
    if gradient.size:
        adjoints[result] = 1.0
        _backwards(operands, slopes, adjoints)
        for k in range(inputs):
            gradient[k] = adjoints[k]
    return values[result]


# The two functions that nutpie calls. It takes a positive status as an impossible point.


@_kept(
    numba.cfunc, "int64(uint64, CPointer(float64), CPointer(float64), CPointer(float64), voidptr)"
)
def log_density(inputs: int, point: Any, gradient: Any, value: Any, address: Any) -> int:
    header = numba.carray(address, HEADER, np.int64)
    tape = numba.carray(address, HEADER + 3 * header[1] + 4 * header[0], np.int64)
    value[0] = total = run(tape, numba.carray(point, inputs), numba.carray(gradient, inputs))
    for i in range(inputs):
        total += gradient[i]
    return 0 if math.isfinite(total) else 3


@_kept(numba.cfunc, "int64(uint64, uint64, CPointer(float64), CPointer(float64), voidptr)")
def record(inputs: int, outputs: int, point: Any, draw: Any, address: Any) -> int:
    for i in range(inputs):
        draw[i] = point[i]
    return 0
