"""The chains, and the tuning of their steps."""

import math
from collections.abc import Sequence

import numpy as np

from quakebayes.common.arrays import Floats
from quakebayes.recurrence.gibbs import frames
from quakebayes.recurrence.gibbs.likelihood import Listing
from quakebayes.recurrence.gibbs.own_steps import LANDMARKS, Proposals
from quakebayes.recurrence.gibbs.sweeps import Place, Tally, sweeps
from quakebayes.recurrence.gibbs.tables import PriorTables, looked_up, start_near

STEPS = 3  # of a sequence in a sweep
_ACCEPTANCE = 0.72
_BETWEEN_CHANGES = 4  # sweeps, during tuning
_FEWEST = 40  # sweeps of all the chains, from which to fit the frames
# Added to the curvature, so that no step is much longer than a default prior is wide.
_LEAST_CURVATURE = 0.2


def first_proposals(listing: Listing, own: Floats) -> Proposals:
    """Each mean is taken to be as well known as that of a Poisson process."""
    n = len(own)
    sites = np.zeros((n, 3, frames.COLUMNS))
    sites[:, 0, 1] = np.diff(listing.starts) - 1
    sites[:, 0, 0] = sites[:, 0, 1] * own[:, 0]
    return Proposals(sites, np.zeros((n, 4)), np.full(n, STEPS), np.full((n, LANDMARKS, 4), np.nan))


class Chain:
    """All the chains of a run have the same ``proposals``, which none of them changes."""

    def __init__(
        self,
        listing: Listing,
        tables: PriorTables,
        proposals: Proposals,
        start: tuple[Floats, Floats],
        rng: np.random.Generator,
    ) -> None:
        point, own = start
        n, size = len(own), len(point)
        self.listing, self.tables, self.proposals, self.rng = listing, tables, proposals, rng
        self.at = Place(start_near(tables, point, rng), own.copy(), np.full((n, 8), np.nan))
        self.tally = Tally(np.zeros((n, frames.NOTED, frames.NOTED)), np.zeros((size, size)))
        self._curvature, self._step, self._axes = n * np.eye(size), 0.5, np.eye(size) / (2 * n**0.5)
        # Since the steps were last changed: the sweeps, and the sum of their chances of acceptance.
        self._sweeps, self._chances = 0, 0.0
        self._tuned = 0

    def advance(self, n: int) -> float:
        """Make n sweeps. Returns their mean chance of acceptance."""
        fixed = self.listing, self.tables, self.proposals, self._axes
        self.at, chance = sweeps(*fixed, self.at, self.tally, n, self.rng)
        self._sweeps, self._chances = self._sweeps + n, self._chances + n * chance
        return chance

    def tune(self, until: int) -> None:
        """Go on until that many sweeps of tuning are done."""
        while n := min(_BETWEEN_CHANGES, until - self._tuned):
            self.advance(n)
            self._tuned += n
            self.change_steps(min(20 / self._tuned, 0.6), n / math.sqrt(self._tuned + 10))

    def change_steps(self, weight: float = 0.9, gain: float = 1.0) -> None:
        """``weight`` is that of the sweeps since the last change, in the curvature."""
        found = self.tally.information / self._sweeps
        if np.isfinite(found).all():
            self._curvature += weight * (found - self._curvature)
        self._step *= math.exp(gain * (self._chances / self._sweeps - _ACCEPTANCE))
        sizes, axes = np.linalg.eigh(self._curvature)
        scales = self._step / np.sqrt(np.maximum(sizes, 0) + _LEAST_CURVATURE)
        self._axes = np.ascontiguousarray(axes * scales)
        self.tally.information[:], self._sweeps, self._chances = 0, 0, 0.0


def fit_frames(chains: Sequence[Chain], *, forget: bool) -> None:
    """From all the chains together, so that one in a narrow mode does not fit itself to that."""
    products, first = np.sum([chain.tally.products for chain in chains], axis=0), chains[0]
    usable = (products[:, 0, 0] >= _FEWEST) & np.isfinite(products).all(axis=(1, 2))
    if not usable.any():
        return
    precision = frames.precisions(looked_up(first.tables, first.at.point)[0])[0]
    found = frames.fitted(products[usable], precision)
    first.proposals.sites[usable], first.proposals.bends[usable] = found
    for chain in chains:
        chain.tally.products[forget | ~usable] = 0
