"""A renewal model's gradient against SciPy, a hindcast, and long lists: ``make bench``."""

import sys
import timeit
import warnings
from functools import partial
from time import perf_counter

import numpy as np
from measure import peak_megabytes, seconds
from scipy import stats

import quakebayes as qb
from quakebayes.inference.model import prepare
from quakebayes.inference.samplers.native import native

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


def growth() -> None:
    """With a term for each interval, and in the form that ``fit`` samples."""
    previous = None
    for n in (100, 1000, 10_000):
        catalog = MODEL.simulate(
            duration="30y", parameters=TRUTH, n_sequences=n, start="1990-01-01", seed=1
        )
        model, data = prepare(MODEL, catalog)
        point, times, values = np.log([0.4, 3, 0.05, 1, *[4] * n]), [], []
        for form in (model._define_fast, model._define_for_sampler):
            gradient = partial(native(model._graph(form, data), point), point)
            values.append(gradient()[0])
            times.append(min(timeit.repeat(gradient, number=5, repeat=20)) / 5)
        assert np.isclose(*values, rtol=1e-9)
        plain, time = times

        events, mainshock = catalog.to_frame(), MODEL._mainshock_years(catalog.end)[0]
        years = (events["time"] - catalog.end).dt.total_seconds() / 31_557_600 - mainshock
        sequences = [np.append(own, -mainshock) for _, own in years.groupby(events["sequence"])]
        print(
            f"{n:,} sequences, {len(catalog):,} events: value and gradient {1e3 * time:.2f} ms"
            f"{f', x{time / previous:.1f}' if previous else ''}; a term for each interval takes "
            f"{1e3 * plain:.2f} ms, x{plain / time:.1f}; SciPy's value, a sequence at a time, "
            f"x{seconds(partial(by_scipy, sequences)) / time:.0f}; peak {peak_megabytes():,.0f} MB"
        )
        previous = time


def hindcast() -> None:
    """73 sequences like those of Parkfield, with two models at seven dates."""
    loaded = qb.Renewal(loading=qb.OmoriLoading("2004-09-28"))
    truth = {"mean_interval": 2, "aperiodicity": 0.5, "K": 1, "c": 0.05, "p": 1}
    catalog = loaded.simulate(
        duration="24y", parameters=truth, n_sequences=73, start="1990-01-01", seed=1
    )
    models = {"Omori": loaded, "steady": qb.Renewal()}
    dates = [f"{year}-01-01" for year in range(2006, 2013)]
    time = seconds(partial(qb.hindcast, models, catalog, dates, "1y", 1, progressbar=False))
    print(f"Hindcast of {len(catalog):,} events, in 14 fits: {time:.0f} s")


def lists() -> None:
    """The recommended model from catalogue to forecast. The first, small fit compiles it."""
    model = qb.Renewal.for_repeaters("2011-03-11")
    truth = {
        "typical_aperiodicity": 0.3,
        "aperiodicity_spread": 0.5,
        "typical_d": 4,
        "d_spread": 0.8,
    }
    truth |= {"t_r": 5, "irregular_share": 0.3, "missed_share": 0.05, "ending_chance": 0.03}
    truth |= {"typical_interval": 5, "interval_spread": 0.5, "magnitude_slope": 0.4}
    for n in (30, 300, 3000):
        size = {"duration": "20y", "n_sequences": n, "start": "2000-01-01"}
        catalog, begun = model.simulate(seed=1, parameters=truth, **size), perf_counter()
        fit = model.fit(catalog, 1, progressbar=False)
        fitted = perf_counter()
        str(fit.forecast("1y"))
        sweeps = fit.idata["sample_stats"]["sweeps"].max().item()
        print(
            f"{n:,} sequences, {len(catalog):,} events: fit {fitted - begun:.0f} s, forecast "
            f"{perf_counter() - fitted:.0f} s, peak {peak_megabytes():,.0f} MB, "
            f"{sweeps} sweeps a draw, converged: {fit.converged}",
            *fit.notes,
            flush=True,
        )
        if n == 300:
            by_nuts = partial(model.fit, catalog, 1, progressbar=False, sampler="nuts")
            by_nuts(draws=10, tune=10)
            own, begun = fitted - begun, perf_counter()
            converged = by_nuts().converged
            ratio = (perf_counter() - begun) / own
            print(f"NUTS takes {ratio:.1f} times as long, converged: {converged}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    for part in (growth, hindcast, lists):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
