"""Maximum likelihood, to set beside published point estimates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.graph import graph_replace
from scipy import optimize, special

from quakebayes.common.errors import QuakeBayesError
from quakebayes.distributions.evaluation import evaluate, interpreted
from quakebayes.inference.graph import Graph
from quakebayes.inference.observations import Observations

type Point = NDArray[np.float64]
type Objective = Callable[[Point], tuple[float, Point]]

# How far from its start, on the unconstrained scale, a parameter may go: a factor of e^25.
_REACH = 25.0
_MANY = {"ftol": 1e-13, "gtol": 1e-6, "maxcor": 30}


@dataclass(frozen=True)
class MaximumLikelihood:
    """A maximum-likelihood fit. Priors play no part; fixed parameters stay fixed.

    Attributes:
        parameters: Every parameter and derived quantity, by name.
        log_likelihood: The log-likelihood at the maximum.
        aic: Twice the number of free parameters, less twice the log-likelihood.
        notes: What was left out or decided.
        warnings: Why the result may mislead.
    """

    parameters: dict[str, Any]
    log_likelihood: float
    aic: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def maximise(graph: Graph, guesses: Mapping[str, object], data: Observations) -> MaximumLikelihood:
    """Maximise the likelihood of a graph whose parameters have no priors."""
    model = graph.model
    reported = [*model.free_RVs, *model.deterministics]
    outputs = [model.datalogp, *model.replace_rvs_by_values(reported)]
    flat, pieces = pt.dvector(), {}
    owners: list[str] = []  # the parameter to which each element of `flat` belongs
    for rv, value in zip(model.free_RVs, model.value_vars, strict=True):
        shape = evaluate(rv.shape)
        size = int(shape.prod())
        pieces[value] = flat[len(owners) : len(owners) + size].reshape(tuple(shape))
        owners += [rv.name] * size
    outputs = graph_replace(outputs, pieces, strict=False) if pieces else outputs

    best, warnings = np.empty(0), list(data.warnings)
    if owners:
        function = interpreted([flat], [-outputs[0], pt.grad(-outputs[0], flat)])
        best, doubts = _search(function, graph.unconstrained_start(guesses), owners)
        warnings += doubts
    log_likelihood, *values = (value.tolist() for value in interpreted([flat], outputs)(best))
    if not np.isfinite(log_likelihood):
        raise QuakeBayesError("The data are impossible under the fixed values given.")
    if data.counts is not None:
        # The multinomial coefficient comes from grouping, and is no part of the events' likelihood.
        log_likelihood -= (
            special.gammaln(data.counts.sum() + 1) - special.gammaln(data.counts + 1).sum()
        )
    return MaximumLikelihood(
        {variable.name: value for variable, value in zip(reported, values, strict=True)},
        float(log_likelihood),
        float(2 * len(owners) - 2 * log_likelihood),
        data.notes,
        tuple(warnings),
    )


def _search(function: Objective, start: Point, owners: list[str]) -> tuple[Point, list[str]]:
    def objective(point: Point) -> tuple[float, Point]:
        value, gradient = function(point)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return float(value), gradient
        return np.inf, np.zeros_like(point)

    best = start
    # BFGS is the surer, but costs the cube of the number of parameters.
    method, options = ("BFGS", {"gtol": 1e-7}) if len(start) < 50 else ("L-BFGS-B", _MANY)
    # Either can stop early in a curved valley, and a fresh start forgets its stale curvature.
    for _ in range(3):
        best = optimize.minimize(objective, best, jac=True, method=method, options=options).x
        best = np.clip(best, start - _REACH, start + _REACH)

    hessian = optimize.approx_fprime(best, lambda point: objective(point)[1], 1e-6)
    curvatures, directions = np.linalg.eigh(np.atleast_2d((hessian + hessian.T) / 2))
    flat = curvatures < 0.01
    loose = {owners[np.abs(direction).argmax()] for direction in directions.T[flat]}
    doubts = [
        f"The likelihood has no clear maximum in {name}: it is flat there, or greatest at the "
        "edge of its range."
        for name in sorted(loose)
    ]
    slopes = directions.T @ objective(best)[1]
    if np.sum(slopes**2 / np.maximum(curvatures, 0.01)) > 1e-3:
        doubts.append("Not converged: the search stopped short of the maximum likelihood.")
    return best, doubts
