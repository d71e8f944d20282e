"""From a catalogue to one sequence, which may be its mainshock alone."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from quakebayes.aftershocks.history import (
    END_ASSUMED,
    FORESHOCK_DAYS,
    Events,
    History,
    events_above,
    target_period,
    with_threshold,
)
from quakebayes.aftershocks.incompleteness import Incompleteness, width_for
from quakebayes.aftershocks.kernel import SCORED, SEEN
from quakebayes.aftershocks.regimes.regime import Curve, Scatter
from quakebayes.aftershocks.regimes.sums import MOST_OWN
from quakebayes.aftershocks.sequences import (
    activity,
    cut_above,
    cut_error,
    distances,
    mainshock_among,
    with_magnitudes,
    zone_radius,
)
from quakebayes.aftershocks.timeline import Timeline
from quakebayes.catalog import grid, times
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.times import Time, TimeLike
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import NotApplicableError, QuakeBayesError
from quakebayes.common.text import count

_NEARLY_AS_LARGE = 1.0  # magnitude units
_ABOVE_THRESHOLD = 1.0  # how far a large shock is above mc, at least


@dataclass(frozen=True, eq=False, kw_only=True)
class OneSequence(History):
    """``main`` is the mainshock's number among the events."""

    main: int
    mainshock: Time
    curve: Curve
    incompleteness: Incompleteness

    with_regime: ClassVar[bool] = True

    @property
    def magnitude(self) -> float:
        return float(self.events.magnitudes[self.main])


def shocks_of(
    catalog: Catalog, mc: float, mainshock: TimeLike | None, magnitude: float | None
) -> tuple[Events, int]:
    """The events from ``mc`` up, and the mainshock's number. It gets ``magnitude``, if given."""
    known = grid.known_magnitudes(catalog.events)
    if len(known) == 0 or known.max() < mc - grid.TOLERANCE:
        found = (
            f"its largest magnitude is {known.max():g}" if len(known) else "it has no magnitudes"
        )
        raise NotApplicableError(f"The catalogue has no mainshock of M {mc:g} or more: {found}.")
    events = events_above(catalog, mc)
    events = events._replace(warnings=tuple(x.replace(", or omit it", "") for x in events.warnings))
    main = mainshock_among(catalog, listed(catalog, events), mainshock)
    if magnitude is None or abs(magnitude - events.magnitudes[main]) < grid.TOLERANCE:
        return events, main
    if magnitude < events.mc:
        raise QuakeBayesError(f"mainshock_magnitude, {magnitude:g}, is below mc, {events.mc:g}.")
    magnitudes = events.magnitudes.copy()
    note = f"The mainshock is taken as M {magnitude:g}. The catalogue has M {magnitudes[main]:g}."
    magnitudes[main] = magnitude
    return events._replace(magnitudes=magnitudes, notes=(*events.notes, note)), main


def listed(catalog: Catalog, events: Events) -> pd.DataFrame:
    """The same events as the catalogue lists them, with any tied times."""
    known = with_magnitudes(catalog)
    return known[known["magnitude"] >= events.mc - grid.TOLERANCE]


def large_shocks(events: Events, main: int, end: float) -> NDArray[np.intp]:
    """The mainshock, and the others that matter most to the forecast, in time order.

    A shock matters if it is nearly as large, or if it causes a tenth of the present rate.
    """
    days, magnitudes = events.days, events.magnitudes
    rates = activity(end - days, magnitudes)
    nearly = magnitudes >= magnitudes[main] - _NEARLY_AS_LARGE - grid.TOLERANCE
    matters = (nearly | (rates >= 0.1 * rates.sum())) & (days >= days[main] - FORESHOCK_DAYS)
    matters &= magnitudes >= events.mc + _ABOVE_THRESHOLD - grid.TOLERANCE
    matters[main] = False
    others = np.flatnonzero(matters)
    return np.append(
        main, np.sort(others[np.argsort(-rates[others], kind="stable")][: MOST_OWN - 1])
    )


