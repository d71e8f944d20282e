"""Errors of a mean over hindcasts, which are not independent of each other.

Whether an event follows within the horizon depends only on when the sequence's next event comes.
So all the forecasts made between the same two events share one interval, whether or not their
horizons overlap, and under a renewal law that cycle is independent of the next. The cycles of a
sequence still share whatever the model gets wrong about that sequence, and different sequences
share whatever happens to all of them in the same period.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from quakebayes.catalog import times
from quakebayes.common.arrays import Floats
from quakebayes.common.durations import DAYS_PER_YEAR
from quakebayes.inference.credible import TAILS
from quakebayes.recurrence.record import Index

FEWEST_UNITS = 3
_NORMAL = float(stats.norm.ppf(TAILS[1]))


class Memberships(NamedTuple):
    """For each forecast, its independent unit, and its period of about one horizon."""

    unit: Index
    period: Index

    def only(self, rows: Index) -> "Memberships":
        return Memberships(self.unit[rows], self.period[rows])

    @property
    def n_units(self) -> int:
        return len(np.unique(self.unit))

    @property
    def n_periods(self) -> int:
        return len(np.unique(self.period))


class Estimate(NamedTuple):
    """A mean's standard error and 95% interval; NaN if the units are too few."""

    error: float
    lower: float
    upper: float


def by_sequence(forecasts: pd.DataFrame) -> bool:
    """Whether there are enough sequences for each to be one unit. Otherwise each cycle is."""
    return forecasts["sequence"].nunique() >= FEWEST_UNITS


def groups_of(forecasts: pd.DataFrame, horizon_years: float) -> Memberships:
    keys = ["sequence"] if by_sequence(forecasts) else ["sequence", "cycle"]
    days = np.asarray(times.days_since(forecasts["date"], forecasts["date"].min()), dtype=float)
    starts = [0.0]
    for day in np.unique(days):
        # A calendar year may fall short of the horizon by some hours.
        if day - starts[-1] >= 0.997 * horizon_years * DAYS_PER_YEAR:
            starts.append(day)
    period = np.searchsorted(starts, days, "right") - 1
    if not by_sequence(forecasts):  # a cycle then belongs to the period in which it is first seen
        period = forecasts.assign(period=period).groupby(keys)["period"].transform("min").to_numpy()
    return Memberships(forecasts.groupby(keys).ngroup().to_numpy(), period)


class _Variance(NamedTuple):
    value: float
    freedom: float

    def plus(self, other: "_Variance") -> "_Variance":
        """With Satterthwaite's degrees of freedom."""
        if not other.value:
            return self
        total = self.value + other.value
        return _Variance(total, total**2 / sum(v.value**2 / v.freedom for v in (self, other)))

    @property
    def quantile(self) -> float:
        return float(stats.t.ppf(TAILS[1], self.freedom))


def _jackknife(values: Floats, labels: Index) -> _Variance:
    """Of the mean, from leaving out each group in turn. Unequal groups count as fewer."""
    group = np.unique(labels, return_inverse=True)[1]
    sizes, n = np.bincount(group), len(values)
    shifts = np.bincount(group, values - values.mean()) / (n - sizes)
    freedom = max(_equal_groups(labels) - 1, 1)
    return _Variance(float((1 - 1 / len(sizes)) * shifts @ shifts), freedom)


def _equal_groups(labels: Index) -> float:
    """The number of equal groups whose mean would vary as much (Kish 1965)."""
    sizes = np.unique(labels, return_counts=True)[1]
    return float(sizes.sum() ** 2 / (sizes @ sizes))


def _shared(values: Floats, groups: Memberships) -> _Variance:
    """What units add by moving together within a period (Cameron, Gelbach and Miller 2011)."""
    if groups.n_periods < FEWEST_UNITS:
        return _Variance(0.0, 1.0)
    together = _jackknife(values, groups.period)
    apart = _jackknife(values, groups.unit * (groups.period.max() + 1) + groups.period)
    return _Variance(max(together.value - apart.value, 0.0), together.freedom)


def of_mean(values: Floats, groups: Memberships) -> Estimate:
    if groups.n_units < FEWEST_UNITS:
        return Estimate(math.nan, math.nan, math.nan)
    variance = _jackknife(values, groups.unit).plus(_shared(values, groups))
    error, mean, t = math.sqrt(variance.value), float(values.mean()), variance.quantile
    # A few surprises carry a log score, and a short record tends to lack them. So the interval is
    # lengthened on their side, by the first term of the Edgeworth series (Johnson 1978).
    totals = np.bincount(groups.unit, values - mean)
    skew = (totals**3).sum() / (totals @ totals) ** 1.5 if totals @ totals > 1e-100 else 0.0
    more = float(skew * (2 * _NORMAL**2 + 1) / 6)
    return Estimate(error, mean - (t - min(more, 0)) * error, mean + (t + max(more, 0)) * error)


def of_share(outcomes: Floats, groups: Memberships) -> tuple[float, float]:
    """The exact binomial interval, for the number of independent forecasts that would say as much.

    This follows Korn and Graubard (1998). Where the outcomes cannot show how alike a unit's
    forecasts are, each unit counts once.
    """
    share, n = float(outcomes.mean()), _equal_groups(groups.unit)
    if 0 < share < 1 and groups.n_units >= FEWEST_UNITS:
        own, shared = _jackknife(outcomes, groups.unit), _shared(outcomes, groups)
        variance, single = own.plus(shared), share * (1 - share)
        widened = variance.value * (variance.quantile / _NORMAL) ** 2
        at_most = single / n + shared.value * (shared.quantile / _NORMAL) ** 2
        n = single / max(min(widened, at_most), single / len(outcomes))
    hits, misses = n * share, n * (1 - share)
    lower = stats.beta.ppf(TAILS[0], hits, misses + 1) if hits else 0.0
    upper = stats.beta.ppf(TAILS[1], hits + 1, misses) if misses else 1.0
    return float(lower), float(upper)
