"""A fit as one netCDF file. docs/saved-fits.md describes the format; nothing is pickled."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quakebayes.catalog import storage as catalog_storage
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.files import FilePath, atomic_path, check_version, opening
from quakebayes.inference import registry
from quakebayes.inference.posterior.fingerprint import matches
from quakebayes.inference.posterior.posterior import Posterior
from quakebayes.inference.samplers.settings import Settings
from quakebayes.inference.specification.definition import options_of
from quakebayes.inference.specification.priors import Prior

# Raising this needs a migration in `read`, and a fit of the old version kept in tests/.
FORMAT_VERSION = 2
_ENGINE: Any = "h5netcdf"
_TUPLE = "quakebayes_tuple"


def write(
    fit: Posterior[Any],
    notes: Sequence[str],
    versions: Mapping[str, str],
    marks: Sequence[float],
    path: FilePath,
) -> None:
    name = registry.required_name(type(fit.model))
    events, catalog = catalog_storage.encode(fit.catalog)
    tree = fit.idata.copy()
    tree["catalog"] = xr.DataTree(events)
    series = _series_of(fit)
    if series:
        tree["series"] = xr.DataTree(_encode_series(series))
    priors = {
        name: {"distribution": prior.distribution, "arguments": dict(prior.arguments)}
        if isinstance(prior, Prior)
        else prior
        for name, prior in fit.model.priors.items()
    }
    record = json.dumps(
        {
            "model": name,
            "options": _plain_options(fit, series),
            "series": list(series),
            "priors": priors,
            "seed": fit.seed,
            "sampler": fit.settings.to_dict(),
            "versions": dict(versions),
            "notes": notes,
            "warnings": fit.data_warnings,
            "catalog": catalog,
            "arrays_crc32": _checksum(tree),
            **({"fingerprint": list(map(repr, marks))} if marks else {}),
        }
    )
    tree.attrs = {
        # Version 2 only adds the series, so earlier releases can still read a fit without any.
        "quakebayes_format_version": FORMAT_VERSION if series else 1,
        "quakebayes_record": record,
        "quakebayes_record_crc32": zlib.crc32(record.encode()),
    }
    encoding = {
        node.path: {
            name: {"zlib": True}
            for name, array in node.to_dataset(inherit=False).variables.items()
            if array.ndim and array.size and array.dtype.kind in "biuf"
        }
        for node in tree.descendants
    }
    with atomic_path(path) as scratch:
        tree.to_netcdf(scratch, engine=_ENGINE, encoding=encoding)


def _plain_options(fit: Posterior[Any], series: Mapping[str, pd.Series]) -> dict[str, Any]:
    """The options in JSON's types. The record has only a description of a series."""
    options = {}
    for name, value in options_of(fit.model).items():
        if name in series and isinstance(value, pd.Series):
            value = "a series"
        try:
            options[name] = value if fit.model._built_in else _plain(value)
        except TypeError:
            raise QuakeBayesError(
                f"Cannot save the option {name} of {fit.model.title}, which is {value!r}. An "
                "option must be a number, text, True, False or None, or a list, a tuple or a "
                "dictionary of those. The keys of a dictionary must be text."
            ) from None
    return options


def _plain(value: object) -> Any:
    """In JSON's types, such that ``_restored`` gives an equal value."""
    match value:
        case np.number() | np.bool_():
            return _plain(value.item())
        case None | bool() | int() | float() | str():
            return value
        case tuple():
            return {_TUPLE: list(map(_plain, value))}
        case list():
            return list(map(_plain, value))
        case dict() if all(isinstance(key, str) and key != _TUPLE for key in value):
            return {key: _plain(each) for key, each in value.items()}
    raise TypeError


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_restored, value))
    if not isinstance(value, dict):
        return value
    if _TUPLE in value:
        return tuple(map(_restored, value[_TUPLE]))
    return {key: _restored(each) for key, each in value.items()}


def _series_of(fit: Posterior[Any]) -> dict[str, pd.Series]:
    """The model's options that are values by time, which are too long for the record."""
    options = {field.name: getattr(fit.model, field.name) for field in fields(fit.model)}
    return {
        name: value
        for name, value in options.items()
        if isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex)
    }


def _encode_series(series: dict[str, pd.Series]) -> xr.Dataset:
    arrays = {}
    for name, values in series.items():
        arrays[f"{name}_ticks"] = f"{name}_sample", values.index.as_unit("us").asi8
        arrays[f"{name}_values"] = f"{name}_sample", values.to_numpy(dtype=float)
    return xr.Dataset(arrays)


