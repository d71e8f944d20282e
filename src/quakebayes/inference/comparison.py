"""Compare fits to the same observations by how well they predict each one when it is left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakebayes.catalog.times import TimeLike
from quakebayes.common import figures, page
from quakebayes.common.blocks import Block, Caution, Displayed, Paragraph, Picture, Section, Table
from quakebayes.common.errors import QuakeBayesError, warn
from quakebayes.common.files import FilePath
from quakebayes.common.text import count, listing, number
from quakebayes.inference.fit import Fit
from quakebayes.inference.loo import Scores

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Below about 4 the standard error of a difference is itself unreliable (Sivula et al. 2020).
MIN_DIFFERENCE = 4.0
MIN_STANDARD_ERRORS = 2.0

_MISFITS = {"rms": "rms", "ks": "KS", "anderson_darling": "AD"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """What ``compare`` returns.

    Attributes:
        table: By name, highest first: ``elpd`` and its ``se``; ``elpd_diff`` from the highest and
            its ``dse``; the ``parameters`` on which it depends and ``p_loo``, their effective
            number; the observations that importance sampling could not score, which
            were ``refitted`` or else are ``unreliable``; and ``converged``. Interval and
            distance laws add their ``rms``, ``ks`` and ``anderson_darling`` distances.
        best: The simplest model among those that cannot be told apart from the highest.
        verdict: The conclusion in words.
        warnings: Why it may mislead.
    """

    table: pd.DataFrame
    best: str
    verdict: str
    warnings: tuple[str, ...]
    _fits: Mapping[str, Fit]
    _scores: Mapping[str, Scores]

    @property
    def _level(self) -> list[str]:
        """The models that cannot be told apart from the highest."""
        return list(self.table.index[~_worse(self.table)])

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw each model's difference from the highest, with two standard errors either side."""
        table = self.table
        figure = figures.canvas(figure, 10, 1.4 + 0.35 * len(table))
        axes = figure.subplots()
        rows = np.arange(len(table))
        axes.axvspan(-MIN_DIFFERENCE, 0, color=figures.GREY, alpha=0.15, lw=0)
        axes.axvline(0, color=figures.GREY, lw=1)
        errors = MIN_STANDARD_ERRORS * table["dse"]
        axes.errorbar(table["elpd_diff"], rows, xerr=errors, fmt="o", color=figures.BLUE, capsize=4)
        axes.set_yticks(rows, table.index, parse_math=False)
        axes.set_ylim(len(table) - 0.4, -0.6)
        figures.label(axes, "elpd less the highest (natural log units), ± 2 standard errors", "")
        if stuck := list(table.index[~table["converged"]]):
            figures.banner(figure, [f"Not converged: {listing(stuck)}."])
        return figure

    def to_html(self, path: FilePath | None = None) -> str:
        """A self-contained page with the verdict and each fit, written to ``path`` if given."""
        sections = [Section("Comparison", [*self._blocks(), self._picture()])]
        for name, fit in self._fits.items():
            picture = Picture(
                figures.to_png(fit.plot(figures.detached())), f"{name} over the data."
            )
            sections.append(Section(name, [*fit._blocks(), picture, *fit.check()._blocks()]))
        catalog = next(iter(self._fits.values())).catalog
        return page.page("Model comparison", catalog.account.source, sections, path)

    def _picture(self) -> Picture:
        caption = (
            "Each model against the highest. A difference in the grey band is too small to count."
        )
        return Picture(figures.to_png(self.plot(figures.detached())), caption)

    def _table(self) -> Table:
        misfits = {key: title for key, title in _MISFITS.items() if key in self.table}
        rows = [
            (
                str(row.Index),
                f"{row.elpd:,.1f}",
                "highest" if position == 0 else f"{row.elpd_diff:,.1f} ± {row.dse:,.1f}",
                str(row.parameters),
                "yes" if row.converged else "NO",
                *(number(getattr(row, column)) for column in misfits),
            )
            for position, row in enumerate(self.table.itertuples())
        ]
        observed = next(iter(self._fits.values()))._data.description
        method = next(iter(self._scores.values())).method or (
            f"elpd is the log probability that a model gives to each of the {observed} when that "
            "one is left out, summed"
        )
        caption = (
            f"{method}; higher is better. A difference counts if it exceeds both "
            f"{MIN_DIFFERENCE:g} and {MIN_STANDARD_ERRORS:g} standard errors."
        )
        if refitted := self.table["refitted"].sum():
            caption += f" {count(refitted, 'score')}, too fragile to approximate, came from refits."
        if misfits:
            caption += (
                " The last three are distances between the fitted and observed distribution "
                "functions; lower is closer, and more parameters nearly always come closer."
            )
        header = ("Model", "elpd", "Difference ± se", "Parameters", "Converged", *misfits.values())
        return Table(header, rows, caption)

    def _blocks(self) -> list[Block]:
        return [Paragraph(self.verdict), *map(Caution, self.warnings), self._table()]

    def _to_dict(self) -> dict[str, Any]:
        return {
            "best": self.best,
            "verdict": self.verdict,
            "table": self.table.to_dict(orient="index"),
            "seeds": {name: fit.seed for name, fit in self._fits.items()},
            "warnings": list(self.warnings),
        }


