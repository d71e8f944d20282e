"""Predictive checks of the tidal models."""

import numpy as np
from numpy.typing import NDArray

from quakebayes.inference.checks import Check, predictive_check
from quakebayes.inference.fit import Fit

_REPLICATES = 1000


def replicate(fit: Fit, n: int, rng: np.random.Generator) -> NDArray[np.complex128]:
    """The sums of as many windows as the fit has (columns), in ``n`` catalogues (rows)."""
    n_windows, size = fit._data.degrees.shape
    picks = rng.integers(len(fit._draws["r"]), size=(n, 1))
    values = {name: draws[picks] for name, draws in fit._draws.items()}
    noise = rng.standard_normal((n, 2 * n_windows)).view(complex)
    tide = values.get("cosine", 0.0) + 1j * values.get("sine", 0.0)
    return size * tide / 2 + np.sqrt(size / (2 * values["r"])) * noise


def predictive_checks(fit: Fit, rng: np.random.Generator) -> list[Check]:
    seen, made = fit._data.sums, replicate(fit, _REPLICATES, rng)
    uneven = (
        "Windows differ in how clustered they are, or some follow the tide. One r then gives too "
        "small a tail probability to the most clustered."
    )
    return [
        predictive_check(
            "median of D",
            "The median of the windows' D",
            float(np.median(np.abs(seen))),
            np.median(np.abs(made), axis=1),
            f"If r is fixed, free it. Otherwise: {uneven[0].lower()}{uneven[1:]}",
        ),
        predictive_check(
            "largest D",
            "The largest D",
            float(np.abs(seen).max()),
            np.abs(made).max(axis=1),
            uneven,
        ),
        predictive_check(
            "common phase",
            "The D of all the windows together",
            float(abs(seen.sum())),
            np.abs(made.sum(axis=1)),
            "Too high a value means that the windows agree on a phase, which clustering cannot "
            "explain. Compare with TidalModulation.",
        ),
    ]
