"""Synthetic catalogues with Poisson times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quakebayes.catalog import times
from quakebayes.catalog.account import Account
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.times import Time, TimeLike
from quakebayes.catalog.window import Window
from quakebayes.common.durations import DAYS_PER_YEAR, Duration, to_years
from quakebayes.common.errors import QuakeBayesError, whole_number
from quakebayes.magnitudes.estimators import Floats

_MAX_EVENTS = 20_000_000


def poisson_times(
    rate: float, n_events: int | None, duration: Duration | None, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Event times and the window's length, in days, at ``rate`` events a year."""
    if (n_events is None) == (duration is None):
        raise QuakeBayesError("To simulate, give either n_events or duration.")
    years = 0.0 if duration is None else to_years(duration, "duration")
    expected = rate * years if n_events is None else whole_number("n_events", n_events, 1)
    if expected > _MAX_EVENTS:
        raise QuakeBayesError(
            f"That is about {expected:,.0f} events; the limit is {_MAX_EVENTS:,}."
        )
    if n_events is not None:
        days = np.cumsum(rng.exponential(DAYS_PER_YEAR / rate, n_events))
        return days, float(days[-1])
    length = years * DAYS_PER_YEAR
    days = np.sort(rng.uniform(0, length, rng.poisson(expected)))
    if len(days) == 0:
        raise QuakeBayesError(f"No event occurred, at {rate:g} a year. Simulate for longer.")
    return days, length


def as_catalog(
    days: Floats,
    length: float,
    magnitudes: Floats,
    step: float,
    start: TimeLike | None,
    notes: Sequence[str],
) -> Catalog:
    first: Time = 0.0
    time = pd.Series(np.append(days, length))
    if start is not None:
        first = times.instant("start", start, dated=True)
        if first.year + length / DAYS_PER_YEAR > 9999:  # type: ignore[union-attr]
            raise QuakeBayesError("The catalogue would run past the year 9999. Omit start.")
        time = first + (time * 86_400e6).astype("int64").astype("timedelta64[us]")
    events = pd.DataFrame(
        {"time": time[:-1], "magnitude": magnitudes.round(6) + 0.0 if step else magnitudes}
    )
    window = Window(first, length if start is None else time.iloc[-1], True, True)
    return Catalog(
        events, window, step, Account("a simulation", "synthetic", len(days), notes=tuple(notes))
    )
