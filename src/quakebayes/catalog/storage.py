"""A catalogue as plain numeric arrays and a JSON record, for saved fits."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quakebayes.catalog import times
from quakebayes.catalog.account import Account
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.window import Window


def encode(catalog: Catalog) -> tuple[xr.Dataset, dict[str, Any]]:
    """Columns are stored by position, since their names may be any text."""
    arrays, columns = {}, []
    for position, (name, values) in enumerate(catalog._events.items()):
        key, dtype = f"column_{position}", values.dtype
        if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
            kind, arrays[key] = "numbers", ("event", values.to_numpy())
        elif dtype.kind in "mM":
            kind, arrays[key] = "ticks", ("event", values.array.asi8)
        else:
            items = values.astype(object).where(values.notna(), None)
            text = json.dumps([_plain(item) for item in items]).encode()
            kind, arrays[key] = "json", (f"{key}_byte", np.frombuffer(text, dtype=np.uint8))
        columns.append({"name": name, "dtype": str(dtype), "stored_as": kind})
    window = catalog._window
    return xr.Dataset(arrays), {
        "columns": columns,
        "start": times.to_json(window.start),
        "end": times.to_json(window.end),
        "start_stated": window.start_stated,
        "end_stated": window.end_stated,
        "magnitude_step": catalog.magnitude_step,
        "account": catalog.account._to_dict(),
    }


def _plain(value: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float | None) else str(value)


def decode(arrays: xr.Dataset, record: Mapping[str, Any]) -> Catalog:
    """The inverse of :func:`encode`. Nothing is inferred or cleaned again."""
    columns = {}
    for position, column in enumerate(record["columns"]):
        values = arrays[f"column_{position}"].to_numpy()
        if column["stored_as"] == "json":
            values = pd.Series(json.loads(values.tobytes()), dtype=object)
        columns[column["name"]] = pd.Series(values).astype(column["dtype"])
    dated = isinstance(record["start"], str)
    start, end = (times.instant(name, record[name], dated=dated) for name in ("start", "end"))
    return Catalog(
        pd.DataFrame(columns),
        Window(start, end, record["start_stated"], record["end_stated"]),
        record["magnitude_step"],
        Account._from_dict(record["account"]),
    )
