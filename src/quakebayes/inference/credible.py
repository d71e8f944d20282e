"""Credible intervals: 95%, with equal tails, throughout the package."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

TAILS = (0.025, 0.975)


def interval(draws: ArrayLike) -> NDArray[np.float64]:
    """The lower and upper ends, over the first axis. Infinite draws are allowed."""
    return np.quantile(np.asarray(draws), TAILS, axis=0, method="closest_observation")
