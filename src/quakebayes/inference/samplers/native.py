"""A model's log density and gradient as machine code, which serves data of any size.

Within a process, code is used again if a new model's graph is the same computation. Between
processes it is kept on disk, under PyTensor's own digest of the graph. So a change of prior or
option cannot go unnoticed.
"""

import ctypes
import math
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import metadata
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pytensor
import pytensor.tensor as pt
from numba import types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic
from numba.np.numpy_support import carray
from pymc.pytensorf import compile as compile_pymc
from pytensor.compile import SharedVariable
from pytensor.graph import FunctionGraph, Op, clone_replace, rewrite_graph
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import graph_inputs
from pytensor.link.numba.dispatch import basic

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import COMPILING, OnDisk, fingerprint
from quakebayes.common.garbage import seldom_collected
from quakebayes.common.progress import waiting
from quakebayes.common.version import __version__
from quakebayes.distributions.evaluation import interpreted
from quakebayes.distributions.special import Tensor
from quakebayes.inference.specification.graph import Graph

type Compiled = Any  # a CFunc, some of whose private members are used

_DOUBLES = types.CPointer(types.double)
_SIGNATURE: Any = (types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr), types.int64
_AS_C = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
# The function that nutpie calls. Its statuses above 0 mean a point from which it can go back.
_ENTRY = """
def log_density(n, point, gradient, value, data):
    table = carray(data, {size}, np.int64)
    try:
        found, slopes = inner(carray(point, n), {arrays})
    except Exception:
        return 1
    value[0] = found.item()
    for i in range(n):
        gradient[i] = slopes[i]
        if not np.isfinite(slopes[i]):
            return 3
    return 0 if np.isfinite(value[0]) else 4
"""


class Native(NamedTuple):
    """``table`` has the address and the shape of each of the ``arrays``, which are the data."""

    function: Compiled
    table: np.ndarray
    arrays: list[np.ndarray]

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The log density and its gradient."""
        point = np.ascontiguousarray(point, dtype=float)
        gradient, value = np.full(len(point), np.nan), np.full(1, np.nan)
        addresses = (each.ctypes.data for each in (point, gradient, value, self.table))
        _AS_C(self.function.address)(len(point), *addresses)
        return float(value[0]), gradient


class _Structure(NamedTuple):
    values: list[Tensor]
    data: list[Tensor]
    log_density: Tensor
    check_bounds: bool

    def same_as(self, other: "_Structure") -> bool:
        kinds = [
            ([v.type for v in each.values], [v.type for v in each.data], each.check_bounds)
            for each in (self, other)
        ]
        return kinds[0] == kinds[1] and equal_computations(
            [self.log_density],
            [other.log_density],
            [*self.values, *self.data],
            [*other.values, *other.data],
        )


_recent: deque[tuple[_Structure, Compiled]] = deque(maxlen=32)
_parts: dict[Any, Any] = {}


def native(graph: Graph, point: Floats) -> Native:
    """The density of an unconstrained vector. Code from the disk is first tried at ``point``."""
    model = graph.model
    log_density = model.logp()
    shared = [each for each in graph_inputs([log_density]) if isinstance(each, SharedVariable)]
    shared = [each for each in shared if isinstance(each.type, pt.TensorType)]
    sides = np.array([side for shape in graph.shapes for side in shape], dtype=np.int64)
    arrays = [sides, *(np.asarray(each.get_value(borrow=True), order="C") for each in shared)]
    numbers = [number for array in arrays for number in (array.ctypes.data, *array.shape)]
    table = np.array(numbers, dtype=np.int64)

    def agrees(function: Compiled) -> bool:
        values = (piece[0, ...] for piece in graph.pieces(point[None]))
        expected = interpreted(model.value_vars, log_density, thorough=graph.by_user)(*values)
        return bool(np.isclose(Native(function, table, arrays)(point)[0], expected, 1e-9, 1e-6))

    data = [each.type() for each in shared]
    of_data = clone_replace(log_density, dict(zip(shared, data, strict=True)))
    structure = _Structure(model.value_vars, data, of_data, model.check_bounds)
    function = next((made for known, made in list(_recent) if known.same_as(structure)), None)
    if function is None:
        function = _load_or_compile(structure, agrees)
        _recent.append((structure, function))
    return Native(function, table, arrays)


def _load_or_compile(structure: _Structure, agrees: Callable[[Compiled], bool]) -> Compiled:
    source = _source([pt.lvector(), *structure.data])
    names = {"__name__": __name__, "carray": carray, "np": np, "pointer": _pointer}
    exec(source, names)
    function: Compiled = CFunc(names["log_density"], _SIGNATURE, {}, {})

    def compile_afresh() -> Any:
        with waiting(COMPILING), seldom_collected(), _parts_shared():
            inputs, outputs = _of_one_vector(structure)
            made = compile_pymc(inputs, outputs, mode="NUMBA", on_unused_input="ignore")
            names["inner"] = made.vm.jit_fn
            return type(function)._compile_uncached(function)

    function._compile_uncached = compile_afresh
    if (identity := _identity(structure, source)) is not None:
        function._cache = OnDisk(lambda: identity)
    function.compile()
    if function.cache_hits and not agrees(function):
        function._cache.load_overload = lambda *_: None
        function.compile()
    return function


def _identity(structure: _Structure, source: str) -> str | None:
    """None if the graph has an operation that PyTensor cannot identify, such as a user's own."""
    inputs = [*structure.values, *structure.data]
    graph = FunctionGraph(inputs, [structure.log_density])
    with _parts_shared(), warnings.catch_warnings(action="ignore"):
        try:
            digest = basic.numba_funcify_ensure_cache(graph)[1]
        except Exception:  # some operations have no compiled form until they are rewritten
            return None
    operations = [type(node.op).__qualname__ for node in graph.toposort()]
    kinds = [(each.dtype, each.type.shape) for each in inputs], len(structure.values)
    versions = [metadata.version(name) for name in ("pytensor", "pymc", "scipy")]
    options = structure.check_bounds, pytensor.config.numba__fastmath, pytensor.config.floatX
    own = __version__, source, fingerprint(_of_one_vector.__code__)
    return digest and repr((digest, operations, kinds, versions, options, own))


