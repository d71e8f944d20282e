"""The branching ratio: the mean number of direct aftershocks that an event has."""

import numpy as np

from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.common.arrays import Floats

_SAMPLE = 2000  # events


def branching_ratios(scene: Scene, thetas: Floats, b: Floats, top: float, days: float) -> Floats:
    """Within so many ``days``, for each row of coefficients and its ``b``.

    Magnitudes follow Gutenberg-Richter up to ``top``. Places and isolations are those of the
    targets, and aftershocks count only within the region unless events outside it trigger too.
    """
    step = scene.detection.step
    width = step or 0.05
    m = np.arange(0, top - scene.mc + step / 2, width) + (width - step) / 2
    some = scene.targets[:: 1 + len(scene.targets) // _SAMPLE]
    z, edges = scene.isolation[some], scene.edges.at(some)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    ratios = []
    for theta, slope in zip(thetas, np.broadcast_to(b, len(thetas)), strict=True):
        c = np.exp(theta[at.C] + theta[at.C_GROWTH] * m)
        growth = np.log1p(min(days, 40 / theta[at.TAPER]) / c) / 2
        late = c[:, None] * np.exp(np.outer(growth, nodes + 1))  # lag + c
        power = 1 - theta[at.P] - theta[at.P_GROWTH] * m[:, None]
        decay = growth * ((late**power * np.exp(-theta[at.TAPER] * (late - c[:, None]))) @ weights)
        size = np.average(
            np.exp(theta[at.K] + theta[at.ALPHA] * m) * decay, weights=10 ** (-slope * m)
        )
        within = 1.0 if scene.open_edges else edges.shares(scene.sigma(theta)[some], theta[at.Q])
        ratios.append(size * np.mean(np.exp(theta[at.K_ISOLATION] * z) * within))
    return np.array(ratios)


def usual_top(scene: Scene) -> float:
    """The largest magnitude that is allowed by default."""
    return max(8.0, scene.mc + float(scene.excess.max()) + 0.5)
