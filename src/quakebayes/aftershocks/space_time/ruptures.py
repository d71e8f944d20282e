"""The kernel of a large shock follows the epicentres of its own earlier aftershocks.

The first events near a large shock are its sites. Once it has n of them, a share 0.95 n / (n + 5)
of its aftershocks falls around a site, and the rest follows the round kernel. The kernel at any
time depends only on earlier events, so it is a true forecast (after Helmstetter et al. 2006).
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from quakebayes.aftershocks.space_time.geometry.sphere import point_at, squared_distance
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.common.threads import in_threads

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
def site_sigma(places: Floats, sites: NDArray[np.int64], k: int, zone: float) -> float:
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

    parent: NDArray[np.int64]
    event: NDArray[np.int64]
    number: NDArray[np.int64]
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
def _sigmas(places: Floats, events: NDArray[np.int64], zone: float) -> Floats:
    sigma = np.empty(len(events))
    for k in range(len(events)):
        sigma[k] = site_sigma(places, events, k, zone)
    return sigma


def densities(
    sites: Sites, places: Floats, targets: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    """Targets, parents, and the density per km² that the parent's sites give at the target.

    They are in order of target. Pairs with no density are left out.
    """

    def of_parent(group: slice) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
        events = sites.event[group]
        later = targets[np.searchsorted(targets, events[0], side="right") :]
        density = _density(places, events, sites.sigma[group], later)
        kept = density > 0
        return later[kept], np.full(kept.sum(), sites.parent[group.start]), density[kept]

    nothing = np.empty(0, dtype=np.int64)
    parts = [(nothing, nothing, np.empty(0)), *in_threads(of_parent, sites.groups())]
    target, parent, density = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(target, kind="stable")
    return target[order], parent[order], density[order]


@compiled(fastmath={"reassoc", "contract", "nsz"})
def _density(
    places: Floats, events: NDArray[np.int64], sigma: Floats, targets: NDArray[np.int64]
) -> Floats:
    own, first, reach = np.empty((4, len(events))), point_at(places, events[0]), 0.0
    for k, event in enumerate(events):
        own[0, k], own[1, k], own[2, k] = point_at(places, event)
        own[3, k] = 1 / sigma[k]
        away = math.sqrt(squared_distance(first, point_at(places, event)))
        reach = max(reach, away + math.sqrt(_REACH * sigma[k]))
    density, n = np.zeros(len(targets)), 0
    for row, target in enumerate(targets):
        while n < len(events) and events[n] < target:
            n += 1
        x, y, z = point_at(places, target)
        if squared_distance(first, (x, y, z)) > reach**2:
            continue
        total = 0.0
        for k in range(n):
            scaled = ((x - own[0, k]) ** 2 + (y - own[1, k]) ** 2 + (z - own[2, k]) ** 2) * own[
                3, k
            ]
            square = (1 + scaled) * (1 + scaled)
            total += own[3, k] / (square * square) if scaled < _REACH else 0.0
        density[row] = following(n) / n * total * (SITE_Q - 1) / math.pi
    return density
