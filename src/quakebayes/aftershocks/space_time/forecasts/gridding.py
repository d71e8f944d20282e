"""The expected number of events in each cell of a grid.

Each simulated aftershock was drawn from a normal law. Adding up those laws, and not the drawn
points, gives a map that is smooth where the kernels are wide. The background needs no simulation.
"""

import numpy as np
from scipy import special

from quakebayes.aftershocks.space_time import cascades
from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.background import KERNEL_Q, Background
from quakebayes.aftershocks.space_time.forecasts.futures import Continuations
from quakebayes.aftershocks.space_time.geometry.cells import Mesh
from quakebayes.aftershocks.space_time.geometry.region import Polygon
from quakebayes.aftershocks.space_time.geometry.sphere import KM_PER_DEGREE, degrees_of
from quakebayes.common.arrays import Floats

_FINE = 300  # small cells across, by which the region's edges are followed
_MOST_LAWS, _AT_ONCE = 60_000, 5000
_NARROW = 0.25  # of a cell: a law with a smaller sd is replaced by its drawn point


def expected_by_cell(
    futures: Continuations,
    background: Background,
    areas: tuple[Polygon, Polygon],
    mesh: Mesh,
    shares: Floats,
    usual: float,
) -> Floats:
    """In the part of each cell that lies in both ``areas``; NaN where there is none.

    ``shares`` are those of the magnitudes that count, by draw. A run with more than the ``usual``
    number of events adds to the total, but its places count as if it had only that many. Otherwise
    each rare large shock would leave a spot wherever it happened to fall.
    """
    parts = max(1, _FINE // max(mesh.shape))
    fine, rng = mesh.divided(parts), np.random.default_rng(futures.seed)
    inside = fine.within(areas[0]) & fine.within(areas[1])
    points, laws, whole, kept = np.zeros(fine.shape), [], 0.0, 0.0
    for runs in futures:
        events = runs.events[runs.events[:, cascades.VARIANCE] >= 0]
        sizes = runs.counts(runs.within())[events[:, cascades.RUN].astype(int)]
        weight = shares[runs.draw] / futures.n
        weights = weight * np.minimum(1, usual / np.maximum(sizes, 1))
        whole += weight * events[:, cascades.INSIDE].sum()
        kept += weights @ events[:, cascades.INSIDE]
        narrow = events[:, cascades.VARIANCE] < (_NARROW * mesh.side * KM_PER_DEGREE) ** 2
        points += fine.sums(*degrees_of(events[narrow, cascades.PLACE]), weights[narrow])
        wide = (
            events[~narrow, cascades.CENTRE],
            events[~narrow, cascades.VARIANCE],
            weights[~narrow],
        )
        laws.append(_thinned(np.column_stack(wide), 2 * _MOST_LAWS // len(futures.thetas), rng))
    triggered = (points + _spread(np.vstack(laws), fine)) * (whole / kept if kept else 0)

    # A kernel of the background is a mixture of normal laws too.
    copies = max(1, _MOST_LAWS // max(len(background.sigma), 1))
    levels = (np.arange(copies) + rng.random((len(background.sigma), 1))) / copies
    variances = background.sigma[:, None] / (2 * special.gammaincinv(KERNEL_Q - 1, levels))
    places, weights = (x.repeat(copies, axis=0) for x in (background.places, background.weights))
    density = _spread(np.column_stack([places, variances.ravel(), weights / copies]), fine)
    cosine = np.cos(np.radians(fine.centres[0]))[:, None]
    density += background.uniform / background.area * (fine.side * KM_PER_DEGREE) ** 2 * cosine
    days = futures.rules.end - futures.rules.start
    steady = days * np.mean(shares * np.exp(futures.thetas[:, at.MU])) * density

    blocks = (mesh.shape[0], parts, mesh.shape[1], parts)
    total = np.where(inside, triggered + steady, 0).reshape(blocks).sum(axis=(1, 3))
    return np.where(inside.reshape(blocks).any(axis=(1, 3)), total, np.nan)


def _thinned(laws: Floats, most: int, rng: np.random.Generator) -> Floats:
    """At most so many rows with the same total weight, which is their last column."""
    if len(laws) <= most:
        return laws
    sums = laws[:, -1].cumsum()
    some = laws[np.searchsorted(sums[:-1], (np.arange(most) + rng.random()) / most * sums[-1])]
    some[:, -1] = sums[-1] / most
    return some


def _spread(laws: Floats, mesh: Mesh) -> Floats:
    """The mass in each cell, of normal laws that are rows of x, y, z, variance and weight."""
    total = np.zeros(mesh.shape)
    for first in range(0, len(laws), _AT_ONCE):
        some = laws[first : first + _AT_ONCE]
        (north, east), sd = degrees_of(some[:, :3]), np.sqrt(some[:, 3:4]) / KM_PER_DEGREE
        rows = np.diff(special.ndtr((mesh.north - north[:, None]) / sd))
        across = (mesh.east - mesh.unwrapped(east)[:, None]) * np.cos(np.radians(north))[:, None]
        total += (rows * some[:, 4:]).T @ np.diff(special.ndtr(across / sd))
    return total
