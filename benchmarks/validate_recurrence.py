"""Renewal models: the coverage of hindcast errors, convergence, Kamaishi's loadings and hindcasts.

``make validate`` runs it. All but the first need the catalogues that QUAKEBAYES_DATA points to.
"""

import os
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import quakebayes as qb
from quakebayes.common import figures
from quakebayes.recurrence.hindcasts.hindcast import Hindcast

MAINSHOCK = pd.Timestamp("2011-03-11 05:46:18Z")

JAPAN, CALIFORNIA = "igarashi2020_japan.txt.gz", "taira_central_california.txt.gz"
# The list, the part of it, the mainshock, and the first of five years to forecast.
REGIONS: dict[str, tuple[str, dict[str, Any], pd.Timestamp | None, int]] = {
    "Tohoku": (JAPAN, {"latitude": (37, 41), "longitude": (141, 143)}, MAINSHOCK, 2014),
    "Kanto": (JAPAN, {"latitude": (34.5, 37), "longitude": (139, 142)}, MAINSHOCK, 2014),
    "Parkfield": (
        CALIFORNIA,
        {"latitude": (35.7, 36.1)},
        pd.Timestamp("2004-09-28 17:15:24Z"),
        2008,
    ),
    "Creeping section": (CALIFORNIA, {"latitude": (36.15, 37.2)}, None, 2014),
}

# Sequences; years of dates, the years between dates and the horizon; the scatter of the sequences'
# log mean intervals, and that of the log loading rate which all share for five years at a time.
DESIGNS = [
    (1, 75, 1, 15, 0, 0),
    (1, 400, 1, 15, 0, 0),
    (1, 1500, 1, 15, 0, 0),
    (1, 400, 1, 1, 0, 0),
    (1, 400, 15, 15, 0, 0),
    (2, 200, 1, 15, 0, 0),
    (4, 100, 1, 15, 0.3, 0),
    (100, 25, 5, 5, 0.3, 0),
    (40, 30, 1, 15, 0.3, 0),
    (100, 25, 5, 5, 0.3, 0.3),
    (40, 100, 2, 15, 0.3, 0.3),
]


def simulated_hindcast(design: tuple[float, ...], rng: np.random.Generator) -> Hindcast:
    """Log-normal intervals of median 22 years, forecast by that law and by a Poisson process."""
    n, years, spacing, horizon, scatter, shared = design
    dates, knots = np.arange(0.0, years, spacing), np.arange(-400, years + horizon + 400, 5)
    knots = knots + rng.uniform(0, 5)
    load = 5 * np.cumsum(rng.lognormal(-(shared**2) / 2, shared, len(knots)))
    size = (n, int(len(knots) * 5 / 6))
    intervals = 22 * rng.lognormal(0, scatter, (n, 1)) * rng.lognormal(0, 0.4, size)
    events = np.interp(intervals.cumsum(axis=1), load, knots, right=np.inf)
    cycle = (events[:, :, None] < dates).sum(axis=1)
    last, following = (np.take_along_axis(events, cycle + i, 1) for i in (-1, 0))
    law = stats.lognorm(0.4, scale=22)
    renewal = -np.expm1(law.logsf(dates - last + horizon) - law.logsf(dates - last))
    rows = pd.DataFrame(
        {
            "date": np.tile(365.25 * dates, n),
            "sequence": np.repeat(np.arange(n), len(dates)),
            "observed": (following < dates + horizon).ravel(),
            "converged": True,
            "cycle": cycle.ravel(),
        }
    )
    chances = {"renewal": renewal.ravel(), "poisson": -np.expm1(-horizon / law.mean())}
    parts = [rows.assign(model=name, probability=p, plug_in=p) for name, p in chances.items()]
    return Hindcast(pd.concat(parts, ignore_index=True), horizon, 0, ())


