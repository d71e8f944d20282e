"""Metropolis steps from a proposal that does not depend on the chain's state."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from quakebayes.common.arrays import Floats
from quakebayes.inference.samplers.annealing import Cloud, LogDensity


class Chains(NamedTuple):
    """Each is indexed by chain and draw.

    ``log_mass`` is an estimate of the target's integral, from the proposals since the last draw.
    ``heaviest`` is the greatest weight among those, over the mean weight in the chain.
    """

    points: Floats
    log_density: Floats
    acceptance: Floats
    log_mass: Floats
    heaviest: Floats

    @classmethod
    def joined(cls, runs: Sequence["Chains"]) -> "Chains":
        return cls(*map(np.concatenate, zip(*runs, strict=True)))


def metropolis(
    target: LogDensity, cloud: Cloud, draws: int, thinning: int, rng: np.random.Generator
) -> Chains:
    """One chain. All of its proposals are evaluated at once."""
    first = cloud.points[rng.choice(len(cloud.points), p=cloud.weights)]
    offered = np.vstack([first, cloud.proposal.draw(draws * thinning, rng)])
    density = target(offered)
    log_weights = density - cloud.proposal.log_density(offered)
    at, visited, weights = 0, [], log_weights.tolist()
    for step, slack in enumerate(rng.exponential(size=draws * thinning).tolist(), 1):
        if weights[step] + slack > weights[at]:
            at = step
        visited.append(at)
    accepted = (np.diff(visited, prepend=0) > 0).reshape(draws, thinning).mean(axis=1)
    log_mass = special.logsumexp(log_weights[1:].reshape(draws, thinning), axis=1)
    kept = visited[thinning - 1 :: thinning]
    mean = special.logsumexp(log_mass) - math.log(draws * thinning)
    with np.errstate(invalid="ignore"):
        heaviest = np.exp(log_weights[1:].reshape(draws, thinning).max(axis=1) - mean)
    found = offered[kept], density[kept], accepted, log_mass - math.log(thinning), heaviest
    return Chains(*(array[None] for array in found))
