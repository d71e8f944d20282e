"""Events that the background and the catalogue's own events cause directly, in the target period.

They are draws from the rate as the likelihood has it. A drawn event triggers nothing.
"""

import numpy as np

from quakebayes.aftershocks.space_time import cascades
from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.cascades import Conditions, World
from quakebayes.aftershocks.space_time.geometry.sphere import degrees_of
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.common.arrays import Floats

_TRIES = 6


def direct_events(
    scene: Scene, world: World, theta: Floats, n: int, rng: np.random.Generator
) -> Floats:
    """``n`` rows of day, latitude and longitude, in order of time. They are recorded events."""
    rules = Conditions(scene.start, scene.end, 2 * n, 1.0, 1.0, 0.0, world.ring, secondary=False)
    found, theta = np.empty((0, cascades.COLUMNS)), theta.copy()
    for attempt in range(1, 1000):
        if attempt > _TRIES and len(found):  # under extreme values, nearly all fall outside
            found = found[rng.integers(len(found), size=n)]
            break
        if attempt > _TRIES:
            theta[at.K] = -np.inf
        new = cascades.simulate(world, rules, theta, 1, rng)[0]
        recorded = rng.random(len(new)) < scene.detection.recorded(new[:, cascades.DAY])
        found = np.vstack([found, rng.permutation(new[recorded & (new[:, cascades.INSIDE] > 0)])])
        if len(found) >= n:
            break
        rules = rules._replace(cap=min(2 * rules.cap, 16 * n))
    found = found[:n][np.argsort(found[:n, cascades.DAY])]
    return np.column_stack([found[:, cascades.DAY], *degrees_of(found[:, cascades.PLACE])])