def coverage(runs: int = 200) -> None:
    """The truth is the mean over all the runs. The last figures treat forecasts as independent."""
    for design in DESIGNS:
        rng, gaps, classes = np.random.default_rng(0), [], []
        for _ in range(runs):
            result = simulated_hindcast(design, rng)
            row = result.table.iloc[1]
            ends = row[["difference", "difference_lower", "difference_upper"]].astype(float)
            gap, *ends = ends if row.name == "poisson" else -ends
            rows = result.forecasts
            scores = np.log(abs(1 - rows["observed"] - rows["probability"]) + 1e-12)
            naive = stats.sem(np.subtract(*scores.to_numpy().reshape(2, -1)))
            gaps.append((gap, min(ends), max(ends), row["dse"], row["units"], naive))
            classes.append(result.reliability)
        gap, lower, upper, error, units, naive = np.transpose(gaps)
        truth, given = gap.mean(), np.isfinite(error)
        table = pd.concat(classes).eval("hits = forecasts * observed")
        sums = table.groupby(level=[0, 1])[["hits", "forecasts"]].transform("sum")
        share = sums["hits"] / sums["forecasts"]
        misses = table["forecasts"] - table["hits"]
        low, high = (stats.beta.ppf(q, table["hits"] + 0.5, misses + 0.5) for q in (0.025, 0.975))
        low, high = np.minimum(low, table["observed"]), np.maximum(high, table["observed"])
        print(
            f"{design}: {np.median(units):.0f} units, an error in {given.mean():.0%}, rms error "
            f"over true {np.sqrt(np.mean(error[given] ** 2)) / gap.std():.2f}; the difference is "
            f"covered in {((lower < truth) & (truth < upper))[given].mean():.0%}, the shares in "
            f"{share.between(table['lower'], table['upper']).mean():.0%}; independent: "
            f"{(abs(gap - truth) < 1.96 * naive).mean():.0%}, "
            f"{share.between(low, high).mean():.0%}",
            flush=True,
        )


def kamaishi(data: Path) -> qb.Catalog:
    """To the end of 2019, without the event of 2019-09-15, which is on a neighbouring patch."""
    catalog = qb.read_catalog(data / "repeaters/kamaishi_candidates.csv").select(end="2020-01-01")
    events = catalog.to_frame()
    return qb.Catalog.from_frame(
        events[events["time"].dt.strftime("%F") != "2019-09-15"], end="2020-01-01"
    )


def chosen(catalog: qb.Catalog, mainshock: pd.Timestamp | None, before: str) -> qb.Catalog:
    """The sequences with two events on each side of the mainshock by that date.

    Without a mainshock, those with four events that are over a day apart.
    """
    events = catalog.select(end=before).to_frame()
    if mainshock is None:
        burst = events.groupby("sequence")["time"].diff() < pd.Timedelta(days=1)
        counts = events["sequence"][~burst].value_counts()
        return catalog.select(sequence=counts.index[counts >= 4])
    sides = pd.crosstab(events["sequence"], events["time"] > mainshock)
    return catalog.select(sequence=sides.index[(sides >= 2).all(axis=1)])


def region(data: Path, name: str) -> qb.Catalog:
    file, box, mainshock, first = REGIONS[name]
    catalog = qb.read_catalog(data / "repeaters" / file).select(**box)
    return chosen(catalog, mainshock, f"{first}-01-01")


def convergence(data: Path) -> None:
    loaded = qb.Renewal(loading=qb.OmoriLoading(MAINSHOCK), min_interval="1d")
    wrightwood = qb.read_catalog(data / "recurrence/SanAndreasWrightwood_Weldon_2004.txt")
    cases = {
        "Miyagi-oki": (qb.Renewal(), qb.datasets.miyagi_oki("2011-01-01")),
        "Nankai": (qb.Renewal(), qb.datasets.nankai("2026-01-01")),
        "Nankai, with errors": (
            qb.Renewal(),
            qb.read_catalog(data / "recurrence/NankaiTrough_Hori_2004.txt"),
        ),
        "Wrightwood": (qb.Renewal(), wrightwood.select(end="2026-01-01")),
        "Kamaishi": (loaded, kamaishi(data)),
        "Tohoku": (loaded, region(data, "Tohoku")),
    }
    for name, (model, catalog) in cases.items():
        fits = [model.fit(catalog, seed, progressbar=False) for seed in range(1, 6)]
        repeated = sum(any("repeated" in note for note in fit.notes) for fit in fits)
        converged = sum(fit.converged for fit in fits)
        print(f"{name}: {converged} of 5 converged, {repeated} at the second run", flush=True)


def whole_lists(data: Path) -> None:
    """The recommended model on every sequence in a box, however few its events."""
    japan, california = (qb.read_catalog(data / "repeaters" / file) for file in (JAPAN, CALIFORNIA))
    iwate = japan.select(latitude=(39, 40), longitude=(141, 142.2))
    kamaishi = iwate.select(latitude=(39.3, 39.7))
    for name, catalog, mainshock in (
        ("Around Kamaishi", kamaishi, MAINSHOCK),
        ("The same, after the mainshock", kamaishi.select(start="2011-03-12"), MAINSHOCK),
        ("Off Iwate", iwate, MAINSHOCK),
        ("Off Hidaka", japan.select(latitude=(41.5, 42.2)), MAINSHOCK),
        ("Central California", california, REGIONS["Parkfield"][2]),
    ):
        begun = time.perf_counter()
        fit = qb.Renewal.for_repeaters(mainshock).fit(catalog, 1, progressbar=False)
        print(
            f"{name}: {fit.data.description}, {time.perf_counter() - begun:.0f} s, "
            f"{fit.idata['sample_stats']['sweeps'].max():.0f} sweeps a draw, "
            f"{len(fit.draws['d']):,} draws, converged: {fit.converged}",
            flush=True,
        )


