"""The report's section on aftershocks: ETAS, its rivals, its residuals and its forecast."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from quakebayes.aftershocks.etas import ETAS, OmoriUtsu, PoissonProcess
from quakebayes.aftershocks.forecasting.forecast import (
    AftershockForecast,
    count_in_words,
    usual_max_magnitude,
)
from quakebayes.aftershocks.history import MISSED, History
from quakebayes.aftershocks.model import RateModel
from quakebayes.catalog import grid, times
from quakebayes.catalog.catalog import Catalog
from quakebayes.common.blocks import Bullets, Caution, Heading, Paragraph, Table
from quakebayes.common.display import blocks_of, sentence_of, table_of
from quakebayes.common.durations import Duration, to_years
from quakebayes.common.errors import NotApplicableError, QuakeBayesError
from quakebayes.common.figures import picture
from quakebayes.common.text import first_sentences, span
from quakebayes.inference.comparison.comparison import compare
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.inference.forecast import chance_in_words
from quakebayes.report.contribution import Contribution, Request, checks_finding
from quakebayes.statistics import threshold
from quakebayes.statistics.completeness import usable_magnitudes

_MIN_EVENTS = 50
_MOST_EVENTS = 2000  # unless mc is given, so that the report stays quick
_HORIZONS = ("1d", "7d", "30d")


def contribute(catalog: Catalog, request: Request) -> Contribution:
    part = Contribution()
    models = _candidates(catalog, request, part)
    part.fits = {
        m.title: m.fit(catalog, request.seed, progressbar=request.progressbar) for m in models
    }
    fit = part.fits[ETAS.title]
    part.findings.append(
        f"ETAS, fitted to the {fit.data.description}, has aftershocks decay with p = "
        f"{posterior_of(fit).estimate('p')}."
    )
    caption = (
        "The count against that expected, the residuals in transformed time, and the parameters."
    )
    part.blocks += [*blocks_of(fit), picture(fit, caption), *blocks_of(fit.check())]
    part.findings.append(checks_finding(ETAS.title, fit.check()))

    part.blocks.append(Heading("Comparison on later, unseen time"))
    try:
        comparison = compare(part.fits)
        own = [warning for warning in comparison.warnings if warning not in fit.warnings]
        part.blocks += [Paragraph(comparison.verdict), *map(Caution, own), table_of(comparison)]
        part.findings.append(f"On later, unseen time: {comparison.verdict}")
    except NotApplicableError as reason:
        part.blocks.append(Paragraph(f"Not made. {reason}"))
    _add_forecasts(part, fit, request)
    return part


def threshold_for(catalog: Catalog, request: Request, part: Contribution, most: int) -> float:
    """Unless it is given, mc is raised so as to leave about the ``most`` events."""
    if "sequence" in catalog.events and request.mc is None:
        raise NotApplicableError("The events are repeaters, which are analysed under Recurrence.")
    magnitudes = np.sort(usable_magnitudes(catalog))
    mc = threshold.settle_mc(catalog, request.mc).mc
    if request.mc is None and len(magnitudes) > most and magnitudes[-most] > mc:
        tenths = math.ceil(10 * magnitudes[-most] - 1e-6) / 10
        mc = grid.next_on_grid(tenths, catalog.magnitude_step, magnitudes[0])
        part.blocks.append(Paragraph(f"The threshold is raised to M {mc:g} here, for speed."))
    return mc


def horizons_for(catalog: Catalog, request: Request) -> Sequence[Duration]:
    suited = [h for h in _HORIZONS if to_years(h) <= 3 * catalog.window.years]
    return request.horizons or suited or _HORIZONS[:1]


def magnitudes_for(mc: float, request: Request) -> list[float]:
    usual = [float(m) for m in range(math.ceil(mc + 0.5), 8)][:3] or [mc]
    return [m for m in request.magnitudes if m >= mc] or usual


def _candidates(catalog: Catalog, request: Request, part: Contribution) -> list[RateModel]:
    """ETAS and a steady rate; and Omori-Utsu, if the catalogue begins with its largest event."""
    mc = threshold_for(catalog, request, part, _MOST_EVENTS)
    if (n := (usable_magnitudes(catalog) >= mc - grid.TOLERANCE).sum()) < _MIN_EVENTS:
        raise NotApplicableError(
            f"ETAS needs {_MIN_EVENTS} events of M ≥ {mc:g}, and there are {n}."
        )

    data = ETAS(mc).observe(catalog)
    missed = any(warning.startswith(MISSED) for warning in data.warnings)
    models: list[RateModel] = [ETAS(mc), PoissonProcess(mc)]
    if data.events.days[data.events.magnitudes.argmax()] == 0:
        models.insert(1, OmoriUtsu(mc))
    return [replace(model, completeness="varying" if missed else None) for model in models]


def _add_forecasts(part: Contribution, fit: Fit, request: Request) -> None:
    data: History = fit.data
    mc, part.blocks = (
        data.events.mc,
        [*part.blocks, Heading(f"Forecast from {times.show(fit.catalog.end)}")],
    )
    horizons, magnitudes = horizons_for(fit.catalog, request), magnitudes_for(mc, request)
    top = {"max_magnitude": max(usual_max_magnitude(data), max(magnitudes) + 0.5)}
    try:
        table = [
            [cast(AftershockForecast, fit.forecast(h, m, **top)) for h in horizons]
            for m in magnitudes
        ]
    except QuakeBayesError as reason:  # a horizon that suits other sections may be too long here
        part.blocks.append(Paragraph(f"Not made. {reason}"))
        return
    headline = table[len(table) // 2][len(horizons) // 2]
    cautions = list(
        dict.fromkeys(
            w for f in table[len(table) // 2] for w in f.warnings if w not in fit.warnings
        )
    )
    doubts = [
        first_sentences(w)
        for w in headline.warnings
        if w not in fit.warnings or w.startswith(MISSED)
    ]
    part.findings.append(
        " ".join(
            [*doubts, sentence_of(headline), "That is under ETAS, which allows for aftershocks."]
        )
    )

    rows = [
        [
            f"M ≥ {row[0].min_magnitude:g}",
            *(f"{chance_in_words(f)}\nnumber {count_in_words(f)}" for f in row),
        ]
        for row in table
    ]
    header = ["Magnitude", *(f"Within {span(f.horizon_years)}" for f in table[0])]
    caption = "The chance of at least one event, and the median number of them, with 95% intervals."
    part.blocks += [
        *map(Caution, [*posterior_of(fit).convergence_warnings, *cautions]),
        Table(header, rows, caption),
    ]
    part.blocks += [Bullets(headline.notes), picture(headline, "The forecast of ETAS.")]
