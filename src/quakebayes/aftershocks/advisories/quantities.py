"""The numbers of an advisory: the table, and the sequence so far against the model."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from quakebayes.aftershocks.draws import along
from quakebayes.aftershocks.forecasting.prospect import Prospect
from quakebayes.aftershocks.history import History
from quakebayes.common.arrays import Floats
from quakebayes.common.durations import DAYS_PER_YEAR
from quakebayes.common.threads import in_threads
from quakebayes.inference.credible import interval
from quakebayes.inference.fit import Fit

# As the U.S. Geological Survey has them, in days.
PERIODS = {"day": 1.0, "week": 7.0, "month": 30.0, "year": 365.0}
_SIMULATIONS = 4000


class Course(NamedTuple):
    """Cumulative counts above the threshold, at ``days`` from the window's start.

    The last two have the lower end of the 95% interval, the median and the upper end as rows.
    """

    days: Floats
    observed: Floats
    fitted: Floats
    generic: Floats


def table_of(prospect: Prospect, magnitudes: list[float]) -> tuple[pd.DataFrame, dict[str, float]]:
    """By period and magnitude; and for each period, the share of simulations that were capped."""
    excesses = [magnitude - prospect.data.events.mc for magnitude in magnitudes]
    futures = [prospect.futures(days, _SIMULATIONS) for days in PERIODS.values()]
    simulated = in_threads(lambda each: each.counts(excesses), futures[::-1])[::-1]
    reaches = in_threads(prospect.reach, magnitudes)
    rows, stopped = {}, {}
    for (period, days), (counts, capped) in zip(PERIODS.items(), simulated, strict=True):
        stopped[period] = float(capped.mean())
        for magnitude, reach, own in zip(magnitudes, reaches, counts, strict=True):
            chances = reach.chance_within(days / DAYS_PER_YEAR)
            (low, high), (lower, upper) = interval(chances), interval(own)
            rows[period, magnitude] = {
                "probability": chances.mean(),
                "probability_lower": low,
                "probability_upper": high,
                "median": int(np.median(own)),
                "lower": int(lower),
                "upper": int(upper),
                "open_ended": bool(
                    (capped | (own > upper)).mean() > 0.025 and capped.mean() > 0.01
                ),
            }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.rename_axis(["period", "magnitude"]), stopped


def prior_share(fitted: Prospect, generic: Prospect) -> float:
    """How much of the variance of the log of next week's rate the sequence has not removed.

    For a normal prior and normal data, this is the prior's weight in the posterior mean.
    """
    after, before = (np.log(each.direct(PERIODS["week"])).var() for each in (fitted, generic))
    return float(min(after / before, 1))


def course_of(fit: Fit[History], generic: Fit[History]) -> Course:
    """With the scatter of a Poisson count about what the recorded events lead each to expect."""
    data, rng = fit.data, np.random.default_rng(fit.seed)
    steps = data.start + (data.end - data.start) * np.linspace(0, 1, 200) ** 2
    line = data.line.with_points(steps)
    rows, bands = line.row(steps), []
    for each in (fit, generic):
        expected = np.array(
            [own.expected(v)[rows] for own, v in along(line, data, each.draws, 400)]
        )
        rises = np.maximum(np.diff(expected, prepend=0), 0)
        counts = rng.poisson(np.tile(rises, (5, 1))).cumsum(axis=1)
        low, high = interval(counts)
        bands.append(np.array([low, np.median(counts, axis=0), high]))
    return Course(steps, line.counts[rows], *bands)