def _decode_series(arrays: xr.Dataset, name: str) -> pd.Series:
    time = pd.DatetimeIndex(arrays[f"{name}_ticks"].to_numpy().astype("datetime64[us]"), tz="UTC")
    return pd.Series(arrays[f"{name}_values"].to_numpy(), time)


def _checksum(tree: xr.DataTree) -> int:
    """Of the values in the groups that results come from. HDF5's own misses a damaged index."""
    crc = 0
    for group in ("posterior", "sample_stats", "catalog", "series", "background"):
        variables = tree[group].to_dataset().variables if group in tree else {}
        for name in sorted(map(str, variables)):
            values = variables[name].to_numpy()
            if values.dtype.kind in "biuf":
                crc = zlib.crc32(
                    values.astype("<f8" if values.dtype.kind == "f" else "<i8").tobytes(), crc
                )
            elif group == "posterior":
                crc = zlib.crc32(json.dumps(values.tolist()).encode(), crc)
    return crc


def read(
    path: FilePath,
) -> tuple[Posterior[Any], tuple[str, ...], Mapping[str, str], tuple[float, ...]]:
    """What ``write`` was given, in this release or an earlier one."""
    with (
        opening(path, "fit") as file,
        xr.open_datatree(file, engine=_ENGINE, decode_times=False) as tree,
    ):
        if (version := tree.attrs.get("quakebayes_format_version")) is None:
            raise QuakeBayesError(
                f"{file.name} is a netCDF file, but not a fit saved by quakebayes."
            )
        check_version(file, version, FORMAT_VERSION)
        record = _record(tree.load())
        fit = _restore(tree, record, file.name)
        _ = fit.convergence  # damage that the checksums miss shows here
    return fit, tuple(record["notes"]), record["versions"], _marks(record)


def _marks(record: Mapping[str, Any]) -> tuple[float, ...]:
    """They are stored as text, because JSON has no infinity."""
    return tuple(map(float, record.get("fingerprint", ())))


def _record(tree: xr.DataTree) -> dict[str, Any]:
    text = tree.attrs["quakebayes_record"]
    if zlib.crc32(text.encode()) != tree.attrs["quakebayes_record_crc32"]:
        raise ValueError("its record fails its checksum")
    record = json.loads(text)
    if _checksum(tree) != record["arrays_crc32"]:
        raise ValueError("its arrays fail their checksum")
    return record


def _restore(tree: xr.DataTree, record: Mapping[str, Any], file: str) -> Posterior[Any]:
    name = record["model"]
    if not registry.is_registered(name):
        raise QuakeBayesError(
            f"{file} is a fit of the model {name!r}, which is not registered. A saved fit holds "
            "no code, so first run the code that defines the class with "
            f"@qb.register_model({name!r}). If the model is a new one of the package's own, "
            "upgrade quakebayes."
        )
    priors = {
        name: Prior(prior["distribution"], **prior["arguments"])
        if isinstance(prior, dict)
        else prior
        for name, prior in record["priors"].items()
    }
    series = {n: _decode_series(tree["series"].to_dataset(), n) for n in record.get("series", ())}
    catalog = catalog_storage.decode(tree["catalog"].to_dataset(), record["catalog"])
    groups = {node.path: node.to_dataset().drop_encoding() for node in tree.descendants}
    del groups["/catalog"]
    groups.pop("/series", None)

    def restored() -> Posterior[Any]:
        model = registry.model_class(name)(**(_restored(record["options"]) | series), priors=priors)
        if missing := [name for name in model.priors if name not in groups["/posterior"]]:
            raise ValueError(f"its posterior lacks {missing[0]}")
        idata, settings = xr.DataTree.from_dict(groups), Settings(**record["sampler"])
        return Posterior(model, catalog, idata, record["seed"], tuple(record["warnings"]), settings)

    if not _marks(record):
        return restored()
    try:
        fit = restored()
        if not matches(fit, _marks(record)):
            raise ValueError("its probabilities are not the same")
    except (KeyError, TypeError, ValueError) as error:
        raise QuakeBayesError(
            f"The class that is now registered as {name!r} is not the one that made {file} "
            f"({str(error).rstrip('.')}). Register the class as it was then, or fit again."
        ) from error
    return fit
