"""The plot of an advisory: the sequence so far, and what may follow."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quakebayes.aftershocks.advisories.quantities import PERIODS, Course
from quakebayes.aftershocks.regimes.observations import OneSequence
from quakebayes.catalog import grid, times
from quakebayes.catalog.catalog import Catalog
from quakebayes.common import figures
from quakebayes.common.arrays import Floats
from quakebayes.common.durations import DAYS_PER_YEAR, natural_unit

_COLOURS = (figures.GREY, figures.GREEN, figures.BLUE, figures.ORANGE, figures.VERMILION)


def draw(
    figure: Figure, catalog: Catalog, data: OneSequence, course: Course, table: pd.DataFrame
) -> None:
    origin = data.events.days[data.main]
    unit, per_year = natural_unit(max(data.end - data.start, 1 / 1440) / DAYS_PER_YEAR / 2)

    def shown(days: Floats) -> Floats:
        return (days - origin) * per_year / DAYS_PER_YEAR

    panels = figure.subplot_mosaic(
        [["magnitudes", "forecast"], ["counts", "forecast"]], width_ratios=[3, 2]
    )
    upper, lower = panels["magnitudes"], panels["counts"]
    upper.sharex(lower)
    events = catalog.events
    days = np.asarray(times.days_since(events["time"], catalog.start), dtype=float)
    drawn = (days >= min(data.start, origin) - 1e-9) & (
        events["magnitude"] >= data.events.mc - 1 - grid.TOLERANCE
    )
    upper.plot(
        shown(days[drawn]),
        events["magnitude"][drawn],
        "o",
        ms=2.5,
        color=figures.INK,
        alpha=0.6,
        mew=0,
        zorder=3,
    )
    upper.plot(0, data.magnitude, "*", ms=11, color=figures.VERMILION, label="Mainshock", zorder=3)
    steps = np.union1d(course.days, data.line.days[data.line.days >= data.start])
    threshold = data.events.mc + data.incompleteness.rise_before(steps)
    upper.step(
        shown(steps), threshold, where="pre", color=figures.ORANGE, lw=1.2, label="Threshold"
    )
    upper.set_ylim(top=data.events.magnitudes.max() + 0.9)
    upper.legend(frameon=False, fontsize=8, ncols=2, loc="upper right")
    figures.label(upper, "", "Magnitude", "The sequence so far")

    x = shown(course.days)
    for (low, _, high), colour, label in (
        (course.generic, figures.GREY, "The regime alone (95%)"),
        (course.fitted, figures.BLUE, "The fitted model (95%)"),
    ):
        lower.fill_between(x, low, high, step="post", color=colour, alpha=0.25, lw=0, label=label)
    lower.step(x, course.observed, where="post", color=figures.INK, lw=1.2, label="Recorded")
    most = max(course.fitted[2, -1], course.observed[-1], 3)
    lower.set_ylim(0, 1.3 * min(max(course.generic[2, -1], most), 2 * most))
    lower.yaxis.set_major_locator(ticker.MaxNLocator(integer=True, nbins=5))
    figure.legend(
        *lower.get_legend_handles_labels(),
        loc="outside lower left",
        frameon=False,
        fontsize=8,
        ncols=3,
    )
    figures.label(lower, f"Time from the mainshock ({unit}s)", "Events above the threshold")
    _forecast(panels["forecast"], table)


def _forecast(axes: Axes, table: pd.DataFrame) -> None:
    magnitudes = table.index.unique("magnitude")
    for number, (magnitude, colour) in enumerate(zip(magnitudes, _COLOURS, strict=False)):
        rows = table.xs(magnitude, level="magnitude")
        x = np.arange(len(PERIODS)) + 0.13 * (number - (len(magnitudes) - 1) / 2)
        axes.vlines(x, rows["lower"], rows["upper"], color=colour, lw=2)
        axes.plot(x, rows["median"], "o", ms=4, color=colour, label=f"M ≥ {magnitude:g}")
    axes.set_yscale("symlog", linthresh=1, linscale=0.4)
    axes.set_ylim(-0.2, 12 * max(table["upper"].max(), 1))
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    axes.set_xticks(range(len(PERIODS)), [f"1 {period}" for period in PERIODS])
    axes.legend(
        frameon=False, fontsize=8, ncols=3, loc="upper left", columnspacing=0.8, handletextpad=0.1
    )
    figures.label(axes, "Period from now", "Events: median and 95% interval", "The forecast")
