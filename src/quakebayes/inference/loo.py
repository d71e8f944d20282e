"""Leave-one-out scores, by ArviZ's Pareto-smoothed importance sampling."""

import warnings
from typing import NamedTuple

import arviz_stats as az
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from quakebayes.common.errors import QuakeBayesError
from quakebayes.inference.fit import Fit


class Scores(NamedTuple):
    """The score of one observation from each group, and the ``counts`` of those groups."""

    elpd: NDArray[np.float64]
    counts: NDArray[np.int64]
    p_loo: float
    unreliable: int

    def total(self, pointwise: NDArray[np.float64]) -> tuple[float, float]:
        """A sum over all observations, and its standard error."""
        total = float(self.counts @ pointwise)
        return total, float(np.sqrt(self.counts @ (pointwise - total / self.counts.sum()) ** 2))


def leave_one_out(fit: Fit) -> Scores:
    """Leave out one observation at a time, never a whole group.

    Members of a group have the same score, so the cost grows with groups and not with events.
    """
    log_likelihood = fit._graph.at(fit._graph.pointwise, fit._draws)
    counts = fit._data.counts
    if counts is None:
        counts = np.ones(log_likelihood.shape[1], dtype=np.int64)
    log_likelihood, counts = log_likelihood[:, counts > 0], counts[counts > 0]

    # Where no free parameter matters, leaving an observation out changes nothing.
    elpd = log_likelihood[0].copy()
    varies = np.ptp(log_likelihood, axis=0) > 1e-10
    if not varies.any():
        return Scores(elpd, counts, 0.0, 0)
    if len(log_likelihood) < 100:
        raise QuakeBayesError("A comparison needs at least 100 posterior draws. Fit with more.")
    posterior = fit.idata["posterior"].to_dataset()[fit._graph.free]
    by_chain = log_likelihood[:, varies].reshape(posterior.sizes["chain"], -1, varies.sum())
    tree = xr.DataTree.from_dict(
        {
            "posterior": posterior,
            "log_likelihood": xr.Dataset({"y": (("chain", "draw", "group"), by_chain)}),
        }
    )
    # High Pareto k is reported by `compare`, by event and not by group.
    with warnings.catch_warnings(action="ignore"):
        result = az.loo(tree, pointwise=True)
    elpd[varies] = result.elpd_i.to_numpy()
    in_sample = np.logaddexp.reduce(log_likelihood, axis=0) - np.log(len(log_likelihood))
    unreliable = counts[varies][~(result.pareto_k.to_numpy() <= result.good_k)].sum()
    return Scores(elpd, counts, float(counts @ (in_sample - elpd)), int(unreliable))
