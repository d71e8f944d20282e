"""The BPT density of all the closed intervals together, in a form that costs NUTS little.

Under steady loading, a sequence's intervals enter only through their number, their mean and the
mean of their reciprocals. Only those that end after a mainshock are evaluated one by one.
"""

import math

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from quakebayes.distributions.special import Tensor
from quakebayes.recurrence.observed import Spans
from quakebayes.recurrence.process import RenewalProcess
from quakebayes.recurrence.record import Record


def closed_intervals(name: str, process: RenewalProcess, spans: Spans, data: Record) -> Tensor:
    """The same variable as ``observed.closed_intervals``, for exact dates, with one log density."""
    owner, start, years = (
        each.get_value() for each in (spans.sequence, spans.start, spans.recorded)
    )
    loaded, size = start + years > data.mainshocks.min(initial=np.inf), len(data.last)
    whose, steady = owner[~loaded], years[~loaded]
    n_steady = np.bincount(whose, minlength=size)
    average = np.bincount(whose, steady, size) / np.maximum(n_steady, 1)
    average[n_steady == 0] = 1
    # Σ (1/x - 1/average), as a sum of terms that cannot cancel.
    scatter = np.bincount(whose, (steady / average[whose] - 1) ** 2 / steady, size)
    columns = np.bincount(owner, minlength=size), n_steady, average, scatter
    n, n_steady, average, scatter = (
        pm.Data(f"by_sequence_{number}", column.astype(float))
        for number, column in enumerate(columns)
    )
    constant = -1.5 * np.log(steady).sum() - len(years) * math.log(2 * math.pi) / 2

    everyone = pm.Data("all_sequences", np.arange(size))
    mean, alpha = process.mean(everyone), process.aperiodicity(everyone)
    misfit = n_steady * (average - mean) ** 2 / (average * mean) + mean * scatter
    total = (n * (pt.log(mean) / 2 - pt.log(alpha)) - misfit / (2 * alpha**2)).sum()
    total += pm.Data("steady_constant", constant)
    if process.loading:
        own, begun, length = (
            pm.Data(f"loaded_{number}", column[loaded])
            for number, column in enumerate((owner, start, years))
        )
        load, rate = process.load_over(begun, length, own), process.rate(begun + length, own)
        mean, alpha = process.mean(own), process.aperiodicity(own)
        misfit = (load - mean) ** 2 / (load * mean)
        total += (pt.log(rate * rate / (load * load * load)) - misfit / alpha**2).sum() / 2
    return spans.summed(name, total, spans.recorded)
