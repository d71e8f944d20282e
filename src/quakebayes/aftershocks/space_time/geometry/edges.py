"""The share of a round kernel that lies within a region.

Seen from the kernel's centre, the outline is at a distance R in each direction θ. The share is the
mean over θ of the kernel's mass within R (Ogata 1998). That mass is smooth in ln R², so each centre
needs only a weight for each of some fixed radii, and those weights serve any kernel.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from quakebayes.aftershocks.space_time.geometry.sphere import compass, places_of, point_at
from quakebayes.common import elementary
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.common.threads import in_threads

_LOWEST, _STEP, _NODES = -15.0, 0.8, 46  # of ln R², with R in km
_FAR = 1e200  # km²: a circle that holds the whole of any kernel
_DENOMINATORS = (-120.0, 24.0, -12.0, 12.0, -24.0, 120.0)  # of Lagrange's six polynomials
_GAUSS = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))


class Edges(NamedTuple):
    """``weights`` has a row for each centre, and a column for each of the ``squared`` radii.

    The last radius is infinite in effect.
    """

    squared: Floats
    weights: Floats

    @classmethod
    def of(cls, places: Floats, pieces: Floats | None) -> Self:
        """Of the area within ``pieces`` like those of a region. Without any, every share is 1."""
        if pieces is None:
            return cls(np.array([_FAR]), np.ones((len(places), 1)))
        outline = places_of(*pieces.reshape(-1, 2).T)
        parts = np.array_split(places, 1 + len(places) // 4096)
        weights = np.vstack(in_threads(lambda part: _weights(part, outline), parts))
        used = np.append(weights[:, :-1].any(axis=0), True)
        squared = np.append(np.exp(_LOWEST + _STEP * np.arange(_NODES)), _FAR)
        return cls(squared[used], np.ascontiguousarray(weights[:, used]))

    def at(self, rows: np.ndarray) -> Self:
        return type(self)(self.squared, self.weights[rows])

    def shares(self, sigma: Floats, q: float) -> Floats:
        """For kernels in proportion to (1 + r²/σ)^-q, with a ``sigma`` for each centre."""
        return _shares(self.squared, self.weights, sigma, q)


@compiled(fastmath={"reassoc", "contract", "nsz"})
def _shares(squared: Floats, weights: Floats, sigma: Floats, q: float) -> Floats:
    shares = np.empty(len(sigma))
    for j in range(len(sigma)):
        total, per_sigma = 0.0, 1 / sigma[j]
        for r in range(len(squared)):
            beyond = elementary.exp((1 - q) * elementary.log(1 + squared[r] * per_sigma))
            total += weights[j, r] * (1 - beyond)
        shares[j] = max(total, 0.0)
    return shares


@compiled()
def _weights(places: Floats, outline: Floats) -> Floats:
    weights, flat = np.zeros((len(places), _NODES + 1)), np.empty((len(outline), 2))
    for j in range(len(places)):
        centre = point_at(places, j)
        east, north = compass(centre)
        for k in range(len(outline)):  # the azimuthal projection that keeps areas
            x, y, z = (
                outline[k, 0] - centre[0],
                outline[k, 1] - centre[1],
                outline[k, 2] - centre[2],
            )
            a, b = x * east[0] + y * east[1], x * north[0] + y * north[1] + z * north[2]
            scale = math.sqrt((x * x + y * y + z * z) / (a * a + b * b + 1e-300))
            flat[k, 0], flat[k, 1] = a * scale, b * scale
        for k in range(0, len(outline), 2):
            _add_piece(weights[j], flat[k, 0], flat[k, 1], flat[k + 1, 0], flat[k + 1, 1])
    return weights


@compiled()
def _add_piece(weights: Floats, x0: float, y0: float, x1: float, y1: float) -> None:
    """On a line that passes at a distance h, R = h cosh v and dθ = dv / cosh v."""
    length, cross = math.hypot(x1 - x0, y1 - y0), x0 * y1 - x1 * y0
    if abs(cross) <= 1e-9 * length:  # the piece points at the centre
        return
    turn = math.atan2(cross, x0 * x1 + y0 * y1) / (2 * math.pi)
    h, along = abs(cross) / length, (x0 * (x1 - x0) + y0 * (y1 - y0)) / length
    first, last = math.asinh(along / h), math.asinh((along + length) / h)
    parts = int((last - first) / 0.4) + 1
    total = 0.0
    for summing in (True, False):
        for part in range(parts):
            for node in _GAUSS:
                growth = elementary.exp(first + (last - first) * (part + node) / parts)
                cosh = (growth + 1 / growth) / 2
                if summing:
                    total += 1 / cosh
                else:
                    _deposit(weights, 2 * elementary.log(h * cosh), turn / (cosh * total))


@compiled()
def _deposit(weights: Floats, log_squared: float, amount: float) -> None:
    position = min(max((log_squared - _LOWEST) / _STEP, 0.0), _NODES - 1.0)
    lowest = min(max(int(position) - 2, 0), _NODES - 6)
    for a in range(6):
        share = amount / _DENOMINATORS[a]
        for b in range(6):
            if b != a:
                share *= position - lowest - b
        weights[lowest + a] += share
