"""What a fit makes of each event and interval, draw by draw."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError, warn
from quakebayes.distributions.evaluation import interpreted
from quakebayes.distributions.special import Tensor
from quakebayes.inference.credible import interval
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.inference.specification.graph import Draws
from quakebayes.recurrence.laws import LAWS
from quakebayes.recurrence.mixture import log_sum
from quakebayes.recurrence.process import RenewalProcess
from quakebayes.recurrence.record import Record, events_of

# Draws times events. A long list is evaluated a few draws at a time, which stay in the cache.
_AT_ONCE = 30_000


def require_renewal(fit: object, caller: str) -> None:
    if not (isinstance(fit, Fit) and isinstance(fit.data, Record)):
        raise QuakeBayesError(f"{caller} takes a fit of a Renewal model.")


def process_of(fit: Fit[Record], draws: Draws) -> RenewalProcess:
    data, model = fit.data, fit.model
    group = None if data.group_labels is None else data.group
    return RenewalProcess(
        LAWS[model.law], model.loading, data.mainshocks, draws, group, model._own, batched=True
    )


def some_draws(fit: Fit[Record], n: int, rng: np.random.Generator) -> Draws:
    chosen = rng.integers(len(fit.draws["mean_interval"]), size=n)
    return {name: draws[chosen] for name, draws in fit.draws.items()}


def spaced_draws(fit: Fit[Record], most: int) -> Draws:
    every = -(-len(fit.draws["mean_interval"]) // most)
    return {name: draws[::every] for name, draws in fit.draws.items()}


def _over_draws(
    fit: Fit[Record], draws: Draws, of: Callable[[RenewalProcess, Tensor], Tensor]
) -> Iterator[Floats]:
    """An expression of the process and the events' years, for a few draws at a time."""
    inputs = {k: pt.tensor(shape=(None, *v.shape[1:])) for k, v in draws.items()}
    years = pt.dmatrix()
    function = interpreted([years, *inputs.values()], of(process_of(fit, inputs), years))
    size = max(_AT_ONCE // len(fit.data.years), 1)
    for first in range(0, len(draws["mean_interval"]), size):
        some = {name: values[first : first + size] for name, values in draws.items()}
        yield function(event_years(fit.data, some), *some.values())


def event_years(data: Record, draws: Draws) -> Floats:
    """The time of each event (columns) in each draw (rows)."""
    years = np.tile(data.years, (len(draws["mean_interval"]), 1))
    if data.dating and "date" in draws:
        years[:, data.dating.event] = draws["date"] - data.end_year
    return years


def _log_survival(fit: Fit[Record], draws: Draws) -> Floats:
    """At the interval that each event begins, by draw and event."""
    data = fit.data
    order = np.concatenate([data.closed, data.last])

    def of(process: RenewalProcess, years: Tensor) -> Tensor:
        parts = process.intervals(years, data.sequence, data.closed, data.last)
        return process.log_survival(pt.concatenate(parts, axis=1), data.sequence[order])

    return np.concatenate([*_over_draws(fit, draws, of)])[:, np.argsort(order)]


def levels(fit: Fit[Record], draws: Draws, rng: np.random.Generator) -> Floats:
    """The law's CDF at the interval that each event begins: uniform if the model is right.

    An open interval is completed at random. Leaving it out would favour short intervals.
    """
    log_survival, last = _log_survival(fit, draws), fit.data.last
    log_survival[:, last] -= rng.exponential(size=(len(log_survival), len(last)))
    return -np.expm1(log_survival)


def _kinds(fit: Fit[Record], draws: Draws) -> dict[str, Floats]:
    """The posterior chance that the interval which each event begins is of each kind."""
    data, model = fit.data, fit.model
    asked = {"irregular": model.irregular, "missed": model.missed, "ended": model.ending}
    if not (kinds := [kind for kind, used in asked.items() if used]):
        return {}

    def total(process: RenewalProcess, years: Tensor) -> Tensor:
        both, found = process.intervals(years, data.sequence, data.closed, data.last), []
        for begins, lengths, is_open in zip(sets, both, (False, True), strict=True):
            parts = process.mixture(data.sequence[begins]).parts(lengths, still_open=is_open)
            whole = log_sum(list(parts.values()))
            found.append(pt.stack([pt.exp(parts.get(k, -np.inf) - whole).sum(0) for k in kinds]))
        return pt.concatenate(found, axis=1)

    sets = data.closed, data.last
    means = np.asarray(sum(_over_draws(fit, draws, total))) / len(draws["mean_interval"])
    return dict(zip(kinds, means[:, np.argsort(np.concatenate(sets))], strict=True))


def fitted_events(fit: Fit[Record]) -> pd.DataFrame:
    """The catalogue's rows, in the order of the record."""
    events = events_of(fit.catalog, fit.model.min_interval)[0]
    return events[events["sequence"].isin(fit.data.labels or [0])]


def by_event(fit: Fit[Record]) -> pd.DataFrame:
    """See ``quakebayes.residuals``."""
    data, events = fit.data, fitted_events(fit)
    draws, first = spaced_draws(fit, 1000), data.first[data.sequence]

    def cycles(process: RenewalProcess, years: Tensor) -> Tensor:
        load = process.load(years, data.sequence)
        return (load - load[:, first]) / process.mean(data.sequence)

    transformed, lengths = np.concatenate([*_over_draws(fit, draws, cycles)]), -data.years
    lengths[data.closed] += data.years[data.closed + 1]
    lower, upper = interval(transformed)
    table = events[["sequence", "time"] if data.labels else ["time"]].assign(
        count=np.arange(len(first)) - first,
        transformed=np.median(transformed, axis=0),
        lower=lower,
        upper=upper,
        interval_years=lengths,
        open=np.isin(np.arange(len(first)), data.last),
        level=-np.expm1(_log_survival(fit, draws)).mean(axis=0) + 0.0,
        **_kinds(fit, draws),
        converged=fit.converged,
    )
    warn(*posterior_of(fit).convergence_warnings)
    return table
