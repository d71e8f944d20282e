import numpy as np
import pandas as pd
import pytest

import quakebayes as qb


@pytest.fixture(scope="session")
def years():
    """A catalogue in elapsed time, from event times and an end in years."""

    def make(times, end, **columns):
        frame = pd.DataFrame({"time": np.array(times) * 365.25, **columns})
        return qb.Catalog.from_frame(frame, end=end * 365.25)

    return make


@pytest.fixture(scope="session")
def miyagi_fit():
    return qb.Renewal().fit(qb.datasets.miyagi_oki("2011-01-01"), seed=1)
