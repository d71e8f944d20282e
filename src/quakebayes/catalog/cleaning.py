"""From a reader's rows to standard, checked, time-ordered events."""

import numpy as np
import pandas as pd

from quakebayes.catalog import columns, event_types
from quakebayes.catalog.account import Account
from quakebayes.catalog.rows import Rows
from quakebayes.catalog.time_column import read_time, to_numbers
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.text import count

_MISSING = ["", "nan", "na", "n/a", "null", "none", "-", "--"]
_LIMITS = {
    "latitude": 90,
    "longitude": 360,
    "depth": np.inf,
    "magnitude": np.inf,
    "time_error_years": 1e5,
    "time_half_range_years": 1e5,
}
_LEADING = ["time", "magnitude", "latitude", "longitude", "depth"]
_PLACEHOLDER_DEPTHS = [-9999, -999, -999.9, -99, -99.9]
_DEEPEST_KM = 800


def clean(
    rows: Rows,
    source: str,
    *,
    timezone: str | None = None,
    time_format: str | None = None,
    skip_bad_rows: bool = False,
) -> tuple[pd.DataFrame, Account]:
    """Standard column names, types and units, with the account of how they were reached."""
    n_rows = len(rows.frame) + len(pd.Index(list(rows.faults)).difference(rows.frame.index))
    account = Account(source, rows.format, n_rows)
    if rows.frame.empty:
        rows.without_faults(account, skip=False)
        raise QuakeBayesError(f"{source} holds no events.")

    headers = columns.standard_names(list(rows.frame.columns))
    rows.frame.columns = columns.distinct(list(rows.frame.columns))
    rows.frame = rows.frame.rename(columns={old: new for new, old in headers.items()})
    renamed = [f"{n} from {headers[n]!r}" for n in _LEADING if headers.get(n, n).lower() != n]
    if renamed:
        account = account._note(f"Columns: {', '.join(renamed)}.")
    account = read_time(rows, account, headers, timezone, time_format)._note(*rows.notes)
    for name in _LIMITS:
        if name in rows.frame:
            _read_quantity(rows, name)
    events, account = rows.without_faults(account, skip=skip_bad_rows)

    if "catalog_id" in events and (ids := events["catalog_id"].nunique()) > 1:
        raise QuakeBayesError(
            f"{source} holds {ids:,} catalogues (column catalog_id), whose rates would be added "
            "together. Keep the rows of one."
        )
    events, account = _repair_magnitudes(events, account)
    events, account = _repair_depths(events, account, headers.get("depth", ""))
    if "longitude" in events:
        outside = events["longitude"].abs() > 180
        wrapped = ((events["longitude"] + 180) % 360 - 180).round(10)
        events = events.assign(longitude=events["longitude"].mask(outside, wrapped))
        account = account._repair("longitude moved into ±180°", outside.sum())
    account = _warn_of_duplicates(events, account)
    if "%y" in (time_format or "") and events["time"].max() > pd.Timestamp.now("UTC"):
        account = account._warn(
            f"Two-digit years put events in the future, up to {events['time'].max().year}: %y "
            "reads 00 to 68 as 2000 to 2068. Write the years in full."
        )

    order = [name for name in _LEADING if name in events]
    order += [name for name in events if name not in order]
    events = event_types.standardise(events[order]).sort_values("time", kind="stable")
    return events.reset_index(drop=True), account


def _read_quantity(rows: Rows, name: str) -> None:
    given = rows.frame[name]
    numbers = to_numbers(given)
    unread = given[numbers.isna() & given.notna()]
    blank = unread.astype("str").str.strip().str.lower().isin(_MISSING)
    rows.flag(unread, ~blank, f"the {name} {{}} is not a number")
    impossible = np.isinf(numbers) | (numbers.abs() > _LIMITS[name])
    rows.flag(given, impossible, f"the {name} {{}} is out of range")
    rows.frame[name] = numbers


def _repair_magnitudes(events: pd.DataFrame, account: Account) -> tuple[pd.DataFrame, Account]:
    if "magnitude" not in events:
        return events, account._note("No magnitude column was found.")
    magnitude = events["magnitude"]
    if magnitude[magnitude >= 9.9].nunique() > 3:
        raise QuakeBayesError(
            f"The column taken for the magnitude holds values up to {magnitude.max():g}, so it "
            "must be something else. Name the right one 'magnitude'."
        )
    placeholder = (magnitude <= -9) | (magnitude >= 9.9)
    if placeholder.any():
        account = account._repair("placeholder magnitude made missing", placeholder.sum())._warn(
            f"{count(placeholder.sum(), 'magnitude')} outside -9 to 9.9, such as "
            f"{magnitude[placeholder].iloc[0]:g}, cannot be real and became missing."
        )
    # Rounding clears the noise of single precision, in which 2.3 is 2.2999999523.
    near = (magnitude - magnitude.round(4)).abs().max() < 1e-6
    return events.assign(
        magnitude=(magnitude.round(4) if near else magnitude).mask(placeholder)
    ), account


def _repair_depths(
    events: pd.DataFrame, account: Account, header: str
) -> tuple[pd.DataFrame, Account]:
    if "depth" not in events:
        return events, account
    placeholder = events["depth"].isin(_PLACEHOLDER_DEPTHS)
    depth = events["depth"].mask(placeholder)
    account = account._repair("placeholder depth made missing", placeholder.sum())
    too_deep = depth > _DEEPEST_KM
    if columns.simplify(header) == "depthm" or too_deep.sum() > depth.count() / 2:
        depth = depth / 1000
        account = account._repair("depth converted from metres to km", depth.count())
    elif too_deep.any():
        account = account._warn(
            f"Depths are taken as km, yet {too_deep.sum():,} of them exceed {_DEEPEST_KM}. If they "
            "are metres, name the column 'depth_m'."
        )
    return events.assign(depth=depth), account


def _warn_of_duplicates(events: pd.DataFrame, account: Account) -> Account:
    if not {"latitude", "longitude"} <= set(events.columns):
        return account
    tied = events[events["time"].duplicated(keep=False)].dropna(subset="latitude")
    if repeats := tied.duplicated([name for name in _LEADING if name in events]).sum():
        return account._warn(
            f"Possible duplicates: {count(repeats, 'row')} with the time, place and magnitude of "
            "an earlier row. They are kept, and count towards rates."
        )
    return account
