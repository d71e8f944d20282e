"""What the laws of a waiting time or a distance share: each is given by three curves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_value, check_parameters
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob

from quakebayes.distributions.random_variable import FromExponentials
from quakebayes.distributions.special import Tensor, as_float


class Curves(NamedTuple):
    """A law with its parameters filled in. The first two curves hold for any x ≥ 0."""

    log_density: Callable[[Tensor], Tensor]
    log_survival: Callable[[Tensor], Tensor]
    inverse: Callable[[Tensor], Tensor]  # of the log survival
    requirements: tuple[Tensor, ...] = ()
    requirements_in_words: str = ""


class WaitingRV(FromExponentials):
    """The random variable of such a law."""

    @staticmethod
    def curves(*params: Tensor) -> Curves:
        raise NotImplementedError

    @classmethod
    def transform(cls, exponentials: list[Tensor], *params: Tensor) -> Tensor:
        return cls.curves(*params).inverse(-exponentials[0])


def _finished(result: Tensor, law: Curves, size: Any) -> Tensor:
    if not rv_size_is_none(size):
        result = result + pt.zeros(size)
    return check_parameters(result, *law.requirements, msg=law.requirements_in_words)


def _logp(op: WaitingRV, values: Any, rng: Any, size: Any, *params: Tensor, **_: Any) -> Tensor:
    [value], law = values, op.curves(*params)
    result = pt.switch(value >= 0, law.log_density(pt.maximum(value, 0)), -np.inf)
    return _finished(result, law, size)


def _log_above(op: WaitingRV, value: Tensor, rng: Any, size: Any, *params: Tensor) -> Tensor:
    law = op.curves(*params)
    return _finished(law.log_survival(pt.maximum(value, 0)), law, size)


def _quantile(op: WaitingRV, level: Tensor, rng: Any, size: Any, *params: Tensor) -> Tensor:
    law = op.curves(*params)
    return _finished(check_icdf_value(law.inverse(pt.log1p(-level)), level), law, size)


_logprob.register(WaitingRV, _logp)
_logccdf.register(WaitingRV, _log_above)
_logcdf.register(WaitingRV, lambda *arguments: pt.log1mexp(_log_above(*arguments)))
_icdf.register(WaitingRV, _quantile)
_support_point.register(WaitingRV, lambda op, rv, *inputs: _quantile(op, as_float(0.5), *inputs))
