"""The report's section on space-time ETAS: its fit, its background, and a map of its forecast."""

from typing import cast

from quakebayes.aftershocks.space_time.forecasts.forecast import SpaceTimeForecast
from quakebayes.aftershocks.space_time.model import SpaceTimeETAS
from quakebayes.aftershocks.space_time.results.parentage import parentage
from quakebayes.catalog import grid, times
from quakebayes.catalog.catalog import Catalog
from quakebayes.common.blocks import Heading, Paragraph
from quakebayes.common.display import blocks_of, picture_of, sentence_of
from quakebayes.common.errors import NotApplicableError, QuakeBayesError
from quakebayes.common.figures import picture
from quakebayes.common.text import first_sentences
from quakebayes.report.aftershocks import horizons_for, magnitudes_for, threshold_for
from quakebayes.report.contribution import Contribution, Request, checks_finding

# With fewer events, the 13 parameters depend much on their priors.
_MIN_EVENTS = 500
_MOST_EVENTS = 2000  # unless mc is given, so that the report stays quick
_MOST_IF_GIVEN = 20_000


def contribute(catalog: Catalog, request: Request) -> Contribution:
    part = Contribution()
    mc = threshold_for(catalog, request, part, _MOST_EVENTS)
    events = catalog.events.reindex(columns=["magnitude", "latitude", "longitude"]).dropna()
    if (
        not _MIN_EVENTS
        <= (n := (events["magnitude"] >= mc - grid.TOLERANCE).sum())
        <= _MOST_IF_GIVEN
    ):
        raise NotApplicableError(
            f"The report fits space-time ETAS to between {_MIN_EVENTS} and {_MOST_IF_GIVEN:,} "
            f"epicentres of M ≥ {mc:g}, and there are {n:,}. The model space-time-etas, on its "
            "own, takes fewer or more."
        )
    model, scene = SpaceTimeETAS(mc), SpaceTimeETAS(mc).observe(catalog).scene
    if scene.missing_at_end:
        model = SpaceTimeETAS(mc, completeness="auto")
    fit = model.fit(catalog, request.seed, progressbar=request.progressbar)
    title, families = fit.model.title, parentage(fit)
    part.fits[title] = fit
    caption = "The residuals in time and on the map, the background, and the parameters."
    part.blocks += [*blocks_of(fit), picture(fit, caption), *blocks_of(fit.check())]
    part.blocks += [Heading("Background and aftershocks"), Paragraph(sentence_of(families))]
    part.blocks.append(picture(families, "Stochastic declustering."))
    part.findings += [f"{title}, from M {mc:g}: {sentence_of(families)}"]
    part.findings += [checks_finding(title, fit.check())]

    part.blocks.append(Heading(f"Map of the forecast from {times.show(catalog.end)}"))
    horizons, magnitudes = horizons_for(catalog, request), magnitudes_for(mc, request)
    try:
        made = fit.forecast(horizons[len(horizons) // 2], magnitudes[len(magnitudes) // 2])
        rates = cast(SpaceTimeForecast, made).map()
    except QuakeBayesError as reason:  # a horizon that suits other sections may be too long here
        part.blocks.append(Paragraph(f"Not made. {reason}"))
        return part
    part.blocks += [*blocks_of(made), picture_of(rates)]
    doubts = [first_sentences(text) for text in made.warnings if text not in fit.warnings]
    part.findings.append(" ".join([*doubts, sentence_of(made), "That is under space-time ETAS."]))
    return part
