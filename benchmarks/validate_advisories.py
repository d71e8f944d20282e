"""Aftershock forecasts of real sequences, against the operational model: ``make validate``.

Name parts to run only those. All need ``QUAKEBAYES_DATA``.
"""

import gzip
import json
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import quakebayes as qb
from quakebayes.aftershocks.hindcasts.result import CountHindcast
from quakebayes.aftershocks.sequences import Case, around, sequences_of, zone_radius

DATA = Path(os.environ["QUAKEBAYES_DATA"])
TIMES, HORIZON, DAY = {"1h": 1 / 24, "1d": 1, "1w": 7}, "7d", pd.Timedelta(days=1)
# The first lacks its mainshock, and the second is Ridgecrest, which is among those of California.
LEFT_OUT = ("20100227080123", "20190706031953")
# The catalogue is not complete beyond the land and its coasts.
ITALY = [(47, 6.6), (47, 13.8), (43.5, 14), (42, 16.3), (40, 18.6), (36.5, 15.5), (37.5, 12)]
ITALY += [(41, 12), (44, 8), (44, 6.6)]


def worldwide() -> list[Case]:
    catalog, cases = qb.read_catalog(DATA / "aftershocks/global_20_sequences.csv.gz"), []
    for name, events, mainshock in sequences_of(catalog, None):
        if name not in LEFT_OUT:
            shock = events.events[events.events["time"] == mainshock].iloc[0]
            zone = around(events, shock, zone_radius(shock["magnitude"]))
            cases.append(Case(f"M {shock['magnitude']:g}, {name}", zone, mainshock))
    return cases


def japan(least: float) -> list[Case]:
    catalog = qb.read_catalog(DATA / "formats/comcat_japan_2000-2026.csv.gz")
    return sequences_of(catalog.select(depth=(None, 70)), least)


def california(least: float) -> list[Case]:
    catalog = qb.read_catalog(DATA / "benchmark/ComCat.csv.gz")
    return sequences_of(catalog.select(start="1981-01-01"), least)


def regime_of(case: Case) -> str:
    """In California the Survey has a Reasenberg-Jones model for each part."""
    shock = case.catalog.events[case.catalog.events["time"] == case.mainshock].iloc[0]
    if shock["latitude"] > 40 and shock["longitude"] < -123.5:
        return "mendocino"
    return "northern-california" if shock["latitude"] > 36.5 else "california"


def models(regime: Any) -> dict[str, Any]:
    """The third is a stronger rival than the operational one: the sequence also updates p."""
    rival = qb.ReasenbergJones(regime=regime)
    free = {"p": qb.Prior("LogNormal", mu=np.log(rival.regime.reasenberg_jones.p), sigma=0.2)}
    return {
        "ETAS": qb.ETAS(regime=regime),
        "Reasenberg-Jones": rival,
        "With p free": qb.ReasenbergJones(regime=regime, priors=free),
    }


def forecasts(named: dict[str, Any], cases: list[Case]) -> pd.DataFrame:
    """Dates are given outright, because a foreshock is not its catalogue's largest event."""
    tables = []
    for number, case in enumerate(cases):
        dates = {case.mainshock + days * DAY: each for each, days in TIMES.items()}
        catalog = case.catalog.select(end=min(case.catalog.end, case.mainshock + 15 * DAY))
        found = qb.hindcast(named, catalog, list(dates), HORIZON, number, progressbar=False)
        assert len(found.forecasts) == len(named) * len(dates), found.warnings
        issued = found.forecasts["date"].map(dates)
        tables.append(found.forecasts.assign(sequence=case.name, issued=issued))
    return pd.concat(tables, ignore_index=True)


def show(title: str, table: pd.DataFrame) -> CountHindcast:
    result = CountHindcast(table, table["min_magnitude"].min(), 7 / 365.25, 1, ())
    print(f"== {title}\n{result}", flush=True)
    sides = table.assign(above=table["observed"] > table["upper"])
    sides = sides.assign(below=table["observed"] < table["lower"])
    print(sides.groupby("model")[["below", "above", "converged"]].sum().T.to_string())
    return result


