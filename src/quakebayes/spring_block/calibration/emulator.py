"""Smooth surfaces, fitted to one ensemble, for the statistics' means and scatter."""

import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.stats import qmc

from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError
from quakebayes.spring_block.checks.statistics import FITTED, Series, measure
from quakebayes.spring_block.model import BurridgeKnopoff
from quakebayes.spring_block.simulator.ensemble import burnt_in, derived_seeds
from quakebayes.spring_block.simulator.lattice import counting
from quakebayes.spring_block.simulator.physics import Array
from quakebayes.spring_block.simulator.runs import run

type Bounds = tuple[float, float]

_THRESHOLDS = 7
_BLOCKS = 8
_MIN_EVENTS = 25 * _BLOCKS
_ENSEMBLE_SEED = 0  # the same for every fit, so that one ensemble serves them all


class Design(NamedTuple):
    """An ensemble, with the ranges of lx2, alpha and the threshold that it is to cover."""

    shape: tuple[int, int]
    anisotropy: float
    clock: str
    n_lattices: int
    n_events: int
    ranges: tuple[Bounds, Bounds, Bounds]

    def model(self, lx2: float, alpha: float) -> BurridgeKnopoff:
        return BurridgeKnopoff(self.shape, lx2, self.anisotropy * lx2, alpha)


def _powers(ranges: Sequence[Sequence[float]], degree: int) -> list[tuple[int, ...]]:
    """Of a polynomial in those of the three that vary."""
    each = [range(degree + 1 if high > low else 1) for low, high in ranges]
    return [powers for powers in itertools.product(*each) if sum(powers) <= degree]


def _terms(ranges: Sequence[Sequence[float]], degree: int, values: Array) -> Array:
    """The polynomial's terms along a last axis, for NumPy or PyTensor values."""
    scaled = [np.log(values[0]), np.log(values[1]), values[2]]
    ends = [np.log(ranges[0]), np.log(ranges[1]), ranges[2]]
    terms = 1.0
    for value, (low, high), powers in zip(
        scaled, ends, np.transpose(_powers(ranges, degree)), strict=True
    ):
        unit = (2 * (value - low) / (high - low or 1) - 1).clip(-1, 1)
        terms = terms * unit[..., None] ** powers
    return terms


