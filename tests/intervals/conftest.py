import numpy as np
import pandas as pd
import pytest

import quakebayes as qb


@pytest.fixture(scope="session")
def spaced():
    """A catalogue with these intervals, watched for ``after`` more days."""

    def make(intervals, after=0.0, **columns):
        time = np.append(0.0, np.cumsum(intervals))
        return qb.Catalog.from_frame(pd.DataFrame({"time": time, **columns}), 0, time[-1] + after)

    return make


@pytest.fixture(scope="session")
def apart():
    """The parameters of a well-separated mixture, and a function that draws from it."""
    truth = {
        "weibull_shape": 2.0,
        "weibull_scale": 40.0,
        "log_weibull_shape": 2.5,
        "log_weibull_scale": 4.0,
        "weight": 0.6,
    }

    def draw(n, seed=0):
        rng = np.random.default_rng(seed)
        first, second = 40 * rng.weibull(2, n), 0.5 * 4 ** rng.weibull(2.5, n)
        return np.where(rng.random(n) < 0.6, first, second)

    return truth, draw


@pytest.fixture(scope="session")
def california(real):
    return real("california/scedc_2001-2007.catalog.gz")
