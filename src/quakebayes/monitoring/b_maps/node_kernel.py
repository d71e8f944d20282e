"""The compiled loops of a b-value map: each node's events, its Mc, and the sums that b needs.

Events are known by their place in time order, and times by how many events precede them.
"""

import math
from typing import NamedTuple

import numpy as np

from quakebayes.catalog.grid import TOLERANCE
from quakebayes.catalog.regions import EARTH_RADIUS_KM
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.monitoring.b_maps.node_threshold import classes_of, end_of_fading, lowest_good
from quakebayes.statistics.count_windows import Indices

# Where no depth gives a value, the higher status is the one reported.
MAPPED, TOO_FEW, NO_MC, OFF_SURFACE = range(4)

# What is kept of each node and time. "Old" is the reference window and "new" the events since.
FIELDS = (
    *("status", "mc", "n", "total", "first", "last", "level", "levels", "shared"),
    *("n_higher", "total_higher", "n_old", "total_old", "n_new", "total_new", "tests"),
)
_STATUS, _MC, _N, _TOTAL, _FIRST, _LAST, _LEVEL, _LEVELS, _SHARED, _HIGHER = range(10)
_CHANGE, _TESTS = 11, 15
# Missed events show as a steeper slope from this far above Mc.
HIGHER = 0.3
# The threshold of b-positive leaves at least one rise for every so many events.
EVENTS_A_RISE = 8
_LN10 = math.log(10)


class Rules(NamedTuple):
    """How a window is chosen and summed.

    Attributes:
        size: The events in a window; 0 for a fixed period.
        least: The fewest magnitudes, or rises, that give a b.
        trials: The values of Mc to try, ``width`` apart. A single one is fixed.
        rise: For b-positive the smallest rise that counts, and otherwise 0.
        correction: Added to an Mc found by goodness of fit.
        fading: Whether Mc is also kept above the magnitudes over which detection fades.
    """

    size: int
    least: int
    step: float
    width: float
    trials: Floats
    rise: float
    correction: float
    fading: bool


class Times(NamedTuple):
    """The reference comes first. ``opens`` matters only for a fixed period."""

    opens: Indices
    closes: Indices


@compiled()
def survey(
    nodes: Floats,
    depths: Floats,
    radius: float,
    directions: Floats,
    event_depths: Floats,
    magnitudes: Floats,
    times: Times,
    rules: Rules,
) -> Floats:
    """``FIELDS`` for each node and time: in cylinders, or in spheres if there are ``depths``.

    ``nodes`` and ``directions`` are unit vectors, between which chords need no care at 180°.
    """
    out = np.zeros((len(nodes), len(times.closes), _TESTS + 1))
    chords, inside = np.empty(len(magnitudes)), np.empty(len(magnitudes), np.intp)
    reach = widest_chord(radius, depths) ** 2
    # A cylinder's latest events are all that is needed of it. Any other window needs every one.
    enough = rules.size if rules.size and not len(depths) else len(magnitudes)
    latest_first = np.sort(times.closes)[::-1]
    for node in range(len(nodes)):
        x, y, z = nodes[node]
        i = first = len(magnitudes)
        for close in latest_first:
            i = min(i, close)
            goal = first + np.searchsorted(inside[first:], close) - enough
            while i > 0 and first > goal:
                i -= 1
                chord = (directions[i, 0] - x) ** 2 + (directions[i, 1] - y) ** 2
                chord += (directions[i, 2] - z) ** 2
                chords[first - 1], inside[first - 1] = chord, i
                first -= chord <= reach
        near = inside[first:]
        volumes = [near]
        if len(depths):
            down = event_depths[near]
            across = chords[first:] * (EARTH_RADIUS_KM - down)
            volumes = [
                near[(down - depth) ** 2 + across * (EARTH_RADIUS_KM - depth) <= radius**2]
                for depth in depths
            ]
        _column(volumes, magnitudes, times, rules, out[node])
    return out


@compiled()
def one_volume(magnitudes: Floats, times: Times, rules: Rules) -> Floats:
    """``FIELDS`` for each time, of all the events."""
    out = np.zeros((len(times.closes), _TESTS + 1))
    _column([np.arange(len(magnitudes))], magnitudes, times, rules, out)
    return out


@compiled()
def widest_chord(radius: float, depths: Floats) -> float:
    """Between the unit vectors of a node and of an event in any of its volumes."""
    if len(depths):
        return radius / (EARTH_RADIUS_KM - max(depths.max(), 0.0) - radius)
    return 2 * math.sin(min(radius / EARTH_RADIUS_KM, math.pi) / 2)


