"""The spring-block model's statistics, transition and calibration: ``make validate``.

Name parts to run only those. ``california`` needs ``QUAKEBAYES_DATA``.
"""

import os
import sys
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import quakebayes as qb
from quakebayes.spring_block.simulator.regime import regime_of

STUDY = tomllib.loads(
    (Path(__file__).parent.parent / "tests/references/spring-block.toml").read_text("utf-8")
)
LATTICES, EVENTS, REPLICATIONS = 4, 300_000, 40


def measure(catalog: qb.Catalog) -> dict[str, float]:
    events = catalog.to_frame()
    magnitude, levels = events["magnitude"], np.linspace(-0.3, 0.8, 12)
    return {
        "mean_interval": np.diff(events["time"]).mean(),
        "mean_loading_interval": np.diff(events["loading_time"]).mean(),
        "least_magnitude": magnitude.min(),
        "slope": -np.polyfit(levels, np.log10([(magnitude >= m).sum() for m in levels]), 1)[0],
        "share_above_0_3": (magnitude > 0.3).mean(),
        "share_above_1_1": (magnitude > 1.1).mean(),
        "share_single_block": (events["area"] == 1).mean(),
        "mean_area": events["area"].mean(),
    }


def runs(model: qb.BurridgeKnopoff) -> pd.DataFrame:
    return pd.DataFrame(map(measure, qb.simulate_ensemble([model] * LATTICES, EVENTS, 1)))


def statistics() -> None:
    for case in STUDY["reference"]:
        model = qb.BurridgeKnopoff(**case["lattice"])
        usual, dt = runs(model), model._parameters.dt
        print(model._title)
        for name in usual.columns.intersection(list(case)):
            mean, sd = usual[name].mean(), usual[name].std()
            print(f"  {name} {mean:.4g}, one run's sd {sd:.2g}; reference {case[name]}")
        finer = runs(replace(model, dt=dt / 2))
        for name in ("mean_interval", "slope"):
            error = np.hypot(usual[name].sem(), finer[name].sem()) / usual[name].mean()
            change = finer[name].mean() / usual[name].mean() - 1
            print(f"  halving dt moves {name} by {change:+.1%} ± {error:.1%}", flush=True)


def regimes() -> None:
    named = {
        "subcritical": [(0.5, 0.5, 2), (1, 3, 10), (1, 2, 4)],
        "near-critical": [(0.5, 1, 2), (1, 3, 3.5), (2, 3, 4)],
        "supercritical": [(0.5, 4, 2), (3, 8, 3.5), (1, 9, 4)],
    }
    for name, cases in named.items():
        catalogs = qb.simulate_ensemble(
            [qb.BurridgeKnopoff((100, 25), *p) for p in cases], 100_000, 1
        )
        print(f"Hasumi's {name} lattices:", [regime_of(c.to_frame()).name for c in catalogs])


def transition() -> None:
    catalog = qb.BurridgeKnopoff().simulate(EVENTS, seed=1)
    print(qb.sweep_intervals(catalog, [0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.2], 1, cutoff=0))
    for mc in (0.3, 1.1):
        for law in ("log-weibull", "weibull"):
            best = qb.Intervals(mc, law, cutoff=0).mle(catalog)
            print(mc, best.parameters, f"log L {best.log_likelihood:.1f}", flush=True)


def calibration() -> None:
    """Truths are drawn from the priors, and the threshold is 0.2."""
    rng = np.random.default_rng(1)
    truths = pd.DataFrame(
        {"lx2": rng.uniform(0.5, 2, REPLICATIONS), "alpha": rng.uniform(2, 8, REPLICATIONS)}
    )
    models = [
        qb.BurridgeKnopoff((100, 25), lx2, 3 * lx2, alpha) for lx2, alpha in truths.to_numpy()
    ]
    catalogs = qb.simulate_ensemble(models, 60_000, 1, min_magnitude=0.2)
    for label, priors in (("known", {"threshold": 0.2}), ("unknown", {})):
        model, rows = qb.SpringBlockCalibration(0.2, priors=priors), []
        for seed, catalog in enumerate(catalogs):
            fit = model.fit(catalog, seed)
            row = {
                "converged": fit.converged,
                "warned": any("No lattice" in w for w in fit.warnings),
            }
            for name, truth in truths.iloc[seed].items():
                draws = fit.idata["posterior"][name].to_numpy()
                row[f"{name} in 95%"] = abs((draws < truth).mean() - 0.5) < 0.475
                row[f"{name} in 50%"] = abs((draws < truth).mean() - 0.5) < 0.25
                row[f"{name} error"] = abs(np.median(draws) / truth - 1)
            rows.append(row)
        table = pd.DataFrame(rows)
        counts = ", ".join(f"{k} {v}" for k, v in table.select_dtypes(bool).sum().items())
        errors = ", ".join(
            f"median {k} {v:.0%}" for k, v in table.select_dtypes(float).median().items()
        )
        print(f"Threshold {label}, of {REPLICATIONS}: {counts}; {errors}", flush=True)


def california() -> None:
    catalog = qb.read_catalog(
        Path(os.environ["QUAKEBAYES_DATA"]) / "california/scedc_2001-2007.catalog.gz"
    )
    fit = qb.SpringBlockCalibration(2.5).fit(catalog, 1)
    print(fit, fit.check(), sep="\n\n")
    print(qb.Intervals(2.5, "weibull").fit(catalog, 1).check(against=fit))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    for part in (statistics, regimes, transition, calibration, california):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
