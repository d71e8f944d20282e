"""Expressions evaluated at many values of their inputs at once."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.graph import rewrite_graph, vectorize_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.traversal import applys_between, graph_inputs
from pytensor.tensor.math import Dot
from pytensor.tensor.rewriting.math import local_batched_matmul_to_core_matmul_with_reshape

from quakebayes.common.arrays import Floats
from quakebayes.common.threads import in_threads
from quakebayes.distributions.evaluation import safeguarded, simplified
from quakebayes.distributions.operations import UnsupportedError
from quakebayes.distributions.program import Program
from quakebayes.distributions.special import Tensor

# A product for each draw is ten times slower than one product for them all.
_ONE_PRODUCT = in2out(local_batched_matmul_to_core_matmul_with_reshape)
# A call has a fixed cost, but its arrays should stay in the processor's cache.
_ELEMENTS = 100_000


class Batched:
    """A function from ``inputs`` to ``outputs``, with one more axis, the first, on every array.

    Attributes:
        quick: False if only PyTensor can run the graph, which it then does a row at a time.
        size_of_data: The number of elements in the largest array of data or constants.
    """

    def __init__(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], thorough: bool = False
    ) -> None:
        # Checks of parameters have no vectorised form until they are turned into switches.
        inputs, outputs = safeguarded(inputs, outputs, thorough)
        rows = [pt.tensor(dtype=each.dtype, shape=(None, *each.type.shape)) for each in inputs]
        batched = vectorize_graph(outputs, dict(zip(inputs, rows, strict=True)))
        if any(isinstance(getattr(n.op, "core_op", 0), Dot) for n in applys_between(rows, batched)):
            batched = rewrite_graph(batched, include=(), custom_rewrite=_ONE_PRODUCT)
        self.size_of_data = max([1, *map(_size, graph_inputs(outputs))])
        self._constant = [a.ndim == b.ndim for a, b in zip(outputs, batched, strict=True)]
        self._function: Callable[..., Any]
        self._at_once: int | None = None
        try:
            self._function, self.quick = Program(rows, batched), True
        except UnsupportedError:
            self._function, self.quick = _one_at_a_time(simplified(rows, batched)), False

    def __call__(self, *arrays: Floats) -> list[Floats]:
        size = len(arrays[0])
        if self._at_once is None:
            self._at_once = max(1, _ELEMENTS // self._elements([array[:1] for array in arrays]))
        edges = np.linspace(0, size, 2 + (size - 1) // self._at_once).astype(int)
        parts = in_threads(
            lambda n: self._function(*(array[edges[n] : edges[n + 1]] for array in arrays)),
            range(len(edges) - 1),
        )
        return [
            np.broadcast_to(each[0], (size, *each[0].shape)) if constant else np.concatenate(each)
            for constant, each in zip(self._constant, zip(*parts, strict=True), strict=True)
        ]

    def _elements(self, row: Sequence[Floats]) -> int:
        """In the largest array that one row makes."""
        if isinstance(self._function, Program):
            return self._function.largest_array(*row)
        return _ELEMENTS // 256


def _size(leaf: Tensor) -> int:
    shared = isinstance(leaf, SharedVariable)
    return int(np.size(leaf.get_value(borrow=True) if shared else getattr(leaf, "data", 0)))


def _one_at_a_time(function: Callable[..., Any]) -> Callable[..., Any]:
    lock = threading.Lock()

    def locked(*arrays: Floats) -> Any:
        with lock:
            return function(*arrays)

    return locked
