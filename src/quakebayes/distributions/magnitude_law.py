"""What the magnitude laws share: a threshold, and rounding to a step.

A law describes x, the excess of a magnitude over the threshold ``mc - step / 2``. With
``step > 0`` its values are the bin centres ``mc``, ``mc + step``, ... and ``logp`` is a bin's
log probability; with ``step = 0`` it is continuous and ``logp`` is a log density.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.abstract import _logccdf, _logcdf, _logprob

from quakebayes.distributions.random_variable import FromExponentials
from quakebayes.distributions.special import Tensor, log_probability_between

_TOLERANCE = 2e-6


class Excess(NamedTuple):
    """A law of x ≥ 0 with its parameters filled in."""

    log_survival: Callable[[Tensor], Tensor]
    log_density: Callable[[Tensor], Tensor]
    draw: Callable[[Tensor, Tensor], Tensor]  # from two independent unit exponentials
    requirements: tuple[Tensor, ...]
    requirements_in_words: str


class MagnitudeRV(FromExponentials):
    """The random variable of a law. Its parameters are the law's own, then ``mc`` and ``step``."""

    n_exponentials = 2

    @classmethod
    def excess(cls, threshold: Tensor, *own: Tensor) -> Excess:
        raise NotImplementedError

    @classmethod
    def transform(cls, exponentials: list[Tensor], *params: Tensor) -> Tensor:
        *own, mc, step = params
        return mc + _floor_to(cls.excess(mc - step / 2, *own).draw(*exponentials), step)


def _floor_to(x: Tensor, step: Tensor) -> Tensor:
    return pt.switch(step > 0, pt.floor(x / pt.switch(step > 0, step, 1.0)) * step, x)


def _finished(result: Tensor, law: Excess, step: Tensor, size: Any) -> Tensor:
    if not rv_size_is_none(size):
        result = result + pt.zeros(size)
    message = f"{law.requirements_in_words}, step >= 0"
    return check_parameters(result, *law.requirements, step >= 0, msg=message)


def _logp(op: MagnitudeRV, values: Any, rng: Any, size: Any, *params: Tensor, **_: Any) -> Tensor:
    [value], (*own, mc, step) = values, params
    law = op.excess(mc - step / 2, *own)
    x = pt.maximum(value - mc, 0)
    width = pt.switch(step > 0, step, 1.0)
    in_bin = log_probability_between(law.log_survival(x), law.log_survival(x + width))
    result = pt.switch(step > 0, in_bin, law.log_density(x))
    # Magnitudes off the grid mean a wrong step or mc, which must not pass for a fit.
    on_grid = pt.abs(x - _floor_to(x + step / 2, step)) < _TOLERANCE
    result = pt.switch((value >= mc - _TOLERANCE) & on_grid, result, -np.inf)
    return _finished(result, law, step, size)


def _log_above(op: MagnitudeRV, value: Tensor, rng: Any, size: Any, *params: Tensor) -> Tensor:
    """log P(M > value): the survival at the top of the bin at or below ``value``."""
    *own, mc, step = params
    law = op.excess(mc - step / 2, *own)
    nudge = pt.switch(step > 0, _TOLERANCE, 0.0)
    x = pt.maximum(_floor_to(value - mc + nudge, step) + step, 0)
    return _finished(law.log_survival(x), law, step, size)


def _lowest_bin(op: MagnitudeRV, rv: Tensor, rng: Any, size: Any, *params: Tensor) -> Tensor:
    mc = pt.broadcast_arrays(*params)[-2]
    return mc if rv_size_is_none(size) else pt.full(size, mc)


_logprob.register(MagnitudeRV, _logp)
_logccdf.register(MagnitudeRV, _log_above)
_logcdf.register(MagnitudeRV, lambda *arguments: pt.log1mexp(_log_above(*arguments)))
_support_point.register(MagnitudeRV, _lowest_bin)
