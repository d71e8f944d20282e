"""From whatever columns hold the time to one ``time`` column, with every assumption stated."""

from collections.abc import Mapping
from datetime import UTC, date
from itertools import pairwise

import numpy as np
import pandas as pd

from quakebayes.catalog import columns, times
from quakebayes.catalog.account import Account
from quakebayes.catalog.rows import Rows
from quakebayes.common.errors import QuakeBayesError, unknown

_NUMERIC_FORMATS = ("days", "years", "unix", "unix_ms")
_FORMAT_BY_HEADER = {
    **dict.fromkeys(("days", "elapseddays", "timedays"), "days"),
    **dict.fromkeys(("decimalyear", "decyear"), "years"),
    **dict.fromkeys(("timestamp", "epoch", "unixtime"), "unix"),
}
_UNREADABLE = (
    "cannot read {} as a time (it must be a real date and time, year first unless time_format "
    "gives a pattern such as '%d/%m/%Y %H:%M')"
)


def read_time(
    rows: Rows,
    account: Account,
    headers: Mapping[str, str],
    timezone: str | None,
    time_format: str | None,
) -> Account:
    """Set ``rows.frame["time"]``. ``headers`` maps standard names to the source's own."""
    if time_format and "%" not in time_format and time_format not in _NUMERIC_FORMATS:
        raise unknown("time_format", time_format, [*_NUMERIC_FORMATS, "%d/%m/%Y %H:%M"])
    if timezone is not None:
        times.zone(timezone)
    frame = rows.frame
    header = headers.get("time", headers.get("date", ""))
    values = _single_column(rows)
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        frame["time"] = values.dt.tz_convert(UTC).dt.as_unit("us")
        rows.flag(values, values.isna(), "the time is missing")
        return account
    if pd.api.types.is_timedelta64_dtype(values):
        values, time_format = values / pd.Timedelta(days=1), "days"

    if pd.api.types.is_datetime64_dtype(values):
        clock, zoned = values, pd.Series(False, index=values.index)
        rows.flag(values, values.isna(), "the time is missing")
    elif "%" not in (time_format or "") and (time_format or _is_numeric(values)):
        return _read_numbers(rows, account, values, header, time_format)
    else:
        clock, zoned = times.from_text(values.astype("str"), time_format)
        rows.flag(values, clock.isna(), _UNREADABLE)

    stated = columns.zone_in(header) or columns.zone_in(headers.get("date")) or rows.timezone
    zone = timezone or stated or "UTC"
    frame["time"] = times.to_utc(clock, zone).mask(zoned, times.to_utc(clock, "UTC"))
    rows.flag(values, frame["time"].isna(), f"a clock change in {zone} skips or repeats {{}}")
    if zoned[clock.notna()].all():
        note = "The times state their own zone"
        return account._note(note + (", so timezone was not used." if timezone else "."))
    if timezone:
        return account._note(f"Times without a zone were read as {zone}, as asked.")
    if stated:
        return account._note(f"Times were read as {zone}, the zone of this source.")
    return account._note("Times without a zone are assumed to be UTC; if not, give timezone.")