@compiled()
def _column(
    volumes: list[Indices], magnitudes: Floats, times: Times, rules: Rules, out: Floats
) -> None:
    """Fill a row of ``out`` for each time, from whichever of a node's volumes has the lowest b."""
    spans = np.zeros((len(volumes), len(times.closes), 2), np.intp)
    fits = np.zeros((len(volumes), len(times.closes), _TOTAL + 1))
    scratch = np.empty((2, len(rules.trials)))
    for level, members in enumerate(volumes):
        for t in range(len(times.closes)):
            end = np.searchsorted(members, times.closes[t])
            begin = end - rules.size if rules.size else np.searchsorted(members, times.opens[t])
            spans[level, t, 0], spans[level, t, 1] = begin, end
            if t and begin == spans[level, t - 1, 0] and end == spans[level, t - 1, 1]:
                fits[level, t] = fits[level, t - 1]
            elif begin < 0 or end - begin < rules.least:
                fits[level, t, _STATUS] = TOO_FEW
            else:
                _fit(magnitudes[members[begin:end]], rules, scratch, fits[level, t])

    for t in range(len(times.closes)):
        row, lowest = out[t], np.inf
        for level in range(len(volumes)):
            fit = fits[level, t]
            if fit[_STATUS] == MAPPED:
                row[_LEVELS] += 1
                # The posterior mean of b rises with this.
                b = (fit[_N] + 1) / (fit[_TOTAL] + 1 / _LN10 - rules.step / 2)
                if b < lowest:
                    row[: _TOTAL + 1], row[_LEVEL], lowest = fit, level, b
        if not row[_LEVELS]:
            row[_STATUS] = fits[:, t, _STATUS].max()
            continue
        level = int(row[_LEVEL])
        window = volumes[level][spans[level, t, 0] : spans[level, t, 1]]
        row[_FIRST], row[_LAST] = window[0], window[-1]
        up = rules.width * max(1, round(HIGHER / rules.width))
        rise = rules.rise + up if rules.rise else 0.0
        row[_HIGHER], row[_HIGHER + 1] = _sum(magnitudes[window], row[_MC] + up, rise)
        if out[0, _STATUS] == MAPPED and times.closes[t] >= times.closes[0]:
            then = int(out[0, _LEVEL])
            old = volumes[then][spans[then, 0, 0] : spans[then, 0, 1]]
            mc = max(row[_MC], out[0, _MC])
            row[_SHARED] = _sum(magnitudes[_common(window, old)], mc, rules.rise)[0]
            _sharpest_fall(volumes, magnitudes, spans, fits, t, rules, row)


@compiled()
def _sharpest_fall(
    volumes: list[Indices],
    magnitudes: Floats,
    spans: Indices,
    fits: Floats,
    t: int,
    rules: Rules,
    row: Floats,
) -> None:
    """Set the events since the reference against the reference window, which shares none."""
    sharpest = -np.inf
    for level, members in enumerate(volumes):
        if fits[level, 0, _STATUS] != MAPPED or fits[level, t, _STATUS] != MAPPED:
            continue
        # One threshold for both, or a change of Mc would pass for a change of b.
        mc, then = max(fits[level, 0, _MC], fits[level, t, _MC]), spans[level, 0, 1]
        begin = max(then - (rules.rise > 0), spans[level, t, 0])
        n_new, new = _sum(magnitudes[members[begin : spans[level, t, 1]]], mc, rules.rise)
        if not n_new:
            continue
        n_old, old = _sum(magnitudes[members[spans[level, 0, 0] : then]], mc, rules.rise)
        if not n_old:
            continue
        row[_TESTS] += 1
        half = rules.step / 2 + 1e-12
        ratio = (new / n_new + half) / (old / n_old + half)
        fall = math.log(ratio) / math.sqrt(1 / n_new + 1 / n_old)
        if fall > sharpest:
            sharpest = fall
            row[_CHANGE], row[_CHANGE + 1], row[_CHANGE + 2], row[_CHANGE + 3] = (
                n_old,
                old,
                n_new,
                new,
            )


@compiled()
def _common(some: Indices, others: Indices) -> Indices:
    both, found, at = np.empty_like(some), 0, 0
    for one in some:
        while at < len(others) and others[at] < one:
            at += 1
        both[found] = one
        found += at < len(others) and others[at] == one
    return both[:found]


@compiled()
def _sum(magnitudes: Floats, mc: float, rise: float) -> tuple[float, float]:
    """How many magnitudes reach ``mc``, and their excess.

    With a ``rise``, each one's threshold is that much above the one before, if that is higher.
    """
    n = total = 0.0
    for i in range(rise > 0, len(magnitudes)):
        excess = magnitudes[i] - (max(magnitudes[i - 1] + rise, mc) if rise else mc)
        n += excess > -TOLERANCE
        total += max(excess, 0.0)
    return n, total


@compiled()
def _fit(magnitudes: Floats, rules: Rules, scratch: Floats, fit: Floats) -> None:
    mc = rules.trials[0] if len(rules.trials) == 1 else _own_mc(magnitudes, rules, scratch)
    if math.isnan(mc):
        fit[_STATUS] = NO_MC
        return
    fit[_MC], (fit[_N], fit[_TOTAL]) = mc, _sum(magnitudes, mc, rules.rise)
    fit[_STATUS] = MAPPED if fit[_N] >= rules.least else TOO_FEW


@compiled()
def _own_mc(magnitudes: Floats, rules: Rules, scratch: Floats) -> float:
    """A window's threshold; NaN if none fits."""
    classes = classes_of(magnitudes, rules.trials, rules.step, rules.width, scratch)
    if rules.rise:
        at, fewest = end_of_fading(classes), len(magnitudes) // EVENTS_A_RISE
        # A threshold that moves within the window, as after a large shock, looks like very slow
        # fading. Rises withstand that, so it must not take nearly all of them away.
        while at > classes.low and _sum(magnitudes, rules.trials[at], rules.rise)[0] < fewest:
            at -= 1
        return rules.trials[at]
    fitted = lowest_good(classes, magnitudes.min(), rules.least)
    if math.isnan(fitted):
        return math.nan
    floor = rules.trials[end_of_fading(classes)] if rules.fading else -math.inf
    return max(round(fitted + rules.correction, 6), floor)
