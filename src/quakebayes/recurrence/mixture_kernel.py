"""The log-likelihood of BPT with irregular intervals, with its gradient, as machine code.

It is the law of ``mixture``, in a form that costs NUTS little. The irregular part keeps every
density and survival far from underflow, so the sums need no logarithms.
"""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import basic as numba_basic

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled, fingerprint
from quakebayes.distributions.special import Tensor
from quakebayes.recurrence.mixture import MOST_CYCLES, PARAMETERS
from quakebayes.recurrence.observed import Spans
from quakebayes.recurrence.process import RenewalProcess
from quakebayes.recurrence.record import Index, Record

_ROOT_2, _ROOT_2PI = math.sqrt(2), math.sqrt(2 * math.pi)
# A term is left out if its exponent is this much below that of the irregular part.
_NEGLIGIBLE = 45.0


@compiled(inline="always")
def _mills(b: float) -> float:
    """Φ(-b) / φ(b)."""
    if b < 30:
        return 0.5 * math.erfc(b / _ROOT_2) * _ROOT_2PI * math.exp(b * b / 2)
    s = 1 / (b * b)
    return (1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)))) / b


@compiled(inline="always")
def _term(r: float, k: int, alpha: float, u: float, closed: bool) -> tuple[float, float, float]:
    """The density or survival of k cycles at r mean intervals, and its slopes in log r and log α.

    ``u`` is 1 / (α √r).
    """
    a = (r - k) * u
    if closed and a * a / 2 > r + _NEGLIGIBLE:
        return 0.0, 0.0, 0.0
    if not closed and a < 0 and a * a / 2 > _NEGLIGIBLE:
        return 1.0, 0.0, 0.0
    normal, b = math.exp(-a * a / 2) / _ROOT_2PI, (r + k) * u
    if closed:  # of log r
        density = k * u * normal
        return density, -density * (1 + a * b) / 2, density * (a * a - 1)
    reflected = normal * _mills(b)
    survival = 0.5 * math.erfc(a / _ROOT_2) - reflected
    return survival, -k * u * normal, 2 * k * (2 * reflected / (alpha * alpha) - u * normal)


@compiled()
def one_interval(
    r: float, alpha: float, w: float, q: float, e: float, closed: bool
) -> tuple[float, float, float, float, float, float]:
    """The density of log r, or the survival, at r mean intervals; and the slopes of its logarithm.

    They are in log r, in log α, and in the irregular, missed and ending shares w, q and e.
    """
    u = 1 / (alpha * math.sqrt(r))
    regular = by_r = by_alpha = by_q = odds_sum = odds_slope = 0.0
    odds, slope = 1.0, 0.0  # of k cycles, and its derivative in q
    for k in range(1, MOST_CYCLES + 1 if q > 0 else 2):
        term, of_r, of_alpha = _term(r, k, alpha, u, closed)
        regular, by_q = regular + odds * term, by_q + slope * term
        by_r, by_alpha = by_r + odds * of_r, by_alpha + odds * of_alpha
        odds_sum, odds_slope = odds_sum + odds, odds_slope + slope
        odds, slope = odds * q, slope * q + odds
    each = 1 / odds_sum
    regular *= each
    tail = math.exp(-r)
    irregular = r * tail if closed else tail
    going = (1 - w) * regular + w * irregular
    whole = (1 - e) * going + (0.0 if closed else e)
    inverse = 1 / whole
    scale = (1 - e) * inverse
    return (
        whole,
        scale * ((1 - w) * each * by_r + w * irregular * (1 - r if closed else -r)),
        scale * (1 - w) * each * by_alpha,
        scale * (irregular - regular),
        scale * (1 - w) * each * (by_q - regular * odds_slope),
        ((0.0 if closed else 1.0) - going) * inverse,
    )


