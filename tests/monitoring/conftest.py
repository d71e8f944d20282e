import numpy as np
import pandas as pd
import pytest

import quakebayes as qb


@pytest.fixture(scope="session")
def region():
    """Ten years in a square. ``b`` may be a function of the events' day and place in the square."""

    def make(n, side=1.0, seed=0, b=1.0, lowest=2.0, corner=(35, 135), step=0.1):
        rng = np.random.default_rng(seed)
        north, east = side * rng.uniform(size=(2, n))
        day = np.sort(rng.uniform(0, 3652, n))
        slope = b(day, north, east) if callable(b) else np.full(n, b)
        above = rng.exponential(1 / (slope * np.log(10)))
        events = {
            "time": pd.Timestamp("2000-01-01") + pd.to_timedelta(day, "D"),
            "magnitude": (lowest + np.floor(above / step) * step).round(4)
            if step
            else lowest + above,
            "latitude": corner[0] + north,
            "longitude": (corner[1] + east + 180) % 360 - 180,
            "depth": rng.uniform(0, 20, n),
        }
        return qb.Catalog.from_frame(pd.DataFrame(events), "2000-01-01", "2010-01-01")

    return make
