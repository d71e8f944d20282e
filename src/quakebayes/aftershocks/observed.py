"""The events of a target period as observed PyMC variables: their number, and then their times.

With Λ the integral of the rate λ, the likelihood exp(-Λ) ∏ λ(t) is the Poisson probability of the
number n, times the density n! ∏ (λ(t) / Λ) of the times in order. In both factors, and in their
draws, λ is the rate that the catalogue's own events cause. A drawn event triggers nothing.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from quakebayes.aftershocks.history import History
from quakebayes.aftershocks.kernel import MIN_C, SCORED
from quakebayes.aftershocks.timeline import Timeline
from quakebayes.common.arrays import Floats
from quakebayes.distributions.prepared import require_prepared
from quakebayes.distributions.special import Tensor

# From the parameters, as one vector: the log-likelihood, and Λ.
type Kernel = Callable[[Tensor], tuple[Tensor, Tensor]]
# From a timeline and that vector: the number of scored events expected up to each point.
type Cumulative = Callable[[Timeline, Floats], Floats]

# NumPy cannot draw a larger count. The limit cancels between the two factors.
_MOST_EXPECTED = 1e15
_POINTS = 200_000  # the most that are added to the timeline, for drawing times


def number_of_events(expected: Tensor, observed: int) -> Callable[[Tensor], Tensor]:
    """Add ``events`` to the model in context. Gives its log probability, from any expectation."""
    n = pm.Data("n", observed)

    def logp(number: Tensor, expected: Tensor) -> Tensor:
        expected = pt.clip(expected, 1e-300, _MOST_EXPECTED)
        return number * pt.log(expected) - expected - pt.gammaln(number + 1.0)

    def random(expected: Floats, rng: np.random.Generator, size: Any) -> Any:
        return rng.poisson(np.minimum(expected, _MOST_EXPECTED), size)

    pm.CustomDist("events", expected, logp=logp, random=random, dtype="int64", observed=n)
    return lambda expected: logp(n, expected)


def point_process(values: Tensor, kernel: Kernel, data: History, cumulative: Cumulative) -> None:
    """Add ``events`` and ``times``, in days from the window's start, to the model in context."""
    days = data.line.days[data.line.marks[:, SCORED] > 0]
    pm.modelcontext(None).add_coord("event", length=len(days))
    of_number = number_of_events(kernel(values)[1], len(days))

    def logp(value: Tensor, _: Tensor, values: Tensor) -> Tensor:
        require_prepared(value, days, "times")
        log_likelihood, expected = kernel(values)
        return log_likelihood - of_number(expected)

    fine = cache(lambda: _refined(data))

    def random_times(_: Floats, values: Floats, rng: np.random.Generator, size: Any) -> Floats:
        line, rows = (
            fine(),
            np.broadcast_to(values, (*(size or values.shape[:-1]), values.shape[-1])),
        )
        first, drawn = int(line.row(data.start)), []
        for row in rows.reshape(-1, values.shape[-1]):
            expected = cumulative(line, row)[first:]
            levels = np.sort(rng.uniform(0, expected[-1], len(days)))
            drawn.append(np.interp(levels, expected, line.days[first:]))
        return np.reshape(drawn, (*rows.shape[:-1], len(days)))

    if len(days) == 0:
        return
    pm.CustomDist(
        "times",
        pt.zeros(len(days)),  # PyMC takes the number of times from this
        values,
        logp=logp,
        random=random_times,
        signature="(n),(v)->(n)",
        observed=days,
        dims="event",
    )


def _refined(data: History) -> Timeline:
    """With points at lags that grow evenly in their logarithm, to follow each decay."""
    line = data.line
    first = int(line.row(data.start))
    starts, gaps = line.days[first:-1], np.diff(line.days[first:])
    parts = int(np.clip(_POINTS // len(gaps), 2, 40))
    shortest = np.maximum(MIN_C, 1e-5 * gaps)[:, None]
    lags = shortest * np.expm1(np.log1p(gaps[:, None] / shortest) * np.arange(1, parts) / parts)
    return line.with_points((starts[:, None] + lags).ravel())
