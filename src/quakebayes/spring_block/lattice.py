"""A lattice partway through its history, which can be run on, saved and drawn."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd

from quakebayes.catalog.account import Account
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.synthetic import MAX_EVENTS
from quakebayes.catalog.window import Window
from quakebayes.common.errors import QuakeBayesError, finite_number, unknown, whole_number
from quakebayes.common.files import FilePath
from quakebayes.common.progress import progress
from quakebayes.spring_block.runs import Job, Outcome, Position, run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from quakebayes.spring_block.model import BurridgeKnopoff

CLOCKS = ("total", "loading")


class Recording(NamedTuple):
    """How many events to simulate, and what to make of them."""

    n_events: int
    clock: str
    floor: float

    @classmethod
    def checked(cls, n_events: int, clock: str, floor: float | None, lattices: int = 1) -> Self:
        if clock not in CLOCKS:
            raise unknown("clock", clock, CLOCKS)
        if whole_number("n_events", n_events, 1) * lattices > MAX_EVENTS and floor is None:
            raise QuakeBayesError(
                f"At most {MAX_EVENTS:,} events can be held at once. Give min_magnitude, or run "
                "in stages from start()."
            )
        floor = -math.inf if floor is None else finite_number("min_magnitude", floor)
        return cls(int(n_events), clock, floor)


@dataclass(frozen=True, eq=False)
class Lattice:
    """What ``BurridgeKnopoff.start`` and ``resume`` return. It never changes.

    Attributes:
        model: Its parameters.
        seed: The seed from which it began.
    """

    model: "BurridgeKnopoff"
    seed: int
    _position: Position = field(repr=False)

    @property
    def n_events(self) -> int:
        """How many events it has had since its burn-in."""
        return self._position.events

    def simulate(
        self,
        n_events: int,
        *,
        clock: str = "total",
        min_magnitude: float | None = None,
        progressbar: bool = True,
    ) -> tuple[Catalog, "Lattice"]:
        """The next events, and the lattice after them. Stages join up to exactly one long run.

        The arguments are as in ``BurridgeKnopoff.simulate``.
        """
        recording = Recording.checked(n_events, clock, min_magnitude)
        with counting("Events", n_events, progressbar) as count:
            [outcome] = run([self._job(recording.n_events, recording.floor)], count)
        return self._catalog(outcome, recording), self._after(outcome)

    def save(self, path: FilePath) -> None:
        """Write one netCDF file, which ``BurridgeKnopoff.resume`` reads back."""
        from quakebayes.spring_block.storage import save

        save(self, path)

    def plot(self, n_events: int | None = None, figure: "Figure | None" = None) -> "Figure":
        """Draw the slip of the next events in space and time, and how the largest one spreads.

        By default they are three for each block.
        """
        from quakebayes.spring_block.slip_plot import plot_slip

        n = 3 * self._position.force.size if n_events is None else n_events
        return plot_slip(self, Recording.checked(n, "total", None).n_events, figure)

    def _job(self, n_events: int, floor: float = -math.inf) -> Job:
        model = self.model
        return Job(self._position, model._parameters, model._max_duration, n_events, floor)

    def _after(self, outcome: Outcome) -> Self:
        return replace(self, _position=outcome.position)

    def _frame(self, outcome: Outcome, clock: str) -> pd.DataFrame:
        events, dt = outcome.events, self.model._parameters.dt
        x, y = np.unravel_index(events["first"], self.model.shape)
        clocks = {
            "total_time": events["loading_time"] + events["steps_before"] * dt,
            "loading_time": events["loading_time"],
        }
        sizes = {"area": events["area"].astype(np.int64), "duration": events["steps"] * dt}
        main = {"time": clocks[f"{clock}_time"], "magnitude": events["magnitude"], "x": x, "y": y}
        return pd.DataFrame(main | sizes | clocks)

    def _time(self, clock: str) -> float:
        slipping = self._position.steps * self.model._parameters.dt
        return self._position.loading_time + slipping * (clock == "total")

    def _catalog(self, outcome: Outcome, recording: Recording) -> Catalog:
        n, clock, floor = recording
        if len(outcome.events) == 0:
            raise QuakeBayesError(f"None of the {n:,} events reached min_magnitude = {floor:g}.")
        notes = (
            f"Simulated from {self.model._title}. Seed {self.seed}.",
            f"Time is by the {clock} clock and has no unit: read 'day' as one unit of it.",
        )
        account = Account("a spring-block simulation", "synthetic", n, notes=notes)
        account = account._drop(f"magnitude below {floor:g}", n - len(outcome.events))
        window = Window(self._time(clock), self._after(outcome)._time(clock), True, True)
        return Catalog(self._frame(outcome, clock), window, 0.0, account)


@contextmanager
def counting(label: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """A progress bar to which several threads can add."""
    lock, done = threading.Lock(), 0
    with progress(label, total, shown) as show:

        def count(n: int) -> None:
            nonlocal done
            with lock:
                show(done := done + n)

        yield count
