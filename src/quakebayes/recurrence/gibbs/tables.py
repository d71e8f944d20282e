"""The priors of the shared parameters as tables, so that any prior serves without compiling."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pymc as pm
from scipy import special

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.distributions.evaluation import interpreted
from quakebayes.distributions.special import as_float
from quakebayes.inference.specification.graph import Graph
from quakebayes.recurrence.gibbs.likelihood import SHARED, SLOPE, SPREADS
from quakebayes.recurrence.mixture import PARAMETERS
from quakebayes.recurrence.record import Index

# Cubics through these nodes err by about 1e-10 for a smooth prior.
_REACH, _SPACING = 120.0, 0.01
_NODES = np.linspace(-_REACH, _REACH, 1 + round(2 * _REACH / _SPACING))
# Above this, a spread is sampled on its own scale. On a logarithmic one, steps that suit a large
# spread would be far too short for a small one.
_SMALL_SPREAD, _FAR = 0.15, 50.0
_LEAST_SPREAD = 1e-10  # below this, the sequences' differences would be lost in rounding
_NO_SHARE = -800.0  # a logit whose share rounds to 0


class PriorTables(NamedTuple):
    """A *point* has a coordinate for each free parameter.

    Attributes:
        places: Of the free parameters, in ``SHARED``.
        fixed: All of ``SHARED``, with the values of those that are not free.
        nodes: By free parameter: its value as in ``SHARED``, and its log prior, at each node.
    """

    places: Index
    fixed: Floats
    nodes: Floats


def to_unconstrained(place: int, coordinate: Floats) -> tuple[Floats, Floats]:
    """From a point's coordinate to PyMC's unconstrained scale, with the logarithm of the slope."""
    if not SPREADS <= place < SLOPE:
        return coordinate, np.zeros_like(coordinate)
    # The cube matters only far out, where it lets the nodes reach the end of a bounded prior.
    logarithm, far = np.log(np.logaddexp(0, coordinate)), coordinate / _FAR
    slope = np.exp(special.log_expit(coordinate) - logarithm) + 3 * far**2 / _FAR
    return logarithm + math.log(_SMALL_SPREAD) + far**3, np.log(slope)


def from_unconstrained(place: int, value: float) -> float:
    """Only roughly, for the start."""
    if not SPREADS <= place < SLOPE:
        return value
    ratio = math.exp(value) / _SMALL_SPREAD
    return min(ratio + math.log(-math.expm1(-ratio)), _FAR)


def _scaled(name: str, values: Floats | float) -> Floats:
    if name == "magnitude_slope":
        return np.asarray(values)
    return special.logit(values) if name in PARAMETERS else np.log(values)


def tables_of(graph: Graph, priors: Mapping[str, object]) -> PriorTables | None:
    """None if nothing is free, or if a prior is too narrow or too wide for the nodes."""
    model, places, nodes = graph.model, [], []
    fixed = np.array([_NO_SHARE if name in PARAMETERS else 0.0 for name in SHARED])
    for place, name in enumerate(SHARED):
        is_spread = SPREADS <= place < SLOPE
        if isinstance(prior := priors.get(name), float):
            fixed[place] = _scaled(name, prior)
            if is_spread and prior < _LEAST_SPREAD:
                return None
        elif prior is not None:
            rv, (unconstrained, log_slope) = model[name], to_unconstrained(place, _NODES)
            value, log_jacobian = as_float(unconstrained), 0.0
            if (transform := model.rvs_to_transforms[rv]) is not None:
                log_jacobian = transform.log_jac_det(value, *rv.owner.inputs)
                value = transform.backward(value, *rv.owner.inputs)
            with np.errstate(all="ignore"):
                values, log_prior = interpreted([], [value, pm.logp(rv, value) + log_jacobian])()
                usable = np.isfinite(log_prior) & (values > _LEAST_SPREAD if is_spread else True)
                log_prior = np.where(usable, log_prior + log_slope, -np.inf)
                nodes.append([_scaled(name, values), log_prior])
            mass = np.exp(log_prior) * _SPACING
            if not (abs(mass.sum() - 1) < 1e-4 and mass.max() < 0.2):
                return None
            places.append(place)
    return PriorTables(np.array(places), fixed, np.array(nodes)) if places else None


def start_near(tables: PriorTables, point: Floats, rng: np.random.Generator) -> Floats:
    """Chains must start apart for R-hat to mean anything, but not far outside a narrow prior."""
    below = np.exp(tables.nodes[:, 1]).cumsum(axis=1) * _SPACING
    low, high = (_NODES[(below < level).sum(axis=1)] for level in (0.02, 0.98))
    reach = np.minimum((high - low) / 2, 1)
    return np.clip(point, low, high) + rng.uniform(-reach, reach)


@compiled()
def looked_up(tables: PriorTables, point: Floats) -> tuple[Floats, Floats]:
    """All of ``SHARED``; and for each free one its slope, and its log prior with two slopes."""
    shared, found = tables.fixed.copy(), np.full((len(point), 4), np.nan)
    for k in range(len(point)):
        if not abs(point[k]) < _REACH - 3 * _SPACING:
            continue
        place = (point[k] + _REACH) / _SPACING
        node = math.floor(place)
        t = place - node
        for row in range(2):
            y = tables.nodes[k, row]
            second = (y[node - 1] + y[node + 1]) / 2 - y[node]
            third = (y[node + 2] - y[node - 1]) / 6 + (y[node] - y[node + 1]) / 2
            first = y[node + 1] - y[node] - second - third
            value = y[node] + t * (first + t * (second + t * third))
            found[k, 2 * row] = (first + t * (2 * second + 3 * t * third)) / _SPACING
            if row:
                found[k, 1], found[k, 3] = value, (2 * second + 6 * t * third) / _SPACING**2
            else:
                shared[tables.places[k]] = value
    return shared, found
