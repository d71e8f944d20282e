"""Run a PyTensor graph as a plain list of NumPy calls.

``pytensor.function`` first simplifies a graph, which takes far longer than evaluating it a few
times. A program is ready at once, and holds no state, so several threads can call it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort

from quakebayes.distributions.operations import Call, UnsupportedError, call_for
from quakebayes.distributions.special import Tensor


class _Step(NamedTuple):
    """The numbers are places in the list of values. Those ``spent`` are not needed again."""

    call: Call
    inputs: list[int]
    outputs: list[int]
    spent: list[int]


class Program:
    """A function from ``inputs`` to ``outputs``. What does not depend on them is computed once."""

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        self._types = [variable.type for variable in inputs]
        places = {variable: number for number, variable in enumerate(inputs)}
        values: list[Any] = [None] * len(inputs)
        varying, steps = set(places.values()), []
        seen: dict[Any, list[int]] = {}

        def add(key: Any, new: Sequence[Any]) -> list[int]:
            seen[key] = list(range(len(values), len(values) + len(new)))
            values.extend(new)
            return seen[key]

        def place_of(variable: Tensor) -> int:
            if variable not in places:
                value = _value_of(variable)
                small = isinstance(value, np.ndarray) and value.size <= 16
                key = (variable.type, value.shape, value.tobytes()) if small else variable
                [places[variable]] = seen.get(key) or add(key, [value])
            return places[variable]

        nodes = list(toposort(outputs, blockers=inputs))
        used = {*outputs, *(each for node in nodes for each in node.inputs)}
        wanted = [tuple(each in used for each in node.outputs) for node in nodes]
        calls = [call_for(node, which, Program) for node, which in zip(nodes, wanted, strict=True)]
        for node, call, which in zip(nodes, calls, wanted, strict=True):
            sources = list(map(place_of, node.inputs))
            if (key := (node.op, which, *sources)) not in seen:
                if varying.isdisjoint(sources):
                    with np.errstate(all="ignore"):
                        add(key, call(*(values[place] for place in sources)))
                else:
                    varying.update(add(key, [None] * len(node.outputs)))
                    steps.append(_Step(call, sources, seen[key], []))
            for variable, place in zip(node.outputs, seen[key], strict=True):
                places.setdefault(variable, place)

        self._outputs = list(map(place_of, outputs))
        needed = set(self._outputs)
        for step in reversed(steps):
            step.spent.extend({*step.inputs, *step.outputs} - needed)
            needed.update(step.inputs)
        self._steps = steps
        self._values = [value if n in needed else None for n, value in enumerate(values)]

    def __call__(self, *arguments: Any) -> list[Any]:
        # A result may be one of the inputs or constants, or a view of one.
        return [np.array(result) for result in self._run(arguments)]

    def largest_array(self, *arguments: Any) -> int:
        """The number of elements in the largest array that a call makes."""
        sizes = [1]
        self._run(arguments, sizes)
        return max(sizes)

    def _run(self, arguments: Sequence[Any], sizes: list[int] | None = None) -> list[Any]:
        values = self._values.copy()
        for number, (kind, argument) in enumerate(zip(self._types, arguments, strict=True)):
            values[number] = kind.filter(argument)
        # Both branches of a switch are computed, and the one not taken may overflow.
        with np.errstate(all="ignore"):
            for call, inputs, outputs, spent in self._steps:
                results = call(*[values[place] for place in inputs])
                for place, result in zip(outputs, results, strict=True):
                    values[place] = result
                if sizes is not None:
                    sizes.extend(map(np.size, results))
                for place in spent:
                    values[place] = None
        return [values[place] for place in self._outputs]


def _value_of(variable: Tensor) -> Any:
    if isinstance(variable, Constant):
        return variable.data
    if isinstance(variable, SharedVariable):
        return variable.get_value(borrow=True)
    raise UnsupportedError
