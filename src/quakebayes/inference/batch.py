"""Many fits, on whatever executor is in use."""

import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from quakebayes.catalog.catalog import Catalog
from quakebayes.common import execution
from quakebayes.common.errors import QuakeBayesError, QuakeBayesWarning
from quakebayes.common.progress import progress
from quakebayes.inference.fit import Fit, load
from quakebayes.inference.model import Model

# PyTensor is not safe in threads, and a worker may have several.
_ONE_AT_A_TIME = threading.Lock()


class Task(NamedTuple):
    """``label`` goes before the message of any error."""

    model: Model[Any]
    catalog: Catalog
    seed: int
    settings: Mapping[str, Any]
    label: str = ""


def fit_all(tasks: Sequence[Task], title: str, progressbar: bool) -> list[Fit]:
    """The fits in the tasks' order. Each keeps its warnings, and issues none."""
    fits = {}
    with progress(title, len(tasks), progressbar) as advance:
        for number, fit in execution.results(_fit, tasks, _FITS):
            fits[number] = fit
            advance(len(fits))
    return [fits[number] for number in range(len(tasks))]


@contextmanager
def alone() -> Iterator[None]:
    """For a task that fits a model: no other thread does so meanwhile, and nothing warns."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore", category=QuakeBayesWarning):
        yield


def _fit(task: Task) -> Fit:
    with alone():
        try:
            return task.model.fit(task.catalog, task.seed, progressbar=False, **task.settings)
        except QuakeBayesError as error:
            raise type(error)(f"{task.label}{error}") from None


def _load(path: Path) -> Fit:
    with warnings.catch_warnings(action="ignore", category=QuakeBayesWarning):
        return load(path)


_FITS = execution.Storage(".nc", Fit.save, _load)
