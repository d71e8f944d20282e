"""A record's closed and open intervals, as observed PyMC variables.

Each interval is conditional on the time at which it began, and so is each draw of it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import rv_size_is_none

from quakebayes.distributions.inversion import solve_rising
from quakebayes.distributions.special import Tensor, as_float
from quakebayes.recurrence.dating import latent_years
from quakebayes.recurrence.mixture import PARAMETERS
from quakebayes.recurrence.process import RenewalProcess
from quakebayes.recurrence.record import Record


class Spans(NamedTuple):
    """Some intervals. Each truly lasted its ``recorded`` length plus its ``error`` of dating."""

    sequence: Tensor
    start: Tensor
    recorded: Tensor
    error: Tensor
    dims: str

    def summed(self, name: str, total: Tensor, observed: Tensor) -> Tensor:
        """Add an observed variable whose elements have one log density, ``total``, together."""
        return pm.CustomDist(
            name,
            self.start,
            total,
            logp=lambda value, start, total: total,
            signature="(n),()->(n)",
            observed=observed,
            dims=self.dims,
            dtype=observed.dtype,
        )


def spans_of(data: Record) -> tuple[Spans, Spans]:
    """Add the closed and the open intervals, and any uncertain dates, to the model in context."""
    model, included = pm.modelcontext(None), data.included > 0
    closed, last = (
        data.closed[included[: len(data.closed)]],
        data.last[included[len(data.closed) :]],
    )
    model.add_coord("interval", length=len(closed))
    model.add_coord("open_interval", length=len(last))
    by_sequence = "sequence" if data.labels and len(last) == len(data.last) else "open_interval"
    shifts = None
    if data.dating:
        years = pm.Data("event_years", data.years)
        shifts = latent_years(years, data.dating, data.end_year) - years

    def spans(name: str, begins: np.ndarray, ends: np.ndarray | None, dims: str) -> Spans:
        lengths = (0.0 if ends is None else data.years[ends]) - data.years[begins]
        start, error = pm.Data(f"{name}_start", data.years[begins]), as_float(0.0)
        if shifts is not None:
            first = pm.Data(f"{name}_event", begins)
            start += shifts[first]
            error = (0.0 if ends is None else shifts[first + 1]) - shifts[first]
        sequence = pm.Data(f"{name}_sequence", data.sequence[begins])
        return Spans(sequence, start, pm.Data(f"{name}_years", lengths), error, dims)

    return spans("closed", closed, closed + 1, "interval"), spans("open", last, None, by_sequence)


def closed_intervals(name: str, process: RenewalProcess, spans: Spans, *, drawn: bool) -> Tensor:
    """The years from each event to the next, as recorded. Their density is f(ΔΛ) v(end).

    Unless it is to be ``drawn``, the variable has only a density, and is quicker to make.
    """
    values, signature, rebuilt = _arguments(process, spans)

    def logp(value: Tensor, start: Tensor, error: Tensor, *own: Tensor) -> Tensor:
        each, length = rebuilt(*own), value + error
        load = each.load_over(start, length, None)
        return each.log_density(load, None) + each.log_rate(start + length, None)

    def dist(start: Tensor, error: Tensor, *arguments: Tensor) -> Tensor:
        *own, size = arguments
        law = rebuilt(*own).mixture(None)
        mean = law.mean + pt.zeros_like(start)
        load = law._replace(mean=mean if rv_size_is_none(size) else pt.full(size, mean)).draw()
        if process.loading is None:
            return load - error

        def load_over(length: Tensor, start: Tensor, *own: Tensor) -> Tensor:
            return rebuilt(*own).load_over(start, length, None)

        length = solve_rising(load_over, load, [start, *own]) - error
        return pt.switch(pt.isinf(load), load, length)

    return pm.CustomDist(
        name,
        spans.start,
        spans.error,
        *values,
        logp=logp,
        dist=dist if drawn else None,
        signature=f"(),(),{signature}->()",
        observed=spans.recorded,
        dims=spans.dims,
    )


def open_intervals(name: str, process: RenewalProcess, spans: Spans, *, drawn: bool) -> Tensor:
    """1 if a sequence has had no event since its last one, which has the probability S(ΔΛ)."""
    values, signature, rebuilt = _arguments(process, spans)

    def log_survival(start: Tensor, length: Tensor, *own: Tensor) -> Tensor:
        each = rebuilt(*own)
        return each.log_survival(each.load_over(start, length, None), None)

    def logp(value: Tensor, *arguments: Tensor) -> Tensor:
        quiet = log_survival(*arguments)
        return pt.switch(value, quiet, pt.log1mexp(pt.switch(value, -1.0, quiet)))

    def dist(*arguments: Tensor) -> Tensor:
        return pm.Bernoulli.dist(pt.exp(log_survival(*arguments[:-1])), size=arguments[-1])

    return pm.CustomDist(
        name,
        spans.start,
        spans.recorded + spans.error,
        *values,
        logp=logp,
        dist=dist if drawn else None,
        signature=f"(),(),{signature}->()",
        observed=pm.Data("open", np.ones(len(spans.recorded.get_value()), dtype=np.int64)),
        dims=spans.dims,
        **({} if drawn else {"dtype": "int64"}),
    )


def _arguments(
    process: RenewalProcess, spans: Spans
) -> tuple[list[Tensor], str, Callable[..., RenewalProcess]]:
    """The process as arguments of a distribution, their signature, and the way back."""
    values = process.by_interval(spans.sequence)
    if process.loading:
        values["mainshocks"] = process.mainshocks
    plain = ("mean_interval", "aperiodicity", *PARAMETERS)
    signature = ",".join("()" if name in plain else f"(m{n})" for n, name in enumerate(values))

    def rebuilt(*own: Tensor) -> RenewalProcess:
        given = dict(zip(values, own, strict=True))
        return replace(
            process, mainshocks=given.get("mainshocks"), values=given, group=None, aligned=True
        )

    return list(values.values()), signature, rebuilt
