"""Transformed times, for renewal models or for models of the rate."""

import pandas as pd

from quakebayes.aftershocks import checks
from quakebayes.aftershocks.model import RateModel
from quakebayes.aftershocks.space_time.model import SpaceTimeETAS
from quakebayes.aftershocks.space_time.results import residuals as in_space
from quakebayes.common.errors import QuakeBayesError
from quakebayes.inference.fit import Fit
from quakebayes.recurrence.renewal import Renewal
from quakebayes.recurrence.results.residuals import by_event


def residuals(fit: Fit, *, cell: float | None = None) -> pd.DataFrame:
    """Each event's ``time``, and the posterior median of its ``transformed`` time.

    ``lower`` and ``upper`` are the ends of the 95% interval.

    For a model of the rate, transformed time is the number of events expected from
    ``target_start``, and is negative for history. There are also ``magnitude`` and ``scored``.

    For ``SpaceTimeETAS``, ``cell`` gives the residuals on a map instead. There is a row for each
    cell of that side in degrees, with its centre, the ``observed`` and ``expected`` numbers of
    targets, and the ``residual`` in standard deviations.

    For a renewal model it is Λ/μ from the first event of the ``sequence``, to set beside the
    ``count`` of events since then. The other columns are for the interval that the event begins:
    ``interval_years``, whether it is still ``open``, and its ``level`` in the distribution
    function. A model that has the options adds the chances that it is ``irregular``, that it hides
    a ``missed`` event, and that the sequence has ``ended``. The index is that of
    ``catalog.to_frame()``.
    """
    if isinstance(fit, Fit) and isinstance(fit.model, SpaceTimeETAS):
        return in_space.table(fit, cell)
    if cell is not None:
        raise QuakeBayesError("cell is for a fit of SpaceTimeETAS.")
    if isinstance(fit, Fit) and isinstance(fit.model, Renewal):
        return by_event(fit)
    if isinstance(fit, Fit) and isinstance(fit.model, RateModel):
        return checks.residuals(fit)
    raise QuakeBayesError(
        "residuals takes a fit of a model of the rate, such as ETAS, or of a Renewal model."
    )
