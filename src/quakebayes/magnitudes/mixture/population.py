"""The windows that a mixture describes: drawn from it, or given their own counts."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from numpy.typing import NDArray
from scipy import special

from quakebayes.common.arrays import Floats
from quakebayes.distributions.evaluation import interpreted
from quakebayes.distributions.lomnitz_adler import LomnitzAdlerRV
from quakebayes.inference.credible import TAILS
from quakebayes.inference.specification.graph import Draws
from quakebayes.magnitudes.mixture.window_law import log_shares

_CANDIDATES = 20_000
_CHUNK = 250
# Candidates are drawn this many times wider than the population, to reach unusual windows.
_REACH = 1.8


class Laws(NamedTuple):
    b: Floats
    curvature: Floats


def draw_laws(values: Mapping[str, Floats], rng: np.random.Generator) -> Laws:
    """One window's values for each element of the parameters' arrays."""
    return _laws(values, *_scores(values, 1.0, rng))


def draw_magnitudes(found: Laws, size: int, step: float, rng: np.random.Generator) -> Floats:
    """A row of magnitudes less mc for each law."""
    # Seeded as PyMC seeds a draw, so that a seed gives the same catalogue in every release.
    [own] = np.random.default_rng(int(rng.integers(2**31))).spawn(1)
    return from_exponentials()(own.exponential(size=(len(found.b), size)), *found, 0.0, step)


@cache
def from_exponentials() -> Any:
    """A function of rows of exponential draws, each row's b and curvature, mc and the step."""
    inputs = [pt.dmatrix(), pt.dvector(), pt.dvector(), pt.dscalar(), pt.dscalar()]
    drawn, b, curvature, mc, step = inputs
    magnitudes = LomnitzAdlerRV.transform([drawn, drawn], b[:, None], curvature[:, None], mc, step)
    return interpreted(inputs, magnitudes)


def resample(draws: Draws, picks: NDArray[np.int64]) -> dict[str, Floats]:
    return {name: values[picks] for name, values in draws.items()}


def _scores(
    values: Mapping[str, Floats], reach: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Normal scores of sd ``reach`` for b, such that it is positive, and for log curvature."""
    ratio = values["b_mean"] / np.maximum(values.get("b_sd", 0.0), 1e-12)
    kept = special.ndtr(ratio / reach)
    for_b = -reach * special.ndtri(kept * rng.uniform(1e-12, 1 - 1e-12, len(ratio)))
    return for_b, reach * rng.standard_normal(len(ratio))


def _laws(values: Mapping[str, Floats], for_b: Floats, for_curvature: Floats) -> Laws:
    b = values["b_mean"] + values.get("b_sd", 0.0) * for_b
    if "log_curvature_mean" not in values:
        return Laws(b, np.zeros(len(b)))
    log_curvature = values["log_curvature_mean"] + values["log_curvature_sd"] * for_curvature
    return Laws(b, np.exp(np.minimum(log_curvature, 5)))


def shrunken(
    draws: Draws, counts: NDArray[np.int64], width: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Each window's posterior mean and interval of b and curvature, by importance sampling.

    The prior is the fitted population. A window that was itself fitted has had one part in so
    many of the say in that, which is neglected.
    """
    values = resample(draws, rng.integers(len(draws["b_mean"]), size=_CANDIDATES))
    for_b, for_curvature = _scores(values, _REACH, rng)
    found = _laws(values, for_b, for_curvature)
    ratio = values["b_mean"] / np.maximum(values.get("b_sd", 0.0), 1e-12)
    log_weights = (for_b**2 + for_curvature**2) * (_REACH**-2 - 1) / 2
    log_weights += special.log_ndtr(ratio / _REACH) - special.log_ndtr(ratio)
    shares = log_shares(*found, width, counts.shape[1])
    orders = [np.argsort(candidates) for candidates in found]
    parts = []
    for some in np.array_split(counts, 1 + len(counts) // _CHUNK):
        weights = special.softmax(some @ shares.T + log_weights, axis=1)
        columns = {}
        for name, candidates, order in zip(("b_shrunken", "curvature"), found, orders, strict=True):
            columns[name] = weights @ candidates
            below = np.cumsum(weights.take(order, axis=1), axis=1)
            for end, level in zip(("lower", "upper"), TAILS, strict=True):
                columns[f"{name}_{end}"] = candidates[order[(below >= level).argmax(axis=1)]]
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
