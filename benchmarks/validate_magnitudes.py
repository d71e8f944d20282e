"""Coverage of the intervals and error rates of the comparison, by simulation: ``make validate``.

Magnitudes are drawn with NumPy, not by the package, so that a wrong law would show.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import quakebayes as qb

REPLICATIONS = 100


def catalog(rng: np.random.Generator, b: float, curvature: float, events: int) -> qb.Catalog:
    x = rng.exponential(1 / (b * np.log(10)), rng.poisson(events))
    if curvature:
        x = np.log1p(curvature * x) / curvature
    frame = pd.DataFrame({"time": rng.uniform(0, 365.25, len(x)), "magnitude": (1.95 + x).round(1)})
    return qb.Catalog.from_frame(frame, 0, 365.25)


def study(b: float, curvature: float, events: int) -> None:
    rng = np.random.default_rng(1)
    truth = {"b": b, "rate": events} | ({"curvature": curvature} if curvature else {})
    rows = []
    for seed in range(REPLICATIONS):
        simulated = catalog(rng, b, curvature, events)
        models = {"G-R": qb.GutenbergRichter(2.0), "L-L": qb.LomnitzAdler(2.0)}
        fits = {name: m.fit(simulated, seed, progressbar=False) for name, m in models.items()}
        summary = fits["L-L" if curvature else "G-R"].summary()
        row = {k: summary["lower"][k] <= v <= summary["upper"][k] for k, v in truth.items()}
        exact = stats.gamma.ppf([0.025, 0.975], len(simulated))
        row["rate, by the exact Poisson interval"] = exact[0] <= events <= exact[1]
        row["both converged"] = all(fit.converged for fit in fits.values())
        row["L-L picked"] = qb.compare(fits).best == "L-L"
        rows.append(row)
    counts = ", ".join(f"{name} {n}" for name, n in pd.DataFrame(rows).sum().items())
    print(
        f"b {b}, curvature {curvature}, {events:,} events, of {REPLICATIONS}: {counts}", flush=True
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    study(1.0, 0.0, 3000)
    study(0.75, 0.26, 3000)
