"""Simulation-based calibration of every model (Talts et al. 2018): ``make validate``.

Each replication draws true values from the priors, simulates a catalogue and fits it with default
settings. If model and sampler are right, the share of draws below each true value is uniform.
A catalogue of unworkable size is drawn again, which leaves every posterior as it is.
"""

import argparse
import itertools
import multiprocessing
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import quakebayes as qb
from quakebayes.aftershocks.space_time import simulation
from quakebayes.common import execution, figures
from quakebayes.inference import registry
from quakebayes.recurrence.laws import LAWS

CONTROL = "Wrong step"
FAMILY_LEVEL = 0.05


@dataclass(frozen=True)
class WrongStep(qb.GutenbergRichter):
    """Takes magnitudes rounded to 0.1 for continuous ones, which the real model refuses to do."""

    def observe(self, catalog: qb.Catalog) -> Any:
        data = super().observe(catalog)
        counts = np.kron(data.counts, np.eye(10, dtype=int)[0])
        return replace(data, step=0.0, width=0.01, counts=counts)


class Case(NamedTuple):
    """``size`` is what ``simulate`` is given. Priors are the defaults unless stated."""

    model: Any
    size: dict[str, Any]
    workable: Callable[[qb.Catalog], bool] = lambda catalog: len(catalog) <= 3000
    dating_years: float = 0.0  # the error of every date but the first


def around(value: float, sigma: float) -> qb.Prior:
    return qb.Prior("LogNormal", mu=np.log(value), sigma=sigma)


def below_ten(catalog: qb.Catalog) -> bool:
    return catalog.to_frame()["magnitude"].max() < 10


# Nearly every draw from ETAS's default priors explodes or stays silent.
TRIGGERING = {"mu": around(0.2, 0.5), "K": around(0.01, 0.7), "c": around(0.01, 1)}
TRIGGERING |= {"alpha": around(1.4, 0.3), "p": around(1.1, 0.15)}
MAINSHOCK: dict[str, Any] = {"mainshock": 0.0, "mainshock_magnitude": 7.8}
CASES = {
    "Gutenberg-Richter": Case(qb.GutenbergRichter(2.0), {"n_events": 500}),
    CONTROL: Case(WrongStep(2.0), {"n_events": 500}),
    "Lomnitz-Adler": Case(qb.LomnitzAdler(2.0), {"n_events": 500}),
    "Ogata-Katsura": Case(qb.OgataKatsura(0.0), {"n_events": 1000}, below_ten),
    "Renewal": Case(qb.Renewal(), {"n_events": 10}),
    "Renewal, Omori": Case(
        qb.Renewal(loading=qb.OmoriLoading(5000.0), priors={"mean_interval": around(2, 0.7)}),
        {"duration": "25y"},
        lambda catalog: 5 <= len(catalog) <= 300,
    ),
    "Weibull intervals": Case(qb.Intervals(law="weibull"), {"n_events": 200}),
    "Weibull + log-Weibull": Case(qb.Intervals(), {"n_events": 200}),
    "Distances": Case(qb.Distances(), {"n_events": 200}),
    "ETAS": Case(qb.ETAS(2.5, priors=TRIGGERING), {"duration": "1000d", "max_magnitude": 6}),
    "Omori-Utsu": Case(
        qb.OmoriUtsu(2.5, mainshock=0.0, priors={"mu": around(0.4, 1.5), "K": around(20, 1)}),
        {"duration": "100d", "mainshock_magnitude": 8.5},
    ),
    "ETAS with a regime": Case(qb.ETAS(regime="global", **MAINSHOCK), {"duration": "7d"}),
    "Reasenberg-Jones": Case(qb.ReasenbergJones(**MAINSHOCK), {"duration": "7d"}),
    "Poisson": Case(qb.PoissonProcess(2.5), {"duration": "100d"}),
    "Lomnitz-Adler mixture": Case(qb.LomnitzAdlerMixture(2.0), {"n_events": 2500}, below_ten),
    "Cell effects": Case(qb.CellEffects(2.0), {"n_cells": 20}, below_ten),
    "Tidal clustering": Case(qb.TidalClustering(), {"n_events": 3000}),
    "Tidal modulation": Case(qb.TidalModulation(), {"n_events": 3000}),
    "Spring-block": Case(qb.SpringBlockCalibration(), {"n_events": 60_000}, lambda _: True),
}


