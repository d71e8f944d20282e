"""A catalogue from simulated events, which need no cleaning."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quakebayes.catalog import times
from quakebayes.catalog.account import Account
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.times import TimeLike
from quakebayes.catalog.window import Window
from quakebayes.common.durations import DAYS_PER_YEAR
from quakebayes.common.errors import QuakeBayesError, finite_number

MAX_EVENTS = 20_000_000
PLAIN_STEP = 0.1


def synthetic_catalog(
    events: pd.DataFrame, days: float, step: float, start: TimeLike | None, notes: Sequence[str]
) -> Catalog:
    """``events`` has times in days from 0 to ``days``, which become dates given a ``start``."""
    events = events.sort_values("time", kind="stable", ignore_index=True)
    window = Window(0.0, float(days), True, True)
    if start is not None:
        first = times.instant("start", start, dated=True)
        if times.as_year(first) + days / DAYS_PER_YEAR > 9999:
            raise QuakeBayesError("The catalogue would run past the year 9999. Omit start.")
        ticks = (np.append(events["time"], days) * 86_400e6).astype("timedelta64[us]")
        dates = first + pd.Series(ticks)
        events, window = events.assign(time=dates[:-1]), Window(first, dates.iloc[-1], True, True)
    account = Account("a simulation", "synthetic", len(events), notes=tuple(notes))
    return Catalog(events, window, step, account)


def checked_step(magnitude_step: object) -> float:
    if not 0 <= (step := finite_number("magnitude_step", magnitude_step)) <= 1:
        raise QuakeBayesError(f"magnitude_step must be between 0 and 1, not {step:g}.")
    return step


def plain_magnitudes(mc: float | None, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """For a model that is not of magnitudes: a column with b = 1, if it has a threshold."""
    if mc is None:
        return {}
    return {"magnitude": (mc + PLAIN_STEP * (rng.geometric(1 - 10**-PLAIN_STEP, n) - 1)).round(6)}
