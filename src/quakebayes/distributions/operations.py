"""The NumPy call that carries out each operation of a PyTensor graph."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from pytensor import scalar
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Apply, Op, vectorize_graph
from pytensor.graph.op import HasInnerGraph
from pytensor.link.c.op import COp
from pytensor.scalar.math import GammaIncC, Log1mexp, Softplus
from pytensor.scan.op import Scan
from pytensor.tensor import TensorType
from pytensor.tensor.basic import Join
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.math import Sum
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.subtensor import (
    AdvancedIncSubtensor,
    AdvancedSubtensor,
    IncSubtensor,
    Subtensor,
)
from pytensor.tensor.utils import import_func_from_string
from scipy import special

from quakebayes.distributions.special import Tensor

type Call = Callable[..., Sequence[Any]]  # from a node's inputs to its outputs
type Nested = Callable[[Sequence[Tensor], Sequence[Tensor]], Call]  # makes one for an inner graph


def _upper_gamma(a: Any, x: Any) -> Any:
    """SciPy's series for small x is very slow. The subtraction here loses at most four digits."""
    a, x = np.broadcast_arrays(a, x)
    small, result = (x < 1.1) & (a > 1e-3), np.empty(x.shape)
    result[small] = 1 - special.gammainc(a[small], x[small])
    result[~small] = special.gammaincc(a[~small], x[~small])
    return result


# PyTensor's own forms of these are slow. Most make a Python call for each element.
_ELEMENTWISE: dict[type, Callable[..., Any]] = {
    scalar.Second: lambda like, value: np.broadcast_arrays(like, value)[1],
    scalar.Identity: lambda x: x,
    scalar.Clip: lambda x, low, high: np.where(x < low, low, np.where(x > high, high, x)),
    Softplus: lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
    Log1mexp: lambda x: np.where(x < np.log(0.5), np.log1p(-np.exp(x)), np.log(-np.expm1(x))),
    scalar.Pow: lambda x, y: np.square(x, dtype=float) if y.size == 1 and y == 2 else x**y,
    GammaIncC: _upper_gamma,
    scalar.Add: lambda *terms: reduce(np.add, terms),
    scalar.Mul: lambda *factors: reduce(np.multiply, factors),
}

# How many of the inputs are arrays, and not indices.
_INDEXED = {Subtensor: 1, AdvancedSubtensor: 1, IncSubtensor: 2, AdvancedIncSubtensor: 2}


class UnsupportedError(Exception):
    """The graph draws random numbers, or has a part that only PyTensor can run."""


def call_for(node: Apply, wanted: Sequence[bool], nested: Nested) -> Call:
    """Outputs that are not ``wanted`` may be None."""
    op = node.op
    if any(isinstance(variable.type, RandomType) for variable in node.inputs):
        raise UnsupportedError
    if isinstance(op, Elemwise) and (function := _numpy_form(node)):
        dtype = np.dtype(node.outputs[0].dtype)
        return lambda *arrays: (np.asarray(function(*arrays), dtype),)
    if isinstance(op, Sum) and node.inputs[0].dtype == node.outputs[0].dtype == "float64":
        return lambda array: (np.asarray(np.add.reduce(array, op.axis)),)
    if isinstance(op, Blockwise):
        return _batched(node, wanted, nested)
    if isinstance(op, Scan):
        loop = _loop(op, nested)
        return lambda *arrays: [each[0] for each in loop(*(np.asarray(a)[None] for a in arrays))]
    if isinstance(op, OpFromGraph):
        return nested(op.inner_inputs, op.inner_outputs)
    kind = type(op)
    if (
        isinstance(op, HasInnerGraph)
        or kind.perform is Op.perform
        or kind.make_thunk not in (Op.make_thunk, COp.make_thunk)
        or kind.__module__.startswith("pytensor.xtensor")
        or op.destroy_map
    ):
        raise UnsupportedError
    op.prepare_node(node, None, None, "py")

    def perform(*arrays: Any) -> list[Any]:
        cells = [[None] for _ in node.outputs]
        op.perform(node, list(arrays), cells)
        return [cell[0] for cell in cells]

    return perform


