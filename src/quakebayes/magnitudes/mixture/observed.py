"""The magnitudes of each window, as an observed PyMC variable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from quakebayes.common.arrays import Floats
from quakebayes.distributions.prepared import require_prepared
from quakebayes.distributions.special import Tensor
from quakebayes.magnitudes.mixture import population, window_law
from quakebayes.magnitudes.mixture.population import from_exponentials
from quakebayes.magnitudes.sample import bin_width


def window_magnitudes(
    name: str,
    values: Mapping[str, Tensor],
    magnitudes: Floats,
    bins: NDArray[np.int64],
    mc: float,
    step: float,
) -> Tensor:
    """``magnitudes`` and their counts in ``bins`` have a row for each window."""
    table = window_law.tabulate(bins, bin_width(step), curved="log_curvature_mean" in values)
    log_marginal = window_law.log_marginal(table)

    def logp(value: Tensor, _: Tensor, *own: Tensor) -> Tensor:
        require_prepared(value, magnitudes, name)
        return log_marginal({key: each.squeeze() for key, each in zip(values, own, strict=True)})

    def random(events: Floats, *own: Floats, rng: np.random.Generator, size: Any) -> Floats:
        each = {k: np.broadcast_to(v, size).ravel() for k, v in zip(values, own, strict=True)}
        b, curvature = population.draw_laws(each, rng)
        exponentials = rng.exponential(size=(len(b), events.shape[-1]))
        return from_exponentials()(exponentials, b, curvature, mc, step).reshape(*size, -1)

    model, (n_windows, n_events) = pm.modelcontext(None), magnitudes.shape
    model.add_coord("window", length=n_windows)
    model.add_coord("event", length=n_events)
    return pm.CustomDist(
        name,
        pt.zeros(n_events),  # PyMC takes the length of a window from this
        *values.values(),
        logp=logp,
        random=random,
        signature=f"(e){',()' * len(values)}->(e)",
        observed=magnitudes,
        dims=("window", "event"),
    )