def between(fewest: int, most: int) -> Callable[[qb.Catalog], bool]:
    return lambda catalog: fewest <= len(catalog) <= most


def loaded(loading: Any) -> Case:
    model = qb.Renewal(loading=loading(5000.0), priors={"mean_interval": around(2, 0.7)})
    return Case(model, {"duration": "25y"}, between(5, 300))


def listed(model: qb.Renewal, n_sequences: int) -> Case:
    """Nothing is merged, because the model takes the intervals that it is given as whole."""
    model = replace(model, min_interval=None, priors={"typical_interval": around(3, 0.5)})
    size = {"duration": "25y", "n_sequences": n_sequences}
    return Case(model, size, between(2 * n_sequences, 30 * n_sequences))


# These have a plot of their own.
RECURRENCE = {
    **{
        law.title: Case(qb.Renewal(name), {"n_events": 10})
        for name, law in LAWS.items()
        if name not in ("bpt", "poisson")
    },
    "Poisson intervals": Case(qb.Renewal("poisson"), {"n_events": 10}),
    "Step loading": loaded(qb.StepLoading),
    "Exponential loading": loaded(qb.ExponentialLoading),
    "Afterslip loading": loaded(qb.AfterslipLoading),
    "Uncertain dates": Case(
        qb.Renewal(priors={"mean_interval": around(100, 0.5)}),
        {"duration": "600y"},
        between(3, 9),
        dating_years=25,
    ),
    "Pooling": listed(qb.Renewal(pooling="partial"), 6),
    "Gamma, irregular and missed": Case(
        qb.Renewal("gamma", irregular=True, missed=True), {"n_events": 40}
    ),
    "Repeaters": listed(qb.Renewal.for_repeaters(), 15),
    "Repeaters, afterslip": listed(qb.Renewal.for_repeaters(5000.0), 15),
}


simulation.MAX_EVENTS = 2000  # to give up sooner on a catalogue that will be drawn again
SQUARE = [(34, -118), (34, -117), (35, -117), (35, -118)]
IN_SPACE = {"mu": around(0.15, 0.4), "K": around(0.015, 0.4), "c": around(0.01, 1)}
IN_SPACE |= {"alpha": around(1.4, 0.2), "p": around(1.05, 0.08), "d": around(1, 1.5)}
REFINED = {"c_growth": qb.Prior("Normal", mu=0.3, sigma=0.3)}
REFINED |= {"K_isolation": qb.Prior("Normal", mu=0, sigma=0.1)}
REFINED |= {"d_isolation": qb.Prior("Normal", mu=0.5, sigma=0.4)}


def in_space(priors: dict[str, qb.Prior], **options: Any) -> Case:
    size = {"duration": "1000d", "max_magnitude": 6.5, "b": 0.9}
    return Case(qb.SpaceTimeETAS(3.0, SQUARE, priors=priors, **options), size, between(100, 400))


