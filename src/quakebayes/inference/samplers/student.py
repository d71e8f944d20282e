"""The compiled loops of a mixture of Student t laws. Each point is a column."""

import math

import numpy as np

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled

# Tails heavier than a posterior's keep importance weights bounded.
FREEDOM = 5
_BATCH = 512  # points, so that the work stays in the processor's cache
_LEAST = 1e-300  # of a term, so that no sum is 0

_compiled = compiled(fastmath={"reassoc", "contract"})


@_compiled
def terms(points: Floats, centres: Floats, whitening: Floats, heights: Floats) -> Floats:
    """Each component's density (rows) at each point. ``whitening`` is lower triangular."""
    dimensions, n = points.shape
    result, score, fall = np.empty((len(centres), n)), np.empty(n), np.empty(n)
    for k in range(len(centres)):
        fall[:] = FREEDOM
        for i in range(dimensions):
            score[:] = 0.0
            for j in range(i + 1):
                weight, centre = whitening[k, i, j], centres[k, j]
                for at in range(n):
                    score[at] += weight * (points[j, at] - centre)
            for at in range(n):
                fall[at] += score[at] * score[at]
        # The power is whole or a half, and products are far quicker than a logarithm. The floor
        # keeps them clear of subnormal numbers.
        term, height = result[k], heights[k]
        for at in range(n):
            fall[at], term[at] = max(FREEDOM / fall[at], 1e-35), height
        if (FREEDOM + dimensions) % 2:
            for at in range(n):
                term[at] *= math.sqrt(fall[at])
        for _ in range((FREEDOM + dimensions) // 2):
            for at in range(n):
                term[at] *= fall[at]
        for at in range(n):
            term[at] += _LEAST
    return result


@_compiled
def total(points: Floats, centres: Floats, whitening: Floats, heights: Floats) -> Floats:
    """The sum of the ``terms`` at each point."""
    result = np.zeros(points.shape[1])
    for first in range(0, len(result), _BATCH):
        some = terms(points[:, first : first + _BATCH].copy(), centres, whitening, heights)
        for k in range(len(centres)):
            for at in range(some.shape[1]):
                result[first + at] += some[k, at]
    return result


@_compiled
def scatter(points: Floats, mass: Floats, centres: Floats) -> Floats:
    """Each component's covariance about its centre, under its row of ``mass``."""
    dimensions, n = points.shape
    result = np.empty((len(centres), dimensions, dimensions))
    for k in range(len(centres)):
        for i in range(dimensions):
            for j in range(i + 1):
                moment, first, second = 0.0, centres[k, i], centres[k, j]
                for at in range(n):
                    moment += mass[k, at] * (points[i, at] - first) * (points[j, at] - second)
                result[k, i, j] = result[k, j, i] = moment
    return result
