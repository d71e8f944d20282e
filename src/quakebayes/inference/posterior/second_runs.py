"""What to try if a run with the default settings has not converged."""

from dataclasses import replace
from typing import Any

from quakebayes.inference.posterior.posterior import Posterior
from quakebayes.inference.samplers.settings import GIBBS, METROPOLIS, Settings

_NEARLY = 1.03  # R-hat


def second_runs(first: Posterior[Any], suits_nuts: bool) -> list[Settings]:
    """In order. The last costs about four first runs, so a narrow failure gets a cheaper one too.

    Among a hundred parameters, one R-hat often passes its limit by chance.
    """
    settings = first.settings
    careful = replace(settings, draws=2000, tune=2000, target_accept=0.99)
    if settings.method == GIBBS:
        return [replace(settings, draws=2000, tune=2000)]
    if settings.method == METROPOLIS:
        return [
            replace(settings, draws=2000, tune=2000),
            replace(careful, method="nuts" if suits_nuts else "smc"),
        ]
    if settings.method == "smc" or not first.convergence.table["r_hat"].max() < _NEARLY:
        return [careful]
    if first.idata["sample_stats"]["diverging"].any():
        return [replace(settings, target_accept=0.98), careful]
    return [replace(settings, draws=2000), careful]
