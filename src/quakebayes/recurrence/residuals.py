"""What a fit makes of each event and interval, draw by draw."""

import numpy as np
import pytensor.tensor as pt

from quakebayes.distributions.evaluation import evaluate
from quakebayes.inference.fit import Fit
from quakebayes.inference.graph import Draws
from quakebayes.recurrence.record import Floats, Record


def some_draws(fit: Fit, n: int, rng: np.random.Generator) -> Draws:
    chosen = rng.integers(len(fit._draws["mean_interval"]), size=n)
    return {name: draws[chosen] for name, draws in fit._draws.items()}


def event_years(data: Record, draws: Draws) -> Floats:
    """The time of each event (columns) in each draw (rows)."""
    years = np.tile(data.years, (len(draws["mean_interval"]), 1))
    if data.dating and "date" in draws:
        years[:, data.dating.event] = draws["date"] - data.end_year
    return years


def levels(fit: Fit, draws: Draws, rng: np.random.Generator) -> Floats:
    """The law's CDF at the interval that each event begins: uniform if the model is right.

    An open interval is completed at random. Leaving it out would favour short intervals.
    """
    data: Record = fit._data
    process = fit.model._process(data, draws)  # type: ignore[attr-defined]
    years = event_years(data, draws)
    parts = process.intervals(years, data.sequence, data.closed, data.last)
    order = np.concatenate([data.closed, data.last])
    log_survival = np.empty_like(years)
    log_survival[:, order] = evaluate(
        process.log_survival(pt.concatenate(parts, axis=1), data.sequence[order])
    )
    log_survival[:, data.last] -= rng.exponential(size=(len(years), len(data.last)))
    return -np.expm1(log_survival)
