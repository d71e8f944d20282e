"""A mixture of Student t laws, fitted to a weighted cloud of points, from which to propose."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

type Floats = NDArray[np.float64]

# Tails heavier than a posterior's keep importance weights bounded.
_FREEDOM = 6.0
_EM_STEPS = 6


@dataclass(frozen=True)
class Proposal:
    """Each component has a share, a centre and the Cholesky factor of its scale matrix."""

    shares: Floats
    centres: Floats
    factors: Floats

    @classmethod
    def fitted(cls, points: Floats, weights: Floats, size: int, rng: np.random.Generator) -> Self:
        """By expectation-maximisation, with at most ``size`` components."""
        weights = weights / weights.sum()
        kept = weights > 1e-3 / len(weights)
        points, weights = points[kept], weights[kept] / weights[kept].sum()
        effective, dimensions = 1 / (weights @ weights), points.shape[1]
        size = int(np.clip(effective / (10 * dimensions), 1, size))
        spread = np.sqrt(weights @ (points - weights @ points) ** 2) + 1e-9
        membership = np.eye(size)[:, _nearest_seed(points / spread, weights, size, rng)]
        for _ in range(_EM_STEPS):
            mass = membership * weights
            mass = mass[mass.sum(axis=1) > 1e-9]
            shares = mass.sum(axis=1)
            centres = mass @ points / shares[:, None]
            offsets = points - centres[:, None]
            scatter = (mass[..., None] * offsets).transpose(0, 2, 1) @ offsets
            # A floor worth a point or so keeps a component from shrinking onto a few of them.
            scatter += np.diag(spread**2) * 0.02 / effective
            proposal = cls(shares, centres, np.linalg.cholesky(scatter / shares[:, None, None]))
            membership = special.softmax(proposal._log_terms(points), axis=0)
        # Small components get more than their share, or a minor mode would be lost by chance.
        shares = 0.8 * shares + 0.2 / len(shares)
        return cls(shares, centres, proposal.factors)

    def widened(self) -> Self:
        """With a share moved to a wider copy of each component, to reach what it fits badly."""
        return type(self)(
            np.concatenate([0.8 * self.shares, 0.2 * self.shares]),
            np.concatenate([self.centres] * 2),
            np.concatenate([self.factors, 2.5 * self.factors]),
        )

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        which = rng.choice(len(self.shares), n, p=self.shares)
        normal = rng.standard_normal((n, self.centres.shape[1], 1))
        stretch = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (n, 1)))
        return self.centres[which] + (self.factors[which] @ normal)[..., 0] * stretch

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        return special.logsumexp(self._log_terms(points), axis=0)

    def _log_terms(self, points: Floats) -> Floats:
        scores = (points - self.centres[:, None]) @ np.linalg.inv(self.factors).transpose(0, 2, 1)
        volumes = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        radii = np.einsum("kni,kni->kn", scores, scores)
        power = (_FREEDOM + points.shape[1]) / 2
        return (np.log(self.shares) - volumes)[:, None] - power * np.log1p(radii / _FREEDOM)


def _nearest_seed(
    points: Floats, weights: Floats, size: int, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Label the points by seeds that are spread out, as k-means++ chooses them."""
    distances: list[Floats] = []
    for _ in range(size):
        chance = weights * (np.min(distances, axis=0) + 1e-12 if distances else 1)
        seed = points[rng.choice(len(points), p=chance / chance.sum())]
        distances.append(((points - seed) ** 2).sum(axis=1))
    return np.argmin(distances, axis=0)