def against_nuts(data: Path) -> None:
    """The two samplers share only the law of one interval, which the tests check against SciPy."""
    model, catalog = qb.Renewal.for_repeaters(MAINSHOCK), region(data, "Tohoku")
    ours, nuts = (
        model.fit(catalog.select(end="2014-01-01"), 1, progressbar=False, sampler=sampler)
        for sampler in ("auto", "nuts")
    )
    levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    shares = [
        (ours.draws[name][:, None] < np.quantile(nuts.draws[name], levels)).mean(axis=0)
        for name in model.priors
    ]
    gaps = ours.forecast("1y").probability - nuts.forecast("1y").probability
    print(
        f"Gibbs against NUTS: shared quantiles differ by {abs(shares - levels).max():.3f} at most; "
        f"forecasts by {gaps.abs().max():.4f} at most, and by {gaps.mean():.4f} in the mean. "
        f"Converged: {ours.converged}, {nuts.converged}",
        flush=True,
    )


def loadings(data: Path) -> None:
    kinds = (qb.OmoriLoading, qb.StepLoading, qb.ExponentialLoading)
    models = [*(qb.Renewal(loading=kind(MAINSHOCK)) for kind in kinds), qb.Renewal()]
    print(
        qb.compare([model.fit(kamaishi(data), 1, progressbar=False) for model in models]),
        flush=True,
    )


def hindcasts(data: Path) -> None:
    """The recommended model against the paper's. Regions may be named on the command line."""
    results = {}
    for name in [name for name in REGIONS if name in sys.argv] or REGIONS:
        catalog, (mainshock, first) = region(data, name), REGIONS[name][2:]
        loading = mainshock and qb.OmoriLoading(mainshock)
        models = {
            "Recommended": qb.Renewal.for_repeaters(mainshock),
            "The paper's": qb.Renewal(loading=loading, min_interval="1d"),
            "The paper's, pooled": qb.Renewal(
                loading=loading, min_interval="1d", pooling="partial"
            ),
        }
        dates = [f"{year}-01-01" for year in range(first, first + 5)]
        kept = {"checkpoint": os.environ.get("CHECKPOINT"), "progressbar": False}
        begun = time.perf_counter()
        result = results[name] = qb.hindcast(models, catalog, dates, "1y", seed=1, **kept)
        print(
            f"{name}: {result.table['units'].iloc[0]} sequences, "
            f"{time.perf_counter() - begun:.0f} s for all three models",
            result,
            result.table.round(4).to_string(),
            result.reliability.round(2).to_string(),
            sep="\n",
            flush=True,
        )
    if len(results) == len(REGIONS):
        plot_reliability(results)


def plot_reliability(results: dict[str, Hindcast]) -> None:
    figure = figures.canvas(figures.detached(), 11, 3.5)
    colours = {"Recommended": figures.BLUE, "The paper's": figures.VERMILION}
    for axes, (name, result) in zip(figure.subplots(1, 4), results.items(), strict=True):
        axes.plot([0, 100], [0, 100], color=figures.GREY, lw=1)
        for model, colour in colours.items():
            columns = ["mean_forecast", "observed", "lower", "upper"]
            x, y, low, high = 100 * result.reliability.loc[model, columns].to_numpy().T
            style = {"fmt": "o-", "ms": 4, "capsize": 2, "lw": 1, "color": colour}
            axes.errorbar(x, y, [y - low, high - y], label=model, **style)
        figures.label(axes, "Forecast probability (%)", "", name)
    figure.supylabel("Observed (%), with 95% interval", fontsize=10)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figures.write_png(figure, Path("docs/reliability-repeaters.png"))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    if "coverage" in sys.argv or len(sys.argv) == 1:
        coverage()
    if not (folder := os.environ.get("QUAKEBAYES_DATA")):
        print("QUAKEBAYES_DATA is not set, so the real sequences are skipped.")
        sys.exit()
    for part in (convergence, whole_lists, against_nuts, loadings, hindcasts):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(Path(folder))
