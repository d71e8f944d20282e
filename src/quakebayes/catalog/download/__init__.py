"""Download a catalogue from an FDSN event service."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from quakebayes.catalog import grid, selection, times
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.cleaning import clean
from quakebayes.catalog.download import paging, query
from quakebayes.catalog.download.client import Client
from quakebayes.catalog.merging import merge
from quakebayes.catalog.rows import Rows
from quakebayes.catalog.window import Window
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.files import writable
from quakebayes.common.progress import progress


def download(
    service: str,
    out: Path,
    start: str,
    end: str | None,
    *,
    skip_bad_rows: bool,
    tell: Callable[[str], None],
    **region: Any,
) -> Catalog:
    """Write the events to ``out``, as given: all types, and magnitudes unrounded.

    ``region`` has ``latitude``, ``longitude``, ``depth``, ``min_magnitude`` and ``circle``.
    """
    url, out = query.endpoint(service), writable(out)
    if not out.name.lower().endswith((".csv", ".csv.gz", ".parquet")):
        raise QuakeBayesError(f"{out.name} must end in .csv, .csv.gz or .parquet.")
    quantities = ["latitude", "longitude", "depth", "magnitude"]

    def filters(events: pd.DataFrame) -> list[selection.Filter]:
        unused = dict.fromkeys(("max_magnitude", "polygon", "sequence"))
        return list(selection.filters(events, **region, **unused))

    filters(pd.DataFrame(columns=quantities, dtype=float))  # a mistyped bound costs no request
    now = pd.Timestamp.now("UTC").floor("s")
    first: Any = times.instant("start", start, dated=True)
    last: Any = now if end is None else times.instant("end", end, dated=True)
    if first >= min(last, now):
        raise QuakeBayesError("start must be before end, and in the past.")
    client = Client(out.with_name(f"{out.name}.partial"), tell)
    try:
        client.folder.mkdir(exist_ok=True)
    except OSError as error:
        raise QuakeBayesError(f"Cannot make {client.folder}: {error.strerror}.") from None
    # Time that has not passed was not observed; and a resumed run must ask the same questions.
    last = min(last, pd.Timestamp(client.remembered(f"{url}{start}{end}{region}", now.isoformat())))
    cut_short = last < (now if end is None else times.instant("end", end, dated=True))

    boxes, frames = query.boxes(**region), list[pd.DataFrame]()
    with progress("Downloading", len(boxes)) as advance:
        for done, box in enumerate(boxes):

            def so_far(share: float, done: int = done) -> None:
                advance(done + share)

            frames += paging.replies(client, url + box + "&" * bool(box), first, last, so_far)
    if not frames:
        client.forget()
        raise QuakeBayesError("The service has no events for that selection. Nothing was written.")

    frame = pd.concat(frames, ignore_index=True)
    rows = Rows(frame, "QuakeML", "UTC", where=lambda n: f"event {frame['event_id'][n]}")
    rows.warnings += dict.fromkeys(client.warnings)
    if cut_short:
        rows.warnings.append(
            f"The window ends at {times.show(last)}, when the download first began."
        )
    rows.notes += ["Resumed from an earlier run."] * bool(client.reused)
    cleaned = clean(rows, url.partition("?")[0], skip_bad_rows=skip_bad_rows)
    events, account = merge([cleaned], keep_duplicates=False)
    inside = events["time"].between(first, last, inclusive="left").to_numpy()
    period = selection.Filter(inside, (), "outside the period asked for")
    events, account = selection.apply([period, *filters(events)], events, account)
    step = grid.infer_step(grid.known_magnitudes(events))
    catalog = Catalog(events.reset_index(drop=True), Window(first, last, True, True), step, account)
    if out.suffix.lower() == ".parquet":
        catalog.to_parquet(out)
    else:
        catalog.to_csv(out)
        flags = f"--start {first:%Y-%m-%dT%H:%M:%S} --end {last:%Y-%m-%dT%H:%M:%S}"
        advice = f"CSV does not record the window: read it with {flags}."
        catalog = replace(catalog, account=account._note(advice))
    client.forget()
    return catalog
