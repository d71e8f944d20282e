"""Uncertain dates, as latent times that keep their stratigraphic order."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import NDArray

from quakebayes.catalog import times
from quakebayes.common.errors import QuakeBayesError
from quakebayes.distributions.special import Tensor, normal_cdf

_REACH = 8.0  # standard deviations, beyond which a normal date cannot lie


class Dating(NamedTuple):
    """The uncertain events, by position, with times in years from the end of the window."""

    event: NDArray[np.int64]
    label: NDArray[np.str_]  # its number from the oldest, after any sequence's name
    centre: NDArray[np.float64]
    scale: NDArray[np.float64]  # a standard deviation if `normal`, else half the range
    normal: NDArray[np.bool_]
    earliest: NDArray[np.float64]  # given the bounds of all the sequence's events
    latest: NDArray[np.float64]
    chained: NDArray[np.bool_]  # whether the sequence's next event is uncertain too


def uncertain_dates(events: pd.DataFrame, is_last: NDArray[np.bool_]) -> Dating | None:
    """Read the columns of errors and half ranges; None if every date is exact."""
    spreads = events.reindex(columns=["time_error_years", "time_half_range_years"]).fillna(0)
    error, half_range = spreads.to_numpy(dtype=float).T
    if (spreads < 0).any(axis=None) or ((error > 0) & (half_range > 0)).any():
        raise QuakeBayesError(
            "A date may have a positive time_error_years or time_half_range_years, not both."
        )
    uncertain = error + half_range > 0
    if not uncertain.any():
        return None
    reach, sequence = _REACH * error + half_range, events["sequence"]
    earliest = (events["years"] - reach).groupby(sequence).cummax()
    latest = (events["years"] + reach).clip(upper=0)[::-1].groupby(sequence).cummin()[::-1]
    if (stuck := uncertain & (earliest >= latest)).any():
        raise QuakeBayesError(
            f"The date bounds cannot be ordered: no time is left for the event at "
            f"{times.show(events['time'][stuck].iloc[0])} between its neighbours."
        )
    number = (events.groupby("sequence").cumcount() + 1).astype("str")
    fields = (
        np.arange(len(events)),
        sequence.astype("str") + ":" + number if sequence.nunique() > 1 else number,
        events["years"],
        error + half_range,
        error > 0,
        earliest,
        latest,
        np.append(uncertain[1:], False) & ~is_last,
    )
    return Dating._make(np.asarray(field)[uncertain] for field in fields)


def latent_years(years: Tensor, dating: Dating, end_year: float) -> Tensor:
    """Add the uncertain dates to the model in context, and return every event's time.

    Going back in time, each date is a quantile of its own law cut off at the date after it, and
    the probability left by the cut is a weight. That is exactly the dating laws conditioned on
    their order, with no wall for the sampler to hit.
    """
    pm.modelcontext(None).add_coord("event", dating.label.tolist())
    quantile = pm.Uniform("date_quantile", 0, 1, dims="event")
    known = [
        pm.Data(f"date_{name}", getattr(dating, name).astype(float)) for name in Dating._fields[2:]
    ]

    def step(*values: Tensor) -> tuple[Tensor, Tensor]:
        u, centre, scale, normal, earliest, latest, chained, following = values

        def cdf(time: Tensor) -> Tensor:
            z = (time - centre) / scale
            return pt.switch(normal, normal_cdf(z), (z + 1) / 2)

        low, high = cdf(earliest), cdf(pt.switch(chained, pt.minimum(latest, following), latest))
        level = pt.clip(low + u * (high - low), 1e-16, 1 - 1e-16)
        z = pt.switch(normal, -math.sqrt(2) * pt.erfcinv(2 * level), 2 * level - 1)
        return centre + scale * z, pt.log(high - low)

    latent, log_weight = pytensor.scan(
        step,
        sequences=[values[::-1] for values in (quantile, *known)],
        outputs_info=[pt.zeros((), dtype="float64"), None],
        return_updates=False,
    )
    pm.Potential("date_order_prior", log_weight.sum())
    end = pm.Data("end_year", end_year)
    date = pm.Deterministic("date", latent[::-1] + end, dims="event")
    return years[pm.Data("date_event", dating.event)].set(date - end)
