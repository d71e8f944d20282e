"""Sample a posterior of a few parameters that may have several modes, or a hard edge.

Sequential Monte Carlo carries a cloud of points from a broad law to the posterior. A mixture
fitted to that cloud then proposes for independent Metropolis chains, which can reach any mode in
one step. The draws are those chains', so R-hat and effective sample sizes mean what they do for
NUTS; of SMC's own resampled particles they would not.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from quakebayes.common.errors import QuakeBayesError
from quakebayes.inference.proposal import Floats, Proposal

type LogDensity = Callable[[Floats], Floats]  # of each row

MAX_PARAMETERS = 10
_MIN_PARTICLES = 500
_MAX_STAGES = 200
_MOVES = 2
_REFINEMENTS = 3
_MAX_THINNING = 40
_REACH = 1.5
_CLIMBS, _CLIMBERS, _SUMMITS = 20, 40, 8
_FAR_BELOW = 30.0  # in log density


class Chart:
    """Coordinates in which to sample: a bijection of the model's unconstrained ones."""

    def from_model(self, points: Floats) -> Floats:
        return points

    def to_model(self, points: Floats) -> tuple[Floats, Floats]:
        """Also the log of each point's Jacobian."""
        return points, np.zeros(len(points))


class Chains(NamedTuple):
    """Each is indexed by chain and draw."""

    points: Floats
    log_density: Floats
    acceptance: Floats


def run(
    target: LogDensity, starts: Floats, draws: int, chains: int, particles: int, seed: int
) -> Chains:
    """Draws from the density ``target``, each of whose modes is near one of the ``starts``."""
    rng = np.random.default_rng(seed)
    size, particles = starts.shape[1] ** 2 + 2, max(particles, _MIN_PARTICLES)
    points = _temper(target, _broad(target, starts, rng), particles, size, rng)
    proposal = Proposal.fitted(points, np.ones(particles), size, rng).widened()

    # Importance weights correct the share of each mode, and widen the mixture where it is thin.
    clouds, weights = [], []
    for _ in range(_REFINEMENTS):
        clouds.append(proposal.draw(particles, rng))
        weight = special.softmax(target(clouds[-1]) - proposal.log_density(clouds[-1]))
        efficiency = 1 / (weight @ weight) / particles
        weights.append(efficiency * weight)
        proposal = Proposal.fitted(np.vstack(clouds), np.concatenate(weights), size, rng).widened()

    thinning = min(math.ceil(3 / efficiency), _MAX_THINNING)
    firsts = points[rng.choice(particles, chains, replace=chains > particles)]
    runs = [_metropolis(target, proposal, first, draws, thinning, rng) for first in firsts]
    return Chains(*map(np.stack, zip(*runs, strict=True)))


def _broad(target: LogDensity, starts: Floats, rng: np.random.Generator) -> Proposal:
    """A law wide round the first start, and both wide and narrow round the summits near the rest.

    Without the narrow parts, a high, thin mode would lose its particles before its height told.
    """
    wide = _REACH * np.eye(starts.shape[1])[None]
    if len(starts) == 1:
        return Proposal(np.ones(1), starts, wide)
    summits, roots, heights = _climb(target, starts, rng)
    best = np.argsort(-heights)[:_SUMMITS]
    best = best[heights[best] > heights.max() - _FAR_BELOW]
    centres = np.vstack([starts[:1], summits[best], summits[best]])
    scales = np.vstack([wide.repeat(1 + len(best), axis=0), 3 * roots[best]])
    return Proposal(np.full(len(centres), 1 / len(centres)), centres, scales)


def _climb(
    target: LogDensity, starts: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """From each start at once, by moving and reshaping a normal law to cover its best draws."""
    (n, d), rows = starts.shape, np.arange(len(starts))[:, None]
    centres, spreads = starts, np.tile(np.eye(d), (n, 1, 1))
    for _ in range(_CLIMBS):
        roots = np.linalg.cholesky(spreads + 1e-10 * np.eye(d))
        steps = rng.standard_normal((n, _CLIMBERS, d)) @ roots.swapaxes(1, 2)
        heights = target((centres[:, None] + steps).reshape(-1, d)).reshape(n, -1)
        best = steps[rows, np.argsort(-heights, axis=1)[:, : _CLIMBERS // 5]]
        centres = centres + best.mean(axis=1)
        spreads = (spreads + best.swapaxes(1, 2) @ best / best.shape[1]) / 2
    return centres, roots, heights.max(axis=1)


def _temper(
    target: LogDensity, broad: Proposal, n: int, size: int, rng: np.random.Generator
) -> Floats:
    """Points from broad^(1 - power) x target^power, as the power goes from 0 to 1."""
    points = broad.draw(n, rng)
    gain = target(points) - broad.log_density(points)
    if np.isfinite(gain).sum() < 20:
        raise QuakeBayesError(
            "The sampler found no possible parameters. Most often a prior or a fixed value makes "
            "the data impossible."
        )
    power = 0.0
    for _ in range(_MAX_STAGES):
        rise = _rise(gain, 1 - power)
        weights, power = special.softmax(rise * gain), power + rise
        proposal = Proposal.fitted(points, weights, size, rng)
        chosen = rng.choice(n, n, p=weights)
        points, gain = points[chosen], gain[chosen]
        for _ in range(_MOVES):
            offered = proposal.draw(n, rng)
            base = broad.log_density(offered)
            offered_gain = target(offered) - base
            new = base + power * offered_gain - proposal.log_density(offered)
            old = broad.log_density(points) + power * gain - proposal.log_density(points)
            moved = new - old > -rng.exponential(size=n)
            points[moved], gain[moved] = offered[moved], offered_gain[moved]
        if power > 1 - 1e-9:
            return points
    raise QuakeBayesError(
        f"The sampler did not reach the posterior in {_MAX_STAGES} stages. Most often a prior or a "
        "fixed value is far from what the data allow."
    )


def _rise(gain: Floats, most: float) -> float:
    """The rise in the power that halves the effective number of particles."""
    finite = gain[np.isfinite(gain)]

    def surplus(log_rise: float) -> float:
        weights = special.softmax(math.exp(log_rise) * finite)
        return 1 / (weights @ weights) - len(finite) / 2

    if surplus(math.log(most)) >= 0:
        return most
    return math.exp(optimize.brentq(surplus, -740, math.log(most), xtol=1e-3))


def _metropolis(
    target: LogDensity,
    proposal: Proposal,
    first: Floats,
    draws: int,
    thinning: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """Proposals do not depend on the chain's state, so all of them are evaluated at once."""
    offered = np.vstack([first, proposal.draw(draws * thinning, rng)])
    density = target(offered)
    weights = (density - proposal.log_density(offered)).tolist()
    at, visited = 0, []
    for step, slack in enumerate(rng.exponential(size=draws * thinning).tolist(), 1):
        if weights[step] + slack > weights[at]:
            at = step
        visited.append(at)
    accepted = (np.diff(visited, prepend=0) > 0).reshape(draws, thinning).mean(axis=1)
    kept = visited[thinning - 1 :: thinning]
    return offered[kept], density[kept], accepted
