"""The density of background events over the region: uniform, or smoothed from the events.

Each event has a weight, its probability of being background. Its kernel is as wide as the distance
within which other events have a total weight of 3 (after Zhuang et al. 2002; Helmstetter et al.
2007). A small uniform part allows for events where there have been none.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from quakebayes.aftershocks.space_time.geometry.edges import Edges
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.common.threads import cores, in_threads

KERNEL_Q = 4.0  # a kernel is in proportion to (1 + r²/σ)^-4
PERIODS = 10
_NEIGHBOURS, _SEARCHED = 3.0, 40
_LEAST_WEIGHT = 0.05  # events of less weight are left out
_ONE_SEQUENCE = 1 / 3  # of the targets, in the first period
_NARROWEST_KM = 0.02
_UNIFORM_EVENTS, _UNIFORM_SHARE = 2.0, 0.005
_REACH = 100.0  # r²/σ, beyond which a kernel has a millionth of its mass


@dataclass(frozen=True, eq=False)
class Background:
    """Kernels at ``places`` and a ``uniform`` part, with a total mass of 1 in the region."""

    places: Floats
    sigma: Floats
    weights: Floats
    uniform: float
    area: float

    @classmethod
    def of(cls, scene: Scene, weights: Floats | None) -> Self:
        """From the ``weights`` of the scene's targets. Without them it is uniform."""
        if weights is None:
            return cls(np.empty((0, 3)), np.empty(0), np.empty(0), 1.0, scene.region.area)
        smoother = _Smoother(scene, weights)
        return cls(*smoother.parts(np.ones(len(smoother.weights), dtype=bool)))

    def density(self, places: Floats) -> Floats:
        """Per km², at places within the region."""
        if not len(self.places) or not len(places):
            return np.full(len(places), self.uniform / self.area)
        axis = int(np.ptp(places, axis=0).argmax())
        order, density = np.argsort(places[:, axis]), np.empty(len(places))
        columns = np.ascontiguousarray(places[order].T)
        density[order] = _smoothed(columns, axis, self.places, self.sigma, self.weights)
        return density + self.uniform / self.area

    def share_within(self, edges: Edges, area: float) -> float:
        """Of a part of the region, given its ``area`` and its ``edges`` seen from the places."""
        within = self.weights @ edges.shares(self.sigma, KERNEL_Q)
        return float(within + self.uniform * area / self.area)


def density_at_targets(scene: Scene, weights: Floats | None) -> Floats:
    """At each target, from the targets of the other tenths of the target period.

    An event and its own sequence would otherwise make it seem to be background.
    """
    if weights is None:
        return np.full(len(scene.targets), 1 / scene.region.area)
    period = _periods(scene)
    smoother, density = _Smoother(scene, weights), np.empty(len(period))

    def fill(number: int) -> None:
        others = Background(*smoother.parts(period[smoother.kept] != number))
        density[period == number] = others.density(scene.places[scene.targets[period == number]])

    in_threads(fill, range(PERIODS))
    return density


def why_not_smoothed(scene: Scene) -> str | None:
    """With no quiet time before a sequence, its late aftershocks would pass for background."""
    if (share := float((_periods(scene) == 0).mean())) < _ONE_SEQUENCE:
        return None
    return (
        f"The background is uniform, because {share:.0%} of the events are in the first tenth of "
        "the target period. A background that is smoothed from one sequence would make forecasts "
        "too high. To smooth it, include the years before the sequence."
    )


def _periods(scene: Scene) -> NDArray[np.int64]:
    elapsed = (scene.days[scene.targets] - scene.start) / (scene.end - scene.start)
    return np.minimum(PERIODS * elapsed, PERIODS - 1).astype(int)


class _Smoother:
    def __init__(self, scene: Scene, weights: Floats) -> None:
        self.kept = weights >= _LEAST_WEIGHT
        events, self.weights = scene.targets[self.kept], weights[self.kept]
        self.places, self.edges = scene.places[events], scene.region_edges.at(events)
        self.area = scene.region.area
        ranks = np.arange(2, min(_SEARCHED, len(events)) + 1)
        self.distances, self.others = np.empty((len(events), 0)), np.empty((len(events), 0), int)
        if len(ranks):
            tree = spatial.KDTree(self.places)
            self.distances, self.others = tree.query(self.places, ranks, workers=cores())

    def parts(self, used: NDArray[np.bool_]) -> tuple[Floats, Floats, Floats, float, float]:
        """The fields of a ``Background`` from some of the events."""
        weights = np.where(used, self.weights, 0)
        widths = _widths(self.distances, self.others, weights, math.sqrt(self.area) / 4)
        sigma = (KERNEL_Q - 1) * widths**2
        uniform = _UNIFORM_EVENTS + _UNIFORM_SHARE * weights.sum()
        mass = weights @ self.edges.shares(sigma, KERNEL_Q) + uniform
        return self.places[used], sigma[used], weights[used] / mass, uniform / mass, self.area


@compiled()
def _widths(distances: Floats, others: NDArray[np.int64], weights: Floats, widest: float) -> Floats:
    widths = np.empty(len(distances))
    for j in range(len(distances)):
        total = last = 0.0
        for k in range(others.shape[1]):
            weight = weights[others[j, k]]
            if weight > 0:
                # By interpolation, so that a width changes smoothly with the weights.
                last += (distances[j, k] - last) * min((_NEIGHBOURS - total) / weight, 1.0)
                total += weight
                if total >= _NEIGHBOURS:
                    break
        if total < _NEIGHBOURS:  # as if the neighbours went on at the same density
            searched = distances[j, others.shape[1] - 1] if others.shape[1] > 2 else widest
            last = searched * math.sqrt(_NEIGHBOURS / max(total, 0.3))
        widths[j] = max(min(last, widest), _NARROWEST_KM)
    return widths


@compiled(fastmath={"reassoc", "contract", "nsz"})
def _smoothed(columns: Floats, axis: int, places: Floats, sigma: Floats, weights: Floats) -> Floats:
    """The points are ``columns``, in order along one ``axis``."""
    density = np.zeros(columns.shape[1])
    for j in range(len(places)):
        reach, per_sigma = math.sqrt(_REACH * sigma[j]), 1 / sigma[j]
        first = np.searchsorted(columns[axis], places[j, axis] - reach)
        end = np.searchsorted(columns[axis], places[j, axis] + reach)
        x, y, z = columns[0, first:end], columns[1, first:end], columns[2, first:end]
        near, height = density[first:end], weights[j] * (KERNEL_Q - 1) / math.pi * per_sigma
        a, b, c = places[j, 0], places[j, 1], places[j, 2]
        for i in range(end - first):
            base = 1 + ((x[i] - a) ** 2 + (y[i] - b) ** 2 + (z[i] - c) ** 2) * per_sigma
            near[i] += height / ((base * base) * (base * base))
    return density
