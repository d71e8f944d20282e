"""From a catalogue to a ``Scene``, with a note of all that is left out or changed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import spatial

from quakebayes.aftershocks.history import END_ASSUMED, events_above, target_period
from quakebayes.aftershocks.space_time.geometry.region import Polygon, Vertices
from quakebayes.aftershocks.space_time.geometry.rounding import spread_repeats
from quakebayes.aftershocks.space_time.geometry.sphere import KM_PER_DEGREE, places_of
from quakebayes.aftershocks.space_time.missed import Detection, estimate_completeness
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.catalog import grid, times
from quakebayes.catalog.catalog import Catalog, with_events
from quakebayes.catalog.times import Time
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import NotApplicableError, QuakeBayesError
from quakebayes.common.text import count, number
from quakebayes.statistics import estimators, threshold
from quakebayes.statistics.completeness import usable_magnitudes

MIN_EVENTS, MAX_EVENTS = 30, 300_000
_FURTHEST_KM = 1000.0  # beyond the region
_HIDING_KM = 100.0  # beyond the region: a shock that is further away does not raise the threshold
_MANY_REPEATS = 0.1


class Options(NamedTuple):
    """Those of the model. ``completeness`` may be ``"auto"``, to estimate it."""

    mc: float | None
    region: Vertices | None
    edges: bool
    refinements: tuple[str, ...]
    completeness: Any


class Reading(NamedTuple):
    scene: Scene
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_scene(catalog: Catalog, options: Options, start: Time) -> Reading:
    """With the target period after ``start``. Its detection has yet to be given a b-value."""
    notes: list[str] = []
    warnings: list[str] = []
    usable_magnitudes(catalog)
    table = catalog.events.reindex(columns=["latitude", "longitude", "magnitude"])
    north, east, magnitudes = table.to_numpy(dtype=float).T
    located = np.isfinite(north + east)
    if not located.any():
        raise NotApplicableError(
            "The catalogue has no epicentres, and space-time ETAS needs latitude and longitude. "
            "Use ETAS, which needs only times and magnitudes."
        )
    region = None if options.region is None else Polygon(options.region)
    mc = options.mc
    if mc is None:
        chosen = located if region is None else _within(region, north, east, located)
        settled = threshold.settle_mc(with_events(catalog, catalog.events[chosen]), None)
        mc, notes, warnings = settled.mc, [*settled.notes], [*settled.warnings]
    above = magnitudes >= mc - grid.TOLERANCE
    if lost := int((above & ~located).sum()):
        warnings.append(f"Left out {count(lost, 'event')} with no epicentre, so rates are too low.")
    if not (above & located).any():
        raise NotApplicableError(f"No event of M ≥ {mc:g} has an epicentre.")
    if region is None:
        region = Polygon.around(north[above & located], east[above & located])
        west, far, south, top = region.extent
        notes.append(
            f"The region is the box around the epicentres: latitudes {south:g} to {top:g}°, and "
            f"longitudes {west:g} to {far:g}°."
        )
    inside = _within(region, north, east, located)
    kept = located & (region.km_beyond(places_of(north, east)) < _FURTHEST_KM)
    if remote := int((above & located & ~kept).sum()):
        notes.append(f"Left out {count(remote, 'event')} over 1,000 km from the region.")
    if (n := int((above & kept).sum())) > MAX_EVENTS:
        raise NotApplicableError(
            f"There are {n:,} events of M ≥ {mc:g}, and space-time ETAS takes at most "
            f"{MAX_EVENTS:,}. Raise mc, or select a smaller area or a shorter time."
        )

    events = events_above(with_events(catalog, catalog.events[kept]), mc)
    rows = np.flatnonzero(kept & (magnitudes >= events.mc - grid.TOLERANCE))
    spread = spread_repeats(north[rows], east[rows])
    _tell_of_repeats(spread.steps, notes, warnings)
    excess = np.maximum(events.magnitudes - events.mc, 0).round(9)
    outside = spatial.KDTree(region.outline).query(places_of(north[rows], east[rows]))[0]
    hiding = np.where(inside[rows] | (outside < _HIDING_KM), excess, 0.0)
    scene = Scene(
        events.days,
        spread.latitude,
        spread.longitude,
        excess,
        inside[rows],
        rows,
        events.mc,
        *target_period(catalog, events.days, start),
        region,
        options.edges,
        options.refinements,
        Detection(events.days, hiding, catalog.magnitude_step, None, witnesses=inside[rows]),
    )
    if options.completeness != "auto":
        scene = with_detection(scene, completeness=options.completeness)
    return Reading(scene, (*notes, *events.notes), (*warnings, *events.warnings))


def read_for_fit(catalog: Catalog, options: Options, start: Time) -> Reading:
    """With enough targets, and with the detection estimated from them."""
    scene, *told = read_scene(catalog, options, start)
    notes, warnings = map(list, told)
    targets, step = scene.targets, catalog.magnitude_step
    if len(targets) < MIN_EVENTS or np.ptp(scene.days[targets]) == 0:
        raise NotApplicableError(
            f"The target period has too few events: there are {len(targets)} of M ≥ {scene.mc:g} "
            f"in the region after {times.show(start)}, and {MIN_EVENTS} at different times are "
            "needed."
        )
    scene = replace(scene, apparent=estimate_completeness(scene.detection, targets))
    if options.completeness == "auto":
        scene = with_detection(scene, completeness=scene.apparent)
    if not (excess := complete_excess(scene)).any():
        raise NotApplicableError(f"All the magnitudes are {scene.mc:g}, so b cannot be estimated.")
    scene = with_detection(scene, b=float(estimators.b_from_mean(excess.mean(), step)))
    if (completeness := scene.detection.completeness) is not None:
        missed = np.expm1(-scene.log_recorded[targets]).sum()
        notes.append(
            f"After a shock of magnitude M, the threshold rises to M - {completeness[0]:g} - "
            f"{completeness[1]:g} log10(days)"
            f"{', as estimated from the magnitudes' if options.completeness == 'auto' else ''}. "
            f"With b = {scene.detection.b:.2f}, about {number(missed, 2)} events were missed."
        )
    elif scene.apparent is not None:
        notes.append(
            "The magnitudes show that small events were missed just after large shocks. The model "
            "describes the recorded events, so c is too large and alpha too small. To allow for "
            "the missed ones, give completeness='auto'."
        )
    if others := len(scene.days) - len(targets):
        notes.append(
            f"Events before the target period or outside the region ({others:,}) are history: they "
            "trigger, but are not scored."
        )
    if not catalog.window.end_stated:
        notes.append(END_ASSUMED)
    return Reading(scene, tuple(notes), tuple(warnings))


def with_detection(scene: Scene, **changes: Any) -> Scene:
    return replace(scene, detection=scene.detection._replace(**changes))


def complete_excess(scene: Scene) -> Floats:
    """The targets' magnitudes less mc, at the times when detection was surely normal."""
    excess, days = scene.excess[scene.targets], scene.days[scene.targets]
    normal = scene.doubtful.rise(days) == 0
    if normal.sum() >= MIN_EVENTS:
        return excess[normal]
    above = excess - scene.doubtful.raised(-0.5).rise(days)
    above = np.maximum(above[above > -grid.TOLERANCE], 0)
    return above if len(above) >= MIN_EVENTS // 3 else excess