@compiled()
def log_likelihood(
    loads: Floats, owners: Index, n_closed: int, values: Floats
) -> tuple[float, Floats, Floats]:
    """The total over the intervals in Λ, and its slopes in ``loads`` and in ``values``.

    The closed intervals come first. ``values`` has a column for each sequence. Its rows are the
    mean, the aperiodicity, and the irregular, missed and ending shares.
    """
    total, by_load, by_value = 0.0, np.zeros(len(loads)), np.zeros(values.shape)
    for i in range(len(loads)):
        j, closed = owners[i], i < n_closed
        mean, alpha, w, q, e = values[0, j], values[1, j], values[2, j], values[3, j], values[4, j]
        if not closed and loads[i] <= 0:
            continue
        whole, by_r, by_alpha, by_w, by_q, by_e = one_interval(
            loads[i] / mean, alpha, w, q, e, closed
        )
        total += math.log(whole / loads[i] if closed else whole)
        by_load[i] = (by_r - 1 if closed else by_r) / loads[i]
        by_value[0, j] -= by_r / mean
        by_value[1, j] += by_alpha / alpha
        by_value[2, j] += by_w
        by_value[3, j] += by_q
        by_value[4, j] += by_e
    return total, by_load, by_value


class MixtureLikelihood(Op):
    """``log_likelihood`` as a PyTensor operation."""

    __props__ = ()

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(
            self, list(map(pt.as_tensor, inputs)), [pt.dscalar(), pt.dvector(), pt.dmatrix()]
        )

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        loads, owners, n_closed, values = inputs
        found = log_likelihood(np.array(loads), np.array(owners), int(n_closed), np.array(values))
        for output, value in zip(outputs, found, strict=True):
            output[0] = np.asarray(value)

    def pullback(
        self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]
    ) -> list[Tensor]:
        fixed = [grad_not_implemented(self, i, inputs[i]) for i in (1, 2)]
        return [cotangents[0] * outputs[1], *fixed, cotangents[0] * outputs[2]]


@numba_basic.register_funcify_and_cache_key(MixtureLikelihood)
def _native(op: MixtureLikelihood, node: Apply, **_: Any) -> Any:
    def native(loads: Any, owners: Any, n_closed: Any, values: Any) -> Any:
        total, by_load, by_value = log_likelihood(
            np.ascontiguousarray(loads),
            np.ascontiguousarray(owners),
            n_closed.item(),
            np.ascontiguousarray(values),
        )
        return np.asarray(total), by_load, by_value

    return numba_basic.numba_njit(native), fingerprint(native)


def all_intervals(process: RenewalProcess, closed: Spans, still_open: Spans, data: Record) -> None:
    """The variables of ``observed``, for exact dates, with one log density for them all."""
    owner, start, years = (
        np.append(first.get_value(), second.get_value())
        for first, second in zip(closed[:3], still_open[:3], strict=True)
    )
    n_closed = len(closed.start.get_value())
    loads, log_rates = pm.Data("all_years", years), 0.0
    if process.loading:
        loaded = np.flatnonzero(start + years > data.mainshocks.min())
        columns = (
            owner[loaded],
            start[loaded],
            years[loaded],
            np.where(loaded < n_closed, 1.0, 0.0),
            loaded,
        )
        own, begun, length, ends, places = (
            pm.Data(f"loaded_{number}", column) for number, column in enumerate(columns)
        )
        loads = loads[places].set(process.load_over(begun, length, own))
        log_rates = (ends * process.log_rate(begun + length, own)).sum()
    everyone = pm.Data("all_sequences", np.arange(len(data.last)))
    law = process.mixture(everyone)
    rows = law.mean, law.aperiodicity, *(law.shares.get(name, 0.0) for name in PARAMETERS)
    values = pt.stack([row + pt.zeros(everyone.shape) for row in rows])
    arguments: Any = loads, pm.Data("all_owners", owner), pm.Data("n_closed", n_closed), values
    total = MixtureLikelihood().make_node(*arguments).outputs[0] + log_rates
    closed.summed("intervals", total, closed.recorded)
    opened = pm.Data("open", np.ones(len(years) - n_closed, dtype=np.int64))
    still_open.summed("still_open", pt.zeros(()), opened)
