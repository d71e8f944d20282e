"""The kernel as PyTensor operations, which compile to native code."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import basic as numba_basic

from quakebayes.aftershocks.kernel import sweep, totals
from quakebayes.aftershocks.timeline import Timeline
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import fingerprint
from quakebayes.common.threads import in_threads
from quakebayes.distributions.operations import Call
from quakebayes.distributions.special import Tensor


class LogLikelihood(Op):
    """From the values, marks, decays and nodes: the log-likelihood, the number of scored events
    that is expected, and the gradient of each."""

    __props__ = ()
    gufunc_signature = "(v),(n,m),(n,l),(j)->(),(),(v),(v)"

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(
            self,
            list(map(pt.as_tensor, inputs)),
            [pt.dscalar(), pt.dscalar(), pt.tensor(shape=(5,)), pt.tensor(shape=(5,))],
        )

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        values, marks, decays, nodes = inputs
        result = sweep(np.array(values), marks, decays, nodes, np.empty((0, 2)))
        outputs[0][0], outputs[1][0] = np.asarray(result[0]), np.asarray(result[6])
        outputs[2][0], outputs[3][0] = result[1:6], result[7:]

    def at_rows(self, node: Apply, wanted: Sequence[bool]) -> Call | None:
        """For ``Program``: many rows of values and one timeline, without the gradients."""
        if any(wanted[2:]) or not _one_timeline(node):
            return None

        def call(rows: Floats, *timeline: Floats) -> list[Any]:
            marks, decays, nodes = (each[0] for each in timeline)
            found = _totals(rows, marks, decays, nodes, [])
            return [found[:, 0], found[:, 1], None, None]

        return call

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]
    ) -> list[Tensor]:
        fixed = [grad_not_implemented(self, i, inputs[i]) for i in (1, 2, 3)]
        used = [n for n in (0, 1) if not isinstance(cotangents[n].type, DisconnectedType)]
        return [pt.add(*(cotangents[n] * outputs[n + 2] for n in used), 0.0), *fixed]


def _one_timeline(node: Apply) -> bool:
    return node.inputs[0].ndim == 2 and all(each.type.shape[0] == 1 for each in node.inputs[1:])


def _totals(rows: Floats, marks: Floats, decays: Floats, nodes: Floats, points: Any) -> Floats:
    """A small job is not worth a thread. In others, a group's sums fit the processor's cache."""
    arrays: list[Any] = [
        *map(np.ascontiguousarray, (marks, decays, nodes)),
        np.array(points, dtype=np.int64),
    ]
    groups = 1 if len(rows) * len(marks) < 50_000 else min(len(rows), 2 * math.ceil(len(rows) / 64))
    parts = np.array_split(np.array(rows, order="C"), groups)
    return np.vstack(in_threads(lambda part: totals(part, *arrays), parts))


@numba_basic.register_funcify_and_cache_key(LogLikelihood)
def _native(op: LogLikelihood, node: Apply, **_: Any) -> Any:
    def log_likelihood(values: Any, marks: Any, decays: Any, nodes: Any) -> Any:
        # Typed as contiguous, without which the loops are not vectorised. Nothing is copied.
        result = sweep(
            np.ascontiguousarray(values),
            np.ascontiguousarray(marks),
            np.ascontiguousarray(decays),
            np.ascontiguousarray(nodes),
            np.empty((0, 2)),
        )
        return np.asarray(result[0]), np.asarray(result[6]), result[1:6], result[7:]

    return numba_basic.numba_njit(log_likelihood), fingerprint(log_likelihood)


class Expected(Op):
    """The log-likelihood, and the number of scored events expected after each of some points.

    It has no gradient.
    """

    __props__ = ()
    gufunc_signature = "(v),(n,m),(n,l),(j),(k)->(),(k)"

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, list(map(pt.as_tensor, inputs)), [pt.dscalar(), pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        found = self._of_rows(*(each[None] for each in inputs))
        outputs[0][0], outputs[1][0] = np.asarray(found[0][0]), found[1][0]

    def at_rows(self, node: Apply, wanted: Sequence[bool]) -> Call | None:
        return self._of_rows if _one_timeline(node) else None

    @staticmethod
    def _of_rows(rows: Floats, *timeline: Floats) -> list[Floats]:
        marks, decays, nodes, points = (each[0] for each in timeline)
        ordered, places = np.unique(points, return_inverse=True)
        found = _totals(rows, marks, decays, nodes, ordered)
        return [found[:, 0], found[:, 1:2] - found[:, 2 + places]]


def timeline_data(line: Timeline) -> list[Tensor]:
    """Add the marks, decays and nodes to the model in context."""
    return [
        pm.Data(name, getattr(line, name), borrow=True) for name in ("marks", "decays", "nodes")
    ]
