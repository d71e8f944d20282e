"""``read_catalog``: recognise a file by its content and hand it to that format's reader."""

from pathlib import Path

from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.cleaning import clean
from quakebayes.catalog.event_types import EventTypes
from quakebayes.catalog.readers import jma, saseis, scedc, sequences, table
from quakebayes.catalog.readers.text import read_lines
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.files import FilePath

# Each reader returns None for a file that is not in its format. The strictest come first.
_READERS = (
    saseis.read,
    jma.read,
    scedc.read,
    sequences.read_repeaters,
    sequences.read_palaeoseismic,
    table.read,
)


def read_catalog(
    path: FilePath,
    timezone: str | None = None,
    *,
    magnitude_step: float | None = None,
    event_type: EventTypes | None = None,
    time_format: str | None = None,
    skip_bad_rows: bool = False,
) -> Catalog:
    """Read a table, SCEDC, JMA or .etas file, or a repeater or palaeoseismic list, gzipped or not.

    Args:
        path: The file. Its format is recognised from its content, not its name.
        timezone: The zone of times that state none, such as ``"Asia/Tokyo"`` or ``"+09:00"``.
            By default the format's own zone, or else UTC.
        magnitude_step: The step to which magnitudes are rounded, 0 for none. By default it is
            inferred. A multiple of the data's step rounds them; any other value is an error.
        event_type: The types to keep, or ``"all"``. By default blasts, deleted, low-frequency
            and distant events are left out, and counted.
        time_format: For a table whose times are not year-first dates: ``"days"`` (elapsed),
            ``"years"``, ``"unix"``, ``"unix_ms"``, or a pattern such as ``"%d/%m/%Y %H:%M"``.
        skip_bad_rows: Leave out and count rows that cannot be read, instead of stopping.
    """
    file = Path(path).expanduser()
    lines, notes = read_lines(file)
    rows = next((found for read in _READERS if (found := read(lines))), None)
    if rows is None:
        opening = next(line for line in lines if line.strip())[:60]
        raise QuakeBayesError(
            f"{file.name} is not in a format that quakebayes reads: SCEDC text, JMA 96-column "
            "records, or a table whose header names a 'time' or 'date' column, or 'year', "
            f"'month' and 'day'. It begins {opening!r}."
        )
    del lines
    rows.notes += notes
    events, account = clean(
        rows, file.name, timezone=timezone, time_format=time_format, skip_bad_rows=skip_bad_rows
    )
    return Catalog._assemble(events, account, magnitude_step, event_type)
