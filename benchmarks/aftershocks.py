"""ETAS beside a compiled double sum, and its growth with the number of events: ``make bench``.

The first part is on Southern California, and needs ``QUAKEBAYES_DATA``.
"""

import os
import time
import timeit
import tracemalloc
import warnings
from pathlib import Path

import numba
import numpy as np
import pandas as pd
from measure import peak_megabytes

import quakebayes as qb
from quakebayes.aftershocks.kernel import totals
from quakebayes.inference.fit import posterior_of
from quakebayes.inference.model import prepare
from quakebayes.inference.samplers.native import native

NONE = np.empty(0, dtype=np.int64)
TRUTH = {"mu": 0.3, "K": 0.012, "c": 0.01, "alpha": 1.5, "p": 1.15}


@numba.njit
def double_sum(days, above, end, mu, k, c, alpha, p):
    productivity, total = k * np.exp(alpha * above), -mu * end
    for i in range(len(days)):
        rate = mu
        for j in range(i):
            rate += productivity[j] * (days[i] - days[j] + c) ** -p
        total += np.log(rate) - productivity[i] * (
            (end - days[i] + c) ** (1 - p) - c ** (1 - p)
        ) / (1 - p)
    return total


def best(call, number: int, repeat: int) -> float:
    return min(timeit.repeat(call, number=number, repeat=repeat)) / number


def california(folder: str) -> None:
    catalog = qb.read_catalog(Path(folder) / "california/scedc_2001-2007.catalog.gz")
    model = qb.ETAS(2)
    data = prepare(model, catalog)[1]
    arguments = (data.events.days, data.events.magnitudes - 2, data.end, *TRUTH.values())
    point = np.array([0.0, -4, -7, 0.3, 0.1])
    gradient = native(model._graph(model.define, data), point)
    slow, fast = best(lambda: double_sum(*arguments), 1, 5), best(lambda: gradient(point), 20, 20)
    print(
        f"{len(data.events.days):,} events: double sum {slow:.2f} s; "
        f"value and gradient {1e3 * fast:.2f} ms, x{slow / fast:.0f}"
    )
    began = time.perf_counter()
    fit = model.fit(catalog, 1, progressbar=False)
    took, ess = (
        time.perf_counter() - began,
        posterior_of(fit).summary[["ess_bulk", "ess_tail"]].min(axis=None),
    )
    print(
        f"posterior: {took:.0f} s, or {took / slow:.0f} sums; "
        f"ESS {ess:.0f}, converged {fit.converged}"
    )


def growth() -> None:
    model, previous = qb.ETAS(3), None
    for scale in (1, 10, 100):
        catalog = model.simulate(
            "2400d", 1, parameters={**TRUTH, "mu": 3.0 * scale}, max_magnitude=7
        )
        tracemalloc.start()
        line, values = prepare(model, catalog)[1].line, np.array(list(TRUTH.values()))
        line.log_likelihood(values)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        now = np.array([len(catalog), best(lambda: line.log_likelihood(values), 1, 30), memory])  # noqa: B023
        ratios = (
            ""
            if previous is None
            else "; events, time and memory x{:.1f}, x{:.1f}, x{:.1f}".format(*now / previous)
        )
        print(f"{len(catalog):,} events: {1e3 * now[1]:.1f} ms, {memory / 1e6:.0f} MB{ratios}")
        previous = now
    began = time.perf_counter()
    fit = model.fit(catalog, 1, progressbar=False)
    took, summary = time.perf_counter() - began, posterior_of(fit).summary
    alone = best(lambda: totals(values[None], line.marks, line.decays, line.nodes, NONE), 1, 10)
    truth = pd.Series({**TRUTH, "mu": 3.0 * scale})
    print(
        f"their posterior: {took:.0f} s, the time of {took / now[1]:,.0f} evaluations, or of "
        f"{took / alone:,.0f} without the gradient; converged {fit.converged}, ESS "
        f"{summary[['ess_bulk', 'ess_tail']].min(axis=None):.0f}; the truth is within "
        f"{((summary['mean'] - truth) / summary['sd']).abs().max():.1f} sd; peak "
        f"{peak_megabytes():.0f} MB"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    if folder := os.environ.get("QUAKEBAYES_DATA"):
        california(folder)
    growth()
