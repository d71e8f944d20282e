"""From a reader's rows to standard, checked events."""

import pandas as pd

from quakebayes.catalog import columns, event_types, qualifiers, quantities
from quakebayes.catalog.account import Account
from quakebayes.catalog.columns import Stated
from quakebayes.catalog.rows import Rows
from quakebayes.catalog.time_column import read_time
from quakebayes.common.errors import QuakeBayesError

_ANNOUNCED = ["time", "magnitude", "latitude", "longitude", "depth"]


def clean(
    rows: Rows,
    source: str,
    *,
    timezone: str | None = None,
    time_format: str | None = None,
    skip_bad_rows: bool = False,
    stated: Stated | None = None,
    ask: bool = True,
) -> tuple[pd.DataFrame, Account]:
    """Standard column names, types and units, with the account of how they were reached."""
    n_rows = len(rows.frame) + len(pd.Index(list(rows.faults)).difference(rows.frame.index))
    account = Account(source, rows.format, n_rows)
    if rows.frame.empty:
        rows.without_faults(account, skip=False)
        raise QuakeBayesError(f"{source} holds no events.")

    if rows.format in ("table", "xlsx"):
        qualifiers.join(rows)
    headers = list(rows.frame.columns)
    chosen = columns.assign(headers, stated or {})
    rows.frame.columns = columns.renamed(headers, chosen)
    if renamed := [
        f"{name} from {chosen[name].header!r}"
        for name in _ANNOUNCED
        if name in chosen and chosen[name].header.lower() != name
    ]:
        account = account._note(f"Columns: {', '.join(renamed)}.")
    quantities.flag_thousands(rows)
    read_time(rows, chosen, timezone, time_format, ask=ask)
    quantities.read(rows)
    events, account = rows.without_faults(account._note(*rows.notes), skip=skip_bad_rows)

    if "catalog_id" in events and (ids := events["catalog_id"].astype("str").nunique()) > 1:
        raise QuakeBayesError(
            f"{source} holds {ids:,} catalogues (column catalog_id), whose rates would be added "
            "together. Keep the rows of one."
        )
    events, account = quantities.repair(events, account, chosen)
    if "%y" in (time_format or "") and events["time"].max() > pd.Timestamp.now("UTC"):
        account = account._warn(
            f"Two-digit years put events in the future, up to {events['time'].max().year}: %y "
            "reads 00 to 68 as 2000 to 2068. Write the years in full."
        )
    return event_types.standardise(events), account
