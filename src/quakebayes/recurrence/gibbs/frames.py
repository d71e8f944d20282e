"""Coordinates in which each sequence's own values are nearly standard normal.

A sequence's log-likelihood is replaced by a quadratic, its *site*, as in expectation propagation
(Minka 2001). With the populations, that gives a normal law for any shared values. The sites shape
the sampler's coordinates, and have no effect on the posterior.

The mean of a regular sequence follows a curve as d and t_r change. So the normal law is for the
*straightened* values, in which a *bend* has been taken from the logarithm of the mean.
"""

import math
from typing import NamedTuple

import numpy as np

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.recurrence.gibbs.likelihood import SLOPE, SPREADS, T_R, Triple

# A site has a row for the slope in each own value. Its columns multiply 1, minus the three own
# values, and the four shared values from T_R on.
COLUMNS = 8
# What a chain notes of a sequence: the same eight, without the sign, then the log-likelihood's
# slopes in the last seven of them, and the log span.
NOTED = 16
_UNITS = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


class Frame(NamedTuple):
    """One sequence's normal law, and the ``centre`` and ``precision`` of its populations.

    The law's precision is L Lᵀ. ``widths`` are the reciprocals of L's diagonal, and ``below`` are
    its elements (1, 0), (2, 0) and (2, 1).
    """

    centre: Triple
    precision: Triple
    mean: Triple
    widths: Triple
    below: Triple


@compiled(inline="always")
def _over_l(widths: Triple, below: Triple, v: Triple) -> Triple:
    first = v[0] * widths[0]
    second = (v[1] - below[0] * first) * widths[1]
    return first, second, (v[2] - below[1] * first - below[2] * second) * widths[2]


@compiled(inline="always")
def _over_transpose(widths: Triple, below: Triple, v: Triple) -> Triple:
    third = v[2] * widths[2]
    second = (v[1] - below[2] * third) * widths[1]
    return (v[0] - below[0] * second - below[1] * third) * widths[0], second, third


@compiled()
def precisions(shared: Floats) -> Triple:
    spreads = shared[SPREADS:SLOPE]
    return math.exp(-2 * spreads[0]), math.exp(-2 * spreads[1]), math.exp(-2 * spreads[2])


@compiled(inline="always")
def _pull(sites: Floats, j: int, row: int, shared: Floats) -> float:
    total = sites[j, row, 0]
    for k in range(4):
        total += sites[j, row, 4 + k] * shared[T_R + k]
    return total


@compiled(inline="always")
def frame_of(sites: Floats, j: int, offset: float, shared: Floats, precision: Triple) -> Frame:
    centre = shared[0] + shared[SLOPE] * offset, shared[1], shared[2]
    w0 = 1 / math.sqrt(sites[j, 0, 1] + precision[0])
    l10, l20 = sites[j, 1, 1] * w0, sites[j, 2, 1] * w0
    w1 = 1 / math.sqrt(sites[j, 1, 2] + precision[1] - l10 * l10)
    l21 = (sites[j, 2, 2] - l20 * l10) * w1
    w2 = 1 / math.sqrt(sites[j, 2, 3] + precision[2] - l20 * l20 - l21 * l21)
    widths, below = (w0, w1, w2), (l10, l20, l21)
    pull = (
        _pull(sites, j, 0, shared) + centre[0] * precision[0],
        _pull(sites, j, 1, shared) + centre[1] * precision[1],
        _pull(sites, j, 2, shared) + centre[2] * precision[2],
    )
    mean = _over_transpose(widths, below, _over_l(widths, below, pull))
    return Frame(centre, precision, mean, widths, below)


@compiled(inline="always")
def bend_of(bends: Floats, j: int, span: Triple, log_d: float, log_t_r: float) -> Triple:
    """The bend, and its slopes in log d and log t_r. ``span`` is from ``log_span``."""
    share, constant, by_d, by_t_r = bends[j, 0], bends[j, 1], bends[j, 2], bends[j, 3]
    curve = span[0] - constant - by_d * log_d - by_t_r * log_t_r
    return share * curve, share * (span[1] - by_d), share * (span[2] - by_t_r)


@compiled()
def straightened_at(frame: Frame, standard: Triple) -> Triple:
    step, mean = _over_transpose(frame.widths, frame.below, standard), frame.mean
    return mean[0] + step[0], mean[1] + step[1], mean[2] + step[2]


