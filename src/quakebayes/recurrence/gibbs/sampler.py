"""Run the chains for as long as the list needs.

The sweeps between two draws are doubled until the sample has converged, or a limit is reached.
The draws so far begin the longer sample, less their first quarter, in which a chain may still have
been on its way from the start.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from quakebayes.common.arrays import Floats
from quakebayes.common.progress import progress
from quakebayes.common.threads import in_threads, without_blas_threads
from quakebayes.inference.samplers.sampling import OwnSampler
from quakebayes.inference.samplers.settings import GIBBS, Settings
from quakebayes.inference.specification.graph import Graph
from quakebayes.recurrence.gibbs import slow
from quakebayes.recurrence.gibbs.chain import STEPS, Chain, first_proposals, fit_frames
from quakebayes.recurrence.gibbs.likelihood import OWN, SHARED, T_R, Listing, listing_of, only
from quakebayes.recurrence.gibbs.own_steps import landmarks_of
from quakebayes.recurrence.gibbs.tables import (
    PriorTables,
    from_unconstrained,
    looked_up,
    tables_of,
    to_unconstrained,
)
from quakebayes.recurrence.record import Index, Record

# Sweeps times events: between two chances to interrupt, and at most between two draws.
_AT_ONCE, _MOST_WORK = 200_000, 130_000
_LEAST_LIMIT, _MOST_SWEEPS = 16, 128  # between two draws
# The shared values pass the limits by a wide margin, because every sequence's values follow them.
_MARGIN, _OWN_MARGIN = 1.4, 1.05
_STAGES = (0.015, 0.03, 0.06, 0.1, 0.15, 0.25, 0.4, 0.7)  # of tuning, after which frames are fitted
_SLOW_STEPS, _LAST_STEPS = 3 * STEPS, 20


def gibbs_sampler(
    graph: Graph, priors: Mapping[str, object], data: Record, guess: Mapping[str, object]
) -> OwnSampler | None:
    """None if the priors do not suit it."""
    if (tables := tables_of(graph, priors)) is None:
        return None
    run = partial(_run, graph, tables, listing_of(data), guess)
    return OwnSampler(graph, lambda settings, seed: (*run(settings, seed), GIBBS))


@dataclass
class _Run:
    """The draws are by chain and draw, and ``sweeps`` apart."""

    listing: Listing
    tables: PriorTables
    chains: list[Chain]
    points: Floats
    own: Floats
    acceptance: Floats
    sweeps: int = 1

    def tune(self, total: int) -> None:
        size = max(_AT_ONCE // len(self.listing.lengths), 1)
        stages = {int(total * share) for share in _STAGES}
        with progress("Tuning", total) as advance:
            for done in sorted({*range(size, total, size), *stages, total}):
                in_threads(partial(Chain.tune, until=done), self.chains)
                if done in stages:
                    fit_frames(self.chains, forget=True)
                advance(done)

    def draw(self, first: int) -> None:
        """Fill the draws from that one on."""

        def some(draws: range, number: int) -> None:
            chain = self.chains[number]
            for draw in draws:
                self.acceptance[number, draw] = chain.advance(self.sweeps)
                self.points[number, draw], self.own[number, draw] = chain.at.point, chain.at.own

        end = self.points.shape[1]
        size = max(_AT_ONCE // len(self.listing.lengths) // self.sweeps, 1)
        with progress("Sampling further" if first else "Sampling", end - first) as advance:
            for start in range(first, end, size):
                draws = range(start, min(start + size, end))
                in_threads(partial(some, draws), range(len(self.chains)))
                advance(draws.stop - first)

    def double(self) -> None:
        kept = np.arange(self.points.shape[1] // 4, self.points.shape[1], 2)
        for array in (self.points, self.own, self.acceptance):
            for of_chain in array:
                of_chain[: len(kept)] = of_chain[kept]
        for chain in self.chains:
            chain.change_steps()
        fit_frames(self.chains, forget=False)
        self.sweeps *= 2
        self.draw(len(kept))

    def shared(self) -> Floats:
        return np.array([[looked_up(self.tables, p)[0] for p in chain] for chain in self.points])

    def mark(self, chosen: Index) -> None:
        """Give these sequences more steps, and landmarks from the draws of all the chains."""
        own, t_r = np.concatenate(self.own[:, :, chosen]), np.exp(self.shared()[..., T_R].ravel())
        landmarks = landmarks_of(only(self.listing, chosen), own, t_r)
        proposals = self.chains[0].proposals
        proposals.landmarks[chosen], proposals.steps[chosen] = landmarks, _SLOW_STEPS

    def settle(self, chosen: Index, few: int) -> bool:
        """Whether these sequences converge with further steps of their own."""
        for steps, most in ((_LAST_STEPS, len(chosen)), (10 * _LAST_STEPS, few), (0, 0)):
            if len(chosen):
                chosen = chosen[slow.unsettled(self.own[:, :, chosen], _OWN_MARGIN).any(axis=1)]
            if not 0 < len(chosen) <= most:
                break
            slow.step_again(self.chains, self.shared(), self.own, chosen, steps)
        return len(chosen) == 0


def _run(
    graph: Graph,
    tables: PriorTables,
    listing: Listing,
    guess: Mapping[str, object],
    settings: Settings,
    seed: int,
) -> tuple[Floats, xr.Dataset]:
    start = dict(zip(graph.free, graph.pieces(graph.unconstrained_start(guess)[None]), strict=True))
    point = np.array([from_unconstrained(k, start[SHARED[k]].item()) for k in tables.places])
    # Without a loading, d is a standard normal that nothing depends on.
    own = np.column_stack([start.get(name, 0 * start[OWN[0]])[0] for name in OWN])
    generators = np.random.default_rng(seed).spawn(settings.chains)
    size, proposals = (settings.chains, settings.draws), first_proposals(listing, own)
    run = _Run(
        listing,
        tables,
        [Chain(listing, tables, proposals, (point, own), rng) for rng in generators],
        np.empty(size + point.shape),
        np.empty(size + own.shape),
        np.empty(size),
    )
    limit = np.clip(_MOST_WORK // len(listing.lengths), _LEAST_LIMIT, _MOST_SWEEPS)
    with without_blas_threads():
        run.tune(settings.tune)
        run.draw(0)
        while True:
            last = 2 * run.sweeps > limit
            ready = not slow.unsettled(run.points, _OWN_MARGIN if last else _MARGIN).any()
            chosen, few = slow.slow_sequences(run.own), 2 + len(own) // 30
            # While the shared values are slow, most sequences only seem to be.
            chosen = np.sort(chosen if ready else chosen[:few])
            run.mark(chosen)
            if (ready and run.settle(chosen, few)) or last:
                break
            run.double()

    columns = {name: run.own[..., k] for k, name in enumerate(OWN)}
    for k, place in enumerate(tables.places):
        columns[SHARED[place]] = to_unconstrained(place, run.points[..., k : k + 1])[0]
    statistics = {
        "acceptance_rate": run.acceptance,
        "sweeps": np.full(size, run.sweeps),
        "diverging": np.zeros(size, dtype=bool),  # for programs that count them in any default fit
    }
    table = xr.Dataset(
        {name: (("chain", "draw"), array) for name, array in statistics.items()},
        {"chain": np.arange(size[0]), "draw": np.arange(size[1])},
    )
    return np.concatenate([columns[name] for name in graph.free], axis=2), table
