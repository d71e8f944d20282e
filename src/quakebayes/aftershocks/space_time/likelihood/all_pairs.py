"""The exact sum over all earlier events, and the choice of a few that can stand for it.

At given coefficients, an event keeps each parent that causes at least a set share of its rate. Of
the rest it keeps a systematic sample, in which each is weighted by the inverse of its chance of
being drawn. The weighted sum is then exact at those coefficients, and nearly so around them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time import ruptures
from quakebayes.aftershocks.space_time.likelihood import kernel
from quakebayes.aftershocks.space_time.likelihood.kernel import FAST, Pairs
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.common import execution
from quakebayes.common.arrays import Floats, Integers
from quakebayes.common.compilation import compiled
from quakebayes.common.elementary import exp, log
from quakebayes.common.execution import Arrays
from quakebayes.common.progress import progress

_EVENTS_AT_ONCE = 1024
_BLOCK = 256  # terms that the choice can pass over at once
_GOLDEN = (math.sqrt(5) - 1) / 2
_WORTH_A_BAR = 3e8  # pairs
# The rows of `TargetBlock.events`, and of the array from `_of_parents`.
_DAY, _X, _Y, _Z, _EXCESS, _ISOLATION, _LOG_BOOST = range(7)
_SIZE, _C, _P, _SIGMA, _LOG_SIGMA, _LOG_ROUND = range(6)


class TargetBlock(NamedTuple):
    """Some ``targets``, with all the ``events`` (columns) that come before the last of them.

    After each of the ``site_events``, its parent's round kernel has a new share, whose logarithm is
    ``log_round``.
    """

    targets: Integers
    events: Floats
    site_events: Integers
    site_parents: Integers
    log_round: Floats
    sites: ruptures.Sites

    def followed(self) -> Pairs:
        """The targets' terms for sites. They are made when needed, as they can be very many."""
        sites, places = self.sites, self.events[_X : _Z + 1].T
        density = ruptures.densities(places, sites.event, sites.number, sites.sigma, self.targets)
        rows, columns = np.nonzero(density)
        parents = sites.parent[sites.number == 1][columns]
        table = self.events.take(parents, axis=1)[[_DAY, _X, _EXCESS, _ISOLATION, _LOG_BOOST]]
        table[kernel.LAG] = self.events[_DAY, self.targets[rows]] - table[kernel.LAG]
        table[kernel.SQUARED] = -1
        table[kernel.LOG_WEIGHT] += np.log(density[rows, columns])
        starts = np.searchsorted(rows, np.arange(len(self.targets) + 1))
        return Pairs(starts, parents, table, np.ones(len(rows), dtype=bool))


class AllPairs(NamedTuple):
    """Results have a row for each target, or for ``choose`` an item for each block of them."""

    blocks: list[TargetBlock]

    @classmethod
    def of(cls, scene: Scene, targets: Integers) -> Self:
        sites, order = scene.sites, np.argsort(scene.sites.event, kind="stable")
        steps = sites.event[order], sites.parent[order], np.log1p(-sites.shares()[order])
        columns = (scene.days, *scene.places.T, scene.excess, scene.isolation, scene.log_boost)
        events = np.array(columns)
        parts = np.array_split(targets, math.ceil(len(targets) / _EVENTS_AT_ONCE))
        return cls([TargetBlock(some, events, *steps, sites) for some in parts])

    @property
    def size(self) -> int:
        """The number of pairs."""
        return sum(int(block.targets.sum()) for block in self.blocks)

    def rates(self, theta: Floats) -> Floats:
        found = self._run("Checking against the exact sum", _rates_task, theta)
        return np.concatenate([each["rates"] for each in found])

    def slopes(self, theta: Floats) -> Floats:
        found = self._run("Summing over all pairs of events", _slopes_task, theta)
        return np.vstack([each["slopes"] for each in found])

    def choose(self, theta: Floats, background: Floats, parents: int) -> list[Pairs]:
        """At most about so many ``parents`` for each target, whose ``background`` rate is given."""
        sizes = np.cumsum([len(block.targets) for block in self.blocks])
        rates = np.split(background, sizes[:-1])
        tasks = [
            (block, theta, own, parents) for block, own in zip(self.blocks, rates, strict=True)
        ]
        return [Pairs(**each) for each in self._of("Choosing parents", _choice_task, tasks)]

    def _run(
        self, label: str, function: Callable[[tuple[TargetBlock, Floats]], Arrays], theta: Floats
    ) -> list[Arrays]:
        return self._of(label, function, [(block, theta) for block in self.blocks])

    def _of[Task](
        self, label: str, function: Callable[[Task], Arrays], tasks: list[Task]
    ) -> list[Arrays]:
        found, done = [], np.cumsum([block.targets.sum() for block in self.blocks])
        with progress(label, done[-1], done[-1] > _WORTH_A_BAR) as advance:
            for result, pairs in zip(execution.in_order(function, tasks), done, strict=True):
                found.append(result)
                advance(float(pairs))
        return found


