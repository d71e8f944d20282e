"""Poisson times for synthetic catalogues."""

import numpy as np

from quakebayes.catalog.estimators import Floats
from quakebayes.catalog.synthetic import MAX_EVENTS
from quakebayes.common.durations import DAYS_PER_YEAR, Duration, to_years
from quakebayes.common.errors import QuakeBayesError, whole_number


def poisson_times(
    rate: float, n_events: int | None, duration: Duration | None, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Event times and the window's length, in days, at ``rate`` events a year."""
    if (n_events is None) == (duration is None):
        raise QuakeBayesError("To simulate, give either n_events or duration.")
    years = 0.0 if duration is None else to_years(duration, "duration")
    expected = rate * years if n_events is None else whole_number("n_events", n_events, 1)
    if expected > MAX_EVENTS:
        raise QuakeBayesError(f"That is about {expected:,.0f} events; the limit is {MAX_EVENTS:,}.")
    if n_events is not None:
        days = np.cumsum(rng.exponential(DAYS_PER_YEAR / rate, n_events))
        return days, float(days[-1])
    length = years * DAYS_PER_YEAR
    days = np.sort(rng.uniform(0, length, rng.poisson(expected)))
    if len(days) == 0:
        raise QuakeBayesError(f"No event occurred, at {rate:g} a year. Simulate for longer.")
    return days, length
