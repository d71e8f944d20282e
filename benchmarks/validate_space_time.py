"""Space-time ETAS on real catalogues: ``make validate``. Name some parts, or none for all.

With ``--validation`` the models are scored on the validation periods, which is where settings
must be chosen. Otherwise they are scored on the test periods.
"""

import argparse
import time
import warnings
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from earthquake_npp import NAMES, data_set, folder, model_of, published
from scipy import spatial, stats

import quakebayes as qb
from quakebayes.aftershocks.space_time import background
from quakebayes.aftershocks.space_time.data import GROUP, stored, weights_of
from quakebayes.aftershocks.space_time.forecasts import futures
from quakebayes.aftershocks.space_time.geometry.cells import Mesh
from quakebayes.aftershocks.space_time.geometry.sphere import KM_PER_DEGREE, places_of
from quakebayes.aftershocks.space_time.likelihood.all_pairs import AllPairs
from quakebayes.aftershocks.space_time.likelihood.pilot import Priors, find_pilot
from quakebayes.aftershocks.space_time.parameters import coefficients
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.common.threads import without_blas_threads
from quakebayes.inference.model import prepare
from quakebayes.inference.samplers.settings import Settings

BLOCKS = 24
# Each step adds one part to the one before. Their kernels are integrated over the plane.
STEPS = {
    "background": [],
    "decay": ["decay"],
    "isolation": ["decay", "isolation"],
    "ruptures": ["decay", "isolation", "ruptures"],
}


def at_peak(model: qb.SpaceTimeETAS, catalog: qb.Catalog) -> qb.Fit:
    """A fit that has the posterior's peak as its only draw, which takes a quarter of the time."""
    model, data = prepare(model, catalog)
    priors, groups = Priors(model._priors_alone()), {}
    values = dict(model.priors)
    if priors.graph.free:
        with without_blas_threads():
            pilot = find_pilot(data.scene, model.background == "smoothed", priors)
        values = {name: pilot.values[name] for name in model.parameters}
        groups = {} if pilot.weights is None else {GROUP: stored(pilot.weights)}
    posterior = xr.Dataset({name: (("chain", "draw"), [[x]]) for name, x in values.items()})
    idata = xr.DataTree.from_dict({"posterior": posterior, **groups})
    return qb.Fit(replace(model, priors=values), catalog, idata, 1, (), (), Settings())


def gain(scores: pd.DataFrame, other: pd.DataFrame) -> tuple[float, np.ndarray]:
    """The mean gain for each event, and its replicates from resampling equal blocks of time."""
    each = (scores[["temporal", "spatial"]] - other[["temporal", "spatial"]]).sum(axis=1)
    block = pd.cut(scores["time"].astype("int64"), BLOCKS, labels=False)
    sums, counts = np.bincount(block, each), np.bincount(block)
    drawn = np.random.default_rng(1).integers(BLOCKS, size=(4000, BLOCKS))
    return each.mean(), sums[drawn].sum(axis=1) / counts[drawn].sum(axis=1)


def periods(settings: dict[str, Any], validation: bool) -> tuple[str, str]:
    first = ("validation_start", "test_start") if validation else ("test_start", "test_end")
    return settings[first[0]], settings[first[1]]


