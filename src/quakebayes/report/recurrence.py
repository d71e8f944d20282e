"""The report's section on recurrence: renewal fits, their comparison, forecasts and checks."""

from contextlib import suppress
from typing import cast

import numpy as np

from quakebayes.catalog import times
from quakebayes.catalog.catalog import Catalog
from quakebayes.common.blocks import Bullets, Caution, Heading, Paragraph, Table
from quakebayes.common.display import blocks_of, picture_of, sentence_of, table_of
from quakebayes.common.durations import to_years
from quakebayes.common.errors import NotApplicableError, QuakeBayesError
from quakebayes.common.figures import picture
from quakebayes.common.text import first_sentences, percent, span
from quakebayes.inference.comparison.comparison import compare
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.inference.forecast import chance_in_words
from quakebayes.recurrence.laws import LAWS
from quakebayes.recurrence.loading import LOADINGS, OmoriLoading
from quakebayes.recurrence.renewal import Renewal
from quakebayes.recurrence.results.forecast import (
    RenewalForecast,
    plug_in_doubts,
    rupture_interval,
)
from quakebayes.recurrence.results.outlook import outlook
from quakebayes.report import repeaters
from quakebayes.report.contribution import Contribution, Request, checks_finding

_MANY_SEQUENCES, _MAX_SEQUENCES = 10, 5000
# Beyond this many sequences, a rival would add much time and say little.
_MAX_COMPARED = 500
_MAX_LIST = 50
_HORIZONS = ("7d", "30d", "1y", "3y", "10y", "30y", "50y", "100y")


def contribute(catalog: Catalog, request: Request) -> Contribution:
    _require_sequences(catalog, request)
    many = _n_sequences(catalog) >= _MANY_SEQUENCES
    fits = {
        model.title: model.fit(catalog, request.seed, progressbar=request.progressbar)
        for model in (_for_many(catalog, request) if many else _candidates(request))
    }
    comparison = compare(fits) if len(fits) > 1 else None
    # Poisson has the fewest parameters and would win every tie, yet it is only the null. Of the
    # others that fit as well as the best, the forecast is from the first candidate.
    level = [name for name in fits if not (comparison and comparison.table.loc[name, "set_aside"])]
    name = next(iter(fits if many else level))
    fit, part = fits[name], Contribution(fits=fits)

    subject = "Each sequence is" if fit.data.labels else "The events are"
    finding = f"{subject} taken as repeats on one fault or patch: {fit.data.description}."
    estimates = [
        f"the {label} is {posterior_of(fit).estimate(key)}{unit}"
        for key, label, unit in (
            ("mean_interval", "mean interval", " years"),
            ("aperiodicity", "aperiodicity", ""),
            ("typical_interval", "typical mean interval", " years"),
            ("irregular_share", "share of irregular intervals", ""),
        )
        if key in posterior_of(fit).summary.index
    ]
    finding += f" Under {name}, {', and '.join(estimates)}." if estimates else ""
    part.findings += [finding, *([comparison.verdict] if comparison else [])]

    caption = (
        "The count against transformed time, which runs at the loading rate, and the parameters."
    )
    part.blocks += [*blocks_of(fit), picture(fit, caption)]
    if comparison:
        own = [warning for warning in comparison.warnings if warning not in fit.warnings]
        part.blocks += [Heading("Model comparison"), Paragraph(comparison.verdict)]
        part.blocks += [*map(Caution, own), table_of(comparison), picture_of(comparison)]
    headline = _add_forecasts(part, name, level, request)
    part.blocks += repeaters.blocks(fit, headline)
    part.blocks += [Heading(f"Checks of {name}"), *blocks_of(fit.check())]
    part.findings.append(checks_finding(name, fit.check()))
    return part


def _n_sequences(catalog: Catalog) -> int:
    return int(catalog.events["sequence"].nunique()) if "sequence" in catalog.events else 1


def _require_sequences(catalog: Catalog, request: Request) -> None:
    events = catalog.events
    if "sequence" in events:
        if (n := _n_sequences(catalog)) > _MAX_SEQUENCES:
            raise NotApplicableError(
                f"A fit to {n:,} sequences would take too long for a report. Select a region with "
                f"at most {_MAX_SEQUENCES:,}, or fit Renewal.for_repeaters yourself."
            )
        return
    if request.mainshock is not None or request.min_interval:
        return
    spread = events.reindex(columns=["magnitude", "latitude"]).agg(lambda v: v.max() - v.min())
    # Giving mc says that the catalogue is a region's, whatever it looks like.
    if len(events) > _MAX_LIST or (spread > 2).any() or request.mc is not None:
        raise NotApplicableError(
            "It needs the repeats of one fault or patch: a sequence column, or a list of at most "
            f"{_MAX_LIST} events of similar size and place."
        )


