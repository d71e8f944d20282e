"""The targets as observed PyMC variables: their number, and then their times and epicentres.

The two factors are as for a model in time alone: see ``aftershocks/observed.py``.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op

from quakebayes.aftershocks.observed import number_of_events
from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.background import Background
from quakebayes.aftershocks.space_time.cascades import World
from quakebayes.aftershocks.space_time.data import Seismicity
from quakebayes.aftershocks.space_time.direct import direct_events
from quakebayes.aftershocks.space_time.likelihood.pilot import Preparation
from quakebayes.common.arrays import Floats
from quakebayes.distributions.operations import Call
from quakebayes.distributions.prepared import require_prepared
from quakebayes.distributions.special import Tensor


class SpaceTimeLikelihood(Op):
    """From the coefficients: the log-likelihood, the expected number, and the gradient of each."""

    gufunc_signature = "(v)->(),(),(v),(v)"

    def __init__(self, preparation: Preparation) -> None:
        self.preparation = preparation

    def make_node(self, theta: Tensor) -> Apply:
        gradients = [pt.tensor(shape=(at.SIZE,)) for _ in range(2)]
        return Apply(self, [pt.as_tensor(theta)], [pt.dscalar(), pt.dscalar(), *gradients])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        theta = np.array(inputs[0])
        value, gradient, slopes = -np.inf, np.zeros(at.SIZE), np.zeros(at.SIZE)
        if np.isfinite(theta).all() and theta[at.Q] > 1:
            with np.errstate(all="ignore"):
                value, gradient, slopes = self.preparation.pilot.fast.with_gradient(theta)
        found = value, slopes[at.MU] + slopes[at.K], gradient, slopes
        for output, each in zip(outputs, found, strict=True):
            output[0] = np.asarray(each)

    def at_rows(self, node: Apply, wanted: Sequence[bool]) -> Call | None:
        """For ``Program``: many rows of coefficients, without the gradients."""
        if any(wanted[2:]) or node.inputs[0].ndim != 2:
            return None
        return lambda rows: [*self.preparation.pilot.fast.at_rows(rows), None, None]

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]
    ) -> list[Tensor]:
        used = [n for n in (0, 1) if not isinstance(cotangents[n].type, DisconnectedType)]
        return [pt.add(*(cotangents[n] * outputs[n + 2] for n in used), 0.0)]


def space_time_process(theta: Tensor, data: Seismicity) -> None:
    """Add ``events``, and ``points`` of day, latitude and longitude, to the model in context."""
    scene, likelihood = data.scene, SpaceTimeLikelihood(data.preparation)
    points = np.column_stack([scene.days, scene.latitude, scene.longitude])[scene.targets]
    model = pm.modelcontext(None)
    model.add_coord("event", length=len(points))
    model.add_coord("axis", ["day", "latitude", "longitude"])
    of_number = number_of_events(likelihood(theta)[1], len(points))

    def logp(value: Tensor, _: Tensor, theta: Tensor) -> Tensor:
        require_prepared(value, points, "points")
        log_likelihood, expected, *_ = likelihood(theta)
        return log_likelihood - of_number(expected)

    world = cache(lambda: World.of(scene, Background.of(scene, data.preparation.pilot.weights)))

    def random(_: Floats, thetas: Floats, rng: np.random.Generator, size: Any) -> Floats:
        rows = np.broadcast_to(thetas, (*(size or thetas.shape[:-1]), at.SIZE))
        drawn = np.array(
            [
                direct_events(scene, world(), row, len(points), rng)
                for row in rows.reshape(-1, at.SIZE)
            ]
        )
        west = points[:, 2].min() - 180  # the catalogue's own way to write longitudes
        drawn[..., 2] = (drawn[..., 2] - west) % 360 + west
        return drawn.reshape(*rows.shape[:-1], *points.shape)

    pm.CustomDist(
        "points",
        pt.zeros(points.shape),  # PyMC takes the shape from this
        theta,
        logp=logp,
        random=random,
        signature="(n,k),(v)->(n,k)",
        observed=points,
        dims=("event", "axis"),
    )
