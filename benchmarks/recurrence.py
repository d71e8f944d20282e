"""A renewal model's gradient against SciPy's likelihood, and its growth: ``make bench``."""

import timeit
from functools import partial

import numpy as np
import nutpie
from measure import peak_megabytes, seconds
from scipy import stats

import quakebayes as qb

MODEL = qb.Renewal(loading=qb.OmoriLoading("2011-03-11"))
TRUTH = {"mean_interval": 4, "aperiodicity": 0.4, "K": 3, "c": 0.05, "p": 1}


def by_scipy(sequences: list[np.ndarray]) -> float:
    """Each holds its events' years from the mainshock, and then the window's end."""
    total, law = 0.0, stats.invgauss(0.4**2, scale=4 / 0.4**2)
    for years in sequences:
        steps = np.diff(years + 3 * np.log1p(np.maximum(years, 0) / 0.05))
        rates = 1 + 3 / (years[1:-1][years[1:-1] > 0] + 0.05)
        total += law.logpdf(steps[:-1]).sum() + np.log(rates).sum() + law.logsf(steps[-1])
    return total


if __name__ == "__main__":
    previous = None
    for n in (100, 1000, 10_000):
        catalog = MODEL.simulate(
            duration="30y", parameters=TRUTH, n_sequences=n, start="1990-01-01", seed=1
        )
        compiled = nutpie.compile_pymc_model(MODEL.build(catalog))
        gradient = partial(compiled.logp_func, np.log([0.4, 3, 0.05, 1, *[4] * n]))
        assert np.isfinite(gradient()[1]).all()
        time = min(timeit.repeat(gradient, number=20, repeat=15)) / 20

        events, mainshock = catalog.to_frame(), MODEL._mainshock_years(catalog.end)[0]
        years = (events["time"] - catalog.end).dt.total_seconds() / 31_557_600 - mainshock
        sequences = [np.append(own, -mainshock) for _, own in years.groupby(events["sequence"])]
        print(
            f"{n:,} sequences, {len(catalog):,} events: value and gradient {1e3 * time:.2f} ms"
            f"{f', x{time / previous:.1f}' if previous else ''}; SciPy's value, a sequence at a "
            f"time, takes x{seconds(partial(by_scipy, sequences), 3) / time:.0f}; peak "
            f"{peak_megabytes():,.0f} MB"
        )
        previous = time
