"""The events of a catalogue in time and space, with all that no parameter changes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.geometry.edges import Edges
from quakebayes.aftershocks.space_time.geometry.neighbours import Links, isolations
from quakebayes.aftershocks.space_time.geometry.region import Polygon
from quakebayes.aftershocks.space_time.geometry.sphere import places_of
from quakebayes.aftershocks.space_time.missed import Detection, log_boosts
from quakebayes.aftershocks.space_time.ruptures import Sites
from quakebayes.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Scene:
    """Every event triggers. The targets are ``inside`` the region, after ``start``, up to ``end``.

    Times are days from the window's start, and ``excess`` is magnitude less mc. ``rows`` are the
    events' places in the catalogue. ``apparent`` is the completeness that the magnitudes show,
    whether or not the model uses it.
    """

    days: Floats
    latitude: Floats
    longitude: Floats
    excess: Floats
    inside: NDArray[np.bool_]
    rows: NDArray[np.int64]
    mc: float
    start: float
    end: float
    region: Polygon
    with_edges: bool
    refinements: tuple[str, ...]
    detection: Detection
    apparent: tuple[float, float] | None = None

    @cached_property
    def targets(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.inside & (self.days > self.start) & (self.days <= self.end))

    @cached_property
    def places(self) -> Floats:
        return places_of(self.latitude, self.longitude)

    @cached_property
    def neighbours(self) -> tuple[Floats, Links]:
        if "isolation" in self.refinements:
            return isolations(self.places)
        return np.zeros(len(self.days)), np.zeros((len(self.days), 4), dtype=np.int32)

    @property
    def isolation(self) -> Floats:
        """The logarithm of the distance in km to the nearest earlier event; 0 if it is not used."""
        return self.neighbours[0]

    @cached_property
    def sites(self) -> Sites:
        if "ruptures" in self.refinements:
            return Sites.of(self.places, self.excess, self.mc)
        return Sites.none()

    @cached_property
    def region_edges(self) -> Edges:
        return Edges.of(self.places, self.region.pieces)

    @property
    def edges(self) -> Edges:
        """Those over which the kernels of triggering are integrated."""
        return self.region_edges if self.with_edges else Edges.of(self.places, None)

    @cached_property
    def log_recorded(self) -> Floats:
        """The logarithm of the share of events that was being recorded, at each event."""
        return np.log(self.detection.recorded(self.days))

    @cached_property
    def log_boost(self) -> Floats:
        return log_boosts(self.excess, self.detection.rise(self.days), self.detection.b)

    @property
    def doubtful(self) -> Detection:
        """A threshold that is surely high enough."""
        completeness = self.detection.completeness or self.apparent
        return self.detection._replace(completeness=completeness).raised(0.5)

    @property
    def missing_at_end(self) -> bool:
        """Whether the network may still be missing events when the window ends."""
        return bool(self.doubtful.rise(np.array([self.end + 1e-9]))[0] > 0)

    @property
    def open_edges(self) -> bool:
        """Whether the catalogue also covers the region's surroundings."""
        return bool(self.inside.mean() < 0.99)

    def productivity(self, theta: Floats) -> Floats:
        growth = theta[at.ALPHA] * self.excess + theta[at.K_ISOLATION] * self.isolation
        return np.exp(np.minimum(theta[at.K] + growth + self.log_boost, 300))

    def sigma(self, theta: Floats) -> Floats:
        growth = theta[at.GAMMA] * self.excess + theta[at.D_ISOLATION] * self.isolation
        return np.exp(np.clip(theta[at.D] + growth, -200, 200))
