"""Renewal models on real sequences: convergence, Kamaishi's loadings and the Tohoku hindcast.

``make validate`` runs it, on the catalogues in the folder that QUAKEBAYES_DATA names.
"""

import os
import sys
import warnings
from pathlib import Path

import pandas as pd

import quakebayes as qb

MAINSHOCK = pd.Timestamp("2011-03-11 05:46:18Z")


def kamaishi(data: Path) -> qb.Catalog:
    """To the end of 2019, without the event of 2019-09-15, which is on a neighbouring patch."""
    catalog = qb.read_catalog(data / "repeaters/kamaishi_candidates.csv").select(end="2020-01-01")
    events = catalog.to_frame()
    return qb.Catalog.from_frame(
        events[events["time"].dt.strftime("%F") != "2019-09-15"], end="2020-01-01"
    )


def tohoku(data: Path) -> qb.Catalog:
    """The sequences with two events before the mainshock, and two more before 2014."""
    catalog = qb.read_catalog(data / "repeaters/igarashi2020_japan.txt.gz")
    catalog = catalog.select(latitude=(37, 41), longitude=(141, 143))
    events = catalog.select(end="2014-01-01").to_frame()
    counts = pd.crosstab(events["sequence"], events["time"] > MAINSHOCK)
    return catalog.select(sequence=counts.index[(counts >= 2).all(axis=1)])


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
        "Tohoku": (loaded, tohoku(data)),
    }
    for name, (model, catalog) in cases.items():
        fits = [model.fit(catalog, seed, progressbar=False) for seed in range(1, 6)]
        repeated = sum(any("repeated" in note for note in fit.notes) for fit in fits)
        converged = sum(fit.converged for fit in fits)
        print(f"{name}: {converged} of 5 converged, {repeated} at the second run", flush=True)


def loadings(data: Path) -> None:
    kinds = (qb.OmoriLoading, qb.StepLoading, qb.ExponentialLoading)
    models = [*(qb.Renewal(loading=kind(MAINSHOCK)) for kind in kinds), qb.Renewal()]
    print(
        qb.compare([model.fit(kamaishi(data), 1, progressbar=False) for model in models]),
        flush=True,
    )


def hindcasts(data: Path) -> None:
    models = {
        "Omori BPT": qb.Renewal(loading=qb.OmoriLoading(MAINSHOCK), min_interval="1d"),
        "Steady BPT": qb.Renewal(min_interval="1d"),
        "Poisson": qb.Renewal("poisson", min_interval="1d"),
    }
    dates = [f"{year}-01-01" for year in range(2014, 2019)]
    result = qb.hindcast(models, tohoku(data), dates, "1y", seed=1, progressbar=False)
    print(result, result.reliability.round(2).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    if not (folder := os.environ.get("QUAKEBAYES_DATA")):
        print("QUAKEBAYES_DATA is not set, so the real sequences are skipped.")
        sys.exit()
    for part in (convergence, loadings, hindcasts):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(Path(folder))