def scores(validation: bool) -> None:
    """Each event's score, against the published ETAS."""
    found = {}
    for name in NAMES:
        settings, catalog = data_set(name)
        start, end = periods(settings, validation)
        past, began = catalog.select(end=start), time.perf_counter()
        fit = model_of(settings).fit(past, 1)
        took = time.perf_counter() - began
        rival = at_peak(published(settings), past).score(catalog, start, end)
        gains, before = {}, rival
        for step, refinements in STEPS.items():
            model = model_of(settings, edges=False, refinements=refinements)
            table = at_peak(model, past).score(catalog, start, end)
            gains[step], before = gain(table, before), table
        ours = fit.score(catalog, start, end)
        plane = replace(fit, model=replace(fit.model, edges=False)).score(catalog, start, end)
        gains |= {"the rest": gain(plane, before), "ON THE PLANE": gain(plane, rival)}
        gains |= {"edges": gain(ours, plane), "IN THE REGION": gain(ours, rival)}
        missed = at_peak(model_of(settings, edges=False, completeness="auto"), past)
        gains["completeness='auto'"] = gain(missed.score(catalog, start, end), before)
        found[name] = gains

        theirs, own = (each[["temporal", "spatial"]].mean().to_numpy() for each in (rival, ours))
        print(f"\n{name}: {len(ours):,} events, fit {took:.0f} s, converged {fit.converged}")
        print(f"  published {theirs.round(4)}, ours {own.round(4)}")
        if not validation:
            print(
                "  from the benchmark's own:", (theirs - settings["scores_on_these_files"]).round(4)
            )
        print(" ", {step: f"{mean:.3f} ± {np.std(x):.3f}" for step, (mean, x) in gains.items()})
        print(" ", fit.summary()["median"].round(4).to_dict(), fit.model.completeness)
        print(" ", [note for note in fit.notes if "exact" in note], fit.warnings, flush=True)
    # The sets share the same resampled blocks, as three of them have the same earthquakes.
    for step in found[NAMES[0]]:
        means, replicates = zip(*(each[step] for each in found.values()), strict=True)
        print(f"Mean, {step}: {np.mean(means):.3f} ± {np.mean(replicates, axis=0).std():.3f}")


def continued(fit: qb.Fit, catalog: qb.Catalog) -> qb.Fit:
    """The same posterior and background, with a later history."""
    later = replace(fit, catalog=catalog, idata=fit.idata.copy())
    if (weights := weights_of(fit)) is not None:
        later.idata[GROUP] = stored(
            np.pad(weights, (0, len(later.data.scene.targets) - len(weights)))
        )
    return later


def forecasts(validation: bool) -> None:
    """Counts and maps of M ≥ 3 in Southern California, from parameters that are fitted once."""
    settings, catalog = data_set("SCEDC_30")
    start, end = periods(settings, validation)
    past, events = catalog.select(end=start), catalog.select(start, end).events
    fits = {
        "ours": model_of(settings).fit(past, 1),
        "published": at_peak(published(settings), past),
    }
    shocks = events["time"][events["magnitude"] >= 5.2]
    shocks = shocks[~(shocks.diff() < pd.Timedelta("1D"))]
    cases = {
        "30 days, every second month": [
            (x, 30) for x in pd.date_range(start, end, freq="2MS", tz="UTC")[1:-1]
        ],
        "7 days, an hour after M ≥ 5.2": [(x + pd.Timedelta("1h"), 7) for x in shocks],
        "7 days, a day after": [(x + pd.Timedelta("1D"), 7) for x in shocks],
    }
    for title, dates in cases.items():
        rows = []
        for date, days in dates:
            last = date + pd.Timedelta(days=days)
            seen = catalog.events[catalog.events["time"].between(date, last)]
            for name, fit in fits.items():
                with mock.patch.object(futures, "_EVENTS_WANTED", 50_000):
                    made = continued(fit, catalog.select(end=date)).forecast(
                        f"{days}d", n_simulations=1000
                    )
                    rates = made.map(0.1).data["expected"]
                cells = {axis: xr.DataArray(seen[axis].to_numpy()) for axis in rates.dims}
                logs = np.log(rates.sel(cells, method="nearest") / rates.sum()).sum().item()
                x, (low, high) = np.log1p(made.counts), made.count_interval
                crps = np.abs(x - np.log1p(len(seen))).mean() - np.abs(x - x[:, None]).mean() / 2
                rows.append(
                    (
                        name,
                        len(seen),
                        np.median(made.counts),
                        low <= len(seen) <= high,
                        len(seen) > high,
                        crps,
                        logs,
                    )
                )
        table = pd.DataFrame(
            rows, columns=["model", "events", "median", "held", "above", "crps", "map"]
        )
        total = table.groupby("model").sum()
        total["crps"], total["map"] = total["crps"] / len(dates), total["map"] / total["events"]
        lead = (
            table[["crps", "map"]].iloc[::2].to_numpy()
            - table[["crps", "map"]].iloc[1::2].to_numpy()
        )
        print(f"\n{title}: {len(dates)} forecasts\n{total.round(3)}")
        print(
            f"CRPS of ln(1 + count), ours less theirs: {lead[:, 0].mean():.3f} ± "
            f"{stats.sem(lead[:, 0]):.3f}"
        )
        print(f"Our map is the better in {(lead[:, 1] > 0).sum()}", flush=True)


