"""Simulated continuations of the catalogue. They are made afresh from the seed, and not stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.space_time import cascades
from quakebayes.aftershocks.space_time.cascades import Conditions, World
from quakebayes.aftershocks.space_time.geometry.region import Polygon, encloses
from quakebayes.aftershocks.space_time.geometry.sphere import point_at
from quakebayes.common import execution
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.common.execution import Arrays
from quakebayes.common.progress import progress

_EVENTS_WANTED, _MOST_RUNS = 1_000_000, 400_000


class Runs(NamedTuple):
    """Those of one posterior ``draw``. ``events`` has the columns that ``cascades`` names."""

    draw: int
    events: Floats
    capped: NDArray[np.bool_]

    def within(self, part: Polygon | None = None) -> Floats:
        """The events in the region, or in a ``part`` of it."""
        events = self.events[self.events[:, cascades.INSIDE] > 0]
        if part is None:
            return events
        return events[_enclosed(part.ring, np.ascontiguousarray(events[:, cascades.PLACE]))]

    def counts(self, events: Floats) -> NDArray[np.int64]:
        """How many of some of its ``events`` each run has."""
        return np.bincount(events[:, cascades.RUN].astype(int), minlength=len(self.capped))


@dataclass(frozen=True, eq=False)
class Continuations:
    """``n`` runs, shared among the rows of ``thetas``, each of which has its b in ``slopes``."""

    world: World
    rules: Conditions
    thetas: Floats
    slopes: Floats
    n: int
    seed: tuple[int, ...]

    def __iter__(self) -> Iterator[Runs]:
        sizes = np.diff(np.linspace(0, self.n, len(self.thetas) + 1).round().astype(int))
        tasks = [
            (self.world, self.rules._replace(b=float(b)), theta, int(size), (*self.seed, draw))
            for draw, (theta, b, size) in enumerate(
                zip(self.thetas, self.slopes, sizes, strict=True)
            )
        ]
        with progress("Simulating", len(tasks)) as advance:
            for draw, found in enumerate(execution.in_order(_task, tasks)):
                yield Runs(draw, found["events"], found["capped"])
                advance(draw + 1)


def runs_for_precision(events_each: float, n_simulations: int) -> int:
    """More runs if each has few events, because small chances and maps need many events."""
    usual = max(1000, min(_EVENTS_WANTED / max(events_each, 1e-9), _MOST_RUNS))
    return int(usual * max(n_simulations, 1000) / 4000)


def _task(task: tuple[World, Conditions, Floats, int, tuple[int, ...]]) -> Arrays:
    world, rules, theta, runs, seed = task
    events, capped = cascades.simulate(world, rules, theta, runs, np.random.default_rng(seed))
    return {"events": events, "capped": capped}


@compiled()
def _enclosed(ring: Floats, places: Floats) -> NDArray[np.bool_]:
    inside = np.empty(len(places), dtype=np.bool_)
    for i in range(len(places)):
        inside[i] = encloses(ring, point_at(places, i))
    return inside
