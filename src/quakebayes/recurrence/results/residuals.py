"""What a fit makes of each event and interval, draw by draw."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from scipy import special

from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError, warn
from quakebayes.distributions.evaluation import evaluate, interpreted
from quakebayes.inference.credible import interval
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.inference.specification.graph import Draws
from quakebayes.recurrence.laws import LAWS
from quakebayes.recurrence.process import RenewalProcess
from quakebayes.recurrence.record import Record, events_of

# Draws times events. A long list is evaluated a few draws at a time, to save memory.
_AT_ONCE = 2_000_000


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


def _in_pieces(function: Callable[[Draws], Floats], data: Record, draws: Draws) -> Floats:
    size = max(_AT_ONCE // len(data.years), 1)
    starts = range(0, len(draws["mean_interval"]), size)
    return np.concatenate(
        [function({k: v[i : i + size] for k, v in draws.items()}) for i in starts]
    )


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

    def of(some: Draws) -> Floats:
        process = process_of(fit, some)
        parts = process.intervals(event_years(data, some), data.sequence, data.closed, data.last)
        return evaluate(process.log_survival(pt.concatenate(parts, axis=1), data.sequence[order]))

    return _in_pieces(of, data, draws)[:, np.argsort(order)]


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

    def total(some: Draws) -> Floats:
        process, found = process_of(fit, some), np.zeros((1, len(kinds), len(data.years)))
        both = process.intervals(event_years(data, some), data.sequence, data.closed, data.last)
        for begins, lengths, is_open in zip(
            (data.closed, data.last), both, (False, True), strict=True
        ):
            parts = process.mixture(data.sequence[begins]).parts(lengths, still_open=is_open)
            chances = special.softmax(interpreted([], list(parts.values()))(), axis=0)
            for kind, chance in zip(parts, chances, strict=True):
                if kind in kinds:
                    found[0, kinds.index(kind), begins] = chance.sum(axis=0)
        return found

    means = _in_pieces(total, data, draws).sum(axis=0) / len(draws["mean_interval"])
    return dict(zip(kinds, means, strict=True))


def fitted_events(fit: Fit[Record]) -> pd.DataFrame:
    """The catalogue's rows, in the order of the record."""
    events = events_of(fit.catalog, fit.model.min_interval)[0]
    return events[events["sequence"].isin(fit.data.labels or [0])]


def by_event(fit: Fit[Record]) -> pd.DataFrame:
    """See ``quakebayes.residuals``."""
    data, events = fit.data, fitted_events(fit)
    draws, first = spaced_draws(fit, 1000), data.first[data.sequence]

    def cycles(some: Draws) -> Floats:
        process = process_of(fit, some)
        load = process.load(event_years(data, some), data.sequence)
        return evaluate((load - load[:, first]) / process.mean(data.sequence))

    transformed, lengths = _in_pieces(cycles, data, draws), -data.years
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
