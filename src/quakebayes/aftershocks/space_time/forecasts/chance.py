"""The chance of at least one event of some magnitude in an area, and its posterior interval.

In the simulated runs, the area's events are all kept below that magnitude. If s is the share of
magnitudes that reach it, a run with N events there would have had no such event with the chance
(1 - s)^N. The mean of that is exact, and it stays precise when the magnitude is rare.

One draw has too few runs to give its own chance. So the draws share the mean, in proportion to the
number of such events that each expects directly, with an allowance for its branching ratio.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import optimize

from quakebayes.aftershocks.space_time import cascades
from quakebayes.aftershocks.space_time.forecasts.futures import Continuations
from quakebayes.aftershocks.space_time.geometry.region import Polygon
from quakebayes.common.arrays import Floats

FEWEST_RUNS = 50  # with an event in the area, for the simulated mean to be used
_TIMES = 1000


@dataclass(frozen=True, eq=False)
class Chance:
    """``means`` is the posterior mean of the chance within each of some numbers of ``days``.

    ``hazards`` is -ln(1 - chance) for each draw, to within a factor. ``error`` is the standard
    error of the last mean, and ``capped`` is the greatest amount that capped runs could add to it.
    """

    days: Floats
    means: Floats
    hazards: Floats
    error: float
    capped: float
    runs_with_events: int

    @classmethod
    def of(
        cls,
        futures: Continuations,
        part: Polygon | None,
        excess: float,
        shares: Floats,
        direct: Floats,
        ratios: Floats,
    ) -> Self:
        """Of a magnitude ``excess`` over mc, in the region or in a ``part`` of it.

        For each draw: the ``shares`` of magnitudes that reach it, the ``direct`` number of events
        there from the background and the past, and the branching ratio.
        """
        rules = futures.rules
        spared = futures.world.ring if part is None else part.ring
        futures = replace(futures, rules=rules._replace(spared=spared, ceiling=excess))
        days = (rules.end - rules.start) * np.linspace(0, 1, _TIMES + 1) ** 2
        gains, chances, stopped, seen = np.zeros(_TIMES), [], 0.0, 0
        for runs in futures:
            events, share = runs.within(part), shares[runs.draw]
            counts = runs.counts(events)
            before = np.arange(len(events)) - (counts.cumsum() - counts).repeat(counts)
            waits = np.clip(events[:, cascades.DAY] - rules.start, 0, days[-1])
            gains += np.histogram(waits, days, weights=share * (1 - share) ** before)[0]
            chances.append(1 - (1 - share) ** counts)
            stopped += (1 - chances[-1][runs.capped]).sum()
            seen += int(np.count_nonzero(counts))
        each = np.concatenate(chances)
        means, hazards = (
            np.append(0, gains.cumsum() / len(each)),
            np.maximum(shares * direct, 1e-300),
        )
        if seen < FEWEST_RUNS:
            hazards = hazards / (1 - np.minimum(ratios, 0.9))
            means = -np.expm1(-np.outer(days / days[-1], hazards)).mean(axis=1)
            return cls(days, means, hazards, math.nan, 0.0, seen)
        # The events that come directly are a Poisson process, and cascades only add to its chance.
        least = -np.expm1(-hazards).mean()
        if means[-1] < least or (excess == 0 and part is None):
            means *= least / means[-1]
        extra = max(_factor(hazards, means[-1]) - 1, 0)
        hazards = hazards * (1 + extra * (ratios / ratios.mean()) ** min(1 + extra, 3))
        return cls(days, means, hazards, each.std() / len(each) ** 0.5, stopped / len(each), seen)

    def within(self, days: float) -> Floats:
        """For each draw."""
        factor = _factor(self.hazards, float(np.interp(days, self.days, self.means)))
        return -np.expm1(-factor * self.hazards)


def _factor(hazards: Floats, mean: float) -> float:
    """That by which to multiply the ``hazards``, for their chances to have this ``mean``."""
    if mean <= 0:
        return 0.0
    mean, scale = min(mean, 1 - 1e-12), hazards.max()

    def surplus(log_factor: float) -> float:
        return float(-np.expm1(-math.exp(log_factor) * hazards / scale).mean() / mean - 1)

    return math.exp(optimize.brentq(surplus, math.log(mean) - 1, 690)) / scale
