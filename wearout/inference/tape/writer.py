"""A PyMC model's log density, written out as a tape of scalar operations.

Compiling a model takes half a minute, and sampling a small one a tenth of a second. So a small one
is not compiled. Each value of its PyTensor graph gets a numbered slot, indexing and broadcasting
are done here on those numbers, and `machine` runs the arithmetic that is left.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer

from wearout.inference.tape import machine
from wearout.inference.tape.machine import OPERATIONS

_MOST_SLOTS = 150_000  # beyond this, compiling pays for itself within one fit
_REARRANGE = ("DimShuffle", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1")
_MIRRORED = {"GT": "LT", "GE": "LE"}


class MissingOperationError(Exception):
    """It holds the name of one that the machine lacks."""


class _TooLongError(Exception):
    pass


@dataclass(frozen=True)
class _Slots:
    numbers: np.ndarray


class Graph:
    """A scalar as a function of one vector and of named data."""

    def __init__(self, output: Any, point: Any) -> None:
        graph = FunctionGraph(outputs=[output], clone=True)
        MergeOptimizer().rewrite(graph)
        self.nodes, self.output, self.point = graph.toposort(), graph.outputs[0], point.name

    def tape(self, inputs: int, data: Mapping[str, np.ndarray]) -> np.ndarray | None:
        """None if it would be too long."""
        writer = _Writer(inputs)
        named = {**data, self.point: _Slots(np.arange(inputs))}
        values: dict[Any, Any] = {}

        def value(variable: Any) -> Any:
            if variable.owner is not None:
                return values[variable]
            return variable.data if isinstance(variable, Constant) else named[variable.name]

        try:
            for node in self.nodes:
                values[node.outputs[0]] = writer.apply(node, [value(x) for x in node.inputs])
            return writer.finished(writer.slots(value(self.output)))
        except _TooLongError:
            return None


class _Writer:
    def __init__(self, inputs: int) -> None:
        self.inputs = self.size = inputs
        self.blocks: list[tuple[int, int, int]] = []
        self.operands: list[tuple[np.ndarray, ...]] = []
        self.constants: list[tuple[np.ndarray, Any]] = []

    def apply(self, node: Any, arguments: list[Any]) -> Any:
        kind = type(node.op).__name__
        first, *others = arguments or [0.0]
        live = isinstance(first, _Slots)
        if kind in _REARRANGE or (kind == "ScalarFromTensor" and not live):
            if any(isinstance(index, _Slots) for index in others):
                raise MissingOperationError(kind)
            result: list[list[Any]] = [[None]]
            node.op.perform(node, [np.asarray(first.numbers if live else first), *others], result)
            return _Slots(np.asarray(result[0][0])) if live else result[0][0]
        name = type(getattr(node.op, "scalar_op", node.op)).__name__
        if kind == "Elemwise" and name == "Cast":
            dtype = node.outputs[0].dtype
            if not live or dtype == "float64":
                return first if live else np.asarray(first).astype(dtype)
        slots = [self.slots(argument) for argument in arguments]
        if kind == "MakeVector":
            return _Slots(np.array(slots, np.int64))
        if kind in ("Sum", "Max"):
            return _Slots(self._reduced(kind == "Max", slots[0], node.op.axis))
        if kind not in ("Elemwise", "DisconnectedGrad"):
            raise MissingOperationError(kind)
        if name == "Second":
            return _Slots(np.broadcast_arrays(*slots)[1])
        if name == "Pow" and not isinstance(others[0], _Slots) and np.all(others[0] == 2):
            name, slots = "Mul", [slots[0], slots[0]]
        if name in ("OR", "Invert") and node.outputs[0].dtype == "bool":  # truths are 0 and 1
            name, slots = ("Maximum", slots) if others else ("Sub", [self.slots(1.0), *slots])
        if name in _MIRRORED:
            name, slots = _MIRRORED[name], slots[::-1]
        if name not in OPERATIONS:
            raise MissingOperationError(name)
        write = functools.partial(self._block, OPERATIONS.index(name))
        if name == "Switch":
            return _Slots(write(*slots[1:], slots[0]))
        return _Slots(functools.reduce(write, slots) if len(slots) > 1 else write(slots[0]))

    def slots(self, value: Any) -> np.ndarray:
        if isinstance(value, _Slots):
            return value.numbers
        numbers = self._fresh(np.shape(value))
        self.constants.append((numbers, value))
        return numbers

    def _fresh(self, shape: tuple[int, ...]) -> np.ndarray:
        start, self.size = self.size, self.size + functools.reduce(int.__mul__, shape, 1)
        if self.size > _MOST_SLOTS:
            raise _TooLongError
        return np.arange(start, self.size).reshape(shape)

    def _block(self, code: int, *operands: np.ndarray) -> np.ndarray:
        start, numbers = self.size, self._fresh(np.broadcast(*operands).shape)
        if numbers.size:
            self.blocks.append((code, start, self.size))
            self.operands.append((numbers, *operands))
        return numbers

    def _reduced(self, largest: bool, numbers: np.ndarray, axis: Any) -> np.ndarray:
        axes = tuple(range(numbers.ndim)) if axis is None else tuple(axis)
        kept = [length for i, length in enumerate(numbers.shape) if i not in axes]
        if not numbers.size:
            return self.slots(np.zeros(kept))
        rows = np.moveaxis(numbers, axes, range(len(axes))).reshape(-1, *kept)
        # Each running total is the previous row of the same block.
        totals = self.size + np.arange(rows[1:].size).reshape(rows[1:].shape)
        running = np.concatenate([rows[:1], totals])
        self._block(machine.MAX if largest else machine.ADD, running[:-1], rows[1:])
        return np.asarray(running[-1])

    def finished(self, result: np.ndarray) -> np.ndarray:
        operands, initial = np.zeros((self.size, 3), np.int64), np.zeros(self.size)
        for numbers, *its in self.operands:
            for k, operand in enumerate(its):
                operands[numbers, k] = operand
        for numbers, value in self.constants:
            initial[numbers] = value
        header = [self.size, len(self.blocks), self.inputs, int(result)]
        blocks = np.array(self.blocks, np.int64).ravel()
        return np.concatenate([header, blocks, operands.ravel(), initial.view(np.int64)])