@compiled()
def standard_at(frame: Frame, straight: Triple) -> Triple:
    mean, widths, below = frame.mean, frame.widths, frame.below
    a, b, c = straight[0] - mean[0], straight[1] - mean[1], straight[2] - mean[2]
    return a / widths[0] + below[0] * b + below[1] * c, b / widths[1] + below[2] * c, c / widths[2]


@compiled()
def misfit(frame: Frame, own: Triple) -> float:
    """Minus the log density of the populations, without its constant."""
    total = 0.0
    for k in range(3):
        total += frame.precision[k] * (own[k] - frame.centre[k]) ** 2 / 2
    return total


@compiled(inline="always")
def fill_score(
    score: Floats, sites: Floats, j: int, frame: Frame, own: Triple, bend: Triple, terms: Floats
) -> None:
    """The slopes of one sequence's log density in the shared values, in standard coordinates.

    That in the magnitude's slope is left out.
    """
    centre, precision, mean, widths, below = frame
    held = (
        (own[0] - centre[0]) * precision[0],
        (own[1] - centre[1]) * precision[1],
        (own[2] - centre[2]) * precision[2],
    )
    by_mean = terms[j, 1] - held[0]
    by_d = terms[j, 3] - held[2] + by_mean * bend[1]
    slopes = _over_l(widths, below, (by_mean, terms[j, 2] - held[1], by_d))
    by_pull = _over_transpose(widths, below, slopes)
    z = standard_at(frame, (own[0] - bend[0], own[1], own[2]))
    for k in range(3):
        score[k] = held[k] + by_pull[k] * precision[k]
        u = _over_l(widths, below, _UNITS[k])
        # The derivative of a Cholesky factor is that of Murray (2016).
        a, b, c = u[0] * z[0], u[1] * z[1], u[2] * z[2]
        turn = slopes[0] * u[0] * (a / 2 + b + c) + slopes[1] * u[1] * (b / 2 + c)
        turn += slopes[2] * u[2] * c / 2 + (u[0] ** 2 + u[1] ** 2 + u[2] ** 2) / 2
        by_precision = by_pull[k] * (centre[k] - mean[k]) - turn
        score[SPREADS + k] = held[k] * (own[k] - centre[k]) - 1 - 2 * precision[k] * by_precision
    for k in range(4):
        score[T_R + k] = terms[j, 4 + k]
        for row in range(3):
            score[T_R + k] += by_pull[row] * sites[j, row, 4 + k]
    score[T_R] += by_mean * bend[2]


def _power(matrices: Floats, power: float) -> Floats:
    sizes, axes = np.linalg.eigh(matrices)
    return (axes * np.maximum(sizes, 1e-12)[:, None] ** power) @ axes.mT


def fitted(sums: Floats, precision: float) -> tuple[Floats, Floats]:
    """The sites and the bends, from the values that the chains have passed through.

    ``sums`` has, by sequence, the products of all the numbers noted. ``precision`` is that of the
    population of means.
    """
    moments = sums / sums[:, :1, :1]
    means = moments[:, 0]
    covariance = moments - means[:, :, None] * means[:, None, :] + 1e-6 * np.eye(NOTED)
    line = np.linalg.solve(covariance[:, 3:5, 3:5], covariance[:, 3:5, 15:])[..., 0]
    covariance -= covariance[..., 4:8] @ np.linalg.solve(
        covariance[:, 4:8, 4:8], covariance[:, 4:8]
    )
    of_values, of_slopes = covariance[:, 1:4, 1:4], covariance[:, 8:11, 8:11]

    # For a quadratic, the slopes' covariance is the curvature, times the values', times it again.
    root, inverse = _power(of_values, 0.5), _power(of_values, -0.5)
    curvature = inverse @ _power(root @ of_slopes @ root, 0.5) @ inverse
    # The shared values vary too little in a long list, so the response to them is read from the
    # way in which their slopes follow those of the own values.
    response = -curvature @ np.linalg.solve(of_slopes, covariance[:, 8:11, 11:15])
    constant = (
        means[:, 8:11, None] + curvature @ means[:, 1:4, None] - response @ means[:, 4:8, None]
    )
    share = curvature[:, 0, 0] / (curvature[:, 0, 0] + precision)
    return (
        np.concatenate([constant, curvature, response], axis=2),
        np.column_stack([share, means[:, 15] - (line * means[:, 3:5]).sum(axis=1), line]),
    )