def sequences() -> None:
    """A week's count in the zone, from an hour, a day and a week after each mainshock."""
    world = worldwide()
    known = pd.Series([case.mainshock for case in world])
    of_japan = [case for case in japan(6.7) if (known - case.mainshock).abs().min() > DAY / 24]
    parts = {
        "Worldwide": forecasts(models("global"), world).assign(min_magnitude=4.6),
        "Japan": forecasts(models("global"), of_japan).assign(min_magnitude=4.6),
        "California": pd.concat(
            forecasts(models(regime_of(case)), [case]) for case in california(6.0)
        ).assign(min_magnitude=3.0),
    }
    for title, table in parts.items():
        show(title, table)
    every = pd.concat(parts.values(), ignore_index=True)
    show("After the Survey's tables, of August 2019", every[every["date"] > "2019-08-10"])
    print(show("All", every).ranks["share"].unstack().round(2).to_string())


def ridgecrest() -> None:
    """Our forecasts for a week, at the times of some of the Survey's, and what happened."""
    mainshock = {"time": ["2019-07-06 03:19:53"], "magnitude": [7.1]}
    alone = qb.Catalog.from_frame(pd.DataFrame(mainshock), end="2019-07-06 04:10")
    for regime in ("california-hydrothermal", "california"):
        fit = qb.ReasenbergJones(3, regime, target_start=alone.end).fit(alone, 1, draws=25_000)
        print(regime, [round(fit.forecast("7d", m).probability, 4) for m in (5, 6, 7)])

    with gzip.open(DATA / "aftershocks/forecasts_Ridgecrest.jsonl.gz") as file:
        theirs = [json.loads(line)["forecast"][1] for line in file]
    starts = pd.to_datetime([each["timeStart"] for each in theirs], unit="ms", utc=True)
    catalog = qb.read_catalog(DATA / "benchmark/ComCat.csv.gz").select("2019-06-01", "2019-10-01")
    for days in (0, 1, 7, 30):
        number = abs(starts - (alone.start + days * DAY)).argmin()
        at, survey = starts[number], {row["magnitude"]: row for row in theirs[number]["bins"]}
        ours = qb.aftershock_advisory(catalog, at, "california", zone=(35.815, -117.62, 60), seed=1)
        after = catalog.select(circle=(35.815, -117.62, 60)).events
        after = after["magnitude"][after["time"].between(at, at + 7 * DAY)]
        print(f"From {at}, with {ours.prior_share:.0%} from the prior:")
        for magnitude in (3, 5, 6, 7):
            row, other = ours.table.loc["week", magnitude], survey[magnitude]
            print(
                f"  M {magnitude}: ours {row['probability']:.3f} ({row['lower']} to "
                f"{row['upper']}), the Survey's {other['probability']:.3f} ({other['p95minimum']} "
                f"to {other['p95maximum']}), came {(after >= magnitude).sum()}",
                flush=True,
            )


def learnt() -> None:
    """Italy's own regime, from the mainshocks before 2009, against the global one on the rest."""
    catalog = qb.read_catalog(DATA / "other/horus_M2.csv.gz")
    catalog = catalog.select(start="1990-01-01", depth=(None, 30), min_magnitude=2.5, polygon=ITALY)
    regime = qb.learn_regime(
        catalog.select(end="2009-01-01"),
        3.0,
        1,
        min_mainshock=5.0,
        completeness="varying",
        max_magnitude=7.5,
    )
    print(regime, flush=True)
    named = {
        "ETAS, learnt": qb.ETAS(regime=regime),
        "ETAS, global": qb.ETAS(3.0, regime="global", completeness="varying"),
        "Reasenberg-Jones, learnt": qb.ReasenbergJones(regime=regime),
    }
    later = catalog.select(start="2009-01-01")
    print(qb.hindcast(named, later, list(TIMES), HORIZON, 1, min_mainshock=5.0, progressbar=False))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    for part in (ridgecrest, sequences, learnt):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
