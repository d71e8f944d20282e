"""Where each observed statistic falls in the range that a model gives it."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure, SubFigure

from quakebayes.common import figures
from quakebayes.common.text import capitalised


def draw_ranges(figure: Figure | SubFigure, table: pd.DataFrame, how: str = "Simulated") -> None:
    """A strip for each row: ``observed``, ``lower`` and ``upper``, and any ``fit_lower`` and
    ``fit_upper``."""
    strips = figure.subplots(len(table), squeeze=False)[:, 0]
    for axes, (name, row) in zip(strips, table.iterrows(), strict=True):
        bar = {"lw": 7, "solid_capstyle": "butt"}
        axes.plot(row[["lower", "upper"]], [0, 0], color=figures.BLUE, label=f"{how} (95%)", **bar)
        if np.isfinite(row.get("fit_lower", np.nan)):
            ends = row[["fit_lower", "fit_upper"]]
            axes.plot(ends, [1, 1], color=figures.ORANGE, label="Fitted law (95%)", **bar)
        axes.plot([row["observed"]] * 2, [-0.8, 1.6], color=figures.INK, lw=2, label="Observed")
        axes.set(yticks=[], ylim=(-1, 1.8))
        axes.margins(x=0.1)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6))
        axes.ticklabel_format(axis="x", useOffset=False)
        figures.label(axes, "", "")
        axes.spines["left"].set_visible(False)
        axes.set_ylabel(
            capitalised(str(name)).replace("B-v", "b-v"), rotation=0, ha="right", va="center"
        )
    handles = strips[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper right", ncols=3, frameon=False, fontsize=9)
