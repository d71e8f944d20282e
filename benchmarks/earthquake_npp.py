"""The six data sets of EarthquakeNPP (Stockman et al.), from the folder in QUAKEBAYES_DATA."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import quakebayes as qb

NAMES = ("ComCat_25", "SCEDC_20", "SCEDC_25", "SCEDC_30", "SaltonSea_10", "WHITE_06")


def folder() -> Path:
    if not (given := os.environ.get("QUAKEBAYES_DATA")):
        print("Skipped: QUAKEBAYES_DATA is not set.")
        sys.exit(0)
    return Path(given)


def data_set(name: str) -> tuple[dict[str, Any], qb.Catalog]:
    """Its settings, and its catalogue with magnitudes rounded to 0.1."""
    settings = json.loads((folder() / "benchmark" / "datasets.json").read_text())[name]
    frame = pd.read_csv(folder() / "benchmark" / settings["catalogue"], parse_dates=["time"])
    frame["magnitude"] = np.floor(10 * frame["magnitude"] + 0.5 + 1e-9) / 10
    start, end = settings["history_start"], settings["test_end"]
    kept = frame["time"].between(start, end) & (frame["magnitude"] > settings["mc"] - 0.05)
    if name == "SaltonSea_10":  # the benchmark scores an event that lies 23 m west of its region
        settings["region"] = [(y, x - 0.0003 if x == -116 else x) for y, x in settings["region"]]
    return settings, qb.Catalog.from_frame(frame[kept], start, end)


def model_of(settings: dict[str, Any], **options: Any) -> qb.SpaceTimeETAS:
    return qb.SpaceTimeETAS(settings["mc"], settings["region"], settings["target_start"], **options)


def published(settings: dict[str, Any]) -> qb.SpaceTimeETAS:
    """The benchmark's own ETAS, whose parameters are those of Mizrahi et al. (2021)."""
    given = settings["published_parameters"]
    rho, d = given["rho"], 10 ** given["log10_d"]
    values = {
        "mu": 10 ** given["log10_mu"] * settings["area_km2"],
        "K": 10 ** given["log10_k0"] * np.pi / (rho * d**rho),
        "alpha": given["a"] - rho * given["gamma"],
        "c": 10 ** given["log10_c"],
        "p": 1 + given["omega"],
        "tau": 10 ** given["log10_tau"],
        "d": d,
        "gamma": given["gamma"],
        "q": 1 + rho,
    }
    return model_of(settings, background="uniform", edges=False, priors=values)
