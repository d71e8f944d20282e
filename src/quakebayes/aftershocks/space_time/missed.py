"""The share of events that is recorded just after large shocks, as the magnitudes show it."""

import math
from typing import NamedTuple, Self

import numpy as np

from quakebayes.aftershocks.incompleteness import Incompleteness, width_for
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled

_SLOPE, _OFFSETS = 1.0, np.arange(30, 71) / 10
_EVIDENCE = 9.0  # the square of three standard errors
_FEWEST = 10


@compiled()
def log_boost_of(excess: float, rise: float, b: float) -> float:
    """Of the productivity of an event that is recorded while the threshold has a ``rise``.

    Missed events have aftershocks too, and the recorded events near the threshold stand in for
    them. On average that is exact if alpha is half of b ln 10. A large shock gains almost nothing.
    """
    rise = min(rise, excess)  # or this event would not have been recorded
    nearness = 10.0 ** (-b * (excess - rise))
    return math.log1p(3 * (10.0 ** (b * rise / 2) - 1) * nearness)


@compiled()
def log_boosts(excess: Floats, rises: Floats, b: float) -> Floats:
    boosts = np.empty(len(excess))
    for j in range(len(excess)):
        boosts[j] = log_boost_of(excess[j], rises[j], b)
    return boosts


class Detection(NamedTuple):
    """``completeness`` is an offset and a slope, or None if no event is missed.

    ``excess`` is magnitude less mc, but 0 for a shock that is too far away to hide events. The
    threshold falls to the magnitude of any of the ``witnesses`` that is recorded below it. So the
    law corrects itself where the network has improved since the offset was estimated.
    """

    days: Floats
    excess: Floats
    step: float
    completeness: tuple[float, float] | None
    b: float = 1.0
    witnesses: np.ndarray | None = None

    def changes(self) -> Floats:
        """The times, other than those of events, at which the threshold changes."""
        return np.empty(0) if self.completeness is None else self._law().changes()

    def rise(self, days: Floats) -> Floats:
        """Of the threshold over mc, just before each time."""
        return np.zeros(len(days)) if self.completeness is None else self._law().rise_before(days)

    def recorded(self, days: Floats) -> Floats:
        return 10 ** (-self.b * self.rise(days))

    def raised(self, by: float) -> Self:
        """With a threshold that is higher, and lasts longer."""
        if self.completeness is None:
            return self
        offset, slope = self.completeness
        return self._replace(completeness=(offset - by, slope), witnesses=None)

    def _law(self) -> Incompleteness:
        assert self.completeness is not None
        width = width_for(self.step)
        return Incompleteness(self.days, self.excess, *self.completeness, width, self.witnesses)


def estimate_completeness(detection: Detection, scored: np.ndarray) -> tuple[float, float] | None:
    """The offset under which the mean magnitude rises as the threshold does, by least squares.

    None unless it fits the magnitudes clearly better than a constant threshold.
    """
    days, excess = detection.days, detection.excess
    highest = detection._replace(completeness=(_OFFSETS[0], _SLOPE), witnesses=None).rise(
        days[scored]
    )
    rises = np.maximum(highest - (_OFFSETS - _OFFSETS[0])[:, None] - 1e-9, 0)
    misfits = (excess[scored] - rises).var(axis=1)
    misfits[(rises > 0).sum(axis=1) < _FEWEST] = np.inf
    constant = excess[scored].var()
    if (constant - misfits.min()) * len(highest) <= _EVIDENCE * constant:
        return None
    return float(_OFFSETS[misfits.argmin()]), _SLOPE
