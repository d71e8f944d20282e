"""Find the sequences that mix slowly, and give them more steps."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from quakebayes.common.arrays import Floats
from quakebayes.common.progress import progress
from quakebayes.common.threads import in_threads
from quakebayes.inference.arviz import az
from quakebayes.inference.posterior.diagnostics import MAX_RHAT, MIN_ESS
from quakebayes.recurrence.gibbs.chain import Chain
from quakebayes.recurrence.gibbs.likelihood import only
from quakebayes.recurrence.gibbs.own_steps import Proposals, move_sequences
from quakebayes.recurrence.record import Index

_USUAL_DRAWS = 4000
_BATCHES = 10  # in a chain
# The draws that are worth one independent draw. Below this, a value cannot fail for its R-hat.
_SLOW = 2.5
_AT_ONCE, _DRAWS_AT_ONCE = 100, 20  # the first is of sequences


def unsettled(values: Floats, margin: float) -> np.ndarray:
    """Which values, by chain and draw, do not pass the limits of convergence by that factor.

    The limits are scaled to the number of draws, which a user may have chosen.
    """
    share = values.shape[0] * values.shape[1] / _USUAL_DRAWS
    with np.errstate(all="ignore"):
        sizes = az.ess(values, method="bulk"), az.ess(values, method="tail", prob=(0.05, 0.95))
        excess = az.rhat(values) - 1 if len(values) > 1 else 0.0
    enough = np.minimum(*sizes) >= margin**2 * MIN_ESS * share
    return ~(enough & (excess < (MAX_RHAT - 1) / margin / share))


def slow_sequences(own: Floats) -> Index:
    """The slowest first. The variance of batch means costs far less than a true sample size."""
    length = own.shape[1] // _BATCHES

    def slowness(first: int) -> Floats:
        values = own[:, : length * _BATCHES, first : first + _AT_ONCE]
        values = values.reshape(-1, *values.shape[2:])
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
        ratios = [
            view.reshape(-1, length, *view.shape[1:]).mean(axis=1).var(axis=0)
            / (view.var(axis=0) + 1e-300)
            for view in (values, abs(values - middle), values < low, values > high)
        ]
        return length * np.max(ratios, axis=(0, 2))

    found = np.concatenate(in_threads(slowness, range(0, own.shape[2], _AT_ONCE)))
    return np.argsort(-found)[: (found > _SLOW).sum()]


def step_again(
    chains: Sequence[Chain], shared: Floats, own: Floats, chosen: Index, steps: int
) -> None:
    """Move the ``chosen`` sequences in every draw, given that draw's ``shared`` values."""
    part, (sites, bends, _, landmarks) = only(chains[0].listing, chosen), chains[0].proposals
    proposals = Proposals(
        sites[chosen], bends[chosen], np.full(len(chosen), steps), landmarks[chosen]
    )

    def in_chain(draws: range, number: int) -> None:
        for draw in draws:
            moved, unknown = own[number, draw, chosen], np.full((len(chosen), 8), np.nan)
            moved = np.ascontiguousarray(moved)
            move_sequences(
                part, shared[number, draw], proposals, moved, unknown, chains[number].rng
            )
            own[number, draw, chosen] = moved

    end = own.shape[1]
    with progress("Sampling the slowest sequences", end) as advance:
        for start in range(0, end, _DRAWS_AT_ONCE):
            draws = range(start, min(start + _DRAWS_AT_ONCE, end))
            in_threads(partial(in_chain, draws), range(len(chains)))
            advance(draws.stop)
