"""The count of events after each sequence's first, as a fit would have it."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from quakebayes.common.arrays import Floats
from quakebayes.distributions.evaluation import evaluate, interpreted
from quakebayes.inference.credible import interval
from quakebayes.inference.fit import Fit
from quakebayes.inference.specification.graph import Draws
from quakebayes.recurrence.mixture import MixedLaw
from quakebayes.recurrence.record import Record
from quakebayes.recurrence.results import residuals


class Counts(NamedTuple):
    """Sums over the sequences that have begun, by time.

    Attributes:
        clock: Transformed time in mean intervals.
        median: The count.
        credible: The 95% interval of its expected value; None if the counts were simulated.
        predictive: The 95% interval of the count itself.
    """

    clock: Floats
    median: Floats
    credible: Floats | None
    predictive: Floats


def counts_of(fit: Fit[Record], draws: Draws, grid: Floats, rng: np.random.Generator) -> Counts:
    """The paper's models have a renewal count's asymptotic mean and variance.

    Those fail for a sequence that may end, or whose aperiodicity may be far above 1. So a model
    with other options has a list simulated for each draw.
    """
    data, process = fit.data, residuals.process_of(fit, draws)
    sequence, first = np.arange(len(data.last)), data.years[data.first]
    law, years = process.mixture(sequence), pt.dvector()
    cycles = (process.load(years, sequence) - process.load(first, sequence)) / law.mean
    if fit.model._extended:
        at = interpreted([years], cycles)
        reach = at(np.zeros(len(first)))
        owners, places = _simulated(
            law, reach, 1000 + 10 * int(np.bincount(data.sequence).max()), rng
        )
        of_draw, clock, counts = owners // len(first), [], []
        for time in grid:
            so_far = at(np.maximum(time, first))
            clock.append(np.median(so_far.sum(axis=1)))
            counts.append(np.bincount(of_draw[places < so_far.ravel()[owners]], None, len(reach)))
        by_draw = np.transpose(counts)
        return Counts(
            np.array(clock), np.median(by_draw, axis=0), None, np.array(interval(by_draw))
        )

    # Each of several sequences is, at any moment, part of the way through a cycle.
    shift = (law.aperiodicity**2 - 1) / 2 * pt.minimum(cycles, 1) if len(first) > 1 else 0
    moments = pt.stack([cycles, cycles + shift, law.aperiodicity**2 * cycles]).sum(axis=-1)
    totals = interpreted([years], moments)
    clocks, means, variances = np.stack([totals(np.maximum(time, first)) for time in grid], axis=-1)
    median = np.median(means, axis=0)
    scatter = 1.96 * np.sqrt(np.median(variances, axis=0) + (len(first) - 1) / 12)
    predictive = np.maximum([median - scatter, median + scatter], 0)
    return Counts(np.median(clocks, axis=0), median, np.array(interval(means)), predictive)


def _simulated(
    law: MixedLaw, reach: Floats, most: int, rng: np.random.Generator
) -> tuple[np.ndarray, Floats]:
    """Each event's place in the flattened ``reach``, and its time in mean intervals.

    A sequence is cut at ``most`` events, which is far outside any interval that is shown.
    """
    values = [law.aperiodicity, *law.shares.values()]
    flat = [np.broadcast_to(evaluate(each), reach.shape).ravel() for each in values]
    alpha, *shares = inputs = [pt.dvector() for _ in values]
    unit = MixedLaw(law.law, pt.ones_like(alpha), alpha, dict(zip(law.shares, shares, strict=True)))
    draw = interpreted(inputs, unit.draw(), int(rng.integers(2**31)))
    going, now, owners, places = np.arange(reach.size), np.zeros(reach.size), [], []
    for _ in range(most):
        now = now + draw(*(each[going] for each in flat))
        inside = now < reach.ravel()[going]
        going, now = going[inside], now[inside]
        owners.append(going)
        places.append(now)
        if not len(going):
            break
    return np.concatenate(owners), np.concatenate(places)