def _candidates(request: Request) -> list[Renewal]:
    """The five laws; or with a mainshock, BPT under each loading against steady BPT and Poisson."""
    merge = request.min_interval
    if request.mainshock is None:
        return [Renewal(law, min_interval=merge) for law in LAWS]
    loaded = [
        Renewal("bpt", kind(request.mainshock), min_interval=merge) for kind in LOADINGS.values()
    ]
    return [*loaded, Renewal("bpt", min_interval=merge), Renewal("poisson", min_interval=merge)]


def _for_many(catalog: Catalog, request: Request) -> list[Renewal]:
    """The recommended model, and the paper's. That one pools, so as to keep the same sequences."""
    merge = request.min_interval or "1d"
    models = [Renewal.for_repeaters(request.mainshock, min_interval=merge)]
    loading = None if request.mainshock is None else OmoriLoading(request.mainshock)
    rival = Renewal("bpt", loading, min_interval=merge, pooling="partial")
    if _n_sequences(catalog) <= _MAX_COMPARED:
        with suppress(QuakeBayesError):  # Omori loading needs events before the mainshock
            rival.observe(catalog)
            models.append(rival)
    return models


def _horizons(fit: Fit) -> list[str]:
    """Three usual horizons around the typical wait for the next event."""
    waits = outlook(fit, {k: v[::10] for k, v in fit.draws.items()}).waiting_time(0.5)
    going = waits[np.isfinite(waits)]  # the other sequences have most likely ended
    wait = np.median(going) if len(going) else 1.0
    return [h for h in _HORIZONS if to_years(h) <= max(4 * wait, 0.03)][-3:]


def _add_forecasts(
    part: Contribution, name: str, level: list[str], request: Request
) -> RenewalForecast:
    horizons = request.horizons or _horizons(part.fits[name])
    forecasts = {
        model: [cast(RenewalForecast, fit.forecast(horizon)) for horizon in horizons]
        for model, fit in part.fits.items()
    }
    middle = len(horizons) // 2
    headline = forecasts[name][middle]
    single = np.ndim(headline.probability) == 0

    def brief(forecast: RenewalForecast) -> str:
        return percent(forecast.probability) if single else f"{forecast.probability.sum():.1f}"

    def cell(forecast: RenewalForecast) -> str:
        if single:
            return f"{chance_in_words(forecast)}\nplug-in {percent(forecast.plug_in)}"
        low, high = rupture_interval(forecast)
        return f"{brief(forecast)} ({low} to {high})\nplug-in {forecast.plug_in.sum():.1f}"

    cautions = [w for w in headline.warnings if w not in part.fits[name].catalog.account.warnings]
    finding = " ".join([*map(first_sentences, cautions), sentence_of(headline)])
    finding += f" That is under {name}."
    if rivals := [f"{other} {brief(forecasts[other][middle])}" for other in level if other != name]:
        verb = "as well" if name in level else "better"
        finding += f" Models that fit {verb} give: {', '.join(rivals)}."
    part.findings.append(finding)

    rows = [
        [model + ("" if part.fits[model].converged else " (NOT CONVERGED)"), *map(cell, row)]
        for model, row in forecasts.items()
    ]
    what = "The chance of the next earthquake" if single else "The number of sequences that rupture"
    caption = f"{what}, with its 95% interval. The plug-in value uses one set of parameters alone."
    header = ["Model", *(f"Within {span(f.horizon_years)}" for f in forecasts[name])]
    part.blocks += [
        Heading(f"Forecasts from {times.show(headline.start)}"),
        *map(Caution, cautions),
    ]
    part.blocks.append(Table(header, rows, caption))
    part.blocks.append(
        picture(forecasts[name][-1] if single else headline, f"The forecast of {name}.")
    )
    if not single:
        part.blocks += [
            Paragraph(f"{name}, within {span(headline.horizon_years)}:"),
            table_of(headline),
        ]
    doubts = [f"{n}. {doubt}" for n, fit in part.fits.items() for doubt in plug_in_doubts(fit)]
    part.blocks.append(Bullets([*headline.notes, *doubts]))
    return headline
