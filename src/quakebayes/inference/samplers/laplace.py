"""Sample a posterior that has one smooth peak, with no gradient and so with no compiling.

The proposal begins as the Laplace approximation, with heavier tails. If the posterior is not close
to that, the proposal is fitted to it. Metropolis steps then correct whatever difference remains,
so the draws are from the posterior itself.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from scipy import special

from quakebayes.common.arrays import Floats
from quakebayes.inference.samplers import annealing, mode
from quakebayes.inference.samplers.annealing import Cloud, LogDensity, Stage
from quakebayes.inference.samplers.metropolis import Chains, metropolis
from quakebayes.inference.samplers.proposal import Proposal

_CLIMBS = 4
_FEWEST_POINTS = 1000
# The share and scale of a wide part of the proposal, which finds any tail that the rest misses.
_WIDE = 0.1, 3.0
# A first proposal is kept if it is so efficient, and no point has more than so many mean weights.
_NEARLY_NORMAL, _HEAVIEST = 0.55, 4.0
_EXPLORATIONS, _FLATTENED = 3, 0.3  # stages, and the power of the posterior in them
_LEAST_EFFICIENCY = 0.1


def run(
    target: LogDensity,
    start: Floats,
    draws: int,
    chains: int,
    particles: int,
    seed: int,
    effort: float,
    advance: Callable[[float], None],
) -> tuple[Chains | None, list[Floats]]:
    """The chains; or None, with the peaks if there are several, for another sampler to start from.

    Between draws a chain takes enough steps for about ``effort`` independent points.
    """
    first, *generators = np.random.default_rng(seed).spawn(1 + chains)
    peaks, all_smooth = _peaks(target, start, first)
    if len(peaks) != 1 or not all_smooth:
        return None, [peak.point for peak in peaks] if len(peaks) > 1 else []
    advance(0.15)
    offers = _proposals(target, peaks[0], particles, first)
    return chains_from(target, offers, draws, generators, effort, advance), []


def chains_from(
    target: LogDensity,
    offers: Iterable[tuple[Cloud, float]],
    draws: int,
    generators: Sequence[np.random.Generator],
    effort: float,
    advance: Callable[[float], None],
) -> Chains | None:
    """A chain for each generator, from the first of the ``offers`` that serves them all."""
    for cloud, limit in offers:
        thinning = math.ceil(effort / cloud.efficiency)
        runs: list[Chains] = []
        for rng in generators:
            advance(0.3 + 0.7 * len(runs) / len(generators))
            runs.append(metropolis(target, cloud, draws, thinning, rng))
            if runs[-1].heaviest.max() > limit:  # the proposal is too thin somewhere
                break
        else:
            return Chains.joined(runs)
    return None


def _peaks(
    target: LogDensity, start: Floats, rng: np.random.Generator
) -> tuple[list[mode.Mode], bool]:
    """And whether every climb found one. The climbs begin as far apart as the chains of NUTS do."""
    peaks: list[mode.Mode] = []
    for climb in range(_CLIMBS):
        found = mode.climb(target, start + rng.uniform(-1, 1, len(start)) if climb else start)
        if found is None:
            return peaks, False
        if all(np.linalg.norm(np.linalg.solve(p.axes, found.point - p.point)) > 1 for p in peaks):
            peaks.append(found)
    return peaks, True


def _proposals(
    target: LogDensity, peak: mode.Mode, particles: int, rng: np.random.Generator
) -> Iterator[tuple[Cloud, float]]:
    """The cheaper first, each with the greatest weight that a chain may then meet."""
    particles = max(particles, _FEWEST_POINTS)
    # A triangular factor of axes @ axes.T, whose entries may differ too much in size to be formed.
    factor = np.linalg.qr(peak.axes.T, mode="r").T
    factor *= np.sign(np.diag(factor))
    proposal = Proposal(np.ones(1), peak.point[None], factor[None]).widened(*_WIDE)
    stages = [Stage.drawn(target, proposal, particles, rng)]
    cloud = Cloud.of(stages)
    if cloud.efficiency > _NEARLY_NORMAL and cloud.heaviest < _HEAVIEST:
        yield cloud, 2 * _HEAVIEST

    # In a flattened posterior, a curved tail is wide enough to be followed from stage to stage.
    particles *= max(len(factor) // 2, 1)
    for _ in range(_EXPLORATIONS):
        flattened = special.softmax(_FLATTENED * cloud.log_target - cloud.log_proposal)
        proposal = cloud.fitted(flattened, rng).widened(*_WIDE)
        stages.append(Stage.drawn(target, proposal, particles, rng))
        cloud = Cloud.of(stages)
    cloud = annealing.refine(target, stages, particles, rng)
    if cloud.efficiency > _LEAST_EFFICIENCY and cloud.heaviest < annealing.HEAVIEST:
        yield cloud, 2 * annealing.HEAVIEST
