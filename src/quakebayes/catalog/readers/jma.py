"""The Japan Meteorological Agency's 96-column hypocentre records. Times are JST."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quakebayes.catalog import times
from quakebayes.catalog.rows import Rows

_RECORD = re.compile(r"[JUI]\d{4}[\d ]{8}[-\d ]{39}[-A-C\d ][\d ][A-Za-z ]")
_WIDTH = 96
# Editors strip trailing blanks, but a record that stops before its region number has been cut.
_SHORTEST = 65
_EVENT_TYPES = {"3": "artificial", "4": "eruption-related", "5": "low-frequency"}
# Displacement and velocity magnitudes are calibrated to each other as the JMA scale.
_SCALES = {**dict.fromkeys("JDdVv", "Mj"), "W": "Mw", "B": "mb", "S": "Ms"}


def read(lines: list[str]) -> Rows | None:
    if not any(_RECORD.match(line) for line in lines[:20]):
        return None
    numbered = {n: line for n, line in enumerate(lines, 1) if line.strip()}
    text = pd.Series(numbered, dtype="str")
    padded = "".join(line[:_WIDTH].ljust(_WIDTH) for line in numbered.values())
    chars = np.frombuffer(padded.encode("ascii", "replace"), np.uint8).reshape(-1, _WIDTH)

    def number(first: int, last: int) -> NDArray[np.float64]:
        return _unsigned(chars[:, first - 1 : last])

    def sign(first: int, last: int) -> NDArray[np.int64]:
        return np.where((chars[:, first - 1 : last] == ord("-")).any(axis=1), -1, 1)

    def angle(first: int, last: int) -> NDArray[np.float64]:
        # The sign stands apart from the degrees ("- 7"), and must survive when they are zero.
        minutes = np.nan_to_num(number(last + 1, last + 4)) / 100
        return sign(first, last) * (number(first, last) + minutes / 60)

    def code(column: int) -> pd.Series:
        return text.str.slice(column - 1, column)

    parts = {
        "year": number(2, 5),
        "month": number(6, 7),
        "day": number(8, 9),
        "hour": number(10, 11),
        "minute": number(12, 13),
        "second": np.nan_to_num(number(14, 17)) / 100,
    }
    # Records from other agencies are large events worldwide, not a sample of Japan's.
    distant = (code(1) != "J") | (code(96) == "F")
    frame = pd.DataFrame(
        {
            "time": times.from_parts(parts, text.index),
            "magnitude": _magnitude(chars[:, 52:54]),
            "latitude": angle(22, 24),
            "longitude": angle(33, 36),
            "depth": sign(45, 49) * number(45, 49) / 100,
            "magnitude_type": code(55).map(_SCALES).astype("str"),
            "event_type": code(61).map(_EVENT_TYPES).fillna("earthquake").mask(distant, "distant"),
            "place": text.str.slice(68, 92).str.strip(),
            "magnitude_code": code(55).str.strip(),
            "determination": code(96).str.strip(),
        }
    )
    rows = Rows(frame, "JMA 96-column records", "JST")
    whole = text.str.match(_RECORD.pattern) & text.str.rstrip().str.len().between(_SHORTEST, _WIDTH)
    rows.flag(text, ~whole, "{} is not a whole JMA record")
    rows.flag(text.str.slice(1, 17), frame["time"].isna(), "{} is not a date and time")
    return rows


def _unsigned(field: NDArray[np.uint8]) -> NDArray[np.float64]:
    """A fixed-width integer in which blanks are zeros; NaN if it has no digit."""
    is_digit = (field >= ord("0")) & (field <= ord("9"))
    value = np.where(is_digit, field - ord("0"), 0) @ 10.0 ** np.arange(field.shape[1])[::-1]
    return np.where(is_digit.any(axis=1), value, np.nan)


def _magnitude(field: NDArray[np.uint8]) -> NDArray[np.float64]:
    """Tenths, where a leading "-", "A", "B" or "C" stands for -0, -1, -2 or -3."""
    tenths = _unsigned(field)
    for units, letter in enumerate(b"-ABC"):
        tenths = np.where(field[:, 0] == letter, -10 * units - tenths, tenths)
    return tenths / 10 + 0.0
