"""Column names as agencies and people write them, and the standard name of each."""

import re
import unicodedata
from collections.abc import Sequence

from quakebayes.common.errors import QuakeBayesError

# Each string lists spellings of equal standing; an earlier string wins over a later one.
_SPELLINGS = {
    "time": (
        "time",
        "timestring origintime datetime eventtime 地震の発生日時",
        "timestamp epoch unixtime",
        "days elapseddays timedays",
        "decimalyear decyear",
    ),
    "date": ("date origindate eventdate",),
    "year": ("year yr yyyy",),
    "month": ("month mo mon",),
    "day": ("day da dy dd",),
    "hour": ("hour hours ho hr hh",),
    "minute": ("minute minutes mi min mn",),
    "second": ("second seconds se sec ss",),
    "latitude": ("latitude 緯度", "lat latdeg latitudedeg latn latituden"),
    "longitude": ("longitude 経度", "lon long lng londeg longitudedeg lone longitudee"),
    "depth": ("depth 深さ", "depthkm dep", "depthm"),
    "magnitude": ("magnitude", "mag", "m mw ml mj mjma mb ms md magnitudea"),
    "magnitude_type": ("magnitudetype magtype",),
    "event_type": ("eventtype", "type"),
    "event_id": ("eventid", "publicid evid id"),
    "place": ("place", "eventlocationname 震央地名"),
    "sequence": ("sequence",),
    "status": ("status",),
    "evaluation_status": ("evaluationstatus",),
    "catalog_id": ("catalogid",),
}
_STANDARD = {
    spelling: (name, rank)
    for name, groups in _SPELLINGS.items()
    for rank, group in enumerate(groups)
    for spelling in group.split()
}
_ZONE_SUFFIX = re.compile(r"(.*(?:time|date).*)(utc|gmt|jst)")
# Choosing the wrong one of two candidates would change the results.
_MUST_BE_CLEAR = {"time", "date", "latitude", "longitude", "depth", "magnitude"}


def simplify(header: object) -> str:
    """A header without case, spacing or punctuation: ``"Depth/km"`` becomes ``"depthkm"``."""
    text = unicodedata.normalize("NFKC", str(header)).lower()
    return re.sub(r"[^a-z0-9]", "", text) or re.sub(r"[\W_]", "", text)


def zone_in(header: object) -> str | None:
    """The zone that a header such as ``time_jst`` states."""
    match = _ZONE_SUFFIX.fullmatch(simplify(header))
    return match[2].upper().replace("GMT", "UTC") if match else None


def _lookup(header: object) -> tuple[str, int] | None:
    key = simplify(header)
    return _STANDARD.get(key[:-3] if zone_in(header) else key)


def recognised(fields: Sequence[object]) -> int:
    """How many standard columns these fields name."""
    return len({found[0] for field in fields if (found := _lookup(field))})


def is_header(fields: Sequence[object]) -> bool:
    """Whether these fields name a time."""
    names = {found[0] for field in fields if (found := _lookup(field))}
    return bool(names & {"time", "date"}) or names >= {"year", "month", "day"}


def standard_names(headers: Sequence[str]) -> dict[str, str]:
    """Map each standard name to the header that supplies it."""
    candidates: dict[str, list[tuple[int, str]]] = {}
    for header in headers:
        if found := _lookup(header):
            rank = -1 if header == found[0] else found[1]
            candidates.setdefault(found[0], []).append((rank, header))
    chosen = {}
    for name, ranked in candidates.items():
        best = [header for rank, header in ranked if rank == min(ranked)[0]]
        if len(best) > 1 and name in _MUST_BE_CLEAR:
            raise QuakeBayesError(
                f"The columns {' and '.join(map(repr, best))} could each be the {name}. Rename "
                f"the one to use to {name!r}."
            )
        chosen[name] = best[0]
    return chosen


def distinct(headers: Sequence[str]) -> list[str]:
    """The headers, with the position added to each repeat: q, q becomes q, q_2."""
    return [f"{name}_{i + 1}" if name in headers[:i] else name for i, name in enumerate(headers)]