def _within(region: Polygon, north: Floats, east: Floats, located: np.ndarray) -> np.ndarray:
    inside = np.zeros(len(north), dtype=bool)
    inside[located] = region.contains(north[located], east[located])
    if not inside.any():
        raise QuakeBayesError(
            "No epicentre lies in the region. Its vertices must be (latitude, longitude). The "
            f"catalogue's latitudes are {np.nanmin(north):g} to {np.nanmax(north):g}°, and its "
            f"longitudes {np.nanmin(east):g} to {np.nanmax(east):g}°."
        )
    return inside


def _tell_of_repeats(steps: Floats, notes: list[str], warnings: list[str]) -> None:
    if not steps.any():
        return
    repeats, step = (
        np.count_nonzero(steps),
        float(np.quantile(steps[steps > 0], 0.5, method="lower")),
    )
    if len(steps) - repeats < 3:
        raise NotApplicableError(
            "Nearly all the events have the same epicentre. Use ETAS, which needs only times and "
            "magnitudes."
        )
    notes.append(
        f"Repeated epicentres ({repeats:,}) are taken as rounded, most often to {step:.3g}°, and "
        "each is moved to a random place within its cell."
    )
    if repeats > _MANY_REPEATS * len(steps):
        warnings.append(
            f"The epicentres are coarsely rounded: {repeats / len(steps):.0%} of them repeat. So "
            f"d, gamma and q describe the rounding, of about {number(step * KM_PER_DEGREE, 2)} km, "
            "as much as the aftershocks."
        )
