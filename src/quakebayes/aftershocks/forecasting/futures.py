"""What may follow the observed history, under each of some posterior draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.cascade import Process, Shocks
from quakebayes.catalog.grid import TOLERANCE

_EVENTS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Futures:
    """Simulated continuations. They are made afresh from the seed when needed, and not stored."""

    processes: Sequence[Process]
    past: Shocks
    start: float
    end: float
    n: int
    cap: int
    seed: int

    def __iter__(self) -> Iterator[tuple[Shocks, NDArray[np.bool_]]]:
        for _, shocks, capped in self._groups():
            yield shocks, capped

    def _groups(self) -> Iterator[tuple[Process, Shocks, NDArray[np.bool_]]]:
        rng = np.random.default_rng([self.seed, 1])
        shares = np.array_split(np.arange(self.n), len(self.processes))
        for process, runs in zip(self.processes, shares, strict=True):
            for first in range(0, len(runs), at_once := max(1, _EVENTS_AT_ONCE // self.cap)):
                size = min(at_once, len(runs) - first)
                found = process.continued(self.past, self.start, self.end, size, self.cap, rng)
                yield process, *found

    def counts(self, excesses: Sequence[float]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The events from each magnitude up (rows) in each continuation, and which were capped.

        The magnitudes are less mc. Events below mc trigger nothing, so given the others their
        number has a Poisson law.
        """
        counts, stopped, rng = [], [], np.random.default_rng([self.seed, 2])
        for process, shocks, capped in self._groups():
            law, runs = process.magnitudes, len(capped)
            above = shocks.magnitudes - law.lowest + TOLERANCE
            rows = np.array([np.bincount(shocks.run[above >= x], minlength=runs) for x in excesses])
            if min(excesses) < -TOLERANCE:
                smaller = np.maximum([law.share_above(x) - 1 for x in excesses], 0)
                expected = process.expected(self.past, shocks, runs, self.start, self.end)
                rows += rng.poisson(np.minimum(np.outer(smaller, expected), 1e15))
            counts.append(rows)
            stopped.append(capped)
        return np.hstack(counts), np.concatenate(stopped)
