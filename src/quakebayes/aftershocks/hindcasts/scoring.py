"""Scores of a forecast number of events, and errors that resample whole sequences."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from quakebayes.common.arrays import Floats
from quakebayes.inference.credible import interval

# A count that no simulation reached would otherwise make a mean score infinite.
_FLOOR = 1e-4
FEWEST_SEQUENCES = 3
_RESAMPLES = 2000


class Resampled(NamedTuple):
    mean: float
    error: float
    lower: float
    upper: float


def class_of(counts: NDArray[np.int64] | int) -> Floats:
    """The classes are 0, 1, 2, 3-4, 5-8, 9-16 and so on."""
    return np.where(np.equal(counts, 0), -1, np.ceil(np.log2(np.maximum(counts, 1))))


def scores(counts: NDArray[np.int64], observed: int, uniform: float) -> dict[str, float]:
    """Of simulated ``counts``. A ``uniform`` draw breaks ties, so that right ranks are uniform."""
    lower, upper = (int(end) for end in interval(counts))
    return {
        "median": float(np.median(counts)),
        "lower": lower,
        "upper": upper,
        "covered": lower <= observed <= upper,
        "log_score": math.log(max((class_of(counts) == class_of(observed)).mean(), _FLOOR)),
        "rank": float((counts < observed).mean() + uniform * (counts == observed).mean()),
    }


def of_mean(values: Floats, sequences: np.ndarray, seed: int) -> Resampled:
    """With its standard error and 95% interval, which are NaN for too few sequences."""
    member = np.unique(sequences, return_inverse=True)[1]
    mean, n = float(values.mean()), member.max() + 1
    if n < FEWEST_SEQUENCES:
        return Resampled(mean, math.nan, math.nan, math.nan)
    times = np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), _RESAMPLES)
    means = times @ np.bincount(member, values) / (times @ np.bincount(member))
    error = float(means.std() * math.sqrt(n / (n - 1)))
    reach = error * stats.t.ppf(0.975, n - 1)
    return Resampled(mean, error, mean - reach, mean + reach)


def of_share(hits: Floats, sequences: np.ndarray, seed: int) -> Resampled:
    """With Wilson's interval, for as many independent trials as would give the same error."""
    share, error, *_ = found = of_mean(hits, sequences, seed)
    if math.isnan(error):
        return found
    n = min(share * (1 - share) / error**2, len(hits)) if error > 1e-9 else len(set(sequences))
    centre, reach = share + 1.92 / n, 1.96 * math.sqrt(share * (1 - share) / n + 0.96 / n**2)
    lower, upper = np.clip(np.array([centre - reach, centre + reach]) / (1 + 3.84 / n), 0, 1)
    return Resampled(share, error, min(lower, share), max(upper, share))
