"""Synthetic renewal sequences."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size

from quakebayes.catalog.synthetic import MAX_EVENTS
from quakebayes.common.arrays import Floats
from quakebayes.common.durations import DAYS_PER_YEAR, Duration, to_years
from quakebayes.common.errors import QuakeBayesError, whole_number
from quakebayes.distributions.evaluation import evaluate, interpreted
from quakebayes.distributions.special import as_float
from quakebayes.recurrence import pooling
from quakebayes.recurrence.process import RenewalProcess

_MAGNITUDES = (2.0, 4.0)


def check_size(
    n_events: int | None, duration: Duration | None, n_sequences: int, *, ending: bool
) -> None:
    if (n_events is None) == (duration is None):
        raise QuakeBayesError("To simulate, give either n_events or duration.")
    if n_events is not None and n_sequences != 1:
        raise QuakeBayesError("Several sequences must end together: give duration, not n_events.")
    if n_events is not None and ending:
        raise QuakeBayesError("A sequence of this model may end: give duration, not n_events.")


def _members(
    process: RenewalProcess, n: int, rng: np.random.Generator
) -> tuple[RenewalProcess, Floats | None]:
    """The process with each sequence's own values, and their magnitudes if those matter."""
    values: dict[str, Any] = dict(process.values)
    values["mean_interval"] = np.full(n, values.get("mean_interval", 1.0))
    for name in ("mean_interval", *process.own):
        typical, spread = pooling.names(name)
        if typical in values:
            values[name] = values[typical] * rng.lognormal(0, values[spread], n)
    magnitudes = None
    if "magnitude_slope" in values:
        magnitudes = rng.uniform(*_MAGNITUDES, n).round(1)
        offsets = pooling.magnitude_offsets(magnitudes)
        values["mean_interval"] *= np.exp(values["magnitude_slope"] * offsets)
    return replace(process, values=values), magnitudes


def sequences(
    process: RenewalProcess,
    n_events: int | None,
    duration: Duration | None,
    n_sequences: int,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, float]:
    """The events, and the length of their window. Both are in days."""
    process, magnitudes = _members(process, whole_number("n_sequences", n_sequences, 1), rng)
    means, everyone = process.values["mean_interval"], np.arange(n_sequences)
    law = process.mixture(everyone)

    years, whose = pt.dvector(), pt.lvector()
    since = process.load(years, whose) - process.load(pt.zeros_like(years), whose)
    load = interpreted([years, whose], since)

    def more(columns: int) -> np.ndarray:
        if columns * len(means) > MAX_EVENTS:
            raise QuakeBayesError(f"That is over {MAX_EVENTS:,} events. Simulate fewer.")
        if law.shares or "aperiodicity" in process.own:
            unit = law._replace(mean=pt.ones((columns, len(means)))).draw().T
        else:
            plain = law.law.dist(as_float(1), as_float(process.values.get("aperiodicity", 1)))
            unit = change_dist_size(plain, (len(means), columns))
        return means[:, None] * evaluate(unit, int(rng.integers(2**31)))

    length = 0.0 if duration is None else to_years(duration, "duration")
    total = np.full(len(means), np.inf)
    if duration is not None:
        total = load(np.full(len(means), length), everyone)
    steps = more(16 if n_events is None else whole_number("n_events", n_events, 2) - 1)
    while n_events is None and (steps.sum(axis=1) < total).any():
        steps = np.hstack([steps, more(steps.shape[1])])
    loads = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    inside = loads < total[:, None]
    sequence, target = np.nonzero(inside)[0], loads[inside]

    # Λ only rises, so bisection inverts it.
    low, high = np.zeros_like(target), np.maximum(target, 1e-9)
    while (short := load(high, sequence) < target).any():
        high[short] *= 2
    for _ in range(64):
        middle = (low + high) / 2
        before = load(middle, sequence) < target
        low, high = np.where(before, middle, low), np.where(before, high, middle)

    events = pd.DataFrame({"time": low * DAYS_PER_YEAR})
    if len(means) > 1:
        events["sequence"] = sequence + 1
    if magnitudes is not None:
        events["magnitude"] = magnitudes[sequence]
    return events, max(length, low.max()) * DAYS_PER_YEAR
