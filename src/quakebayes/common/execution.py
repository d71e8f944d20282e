"""Independent tasks: run here or by an executor, and kept in a folder so that a run can resume.

A task carries its own seed, so its result does not depend on where or when it runs.
"""

import dataclasses
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakebayes.common.errors import QuakeBayesError, warn
from quakebayes.common.files import FilePath, atomic_path
from quakebayes.common.threads import cores, in_threads
from quakebayes.common.version import __version__

type Arrays = dict[str, np.ndarray]

_IN_FLIGHT = 256  # so that the tasks' data are never all in memory


class Storage[Result](NamedTuple):
    """How a result is kept. Nothing is pickled: opening a folder must not run code."""

    suffix: str
    write: Callable[[Result, Path], None]
    read: Callable[[Path], Result]


class _Setting(NamedTuple):
    executor: Executor | None = None
    folder: Path | None = None


_HERE = _Setting()
_setting = ContextVar("execution", default=_HERE)


@contextmanager
def using(executor: Any, checkpoint: FilePath | None) -> Iterator[None]:
    """Send the tasks within to ``executor``, and keep their results in ``checkpoint``."""
    outer, folder = _setting.get(), None if checkpoint is None else Path(checkpoint).expanduser()
    if hasattr(executor, "get_executor"):  # a dask.distributed Client
        executor = executor.get_executor(pure=False)
    if executor is not None and not isinstance(executor, Executor):
        raise QuakeBayesError(
            "executor must be a dask.distributed Client or a concurrent.futures Executor, not "
            f"{type(executor).__name__}."
        )
    try:
        if folder is not None:
            folder.mkdir(exist_ok=True)
    except OSError as error:
        raise QuakeBayesError(
            f"Cannot use {folder} as a checkpoint folder: {error.strerror}."
        ) from None
    token = _setting.set(_Setting(executor or outer.executor, folder or outer.folder))
    try:
        yield
    finally:
        _setting.reset(token)


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the dask scheduler at ``address``, if there is one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise QuakeBayesError("A scheduler needs dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise QuakeBayesError(f"Cannot reach a dask scheduler at {address}: {error}") from None
    with client:
        yield client


def is_plain() -> bool:
    """Whether tasks would simply run here, and so need not be divided."""
    return _setting.get() == _HERE


def results[Task, Result](
    function: Callable[[Task], Result], tasks: Iterable[Task], storage: Storage[Result]
) -> Iterator[tuple[int, Result]]:
    """Each task's number and result, in whatever order they finish."""
    executor, folder = _setting.get()
    running: dict[Future[Result], tuple[int, Path | None]] = {}

    def kept(result: Result, path: Path | None) -> Result:
        if path is not None:
            storage.write(result, path)
        return result

    def finished(leaving: int) -> Iterator[tuple[int, Result]]:
        while len(running) > leaving:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, path = running.pop(future)
                yield number, kept(_outcome(future), path)

    try:
        for number, task in enumerate(tasks):
            path = folder and folder / f"{_key(function, task)}{storage.suffix}"
            if path and (found := _recall(path, storage)) is not None:
                yield number, found
            elif executor is None:
                yield number, kept(_alone(function, task), path)
            else:
                running[executor.submit(_alone, function, task)] = number, path
                yield from finished(_IN_FLIGHT)
        yield from finished(0)
    finally:
        for future in running:
            with suppress(Exception):  # the executor may be gone
                future.cancel()


def _alone[Task, Result](function: Callable[[Task], Result], task: Task) -> Result:
    """A task's own tasks run where it does."""
    token = _setting.set(_HERE)
    try:
        return function(task)
    finally:
        _setting.reset(token)


def _outcome[Result](future: Future[Result]) -> Result:
    try:
        return future.result()
    except Exception as error:
        if isinstance(error, BrokenExecutor) or type(error).__name__ in _LOST:
            raise QuakeBayesError(
                f"The executor lost a task ({type(error).__name__}). With a checkpoint folder, "
                "running again resumes from what had finished."
            ) from error
        raise


_LOST = ("KilledWorker", "CancelledError", "FutureCancelledError")


def _recall[Result](path: Path, storage: Storage[Result]) -> Result | None:
    if not path.exists():
        return None
    try:
        return storage.read(path)
    except Exception:  # a damaged file can raise anything
        warn(f"{path.name} in the checkpoint folder is damaged, so that task is run again.")
        return None


def _key(function: Callable[..., Any], task: object) -> str:
    """Changes with the release, and with any value in the task."""
    digest = hashlib.sha256()
    for part in _parts((__version__, function.__qualname__, task)):
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[bytes]:
    yield type(value).__qualname__.encode()
    if isinstance(value, pd.DataFrame):
        yield repr(value.dtypes.to_dict()).encode()
        plain = value.astype(dict.fromkeys(value.columns[value.dtypes == np.dtype("O")], "str"))
        yield pd.util.hash_pandas_object(plain, index=False).to_numpy().tobytes()
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif dataclasses.is_dataclass(value):
        yield from _parts([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, Mapping | list | tuple):
        yield str(len(value)).encode()
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _parts(item)
    elif value is None or isinstance(value, str | int | float | np.generic | date | timedelta):
        yield repr(value).encode()
    else:  # whose repr may be cut short, and so be another's
        raise TypeError(f"A task cannot hold a {type(value).__name__}.")


def _write_arrays(arrays: Arrays, path: Path) -> None:
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def _read_arrays(path: Path) -> Arrays:
    with np.load(path, allow_pickle=False) as file:
        return dict(file)


ARRAYS = Storage(".npz", _write_arrays, _read_arrays)


def in_order[Task](function: Callable[[Task], Arrays], tasks: Sequence[Task]) -> Iterator[Arrays]:
    """The results of compiled work, in the tasks' order. Without an executor, threads share it."""
    size = 8 * cores() if is_plain() else _IN_FLIGHT
    for first in range(0, len(tasks), size):
        some = tasks[first : first + size]
        if is_plain():
            yield from in_threads(function, some)
        else:
            found = dict(results(function, some, ARRAYS))
            yield from (found[number] for number in range(len(some)))
