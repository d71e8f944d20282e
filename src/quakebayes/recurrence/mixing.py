"""Further Metropolis steps for the sequences whose own values NUTS mixes slowly.

A sequence can often be read in two ways: as very regular with some irregular intervals, or as less
regular with none. NUTS crosses between those modes slowly, and a long list always has such a
sequence. Given the shared parameters the sequences are independent, so each can be moved alone in
every draw, and the posterior stays the same. A step is the difference of two draws of NUTS, which
can reach from one mode to another (ter Braak and Vrugt 2008).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr

from quakebayes.common.arrays import Floats
from quakebayes.common.text import count
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.inference.posterior import diagnostics
from quakebayes.inference.posterior.posterior import Posterior
from quakebayes.inference.specification.batches import Batched
from quakebayes.recurrence.record import Index, Record

# The second round is for the few sequences that the first has not settled.
_ROUNDS = (40, 240)
# Sequences near the limits of convergence are moved too.
_ESS, _RHAT = 1.5 * diagnostics.MIN_ESS, 1 + 0.8 * (diagnostics.MAX_RHAT - 1)


def better_mixed(fit: Fit[Record], names: Sequence[str]) -> Fit[Record]:
    """``names`` are all the log-normal values of which a sequence has its own."""
    touched: set[int] = set()
    notes = fit.notes
    for steps in _ROUNDS:
        if fit.converged or not len(slow := _slow(posterior_of(fit), names)):
            break
        touched.update(slow)
        note = (
            f"NUTS mixed slowly in {count(len(touched), 'sequence')}, so Metropolis steps followed."
        )
        fit = replace(fit, idata=moved(posterior_of(fit), names, slow, steps), notes=(*notes, note))
    return fit


def _slow(fit: Posterior[Record], names: Sequence[str]) -> Index:
    table, slow = fit.convergence.table, np.zeros(len(fit.data.last), dtype=bool)
    doubtful = ~((table["r_hat"] < _RHAT) & (table[["ess_bulk", "ess_tail"]].min(axis=1) > _ESS))
    for name in names:
        rows: pd.Series = doubtful[table.index.str.startswith(f"{name}[")]
        slow |= rows.to_numpy().reshape(len(slow), -1).any(axis=1)
    return np.flatnonzero(slow)


def moved(fit: Posterior[Record], names: Sequence[str], chosen: Index, steps: int) -> xr.DataTree:
    """The sample after that many steps for the ``chosen`` sequences, which are in order."""
    data, rng = fit.data, np.random.default_rng([fit.seed, steps])
    owner = data.sequence[np.concatenate([data.closed, data.last])]
    used = np.isin(owner, chosen)
    graph = fit.graph_of(replace(data, included=used.astype(float)))
    free, order = graph.model.free_RVs, np.argsort(owner[used], kind="stable")
    pointwise, starts = (
        Batched(free, [graph.pointwise]),
        np.searchsorted(owner[used][order], chosen),
    )
    draws = {name: values.copy() for name, values in fit.draws.items()}

    def joined(arrays: Sequence[Floats]) -> Floats:
        """By draw, sequence, and value."""
        return np.concatenate([each.reshape(len(each), len(chosen), -1) for each in arrays], axis=2)

    def population(which: int) -> Floats:
        rvs = [graph.model[name] for name in names]
        given = [rv.owner.op.dist_params(rv.owner)[which] + pt.zeros_like(rv) for rv in rvs]
        return joined([graph.at(each[chosen], draws) for each in given])

    def store(logs: Floats) -> None:
        ends = np.cumsum([draws[name][0, 0].size for name in names])[:-1]
        for name, piece in zip(names, np.split(np.exp(logs), ends, axis=2), strict=True):
            draws[name][:, chosen] = piece.reshape(*piece.shape[:2], *draws[name].shape[2:])

    def log_density(logs: Floats) -> Floats:
        store(logs)
        terms = pointwise(*(draws[rv.name] for rv in free))[0][:, order]
        return np.add.reduceat(terms, starts, axis=1) - (((logs - centre) / spread) ** 2).sum(2) / 2

    centre, spread = population(0), population(1)
    history = np.log(joined([draws[name][:, chosen] for name in names]))
    current, density = history.copy(), log_density(history)
    for step in range(steps):
        one, other = rng.integers(len(history), size=(2, *density.shape, 1))
        jump = np.take_along_axis(history, one, 0) - np.take_along_axis(history, other, 0)
        tried = current + (1.0 if step % 2 else 0.5) * jump
        there = log_density(tried)
        taken = there - density > -rng.exponential(size=density.shape)
        current[taken], density[taken] = tried[taken], there[taken]
    store(current)

    idata, posterior = fit.idata.copy(), fit.idata["posterior"].to_dataset()
    idata["posterior"] = xr.DataTree(
        posterior.assign(
            {n: posterior[n].copy(data=draws[n].reshape(posterior[n].shape)) for n in names}
        )
    )
    return idata