@dataclass(frozen=True)
class Emulator:
    """Polynomials in log lx2, log alpha and the threshold.

    Attributes:
        means: Coefficients, by term and statistic.
        scatter: Those of the log standard deviation that one event would give, and in a last
            column those of the log number of events that the ensemble had.
        correlation: Between the statistics, taken to be the same everywhere.
        errors: The variance of each emulated mean, over that of one lattice's whole run.
    """

    ranges: list[list[float]]
    step: float
    degree: int
    means: list[list[float]]
    scatter: list[list[float]]
    correlation: list[list[float]]
    errors: list[float]

    def predict(self, values: Array, n: Array) -> tuple[Array, Array]:
        """The statistics' means and standard deviations in a catalogue of ``n`` events."""
        means = _terms(self.ranges, self.degree, values) @ np.array(self.means)
        logs = _terms(self.ranges, 2, values) @ np.array(self.scatter)
        variance = 1 / n + np.exp(-logs[..., -1:]) * np.array(self.errors)
        return means, np.exp(logs[..., :-1]) * np.sqrt(variance)

    def to_text(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_text(cls, text: str) -> Self:
        return cls(**json.loads(text))

    @classmethod
    def fitted(cls, design: Design, step: float) -> Self:
        """For magnitudes rounded to ``step``."""
        lattice, values, sizes, statistics, blocks = _measured(design, step)
        ranges = [list(ends) for ends in design.ranges]
        offsets = (blocks - blocks.mean(axis=1, keepdims=True)) * np.sqrt(sizes / _BLOCKS)[
            :, None, None
        ]
        variances = (offsets**2).sum(axis=1) / (_BLOCKS - 1)
        rough = _terms(ranges, 2, values.T)
        scatter = np.linalg.lstsq(rough, np.column_stack([np.log(variances) / 2, np.log(sizes)]))[0]
        # The mean of a log variance is below the log of its mean.
        scatter[0, :-1] += (
            np.log((variances / np.exp(2 * rough @ scatter[:, :-1])).mean(axis=0)) / 2
        )
        spread = np.exp(rough @ scatter[:, :-1])
        correlation = np.corrcoef((offsets / spread[:, None]).reshape(-1, len(FITTED)).T)

        degree = max(
            d for d in (2, 3, 4) if d == 2 or 2.5 * len(_powers(ranges[:2], d)) <= len(set(lattice))
        )
        terms, noise = _terms(ranges, degree, values.T), spread / np.sqrt(sizes)[:, None]

        def solve(rows: np.ndarray) -> Floats:
            weighted = zip(noise[rows].T, statistics[rows].T, strict=True)
            return np.column_stack(
                [np.linalg.lstsq(terms[rows] / sd[:, None], y / sd)[0] for sd, y in weighted]
            )

        # Each lattice is predicted from the others. Its own noise is no error of the surface.
        missed = statistics.copy()
        for held in (lattice == label for label in set(lattice)):
            missed[held] -= terms[held] @ solve(~held)
        errors = np.maximum(((missed / noise) ** 2).mean(axis=0) - 1, 0.3)
        # Shrunk, since near-perfect correlations would magnify the surfaces' own errors.
        correlation = 0.9 * correlation + 0.1 * np.eye(len(FITTED))
        arrays = (solve(lattice >= 0), scatter, correlation, errors)
        return cls(ranges, step, degree, *(array.tolist() for array in arrays))


def _measured(design: Design, step: float) -> tuple[np.ndarray, ...]:
    """For each lattice and threshold: its number, the three values, the number of events, and the
    statistics of the whole run and of each stretch of it."""
    rows, thresholds = [], np.unique(np.linspace(*design.ranges[2], _THRESHOLDS))
    for label, (lx2, alpha, magnitudes, times) in enumerate(_ensemble(design)):
        for threshold in thresholds:
            kept = magnitudes >= threshold
            if kept.sum() >= _MIN_EVENTS:
                parts = np.array_split(np.flatnonzero(kept), _BLOCKS)
                whole, *blocks = (
                    measure(
                        Series.rounded(magnitudes[at] - threshold, np.diff(times[at]), step), FITTED
                    )
                    for at in (kept, *parts)
                )
                rows.append((label, (lx2, alpha, threshold), kept.sum(), whole, blocks))
    if len(rows) < 0.9 * design.n_lattices * len(thresholds):
        raise QuakeBayesError(
            f"Many of the lattices had fewer than {_MIN_EVENTS} events of magnitude "
            f"{thresholds[-1]:g} or more, on the model's own scale. Lower the threshold's prior, "
            "narrow the others, or raise n_events."
        )
    return tuple(map(np.array, zip(*rows, strict=True)))


def _points(design: Design) -> Floats:
    """Each lattice's lx2 and alpha, evenly spread in the logarithms.

    NumPy's own exp and log round differently on processors with AVX-512, and a chaotic lattice
    turns that last digit into another catalogue. So these are the C library's.
    """
    low, high = np.vectorize(math.log)(design.ranges[:2]).T
    spread = qmc.Halton(2, rng=_ENSEMBLE_SEED).random(design.n_lattices)
    # Some lie on the very edge, where a polynomial is otherwise at its worst.
    return np.vectorize(math.exp)(low + (high - low) * np.clip(1.1 * spread - 0.05, 0, 1))


@lru_cache(maxsize=2)
def _ensemble(design: Design) -> list[tuple[float, float, Floats, Floats]]:
    """Each lattice's lx2, alpha, magnitudes and times."""
    points = _points(design)
    models = [design.model(lx2, alpha) for lx2, alpha in points]
    lattices = burnt_in(models, derived_seeds(_ENSEMBLE_SEED, len(models)), None, True)
    jobs = [lattice._job(design.n_events, design.ranges[2][0]) for lattice in lattices]
    with counting("Ensemble", design.n_events * len(jobs), True) as count:
        outcomes = run(jobs, count)
    frames = (
        lattice._frame(o, design.clock) for lattice, o in zip(lattices, outcomes, strict=True)
    )
    return [
        (lx2, alpha, frame["magnitude"].to_numpy(copy=True), frame["time"].to_numpy(copy=True))
        for (lx2, alpha), frame in zip(points, frames, strict=True)
    ]
