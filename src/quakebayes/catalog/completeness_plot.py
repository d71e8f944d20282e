"""What each completeness method saw."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quakebayes.catalog.completeness import GOOD_FIT, Completeness
from quakebayes.common import figures


def plot_completeness(result: Completeness, figure: Figure | None) -> Figure:
    figure = figures.canvas(figure, 10, 3.4)
    mode, goodness, stability = figure.subplots(1, 3)
    classes, table = result._histogram, result.table

    mode.bar(classes.lowest, classes.counts, classes.width, color=figures.BLUE, alpha=0.5)
    mode.yaxis.set_major_formatter("{x:,.10g}")
    _mark(
        mode, "Magnitude", "Events", "Maximum curvature", round(result.max_curvature, 2), result.mc
    )

    goodness.plot(table.index, table["goodness_of_fit"], "o-", ms=3, color=figures.BLUE)
    goodness.axhline(GOOD_FIT, color=figures.GREY, lw=1)
    goodness.set_ylim(max(goodness.get_ylim()[0], 50), 100)
    _mark(
        goodness,
        "Trial Mc",
        "Counts explained (%)",
        "Goodness of fit",
        result.goodness_of_fit,
        result.mc,
    )

    stability.errorbar(table.index, table["b"], table["b_error"], fmt="o", ms=3, color=figures.BLUE)
    _mark(stability, "Trial Mc", "b ± standard error", "b stability", result.b_stability, result.mc)
    figure.legend(
        *mode.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
        frameon=False,
        fontsize=9,
    )
    return figure


def _mark(axes: Axes, x: str, y: str, method: str, found: float | None, mc: float) -> None:
    axes.axvline(mc, color=figures.VERMILION, label=f"Chosen: mc = {mc:g}")
    if found is not None:
        axes.axvline(found, color=figures.INK, ls=":", label="The method's own estimate")
    figures.label(axes, x, y, f"{method}: {'none' if found is None else f'{found:g}'}")
