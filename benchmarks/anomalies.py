"""The scan against a loop over windows and cells that calls SciPy's tests: ``make bench``."""

import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from measure import peak_megabytes, processor_seconds
from regions import region
from scipy import stats

import quakebayes as qb

MC, SIDES, SIZES = 2.0, (0.2, 0.4), (50, 100)
KEYS = ["cell", "window", "layout", "latitude", "longitude", "quantity"]


def windows_of(
    cell: pd.DataFrame, size: int, back: int, rng: np.random.Generator
) -> Iterator[dict]:
    magnitude, hours, phase = (cell[name].to_numpy() for name in ("magnitude", "hours", "phase"))
    counted = np.flatnonzero(magnitude >= MC)
    for end in range(len(counted) - back * size // 2, size - 1, -size):
        rows = counted[end - size : end]
        x, t, quarter = magnitude[rows] - (MC - 0.05), hours[rows], size // 4
        floor = MC - (0.5 if size == 50 else 0.3)
        classes = np.rint(10 * (magnitude[rows[0] : rows[-1] + 1] - floor)).astype(int)
        counts = np.bincount(classes[classes >= 0])
        resamples = rng.multinomial(counts.sum(), counts / counts.sum(), 1000)
        complete = floor + 0.1 * resamples.argmax(axis=1).mean() < MC - 0.05
        calm = (t[quarter - 1 :] - t[: size - quarter + 1]).min() >= 6
        yield {
            "b": np.log10(np.e) / x.mean() if complete else np.nan,
            "eta": np.mean(x**2) / x.mean() ** 2 if complete else np.nan,
            "d": abs(np.exp(1j * phase[rows]).sum()) if calm else np.nan,
        }


def paper_p(own: np.ndarray, rest: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    if min(len(own), len(rest)) == 1:
        [value], others = sorted((own, rest), key=len)
        tail = 1 + min((others <= value).sum(), (others >= value).sum())
        return np.nan, min(1, 2 * tail / (len(others) + 1))
    ks = stats.ks_2samp(own, rest).pvalue
    if min(len(own), len(rest)) >= 10:
        return ks, min(ks, stats.brunnermunzel(own, rest).pvalue)

    def size(x: np.ndarray, y: np.ndarray, axis: int) -> np.ndarray:
        return np.abs(stats.brunnermunzel(x, y, distribution="normal", axis=axis).statistic)

    options = {"n_resamples": 300, "alternative": "greater", "vectorized": True, "rng": rng}
    return ks, min(ks, stats.permutation_test((own, rest), size, **options).pvalue)


def loop(catalog: qb.Catalog) -> pd.DataFrame:
    """The paper's procedure, written the obvious way. It is given the package's fast phases."""
    events, rng, rows = catalog.to_frame(), np.random.default_rng(0), []
    events["hours"] = (events["time"] - catalog.start) / pd.Timedelta(hours=1)
    events["phase"] = np.radians(qb.tidal_phase(*(events[c] for c in ("time", *KEYS[3:5]))))
    for side, size, north, east, back in product(SIDES, SIZES, *[(0, 1)] * 3):
        centres = [
            ((np.floor(events[name] / side - shift / 2) + (1 + shift) / 2) * side).round(6)
            for name, shift in (("latitude", north), ("longitude", east))
        ]
        found = {
            at: list(windows_of(cell, size, back, rng)) for at, cell in events.groupby(centres)
        }
        for name in ("b", "eta", "d"):
            values = {at: np.round([w[name] for w in ws], 9) for at, ws in found.items()}
            values = {at: v[np.isfinite(v)] for at, v in values.items() if np.isfinite(v).any()}
            for at, own in values.items():
                rest = np.concatenate([v for other, v in values.items() if other != at])
                key = (side, size, 4 * north + 2 * east + back, *at, name)
                rows.append((*key, len(own), *paper_p(own, rest, rng)))
    return pd.DataFrame(rows, columns=[*KEYS, "n_windows", "p_ks", "p_paper"]).set_index(KEYS)


def against_the_loop() -> None:
    catalog = region(100_000, 2, seed=1, lowest=1.5, uneven=True)
    ours = qb.scan_anomalies(catalog, MC, seed=1).tests.set_index(KEYS)
    fast = processor_seconds(lambda: qb.scan_anomalies(catalog, MC, seed=1), 3)
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        theirs = loop(catalog)
    slow = time.process_time() - start
    print(
        f"{len(catalog):,} events, {len(ours):,} tests: "
        f"{fast:.2f} s against {slow:.0f} s, x{slow / fast:.0f}"
    )
    both = ours.join(theirs.add_suffix("_loop"), how="inner")
    d, gap = both.xs("d", level="quantity"), (both["p_paper"] - both["p_paper_loop"]).abs()
    print(
        f"The loop has {len(theirs):,} tests. On D, which no bootstrap touches, KS p differs by at "
        f"most {(d['p_ks'] - d['p_ks_loop']).abs().max():.1g}. Overall p differs by "
        f"{gap.mean():.4f} on average, and p < 0.05 agrees in "
        f"{((both['p_paper'] < 0.05) == (both['p_paper_loop'] < 0.05)).mean():.2%}."
    )


def growth(lowest: float) -> None:
    """Ten times the events, in ten times the area."""
    times = []
    for n in (10_000, 100_000, 1_000_000):  # the first only loads the compiled loops
        catalog = region(n, (n / 10_000) ** 0.5, seed=1, lowest=lowest, uneven=True)
        times.append(
            processor_seconds(lambda events=catalog: qb.scan_anomalies(events, MC, seed=1))
        )
    print(
        f"Events from M {lowest}: 100,000 in {times[1]:.1f} s, a million in {times[2]:.1f} s, "
        f"x{times[2] / times[1]:.1f}; peak {peak_megabytes():,.0f} MB"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    if len(sys.argv) > 1:
        growth(float(sys.argv[1]))
    else:
        for lowest in ("1.5", "2.0"):  # a process each, so that the peak is that task's own
            subprocess.run([sys.executable, __file__, lowest], check=True)
        against_the_loop()
