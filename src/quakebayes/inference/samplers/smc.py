"""Sample a posterior of a few parameters that may have several modes, or a hard edge.

Each chain is an independent run. It fits a proposal of its own by annealing, and then takes
Metropolis steps from it, which can reach any mode at once. So R-hat and effective sample sizes
mean what they do for NUTS. Each run also estimates the posterior's total mass, and a run that has
missed a mode finds less of it than the others.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from quakebayes.common.arrays import Floats
from quakebayes.common.threads import in_threads
from quakebayes.inference.samplers.annealing import LogDensity, anneal
from quakebayes.inference.samplers.metropolis import Chains, metropolis

MAX_PARAMETERS = 10
_MIN_PARTICLES = 500
_MAX_THINNING = 40


def run(
    target: LogDensity,
    starts: Floats,
    draws: int,
    chains: int,
    particles: int,
    seed: int,
    advance: Callable[[float], None] = lambda done: None,
) -> Chains:
    """Draws from the density ``target``, each of whose modes is near one of the ``starts``."""

    annealed = itertools.count(1)

    def chain(rng: np.random.Generator) -> Chains:
        cloud = anneal(target, starts, max(particles, _MIN_PARTICLES), rng)
        thinning = min(math.ceil(3 / cloud.efficiency), _MAX_THINNING)
        advance(next(annealed) / (chains + 1))
        return metropolis(target, cloud, draws, thinning, rng)

    return Chains.joined(in_threads(chain, np.random.default_rng(seed).spawn(chains)))
