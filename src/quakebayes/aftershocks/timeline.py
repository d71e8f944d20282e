"""Events and boundaries in time order, as the kernel takes them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks import kernel
from quakebayes.aftershocks.kernel import GAP, MAGNITUDE, SCORED, SEEN, TRIGGERS
from quakebayes.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Timeline:
    """``days`` and ``marks`` have a row for each point. ``events`` are the rows that are events."""

    days: Floats
    marks: Floats
    events: NDArray[np.intp]

    @classmethod
    def of(
        cls, days: Floats, magnitudes: Floats, triggers: Floats, start: float, end: float
    ) -> Self:
        """With every event after ``start`` scored. Magnitudes are less the reference."""
        marks = np.column_stack(
            [np.diff(days, prepend=days[:1]), magnitudes, triggers, *np.ones((2, len(days)))]
        )
        return (
            cls(days, marks, np.arange(len(days)))
            .with_points(np.array([start, end]))
            .between(start, end)
        )

    def with_points(self, days: Floats) -> Self:
        """Each new point comes after any event at the same time, and splits a gap."""
        days = np.sort(days)
        at = np.searchsorted(self.days, days, side="right")
        rows = np.zeros((len(days), self.marks.shape[1]))
        rows[:, SEEN] = np.append(self.marks[:, SEEN], 1.0)[at]
        merged, marks = np.insert(self.days, at, days), np.insert(self.marks, at, rows, axis=0)
        marks[:, GAP] = np.diff(merged, prepend=merged[0])
        if at[0] == 0:  # the old first row had no gap before it, and now has
            marks[len(days[at == 0]), SEEN] = 1.0
        return type(self)(
            merged, marks, self.events + np.searchsorted(at, self.events, side="right")
        )

    def between(self, start: float, end: float) -> Self:
        """Scoring only what lies after ``start`` and up to ``end``, which must both be points."""
        n = np.searchsorted(self.days, end, side="right")
        marks = self.marks[:n].copy()
        marks[np.ix_(self.days[:n] <= start, [SCORED, SEEN])] = 0
        return replace(self, days=self.days[:n], marks=marks, events=self.events[self.events < n])

    def varied(self, events: NDArray[np.intp], shifts: Floats, power: float) -> Self:
        """With some events' magnitudes shifted, and the shares that are seen to a power."""
        marks = self.marks.copy()
        marks[self.events[events], MAGNITUDE] += shifts
        marks[:, SEEN] **= power
        other = replace(self, marks=marks)
        vars(other).update(nodes=self.nodes, decays=self.decays)
        return other

    def row(self, days: Floats | float) -> NDArray[np.intp]:
        """The last point at or before each time."""
        return np.searchsorted(self.days, days, side="right") - 1

    @cached_property
    def nodes(self) -> Floats:
        return kernel.nodes_for(self.days[-1] - self.days[0])

    @cached_property
    def decays(self) -> Floats:
        return kernel.decays_for(self.marks[:, GAP], self.nodes)

    @cached_property
    def counts(self) -> Floats:
        """Of scored events, up to and including each point."""
        return np.cumsum(self.marks[:, SCORED])

    @property
    def watched(self) -> float:
        """The days of the target period, each by the share of its events that are scored."""
        return float(self.marks[:, GAP] @ self.marks[:, SEEN])

    @property
    def sources(self) -> NDArray[np.bool_]:
        return self.marks[:, TRIGGERS] > 0

    def log_likelihood(self, values: Floats) -> Floats:
        """Followed by its gradient."""
        return kernel.sweep(values, self.marks, self.decays, self.nodes, np.empty((0, 2)))[:6]

    def trace(self, values: Floats) -> tuple[Floats, Floats]:
        """The rate at each point, and its integral over the gap before."""
        trace = np.empty((len(self.days), 2))
        kernel.sweep(np.array(values), self.marks, self.decays, self.nodes, trace)
        return trace[:, 0], trace[:, 1]

    def expected(self, values: Floats) -> Floats:
        """Transformed time: the number of scored events expected up to each point."""
        return np.cumsum(self.trace(values)[1] * self.marks[:, SEEN])
