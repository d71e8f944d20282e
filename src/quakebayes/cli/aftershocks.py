"""The commands for aftershock advisories."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from quakebayes.aftershocks import flags
from quakebayes.cli.files import File, Page, check_destination, present
from quakebayes.cli.fitting import Seed
from quakebayes.cli.options import Json, Source, with_groups
from quakebayes.cli.output import say
from quakebayes.common.errors import QuakeBayesError, QuakeBayesWarning
from quakebayes.inference.flags import vertices_in

_REGIME = "global, subduction, active-crust, california and others, or a file from learn-regime."
_AT = "Forecast from this time, or such as 1h after the mainshock, and use nothing later."
_COMPLETENESS = "varying, or an offset and a slope such as 4.5,0.75. Default: the regime's."
Completeness = Annotated[str | None, typer.Option(help=_COMPLETENESS, show_default=False)]


def _completeness(text: str | None) -> Any:
    return None if text is None else flags.read_completeness({"completeness": text})[0]


@with_groups
def aftershocks(
    source: Source,
    file: File = None,
    at: Annotated[str | None, typer.Option(help=_AT, metavar="TIME")] = None,
    regime: Annotated[str | None, typer.Option(help=f"{_REGIME} Default: global.")] = None,
    mainshock: Annotated[
        str | None, typer.Option(help="Its time. By default it is found.", metavar="TIME")
    ] = None,
    radius: Annotated[
        float | None, typer.Option(help="Of the zone, in km. --circle or --polygon also set it.")
    ] = None,
    mc: Annotated[float | None, typer.Option(help="The threshold. Default: the regime's.")] = None,
    completeness: Completeness = None,
    model: Annotated[str, typer.Option(help="etas or reasenberg-jones.")] = "etas",
    seed: Seed = None,
    out: Page = None,
    json: Annotated[bool, typer.Option("--json", help="Print USGS's forecast.json.")] = False,
) -> None:
    """Forecast the aftershocks of a large earthquake, from its first minute on."""
    check_destination(out, file)
    polygon = None if source.polygon is None else vertices_in(source.polygon)
    zones = [each for each in (radius, source.circle, polygon) if each is not None]
    if len(zones) > 1:
        raise QuakeBayesError("Give the zone by only one of --radius, --circle and --polygon.")
    catalog = replace(source, circle=None, polygon=None).catalog(file)

    from quakebayes.aftershocks.advisories.advisory import aftershock_advisory

    result = aftershock_advisory(
        catalog,
        at,
        regime or ("california" if file is None else "global"),
        mainshock=mainshock,
        zone=zones[0] if zones else None,
        mc=mc,
        completeness=_completeness(completeness),
        model=model,
        seed=seed,
    )
    present(result, json, out)


@with_groups
def learn_regime(
    source: Source,
    file: Annotated[Path, typer.Argument(help="A region's catalogue, or one with sequences.")],
    mc: Annotated[float, typer.Option(help="From which the network records every event.")],
    out: Annotated[Path, typer.Option(help="Where to save the regime, as JSON.")],
    min_mainshock: Annotated[float | None, typer.Option(help=flags.MIN_MAINSHOCK.help)] = None,
    start_from: Annotated[str, typer.Option(help=_REGIME)] = "global",
    duration: Annotated[str, typer.Option(help="How much of each sequence to fit.")] = "30d",
    completeness: Completeness = None,
    max_magnitude: Annotated[float | None, typer.Option(help="The largest possible.")] = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Learn a network's own priors for aftershock forecasts from its past sequences."""
    check_destination(out, file)
    catalog = source.catalog(file)

    from quakebayes.aftershocks.regimes.learning import learn_regime as learn

    with warnings.catch_warnings(record=True, action="always", category=QuakeBayesWarning) as said:
        regime = learn(
            catalog,
            mc,
            seed,
            min_mainshock=min_mainshock,
            start_from=start_from,
            duration=duration,
            completeness=_completeness(completeness),
            max_magnitude=max_magnitude,
            name=out.stem,
        )
    regime.save(out)
    present(regime, json)
    for text in (str(each.message) for each in said if each.category is QuakeBayesWarning):
        if text not in regime.warnings:
            say("warning", text)
    say("wrote", str(out))
