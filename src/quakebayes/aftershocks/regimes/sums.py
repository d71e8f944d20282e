"""The ETAS likelihood at a fixed alpha, as products of matrices.

x^-p is a weighted sum of exponentials e^(-sx), as in ``kernel``. With alpha fixed, the sum of each
exponential over the earlier events is a datum, and only the weights depend on c and p. So the
likelihood is a few lines of PyTensor, for one sequence or for many at once.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy import special

from quakebayes.aftershocks.history import History
from quakebayes.aftershocks.kernel import GAP, MAGNITUDE, MAX_C, MIN_C, SCORED, SEEN, TRIGGERS
from quakebayes.common.arrays import Floats
from quakebayes.distributions.special import LN10, Tensor

MOST_OWN = 3  # shocks with a productivity of their own
_STEP = 0.7  # in ln s, which gives each term to a relative 10⁻⁴ for p from 0.4 to 2


class Sums(NamedTuple):
    """A ``group`` is 0 for the ordinary triggers, or 1 more than a large shock's number.

    A ``rise`` is that of the threshold. Each kind of row has its sequence's number in ``owner``.
    """

    # A row for each scored event.
    ordinary: Floats  # by node: the sum of e^(alpha m - s lag) over the ordinary triggers
    lags: Floats  # by large shock
    sizes: Floats  # by large shock: e^(alpha m), or 0 if it is yet to come
    groups: np.ndarray  # by large shock
    rise: Floats
    owner: np.ndarray
    # A row for each group and each level of the threshold.
    exposure: Floats  # by node: the integral of that sum over the time at that level
    exposure_days: Floats  # that time, in the rows of group 0
    exposure_group: np.ndarray
    exposure_rise: Floats
    exposure_owner: np.ndarray


def nodes_for(span: float) -> Floats:
    return np.exp(np.arange(math.log(1e-3 / (span + MAX_C)), math.log(30 / MIN_C), _STEP))


def sums_of(data: History, alpha: float, nodes: Floats, width: int) -> Sums:
    """``width`` is the number of columns for large shocks."""
    line, marks = data.line, data.line.marks
    own, scored, seen = line.events[data.own], marks[:, SCORED] > 0, marks[:, SEEN] > 0
    sizes = marks[:, TRIGGERS] * np.exp(alpha * marks[:, MAGNITUDE])
    rise = -np.log10(np.where(seen, marks[:, SEEN], 1.0)).round(6)
    decay = np.exp(-np.outer(marks[:, GAP], nodes))
    area = marks[:, GAP, None] * special.exprel(-np.outer(marks[:, GAP], nodes))

    added = sizes.copy()
    added[own] = 0
    before = np.zeros((len(marks), len(nodes)))  # the sums at the start of each gap
    for i in range(1, len(marks)):
        before[i] = before[i - 1] * decay[i - 1] + added[i - 1]
    by_group = [before]
    for row in own:
        ages = np.maximum(line.days - marks[:, GAP] - line.days[row], 0)
        later = np.arange(len(marks)) > row
        by_group.append(np.where(later[:, None], sizes[row] * np.exp(-np.outer(ages, nodes)), 0))

    rows = []
    for level in np.union1d(rise[seen], [0.0]):
        gaps = seen & (rise == level)
        for group, each in enumerate(by_group):
            days = 0.0 if group else marks[gaps, GAP].sum()
            if (exposure := (each[gaps] * area[gaps]).sum(axis=0)).any() or not group:
                rows.append((exposure, days, group, level, 0))

    n = int(scored.sum())
    lags, large = np.ones((n, width), order="F"), np.zeros((n, width), order="F")
    for column, row in enumerate(own):
        later = np.flatnonzero(scored) > row
        lags[later, column] = line.days[scored][later] - line.days[row]
        large[later, column] = sizes[row]
    groups = np.tile(np.minimum(np.arange(width) + 1, len(own)), (n, 1))
    return Sums(
        (before * decay)[scored],
        lags,
        large,
        groups,
        rise[scored],
        np.zeros(n, dtype=np.int64),
        *map(np.array, zip(*rows, strict=True)),
    )


def joined(parts: Sequence[Sums], n_own: Sequence[int]) -> Sums:
    """Several sequences together, with their large shocks numbered through."""
    earlier = np.cumsum([0, *n_own])
    renumbered = [
        part._replace(
            groups=np.where(part.groups > 0, part.groups + earlier[n], 0),
            exposure_group=np.where(part.exposure_group > 0, part.exposure_group + earlier[n], 0),
            owner=part.owner + n,
            exposure_owner=part.exposure_owner + n,
        )
        for n, part in enumerate(parts)
    ]
    return Sums(*map(np.concatenate, zip(*renumbered, strict=True)))


def log_rates_and_expected(
    sums: Mapping[str, Tensor], nodes: Tensor, values: Mapping[str, Tensor], factors: Tensor | None
) -> tuple[Tensor, Tensor]:
    """The log of each scored event's rate above its threshold, and the number that each row of the
    exposure expects. Each of the ``values`` is one number, or has one for each sequence."""

    def of(name: str, rows: str) -> Tensor:
        return values[name][sums[rows]] if values[name].ndim else values[name]

    c, p = (pt.expand_dims(values[name], -1) for name in ("c", "p"))
    weights = _STEP * pt.exp(p * pt.log(nodes) - nodes * c - pt.gammaln(p))
    # The lowest node also stands for all those below it.
    weights *= pt.switch(pt.eq(nodes, nodes[0]), -1 / pt.expm1(-_STEP * p), 1.0)

    def decayed(name: str, rows: str) -> Tensor:
        if weights.ndim == 1:
            return pt.dot(sums[name], weights)
        return (sums[name] * weights[sums[rows]]).sum(axis=-1)

    triggered, caused = decayed("ordinary", "owner"), decayed("exposure", "exposure_owner")
    if factors is not None:
        by_group = pt.concatenate([pt.ones(1), factors])
        caused *= by_group[sums["exposure_group"]]
        # With the events on the last axis, along which NumPy is quick.
        own = factors[:, None] if weights.ndim == 1 else by_group[sums["groups"].T]
        decay = pt.exp(-of("p", "owner") * pt.log(sums["lags"].T + of("c", "owner")))
        triggered += (own * sums["sizes"].T * decay).sum(axis=0)
    rates = of("mu", "owner") + of("K", "owner") * triggered
    expected = (
        of("mu", "exposure_owner") * sums["exposure_days"] + of("K", "exposure_owner") * caused
    )
    return (
        pt.log(rates) - LN10 * of("b", "owner") * sums["rise"],
        expected * pt.exp(-LN10 * of("b", "exposure_owner") * sums["exposure_rise"]),
    )
