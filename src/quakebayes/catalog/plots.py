"""The catalogue at a glance: epicentres, magnitudes and cumulative count."""

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quakebayes.catalog import regions, times
from quakebayes.catalog.window import Window
from quakebayes.common import figures


def plot_catalog(events: pd.DataFrame, window: Window, figure: Figure | None) -> Figure:
    figure = figures.canvas(figure, 10, 5)
    has_magnitudes = "magnitude" in events and events["magnitude"].notna().any()
    located = events.reindex(columns=["latitude", "longitude"]).notna().all(axis=1)
    rows = ["magnitude", "count"] if has_magnitudes else ["count"]
    panels = figure.subplot_mosaic([["map", row] if located.any() else [row] for row in rows])
    if located.any():
        _epicentres(panels["map"], events[located])

    time, ends = (
        events["time"],
        pd.concat([times.repeated(t, 1) for t in (window.start, window.end)]),
    )
    time_label = "Time (days)"
    by_date = window.dated and window.years < 100 and times.as_year(window.start) > 100
    if by_date:
        time, ends, time_label = time.dt.tz_localize(None), ends.dt.tz_localize(None), "Time (UTC)"
    elif window.dated:  # matplotlib's dates begin at AD 1
        time, ends, time_label = time.map(times.as_year), ends.map(times.as_year), "Year"
    if has_magnitudes:
        _dots(panels["magnitude"], time, events["magnitude"])
        panels["magnitude"].sharex(panels["count"])
        figures.label(panels["magnitude"], "", "Magnitude", "Through time")
    axes = panels["count"]
    steps = pd.concat([ends.iloc[:1], time, ends.iloc[1:]])
    counts = np.minimum(np.arange(len(steps)), len(time))
    axes.step(steps, counts, where="post", color=figures.BLUE, label="Observed")
    axes.plot(ends, [0, len(time)], "--", color=figures.GREY, lw=1, label="Steady rate")
    axes.legend(frameon=False, fontsize=9)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    if by_date:
        locator = dates.AutoDateLocator(minticks=4, maxticks=9)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
        if window.years < 1:
            time_label = f"Time (UTC, from {ends.iloc[0]:%Y-%m-%d})"
    figures.label(axes, time_label, "Cumulative events")
    return figure


def _dots(axes: Axes, x: pd.Series | np.ndarray, y: pd.Series | np.ndarray) -> None:
    size = np.clip(90 / np.sqrt(len(x)), 1.2, 5)
    axes.plot(x, y, "o", color=figures.BLUE, ms=size, mew=0, alpha=0.55, rasterized=True)


def _epicentres(axes: Axes, events: pd.DataFrame) -> None:
    north, east = events["latitude"].to_numpy(), regions.unbroken(events["longitude"].to_numpy())
    _dots(axes, east, north)
    if "magnitude" in events and events["magnitude"].notna().any():
        magnitude = events["magnitude"].reset_index(drop=True).dropna().nlargest(10)
        axes.scatter(
            east[magnitude.index],
            north[magnitude.index],
            s=np.clip(220 * 2.5 ** (magnitude - magnitude.max()), 25, None),
            facecolors="none",
            edgecolors=figures.VERMILION,
            zorder=3,
            label=f"The {len(magnitude)} largest, M {magnitude.min():.1f} to {magnitude.max():.1f}",
        )
        axes.legend(
            frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=(1, 0.99), markerscale=0.7
        )
    # A degree of longitude is drawn at its true length for the middle of the map.
    middle = np.radians((north.min() + north.max()) / 2)
    axes.set_aspect(1 / max(np.cos(middle), 0.2), adjustable="datalim")
    axes.ticklabel_format(useOffset=False)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6))
    figures.label(axes, "Longitude (°E)", "Latitude (°N)", "Epicentres")
