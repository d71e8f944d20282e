"""Each cell's values against all the other cells', for every cell at once.

All three tests depend on the values only through their ranks in the whole set, so that is sorted
once, and a cell costs as much as its own values.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import interpolate, special, stats

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.statistics.count_windows import Indices

FEW = 10  # under this many values, Brunner and Munzel's t approximation fails
PERMUTATIONS = 1999
_LARGEST_EXACT = 10_000  # as in SciPy


class _Ranked(NamedTuple):
    """Values sorted by group and then by size. Counts are of the group's own, and of the rest."""

    starts: Indices
    n: Floats
    m: Floats
    own_below: Floats
    own_equal: Floats
    rest_below: Floats
    rest_equal: Floats

    def total(self, terms: Floats) -> Floats:
        return np.add.reduceat(terms, self.starts)

    def spread(self, by_group: Floats) -> Floats:
        return np.repeat(by_group, self.n.astype(np.intp))


def against_the_rest(values: Floats, cell: Indices, rng: np.random.Generator) -> pd.DataFrame:
    """Two-sided tests of each cell, indexed by its number. There must be at least two.

    ``p_paper`` is the smaller of ``p_ks`` and ``p_bm``, or a lone value's two-sided rank.
    ``p_rank``, of the rank sum, is a true p-value however small, and ``higher`` its direction.
    """
    values = values.round(9)  # equal sums of magnitudes must tie, whatever their order
    order = np.lexsort((values, cell))
    values, cell, pool = values[order], cell[order], np.sort(values)
    below = np.searchsorted(pool, values, "left")
    ranked = _rank(below, np.searchsorted(pool, values, "right") - below, cell, len(pool))
    n, m, sums = ranked.n, ranked.m, ranked.total(values)
    wins = ranked.total(ranked.rest_below + ranked.rest_equal / 2)

    p_ks, p_bm = _kolmogorov_smirnov(ranked), _brunner_munzel(ranked, pool, rng)
    lone = np.minimum(n, m) == 1
    # Where the rest is the lone value, it is that value's rank which counts.
    ties = ranked.total(ranked.rest_equal) / 2
    by_rank = np.minimum(2 * (np.minimum(wins, n * m - wins) + ties + 1) / len(pool), 1)
    return pd.DataFrame(
        {
            "n_windows": n.astype(np.int64),
            "mean": sums / n,
            "mean_elsewhere": (pool.sum() - sums) / m,
            "p_ks": np.where(lone, np.nan, p_ks),
            "p_bm": np.where(lone, np.nan, p_bm),
            "p_paper": np.where(lone, by_rank, np.minimum(p_ks, p_bm)),
            "p_rank": np.where(lone, by_rank, _rank_sum(wins, n, m)),
            "higher": wins > n * m / 2,
        },
        index=cell[ranked.starts],
    )


def _rank(below: Indices, equal: Indices, group: Indices, pool: int) -> _Ranked:
    """``below`` and ``equal`` count each value's place in the whole ``pool``."""
    opens = np.diff(group, prepend=-1) != 0
    starts, runs = np.flatnonzero(opens), np.flatnonzero(opens | (np.diff(below, prepend=-1) != 0))
    n, lengths = np.diff(starts, append=len(group)), np.diff(runs, append=len(group))
    own_below = (np.repeat(runs, lengths) - np.repeat(starts, n)).astype(float)
    own_equal = np.repeat(lengths, lengths).astype(float)
    sizes = n.astype(float)
    return _Ranked(
        starts, sizes, pool - sizes, own_below, own_equal, below - own_below, equal - own_equal
    )


def _kolmogorov_smirnov(ranked: _Ranked) -> Floats:
    n, m = ranked.spread(ranked.n), ranked.spread(ranked.m)
    # The distribution functions part most just after, or just before, one of the cell's values.
    after = (ranked.own_below + ranked.own_equal) * m - (ranked.rest_below + ranked.rest_equal) * n
    before = ranked.rest_below * n - ranked.own_below * m
    gaps = np.maximum.reduceat(np.maximum(after, before), ranked.starts)
    cases, which = np.unique(
        np.column_stack([ranked.n, ranked.m, gaps]), axis=0, return_inverse=True
    )
    n, m, gaps = cases.T
    p, exact = np.ones(len(cases)), np.maximum(n, m) <= _LARGEST_EXACT
    p[exact] = _leaves_band(cases[exact].astype(np.int64))
    if (large := ~exact & (np.minimum(n, m) > 1)).any():
        p[large] = stats.kstwo.sf((gaps / (n * m))[large], np.round(n * m / (n + m))[large])
    return p[which]


