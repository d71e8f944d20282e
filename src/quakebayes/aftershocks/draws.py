"""The five parameters of the rate as arrays, whichever of them a model has."""

from collections.abc import Iterator, Mapping

import numpy as np

from quakebayes.aftershocks.history import History
from quakebayes.aftershocks.kernel import NAMES
from quakebayes.aftershocks.timeline import Timeline
from quakebayes.common.arrays import Floats

# For a model that lacks the parameter.
ABSENT = {"mu": 0.0, "K": 0.0, "c": 1.0, "alpha": 0.0, "p": 1.0}
FACTOR = "shock_factor"


def thinned(draws: Mapping[str, Floats], most: int) -> dict[str, Floats]:
    total = len(next(iter(draws.values())))
    at = np.linspace(0, total - 1, min(most, total)).astype(int)
    return {name: values[at] for name, values in draws.items()}


def values_of(draws: Mapping[str, Floats], most: int) -> Floats:
    """Up to ``most`` posterior draws (rows) of all five parameters."""
    some = thinned(draws, most)
    total = len(next(iter(some.values())))
    return np.column_stack([some.get(name, np.full(total, ABSENT[name])) for name in NAMES])


def along(
    line: Timeline, data: History, draws: Mapping[str, Floats], most: int
) -> Iterator[tuple[Timeline, Floats]]:
    """For up to ``most`` draws of a fit to ``data``: the timeline as it sees it, and its values."""
    some = thinned(draws, most)
    for number, values in enumerate(values_of(some, most)):
        if not data.with_regime:
            yield line, values
            continue
        factors = some[FACTOR][number] if len(data.own) else np.empty(0)
        shifts = np.log(factors) / values[NAMES.index("alpha")]
        yield line.varied(data.own, shifts, some["b"][number]), values
