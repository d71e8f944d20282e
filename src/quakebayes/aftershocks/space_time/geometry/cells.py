"""A grid of square cells, in degrees, that covers a region."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.space_time.geometry.region import Polygon
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError, finite_number
from quakebayes.common.geography import Extent

_MOST_CELLS = 1_000_000


class Mesh(NamedTuple):
    """The edges of the cells, at whole multiples of their side. Longitudes may run past 180°."""

    north: Floats
    east: Floats
    side: float

    @classmethod
    def over(cls, region: Polygon, side: float) -> Self:
        if finite_number("cell", side) <= 0:
            raise QuakeBayesError(f"cell must be above 0 degrees, not {side:g}.")
        west, east, south, north = (each / side for each in region.extent)
        if (east - west + 1) * (north - south + 1) > _MOST_CELLS:
            raise QuakeBayesError(
                f"cell = {side:g}° would give over {_MOST_CELLS:,} cells. Choose a larger one."
            )
        rows, columns = (
            (side * np.arange(math.floor(low + 1e-6), math.ceil(high - 1e-6) + 1)).round(10)
            for low, high in ((south, north), (west, east))
        )
        return cls(rows.astype(float), columns.astype(float), float(side))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.north) - 1, len(self.east) - 1

    @property
    def extent(self) -> Extent:
        return self.east[0], self.east[-1], self.north[0], self.north[-1]

    @property
    def centres(self) -> tuple[Floats, Floats]:
        """Of the rows, and of the columns."""
        return (self.north[:-1] + self.side / 2).round(10), (self.east[:-1] + self.side / 2).round(
            10
        )

    def divided(self, parts: int) -> Self:
        north, east = (np.linspace(x[0], x[-1], parts * (len(x) - 1) + 1) for x in self[:2])
        return type(self)(north, east, self.side / parts)

    def unwrapped(self, longitude: Floats) -> Floats:
        """Longitudes as the grid writes them."""
        opposite = (self.east[0] + self.east[-1]) / 2 - 180
        return longitude - 360 * np.floor((longitude - opposite) / 360)

    def sums(self, latitude: Floats, longitude: Floats, weights: Floats | None = None) -> Floats:
        points = latitude, self.unwrapped(longitude)
        return np.histogram2d(*points, (self.north, self.east), weights=weights)[0]

    def within(self, region: Polygon) -> NDArray[np.bool_]:
        """By the cells' centres."""
        north, east = np.meshgrid(*self.centres, indexing="ij")
        return region.contains(north.ravel(), east.ravel()).reshape(self.shape)


def round_side(region: Polygon, cells: int) -> float:
    """A side of 1, 2 or 5 times a power of ten, that gives roughly so many ``cells`` across."""
    west, east, south, north = region.extent
    wanted = max(east - west, north - south) / cells
    sides = 10.0 ** math.floor(math.log10(wanted)) * np.array([1, 2, 5, 10])
    return round(float(sides[np.abs(np.log(sides / wanted)).argmin()]), 10)
