"""The polygon in which events are scored or forecast. Its edges are straight in degrees."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import distance

from quakebayes.aftershocks.space_time.geometry.sphere import Point, places_of
from quakebayes.catalog import regions
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.common.errors import NotApplicableError, QuakeBayesError
from quakebayes.common.geography import Extent

type Vertices = tuple[tuple[float, float], ...]

WIDEST_KM = 5000.0
_MOST_VERTICES = 2000
_LONGEST_PIECE, _FEWEST_PIECES = 0.5, 48  # degrees; in an outline


@dataclass(frozen=True)
class Polygon:
    """``vertices`` are (latitude, longitude), and the first is not repeated at the end."""

    vertices: Vertices

    @classmethod
    def checked(cls, name: str, given: Any) -> Self:
        """From an argument that the user knows as ``name``."""
        given = given.to_numpy() if hasattr(given, "to_numpy") else given
        if not hasattr(given, "__len__") or any(np.ndim(each) == 0 for each in given):
            raise QuakeBayesError(
                f"{name} must be a list of (latitude, longitude) vertices, such as "
                "[(32, -122), (32, -114), (37, -114), (37, -122)]."
            )
        fields = ("latitude", "longitude")
        corners = [regions.numbers_in(f"a vertex of {name}", each, fields) for each in given]
        kept = tuple((a[0], a[1]) for a, b in pairwise([*corners, *corners[:1]]) if a != b)
        if not 3 <= len(kept) <= _MOST_VERTICES:
            raise QuakeBayesError(
                f"{name} needs from three to {_MOST_VERTICES:,} different (latitude, longitude) "
                f"vertices, and has {len(kept):,}."
            )
        region = cls(kept)
        if abs(region.ring[-1, 1] - region.ring[0, 1]) > 180:
            raise QuakeBayesError(f"{name} encloses a pole, or goes round the globe.")
        if (crossing := _crossing(region.ring)) is not None:
            first, second = (f"({kept[n][0]:g}, {kept[n][1]:g})" for n in crossing)
            raise QuakeBayesError(
                f"{name} crosses itself: the edges that begin at {first} and {second} meet. List "
                "the vertices in their order around the outline."
            )
        if region.area < 1e-6:
            raise QuakeBayesError(f"{name} has no area: its vertices lie on a line.")
        _require_narrow(name, distance.pdist(region.outline).max())
        return region

    @classmethod
    def around(cls, latitude: Floats, longitude: Floats) -> Self:
        """The box that holds the epicentres, with its sides at round values."""
        east = regions.unbroken(longitude)
        side = max(np.ptp(latitude), np.ptp(east), 0.01)
        if side > 120:
            _require_narrow("The catalogue's area", math.inf)
        step = 10.0 ** math.floor(math.log10(side / 10))
        (south, north), (west, far) = (
            np.round([(np.ceil(x.min() / step) - 1) * step, (x.max() // step + 1) * step], 6)
            for x in (latitude, east)
        )
        south, north = max(south, -90), min(north, 90)
        box = [(south, west), (south, far), (north, far), (north, west)]
        return cls.checked("The catalogue's area", box)

    @cached_property
    def ring(self) -> Floats:
        """The vertices and the first again, with longitudes that run on past 180°."""
        north, east = np.array([*self.vertices, self.vertices[0]]).T
        return np.column_stack([north, np.unwrap(east, period=360)])

    @property
    def extent(self) -> Extent:
        (south, west), (north, east) = self.ring.min(axis=0), self.ring.max(axis=0)
        return float(west), float(east), float(south), float(north)

    @property
    def area(self) -> float:
        """In km²."""
        return area_within(self.pieces)

    @cached_property
    def pieces(self) -> Floats:
        """The outline, anticlockwise, in pieces so short that they are straight on the sphere.

        The axes are the piece, its two ends, and latitude and longitude.
        """
        edges = np.stack([self.ring[:-1], self.ring[1:]], axis=1)
        edges = edges if area_within(edges) > 0 else edges[::-1, ::-1]
        lengths = np.hypot(*(edges[:, 1] - edges[:, 0]).T)
        parts = np.ceil(lengths / min(_LONGEST_PIECE, lengths.sum() / _FEWEST_PIECES)).astype(int)
        return _cut(edges, [np.linspace(0, 1, max(n, 1) + 1) for n in parts])

    @cached_property
    def outline(self) -> Floats:
        """The place at which each piece begins."""
        return places_of(*self.pieces[:, 0].T)

    def overlap(self, other: Self) -> Floats:
        """The ``pieces``, in no order, that enclose the area which lies in both regions."""
        turns = np.round((self.ring[:, 1].mean() - other.ring[:, 1].mean()) / 360)
        mine, theirs = self.pieces, other.pieces + np.array([0, 360 * turns])
        mine, theirs = _cut(mine, _crossings(mine, theirs)), _cut(theirs, _crossings(theirs, mine))
        # A piece that lies along both outlines is counted once, and only if both are on its left.
        within = self._beside(theirs, 1) & self._beside(theirs, -1)
        return np.vstack([mine[other._beside(mine, 1)], theirs[within]])

    def _beside(self, pieces: Floats, side: int) -> NDArray[np.bool_]:
        """Whether the region lies just to the left of each piece, or for -1 to its right."""
        north, east = (pieces[:, 1] - pieces[:, 0]).T
        normal = np.array([east, -north]) / np.hypot(north, east)
        return self.contains(*(pieces.mean(axis=1).T + side * 1e-7 * normal))

    def contains(self, latitude: Floats, longitude: Floats) -> NDArray[np.bool_]:
        """As in ``Catalog.select``, so a point on an edge is inside."""
        return regions.in_polygon(latitude, longitude, self.vertices)

    def km_beyond(self, places: Floats) -> Floats:
        """How far each place lies outside a circle that holds the region."""
        middle = (self.outline.min(axis=0) + self.outline.max(axis=0)) / 2
        radius = np.linalg.norm(self.outline - middle, axis=1).max()
        return np.linalg.norm(places - middle, axis=1) - radius


def area_within(pieces: Floats) -> float:
    """In km². It is negative if the pieces run clockwise."""
    north, east = np.radians(pieces).T
    mean_sine = np.sin(north.mean(axis=0)) * np.sinc((north[1] - north[0]) / (2 * np.pi))
    return float(-(regions.EARTH_RADIUS_KM**2) * mean_sine @ (east[1] - east[0]))


def _cut(pieces: Floats, shares: list[Floats]) -> Floats:
    """Each piece, at some ``shares`` of its length from 0 to 1."""
    points = [a + np.outer(own, b - a) for (a, b), own in zip(pieces, shares, strict=True)]
    return np.vstack([np.stack([each[:-1], each[1:]], axis=1) for each in points])


def _crossings(pieces: Floats, others: Floats) -> list[Floats]:
    """For each piece: 0, the shares of its length at which the ``others`` meet it, and 1."""
    (a, b), (c, d) = ((each[..., 0] + 1j * each[..., 1]).T for each in (pieces, others))
    along, offset = (b - a)[:, None], c - a[:, None]
    with np.errstate(all="ignore"):
        turn = (along.conj() * (d - c)).imag
        own, their = (offset.conj() * (d - c)).imag / turn, (offset.conj() * along).imag / turn
    meet = (np.abs(own - 0.5) < 0.5) & (np.abs(their - 0.5) <= 0.5 + 1e-9)
    return [np.unique([0, 1, *row[met].round(9)]) for row, met in zip(own, meet, strict=True)]


def _require_narrow(name: str, width: float) -> None:
    if width > WIDEST_KM:
        raise NotApplicableError(
            f"{name} is too large: it is over {WIDEST_KM:,.0f} km across, and the model's kernel "
            "is made for a nearly flat area. Choose a smaller region."
        )


def _crossing(ring: Floats) -> tuple[int, int] | None:
    """The numbers of two edges that meet, and are not neighbours."""
    points = ring[:, 0] + 1j * ring[:, 1]
    a, b = points[:-1, None], points[1:, None]
    sides = [((end.T - a) * np.conj(b - a)).imag for end in (a, b)]
    meet = sides[0] * sides[1] <= 0
    for axis in ring.T:  # for edges on one line
        low, high = np.minimum(axis[:-1], axis[1:]), np.maximum(axis[:-1], axis[1:])
        meet &= low[:, None] <= high
    meet = np.triu(meet & meet.T, 2)
    meet[0, -1] = False
    pairs = np.argwhere(meet)
    return (int(pairs[0, 0]), int(pairs[0, 1])) if len(pairs) else None


@compiled()
def encloses(ring: Floats, point: Point) -> bool:
    """``Polygon.contains``, for compiled loops."""
    north = math.degrees(math.atan2(point[2], math.hypot(point[0], point[1])))
    east = (math.degrees(math.atan2(point[1], point[0])) - ring[0, 1] + 180) % 360
    east += ring[0, 1] - 180
    inside = False
    for k in range(len(ring) - 1):
        if (ring[k, 0] > north) != (ring[k + 1, 0] > north):
            along = (north - ring[k, 0]) / (ring[k + 1, 0] - ring[k, 0])
            inside ^= east < ring[k, 1] + along * (ring[k + 1, 1] - ring[k, 1])
    return inside
