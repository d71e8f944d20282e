"""Coordinates in which the curved ridges of a small catalogue's posterior are straight.

The data settle how many aftershocks the small and the large events have, while K and alpha must
follow c, p and the rest to keep those numbers. In the same way d must follow q. The likelihood is
steep in log mu where mu is well known and flat where it may be nil, so mu has a softplus.
"""

from collections.abc import Mapping

import numpy as np

from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.likelihood.pilot import Pilot
from quakebayes.common.arrays import Floats
from quakebayes.inference.specification.priors import Prior


class Ridges:
    """A change of the unconstrained variables that leaves the pilot's point where it is.

    Only variables with a log-normal prior are changed, as only those are known to be logarithms.
    """

    def __init__(self, pilot: Pilot, priors: Mapping[str, Prior | float]) -> None:
        self._pilot, self._theta = pilot, pilot.theta
        self._column = {
            name: column
            for column, name in enumerate(pilot.priors.graph.free)
            if isinstance(prior := priors[name], Prior) and prior.distribution == "LogNormal"
        }
        expected = pilot.fast.expected
        self._numbers = expected.by_class(self._theta[None])[0]
        self._used = self._numbers > 1e-4 * self._numbers.max()
        m, roots = expected.decays.classes[0][self._used], np.sqrt(self._numbers[self._used])
        design = np.column_stack([roots, roots * m if "alpha" in self._column else 0 * m])
        self._regression = np.linalg.pinv(design) * roots
        self._mu_unit = 2 * np.sqrt(len(pilot.fast.density)) / expected.exposure

    def to_model(self, points: Floats) -> tuple[Floats, Floats]:
        """The unconstrained variables, and the logarithm of the Jacobian, for each row."""
        column, centre = self._column, self._pilot.point
        points, log_jacobian = points.copy(), np.zeros(len(points))
        steps, thetas = points - centre, self._pilot.priors(points)[0].copy()
        if "mu" in column:
            level = np.exp(self._theta[at.MU]) / self._mu_unit
            slope = -np.expm1(-level)
            x = level + np.log(slope) + steps[:, column["mu"]] * level / slope
            points[:, column["mu"]] = np.log(self._mu_unit * np.logaddexp(0, x))
            log_jacobian += -np.logaddexp(0, -x) - np.log(np.logaddexp(0, x))
        if "d" in column:
            shift = _width_shift(thetas[:, at.Q]) - _width_shift(self._theta[at.Q])
            points[:, column["d"]] += shift
            thetas[:, at.D] += shift
        if "K" in column:
            thetas[:, [at.K, at.ALPHA]] = self._theta[[at.K, at.ALPHA]]
            numbers = self._pilot.fast.expected.by_class(thetas)[:, self._used]
            changes = np.log(np.maximum(numbers / self._numbers[self._used], 1e-30))
            level, slope = self._regression @ changes.T
            points[:, column["K"]] -= level
            if "alpha" in column:
                alpha = self._theta[at.ALPHA] * (1 + steps[:, column["alpha"]]) - slope
                points[:, column["alpha"]] = np.log(alpha)
                log_jacobian -= np.log(alpha)
        return points, log_jacobian

    def axes(self) -> Floats:
        """The pilot's, in these coordinates."""
        point, steps = self._pilot.point, 1e-4 * np.eye(len(self._pilot.point))
        jacobian = (self.to_model(point + steps)[0] - self.to_model(point - steps)[0]).T / 2e-4
        return np.linalg.solve(jacobian, self._pilot.axes)


def _width_shift(q: Floats) -> Floats:
    """Of log d, along the line on which the information about d and q is uncorrelated."""
    return 2 * np.log(q - 1) - np.log(q)
