"""Climb to a mode by Newton's method, with derivatives from differences.

The differences are taken along axes that follow the density's own shape, so the scales of the
parameters do not matter.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from quakebayes.common.arrays import Floats
from quakebayes.inference.samplers.annealing import LogDensity

_MAX_STEPS = 60
_SPACING = 0.05  # of the differences, in standard deviations
_LENGTHS = np.array([4, 2, 1, 0.5, 0.2, 0.05, 0.01, 0.001])  # to try, as shares of Newton's step
_MOST_CHANGE = 10.0  # of an axis in one step


class Mode(NamedTuple):
    """The columns of ``axes`` are the principal axes of the normal law that matches it there."""

    point: Floats
    axes: Floats


def climb(target: LogDensity, point: Floats) -> Mode | None:
    """None if there is no smooth peak above ``point``."""
    n = len(point)
    unit, pairs = np.eye(n), np.array(list(combinations(range(n), 2)), dtype=int).reshape(-1, 2)
    offsets = _SPACING * np.vstack([np.zeros(n), unit, -unit, unit[pairs].sum(axis=1)])
    axes = 0.1 * unit
    for _ in range(_MAX_STEPS):
        values = target(point + offsets @ axes.T)
        if not np.isfinite(values[0]):
            return None
        if not np.isfinite(values).all():
            axes = axes / _MOST_CHANGE
            continue
        up, down, across = np.split(values[1:] - values[0], [n, 2 * n])
        curvature = np.diag(up + down)
        curvature[*pairs.T] = curvature[*pairs.T[::-1]] = across - up[pairs].sum(axis=1)
        bends, turn = np.linalg.eigh(-curvature / _SPACING**2)
        stretch = np.clip(np.abs(bends), _MOST_CHANGE**-2, None) ** -0.5
        step = stretch * (turn.T @ (up - down)) / (2 * _SPACING)
        axes, length = axes @ turn * stretch, np.linalg.norm(step)
        if length < 0.1 and bends.min() > 0.5 and bends.max() < 2:
            return Mode(point + axes @ step, axes)
        trials = point + np.outer(_LENGTHS, axes @ step)
        gains = target(trials) - values[0]
        if gains.max() > 0:
            point = trials[gains.argmax()]
    return None
