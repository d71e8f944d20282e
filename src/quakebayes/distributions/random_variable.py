"""The PyMC random variable of a law that is drawn from unit exponentials."""

from typing import Any, ClassVar

import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from quakebayes.distributions.special import Tensor, as_float


class FromExponentials(SymbolicRandomVariable):
    n_exponentials: ClassVar[int] = 1

    @classmethod
    def transform(cls, exponentials: list[Tensor], *params: Tensor) -> Tensor:
        raise NotImplementedError

    @classmethod
    def rv_op(cls, *params: Tensor, rng: Any = None, size: Any = None) -> Tensor:
        params = tuple(as_float(param) for param in params)
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*params, ndims_params=cls.ndims_params)
        next_rng, exponentials = rng, []
        for _ in range(cls.n_exponentials):
            next_rng, drawn = pt.random.exponential(size=size, rng=next_rng, return_next_rng=True)
            exponentials.append(drawn)
        draws = cls.transform(exponentials, *params)
        return cls(inputs=[rng, size, *params], outputs=[next_rng, draws])(rng, size, *params)
