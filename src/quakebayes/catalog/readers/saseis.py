"""The .etas files of Ogata's SASeis programs. Times are elapsed days, and depths are negative."""

import re

import pandas as pd

from quakebayes.catalog.rows import Rows

_NUMBER = r"\s+(-?\d+\.\d*)"
_RECORD = re.compile(rf"\s*(-?\d+){_NUMBER * 5}(?:\s+\d{{4}}\s+\d\d?\s+\d\d?)?\s*")
_FIELDS = ["event_id", "longitude", "latitude", "magnitude", "days", "depth"]


def read(lines: list[str]) -> Rows | None:
    if lines[0].strip() != "formatted_for_etas":
        return None
    records, faults = {}, {}
    for number, line in enumerate(lines[1:], 2):
        if match := _RECORD.fullmatch(line):
            records[number] = match.groups()
        elif line.strip():
            faults[number] = f"{line[:40]!r} is not a whole .etas record"
    frame = pd.DataFrame(list(records.values()), list(records), _FIELDS, dtype="str")
    frame = frame.astype(dict.fromkeys(_FIELDS[1:], float))
    notes = []
    if (frame["depth"] <= 0).mean() > 0.5:
        frame["depth"] = 0.0 - frame["depth"]
    # Zero may be a real magnitude only where the catalogue reaches down to it.
    zero = frame["magnitude"] == 0
    if zero.sum() > (frame["magnitude"].abs().between(0.01, 0.5)).sum():
        frame["magnitude"] = frame["magnitude"].mask(zero)
        notes.append(f"A magnitude of 0.0, which {zero.sum():,} events have, is taken as unknown.")
    return Rows(frame, "SASeis .etas", None, faults, notes)
