"""A mixture of Student t laws, fitted to a weighted cloud of points, from which to propose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from quakebayes.common.arrays import Floats
from quakebayes.inference.samplers import student
from quakebayes.inference.samplers.student import FREEDOM

_EM_STEPS = 6
_MOST_POINTS = 2500
_POINTS_EACH = 8  # the least number of points for a component, in each dimension


@dataclass(frozen=True)
class Proposal:
    """Each component has a share, a centre and the Cholesky factor of its scale matrix."""

    shares: Floats
    centres: Floats
    factors: Floats

    @classmethod
    def fitted(cls, points: Floats, weights: Floats, size: int, rng: np.random.Generator) -> Self:
        """By expectation-maximisation, with at most ``size`` components."""
        points, weights = _thinned(points, weights, rng)
        effective, dimensions = 1 / (weights @ weights), points.shape[1]
        size = int(np.clip(effective / (_POINTS_EACH * dimensions), 1, size))
        spread = np.sqrt(weights @ (points - weights @ points) ** 2) + 1e-9
        membership = np.eye(size)[:, _nearest_seed(points / spread, weights, size, rng)]
        columns = np.ascontiguousarray(points.T)
        for _ in range(_EM_STEPS):
            mass = membership * weights
            mass = mass[mass.sum(axis=1) > 1e-9]
            shares = mass.sum(axis=1)
            mass /= shares[:, None]
            centres = mass @ points
            scatter = student.scatter(columns, np.ascontiguousarray(mass), centres)
            # A component that has few points borrows the widths of a typical one.
            few = (mass**2).sum(axis=1)[:, None, None]
            variances = np.diagonal(scatter, axis1=1, axis2=2)
            typical = np.exp(shares @ np.log(variances + 1e-12 * spread**2))
            scatter += np.diag(typical) * few * (0.05 + dimensions * few)
            scatter *= 1 + 1e-12 * np.eye(dimensions)
            proposal = cls(shares, centres, np.linalg.cholesky(scatter))
            membership = student.terms(columns, *proposal._components)
            membership /= membership.sum(axis=0)
        # Small components get more than their share, or a minor mode would be lost by chance.
        shares = 0.7 * shares + 0.3 / len(shares)
        return cls(shares, centres, proposal.factors)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Their mixture, with equal shares."""
        return cls(
            np.concatenate([part.shares for part in parts]) / len(parts),
            np.concatenate([part.centres for part in parts]),
            np.concatenate([part.factors for part in parts]),
        )

    def widened(self, share: float, scale: float) -> Self:
        """With that ``share`` given to a copy whose components are ``scale`` times as wide."""
        return type(self)(
            np.concatenate([(1 - share) * self.shares, share * self.shares]),
            np.concatenate([self.centres] * 2),
            np.concatenate([self.factors, scale * self.factors]),
        )

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        which = rng.choice(len(self.shares), n, p=self.shares)
        normal = rng.standard_normal((n, self.centres.shape[1]))
        stretch = np.sqrt(FREEDOM / rng.chisquare(FREEDOM, (n, 1)))
        return self.centres[which] + np.einsum("nij,nj->ni", self.factors[which], normal) * stretch

    def log_density(self, points: Floats) -> Floats:
        columns = np.ascontiguousarray(points.T)
        return np.log(student.total(columns, *self._components)) + self._log_heights.max()

    @cached_property
    def _components(self) -> tuple[Floats, Floats, Floats]:
        """The centres, the inverses of the factors, and the heights over the greatest."""
        heights = np.exp(self._log_heights - self._log_heights.max())
        return np.ascontiguousarray(self.centres), np.linalg.inv(self.factors), heights

    @cached_property
    def _log_heights(self) -> Floats:
        half = self.centres.shape[1] / 2
        constant = math.lgamma(FREEDOM / 2 + half) - math.lgamma(FREEDOM / 2)
        volumes = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        return np.log(self.shares) - volumes + constant - half * math.log(FREEDOM * math.pi)


def _thinned(points: Floats, weights: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Fewer points for the same law, by systematic resampling."""
    steps = (np.arange(_MOST_POINTS) + rng.random()) / _MOST_POINTS * weights.sum()
    kept, counts = np.unique(np.searchsorted(np.cumsum(weights)[:-1], steps), return_counts=True)
    return points[kept], counts / _MOST_POINTS


def _nearest_seed(
    points: Floats, weights: Floats, size: int, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Label the points by seeds that are spread out, as k-means++ chooses them."""
    nearest, labels = np.full(len(points), 1e6), np.zeros(len(points), dtype=np.intp)
    for label in range(size):
        chance = np.cumsum(weights * (nearest + 1e-12))
        offsets = points - points[np.searchsorted(chance[:-1], rng.random() * chance[-1])]
        distance = np.einsum("ni,ni->n", offsets, offsets)
        labels[distance < nearest], nearest = label, np.minimum(distance, nearest)
    return labels
