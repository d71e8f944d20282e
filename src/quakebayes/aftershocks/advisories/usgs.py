"""An advisory in the layout of the U.S. Geological Survey's forecast.json."""

from typing import Any

import pandas as pd

from quakebayes.aftershocks.advisories.quantities import PERIODS
from quakebayes.aftershocks.advisories.situation import Situation
from quakebayes.catalog import grid
from quakebayes.common.errors import QuakeBayesError
from quakebayes.inference.fit import Fit

_DAY = 86_400_000  # milliseconds


def forecast_json(
    situation: Situation, fit: Fit, table: pd.DataFrame, larger: pd.DataFrame, text: str
) -> dict[str, Any]:
    moment, events = situation.catalog.end, situation.catalog.events
    if not isinstance(moment, pd.Timestamp):
        raise QuakeBayesError("The layout of forecast.json needs a catalogue with dates.")
    now = int(moment.as_unit("ms").asm8.view("int64"))
    after = events["magnitude"][events["time"] > situation.mainshock]
    elapsed = (moment - situation.mainshock) / pd.Timedelta(days=1)
    frame = "week" if elapsed < 14 else "month" if elapsed < 183 else "year"
    return {
        "creationTime": now,
        "expireTime": now + round(PERIODS["year"] * _DAY),
        "advisoryTimeFrame": _label(frame),
        "template": "Mainshock",
        "injectableText": text,
        "observations": [
            {"magnitude": each, "count": int((after >= each - grid.TOLERANCE).sum())}
            for each in table.index.unique("magnitude")
        ],
        "model": {
            "name": f"{fit.model.title} ({fit.model.regime.name}), by quakebayes",
            "reference": "#url",
            "parameters": _parameters(situation, fit),
        },
        "forecast": [
            {
                "timeStart": now,
                "timeEnd": now + round(days * _DAY),
                "label": _label(period),
                "bins": [
                    {
                        "magnitude": magnitude,
                        "p95minimum": int(row["lower"]),
                        "p95maximum": int(row["upper"]),
                        "probability": _rounded(row["probability"]),
                        "median": int(row["median"]),
                    }
                    for magnitude, row in table.loc[period].iterrows()
                ],
                "aboveMainshockMag": {
                    "magnitude": float(larger["magnitude"][period]),
                    "probability": _rounded(larger["probability"][period]),
                },
            }
            for period, days in PERIODS.items()
        ],
    }


def _label(period: str) -> str:
    return f"1 {period.title()}"


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _parameters(situation: Situation, fit: Fit) -> dict[str, Any]:
    """The posterior medians, with the threshold and the zone under the Survey's names."""
    medians = pd.DataFrame({name: x.reshape(len(x), -1)[:, 0] for name, x in fit.draws.items()})
    found: dict[str, Any] = {str(name): _rounded(x) for name, x in medians.median().items()}
    found |= {"magMain": situation.magnitude, "Mcat": fit.data.events.mc}
    found |= dict(zip("FGH", fit.data.curve, strict=True))
    if situation.circle:
        names = ("regionCenterLat", "regionCenterLon", "regionRadius")
        found |= {"regionType": "circle", **dict(zip(names, situation.circle, strict=True))}
    return found