def background_of_r(scene: Scene, values: dict[str, float]) -> np.ndarray:
    """At the targets: a Gaussian kernel for every event, with the event's own among them."""
    places, targets = scene.places, scene.targets
    widths = spatial.KDTree(places).query(places, [6])[0][:, 0].clip(0.05 * KM_PER_DEGREE)
    mesh = Mesh.over(scene.region, 0.05)
    grid = [each[mesh.within(scene.region)] for each in np.meshgrid(*mesh.centres, indexing="ij")]
    areas, nodes = (0.05 * KM_PER_DEGREE) ** 2 * np.cos(np.radians(grid[0])), places_of(*grid)

    def kernels(points: np.ndarray) -> np.ndarray:
        squared = spatial.distance.cdist(points, places, "sqeuclidean")
        return np.exp(-squared / (2 * widths**2)) / (2 * np.pi * widths**2)

    masses = sum(areas[k] @ kernels(nodes[k]) for k in np.array_split(np.arange(len(areas)), 40))
    theta = coefficients(
        {name: np.float64(x) for name, x in values.items()} | {"mu": 1, "tau": 1e9}
    )
    triggered = AllPairs.of(scene, np.arange(len(places))).rates(theta)
    between, weights = kernels(places), np.ones(len(places))
    for _ in range(30):
        density = between @ weights / (masses @ weights)
        rates = density * weights[targets].sum() / (scene.end - scene.start)
        weights = rates / (rates + triggered)
    return density[targets]


def japan(_: bool) -> None:
    """The example of R's ETAS (Jalilian 2019), with our background and with one like its own."""
    catalog = qb.read_catalog(folder() / "jma" / "jma_M4.5_1926-2007.csv.gz").select(
        end="1990-01-08"
    )
    north = [31.9, 33, 33.2, 35.2, 41.3, 44.2, 40.2, 38, 35.4]
    east = [134, 137.9, 143.1, 144.9, 147.8, 137.8, 137.4, 135.1, 130.6]
    options = {"refinements": [], "priors": {"tau": 1e9}}
    model = qb.SpaceTimeETAS(4.5, list(zip(north, east, strict=True)), "1953-05-26", **options)
    theirs = {"K": 0.1658 * 0.153 * 0.0296**0.153, "alpha": 1.658, "c": 0.0296, "p": 1.153}
    theirs |= {"d": 0.0018 * KM_PER_DEGREE**2, "gamma": 1.067, "q": 1.951}
    fits = {"Our background": model.fit(catalog, 1)}
    density = background_of_r(fits["Our background"].data.scene, theirs)
    with mock.patch.object(background, "density_at_targets", return_value=density):
        fits["A background as R makes it"] = model.fit(catalog, 1)
    for title, fit in fits.items():
        table = (
            fit.summary().loc[list(theirs), ["median", "lower", "upper"]].assign(R=theirs.values())
        )
        table["within"] = table["R"].between(table["lower"], table["upper"])
        print(f"\n{title}: {fit.data.description}, converged {fit.converged}\n{table.round(4)}")


def main() -> None:
    parts = {each.__name__: each for each in (scores, forecasts, japan)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts)
    parser.add_argument("--validation", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    for name in options.parts or parts:
        parts[name](options.validation)


if __name__ == "__main__":
    main()
