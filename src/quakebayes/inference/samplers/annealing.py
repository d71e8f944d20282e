"""Fit a proposal to a posterior that may have several modes, narrow ridges or a hard edge.

Each stage draws points from the last proposal, weights them for a law that is a little closer to
the posterior, and fits the next proposal to them. The points of several stages are weighted
together, against the mixture of their proposals (Cornuet et al. 2012), so that a region which one
proposal misses is not lost. The proposals are fitted to a flattened posterior, in which ridges are
wider and minor modes are larger.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError
from quakebayes.inference.samplers.proposal import Proposal

type LogDensity = Callable[[Floats], Floats]  # of each row

_REACH = 1.5  # of the first proposal, around each start
_FLATTENED = 0.7  # the power of the posterior
_OVERLAP = 0.45  # of one stage's law with the next
_MAX_STAGES = 200
_STAGES_KEPT = 4
_MIN_REFINEMENTS, _MAX_REFINEMENTS = 3, 12
HEAVIEST = 20.0  # times the mean weight


class Stage(NamedTuple):
    proposal: Proposal
    points: Floats
    log_target: Floats

    @classmethod
    def drawn(
        cls, target: LogDensity, proposal: Proposal, n: int, rng: np.random.Generator
    ) -> "Stage":
        points = proposal.draw(n, rng)
        return cls(proposal, points, target(points))


class Cloud(NamedTuple):
    """The possible points of some stages, and the mixture of proposals that they came from."""

    proposal: Proposal
    points: Floats
    log_target: Floats
    log_proposal: Floats
    drawn: int

    @classmethod
    def of(cls, stages: list[Stage]) -> "Cloud":
        stages = stages[-_STAGES_KEPT:]
        proposal = Proposal.joined([stage.proposal for stage in stages])
        points = np.vstack([stage.points for stage in stages])
        log_target = np.concatenate([stage.log_target for stage in stages])
        if (possible := np.isfinite(log_target)).sum() < 20:
            raise QuakeBayesError(
                "The sampler found no possible parameters. Most often a prior or a fixed value "
                "makes the data impossible."
            )
        kept = points[possible]
        return cls(proposal, kept, log_target[possible], proposal.log_density(kept), len(points))

    @property
    def weights(self) -> Floats:
        """For the posterior itself."""
        return special.softmax(self.log_target - self.log_proposal)

    @property
    def efficiency(self) -> float:
        """The effective number of points, as a share of those drawn."""
        return float(1 / (self.weights**2).sum() / self.drawn)

    @property
    def heaviest(self) -> float:
        """The greatest weight over the mean one."""
        return float(self.weights.max() * self.drawn)

    def fitted(self, weights: Floats, rng: np.random.Generator) -> Proposal:
        """A proposal for the law that these ``weights`` give to the points."""
        dimensions = self.points.shape[1]
        return Proposal.fitted(self.points, _capped(weights, dimensions), dimensions**2 + 2, rng)


def anneal(target: LogDensity, starts: Floats, particles: int, rng: np.random.Generator) -> Cloud:
    """Go from a broad law around the ``starts`` to one that covers the density ``target``."""
    (n, dimensions), stages = starts.shape, []
    broad = Proposal(np.full(n, 1 / n), starts, np.tile(_REACH * np.eye(dimensions), (n, 1, 1)))

    def draw_from(proposal: Proposal) -> Cloud:
        stages.append(Stage.drawn(target, proposal, particles, rng))
        del stages[:-_STAGES_KEPT]
        return Cloud.of(stages)

    # The laws are broad^(1 - power) × target^power.
    cloud, power = draw_from(broad), 0.0
    for _ in range(_MAX_STAGES):
        base = broad.log_density(cloud.points)
        gain, log_weights = cloud.log_target - base, base - cloud.log_proposal
        weights = _capped(special.softmax(log_weights + power * gain), dimensions)
        power += _rise(weights, gain, _FLATTENED - power)
        cloud = draw_from(cloud.fitted(special.softmax(log_weights + power * gain), rng))
        if power > _FLATTENED - 1e-9:
            return refine(target, stages, particles, rng)
    raise QuakeBayesError(
        f"The sampler did not reach the posterior in {_MAX_STAGES} stages. Most often a prior "
        "or a fixed value is far from what the data allow."
    )


def refine(
    target: LogDensity, stages: list[Stage], particles: int, rng: np.random.Generator
) -> Cloud:
    """Add stages. Half of the effort goes to the places where the proposals are too thin."""
    cloud = Cloud.of(stages)
    for done in range(1, _MAX_REFINEMENTS + 1):
        flattened = special.softmax(_FLATTENED * cloud.log_target - cloud.log_proposal)
        neglected = special.softmax(1.5 * (cloud.log_target - cloud.log_proposal))
        proposal = cloud.fitted(flattened + neglected, rng)
        stages = [*stages, Stage.drawn(target, proposal, particles, rng)]
        cloud = Cloud.of(stages)
        if done >= _MIN_REFINEMENTS and cloud.heaviest < HEAVIEST:
            break
    return cloud


def _capped(weights: Floats, dimensions: int) -> Floats:
    """So that a few points cannot take all the weight."""
    ordered = np.sort(weights[weights > 0])
    capped = np.minimum(weights, 5 * ordered[-min(10 * dimensions, len(ordered))])
    return capped / capped.sum()


def _rise(weights: Floats, gain: Floats, most: float) -> float:
    """The rise in the power that leaves a set conditional sample size (Zhou et al. 2016)."""
    weights, gain = weights[weights > 0], gain[weights > 0] - gain[weights > 0].max()

    def surplus(log_rise: float) -> float:
        factors = np.exp(math.exp(log_rise) * gain)
        return (weights @ factors) ** 2 / (weights @ factors**2) - _OVERLAP

    if surplus(math.log(most)) >= 0:
        return most
    return math.exp(optimize.brentq(surplus, -740, math.log(most), xtol=1e-2))
