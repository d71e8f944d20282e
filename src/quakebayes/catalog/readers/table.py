"""Delimited tables with a header: ComCat and CSEP CSV, and people's own."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import batched, islice

import pandas as pd

from quakebayes.catalog import columns
from quakebayes.catalog.rows import Rows
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.text import count

_DELIMITERS = ",\t;| "
_HEADER_WITHIN = 200
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)[,;\t]")
_KNOWN_LAYOUTS = {
    "ComCat CSV": {"time", "mag", "magtype", "net", "place"},
    "CSEP CSV": {"lon", "lat", "timestring", "catalogid"},
    "JMA table": {"地震の発生日時", "震央地名"},
}


def read(lines: list[str]) -> Rows | None:
    found = _find_header(lines)
    if found is None:
        return None
    at, delimiter, header = found
    keys = {columns.simplify(name) for name in header}
    layout = next((name for name, needed in _KNOWN_LAYOUTS.items() if needed <= keys), "table")
    zone = {"table": None, "JMA table": "JST"}.get(layout, "UTC")
    rows = Rows(pd.DataFrame(), layout, timezone=zone)
    if titles := sum(bool(line.strip()) and not line.startswith("#") for line in lines[:at]):
        rows.notes.append(f"Passed over {count(titles, 'line')} above the header.")

    if comments := sum(line != lines[at] and _is_comment(line) for line in lines[at + 1 :]):
        rows.notes.append(
            f"Passed over {count(comments, 'line')} beginning with #, below the header."
        )

    names = [name or f"column_{position}" for position, name in enumerate(header, 1)]
    # In batches, because Python strings take several times the memory of a pandas column.
    parts = [
        pd.DataFrame([f for _, f in batch], [line for line, _ in batch], names, dtype="str")
        for batch in batched(_records(lines, at, delimiter, header, rows.faults), 50_000)
    ]
    if parts:
        rows.frame = _typed(pd.concat(parts), header)
    return rows


def _reader(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    # Strict, or one stray quotation mark would swallow the rows after it.
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _find_header(lines: list[str]) -> tuple[int, str, list[str]] | None:
    """The line, delimiter and fields of the likeliest header. Titles can mention "time" too."""
    best, best_score = None, (0, False)
    for at, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in _DELIMITERS:
            try:
                split = next(_reader(iter([line.lstrip("#").strip(" ")]), delimiter), [])
            except csv.Error:
                continue
            fields = [field.strip() for field in split]
            if not columns.is_header(fields) or any(mark in line for mark in "<{"):
                continue
            if delimiter == " " and any(other in line for other in ",;|"):
                continue
            score = (columns.recognised(fields), not line.startswith("#"))
            if score > best_score:
                best, best_score = (at, delimiter, fields), score
    return best


def _records(
    lines: list[str], at: int, delimiter: str, header: list[str], faults: dict[int, str]
) -> Iterator[tuple[int, list[str]]]:
    """Each sound record with its line number."""
    number = at + 1

    def body() -> Iterator[str]:
        nonlocal number
        for line in islice(lines, at + 1, None):
            number += 1
            if line != lines[at] and not _is_comment(line):
                yield line + "\n"

    try:
        for fields in _reader(body(), delimiter):
            if not any(fields):
                continue
            if len(fields) < len(header) or any(fields[len(header) :]):
                faults[number] = f"{count(len(fields), 'field')} where the header has {len(header)}"
            else:
                yield number, fields[: len(header)]
    except csv.Error as error:
        raise QuakeBayesError(
            f"Unbalanced quotation marks at or before line {number} of the table: {error}."
        ) from None


def _is_comment(line: str) -> bool:
    # A spreadsheet writes #N/A, #VALUE! or ##### for a cell that it cannot show: that is a row.
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def _typed(frame: pd.DataFrame, header: list[str]) -> pd.DataFrame:
    """Make blanks missing, and the extra columns numeric where nothing is lost by it."""
    standard = columns.standard_names(header)
    typed = []
    for name, text in frame.items():
        text = text.str.strip()
        values = text.mask(text == "")
        if name == standard.get("sequence") and text.str.fullmatch(r"0|[1-9]\d{0,14}").all():
            values = values.astype("int64")
        elif name not in standard.values() and not values.str.match(r"0\d|\d{16}", na=False).any():
            with suppress(ValueError):
                values = pd.to_numeric(values)
        typed.append(values)
    return pd.concat(typed, axis=1)
