"""A change of coordinates for the samplers that use no gradient, which by default is none."""

import numpy as np

from quakebayes.common.arrays import Floats


class Coordinates:
    """Coordinates in which to sample: a bijection of the model's unconstrained ones."""

    def from_model(self, points: Floats) -> Floats:
        return points

    def to_model(self, points: Floats) -> tuple[Floats, Floats]:
        """Also the log of each point's Jacobian."""
        return points, np.zeros(len(points))
