"""The plot that every fit has: the model's own panels, above each parameter's posterior."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from quakebayes.common import figures
from quakebayes.distributions.evaluation import evaluate
from quakebayes.inference.credible import interval
from quakebayes.inference.priors import Prior

if TYPE_CHECKING:
    from quakebayes.inference.fit import Fit


def plot_fit(fit: "Fit", figure: Figure | None) -> Figure:
    names = [
        name
        for name in fit.model._parameters
        if name in fit._draws and fit._draws[name].ndim == 1 and np.ptp(fit._draws[name]) > 0
    ]
    figure = figures.canvas(figure, 10, 6.2 if names else 4.2)
    panels = figure.subfigures(
        2 if names else 1, 1, squeeze=False, height_ratios=[2.1, 1][: 1 + bool(names)]
    )
    fit.model._draw(fit, panels[0, 0])
    if names:
        row = panels[1, 0].subplots(1, len(names), squeeze=False)[0]
        for axes, name in zip(row, names, strict=True):
            _posterior(axes, fit, name)
        row[0].set_ylabel("Density")
        handles = {
            label: handle
            for axes in row
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        panels[1, 0].legend(
            handles.values(), handles, loc="outside upper right", ncols=3, frameon=False, fontsize=9
        )
    figures.banner(figure, fit._convergence_warnings)
    return figure


def _posterior(axes: Axes, fit: "Fit", name: str) -> None:
    draws, parameter = fit._draws[name], fit.model._parameters[name]
    edges = np.linspace(np.quantile(draws, 0.001), np.quantile(draws, 0.995), 36)
    density = np.histogram(draws, edges)[0] / len(draws) / max(edges[1] - edges[0], 1e-300)
    axes.stairs(density, edges, fill=True, color=figures.BLUE, alpha=0.45, label="Posterior")
    axes.plot(
        interval(draws),
        [0, 0],
        color=figures.INK,
        lw=4,
        solid_capstyle="butt",
        clip_on=False,
        zorder=3,
        label="95% interval",
    )
    if isinstance(prior := fit.model.priors.get(name), Prior):
        with pm.Model(model=None):
            variable = parameter.variable(name, prior)
        grid = np.linspace(edges[0], edges[-1], 200)
        axes.plot(
            grid,
            np.exp(evaluate(pm.logp(variable, grid))),
            "--",
            color=figures.VERMILION,
            label="Prior",
        )
    axes.set_ylim(0, 1.1 * density.max())
    axes.set_yticks([])
    axes.xaxis.set_major_locator(
        ticker.MaxNLocator(5 if len(fit.model._parameters) < 4 else 3, min_n_ticks=2)
    )
    axes.ticklabel_format(axis="x", useOffset=False)
    figures.label(axes, f"{name}\n({parameter.unit})" if parameter.unit else name, "")
