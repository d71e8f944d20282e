"""Events that hold several origins and magnitudes, of which one each is preferred."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from quakebayes.catalog.rows import Rows
from quakebayes.common.text import count

type Record = dict[str, Any]

_COLUMNS = {
    "origin": ("time", "latitude", "longitude", "depth_m", "evaluation_status"),
    "magnitude": ("magnitude", "magnitude_type", "magnitude_error"),
    "event": ("event_type", "event_id", "place"),
}


@dataclass
class Solutions:
    """Collects a row for each event, and counts those for which it had to choose."""

    records: list[list[Any]] = field(default_factory=list)
    guessed: dict[str, int] = field(default_factory=dict)

    def add(self, event: Record) -> None:
        """``event`` lists its ``origin`` and ``magnitude`` records, each with an ``id``."""
        chosen = {kind: self._preferred(event, kind) for kind in ("origin", "magnitude")}
        chosen["event"] = {**event, "event_id": event.get("id")}
        self.records.append(
            [chosen[kind].get(name) or None for kind, names in _COLUMNS.items() for name in names]
        )

    def _preferred(self, event: Record, kind: str) -> Record:
        candidates, wanted = event.get(kind, []), event.get(f"preferred_{kind}")
        for candidate in candidates:
            if wanted and candidate.get("id") == wanted:
                return candidate
        if len(candidates) > 1 or (candidates and wanted):
            self.guessed[kind] = self.guessed.get(kind, 0) + 1
        standing = [c for c in candidates if c.get("evaluation_status") != "rejected"]
        return next(iter(standing or candidates), {})

    def rows(self, format: str) -> Rows:
        names = [name for group in _COLUMNS.values() for name in group]
        frame = pd.DataFrame(self.records, range(1, len(self.records) + 1), names, dtype="str")
        frame["magnitude_error"] = pd.to_numeric(frame["magnitude_error"], errors="coerce")
        rows = Rows(frame, format, "UTC", where="event {}".format)
        rows.flag(frame["time"], frame["time"].isna(), "it has no origin time")
        rows.warnings += [
            f"No preferred {kind} is named, or the one named is absent, in {count(n, 'event')}. "
            "The first listed was taken."
            for kind, n in self.guessed.items()
        ]
        return rows


def is_obspy(source: object) -> bool:
    """Told by the class's module, so that ObsPy need not be installed."""
    from_obspy = any(kind.__module__.startswith("obspy.") for kind in type(source).__mro__)
    return from_obspy and hasattr(source, "events")


def from_obspy(catalog: Any) -> Rows:
    def text(**values: Any) -> Record:
        return {name: None if value is None else str(value) for name, value in values.items()}

    solutions = Solutions()
    for event in catalog.events:
        origins = [
            text(
                id=origin.resource_id,
                time=origin.time and origin.time.datetime.isoformat(),
                latitude=origin.latitude,
                longitude=origin.longitude,
                depth_m=origin.depth,
                evaluation_status=origin.evaluation_status,
            )
            for origin in event.origins
        ]
        magnitudes = [
            text(
                id=magnitude.resource_id,
                magnitude=magnitude.mag,
                magnitude_type=magnitude.magnitude_type,
                magnitude_error=getattr(magnitude.mag_errors, "uncertainty", None),
                evaluation_status=magnitude.evaluation_status,
            )
            for magnitude in event.magnitudes
        ]
        own = text(
            id=event.resource_id,
            event_type=event.event_type,
            place=next((each.text for each in event.event_descriptions), None),
            preferred_origin=event.preferred_origin_id,
            preferred_magnitude=event.preferred_magnitude_id,
        )
        solutions.add({**own, "origin": origins, "magnitude": magnitudes})
    return solutions.rows("ObsPy catalogue")
