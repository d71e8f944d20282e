"""Mainshocks and their zones, and the sequences that a catalogue holds."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakebayes.aftershocks.history import FORESHOCK_DAYS
from quakebayes.catalog import grid, regions, times
from quakebayes.catalog.catalog import Catalog, require_catalog
from quakebayes.catalog.times import Time, TimeLike
from quakebayes.common.arrays import Floats
from quakebayes.common.durations import DAYS_PER_YEAR
from quakebayes.common.errors import NotApplicableError, QuakeBayesError, finite_number

type Sequences = Catalog | Sequence[Catalog] | Mapping[object, Catalog]

AFTERSHOCK_DAYS = DAYS_PER_YEAR
_RADII_KM = 20.0, 1000.0


class Case(NamedTuple):
    """One sequence: the events of its zone, and the time of its mainshock."""

    name: str
    catalog: Catalog
    mainshock: Time


def zone_radius(magnitude: float) -> float:
    """In km: twice the length of the rupture below the surface (Wells and Coppersmith 1994)."""
    return float(np.clip(2 * 10 ** (0.59 * magnitude - 2.44), *_RADII_KM).round())


def with_magnitudes(catalog: Catalog) -> pd.DataFrame:
    """The events that have one, with epicentres that are NaN if they are unknown."""
    events = catalog.events.reindex(columns=["time", "magnitude", "latitude", "longitude"])
    if events["magnitude"].isna().all():
        raise NotApplicableError("The catalogue has no magnitudes, so it has no mainshock.")
    return events.dropna(subset="magnitude")


def distances(events: pd.DataFrame, shock: pd.Series) -> Floats:
    """In km; NaN if either has no epicentre."""
    north, east = (events[name].to_numpy(dtype=float) for name in ("latitude", "longitude"))
    return regions.distance_km(north, east, (shock["latitude"], shock["longitude"]))


def in_zone(events: pd.DataFrame, of: pd.Series) -> np.ndarray:
    """Which events are in the zone ``of`` one. If either has no epicentre, it counts as inside."""
    return ~(distances(events, of) > zone_radius(of["magnitude"]))


def mainshock_among(catalog: Catalog, events: pd.DataFrame, time: TimeLike | None) -> int:
    """The number of the largest event; or of the one that a ``time``, perhaps rounded, means.

    That is the largest within a second of it, or a large one within a minute, or else the largest
    within a day.
    """
    days = np.asarray(times.days_since(events["time"], catalog.start), dtype=float)
    magnitudes = events["magnitude"].to_numpy()
    if time is None:
        return int(magnitudes.argmax())
    asked = times.instant("mainshock", time, dated=catalog.window.dated)
    seconds = 86_400 * np.abs(days - times.days_since(asked, catalog.start))
    if not (that_day := seconds <= 86_400).any():
        raise QuakeBayesError(
            f"No event above the threshold is within a day of the mainshock, {times.show(asked)}."
        )
    large = magnitudes >= magnitudes[that_day].max() - 1 - grid.TOLERANCE
    near = next(each for each in (seconds <= 1, (seconds <= 60) & large, that_day) if each.any())
    return int(np.where(near, magnitudes, -np.inf).argmax())


def activity(days_ago: Any, magnitudes: Any) -> Any:
    """In proportion to the aftershocks that each event is to have in the next days, roughly."""
    return 10**magnitudes / (days_ago + 1)


def cut_above(magnitudes: Floats, gaps: Floats | float) -> bool:
    """Whether a list was clearly cut. No event is in the ``gaps`` above its threshold, which by
    chance would happen less than once in 10⁵ lists."""
    return bool(
        np.max(gaps) > 0.04 and np.broadcast_to(np.maximum(gaps, 0), len(magnitudes)).sum() > 5
    )


def require_recorded(catalogs: Sequence[Catalog], lowest: float, name: str) -> None:
    """Refuse a threshold, which the user knows as ``name``, that the catalogues were cut above."""
    known = np.concatenate([grid.known_magnitudes(each.events) for each in catalogs])
    least = float(known.min())
    if cut_above(known, least - grid.next_on_grid(lowest, catalogs[0].magnitude_step, least)):
        raise cut_error(lowest, least, name)


def cut_error(lowest: float, least: float, name: str = "mc") -> QuakeBayesError:
    return QuakeBayesError(
        f"The threshold, M {lowest:g}, is below what the catalogue records: its smallest magnitude "
        f"is {least:g}. The forecast would then be too low. Raise {name} to {least:g} or more."
    )


def around(catalog: Catalog, shock: pd.Series, radius: float | None) -> Catalog:
    """The events within ``radius`` of a shock, or all if that is None, from 30 days before it."""
    first = max(times.days_after(shock["time"], -FORESHOCK_DAYS), catalog.start)
    circle = None if radius is None else (shock["latitude"], shock["longitude"], radius)
    return catalog.select(start=None if first == catalog.start else first, circle=circle)


def sequences_of(given: Sequences, min_mainshock: float | None) -> list[Case]:
    """One for each catalogue, for each label of a ``sequence`` column, or for each mainshock."""
    if isinstance(given, Mapping | list | tuple):
        named = given.items() if isinstance(given, Mapping) else enumerate(given, 1)
        parts = [(str(name), require_catalog(each)) for name, each in named]
    elif "sequence" in (catalog := require_catalog(given)).events and min_mainshock is None:
        labels = catalog.events["sequence"].astype("str").str.removesuffix(".0")
        if catalog.events["sequence"].isna().any():
            raise QuakeBayesError("Some events have no label in the sequence column.")
        parts = [(label, catalog.select(sequence=label)) for label in labels.unique()]
    else:
        parts = [("", catalog)]
    if not parts:
        raise QuakeBayesError("No catalogues were given.")
    if min_mainshock is None:
        return [Case(name or "1", each, _largest(each)) for name, each in parts]
    least = finite_number("min_mainshock", min_mainshock)
    found = [
        case._replace(name=f"{name}: {case.name}" if len(parts) > 1 else case.name)
        for name, each in parts
        for case in _of_region(each, least)
    ]
    if not found:
        raise NotApplicableError(f"No event reaches min_mainshock, M {least:g}.")
    return found


def _largest(catalog: Catalog) -> Time:
    events = with_magnitudes(catalog)
    return events["time"].tolist()[events["magnitude"].to_numpy().argmax()]


def _of_region(catalog: Catalog, least: float) -> list[Case]:
    """A mainshock is in the zone of no shock of the past year that is at least as large.

    What comes later plays no part, so a foreshock counts as a mainshock, as it did at the time.
    """
    events = with_magnitudes(catalog)
    large = events[events["magnitude"] >= least - grid.TOLERANCE]
    days = np.asarray(times.days_since(large["time"], catalog.start), dtype=float)
    follows, cases = np.zeros(len(large), dtype=bool), []
    for number, (_, shock) in enumerate(large.iterrows()):
        if not follows[number]:
            located = shock[["latitude", "longitude"]].notna().all()
            zone = around(catalog, shock, zone_radius(shock["magnitude"]) if located else None)
            name = f"M {shock['magnitude']:g}, {times.show(shock['time'])}"
            cases.append(Case(name, zone, shock["time"]))
        smaller = (large["magnitude"] <= shock["magnitude"]).to_numpy()
        follows |= smaller & (days <= days[number] + AFTERSHOCK_DAYS) & in_zone(large, shock)
    return cases


def up_to(catalog: Catalog, time: Time) -> Catalog:
    """What was known at ``time``, which must not be after the window's end."""
    return catalog if time == catalog.end else catalog.select(end=time)
