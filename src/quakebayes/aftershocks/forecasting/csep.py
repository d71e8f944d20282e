"""Simulated catalogues as the CSV of a CSEP catalogue-based forecast."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from quakebayes.aftershocks.forecasting.futures import Futures
from quakebayes.aftershocks.history import History
from quakebayes.catalog import times
from quakebayes.catalog.times import Time
from quakebayes.catalog.writing import CSEP_COLUMNS
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError, warn
from quakebayes.common.files import FilePath, atomic_path
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.statistics import threshold


def write(fit: Fit[History], futures: Futures, path: FilePath) -> None:
    catalog, data = fit.catalog, fit.data
    events = threshold.events_from(catalog, data.events.mc).events
    places = (
        events.reindex(columns=["longitude", "latitude", "depth"]).fillna({"depth": 0}).dropna()
    )
    if places.empty or not catalog.window.dated:
        raise QuakeBayesError("CSEP's format needs a catalogue with dates and epicentres.")
    rng = np.random.default_rng(futures.seed)

    def groups() -> Iterator[tuple[Floats, int]]:
        for shocks, capped in futures:
            order = np.lexsort((shocks.days, shocks.run))
            drawn = places.to_numpy()[rng.integers(len(places), size=len(order))]
            magnitudes = shocks.magnitudes[order] + data.reference
            columns = [shocks.run[order], shocks.days[order], magnitudes, drawn]
            yield np.column_stack(columns), len(capped)

    write_catalogs(groups(), catalog.start, path)
    warn(*posterior_of(fit).convergence_warnings)


def write_catalogs(groups: Iterable[tuple[Floats, int]], origin: Time, path: FilePath) -> None:
    """Each group has its events, and its number of catalogues.

    The events are rows of catalogue, day, magnitude, longitude, latitude and depth, in that order.
    """
    done = 0
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(CSEP_COLUMNS) + "\n")
        for events, n in groups:
            run, days, magnitudes, lon, lat, depth = events.T
            dates = np.datetime_as_string(times.days_after(origin, days).tz_localize(None), "us")
            columns = (lon, lat, magnitudes.round(6), dates, depth, done + run.astype(int), "")
            # A catalogue with no events is a row that has only its number.
            empty = pd.DataFrame({"catalog_id": done + np.setdiff1d(np.arange(n), run)})
            rows = pd.concat([pd.DataFrame(dict(zip(CSEP_COLUMNS, columns, strict=True))), empty])
            rows.sort_values("catalog_id", kind="stable").to_csv(
                file, index=False, header=False, lineterminator="\n"
            )
            done += n
