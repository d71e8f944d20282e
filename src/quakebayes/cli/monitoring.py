"""The commands that make maps."""

from pathlib import Path
from typing import Annotated, Any

import typer

from quakebayes.cli.files import File, check_destination, check_kinds
from quakebayes.cli.fitting import Mc, Seed
from quakebayes.cli.options import Json, Source, with_groups
from quakebayes.cli.output import say, show
from quakebayes.common import figures
from quakebayes.common.files import atomic_path

Outs = Annotated[
    list[Path] | None, typer.Option(help="A .html, .png, .nc or .csv file to write; repeatable.")
]
_KINDS = (".html", ".png", ".nc", ".csv")


def _write(result: Any, outs: list[Path], **page: Any) -> None:
    for out in outs:
        match out.suffix.lower():
            case ".html":
                result.to_html(out, **page)
            case ".nc":
                result.to_netcdf(out)
            case ".csv":
                result.to_csv(out)
            case _:
                with atomic_path(out) as scratch:
                    scratch.write_bytes(figures.to_png(result.plot(figures.detached())))
        say("wrote", str(out))


@with_groups
def scan(
    source: Source,
    file: File = None,
    mc: Mc = None,
    cell: Annotated[
        list[float] | None, typer.Option(help="A side in degrees; repeatable. 0.2 and 0.4.")
    ] = None,
    window: Annotated[
        list[int] | None, typer.Option(help="Events in a window; repeatable. 50 and 100.")
    ] = None,
    mc_margin: Annotated[
        list[float] | None, typer.Option(help="Judge Mc from this far below; one for each window.")
    ] = None,
    false_discovery_rate: Annotated[float, typer.Option(help="Of each index's flags.")] = 0.05,
    models: Annotated[bool, typer.Option(help="Also fit the mixture and the D model.")] = True,
    normal_only: Annotated[
        bool, typer.Option("--normal-only", help="Fit them in normal cells only.")
    ] = False,
    seed: Seed = None,
    out: Outs = None,
    windows_out: Annotated[Path | None, typer.Option(help="Write every window, as CSV.")] = None,
    json: Json = False,
) -> None:
    """Find the cells whose b, η or tidal D differs from all the others'."""
    check_kinds(out or [], _KINDS, file)
    check_destination(windows_out, file)
    catalog = source.catalog(file)

    from quakebayes.monitoring import export, scan_text
    from quakebayes.monitoring.scan import scan_anomalies

    given: dict[str, Any] = {k: v for k, v in {"cell": cell, "window": window}.items() if v}
    result = scan_anomalies(
        catalog,
        mc,
        seed=seed,
        mc_margin=mc_margin or None,
        false_discovery_rate=false_discovery_rate,
        normal_only=normal_only,
        **given,
    )
    blocks, data = result._blocks(), result._to_dict()
    if models:
        blocks += scan_text.models(result, pictures=False)
        data["fits"] = {name: fit._to_dict() for name, fit in result.fits.items()}
        data["comparisons"] = {name: c._to_dict() for name, c in result._comparisons.items()}
    show(blocks, data if json else None)
    _write(result, out or [], models=models)
    if windows_out is not None:
        export.write_csv(result.score() if models and result.fits else result.windows, windows_out)
        say("wrote", str(windows_out))
