"""Hindcasts of renewal models, or of models of the rate."""

from collections.abc import Mapping, Sequence
from typing import Any

from quakebayes.aftershocks.hindcasts.hindcast import hindcast_counts
from quakebayes.aftershocks.model import RateModel
from quakebayes.common import execution
from quakebayes.common.durations import Duration, to_years
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.files import FilePath
from quakebayes.common.seeds import settle_seed
from quakebayes.recurrence.hindcasts.hindcast import hindcast_ruptures
from quakebayes.recurrence.renewal import Renewal


def hindcast(
    models: Renewal | RateModel | Mapping[str, Renewal] | Mapping[str, RateModel],
    catalog: Any,
    dates: Sequence[Any],
    horizon: Duration,
    seed: int | None = None,
    *,
    min_magnitude: float | None = None,
    min_mainshock: float | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    **sampler: Any,
) -> Any:
    """Fit each model to the events before each date, and score its forecast for the horizon.

    Renewal models are scored on whether each sequence had an event, and give a ``Hindcast``.
    Models of the rate are scored on the number of events: see docs/advisories.md.

    Args:
        models: One model, or several by name. Renewal models must have the same ``min_interval``.
        catalog: The events. Its window must reach the end of the last horizon. Models of the rate
            also take many sequences: a list or mapping of catalogues, or a ``sequence`` column.
        dates: When to forecast from. Models of the rate also take times after each sequence's
            mainshock, such as ``["1h", "1d"]``.
        horizon: Such as ``"1y"``.
        seed, sampler: Passed to ``fit``.
        min_magnitude: For models of the rate, the events to count. By default it is their ``mc``.
        min_mainshock: For models of the rate, find a sequence for each mainshock of this
            magnitude or more in a region's whole catalogue.
        executor, checkpoint: A ``dask.distributed`` client or other executor to share the work,
            and a folder that keeps it, so that an interrupted run resumes.
    """
    named: Any = models if isinstance(models, Mapping) else {getattr(models, "title", ""): models}
    renewal, rate = (
        bool(named) and all(isinstance(model, kind) for model in named.values())
        for kind in (Renewal, RateModel)
    )
    if not (renewal or rate):
        raise QuakeBayesError(
            "hindcast takes a Renewal model or a model of the rate, such as ETAS, or several of "
            "one kind as {'name': model, ...}."
        )
    if renewal and (min_magnitude is not None or min_mainshock is not None):
        raise QuakeBayesError("min_magnitude and min_mainshock are for models of the rate.")
    years, seed = to_years(horizon), settle_seed(seed)
    with execution.using(executor, checkpoint):
        if renewal:
            return hindcast_ruptures(named, catalog, dates, years, seed, sampler)
        named = {str(name): model for name, model in named.items()}
        return hindcast_counts(
            named, catalog, dates, years, seed, min_magnitude, min_mainshock, sampler
        )
