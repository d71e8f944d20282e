"""Compile a model for nutpie once, and reuse it for new data.

Compiling takes seconds and sampling often a fraction of one. A compiled model is reused only when
the new model's graph is the same computation, so a change of prior or option cannot go unnoticed.
"""

import dataclasses
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import nutpie
import pymc as pm
from numpy.typing import NDArray
from pytensor.graph.basic import equal_computations

from quakebayes.distributions.special import Tensor


class _Structure(NamedTuple):
    labels: tuple[Any, ...]
    inputs: list[Tensor]
    outputs: list[Tensor]

    def same_as(self, other: "_Structure") -> bool:
        return self.labels == other.labels and equal_computations(
            self.outputs, other.outputs, self.inputs, other.inputs
        )


_recent: deque[tuple[_Structure, Any]] = deque(maxlen=32)


def _structure(model: pm.Model, n_free: int) -> _Structure:
    stored = [*model.free_RVs, *model.deterministics]
    dims = [dim for variable in stored for dim in model.named_vars_to_dims.get(variable.name, ())]
    inputs = [*model.value_vars, *model.data_vars, *model.dim_lengths.values()]
    labels = (
        n_free,
        [(variable.name, variable.type) for variable in (*inputs, *stored)],
        [(dim, model.coords[dim]) for dim in dims],
    )
    return _Structure(labels, inputs, [model.logp(), *model.replace_rvs_by_values(stored)])


def compiled(
    model: pm.Model, n_free: int, initial_point: Callable[[int], NDArray[np.float64]]
) -> Any:
    """nutpie's form of ``model``, whose data must all be ``pm.Data``."""
    structure = _structure(model, n_free)
    found = next((sampler for known, sampler in list(_recent) if known.same_as(structure)), None)
    if found is None:
        found = nutpie.compile_pymc_model(model)
        _recent.append((structure, found))
    shared = {variable.name: variable for variable in structure.inputs}
    data = {old.name: shared[old.name].get_value(borrow=True) for old in found.shared_var_keys}
    return dataclasses.replace(found.with_data(**data), initial_point_func=initial_point)