# These too have a plot of their own.
SPACE_TIME = {
    "Space-time ETAS": in_space(IN_SPACE, background="uniform"),
    "With refinements and missed events": in_space(
        IN_SPACE | REFINED,
        background="uniform",
        refinements=["decay", "isolation", "ruptures"],
        completeness=(4.5, 1.0),
    ),
}
PERIODS: dict[str, Any] = {
    "completeness": {1990: 3.0, 1960: 4.0, 1900: 5.0},
    "magnitude_error": 0.2,
}
STEADY = {"b": around(1, 0.2), "rate": around(15, 0.5)}
LONG_TERM = {
    "Tapered": Case(
        qb.TaperedGutenbergRichter(
            2.0, priors={"corner_magnitude": qb.Prior("Uniform", lower=2.5, upper=10)}
        ),
        {"n_events": 500},
    ),
    "Truncated": Case(qb.TruncatedGutenbergRichter(2.0), {"n_events": 500}),
    "b-positive": Case(qb.BPositive(2.0), {"n_events": 1000}),
    "Periods and errors": Case(qb.GutenbergRichter(**PERIODS, priors=STEADY), {"duration": "120y"}),
    "Truncated, periods and errors": Case(
        qb.TruncatedGutenbergRichter(
            **PERIODS, priors={**STEADY, "max_magnitude": qb.Prior("Normal", mu=6.5, sigma=0.5)}
        ),
        {"duration": "120y"},
    ),
}
# Unlike the operator |, this raises an error if two cases have the same name.
EVERY = dict(**CASES, **RECURRENCE, **SPACE_TIME, **LONG_TERM)


def misdated(
    catalog: qb.Catalog, years: float, rng: np.random.Generator
) -> tuple[qb.Catalog, float] | None:
    """With normal errors, and the true year of the second event. None if the order has changed."""
    true = catalog.to_frame()["time"].to_numpy()
    errors = np.where(true > 0, years, 0.0)
    seen = true + 365.25 * errors * rng.normal(size=len(true))
    if (np.diff([*seen, catalog.end]) <= 0).any():
        return None
    frame = pd.DataFrame({"time": seen, "time_error_years": errors})
    return qb.Catalog.from_frame(frame, end=catalog.end), true[1] / 365.25


def replicate(task: tuple[str, str, int]) -> dict[str, np.ndarray]:
    name, _, number = task
    model, size, workable, dating_years = EVERY[name]
    rng = np.random.default_rng([number, *name.encode()])
    for redraws in range(200):
        truth, seed = model._true_values(None, rng)[0], int(rng.integers(2**31))
        try:
            with warnings.catch_warnings(action="ignore", category=qb.QuakeBayesWarning):
                catalog = model.simulate(seed=seed, parameters=truth, **size)
                if not workable(catalog):
                    continue
                if dating_years:
                    if not (dated := misdated(catalog, dating_years, rng)):
                        continue
                    catalog, truth["date"] = dated
                # The lattice's catalogue is cut at its threshold, which the fit is not told.
                fitted = replace(model, mc=truth["threshold"]) if "threshold" in truth else model
                fit = fitted.fit(catalog, seed, progressbar=False)
        except qb.QuakeBayesError:
            continue
        # A parameter with several values is ranked in its first. A fixed one has no rank.
        first = {key: fit.draws[key].reshape(len(fit.draws[key]), -1)[:, 0] for key in truth}
        ranks = {key: np.mean(x < truth[key]) for key, x in first.items() if np.ptp(x) > 0}
        found = {**ranks, "converged": fit.converged, "redraws": redraws}
        return {key: np.asarray(value) for key, value in found.items()}
    raise RuntimeError(f"{name}: no workable catalogue.")


def run(name: str, replications: int) -> pd.DataFrame:
    # The case is spelt out so that a checkpoint is not taken for that of another.
    tasks = [(name, repr(EVERY[name][:2]), number) for number in range(replications)]
    rows = dict(execution.results(replicate, tasks, execution.ARRAYS))
    return pd.DataFrame([{k: v.item() for k, v in rows[n].items()} for n in range(replications)])


