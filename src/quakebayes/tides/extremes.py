"""Tidal phase, from the maximum and the minimum of strain on either side of a time."""

import numpy as np
from numpy.typing import NDArray

from quakebayes.catalog.estimators import Floats
from quakebayes.common.errors import QuakeBayesError
from quakebayes.tides import potential

_STEPS_A_DAY = 96
_LONGEST_STEP_DAYS = 2.001 / 24


def _phase(share: Floats, rising: NDArray[np.bool_]) -> Floats:
    """``share`` is how much of the time from one extreme to the next has passed."""
    return 180 * (share - rising)


def body_phases(days: Floats, sites: Floats) -> Floats:
    """Walk from each time to where the strain's slope changes sign, for up to a day each way."""
    # Only the days round the events are tabulated, so a long sparse catalogue costs little.
    whole = np.floor(days)
    needed = np.unique(np.unique(whole)[:, None] + np.arange(-1, 2))
    steps = (needed[:, None] + np.arange(_STEPS_A_DAY) / _STEPS_A_DAY).ravel()
    slopes = np.diff(potential.time_terms(steps), axis=0)
    # Each slope belongs midway between two steps.
    position = (np.searchsorted(needed, whole) + days - whole) * _STEPS_A_DAY - 0.5
    row = np.floor(position).astype(np.intp)

    def slope(rows: NDArray[np.intp], which: NDArray[np.intp] | slice = slice(None)) -> Floats:
        return np.einsum("ij,ij->i", slopes[rows], sites[which])

    now = slope(row) + (position - row) * (slope(row + 1) - slope(row))
    rising, distances = now > 0, []
    for direction, first in ((-1, row), (1, row + 1)):
        distance = np.full(len(days), np.nan)
        active, previous, walked = np.arange(len(days)), now, np.zeros(len(days))
        for step in range(_STEPS_A_DAY - 2):
            rows = first[active] + direction * step
            value, reach = slope(rows, active), np.abs(rows - position[active])
            turned = (value > 0) != rising[active]
            share = previous[turned] / (previous[turned] - value[turned])
            distance[active[turned]] = walked[turned] + share * (reach - walked)[turned]
            active, previous, walked = active[~turned], value[~turned], reach[~turned]
        distances.append(distance)
    return _phase(distances[0] / (distances[0] + distances[1]), rising)


def series_phases(days: Floats, sampled: Floats, strain: Floats) -> Floats:
    """The same for a user's series. Extremes with a gap between them give no phase."""
    steps = np.diff(sampled)
    if np.median(steps) > _LONGEST_STEP_DAYS:
        raise QuakeBayesError("strain must have a value at least every two hours to show a tide.")
    moving = np.diff(strain) != 0  # rounded values repeat at an extreme
    slopes, middles = (np.diff(strain) / steps)[moving], (sampled[:-1] + steps / 2)[moving]
    turns = np.flatnonzero(np.diff(slopes > 0))
    share = slopes[turns] / (slopes[turns] - slopes[turns + 1])
    extremes = middles[turns] + share * np.diff(middles)[turns]
    if len(extremes) < 2:
        raise QuakeBayesError("strain must hold at least one maximum and one minimum.")
    if (hours := 24 * np.median(np.diff(extremes))) < 3:
        raise QuakeBayesError(
            f"strain turns every {hours:.2g} hours, and a tide about every 6. Smooth it first."
        )
    before = np.clip(np.searchsorted(extremes, days, "right") - 1, 0, len(extremes) - 2)
    share = (days - extremes[before]) / np.diff(extremes)[before]
    gaps = np.cumsum(np.append(0, steps > _LONGEST_STEP_DAYS))
    at = np.flatnonzero(moving)
    unbroken = gaps[at[turns[before]]] == gaps[at[turns[before + 1] + 1] + 1]
    phases = _phase(share, slopes[turns[before] + 1] > 0)
    return np.where((share >= 0) & (share <= 1) & unbroken, phases, np.nan)
