"""False alarms, coverage and delay of b-value maps, on simulated regions: ``make validate``."""

import warnings

import numpy as np
import pandas as pd
from regions import region

import quakebayes as qb

INSIDE = {"latitude": (35.1, 38.9), "longitude": (135.1, 138.9)}


def false_alarms() -> None:
    """b is 1 throughout, and no two nodes' volumes overlap."""
    catalog = region(4_000_000, 4, seed=1)
    at = ["2019-01-01", "2019-01-15", "2019-07-01", "2020-01-01"]
    methods = {
        "fixed Mc": {"mc": 2.0},
        "Mc by goodness of fit": {},
        "b-positive": {"b_positive": True},
        "fixed period": {"period": "3y"},
        "spheres at 13 depths": {"depths": range(4, 17), "n_events": 100},
    }
    for name, options in methods.items():
        maps = qb.b_value_map(catalog, 0.1, 4.3, at=at, **INSIDE, **options)
        changed = maps.where(maps["delta_b_error"] > 0).isel(time=slice(1, None))
        over = ("latitude", "longitude")
        alarms = (changed["p_decrease"] >= 0.95).sum(over) / changed["b"].count(over)
        spread = (changed["delta_b"] / changed["delta_b_error"]).std()
        last = maps.isel(time=-1)
        covered = ((last["b_lower"] < 1) & (last["b_upper"] > 1)).sum() / last["b"].count()
        print(
            f"{name}: {int(last['b'].count()):,} nodes, mean b {last['b'].mean():.3f}, interval "
            f"covers {covered:.1%}; alarms after 2 weeks, 6 months and a year "
            f"{(100 * alarms).to_numpy().round(1)}%; sd of Δb over its error {spread:.2f}"
        )


def fading_detection() -> None:
    """b is 1, and half the events of M 1.5 are missed."""
    events = region(4_000_000, 2, seed=3, lowest=0.8).to_frame()
    heard = np.random.default_rng(0).normal(1.5, 0.25, len(events)) < events["magnitude"]
    catalog = qb.Catalog.from_frame(events[heard])
    for options in ({}, {"mc_correction": 0.3}, {"b_positive": True}):
        maps = qb.b_value_map(catalog, 0.1, 4.3, **options)
        covered = ((maps["b_lower"] < 1) & (maps["b_upper"] > 1)).sum() / maps["b"].count()
        warned = "missed" in maps.attrs["warnings"]
        print(f"{options}: mean b {maps['b'].mean():.3f}, covered {covered:.0%}, warned {warned}")


def delay() -> None:
    """b falls from 1 to 0.7. A node has about 200 events a year."""
    catalog = region(600_000, 4, seed=2, b=lambda events: np.where(events["day"] > 4383, 0.7, 1.0))
    at = pd.date_range("2012-01-01", "2019-12-01", freq="10D")
    methods = {
        "latest 200": {},
        "last 5 years": {"period": "5y"},
        "last 10 years": {"period": "10y"},
    }
    for name, options in methods.items():
        maps = qb.b_value_map(
            catalog,
            0.4,
            18.5,
            at=at,
            mc=2.0,
            latitude=(35.3, 38.7),
            longitude=(135.3, 138.7),
            **options,
        )
        for sign, seen in (
            ("Δb ≤ −0.15", maps["delta_b"] <= -0.15),
            ("chance ≥ 99%", maps["p_decrease"] >= 0.99),
        ):
            days = 10 * seen.argmax("time").where(seen.any("time"), np.inf)
            print(
                f"{name}: {sign} after a median of {days.median():.0f} days, at {days.size} nodes"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    false_alarms()
    fading_detection()
    delay()
