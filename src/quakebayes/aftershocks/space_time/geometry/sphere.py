"""Epicentres as points x, y, z in km from the centre of the Earth.

Distances are chords. A circle of chord r encloses exactly the area πr² on the sphere, so a kernel
that integrates to 1 over a plane needs no projection. At 1,000 km a chord is 0.1% short of its arc.
"""

import math

import numpy as np

from quakebayes.catalog.regions import EARTH_RADIUS_KM, cartesian_km
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled

type Point = tuple[float, float, float]

KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


def places_of(latitude: Floats, longitude: Floats) -> Floats:
    """A row for each epicentre."""
    return cartesian_km(latitude, longitude, np.zeros(len(latitude)))


def degrees_of(places: Floats) -> tuple[Floats, Floats]:
    """The latitudes, and the longitudes within ±180°."""
    x, y, z = places.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


@compiled()
def point_at(places: Floats, i: int) -> Point:
    return places[i, 0], places[i, 1], places[i, 2]


@compiled()
def squared_distance(a: Point, b: Point) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@compiled()
def compass(point: Point) -> tuple[Point, Point]:
    """The unit vectors to the east and to the north."""
    x, y, z = point
    across = math.hypot(x, y)
    cos, sin, up = x / across, y / across, z / EARTH_RADIUS_KM
    return (-sin, cos, 0.0), (-up * cos, -up * sin, across / EARTH_RADIUS_KM)


@compiled()
def moved(point: Point, squared: float, angle: float) -> Point:
    """The point at a ``squared`` distance and an ``angle`` from east; at most the antipode."""
    east, north = compass(point)
    drop = min(squared / (2 * EARTH_RADIUS_KM**2), 2.0)
    length = EARTH_RADIUS_KM * math.sqrt(drop * (2 - drop))
    a, b = length * math.cos(angle), length * math.sin(angle)
    return (
        (1 - drop) * point[0] + a * east[0] + b * north[0],
        (1 - drop) * point[1] + a * east[1] + b * north[1],
        (1 - drop) * point[2] + b * north[2],
    )