@compiled()
def _leaves_band(cases: Indices) -> Floats:
    """For each (n, m, gap), the share of lattice paths to (n, m) that reach |im - jn| >= gap.

    That is the exact p-value (Hodges 1958). Shares stay accurate where counts would overflow.
    """
    p = np.ones(len(cases))
    inverse = 1 / np.maximum(np.arange(2 * _LARGEST_EXACT + 1), 1)
    for case in range(len(cases)):
        n, m, gap = min(cases[case, :2]), max(cases[case, :2]), cases[case, 2]
        if gap == 0:
            continue
        share, cleared = np.ones(m + 1), 0
        share[: (gap - 1) // n + 1] = 0
        for i in range(1, n + 1):
            first, last = max(0, (i * m - gap) // n + 1), min(m, (i * m + gap - 1) // n)
            share[cleared:first], cleared, left = 1.0, first, 1.0
            for j in range(first, last + 1):
                left = i * inverse[i + j] * share[j] + j * inverse[i + j] * left
                share[j] = left
        p[case] = min(share[m], 1.0)
    return p


def _studentised(ranked: _Ranked) -> tuple[Floats, Floats]:
    """|W| and its degrees of freedom. W is infinite where the samples do not overlap."""
    n, m, below, equal = ranked.n, ranked.m, ranked.own_below, ranked.own_equal
    placements = ranked.rest_below + ranked.rest_equal / 2
    wins = ranked.total(placements)
    own = ranked.total((placements - ranked.spread(wins / n)) ** 2)
    # The other values' placements step up at each of the cell's, which gives their squares' sum.
    above = ranked.spread(m) - ranked.rest_below - ranked.rest_equal
    squares = ranked.total((2 * below + equal) * above + (below + equal / 4) * ranked.rest_equal)
    rest = np.maximum(squares - (n * m - wins) ** 2 / m, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        own, rest = n * own / (n - 1), m * rest / (m - 1)
        w = np.where(2 * wins == n * m, 0, np.abs(wins - n * m / 2) / np.sqrt(own + rest))
        return w, (own + rest) ** 2 / (own**2 / (n - 1) + rest**2 / (m - 1))


def _brunner_munzel(ranked: _Ranked, pool: Floats, rng: np.random.Generator) -> Floats:
    w, freedom = _studentised(ranked)
    smaller = np.minimum(ranked.n, ranked.m).astype(np.int64)
    separated = np.exp(np.log(2 * (len(pool) + 1)) + special.betaln(ranked.n + 1, ranked.m + 1))
    p = np.where(np.isinf(w), separated, np.where(w == 0, 1, 2 * special.stdtr(freedom, -w)))
    below = np.searchsorted(pool, pool, "left")
    equal = np.searchsorted(pool, pool, "right") - below
    # The permutation law depends only on the two sizes, so cells of one size share theirs.
    for size in np.unique(smaller[(smaller > 1) & (smaller < FEW)]):
        chosen = _subsets(len(pool), size, rng).ravel()
        group = np.repeat(np.arange(PERMUTATIONS), size)
        null = np.sort(_studentised(_rank(below[chosen], equal[chosen], group, len(pool)))[0])
        these = smaller == size
        beyond = PERMUTATIONS - np.searchsorted(null, w[these] * (1 - 1e-9))
        p[these] = (1 + beyond) / (1 + PERMUTATIONS)
    return p


def _subsets(pool: int, size: int, rng: np.random.Generator) -> Indices:
    """Rows of distinct places in increasing order, by Floyd's method."""
    chosen = np.full((PERMUTATIONS, size), -1)
    for column, top in enumerate(range(pool - size, pool)):
        drawn = rng.integers(top + 1, size=PERMUTATIONS)
        chosen[:, column] = np.where((chosen == drawn[:, None]).any(axis=1), top, drawn)
    return np.sort(chosen, axis=1)


def _rank_sum(wins: Floats, n: Floats, m: Floats) -> Floats:
    """A few ranks among many are nearly uniform, so their sum follows the Irwin-Hall law.

    The normal law would never give two windows a p under 0.01, however extreme they were.
    """
    z = np.maximum(np.abs(wins - n * m / 2) - 0.5, 0) / np.sqrt(n * m * (n + m + 1) / 12)
    tail, smaller = special.ndtr(-z), np.minimum(n, m)
    for size in np.unique(smaller[smaller <= 50]):
        these = smaller == size
        tail[these] = _irwin_hall(int(size))(
            np.maximum(size / 2 - z[these] * np.sqrt(size / 12), 0)
        )
    # No arrangement is rarer than one in all of them.
    return np.clip(2 * tail, np.exp(np.log(2 * (n + m + 1)) + special.betaln(n + 1, m + 1)), 1)


@cache
def _irwin_hall(size: int) -> Callable[[Floats], Floats]:
    """The distribution function. SciPy's builds this spline anew for every value."""
    return interpolate.BSpline.basis_element(np.arange(size + 1)).antiderivative()
