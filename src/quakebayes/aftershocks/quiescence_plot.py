"""The count against ETAS extrapolated from before a change, and that change's posterior."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from quakebayes.aftershocks.plots import band, curves, days_label, shown_days
from quakebayes.aftershocks.quiescence import Quiescence
from quakebayes.catalog import times
from quakebayes.common import figures
from quakebayes.inference.credible import interval


def plot_quiescence(result: Quiescence, figure: Figure | None) -> Figure:
    figure, fit = figures.canvas(figure, 10, 6.6), result.fit
    (count, residual), (when, ratio) = figure.subplots(2, 2, height_ratios=[2, 1])
    model: Any = fit.model
    days, counts, expected = curves(model, fit, result._data)
    change = times.days_since(result.change, fit.catalog.start)
    at, middle = np.searchsorted(days, change), np.median(expected, axis=0)
    steps = np.maximum(np.diff(expected[:, at:], prepend=expected[:, [at]]), 0)
    ahead = counts[at] + np.random.default_rng(result.seed).poisson(np.minimum(steps, 1e12)).cumsum(
        axis=1
    )
    for axes, x, base in ((count, shown_days(fit, days), 0 * middle), (residual, middle, middle)):
        band(axes, x[at:], ahead - base[at:], "95% predictive band", 0.2)
        axes.plot(x, middle - base, color=figures.BLUE, label="ETAS from before the change")
        axes.plot(x, counts - base, color=figures.INK, lw=1, label="Observed")
        axes.axvline(x[at], color=figures.VERMILION, ls="--", lw=1, label="Likeliest departure")
    count.legend(frameon=False, fontsize=9)
    figures.label(count, days_label(fit), f"Events of M ≥ {model.mc:g}", "Cumulative count")
    title = f"Residuals: p = {result.p_value:.2g} for a fall, {result.p_activation:.2g} for a rise"
    figures.label(
        residual, "Transformed time (events expected)", "Observed less expected (events)", title
    )

    drawn = shown_days(fit, result._draws["day"])
    panels = (
        (
            when,
            drawn,
            np.histogram_bin_edges(drawn, 70, count.get_xlim()),
            days_label(fit),
            "If the rate changed: when",
        ),
        (ratio, result._draws["ratio"], 40, "Rate after, over that predicted", "And by how much"),
    )
    for axes, draws, bins, name, title in panels:
        axes.hist(draws, bins, color=figures.BLUE, alpha=0.45)
        axes.plot(
            interval(draws), [0, 0], color=figures.INK, lw=4, clip_on=False, solid_capstyle="butt"
        )
        axes.set_yticks([])
        figures.label(axes, name, "Density", f"{title} (95% interval)")
    when.set_xlim(count.get_xlim())
    ratio.axvline(1, color=figures.GREY, lw=1)
    figures.banner(
        figure, ["A fit has not converged: do not quote these."] * (not result.converged)
    )
    return figure
