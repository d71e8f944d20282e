"""Atomic writing: a file is either as it was or complete."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from quakebayes.common.errors import QuakeBayesError

type FilePath = str | os.PathLike[str]


def writable(path: FilePath) -> Path:
    """Check a destination, so that a long computation does not end in a mistyped folder."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise QuakeBayesError(f"Cannot write {target}: it is a folder. Give a file name.")
    if target.exists() and not target.is_file():
        raise QuakeBayesError(f"Cannot write {target}: it is not an ordinary file.")
    if not target.parent.is_dir():
        raise QuakeBayesError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    return target


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` if the block succeeds."""
    target = writable(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise QuakeBayesError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def opening(path: FilePath, kind: str) -> Iterator[Path]:
    """Read a saved ``kind`` of result within. HDF5 raises every type of error if it is damaged."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise QuakeBayesError(f"Cannot read {file}: there is no such file.")
    try:
        yield file
    except QuakeBayesError:
        raise
    except Exception as error:
        raise QuakeBayesError(
            f"{file.name} is damaged, or is not a saved {kind} ({type(error).__name__}: {error})."
        ) from error


def check_version(file: Path, version: int, newest: int) -> None:
    if version > newest:
        raise QuakeBayesError(
            f"{file.name} has format version {version}, and this quakebayes reads up to {newest}. "
            "Upgrade quakebayes."
        )