def _rates_task(task: tuple[TargetBlock, Floats]) -> Arrays:
    block, theta = task
    followed = block.followed()
    of_sites = kernel.rates_of(theta[None], followed.starts, followed.table)[0]
    return {"rates": _round_rates(theta, *block[:-1]) + of_sites}


def _slopes_task(task: tuple[TargetBlock, Floats]) -> Arrays:
    block, theta = task
    followed = block.followed()
    of_sites = kernel.slopes_of(theta, followed.starts, followed.table)
    return {"slopes": _round_slopes(theta, *block[:-1]) + of_sites}


def _choice_task(task: tuple[TargetBlock, Floats, Floats, int]) -> Arrays:
    block, theta, background, parents = task
    followed = block.followed()
    terms = kernel.terms_of(theta, followed.table)
    starts, places, log_weights, whole = _chosen(
        theta, *block[:-1], followed.starts, terms, background, parents
    )
    targets, is_round = block.targets.repeat(np.diff(starts)), places >= 0
    chosen, table = places.copy(), np.empty((5, len(places)))
    chosen[~is_round] = followed.parents[~places[~is_round]]
    later, earlier = block.events[:, targets], block.events[:, chosen]
    table[kernel.LAG] = later[_DAY] - earlier[_DAY]
    table[kernel.SQUARED] = ((later - earlier)[_X : _Z + 1] ** 2).sum(axis=0)
    table[kernel.EXCESS :] = earlier[_EXCESS:]
    table[:, ~is_round] = followed.table[:, ~places[~is_round]]
    table[kernel.LOG_WEIGHT] += log_weights
    return {"starts": starts, "parents": chosen, "table": table, "whole": whole}


@compiled()
def _of_parents(theta: Floats, events: Floats, n: int) -> Floats:
    """What the terms of each of the first ``n`` events have in common."""
    own, q = np.zeros((6, n)), theta[at.Q]
    for j in range(n):
        m, z = events[_EXCESS, j], events[_ISOLATION, j]
        log_sigma = theta[at.D] + theta[at.GAMMA] * m + theta[at.D_ISOLATION] * z
        size = theta[at.K] + theta[at.ALPHA] * m + theta[at.K_ISOLATION] * z + events[_LOG_BOOST, j]
        own[_SIZE, j] = size + log((q - 1) / math.pi) + (q - 1) * log_sigma
        own[_C, j] = exp(theta[at.C] + theta[at.C_GROWTH] * m)
        own[_P, j] = theta[at.P] + theta[at.P_GROWTH] * m
        own[_SIGMA, j], own[_LOG_SIGMA, j] = exp(log_sigma), log_sigma
    return own


@compiled()
def _pass_sites(
    own: Floats, events: Integers, parents: Integers, log_round: Floats, passed: int, target: int
) -> int:
    """Bring the shares of the round kernels up to the time of a ``target``."""
    while passed < len(events) and events[passed] < target:
        own[_SIZE, parents[passed]] += log_round[passed] - own[_LOG_ROUND, parents[passed]]
        own[_LOG_ROUND, parents[passed]] = log_round[passed]
        passed += 1
    return passed