def sequence_of(
    catalog: Catalog,
    events: Events,
    main: int,
    own: NDArray[np.intp],
    reference: float,
    target_start: Time,
    curve: Curve,
    b: Scatter,
) -> OneSequence:
    """With no shock of its ``own``, only the mainshock triggers."""
    days, step, above = events.days, catalog.magnitude_step, events.magnitudes - events.mc
    start, end = target_period(catalog, days, target_start)
    if start > end + 1e-9:
        raise QuakeBayesError(
            f"target_start, {times.show(target_start)}, is after the end of observation, "
            f"{times.show(catalog.end)}."
        )
    start = min(start, end)
    triggers = np.ones(len(days)) if len(own) else (np.arange(len(days)) == main).astype(float)
    offsets = curve.offset + (1 - curve.scale) * events.magnitudes
    incompleteness = Incompleteness(days, above, offsets, curve.slope, width_for(step))
    line = Timeline.of(days, events.magnitudes - reference, triggers, start, end)
    line, rise = with_threshold(line, incompleteness, start, end)
    line.marks[:, SEEN] *= 10 ** -incompleteness.rise_before(line.days)
    scored = line.marks[line.events, SCORED] > 0
    excess = np.maximum(above - rise, 0)[scored]

    rows = listed(catalog, events)
    time = rows["time"].tolist()[main]
    notes = [
        f"The mainshock is the M {events.magnitudes[main]:g} at {times.show(time)}.",
        *events.notes,
    ]
    if missed := int((days > start).sum()) - len(excess):
        notes.append(
            f"The threshold rises after large shocks, and {count(missed, 'event')} came below it. "
            "Such events are not scored, and the model allows for those that were not recorded."
        )
    if not catalog.window.end_stated:
        notes.append(END_ASSUMED)
    least = float(grid.known_magnitudes(catalog.events).min())
    if len(days) > 1 and cut_above(above[1:], np.delete(least - events.mc - rise, main)):
        raise cut_error(events.mc, least)
    warnings = [*events.warnings, *_too_few_small(events.mc, excess, step, b)]
    far = distances(rows[scored], rows.iloc[main]) > 2 * zone_radius(events.magnitudes[main])
    if far.sum() >= max(3, 0.1 * len(far)):
        warnings.append(
            f"The catalogue is not of one aftershock zone: {far.mean():.0%} of the events are over "
            f"{2 * zone_radius(events.magnitudes[main]):,.0f} km from the mainshock, the M "
            f"{events.magnitudes[main]:g} at {times.show(time)}. Select the zone first, or use "
            "aftershock_advisory, which finds it."
        )
    if (larger := events.magnitudes[main:].max()) > events.magnitudes[main] + grid.TOLERANCE:
        warnings.append(f"An M {larger:g} followed the mainshock that was given, and is larger.")
    return OneSequence(
        description=(
            f"{count(len(excess), 'event')} of M ≥ {events.mc:g} after {times.show(target_start)}"
        ),
        identity=(days[scored], np.array([start, end, events.mc, *curve])),
        notes=tuple(notes),
        warnings=tuple(warnings),
        line=line,
        events=events,
        reference=reference,
        step=step,
        start=start,
        end=end,
        excess=excess,
        own=own,
        main=main,
        mainshock=time,
        curve=curve,
        incompleteness=incompleteness,
    )


def _too_few_small(mc: float, excess: Floats, step: float, b: Scatter) -> list[str]:
    """Events that were not recorded would pass for a quiet sequence."""
    lowest_b = b.median * math.exp(-2 * max(b.sigma, 0.1))
    total = excess.sum() + len(excess) * step / 2
    if len(excess) == 0 or stats.gamma.sf(total * lowest_b * math.log(10), len(excess)) > 0.005:
        return []
    return [
        f"Events just above M {mc:g} seem to be missing: the magnitudes give b = "
        f"{len(excess) / total / math.log(10):.2f}. If the network does not record them all, the "
        "forecast is wrong. Raise mc."
    ]