@contextmanager
def _parts_shared() -> Iterator[None]:
    """Compile each of a graph's operations once in a process, and keep none of them on disk.

    PyTensor's own files are not checked for damage, or for the release that wrote them.
    """

    def convert(op: Any, node: Any = None, **options: Any) -> tuple[Any, str | None]:
        function, key = basic.numba_funcify_and_cache_key(op, node=node, **options)
        if key is None or node is None or not isinstance(op, Op):
            return function, key
        kinds = tuple(each.type for each in (*node.inputs, *node.outputs))
        return _parts.setdefault((key, kinds, pytensor.config.numba__fastmath), function), key

    with (
        mock.patch.object(basic, "numba_funcify_ensure_cache", convert),
        pytensor.config.change_flags(numba__cache=False),
    ):
        yield


def _of_one_vector(structure: _Structure) -> tuple[list[Tensor], list[Tensor]]:
    """The value and gradient, from the vector, the sides of the variables in it, and the data."""
    rewrites = ["canonicalize", "stabilize"]
    rewrites += [] if structure.check_bounds else ["local_remove_check_parameter"]
    value = rewrite_graph(clone_replace(structure.log_density, {}), include=rewrites)
    slopes = pt.grad(value, structure.values, disconnected_inputs="ignore")
    point, sides, pieces = pt.dvector(), pt.lvector(), {}
    first: Tensor = 0
    axis = 0
    for variable in structure.values:
        shape = [side or sides[axis + n] for n, side in enumerate(variable.type.shape)]
        size = math.prod(shape)
        piece = point[first : first + size].reshape(shape) if shape else point[first]
        pieces[variable] = piece.astype(variable.dtype)
        first, axis = first + size, axis + variable.ndim
    gradient = pt.concatenate([slope.ravel() for slope in slopes])
    return [point, sides, *structure.data], clone_replace([value, gradient], pieces)


def _source(data: Sequence[Tensor]) -> str:
    arrays, at = [], 0
    for variable in data:
        shape = "".join(f"table[{at + 1 + n}], " for n in range(variable.ndim))
        arrays.append(
            f"carray(pointer(table[{at}]), ({shape}), np.{np.dtype(variable.dtype).name})"
        )
        at += 1 + variable.ndim
    return _ENTRY.format(size=at, arrays=", ".join(arrays).replace("np.bool)", "np.bool_)"))


@intrinsic
def _pointer(typing_context: Any, address: Any) -> tuple[Any, Callable[..., Any]]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), emit
