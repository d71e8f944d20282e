"""Score a model of the rate on time that it was not fitted to.

Leaving one event out is not valid here, as the rate at every later event depends on it.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from quakebayes.aftershocks.draws import along
from quakebayes.aftershocks.history import MIN_EVENTS, History
from quakebayes.aftershocks.kernel import SCORED, SEEN
from quakebayes.catalog import times
from quakebayes.catalog.times import TimeLike
from quakebayes.common.errors import NotApplicableError
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.inference.posterior.scores import Scores

_SHARE_FITTED = 0.7
_STRETCHES = 20


def refit(fit: Fit[History], day: float) -> Fit:
    """To the target period as far as ``day``."""
    earlier = fit.catalog.select(end=times.days_after(fit.catalog.start, day))
    settings = posterior_of(fit).settings
    # A fit that was kept short on purpose is refitted as briefly.
    short: dict[str, Any] = (
        {} if fit.converged else {"draws": settings.draws, "tune": settings.tune}
    )
    return fit.model.fit(earlier, fit.seed, progressbar=False, sampler=settings.sampler, **short)


def scores(fit: Fit[History], split: TimeLike | None) -> Scores:
    data = fit.data
    catalog, scored = fit.catalog, data.line.days[data.line.marks[:, SCORED] > 0]
    if split is None:
        at = int(_SHARE_FITTED * len(scored))
        day = (scored[at - 1] + scored[at]) / 2
    else:
        day = times.days_since(
            times.instant("split", split, dated=catalog.window.dated), catalog.start
        )
    moment, later = times.show(times.days_after(catalog.start, day)), scored[scored > day]
    if min(len(later), len(scored) - len(later)) < MIN_EVENTS:
        raise NotApplicableError(
            f"Splitting at {moment} leaves {len(scored) - len(later):,} events to fit and "
            f"{len(later):,} to score, and each side needs {MIN_EVENTS}."
        )
    triggers = (
        data.events.days[data.own[:1]] if len(data.own) else data.line.days[data.line.sources]
    )
    if len(triggers) and triggers[0] >= day:
        raise NotApplicableError(
            f"The mainshock comes after the split at {moment}. Give a later one."
        )
    earlier = refit(fit, day)

    line = data.line.with_points(np.array([day])).between(day, data.end)
    ends = [part[-1] for part in np.array_split(later, min(_STRETCHES, len(later)))]
    edges = line.row(np.array([day, *ends[:-1], data.end]))
    draws = []
    for own, values in along(line, earlier.data, earlier.draws, 500):
        (rate, integral), seen = own.trace(values), own.marks[:, SEEN]
        rate = rate * seen if data.with_regime else rate  # otherwise the share is a constant
        terms = np.log(np.where(line.marks[:, SCORED] > 0, rate, 1)) - integral * seen
        draws.append(np.diff(np.cumsum(terms)[edges]))
    elpd = special.logsumexp(draws, axis=0) - np.log(len(draws))
    method = (
        f"elpd is the log probability that a model, refitted to the time before {moment}, gives to "
        f"the {len(later):,} events after it, each in the light of those before, summed over "
        f"{len(elpd)} periods"
    )
    counts = np.ones(len(elpd), dtype=np.int64)
    bounds = [times.show(times.days_after(catalog.start, each)) for each in line.days[edges]]
    names = [f"the period from {first} to {last}" for first, last in pairwise(bounds)]
    doubts = posterior_of(earlier).convergence_warnings
    return Scores(elpd, counts, names.__getitem__, np.nan, 0, 0, method, doubts, unit="period")