@compiled(fastmath=FAST)
def _fill(
    theta: Floats, events: Floats, own: Floats, i: int, first: int, end: int, terms: Floats
) -> float:
    """Put the terms at event ``i`` of some parents into ``terms``, and give their sum."""
    day, x, y, z = events[_DAY, i], events[_X, i], events[_Y, i], events[_Z, i]
    taper, q, total = theta[at.TAPER], theta[at.Q], 0.0
    for j in range(np.uint64(first), np.uint64(end)):
        lag = day - events[_DAY, j]
        squared = (x - events[_X, j]) ** 2 + (y - events[_Y, j]) ** 2 + (z - events[_Z, j]) ** 2
        in_time = own[_P, j] * log(lag + own[_C, j]) + taper * lag
        term = exp(own[_SIZE, j] - in_time - q * log(own[_SIGMA, j] + squared))
        terms[j] = term
        total += term
    return total


@compiled()
def _round_rates(
    theta: Floats,
    targets: Integers,
    events: Floats,
    site_events: Integers,
    site_parents: Integers,
    log_round: Floats,
) -> Floats:
    own, passed = _of_parents(theta, events, targets[-1]), 0
    rates, terms = np.empty(len(targets)), np.empty(targets[-1])
    for row, i in enumerate(targets):
        passed = _pass_sites(own, site_events, site_parents, log_round, passed, i)
        rates[row] = _fill(theta, events, own, i, 0 * i, i, terms)
    return rates


@compiled(fastmath=FAST)
def _round_slopes(
    theta: Floats,
    targets: Integers,
    events: Floats,
    site_events: Integers,
    site_parents: Integers,
    log_round: Floats,
) -> Floats:
    own, passed = _of_parents(theta, events, targets[-1]), 0
    slopes, taper, q = np.zeros((len(targets), at.SIZE)), theta[at.TAPER], theta[at.Q]
    for row, i in enumerate(targets):
        passed = _pass_sites(own, site_events, site_parents, log_round, passed, i)
        day, x, y, z = events[_DAY, i], events[_X, i], events[_Y, i], events[_Z, i]
        k = k_m = k_z = c = c_m = p = p_m = lags = d = d_m = d_z = logs = 0.0
        for j in range(np.uint64(0), np.uint64(i)):
            lag, m, isolation = day - events[_DAY, j], events[_EXCESS, j], events[_ISOLATION, j]
            squared = (x - events[_X, j]) ** 2 + (y - events[_Y, j]) ** 2 + (z - events[_Z, j]) ** 2
            late, wide = lag + own[_C, j], own[_SIGMA, j] + squared
            in_time, in_space = log(late), log(wide)
            term = exp(own[_SIZE, j] - own[_P, j] * in_time - taper * lag - q * in_space)
            by_c = term * own[_P, j] * own[_C, j] / late
            by_p, by_d = term * in_time, term * (q - 1 - q * own[_SIGMA, j] / wide)
            k, k_m, k_z = k + term, k_m + term * m, k_z + term * isolation
            c, c_m, p, p_m = c - by_c, c_m - by_c * m, p - by_p, p_m - by_p * m
            d, d_m, d_z = d + by_d, d_m + by_d * m, d_z + by_d * isolation
            lags, logs = lags - term * lag, logs + term * (own[_LOG_SIGMA, j] - in_space)
        slopes[row, at.K], slopes[row, at.ALPHA], slopes[row, at.K_ISOLATION] = k, k_m, k_z
        slopes[row, at.C], slopes[row, at.C_GROWTH], slopes[row, at.TAPER] = c, c_m, lags
        slopes[row, at.P], slopes[row, at.P_GROWTH], slopes[row, at.Q] = p, p_m, logs + k / (q - 1)
        slopes[row, at.D], slopes[row, at.GAMMA], slopes[row, at.D_ISOLATION] = d, d_m, d_z
    return slopes


