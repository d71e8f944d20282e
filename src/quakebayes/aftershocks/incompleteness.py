"""The small events that are missed just after a large one (Helmstetter et al. 2006).

t days after a shock of magnitude M, the catalogue is complete from M - offset - slope log10 t.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quakebayes.common.arrays import Floats

USUAL = (4.5, 0.75)  # in Southern California
_SHORTEST = 1e-5  # days
_MIN_EVENTS = 10


def width_for(step: float) -> float:
    """The threshold rises by about 0.1 at a time, in whole bins of magnitude."""
    return step * math.ceil(0.1 / step - 1e-9) if step else 0.1


class Incompleteness(NamedTuple):
    """The threshold's rise over mc, in whole steps of ``width``. ``above`` is magnitude less mc.

    If an event that is among the ``witnesses`` lies below a step, that step ends there.
    """

    days: Floats
    above: Floats
    offset: Floats | float  # for each event, or for all
    slope: float
    width: float
    witnesses: np.ndarray | None = None

    def _spells(self) -> Iterator[tuple[Floats, Floats]]:
        """For each step up: when the shocks that cause it occur, and until when it lasts."""
        for rise in np.arange(0, self.above.max(), self.width):
            lengths = 10 ** ((self.above - self.offset - rise) / self.slope)
            shocks = (lengths > _SHORTEST) & (self.above > rise)
            if shocks.any():
                starts, ends = self.days[shocks], self.days[shocks] + lengths[shocks]
                if self.witnesses is not None:
                    below = self.days[self.witnesses & (self.above < rise + self.width - 1e-6)]
                    after = np.searchsorted(below, starts, side="right")
                    ends = np.minimum(ends, np.append(below, np.inf)[after])
                yield starts, np.maximum.accumulate(ends)

    def changes(self) -> Floats:
        return np.unique(np.concatenate([[], *(ends for _, ends in self._spells())]))

    def rise_before(self, days: Floats) -> Floats:
        rise = np.zeros(len(days))
        for starts, ends in self._spells():
            latest = np.searchsorted(starts, days, side="left") - 1
            rise += self.width * ((latest >= 0) & (days <= ends[latest]))
        return rise


def missed_early(early: np.ndarray, excess: Floats) -> float | None:
    """The share that seems to be missing from the ``early`` events, if that is clearly some.

    ``excess`` is over the threshold in force. Losing the small events raises its mean.
    """
    some, others = excess[early], excess[~early]
    if min(len(some), len(others)) < _MIN_EVENTS or others.mean() == 0:
        return None
    shift = some.mean() / others.mean() - 1
    clear = shift > 3 * np.sqrt(1 / len(some) + 1 / len(others))
    return float(-np.expm1(-shift)) if clear else None
