"""Lengths of time, as users write them and in years of 365.25 days."""

import math
import re
from datetime import timedelta

import numpy as np

from quakebayes.common.errors import QuakeBayesError

DAYS_PER_YEAR = 365.25

type Duration = str | timedelta | np.timedelta64

_UNITS = {  # spellings: days
    ("min", "minute", "minutes"): 1 / 1440,
    ("h", "hr", "hour", "hours"): 1 / 24,
    ("d", "day", "days"): 1.0,
    ("w", "week", "weeks"): 7.0,
    ("mo", "month", "months"): DAYS_PER_YEAR / 12,
    ("y", "yr", "year", "years"): DAYS_PER_YEAR,
}
_DAYS = {spelling: days for spellings, days in _UNITS.items() for spelling in spellings}
_DURATION = re.compile(r"\s*(-?\d*\.?\d+(?:e[-+]?\d+)?)\s*([a-z]+)\s*")


def is_duration(value: object) -> bool:
    """Whether it is written as a length of time, and not as a date."""
    if isinstance(value, timedelta | np.timedelta64):
        return True
    return bool((match := _DURATION.fullmatch(str(value).lower())) and match[2] in _DAYS)


def to_years(duration: Duration, name: str = "horizon") -> float:
    """Read ``"7d"``, ``"30 years"`` or a timedelta. A bare number has no unit and is refused."""
    if isinstance(duration, timedelta):
        days = duration / timedelta(days=1)
    elif isinstance(duration, np.timedelta64):
        days = float(duration.astype("timedelta64[us]") / np.timedelta64(1, "D"))
    elif (match := _DURATION.fullmatch(str(duration).lower())) and match[2] in _DAYS:
        days = float(match[1]) * _DAYS[match[2]]
    else:
        raise QuakeBayesError(
            f"Cannot read the {name} {duration!r}. Give a number and a unit (min, h, d, w, mo "
            "or y), such as '7d' or '30y'."
        )
    if not 0 < days < math.inf:
        raise QuakeBayesError(f"The {name} must be longer than zero and finite, not {duration!r}.")
    return days / DAYS_PER_YEAR


def natural_unit(years: float) -> tuple[str, float]:
    """The unit in which a length of time reads best, and how many of it make a year."""
    if years >= 1:
        return "year", 1.0
    if years * DAYS_PER_YEAR >= 1 - 1e-9:
        return "day", DAYS_PER_YEAR
    if years * DAYS_PER_YEAR * 24 >= 1 - 1e-9:
        return "hour", DAYS_PER_YEAR * 24
    return "minute", DAYS_PER_YEAR * 1440
