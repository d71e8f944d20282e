"""The expected number of events, at a cost that does not depend on the size of the catalogue.

A parent's expected number of aftershocks is smooth in its magnitude and its isolation, and linear
in the amplitudes of its decay and in its kernel's mass within some radii. So the sum over parents
is taken once, into a table that has those four axes.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import interpolate

from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.likelihood.decays import Decays
from quakebayes.aftershocks.space_time.likelihood.kernel import FAST
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.common.elementary import exp, log
from quakebayes.common.threads import in_threads

_ISOLATIONS = 12
_EVENTS_AT_ONCE, _ROWS_AT_ONCE = 8192, 32


class ExpectedNumber(NamedTuple):
    """``table`` is by magnitude class, by exponential, and then by isolation and radius."""

    decays: Decays
    isolations: Floats
    table: Floats
    exposure: float  # days

    @classmethod
    def of(cls, decays: Decays) -> Self:
        scene, edges = decays.scene, decays.edges
        isolations, lagrange = _nodes_for(scene.isolation)
        lagrange *= np.exp(scene.log_boost)[:, None]
        (of_round, of_sites), (magnitudes, classes, weights) = decays.reaches(), decays.classes

        def of_class(number: int) -> Floats:
            members, places = np.nonzero(classes == number)
            total = np.zeros((len(decays.rates), len(isolations), len(edges.squared)))
            for first in range(0, len(members), _EVENTS_AT_ONCE):
                some = members[first : first + _EVENTS_AT_ONCE]
                own = lagrange[some] * weights[some, places[first : first + len(some)], None]
                across = (own[:, :, None] * edges.weights[some, None]).reshape(len(some), -1)
                total += (of_round[some].T @ across).reshape(total.shape)
                total[..., -1] += of_sites[some].T @ own
            return total.reshape(len(total), -1)

        table = np.array(in_threads(of_class, range(len(magnitudes))))
        return cls(decays, isolations, table, float(decays.exposure.sum()))

    def by_class(self, thetas: Floats) -> Floats:
        """The aftershocks of each class of magnitude (columns), for each row of coefficients."""

        def of_some(some: Floats) -> Floats:
            amplitudes = self.decays.curves(some)[0] @ self.decays.projection
            return self._summed(some, amplitudes.transpose(1, 0, 2).copy())[:, :, 0]

        parts = np.array_split(thetas, 1 + len(thetas) // _ROWS_AT_ONCE)
        return np.vstack(in_threads(of_some, parts))

    def triggered(self, thetas: Floats) -> Floats:
        """Infinite for coefficients so extreme that the table fails."""
        numbers = self.by_class(thetas).sum(axis=1)
        return np.where(numbers > -1e-3, np.maximum(numbers, 0), np.inf)

    def total(self, thetas: Floats) -> Floats:
        return self.triggered(thetas) + np.exp(thetas[:, at.MU]) * self.exposure

    def slopes(self, theta: Floats) -> Floats:
        """The derivatives of ``total``. Those in log mu and log K are its two parts."""
        decay, c, p = (each[0] for each in self.decays.curves(theta[None]))
        lags, m = self.decays.lags, self.decays.classes[0]
        factors = np.broadcast_arrays(1.0, -p * c / (lags + c), -np.log(lags + c), -lags)
        amplitudes = (decay[:, None] * np.stack(factors, axis=1)) @ self.decays.projection
        plain, by_c, by_p, by_taper = self._summed(np.tile(theta, (4, 1)), amplitudes, True)
        slopes = np.zeros(at.SIZE)
        slopes[at.MU], slopes[at.TAPER] = np.exp(theta[at.MU]) * self.exposure, by_taper[:, 0].sum()
        for base, growth, by_class in (
            (at.K, at.ALPHA, plain[:, 0]),
            (at.C, at.C_GROWTH, by_c[:, 0]),
            (at.P, at.P_GROWTH, by_p[:, 0]),
            (at.D, at.GAMMA, plain[:, 2]),
        ):
            slopes[base], slopes[growth] = by_class.sum(), by_class @ m
        slopes[[at.K_ISOLATION, at.D_ISOLATION, at.Q]] = plain[:, [1, 3, 4]].sum(axis=0)
        return slopes

    def _summed(self, thetas: Floats, amplitudes: Floats, with_slopes: bool = False) -> Floats:
        magnitudes, squared = self.decays.classes[0], self.decays.edges.squared
        weights = amplitudes @ self.table
        return _over_space(thetas, magnitudes, self.isolations, squared, weights, with_slopes)


def _nodes_for(values: Floats) -> tuple[Floats, Floats]:
    """Chebyshev's nodes, and the weights (columns) that interpolate at each of the ``values``."""
    if np.ptp(values) < 1e-6:
        return values[:1].copy(), np.ones((len(values), 1))
    nodes = np.polynomial.chebyshev.chebpts1(_ISOLATIONS)
    nodes = values.min() + (nodes + 1) / 2 * np.ptp(values)
    return nodes, interpolate.KroghInterpolator(nodes, np.eye(len(nodes)))(values)


@compiled(fastmath=FAST)
def _over_space(
    thetas: Floats,
    magnitudes: Floats,
    isolations: Floats,
    squared: Floats,
    weights: Floats,
    with_slopes: bool,
) -> Floats:
    """By row and class: the number; its derivatives in K_isolation, log d, d_isolation and q."""
    found = np.zeros((len(thetas), len(magnitudes), 5))
    for row, theta in enumerate(thetas):
        q = theta[at.Q]
        for own, m in enumerate(magnitudes):
            for node, z in enumerate(isolations):
                size = exp(theta[at.K] + theta[at.ALPHA] * m + theta[at.K_ISOLATION] * z)
                per_sigma = exp(-theta[at.D] - theta[at.GAMMA] * m - theta[at.D_ISOLATION] * z)
                some = weights[own, row, node * len(squared) : (node + 1) * len(squared)]
                within, by_sigma, by_q = some[-1], 0.0, 0.0
                for r in range(len(squared) - 1):
                    within += some[r] * (1 - exp((1 - q) * log(1 + squared[r] * per_sigma)))
                if with_slopes and row == 0:
                    for r in range(len(squared) - 1):
                        base = 1 + squared[r] * per_sigma
                        beyond = some[r] * exp((1 - q) * log(base))
                        by_sigma += beyond * (1 - q) * (1 - 1 / base)
                        by_q += beyond * log(base)
                found[row, own, 0] += size * within
                found[row, own, 1] += size * within * z
                found[row, own, 2] += size * by_sigma
                found[row, own, 3] += size * by_sigma * z
                found[row, own, 4] += size * by_q
    return found
