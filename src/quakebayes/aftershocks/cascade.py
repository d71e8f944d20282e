"""Simulate aftershocks generation by generation, for many independent runs at once."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from quakebayes.common.arrays import Floats

_GROUP = 0.1  # magnitude units


class Shocks(NamedTuple):
    """``magnitudes`` are less the reference. Each shock belongs to a ``run``."""

    days: Floats
    magnitudes: Floats
    run: NDArray[np.int64]


class Magnitudes(NamedTuple):
    """Gutenberg-Richter from ``lowest``, a bin's centre, over a range of ``reach``."""

    b: float
    lowest: float
    reach: float
    step: float

    def share_above(self, excess: float) -> float:
        rest = math.expm1(-self.beta * (self.reach - excess))
        return math.exp(-self.beta * excess) * rest / math.expm1(-self.beta * self.reach)

    @property
    def beta(self) -> float:
        return self.b * math.log(10)

    def quantile(self, levels: Floats) -> Floats:
        excess = -np.log1p(levels * math.expm1(-self.beta * self.reach)) / self.beta
        return self.lowest + (np.floor(excess / self.step) * self.step if self.step else excess)

    def mean_productivity(self, alpha: float) -> float:
        """The mean of e^(alpha m)."""
        return float(math.exp(alpha * self.lowest) * self._growth(alpha, self.reach))

    def groups_below(self, excess: float, alpha: float) -> Floats:
        """Two rows, for narrow groups of whole bins: each one's share, and its mean e^(alpha m)."""
        width = self.step * math.ceil(_GROUP / self.step - 1e-6) if self.step else _GROUP
        lower = np.arange(0, excess - 1e-9, width)
        widths = np.diff(lower, append=excess)
        shares = np.exp(-self.beta * lower) * np.expm1(-self.beta * widths)
        means = np.exp(alpha * (self.lowest + lower)) * self._growth(alpha, widths)
        return np.array([shares / math.expm1(-self.beta * self.reach), means])

    def _growth(self, alpha: float, width: Floats | float) -> Floats:
        """The mean of e^(alpha m) over a range of bins, as a multiple of its value in the first."""
        rise, fall = alpha - self.beta, -self.beta
        whole, one_bin = (
            special.exprel(rise * x) / special.exprel(fall * x) for x in (width, self.step)
        )
        return whole / one_bin


@dataclass(frozen=True)
class Process:
    """One set of parameters. New events have aftershocks of their own only if ``secondary``.

    ``factors`` multiply the productivity of the first few past events.
    """

    mu: float
    K: float
    c: float
    alpha: float
    p: float
    magnitudes: Magnitudes
    secondary: bool
    factors: tuple[float, ...] = ()

    @classmethod
    def of(cls, values: Floats, magnitudes: Magnitudes, secondary: bool) -> Self:
        mu, k, c, alpha, p = values.tolist()
        return cls(mu, k, c, alpha, p, magnitudes, secondary)

    def decay_between(self, near: Floats | float, far: Floats | float) -> Floats:
        """The integral of (lag + c)^-p."""
        growth = np.log1p((far - near) / (near + self.c))
        return (near + self.c) ** (1 - self.p) * growth * special.exprel((1 - self.p) * growth)

    def branching_ratio(self, days: float) -> float:
        """The mean number of direct aftershocks that an event has within so many days."""
        mean = self.magnitudes.mean_productivity(self.alpha)
        return float(self.K * mean * self.decay_between(0.0, days)) if self.secondary else 0.0

    def _offspring(self, parents: Shocks, start: float, end: float) -> Floats:
        near = np.maximum(start - parents.days, 0)
        return (
            self.K
            * np.exp(self.alpha * parents.magnitudes)
            * self.decay_between(near, end - parents.days)
        )

    def _births(self, days: Floats, start: float, end: float, rng: np.random.Generator) -> Floats:
        """When each of some parents has an aftershock, given that it does."""
        near, q = np.maximum(start - days, 0), 1 - self.p
        growth, level = np.log1p((end - days - near) / (near + self.c)), rng.random(len(days))
        grown = np.log1p(level * np.expm1(q * growth)) / q if abs(q) > 1e-9 else level * growth
        return np.minimum(days + near + (near + self.c) * np.expm1(grown), end)

    def sources(self, past: Shocks, start: float, end: float) -> Floats:
        """Cumulative: the events expected directly from each past one, and last the background."""
        offspring = self._offspring(past, start, end)
        offspring[: len(self.factors)] *= self.factors
        return np.cumsum(np.append(offspring, self.mu * (end - start)))

    def expected(self, past: Shocks, shocks: Shocks, runs: int, start: float, end: float) -> Floats:
        """For each run, the integral of the rate that the past and its own ``shocks`` cause."""
        later = self._offspring(shocks, -np.inf, end) if self.secondary else 0 * shocks.days
        return self.sources(past, start, end)[-1] + np.bincount(shocks.run, later, runs)

    def first_generation(
        self,
        past: Shocks,
        sources: Floats,
        run: NDArray[np.int64],
        start: float,
        end: float,
        rng: np.random.Generator,
    ) -> Shocks:
        """One event for each element of ``run``."""
        parent = np.searchsorted(sources[:-1], rng.random(len(run)) * sources[-1], side="right")
        days, triggered = rng.uniform(start, end, len(run)), parent < len(past.days)
        days[triggered] = self._births(past.days[parent[triggered]], start, end, rng)
        return Shocks(days, self.magnitudes.quantile(rng.random(len(run))), run)

    def descend(
        self, first: Shocks, runs: int, end: float, cap: int, rng: np.random.Generator
    ) -> tuple[Shocks, NDArray[np.bool_]]:
        """Those events and all their descendants, and which runs were stopped at ``cap`` events."""
        generations, sizes = [first], np.bincount(first.run, minlength=runs)
        while self.secondary and len((last := generations[-1]).run):
            children = rng.poisson(np.minimum(self._offspring(last, -np.inf, end), 2.0 * cap + 50))
            wanted = np.bincount(last.run, children, runs)
            room = np.maximum(cap - sizes, 0)
            if (wanted > room).any():
                children = rng.binomial(
                    children, np.minimum(room / np.maximum(wanted, 1), 1)[last.run]
                )
            sizes = sizes + wanted.astype(np.int64)
            days = self._births(last.days.repeat(children), -np.inf, end, rng)
            magnitudes = self.magnitudes.quantile(rng.random(len(days)))
            generations.append(Shocks(days, magnitudes, last.run.repeat(children)))
        return Shocks(*map(np.concatenate, zip(*generations, strict=True))), sizes > cap

    def continued(
        self, past: Shocks, start: float, end: float, runs: int, cap: int, rng: np.random.Generator
    ) -> tuple[Shocks, NDArray[np.bool_]]:
        """What follows ``past``, in no order, and which runs were capped."""
        sources = self.sources(past, start, end)
        sizes = np.minimum(rng.poisson(min(sources[-1], 2.0 * cap + 50), runs), cap + 1)
        first = self.first_generation(past, sources, np.arange(runs).repeat(sizes), start, end, rng)
        return self.descend(first, runs, end, cap, rng)
