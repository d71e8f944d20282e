"""The ETAS log-likelihood and its gradient, in time linear in the number of events.

x^-p is the integral of s^(p-1) e^(-sx) / Γ(p) over s. The trapezoid rule in ln s turns it into a
sum of exponentials, and each of those is one running sum over the events. Successive nodes differ
by √2, so a decay factor is the square of that two nodes below: only 16 a point have to be stored.
"""

import math

import numpy as np
from numpy.typing import NDArray

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled

NAMES = ("mu", "K", "c", "alpha", "p")
MIN_C, MAX_C = 1e-6, 10.0  # days; the nodes cover this range

# The columns of `marks`, which has a row for each point in time: an event, or a mere boundary.
GAP = 0  # days since the point before
MAGNITUDE = 1  # less the reference magnitude
TRIGGERS = 2  # 1 if it has aftershocks
SCORED = 3  # 1 if it is an event of the target period
SEEN = 4  # the share of events that are scored during the gap

_LANES = 16
_STEP = math.log(2) / 2
# The nodes below the lowest are folded into the lowest three, by extrapolation in s.
_LOWEST = (0, 1, _LANES)
_FOLD = np.linalg.inv(np.vander([1, math.sqrt(2), 2], increasing=True)).T.copy()


def nodes_for(span: float) -> Floats:
    """The rates s, per day, that give every lag up to ``span`` days to a relative 10⁻⁶."""
    slowest = 0.01 / (span + MAX_C)
    rows = math.ceil(math.log2(50 / MIN_C / slowest) / (_LANES // 2))
    row, lane = np.indices((rows, _LANES))
    return (slowest * 2.0 ** (lane // 2 * rows + row + lane % 2 / 2)).ravel()


def decays_for(gaps: Floats, nodes: Floats) -> Floats:
    """e^(-s gap) - 1 for the first row of nodes."""
    decays = np.multiply.outer(gaps, -nodes[:_LANES])
    return np.expm1(decays, out=decays)


@compiled()
def _digamma(x: float) -> float:
    total = 0.0
    for _ in range(10):
        total, x = total - 1 / x, x + 1
    r = 1 / x**2
    return total + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))


@compiled()
def weights_for(nodes: Floats, c: float, p: float) -> Floats:
    """Rows: the weights of (lag + c)^-p, and their derivatives in c and in p."""
    weights = np.zeros((3, len(nodes)))
    log_gamma, digamma = math.lgamma(p), _digamma(p)
    for j, s in enumerate(nodes):
        if s * c < 200:
            weights[0, j] = _STEP * math.exp(p * math.log(s) - s * c - log_gamma)
            weights[2, j] = weights[0, j] * (math.log(s) - digamma)
    for k in range(3):
        series = 1 / math.expm1(_STEP * (p + k))
        moment = _STEP * math.exp(p * math.log(nodes[0]) - log_gamma) * series
        for i in range(3):
            j = _LOWEST[i]
            share = _FOLD[i, k] * moment * math.exp(-nodes[j] * c)
            weights[0, j] += share
            weights[2, j] += share * (math.log(nodes[0]) - digamma - _STEP * (1 + series))
    for j, s in enumerate(nodes):
        weights[1, j] = -s * weights[0, j]
    return weights


@compiled(inline="always")
def _over_gap(decays: Floats, i: int, per_s: Floats, decay: Floats, area: Floats) -> None:
    """Fill in each node's ``decay`` over the gap before point ``i``, and its integral, ``area``."""
    for j in range(_LANES):
        decay[j], area[j] = 1 + decays[i, j], -decays[i, j] * per_s[j]
    for j in range(len(decay) - _LANES):
        # The floors here and in the sums keep subnormal numbers out, which are very slow.
        decay[j + _LANES] = decay[j] * decay[j] + 1e-60
        area[j + _LANES] = area[j] * (1 + decay[j]) * 0.5


@compiled(fastmath={"reassoc", "contract", "nsz"})
def sweep(values: Floats, marks: Floats, decays: Floats, nodes: Floats, trace: Floats) -> Floats:
    """The log-likelihood, followed by its derivative in each of ``NAMES``; then the same six for
    the number of scored events that is expected.

    If ``trace`` has a row for each point, it gets the rate there and the rate's integral over the
    gap before.
    """
    mu, K, c, alpha, p = values[0], values[1], values[2], values[3], values[4]
    weights, n = weights_for(nodes, c, p), len(nodes)
    w, w_c, w_p, per_s = weights[0], weights[1], weights[2], 1 / nodes
    decay, area = np.empty(n), np.empty(n)
    total, moment = np.zeros(n), np.zeros(n)  # of productivity, and of magnitude times that
    result = np.zeros(12)
    for i in range(len(marks)):
        _over_gap(decays, i, per_s, decay, area)
        magnitude = marks[i, MAGNITUDE]
        own = math.exp(alpha * magnitude) + 1e-120 if marks[i, TRIGGERS] else 1e-120
        own_moment = own * magnitude + 1e-120
        rate = rate_c = rate_alpha = rate_p = sum_ = sum_c = sum_alpha = sum_p = 0.0
        for j in range(n):
            during, now, now_moment = total[j] * area[j], total[j] * decay[j], moment[j] * decay[j]
            sum_ += w[j] * during
            sum_c += w_c[j] * during
            sum_p += w_p[j] * during
            sum_alpha += w[j] * moment[j] * area[j]
            rate += w[j] * now
            rate_c += w_c[j] * now
            rate_p += w_p[j] * now
            rate_alpha += w[j] * now_moment
            total[j], moment[j] = now + own, now_moment + own_moment
        gap, seen, intensity = marks[i, GAP], marks[i, SEEN], mu + K * rate
        inverse = 0.0
        if marks[i, SCORED]:
            inverse = 1 / intensity
            result[0] += math.log(intensity)
        result[1] += inverse
        result[2] += inverse * rate
        result[3] += K * inverse * rate_c
        result[4] += K * inverse * rate_alpha
        result[5] += K * inverse * rate_p
        result[6] += seen * (mu * gap + K * sum_)
        result[7] += seen * gap
        result[8] += seen * sum_
        result[9] += K * seen * sum_c
        result[10] += K * seen * sum_alpha
        result[11] += K * seen * sum_p
        if len(trace):
            trace[i, 0], trace[i, 1] = intensity, mu * gap + K * sum_
    for j in range(6):
        result[j] -= result[j + 6]
    return result


@compiled(fastmath={"reassoc", "contract", "nsz"})
def totals(
    rows: Floats, marks: Floats, decays: Floats, nodes: Floats, points: NDArray[np.int64]
) -> Floats:
    """The log-likelihood and the expected number, as in ``sweep``, for each row of values; then
    the number expected up to each of the ``points``, which must be in order.

    The rows share the decay factors and need no derivatives, so each costs much less.
    """
    n, per_s = len(nodes), 1 / nodes
    weights, running = np.empty((len(rows), n)), np.zeros((len(rows), n))
    for row in range(len(rows)):
        own_weights = weights_for(nodes, rows[row, 2], rows[row, 4])
        for j in range(n):
            weights[row, j] = own_weights[0, j]
    decay, area, result = np.empty(n), np.empty(n), np.zeros((len(rows), 2 + len(points)))
    passed = 0
    for i in range(len(marks)):
        _over_gap(decays, i, per_s, decay, area)
        gap, magnitude, seen = marks[i, GAP], marks[i, MAGNITUDE], marks[i, SEEN]
        for row in range(len(rows)):
            mu, K, alpha = rows[row, 0], rows[row, 1], rows[row, 3]
            own = math.exp(alpha * magnitude) + 1e-120 if marks[i, TRIGGERS] else 1e-120
            rate = sum_ = 0.0
            for j in range(n):
                now = running[row, j] * decay[j]
                sum_ += weights[row, j] * (running[row, j] * area[j])
                rate += weights[row, j] * now
                running[row, j] = now + own
            if marks[i, SCORED]:
                result[row, 0] += math.log(mu + K * rate)
            result[row, 1] += seen * (mu * gap + K * sum_)
        while passed < len(points) and points[passed] == i:
            for row in range(len(rows)):
                result[row, 2 + passed] = result[row, 1]
            passed += 1
    for row in range(len(rows)):
        result[row, 0] -= result[row, 1]
    return result
