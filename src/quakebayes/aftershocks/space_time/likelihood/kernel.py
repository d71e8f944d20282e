"""The rate that parents cause at later events, as compiled loops over pairs of events.

With m the parent's magnitude less mc, and z the logarithm of its isolation, a pair's term is

    K e^(alpha m + K_isolation z) (lag + c')^-p' e^(-lag/tau) (q - 1)/(πσ) (1 + r²/σ)^-q,

where c' = c e^(c_growth m), p' = p + p_growth m and σ = d e^(gamma m + d_isolation z). A parent
with sites has a second term, in which their density takes the place of the last two factors.

"Slopes" are a rate's derivatives in the coefficients. The one in log K is the rate itself.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.common.elementary import exp, log

FAST = {"reassoc", "contract", "nsz"}
# The rows of a table of pairs. A term for sites has a squared distance of -1.
LAG, SQUARED, EXCESS, ISOLATION, LOG_WEIGHT = range(5)


class Pairs(NamedTuple):
    """Some events' terms. Event i has the columns of ``table`` from ``starts[i]`` to the next.

    A term is ``whole`` if it stands for itself alone, and not also for others that are left out.
    """

    starts: NDArray[np.int64]
    parents: NDArray[np.int64]
    table: Floats
    whole: NDArray[np.bool_]


@compiled(fastmath=FAST)
def terms_of(theta: Floats, table: Floats) -> Floats:
    """The weighted term of each pair."""
    log_k, alpha, k_isolation = theta[at.K], theta[at.ALPHA], theta[at.K_ISOLATION]
    log_d, gamma, d_isolation = theta[at.D], theta[at.GAMMA], theta[at.D_ISOLATION]
    log_c, c_growth, p, p_growth = theta[at.C], theta[at.C_GROWTH], theta[at.P], theta[at.P_GROWTH]
    taper, q = theta[at.TAPER], theta[at.Q]
    terms, height = np.empty(table.shape[1]), math.log((q - 1) / math.pi)
    for k in range(len(terms)):
        lag, squared, m, z = table[LAG, k], table[SQUARED, k], table[EXCESS, k], table[ISOLATION, k]
        log_sigma = log_d + gamma * m + d_isolation * z
        in_time = -(p + p_growth * m) * log(lag + exp(log_c + c_growth * m)) - taper * lag
        in_space = height + (q - 1) * log_sigma - q * log(exp(log_sigma) + abs(squared))
        size = table[LOG_WEIGHT, k] + log_k + alpha * m + k_isolation * z
        terms[k] = exp(size + in_time + (in_space if squared >= 0 else 0.0))
    return terms


@compiled()
def rates_of(thetas: Floats, starts: NDArray[np.int64], table: Floats) -> Floats:
    """The triggered rate at each event (columns), for each row of coefficients."""
    rates = np.empty((len(thetas), len(starts) - 1))
    for row in range(len(thetas)):
        terms = terms_of(thetas[row], table)
        for i in range(len(starts) - 1):
            total = 0.0
            for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                total += terms[k]
            rates[row, i] = total
    return rates


@compiled(fastmath=FAST)
def slopes_of(theta: Floats, starts: NDArray[np.int64], table: Floats) -> Floats:
    """Of the triggered rate at each event (rows)."""
    log_d, gamma, d_isolation = theta[at.D], theta[at.GAMMA], theta[at.D_ISOLATION]
    log_c, c_growth, p, p_growth = theta[at.C], theta[at.C_GROWTH], theta[at.P], theta[at.P_GROWTH]
    terms, q = terms_of(theta, table), theta[at.Q]
    by_c, by_p = np.empty(len(terms)), np.empty(len(terms))
    by_sigma, by_q = np.empty(len(terms)), np.empty(len(terms))
    for k in range(len(terms)):
        m = table[EXCESS, k]
        c = exp(log_c + c_growth * m)
        by_c[k], by_p[k] = -(p + p_growth * m) * c / (table[LAG, k] + c), -log(table[LAG, k] + c)
    for k in range(len(terms)):
        squared = table[SQUARED, k]
        log_sigma = log_d + gamma * table[EXCESS, k] + d_isolation * table[ISOLATION, k]
        base = 1 + abs(squared) * exp(-log_sigma)
        by_sigma[k] = q - 1 - q / base if squared >= 0 else 0.0
        by_q[k] = 1 / (q - 1) - log(base) if squared >= 0 else 0.0
    slopes = np.zeros((len(starts) - 1, at.SIZE))
    for i in range(len(slopes)):
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            term, m, z = terms[k], table[EXCESS, k], table[ISOLATION, k]
            slopes[i, at.K] += term
            slopes[i, at.ALPHA] += term * m
            slopes[i, at.K_ISOLATION] += term * z
            slopes[i, at.C] += term * by_c[k]
            slopes[i, at.C_GROWTH] += term * by_c[k] * m
            slopes[i, at.P] += term * by_p[k]
            slopes[i, at.P_GROWTH] += term * by_p[k] * m
            slopes[i, at.TAPER] -= term * table[LAG, k]
            slopes[i, at.D] += term * by_sigma[k]
            slopes[i, at.GAMMA] += term * by_sigma[k] * m
            slopes[i, at.D_ISOLATION] += term * by_sigma[k] * z
            slopes[i, at.Q] += term * by_q[k]
    return slopes
