"""The compiled rules for one window's Mc: goodness of fit, and the end of fading detection."""

import math
from typing import NamedTuple

from quakebayes.catalog.grid import TOLERANCE
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.statistics.completeness import GOOD_FIT

# Missed events that number this many times √n shift b by at most as many standard errors.
_MISSED = 0.2
# The share of a window, from its largest event down, whose slope is taken as free of fading.
_UPPER = 1 / 3


class Classes(NamedTuple):
    """A window's magnitudes, in classes ``width`` wide that begin at each of ``trials``.

    Attributes:
        counts, sums: The number and the sum of the magnitudes in each class or above it.
        low, high: The first and the last class that holds an event.
    """

    trials: Floats
    step: float
    width: float
    counts: Floats
    sums: Floats
    low: int
    high: int


@compiled()
def classes_of(
    magnitudes: Floats, trials: Floats, step: float, width: float, scratch: Floats
) -> Classes:
    """The result lives in ``scratch``, which has two rows as long as ``trials``."""
    scratch[:] = 0
    counts, sums = scratch[0], scratch[1]
    low, high = len(trials), 0
    for magnitude in magnitudes:
        at = int((magnitude - trials[0] + TOLERANCE) / width + 1) - 1
        if at >= 0:
            counts[at] += 1
            sums[at] += magnitude
            low, high = min(low, at), max(high, at)
    for at in range(high - 1, low - 1, -1):
        counts[at] += counts[at + 1]
        sums[at] += sums[at + 1]
    return Classes(trials, step, width, counts, sums, low, high)


@compiled()
def _slope(mean: float, step: float) -> float:
    """b ln 10, from the mean excess over the centre of the lowest bin."""
    return math.log1p(step / mean) / step if step else 1 / mean


@compiled()
def lowest_good(classes: Classes, smallest: float, least: int) -> float:
    """Mc by goodness of fit (Wiemer and Wyss 2000); NaN if too few events are left before then."""
    trials, step, width, counts, sums, low, high = classes
    # A law fitted to a single class would fit it perfectly.
    for at in range(low, high):
        if counts[at] < least:
            break
        mean = sums[at] / counts[at] - trials[at]
        # A class that the catalogue's own cut leaves part empty would give too low a b.
        if (smallest - trials[at]) * counts[at] > 5 * mean:
            continue
        ratio = math.exp(-_slope(mean, step) * width)
        fitted, misfit, observed = counts[at], 0.0, 0.0
        for cumulative in counts[at : high + 1]:
            misfit += abs(cumulative - fitted)
            observed += cumulative
            fitted *= ratio
        if 100 - 100 * misfit / observed >= GOOD_FIT:
            return trials[at]
    return math.nan


@compiled()
def end_of_fading(classes: Classes) -> int:
    """The lowest class above which too few events are missed to matter beside b's own error.

    Detection is taken to rise as Φ((m - μ)/σ) (Ogata and Katsura 1993). Extend the law of the
    larger events, of slope β, down to the magnitude at which it holds as many as the window does.
    That magnitude is μ - βσ²/2, and the share of the window below it is 2Φ(βσ/2) - 1. So μ and σ
    follow from two counts, which a few stray magnitudes hardly change.
    """
    trials, step, width, counts, sums, low, high = classes
    if high <= low:
        return high
    n, upper = counts[low], low
    while upper + 1 < high and counts[upper + 1] >= _UPPER * n:
        upper += 1
    if upper == low:
        return low
    slope = _slope(sums[upper] / counts[upper] - trials[upper], step)
    # As a place among the classes, where a whole number is a class's lower edge.
    edge = upper - math.log(n / counts[upper]) / (slope * width)
    if edge <= low:
        return low
    at = int(edge)
    below = 1 - (counts[at] + (edge - at) * (counts[at + 1] - counts[at])) / n
    spread = math.sqrt(2 * math.pi) * below * (1 + math.pi / 12 * below**2)  # βσ, by a series
    while at < high:
        rise = slope * width * (at - edge)
        z = rise / spread - spread / 2
        missed_share = _above(z) - math.exp(rise) * _above(z + spread)
        if missed_share * math.sqrt(n * math.exp(-rise)) <= _MISSED:
            break
        at += 1
    return at


@compiled()
def _above(z: float) -> float:
    """The standard normal law's upper tail."""
    return math.erfc(z / math.sqrt(2)) / 2
