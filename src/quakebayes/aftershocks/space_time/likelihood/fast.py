"""The log-likelihood from a few chosen parents of each event."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.likelihood import kernel
from quakebayes.aftershocks.space_time.likelihood.expected import ExpectedNumber
from quakebayes.aftershocks.space_time.likelihood.kernel import Pairs
from quakebayes.common import execution
from quakebayes.common.arrays import Floats
from quakebayes.common.execution import Arrays
from quakebayes.common.threads import in_threads

_ROWS_AT_ONCE = 250
_WORTH_THREADS = 100_000  # terms
_MOST_TILT = 15.0  # or, far from the centre, the correction could make a false peak


@dataclass(frozen=True, eq=False)
class FastLikelihood:
    """Σ ln λ over the events of ``pairs``, less the ``expected`` number.

    ``density`` is that of the background at those events, and each stands for ``weight`` targets.
    ``tilt`` corrects the gradient at ``centre``.
    """

    pairs: Sequence[Pairs]
    density: Floats
    expected: ExpectedNumber
    constant: float
    weight: float = 1.0
    centre: Floats = field(default_factory=lambda: np.zeros(at.SIZE))
    tilt: Floats = field(default_factory=lambda: np.zeros(at.SIZE))

    @property
    def size(self) -> int:
        """The number of terms."""
        return sum(len(each.parents) for each in self.pairs)

    def at_rows(self, thetas: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood and the expected number, for each row of coefficients."""
        thetas = np.ascontiguousarray(thetas)
        ends = np.cumsum([len(each.starts) - 1 for each in self.pairs])
        blocks = list(zip(self.pairs, np.split(self.density, ends[:-1]), strict=True))
        groups = np.array_split(thetas, -(-len(thetas) // _ROWS_AT_ONCE))
        tasks = [(rows, own.starts, own.table, u) for rows in groups for own, u in blocks]
        if len(thetas) * self.size < _WORTH_THREADS:
            found = list(map(_log_rates_task, tasks))
        else:
            found = list(execution.in_order(_log_rates_task, tasks))
        sums = np.concatenate(
            [
                np.sum([each["sums"] for each in found[first : first + len(blocks)]], axis=0)
                for first in range(0, len(found), len(blocks))
            ]
        )
        expected = self.expected.total(thetas)
        correction = np.clip((thetas - self.centre) @ self.tilt, -_MOST_TILT, _MOST_TILT)
        return self.weight * sums + self.constant - expected + correction, expected

    def with_gradient(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient, and that of the expected number."""
        rates, scores = self.scores(theta)
        slopes = self.expected.slopes(theta)
        value = self.weight * np.log(rates).sum() + self.constant - slopes[at.MU] - slopes[at.K]
        gradient, correction = (
            self.weight * scores.sum(axis=0) - slopes,
            (theta - self.centre) @ self.tilt,
        )
        gradient += self.tilt if abs(correction) < _MOST_TILT else 0
        return float(value + np.clip(correction, -_MOST_TILT, _MOST_TILT)), gradient, slopes

    def scores(self, theta: Floats, slopes: Floats | None = None) -> tuple[Floats, Floats]:
        """The whole rate at each event, and the gradient of its logarithm (rows)."""
        slopes = self._slopes(theta) if slopes is None else slopes.copy()
        slopes[:, at.MU] = np.exp(theta[at.MU]) * self.density
        rates = slopes[:, at.MU] + slopes[:, at.K]
        return rates, slopes / rates[:, None]

    def from_rates(self, theta: Floats, triggered: Floats) -> float:
        """The log-likelihood, given the exact ``triggered`` rate at each event."""
        logs = np.log(np.exp(theta[at.MU]) * self.density + triggered).sum()
        return float(logs + self.constant - self.expected.total(theta[None])[0])

    def exact_at(self, theta: Floats, slopes: Floats) -> Self:
        """With the value and the gradient that the exact ``slopes`` give at ``theta``."""
        own, pairs, first = self._slopes(theta)[:, at.K], [], 0
        shifts = np.log(np.maximum(slopes[:, at.K], 1e-300) / np.maximum(own, 1e-300))
        for each in self.pairs:
            sizes, table = np.diff(each.starts), each.table.copy()
            table[kernel.LOG_WEIGHT] += shifts[first : first + len(sizes)].repeat(sizes)
            pairs.append(each._replace(table=table))
            first += len(sizes)
        scaled = replace(self, pairs=pairs)
        tilt = (self.scores(theta, slopes)[1] - scaled.scores(theta)[1]).sum(axis=0)
        return replace(scaled, centre=theta, tilt=tilt)

    def _slopes(self, theta: Floats) -> Floats:
        def of_block(pairs: Pairs) -> Floats:
            return kernel.slopes_of(theta, pairs.starts, pairs.table)

        if self.size < _WORTH_THREADS:
            return np.vstack(list(map(of_block, self.pairs)))
        return np.vstack(in_threads(of_block, self.pairs))


def _log_rates_task(task: tuple[Floats, np.ndarray, Floats, Floats]) -> Arrays:
    thetas, starts, table, density = task
    with np.errstate(all="ignore"):
        rates = kernel.rates_of(thetas, starts, table) + np.outer(np.exp(thetas[:, at.MU]), density)
        return {"sums": np.log(rates).sum(axis=1)}
