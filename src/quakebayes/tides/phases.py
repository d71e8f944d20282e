"""The tidal phases of a catalogue's events, and what its windows make of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quakebayes.catalog.count_windows import Pool, Windows
from quakebayes.catalog.estimators import Floats
from quakebayes.common.errors import NotApplicableError, QuakeBayesError
from quakebayes.common.text import count
from quakebayes.tides import potential, strain

BURST_HOURS = 6.0
CLOSE_HOURS = 3.0
_NO_LOADING = (
    "Tidal phases are those of the solid Earth's volumetric strain. Ocean loading, which dominates "
    "offshore and near coasts, is absent: for that, give a tidal_phase column."
)


class Phases(NamedTuple):
    """``vectors`` is e^(i phase) for each event of a pool; NaN if it has none, or is below mc."""

    vectors: NDArray[np.complex128]
    notes: tuple[str, ...]


class Timing(NamedTuple):
    """By window: the sum of its events' vectors, its min T_N/4, and its close successors."""

    resultant: NDArray[np.complex128]
    shortest_hours: Floats
    close_share: Floats

    @property
    def usable(self) -> NDArray[np.bool_]:
        return np.isfinite(self.resultant) & (self.shortest_hours >= BURST_HOURS)


def phases_of(pool: Pool) -> Phases:
    """From the ``tidal_phase`` column if there is one, and otherwise computed."""
    events = pool.catalog._events[pool.counted]
    if "tidal_phase" in events:
        degrees, notes = _given(events["tidal_phase"]), ["Phases are from the tidal_phase column."]
    else:
        degrees, notes = _computed(events), [_NO_LOADING]
    if np.isnan(degrees).all():
        raise NotApplicableError("No event has a tidal phase.")
    if missing := int(np.isnan(degrees).sum()):
        notes.append(
            f"Left out of the tides: {count(missing, 'event')} with no phase, for want of a value, "
            "an epicentre, a time of day or, at a pole, a daily tide."
        )
    vectors = np.full(len(pool.counted), np.nan, dtype=complex)
    known = np.isfinite(degrees)
    vectors[np.flatnonzero(pool.counted)[known]] = np.exp(1j * np.radians(degrees[known]))
    return Phases(vectors, tuple(notes))


def timing_of(windows: Windows, phases: Phases | None) -> Timing:
    hours, quarter = 24 * windows.pool.days[windows.members], windows.size // 4
    spans = hours[:, quarter - 1 :] - hours[:, : windows.size - quarter + 1]
    nothing = np.full(len(windows), np.nan, dtype=complex)
    return Timing(
        nothing if phases is None else phases.vectors[windows.members].sum(axis=1),
        spans.min(axis=1),
        (np.diff(hours) < CLOSE_HOURS).sum(axis=1) / windows.size,
    )


def _given(column: pd.Series) -> Floats:
    degrees = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)
    if (bad := column.notna().to_numpy() & ~(np.abs(degrees) <= 360)).any():
        raise QuakeBayesError(
            f"tidal_phase must be in degrees within ±360, not {column[bad].iloc[0]!r}. Leave a "
            "phase blank if it is unknown."
        )
    known = degrees[np.isfinite(degrees)]
    if len(known) >= 10 and np.ptp(known) > 0 and np.abs(known).max() < 6.3:
        raise QuakeBayesError(
            "No tidal_phase exceeds 2π, so they look like radians or cycles. Give degrees."
        )
    return degrees


def _computed(events: pd.DataFrame) -> Floats:
    remedy = "so no tidal phase exists. If you have phases, give them as a tidal_phase column."
    if events["time"].dtype.kind != "M":
        raise NotApplicableError(f"The times are elapsed days, {remedy}")
    north, east = events.reindex(columns=["latitude", "longitude"]).to_numpy(dtype=float).T
    known = np.isfinite(north + east)
    if not known.any():
        raise NotApplicableError(f"The catalogue has no locations, {remedy}")
    known &= ~_dates_alone(events["time"])
    if not known.any():
        raise NotApplicableError(f"The times are given only to the day, {remedy}")
    degrees = np.full(len(events), np.nan)
    days = strain.days_since_1970(events["time"][known])
    degrees[known] = strain.body_phases(days, potential.site_terms(north[known], east[known]))
    return degrees


def _dates_alone(time: pd.Series) -> NDArray[np.bool_]:
    """Events at a time of day that only a bare date explains: midnight or noon, in some zone."""
    of_day = time.dt.as_unit("us").astype("int64").to_numpy() % 86_400_000_000
    values, counts = np.unique(of_day, return_counts=True)
    ranked = np.argsort(-counts)
    # Summer time gives bare dates two such values. Whole hours give 24, and are kept.
    usual = counts[ranked[3]] if len(counts) > 3 else 0
    heaped = (counts > 3 * usual + 3) | (len(values) == 1 and len(of_day) > 1)
    return np.isin(of_day, values[heaped])