def _numpy_form(node: Apply) -> Callable[..., Any] | None:
    """None where NumPy might work in another type than PyTensor, or has no such function."""
    op = node.op.scalar_op
    switch = isinstance(op, scalar.Switch | scalar.Second)
    if not switch and all(variable.dtype != "float64" for variable in node.inputs):
        return None
    if type(op) in _ELEMENTWISE:
        return _ELEMENTWISE[type(op)]
    name, n_inputs, n_outputs = getattr(op, "nfunc_spec", None) or ("", 0, 0)
    return import_func_from_string(name) if (n_inputs, n_outputs) == (node.nin, 1) else None


def _batched(node: Apply, wanted: Sequence[bool], nested: Nested) -> Call:
    """An operation's method ``at_rows`` may offer a quick way to the ``wanted`` outputs."""
    op, leading = node.op, node.op.batch_ndim(node)
    if spec := op.gufunc_spec or getattr(op.core_op, "gufunc_spec", None):
        function = import_func_from_string(spec[0])
        return function if node.nout > 1 else lambda *arrays: (function(*arrays),)
    if hasattr(op.core_op, "at_rows") and (function := op.core_op.at_rows(node, wanted)):
        return function
    if isinstance(op.core_op, Scan) and leading == 1:
        return _loop(op.core_op, nested)
    if isinstance(op.core_op, Join):

        def joined(*arrays: Any) -> list[Any]:
            return [np.concatenate(_with_same_rows(arrays, leading), leading + op.core_op.axis)]

        return joined
    inner = op._create_dummy_core_node(node.inputs, propagate_unbatched_core_inputs=True)
    core, n = call_for(inner, wanted, nested), _INDEXED.get(type(op.core_op), 0)
    together = _indexing(inner, n, nested) if n else None

    def by_rows(*arrays: Any) -> Sequence[Any]:
        whole = _with_same_rows(arrays, leading)
        shape = whole[0].shape[:leading]
        # Indices and lengths that come from a shape have rows, though all of those are the same.
        if leading == 1 and all(map(_repeats, arrays[n:])):
            if together:
                return together(*whole)
            once = core(*(array[0, ...] for array in arrays))
            return [np.broadcast_to(each, shape + np.shape(each)) for each in once]
        rows = [core(*(array[*at, ...] for array in whole)) for at in np.ndindex(shape)]
        return [np.reshape(each, shape + np.shape(each[0])) for each in zip(*rows, strict=True)]

    return by_rows


def _repeats(array: Any) -> bool:
    return len(array) == 1 or bool((array == array[:1]).all())


def _indexing(core: Apply, n: int, nested: Nested) -> Call:
    """The same indices serve every row, so the rows can be a last axis of the ``n`` arrays."""
    longer = [TensorType(each.dtype, (*each.type.shape, None))() for each in core.inputs[:n]]
    call = call_for(core.op.make_node(*longer, *core.inputs[n:]), [True], nested)

    def indexed(*arrays: Any) -> list[Any]:
        moved = [np.moveaxis(each, 0, -1) for each in arrays[:n]]
        return [np.moveaxis(call(*moved, *(each[0] for each in arrays[n:]))[0], -1, 0)]

    return indexed


def _loop(op: Scan, nested: Nested) -> Call:
    """For rows of inputs, if it has a fixed length and each step uses only the one before."""
    n_sequences, n_states = op.info.n_seqs, op.info.n_sit_sot
    if op.info.as_while or n_states != len(op.inner_outputs):
        raise UnsupportedError
    inner = op.fgraph.unfreeze()
    if not all(isinstance(each.type, TensorType) for each in inner.inputs):
        raise UnsupportedError
    rows = {each: TensorType(each.dtype, (None, *each.type.shape))() for each in inner.inputs}
    step = nested(list(rows.values()), vectorize_graph(inner.outputs, rows))

    def loop(*arrays: Any) -> list[Any]:
        lengths, *rest = _with_same_rows(arrays, 1)
        sequences, fixed = rest[:n_sequences], rest[n_sequences + n_states :]
        states = [np.array(each) for each in rest[n_sequences : n_sequences + n_states]]
        for n in range(lengths.max()):
            results = step(*(each[:, n] for each in (*sequences, *states)), *fixed)
            for state, result in zip(states, results, strict=True):
                state[:, n + 1] = result
        return states

    return loop


def _with_same_rows(arrays: Sequence[Any], leading: int) -> list[Any]:
    shape = np.broadcast_shapes(*(array.shape[:leading] for array in arrays))
    return [np.broadcast_to(array, shape + array.shape[leading:]) for array in arrays]
