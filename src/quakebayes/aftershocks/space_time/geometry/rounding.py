"""Spread epicentres that repeat. Left alone, they make the likelihood grow as d falls to 0."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from quakebayes.catalog.precision import as_written
from quakebayes.common.arrays import Floats

# Degrees, coarsest first. The fractions are minutes and seconds of arc.
_STEPS = (1, 0.5, 0.25, 0.1, 0.05, 1 / 60, 0.01, 1 / 600, 0.001)
# A step is in use if distinct epicentres are on it so many times as often as a finer one explains.
_OVER_CHANCE = 8
_PRINTED = 6e-5  # degrees: minutes of arc are often printed with four decimals


class Spread(NamedTuple):
    """``steps`` is the side in degrees of the cell in which each epicentre moved, or 0."""

    latitude: Floats
    longitude: Floats
    steps: Floats


def spread_repeats(latitude: Floats, longitude: Floats) -> Spread:
    """Move each epicentre that repeats an earlier one to a random place in its cell of rounding.

    The places are always the same for the same catalogue.
    """
    points = np.column_stack([latitude, longitude % 360])
    waiting = pd.DataFrame(points.round(7)).duplicated().to_numpy()
    steps = np.where(waiting, _STEPS[-1], 0.0)
    if not waiting.any():
        return Spread(latitude, longitude, steps)
    written = as_written(np.column_stack([latitude, longitude]))
    on = {s: (np.abs(written - np.rint(written / s) * s) < _PRINTED).all(axis=1) for s in _STEPS}
    distinct = {step: int((on[step] & ~waiting).sum()) for step in _STEPS}
    for step in _STEPS[:-1]:
        finer = [s for s in _STEPS if s < step and abs(step / s - round(step / s)) < 1e-6]
        if distinct[step] >= 3 and all(
            distinct[step] >= min(0.8, _OVER_CHANCE * (s / step) ** 2) * distinct[s] for s in finer
        ):
            steps[on[step] & waiting], waiting = step, waiting & ~on[step]
    north, east = steps * (np.random.default_rng(0).random((len(steps), 2)).T - 0.5)
    return Spread(np.clip(latitude + north, -90, 90), longitude + east, steps)
