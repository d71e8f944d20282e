"""The variables in which the posterior of a rate is sampled."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from quakebayes.aftershocks.history import History
from quakebayes.aftershocks.kernel import MAGNITUDE
from quakebayes.common.arrays import Floats
from quakebayes.distributions.omori import omori_integral
from quakebayes.distributions.special import Tensor
from quakebayes.inference.specification.definition import Declare
from quakebayes.inference.specification.priors import Prior, log_prior


def sampled_values(
    priors: Mapping[str, Prior | float], data: History, declare: Declare
) -> dict[str, Tensor]:
    """The parameters. K and mu, unless their priors are bounded, follow from better variables.

    The data settle the number of events that were triggered, while K has to follow alpha, c
    and p along a curved ridge.
    """
    swapped = {
        name: prior
        for name in ("mu", "K")
        if isinstance(prior := priors.get(name), Prior) and prior.distribution == "LogNormal"
    }
    values = {name: declare(name) for name in priors if name not in swapped}
    if "mu" in swapped:
        values["mu"] = background(swapped["mu"], data)
    if "K" in swapped:
        magnitudes, counts, lags = (pm.Data(f"typical_{k}", v) for k, v in _typical(data).items())
        productivity = (counts * pt.exp(values.get("alpha", 0.0) * magnitudes)).sum()
        decay = omori_integral(lags[1] - lags[0], values["c"] + lags[0], values["p"])
        log_k = pm.Flat("log_triggered") - pt.log(productivity * decay)
        values["K"] = _derived("K", swapped["K"], log_k, log_k)
    return values


def background(prior: Prior, data: History) -> Tensor:
    """mu, from a variable in which the likelihood is not too steep.

    It is steep in log mu, and a background that may be nil needs a logarithm: the softplus is each
    where it suits.
    """
    unit, level = pm.Data("mu_unit", mu_unit(data)), pm.Flat("mu_level")
    return _derived("mu", prior, pt.log(unit * pt.softplus(level)), -pt.softplus(-level))


def _derived(name: str, prior: Prior, log_value: Tensor, log_jacobian: Tensor) -> Tensor:
    value = pm.Deterministic(name, pt.exp(log_value))
    pm.Potential(f"{name}_prior", log_prior(prior, value) + log_jacobian)
    return value


def mu_unit(data: History) -> float:
    """About the standard error of mu."""
    return max(len(data.excess), 1) ** 0.5 / max(data.line.watched, 1e-9)


def _typical(data: History) -> dict[str, Floats]:
    """The triggering events by magnitude class, and the lags over which the largest is watched."""
    days, magnitudes = (
        data.line.days[data.line.sources],
        data.line.marks[data.line.sources, MAGNITUDE],
    )
    classes, counts = np.unique(magnitudes.round(1), return_counts=True)
    largest = min(days[magnitudes.argmax()], 0.1 * data.start + 0.9 * data.end)
    lags = np.array([max(data.start - largest, 0), data.end - largest])
    return {"magnitudes": classes, "counts": counts.astype(float), "lags": lags}