@compiled()
def _chosen(
    theta: Floats,
    targets: Integers,
    events: Floats,
    site_events: Integers,
    site_parents: Integers,
    log_round: Floats,
    site_starts: Integers,
    site_terms: Floats,
    background: Floats,
    parents: int,
) -> tuple[Integers, Integers, Floats, NDArray[np.bool_]]:
    """Each target's first place in the other arrays; its parents; their log weights; ``whole``.

    The term for sites number k is the parent ~k.
    """
    own, passed, n = _of_parents(theta, events, targets[-1]), 0, 0
    terms = np.empty(targets[-1] + len(site_terms))
    sums, starts = np.empty(len(terms) // _BLOCK + 1), np.zeros(len(targets) + 1, dtype=np.int64)
    room = len(targets) * min(parents + 3, len(terms))
    places, log_weights = np.empty(room, dtype=np.int64), np.empty(room)
    whole = np.zeros(room, dtype=np.bool_)
    for row, i in enumerate(targets):
        passed = _pass_sites(own, site_events, site_parents, log_round, passed, i)
        size = i + site_starts[row + 1] - site_starts[row]
        sums[:] = 0
        for first in range(0, i, _BLOCK):
            sums[first // _BLOCK] = _fill(
                theta, events, own, i, first, min(first + _BLOCK, i), terms
            )
        for j in range(i, size):
            terms[j] = site_terms[site_starts[row] + j - i]
            sums[j // _BLOCK] += terms[j]
        least = (sums.sum() + background[row]) / parents if size > parents else 0.0
        n = _keep_large(terms[:size], sums, least, places, log_weights, n)
        whole[starts[row] : n] = True
        if least:
            n = _sample_rest(terms[:size], sums, least, i * _GOLDEN % 1, places, log_weights, n)
        for k in range(starts[row], n):
            if places[k] >= i:
                places[k] = ~(site_starts[row] + places[k] - i)
            else:
                log_weights[k] += own[_LOG_ROUND, places[k]]
        starts[row + 1] = n
    return starts, places[:n].copy(), log_weights[:n].copy(), whole[:n].copy()


@compiled()
def _keep_large(
    terms: Floats, sums: Floats, least: float, places: Integers, log_weights: Floats, n: int
) -> int:
    """Move the terms of at least ``least``, and in any case the largest, to the lists."""
    largest = 0.0
    for block in range(len(sums) - 1, -1, -1):
        if sums[block] > largest:
            for j in range(block * _BLOCK, min((block + 1) * _BLOCK, len(terms))):
                largest = max(largest, terms[j])
    least, spare = min(least, largest), largest < least
    for block in range(len(sums)):
        if sums[block] >= least * (1 - 1e-12):
            sums[block] = 0
            for j in range(block * _BLOCK, min((block + 1) * _BLOCK, len(terms))):
                if terms[j] >= least:
                    places[n], log_weights[n], terms[j] = j, 0.0, 0.0
                    n += 1
                    if spare:  # one is enough, if several are equal
                        least = math.inf
                sums[block] += terms[j]
    return n


@compiled()
def _sample_rest(
    terms: Floats,
    sums: Floats,
    longest: float,
    phase: float,
    places: Integers,
    log_weights: Floats,
    n: int,
) -> int:
    """Add the terms met at equal steps, of at most ``longest``, along their running sum."""
    left = math.ceil(sums.sum() / longest)
    if not left > 0:
        return n
    step = sums.sum() / left
    ahead = (0.001 + 0.998 * phase) * step
    for block in range(len(sums)):
        if ahead >= sums[block]:
            ahead -= sums[block]
            continue
        for j in range(block * _BLOCK, min((block + 1) * _BLOCK, len(terms))):
            ahead -= terms[j]
            while ahead < 0 and left:
                places[n], log_weights[n] = j, math.log(step / terms[j])
                ahead, left, n = ahead + step, left - 1, n + 1
    return n
