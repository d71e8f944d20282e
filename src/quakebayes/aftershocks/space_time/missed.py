"""The share of events that is recorded just after large shocks, as the magnitudes show it."""

from typing import NamedTuple, Self

import numpy as np

from quakebayes.aftershocks.incompleteness import Incompleteness, width_for
from quakebayes.common.arrays import Floats

# Missed events have aftershocks too. The recorded events stand in for them, with a productivity
# of (share recorded)^-½ times their own. That is exact if alpha is half of b ln 10.
STANDING_IN = 0.5
_SLOPE, _OFFSETS = 1.0, np.arange(30, 71) / 10
_EVIDENCE = 9.0  # the square of three standard errors
_FEWEST = 10


class Detection(NamedTuple):
    """``completeness`` is an offset and a slope, or None if no event is missed."""

    days: Floats
    excess: Floats
    step: float
    completeness: tuple[float, float] | None
    b: float = 1.0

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
        return self._replace(completeness=(self.completeness[0] - by, self.completeness[1]))

    def _law(self) -> Incompleteness:
        assert self.completeness is not None
        return Incompleteness(self.days, self.excess, *self.completeness, width_for(self.step))


def estimate_completeness(
    days: Floats, excess: Floats, step: float, scored: np.ndarray
) -> tuple[float, float] | None:
    """The offset under which the mean magnitude rises as the threshold does, by least squares.

    None unless it fits the magnitudes clearly better than a constant threshold.
    """
    highest = Detection(days, excess, step, (_OFFSETS[0], _SLOPE)).rise(days[scored])
    rises = np.maximum(highest - (_OFFSETS - _OFFSETS[0])[:, None] - 1e-9, 0)
    misfits = (excess[scored] - rises).var(axis=1)
    misfits[(rises > 0).sum(axis=1) < _FEWEST] = np.inf
    constant = excess[scored].var()
    if (constant - misfits.min()) * len(highest) <= _EVIDENCE * constant:
        return None
    return float(_OFFSETS[misfits.argmin()]), _SLOPE