def compare(
    fits: Mapping[str, Fit] | Sequence[Fit], *, split: TimeLike | None = None
) -> Comparison:
    """Rank fits by leave-one-out predictive score. They must have the same observations.

    Models of the rate, such as ETAS, are instead refitted to the time before ``split``, by default
    that of the first 70% of the events, and scored on the rest.
    """
    named = _named(fits)
    scores = {name: fit.model._held_out(fit, split) for name, fit in named.items()}
    top = max(scores.values(), key=lambda score: score.total(score.elpd)[0])
    rows = {}
    for name, score in scores.items():
        elpd, se = score.total(score.elpd)
        difference, dse = score.total(score.elpd - top.elpd)
        rows[name] = {
            "elpd": elpd,
            "se": se,
            "elpd_diff": difference,
            "dse": dse,
            "parameters": named[name]._n_scored,
            "p_loo": score.p_loo,
            "refitted": score.refitted,
            "unreliable": score.unreliable,
            "converged": named[name].converged and not score.refit_warnings,
            **named[name].model._misfits(named[name]),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values(
        "elpd", ascending=False, kind="stable"
    )
    best, verdict = _judge(table)

    warnings = [
        f"{name}: {text}" for name, fit in named.items() for text in fit._convergence_warnings
    ]
    warnings += [
        f"{name}: the score of {count(n, 'observation')} is unreliable, as leaving one out changes "
        "the posterior too much (high Pareto k). Do not rely on a small difference."
        for name, n in table["unreliable"].items()
        if n
    ]
    warnings += [
        f"{name}, refitted: {text}"
        for name, score in scores.items()
        for text in score.refit_warnings
    ]
    warn(*warnings)
    about_data = (
        w for fit in named.values() for w in fit.warnings if w not in fit._convergence_warnings
    )
    return Comparison(table, best, verdict, (*warnings, *dict.fromkeys(about_data)), named, scores)


def _named(fits: Mapping[str, Fit] | Sequence[Fit]) -> dict[str, Fit]:
    listed = list(fits.values()) if isinstance(fits, Mapping) else fits
    if (
        not isinstance(listed, Sequence)
        or len(listed) < 2
        or not all(isinstance(f, Fit) for f in listed)
    ):
        raise QuakeBayesError("compare takes two or more fits, as {'name': fit, ...} or a list.")
    names = list(fits) if isinstance(fits, Mapping) else [fit.model._title for fit in listed]
    named = dict(zip(map(str, names), listed, strict=True))
    if len(named) < len(listed):
        raise QuakeBayesError("Two of the fits have the same name. Name them: {'name': fit, ...}.")
    (first_name, first), *others = named.items()
    for name, fit in others:
        if not fit._data.same_as(first._data):
            raise QuakeBayesError(
                f"Cannot compare fits whose observations differ: {first_name!r} has "
                f"{first._data.description} and {name!r} has "
                f"{'other ' * (fit._data.description == first._data.description)}"
                f"{fit._data.description}. Fit each to the same catalogue and threshold, and "
                "for models of the rate give the same target_start."
            )
    return named


def _worse(table: pd.DataFrame) -> pd.Series:
    return -table["elpd_diff"] > np.maximum(MIN_DIFFERENCE, MIN_STANDARD_ERRORS * table["dse"])


def _judge(table: pd.DataFrame) -> tuple[str, str]:
    behind, worse = -table["elpd_diff"], _worse(table)
    level = table[~worse]
    best = level["parameters"].idxmin()

    def gap(name: str) -> str:
        return f"{behind[name]:,.1f} ± {table.loc[name, 'dse']:,.1f}"

    if len(level) == 1:
        second = table.index[1]
        verdict = f"{best} predicts best, ahead of {second} by {gap(second)} in elpd."
    else:
        verdict = (
            f"{listing(level.index)} cannot be told apart on these data: they differ by "
            f"{'up to ' * (len(level) > 2)}{gap(level.index[-1])} in elpd."
        )
        if (level["parameters"] == level["parameters"].min()).sum() == 1:
            verdict += f" {best} is the {'simpler' if len(level) == 2 else 'simplest'}."
        if worse.any():
            verdict += (
                f" {listing(table.index[worse])} {'is' if worse.sum() == 1 else 'are'} worse."
            )
    if stuck := list(table.index[~table["converged"]]):
        verdict = f"Not to be trusted, since {listing(stuck)} did not converge. {verdict}"
    return best, verdict