def summarise(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """By parameter, the intervals that cover, and the least p of those counts and of the ranks."""
    rows = {}
    for parameter, ranks in table.drop(columns=["converged", "redraws"]).items():
        covered = {level: int((abs(ranks - 0.5) < level / 2).sum()) for level in (0.5, 0.9)}
        tests = [stats.binomtest(n, len(ranks), level).pvalue for level, n in covered.items()]
        tests.append(stats.kstest(ranks, "uniform").pvalue)
        rows[name, parameter] = {
            "50%": covered[0.5],
            "90%": covered[0.9],
            "least p": min(tests),
            "converged": table["converged"].sum(),
            "redraws": table["redraws"].sum(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def plot(tables: dict[str, pd.DataFrame], path: Path) -> None:
    """Each parameter's ranks, as their distribution function less the uniform one."""
    across = min(len(tables), 4)
    rows, grid = -(-len(tables) // across), np.linspace(0, 1, 101)
    figure = figures.canvas(figures.detached(), 11, max(2.3 * rows + 0.4, 4.6))
    colours = (
        figures.BLUE,
        figures.VERMILION,
        figures.GREEN,
        figures.ORANGE,
        figures.INK,
        figures.GREY,
    )
    for place, (name, table) in enumerate(tables.items(), 1):
        axes, n = figure.add_subplot(rows, across, place), len(table)
        reach = stats.kstwo.ppf(0.99, n)
        axes.axhspan(-reach, reach, color=figures.GREY, alpha=0.15, lw=0)
        ranked = table.drop(columns=["converged", "redraws"])
        styles = itertools.product(("-", ":", "--"), colours)
        for (parameter, ranks), (style, colour) in zip(ranked.items(), styles, strict=False):
            below = (ranks.to_numpy() <= grid[:, None]).mean(axis=1)
            axes.plot(grid, below - grid, style, color=colour, lw=1.1, label=parameter)
        axes.set_ylim(
            -1.2 * reach, max((2.3 if ranked.shape[1] < 7 else 3.6) * reach, axes.get_ylim()[1])
        )
        axes.legend(
            frameon=False,
            fontsize=6.2 if ranked.shape[1] < 7 else 5.8,
            ncols=2,
            loc="upper right",
            columnspacing=0.8,
            handlelength=1,
        )
        figures.label(axes, "", "", name)
    figure.supxlabel(
        "Share of posterior draws below the true value. "
        "For a correct model, 99% of the curves stay in the grey band.",
        fontsize=10,
    )
    figure.supylabel("Distribution function of the ranks, minus the uniform one", fontsize=10)
    figures.write_png(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", choices=EVERY, help="some cases only")
    parser.add_argument("--recurrence", action="store_true", help="the options of Renewal")
    parser.add_argument("--space-time", action="store_true", help="SpaceTimeETAS")
    parser.add_argument("--long-term", action="store_true", help="the laws for long catalogues")
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--workers", type=int, default=1, help="processes on this machine")
    parser.add_argument("--scheduler", help="or the address of a dask scheduler")
    parser.add_argument("--checkpoint", help="a folder from which an interrupted run resumes")
    parser.add_argument("--plot", type=Path, default=Path("calibration.png"))
    options = parser.parse_args()
    covered = {
        registry.name_of(type(case.model)) for name, case in EVERY.items() if name != CONTROL
    }
    assert covered == set(registry.MODELS), "Every model needs a case."

    tables = {}
    with ExitStack() as stack:
        executor = stack.enter_context(execution.cluster(options.scheduler))
        if executor is None and options.workers > 1:
            spawn = multiprocessing.get_context("spawn")
            executor = stack.enter_context(ProcessPoolExecutor(options.workers, spawn))
        stack.enter_context(execution.using(executor, options.checkpoint))
        group = RECURRENCE if options.recurrence else SPACE_TIME if options.space_time else CASES
        for name in options.cases or (LONG_TERM if options.long_term else group):
            tables[name] = run(name, options.replications)
            print(summarise(name, tables[name]).to_string(float_format="{:.2g}".format), flush=True)
    plot(tables, options.plot)
    least = pd.concat([summarise(name, table) for name, table in tables.items()])["least p"]
    limit = FAMILY_LEVEL / (3 * len(least))
    failed = set(least[least < limit].index.get_level_values(0))
    print(f"Failed, at p < {limit:.1g}: {sorted(failed)}. Only {CONTROL!r} should.")
    sys.exit(failed != {CONTROL} & tables.keys())


if __name__ == "__main__":
    main()
