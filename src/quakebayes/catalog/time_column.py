"""From whatever columns hold the time to one ``time`` column, with every assumption stated."""

import re
from collections.abc import Mapping
from datetime import UTC, date
from itertools import pairwise

import pandas as pd

from quakebayes.catalog import date_text, time_numbers, times
from quakebayes.catalog.columns import Column
from quakebayes.catalog.fields import tidy, to_numbers
from quakebayes.catalog.rows import Rows
from quakebayes.catalog.spellings import meaning, simplify, zone_in
from quakebayes.catalog.time_numbers import KINDS, is_numeric
from quakebayes.common.errors import QuakeBayesError, unknown

_TIME_OF_DAY = r"\d\d?[:時]\d"
# The day on which spreadsheets and pandas put a bare time of day.
_NO_DAY = r"^(1899-12-3[01]|1900-01-01)([T ]|$)"
_ZONE_COLUMNS = ("timezone", "tz", "utcoffset")
_MIDNIGHT = r"[T ]0?0:00(:00(\.0*)?)?$"


def read_time(
    rows: Rows,
    chosen: Mapping[str, Column],
    timezone: str | None,
    time_format: str | None,
    *,
    ask: bool,
) -> None:
    """Set ``rows.frame["time"]``. Numbers of doubtful meaning are an error if we can ``ask``."""
    named = [*KINDS, *date_text.ORDERS]
    if time_format and "%" not in str(time_format) and time_format not in named:
        raise unknown("time_format", time_format, [*named, "%d/%m/%Y %H:%M"])
    if timezone is not None:
        times.zone(timezone)
    values = _single_column(rows, chosen, time_format)
    if pd.api.types.is_timedelta64_dtype(values):
        values, time_format = values / pd.Timedelta(days=1), "days"
    if values.dtype.kind != "M" and time_format in KINDS:
        values = time_numbers.convert(rows, values, time_format)
    elif not time_format and is_numeric(values):
        column = chosen.get("time") or chosen["date"]
        dated = "time" not in chosen or "date" in simplify(column.header)
        kind = time_numbers.kind_of(rows, values, column, dated=dated, ask=ask)
        values = time_numbers.convert(rows, values, kind)
    elif values.dtype.kind != "M":
        clock, zoned = date_text.read(rows, values, time_format)
        _localise(rows, chosen, clock, zoned, timezone)
        return

    rows.flag(values, values.isna(), "the time is missing")
    if values.dtype.kind != "M":
        rows.frame["time"] = values
    elif values.dt.tz is None:
        _localise(rows, chosen, values, pd.Series(False, index=values.index), timezone)
    else:
        rows.frame["time"] = values.dt.tz_convert(UTC).dt.as_unit("us")
        if timezone:
            rows.notes.append("The times state their own zone, so timezone was not used.")


def _localise(
    rows: Rows,
    chosen: Mapping[str, Column],
    clock: pd.Series,
    zoned: pd.Series,
    timezone: str | None,
) -> None:
    """Times that are ``zoned`` are UTC already."""
    headed = [chosen[name] for name in ("time", "hour", "date") if name in chosen]
    stated = next((column.zone for column in headed if column.zone), rows.timezone)
    local = [column for column in headed if "local" in column.header.lower() and not column.zone]
    if local and not timezone and (zoned_column := next((c for c in headed if c.zone), None)):
        raise QuakeBayesError(
            f"The columns {local[0].header!r} and {zoned_column.header!r} seem to be in different "
            "zones. Give a date and a time in one zone; or if these are, give timezone."
        )
    zone = timezone or stated or "UTC"
    time = times.to_utc(clock, "UTC")
    if zone != "UTC":
        time = times.to_utc(clock, zone).mask(zoned, time)
    rows.flag(clock, time.isna(), f"a clock change in {zone} skips or repeats {{}}")
    rows.frame["time"] = time
    if zoned[clock.notna()].all():
        note = "The times state their own zone" + ", so timezone was not used" * bool(timezone)
    elif timezone:
        note = f"Times without a zone were read as {zone}, as asked"
    elif stated:
        note = f"Times were read as {zone}, the zone of this source"
    else:
        note = "Times without a zone are assumed to be UTC; if not, give timezone"
        for name in rows.frame.columns:
            if simplify(name) in _ZONE_COLUMNS or (zone_in(name) and meaning(name)):
                rows.warnings.append(
                    f"Times are assumed to be UTC, and the column {name!r} was not used. Give "
                    "timezone, or name the column that holds the time."
                )
        if local:
            rows.warnings.append("The header says local time, but names no zone. Give timezone.")
    rows.notes.append(f"{note}.")