def _single_column(rows: Rows) -> pd.Series:
    """Join a date and a time of day, or the parts of a date, if that is how times are given."""
    frame = rows.frame
    has_parts = {"year", "month", "day"} <= set(frame.columns)
    if "time" in frame:
        time = frame["time"]
        if not (has_parts or "date" in frame):
            return time
        if pd.api.types.is_timedelta64_dtype(time):
            time = pd.Timestamp("1900-01-01") + time
        # pandas puts a bare time of day on the first day of 1900.
        if pd.api.types.is_datetime64_dtype(time) and time.min().date() == date(1900, 1, 1):
            time = time.dt.strftime("%H:%M:%S.%f")
        if time.dropna().head(200).astype("str").str.match(r"\s*\d\d?:\d\d").any():
            day = frame["date"] if "date" in frame else _from_parts(rows, times.PARTS[:3])
            return day.astype("str").str.strip() + " " + time.astype("str").str.strip()
        # Beside a date, a bare number may be a time of day such as 031953.
        if _is_numeric(time):
            raise QuakeBayesError(
                "The table has both a date and a time column of plain numbers. Write the time of "
                "day as hh:mm:ss, or remove the column that should not be used."
            )
        return time
    for coarser, finer in pairwise(times.PARTS[3:]):
        if finer in frame and coarser not in frame:
            raise QuakeBayesError(
                f"The table has a column for the {finer} but none that is clearly the {coarser}. "
                f"Name it {coarser!r}."
            )
    if absent := [part for part in times.PARTS[3:] if has_parts and part not in frame]:
        rows.notes.append(f"No column gives the {absent[0]}, so it is taken as 0.")
    if "date" in frame and "hour" not in frame:
        return frame["date"]
    if "date" in frame and not has_parts:
        clock = [frame[p].astype("str") for p in times.PARTS[3:] if p in frame]
        return frame["date"].astype("str") + " " + clock[0].str.cat(clock[1:], sep=":")
    if has_parts:
        return _from_parts(rows, times.PARTS)
    raise QuakeBayesError(
        f"No time column among {', '.join(map(repr, frame.columns[:12]))}. Name it 'time', or "
        "give 'year', 'month' and 'day'."
    )


def _from_parts(rows: Rows, names: tuple[str, ...]) -> pd.Series:
    parts = rows.frame[[name for name in names if name in rows.frame]]
    clock = times.from_parts(parts.apply(to_numbers), parts.index)
    bad = parts[clock.isna()].astype("str").fillna("?")
    for line, *fields in bad.itertuples():
        rows.faults.setdefault(line, f"{' '.join(fields)} is not a date and time")
    return clock


def to_numbers(values: pd.Series) -> pd.Series:
    """Floats, with NaN for what is not a number. A comma inside a field is a decimal comma."""
    if not pd.api.types.is_numeric_dtype(values):
        text = values.astype("str").str.strip()
        text = text.str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
        values = pd.to_numeric(text, errors="coerce")
    return values.astype(float)


def _is_numeric(values: pd.Series) -> bool:
    sample = values.dropna().head(200)
    return not pd.api.types.is_datetime64_any_dtype(values) and (
        to_numbers(sample).notna().mean() > 0.5
    )


def _read_numbers(
    rows: Rows, account: Account, values: pd.Series, header: str, time_format: str | None
) -> Account:
    numbers = to_numbers(values)
    numbers = numbers.where(np.isfinite(numbers))
    kind = time_format or _FORMAT_BY_HEADER.get(columns.simplify(header))
    doubt = times.doubt_about_days(numbers.dropna())
    if not time_format and kind == "unix" and not 1e7 < numbers.abs().median() < 1e10:
        kind, doubt = None, "something other than Unix seconds"
    if kind is None and (doubt or "date" in columns.simplify(header)):
        problem = f"The numbers in column {header!r} look like {doubt or 'dates'}"
        if rows.format != "DataFrame":
            raise QuakeBayesError(
                f"{problem}. Say what they are with time_format: 'days' (elapsed), 'years', "
                "'unix', 'unix_ms', or a pattern such as '%Y%m%d'."
            )
        account = account._warn(f"{problem}, but plain numbers are taken as elapsed days.")

    if kind == "years":
        time = times.to_utc(times.from_years(numbers), "UTC")
        note = "decimal years, UTC"
    elif kind in ("unix", "unix_ms"):
        micro = numbers * (1e6 if kind == "unix" else 1e3)
        # Years 1 to 9999, beyond which a date cannot be written.
        micro = micro.where(micro.between(-6.2e16, 2.5e17)).round()
        time = pd.to_datetime(micro.astype("Int64"), unit="us", utc=True).dt.as_unit("us")
        note = f"{'seconds' if kind == 'unix' else 'milliseconds'} since 1970, UTC"
    else:
        time, note = numbers, "elapsed days"
    rows.frame["time"] = time
    rows.flag(values, time.isna(), f"cannot read {{}} as a time in {note}")
    return account._note(f"Times are plain numbers, taken as {note}.")
