"""Evaluate PyTensor expressions at once, through NumPy.

For a value needed one time, compiling to machine code takes far longer than the arithmetic.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pytensor
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pymc.pytensorf import compile as compile_pymc
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.mode import Mode
from pytensor.compile.ops import ViewOp
from pytensor.compile.rewriting import inline_ofg_node
from pytensor.graph import Apply, FunctionGraph, node_rewriter, rewrite_graph
from pytensor.graph.basic import Constant, clone_get_equiv
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.rewriting import math, special

from quakebayes.common.arrays import Floats
from quakebayes.distributions.operations import UnsupportedError
from quakebayes.distributions.program import Program
from quakebayes.distributions.special import Tensor

_INTERPRETED = Mode(linker="py", optimizer="fast_compile")


@node_rewriter([OpFromGraph, ViewOp])
def _unwrap(_: FunctionGraph, node: Apply) -> list[Tensor] | None:
    """Neither has a vectorised form, but what it wraps has."""
    if isinstance(node.op, ViewOp):
        return list(node.inputs)
    random = any(isinstance(each.type, RandomType) for each in node.inputs)
    return None if random else inline_ofg_node(node)


_UNWRAPPED = in2out(_unwrap, ignore_newtrees=False)
# The most needed of the rewrites that change a value, and not only the time that it takes.
_SAFEGUARDS = in2out(
    local_check_parameter_to_ninf_switch,
    math.local_exp_log,
    math.local_expm1,
    math.local_one_plus_erf,
    math.local_one_minus_erf,
    math.local_one_minus_erfc,
    math.local_erf_minus_one,
    math.local_mul_switch_sink,
    math.local_div_switch_sink,
    special.local_log_add_exp,
    special.local_log_sum_exp,
    special.local_softmax_stabilize,
)


def safeguarded(
    inputs: Sequence[Tensor], outputs: Sequence[Tensor], thorough: bool = False
) -> tuple[list[Tensor], list[Tensor]]:
    """A copy of a graph, in which an invalid parameter gives -inf and log(exp(x)) is x.

    If ``thorough``, it gets all the rewrites that keep compiled code from overflowing. They take
    much longer, and the package's own expressions are written so as not to need them.
    """
    leaves = [
        leaf
        for leaf in graph_inputs(outputs, blockers=inputs)
        if leaf not in inputs and not isinstance(leaf, Constant)
    ]
    own = {variable: variable.type() for variable in inputs}
    copies = clone_get_equiv([*inputs, *leaves], outputs, False, False, dict(own))
    graph = FunctionGraph([*own.values(), *leaves], [copies[each] for each in outputs], clone=False)
    with np.errstate(all="ignore"):
        _SAFEGUARDS.rewrite(graph)
        if thorough:
            rewrite_graph(graph, include=("canonicalize", "stabilize"))
        _UNWRAPPED.rewrite(graph)
    return list(own.values()), graph.outputs


def simplified(
    inputs: Sequence[Tensor], outputs: Tensor, seed: int | None = None
) -> Callable[..., Any]:
    """As ``interpreted``, but by PyTensor itself, which is slower and can run any graph."""
    # Both branches of a switch are computed, and the one not taken may overflow.
    with np.errstate(all="ignore"):
        function = compile_pymc(
            list(inputs), outputs, random_seed=seed, mode=_INTERPRETED, on_unused_input="ignore"
        )
    return np.errstate(all="ignore")(lambda *values: function(*values))


def interpreted(
    inputs: Sequence[Tensor], outputs: Tensor, seed: int | None = None, *, thorough: bool = False
) -> Callable[..., Any]:
    """A function from ``inputs`` to ``outputs``. ``seed`` fixes any random variables in them."""
    several = isinstance(outputs, list | tuple)
    with suppress(UnsupportedError):
        program = Program(*safeguarded(inputs, outputs if several else [outputs], thorough))
        return program if several else lambda *values: program(*values)[0]
    return simplified(inputs, outputs, seed)


def evaluate(expression: Tensor, seed: int | None = None) -> Floats:
    """The value of an expression that has no inputs."""
    return np.asarray(interpreted([], pytensor.tensor.as_tensor(expression), seed)())
