"""Coordinates for a parameter whose posterior may reach an end of its range."""

import numpy as np
from scipy import special, stats

from quakebayes.common.arrays import Floats
from quakebayes.inference.specification.coordinates import Coordinates


class LastAsProbit(Coordinates):
    """The last variable is a logit, whose tail is then exponential. A probit has a normal one."""

    def from_model(self, points: Floats) -> Floats:
        logit = points[:, -1]
        probit = -np.sign(logit) * special.ndtri_exp(special.log_expit(-np.abs(logit)))
        return np.column_stack([points[:, :-1], probit])

    def to_model(self, points: Floats) -> tuple[Floats, Floats]:
        below, above = special.log_ndtr(points[:, -1]), special.log_ndtr(-points[:, -1])
        log_jacobian = stats.norm.logpdf(points[:, -1]) - below - above
        return np.column_stack([points[:, :-1], below - above]), log_jacobian
