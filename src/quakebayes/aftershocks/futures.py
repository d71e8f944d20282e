"""What may follow the observed history, under each of some posterior draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.cascade import Process, Shocks
from quakebayes.aftershocks.kernel import Floats

_FAMILIES = 500  # for each draw
HORIZONS = np.linspace(0, 1, 41) ** 2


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
        rng = np.random.default_rng([self.seed, 1])
        for process, runs in zip(
            self.processes, np.array_split(np.arange(self.n), len(self.processes)), strict=True
        ):
            if len(runs):
                yield process.continued(self.past, self.start, self.end, len(runs), self.cap, rng)

    def chances(self, excess: float) -> Floats:
        """Of an event ``excess`` or more above mc, by draw (rows) and each of some horizons.

        The first generation is a Poisson process of known mean, and its families are independent.
        A family of n events, simulated with magnitudes below the target, escapes it with chance
        (share below)^n. So the result is smooth, however rare the target is.
        """
        rng, rows = np.random.default_rng([self.seed, 2]), []
        edges = self.start + (self.end - self.start) * HORIZONS
        for process in self.processes:
            below = process.magnitudes.share_below(excess)
            small = replace(
                process,
                magnitudes=process.magnitudes._replace(reach=max(excess, 1e-9)),
                secondary=process.secondary and below > 0,
            )
            sources = small.sources(self.past, self.start, self.end)
            # Families that run away are costly, and all end alike.
            n = _FAMILIES // (10 if small.branching_ratio(self.end - self.start) > 1 else 1)
            first = small.first_generation(
                self.past, sources, np.arange(n), self.start, self.end, rng
            )
            # A family this large has all but surely reached the target.
            cap = int(min(self.cap, 10 + 12 / max(1 - below, 1e-12)))
            shocks, capped = small.descend(first, n, self.end, cap, rng)
            cells = shocks.run * len(edges) + np.clip(
                np.searchsorted(edges, shocks.days), 1, len(edges) - 1
            )
            sizes = np.bincount(cells, minlength=n * len(edges)).reshape(n, -1).cumsum(axis=1)
            reached = 1 - below**sizes
            reached[capped, -1] = 1
            rows.append(-np.expm1(-sources[-1] * reached.mean(axis=0)))
        return np.array(rows)
