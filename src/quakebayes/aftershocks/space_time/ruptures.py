"""The kernel of a large shock follows the epicentres of its own earlier aftershocks.

The first events near a large shock are its sites. Once it has n of them, a share 0.95 n / (n + 5)
of its aftershocks falls around a site, and the rest follows the round kernel. The kernel at any
time depends only on earlier events, so it is a true forecast (after Helmstetter et al. 2006).
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import spatial

from quakebayes.aftershocks.space_time.geometry.sphere import point_at, squared_distance
from quakebayes.common.arrays import Floats, Integers
from quakebayes.common.compilation import compiled

LARGE = 2.0 - 1e-6  # magnitude units above mc
MOST_SITES = 300
SITE_Q = 4.0  # a site's kernel is in proportion to (1 + r²/σ)^-4
_REACH = 64.0  # r²/σ, beyond which a site's kernel has 4 millionths of its mass


@compiled()
def zone_km(magnitude: float) -> float:
    """1.5 lengths of the rupture (Wells and Coppersmith 1994), and 2 km for errors of location."""
    return float(1.5 * 10 ** (0.59 * magnitude - 2.44) + 2)


@compiled()
def following(sites: int) -> float:
    """The share of aftershocks that falls around the sites."""
    return 0.95 * sites / (sites + 5)


@compiled()
def site_sigma(places: Floats, sites: Integers, k: int, zone: float) -> float:
    """√σ is three times the distance to the nearest earlier site, from 20 m to half the zone."""
    nearest = math.inf
    for earlier in sites[:k]:
        gap = squared_distance(point_at(places, sites[k]), point_at(places, earlier))
        nearest = min(nearest, gap)
    return min(max(9 * nearest, 0.02**2), zone**2 / 4)


class Sites(NamedTuple):
    """Each is an ``event`` near a large ``parent``. They are in order of parent, and then of time.

    ``number`` is the number of sites that the parent has with this one.
    """

    parent: Integers
    event: Integers
    number: Integers
    sigma: Floats

    @classmethod
    def none(cls) -> Self:
        return cls(*np.empty((3, 0), dtype=np.int64), np.empty(0))  # type: ignore[call-arg]

    @classmethod
    def of(cls, places: Floats, excess: Floats, mc: float) -> Self:
        tree, parts = spatial.KDTree(places), [cls.none()]
        for parent in np.flatnonzero(excess >= LARGE):
            zone = zone_km(mc + excess[parent])
            near = np.array(tree.query_ball_point(places[parent], zone), dtype=np.int64)
            events = np.sort(near[near > parent])[:MOST_SITES]
            counts = np.arange(1, len(events) + 1)
            sigma = _sigmas(places, events, zone)
            parts.append(cls(np.full(len(events), parent), events, counts, sigma))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def groups(self) -> list[slice]:
        """One for each parent."""
        starts = np.flatnonzero(self.number == 1)
        return list(map(slice, starts, np.append(starts[1:], len(self.number))))

    def shares(self) -> Floats:
        """``following``, once each site is there."""
        return np.array([following(n) for n in range(MOST_SITES + 1)])[self.number]


@compiled()
def _sigmas(places: Floats, events: Integers, zone: float) -> Floats:
    sigma = np.empty(len(events))
    for k in range(len(events)):
        sigma[k] = site_sigma(places, events, k, zone)
    return sigma


@compiled(fastmath={"reassoc", "contract", "nsz"})
def densities(
    places: Floats, events: Integers, numbers: Integers, sigma: Floats, targets: Integers
) -> Floats:
    """Per km², at some ``targets`` (rows), from the sites of each parent that has any (columns)."""
    starts = np.append(np.flatnonzero(numbers == 1), len(numbers))
    density, own = np.zeros((len(targets), len(starts) - 1)), np.empty((4, MOST_SITES))
    for column in range(len(starts) - 1):
        first, size, reach, n = starts[column], starts[column + 1] - starts[column], 0.0, 0
        centre = point_at(places, events[first])
        for row, target in enumerate(targets):
            while n < size and events[first + n] < target:
                site = point_at(places, events[first + n])
                own[0, n], own[1, n], own[2, n] = site
                own[3, n] = 1 / sigma[first + n]
                away = math.sqrt(squared_distance(centre, site))
                reach, n = max(reach, away + math.sqrt(_REACH * sigma[first + n])), n + 1
            x, y, z = point_at(places, target)
            if not n or squared_distance(centre, (x, y, z)) > reach**2:
                continue
            total = 0.0
            for k in range(n):
                squared = (x - own[0, k]) ** 2 + (y - own[1, k]) ** 2 + (z - own[2, k]) ** 2
                base = 1 + squared * own[3, k]
                total += own[3, k] / ((base * base) * (base * base)) if base < _REACH else 0.0
            density[row, column] = following(n) / n * total * (SITE_Q - 1) / math.pi
    return density
