"""Simulated regions for the scan and the maps, drawn without the package's help."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import quakebayes as qb


def region(
    n: int,
    side: float,
    seed: int,
    b: float | Callable[[pd.DataFrame], np.ndarray] = 1.0,
    lowest: float = 2.0,
    uneven: bool = False,
) -> qb.Catalog:
    """Twenty years in a square from 35°N 135°E. ``b`` may depend on the events' place and day."""
    rng = np.random.default_rng(seed)
    north, east = side * rng.uniform(size=(2, n)) ** (1.6 if uneven else 1)
    events = pd.DataFrame(
        {
            "day": np.sort(rng.uniform(0, 7305, n)),
            "latitude": 35 + north,
            "longitude": 135 + east,
            "depth": rng.uniform(0, 20, n),
        }
    )
    slope = b(events) if callable(b) else np.full(n, b)
    above = np.floor(10 * rng.exponential(1 / (slope * np.log(10)))) / 10
    events["magnitude"] = np.minimum(lowest + above, 9.5).round(1)
    events["time"] = pd.Timestamp("2000-01-01") + pd.to_timedelta(events.pop("day"), "D")
    return qb.Catalog.from_frame(events, "2000-01-01", "2020-01-01")