def _single_column(rows: Rows, chosen: Mapping[str, Column], time_format: str | None) -> pd.Series:
    """Join a date and a time of day, or the parts of a date, if that is how times are given."""
    frame = rows.frame
    has_parts = {"year", "month", "day"} <= chosen.keys()
    if "time" in chosen:
        time = frame["time"]
        if not (has_parts or "date" in chosen):
            return time
        if (clock := _time_of_day(time, time_format)) is not None:
            day = frame["date"] if "date" in chosen else _from_parts(rows, times.PARTS[:3])
            return _joined(rows, day, clock, time_format)
        if is_numeric(time) and time_format == "excel" and to_numbers(time).max() <= 1:
            return to_numbers(frame.get("date", time)) + to_numbers(time)
        # Beside a date, a bare number may be a time of day such as 031953.
        if is_numeric(time) and not (chosen["time"].stated or time_format in KINDS):
            raise QuakeBayesError(
                "The table has both a date and a time column of plain numbers. For a time of day "
                "give a pattern, such as time_format='%Y-%m-%d %H%M%S'. To go by the numbers "
                f"alone give columns={ {'time': chosen['time'].header} }, or by the date alone "
                "columns={'time': None}."
            )
        return time
    if "date" in chosen and _sample(frame["date"]).str.contains(_TIME_OF_DAY).any():
        return frame["date"]
    if not (has_parts or "date" in chosen):
        raise QuakeBayesError(
            f"No time column among {', '.join(map(repr, frame.columns[:12]))}. Name it with "
            "columns={'time': 'NAME'}, or give 'year', 'month' and 'day'."
        )
    for coarser, finer in pairwise(times.PARTS[3:]):
        if finer in chosen and coarser not in chosen:
            raise QuakeBayesError(
                f"The table has a column for the {finer} but none that is clearly the {coarser}. "
                f"Name it with columns={ {coarser: 'NAME'} }."
            )
    if absent := [part for part in times.PARTS[3:] if has_parts and part not in chosen]:
        rows.notes.append(f"No column gives the {absent[0]}, so it is taken as 0.")
    if "hour" not in chosen:
        _warn_of_unused_clock(rows)
        return frame["date"] if "date" in chosen else _from_parts(rows, times.PARTS)
    if has_parts:
        return _from_parts(rows, times.PARTS)
    hour, *finer_parts = (
        tidy(frame[p]).str.removesuffix(".0").str.zfill(2) for p in times.PARTS[3:] if p in chosen
    )
    clock = hour.str.cat(finer_parts, sep=":") if finer_parts else hour
    whole_hours = not finer_parts and "%" not in (time_format or "")
    return _joined(rows, frame["date"], clock + ":00" * whole_hours, time_format)


def _sample(values: pd.Series) -> pd.Series:
    return tidy(values.dropna().head(200)).str.replace(_MIDNIGHT, "", regex=True)


def _time_of_day(time: pd.Series, time_format: str | None) -> pd.Series | None:
    """The column as text, if it holds times of day."""
    if pd.api.types.is_timedelta64_dtype(time):
        time = pd.Timestamp("1900-01-01") + time
    # pandas puts a bare time of day on the first day of 1900.
    if pd.api.types.is_datetime64_dtype(time) and time.min().date() == date(1900, 1, 1):
        time = time.dt.strftime("%H:%M:%S.%f")
    if time.dtype.kind == "O" and _sample(time).str.match(_NO_DAY).all():
        time = tidy(time).str.replace(_NO_DAY, "", regex=True)
    if _sample(time).str.match(_TIME_OF_DAY).any():
        return tidy(time)
    if is_numeric(time) and (compact := re.search(r" %H%M(%S)?", time_format or "")):
        # As a number 011953 has lost its zero, and would be taken for 11:09:53.
        parts = tidy(time).str.partition(".")
        return parts[0].str.zfill(6 if compact[1] else 4) + parts[1] + parts[2]
    return None


def _joined(rows: Rows, day: pd.Series, clock: pd.Series, time_format: str | None) -> pd.Series:
    """Text for ``date_text``, or else times: ``time_format`` may describe the date alone."""
    pattern = time_format or ""
    if pattern == "excel":
        day = time_numbers.convert(rows, day, pattern)
    elif "%" in pattern and not re.search("%[HIXTRc]", pattern):
        day = date_text.read(rows, day, pattern)[0]
    elif not pattern and is_numeric(day) and not _sample(day).str.fullmatch(r"\d{8}").all():
        raise QuakeBayesError(
            f"The dates are plain numbers, such as {_sample(day).iloc[0]}. If they are a "
            "spreadsheet's serial dates give time_format='excel', or else a pattern."
        )
    else:
        text = tidy(day).str.replace(_MIDNIGHT, "", regex=True)
        if not pattern and is_numeric(day):
            text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
        return text + " " + clock
    local, zoned = date_text.read(rows, day.dt.strftime("%Y-%m-%d") + " " + clock, None)
    if not zoned.any():
        return local
    rows.flag(clock, ~zoned, "{} states no zone, unlike the other times")
    return times.to_utc(local, "UTC")


def _warn_of_unused_clock(rows: Rows) -> None:
    for name, values in rows.frame.items():
        if values.dtype.kind == "O" and _sample(values).str.match(_TIME_OF_DAY).mean() > 0.5:
            rows.warnings.append(
                f"Every event is put at midnight, yet column {name!r} looks like a time of day. "
                f"If it is, give columns={ {'time': name} }."
            )
            return


def _from_parts(rows: Rows, names: tuple[str, ...]) -> pd.Series:
    given = rows.frame[[name for name in names if name in rows.frame]]
    parts = {name: to_numbers(values) for name, values in given.items()}
    if "second" in parts:
        blank = given["second"].isna()
        parts["second"] = parts["second"].mask(blank, 0)
        rows.repairs["blank second taken as 0"] = given.index[blank]
    # 98 is far likelier to be short for 1998 than to be a year of Trajan's.
    parts["year"] = parts["year"].where(parts["year"] >= 100)
    clock = rows.clock(parts, given.index)
    bad = given[clock.isna()].astype("str").fillna("?")
    for line, *texts in bad.itertuples():
        problem = f"{' '.join(texts)[:60]} is not a date and time with its year in full"
        rows.faults.setdefault(line, problem)
    return clock
