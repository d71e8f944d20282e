import pandas as pd
import pytest

import quakebayes as qb


@pytest.fixture(scope="session")
def events():
    """A catalogue from rows of days after 2020-01-01, magnitude, and perhaps an epicentre."""
    origin = pd.Timestamp("2020-01-01", tz="UTC")

    def make(rows, end=None):
        columns = ["time", "magnitude", "latitude", "longitude"][: len(rows[0])]
        frame = pd.DataFrame(rows, columns=columns)
        frame["time"] = origin + pd.to_timedelta(frame["time"], unit="D").dt.round("us")
        last = None if end is None else origin + pd.Timedelta(days=end)
        return qb.Catalog.from_frame(frame, end=last)

    return make
