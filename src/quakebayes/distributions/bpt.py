"""The Brownian passage time law (Matthews et al. 2002): the inverse Gaussian."""

import math
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.tensor.random.op import RandomVariable

from quakebayes.distributions.special import Tensor, as_float


def _scores(x: Tensor, mu: Tensor, alpha: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """a and b of S = Φ(-a) - exp(2/α²) Φ(-b), and their difference."""
    ratio = pt.maximum(x / mu, 1e-100)
    unit = 1 / (alpha * pt.sqrt(ratio))
    return (ratio - 1) * unit, (ratio + 1) * unit, 2 * unit


def _scaled_tail(z: Tensor) -> Tensor:
    """exp(z²/2) Φ(-z)."""
    return 0.5 * pt.erfcx(z / math.sqrt(2))


def _log_early(a: Tensor, b: Tensor) -> Tensor:
    """log F, for times up to the mean."""
    return -(a**2) / 2 + pt.log(_scaled_tail(-a) + _scaled_tail(b))


def _log_late(a: Tensor, b: Tensor, gap: Tensor) -> Tensor:
    """log S, for times beyond the mean.

    As b² - a² = 4/α², the factor exp(2/α²), which overflows for α < 0.053, cancels. Far out the
    two tails cancel too, and their asymptotic series are subtracted term by term.
    """
    far = a > 100
    near = _scaled_tail(pt.switch(far, 0.0, a)) - _scaled_tail(pt.switch(far, 1.0, b))
    u, v = 1 / pt.switch(far, a, 100.0), 1 / pt.switch(far, b, 100.0)
    second = u * u + u * v + v * v
    fourth = u * u * second + v * v * v * (u + v)
    series = gap * u * v * (1 - second + 3 * fourth) / math.sqrt(2 * math.pi)
    return -(a**2) / 2 + pt.log(pt.switch(far, series, near))


def _log_tails(x: Tensor, mu: Tensor, alpha: Tensor) -> tuple[Tensor, Tensor]:
    """log F and log S. Each side gets a harmless argument where the other is used."""
    a, b, gap = _scores(x, mu, alpha)
    early = a < 0
    below = _log_early(pt.switch(early, a, -1.0), pt.switch(early, b, 1.0))
    above = _log_late(pt.switch(early, 0.0, a), pt.switch(early, 1.0, b), gap)
    log_cdf = pt.switch(early, below, pt.log1p(-pt.exp(above)))
    return log_cdf, pt.switch(early, pt.log1p(-pt.exp(below)), above)


def _checked(result: Tensor, mu: Tensor, alpha: Tensor) -> Tensor:
    return check_parameters(result, mu > 0, alpha > 0, msg="mu > 0, alpha > 0")


class BPTRV(RandomVariable):
    name = "bpt"
    signature = "(),()->()"
    dtype = "float64"
    _print_name = ("BPT", r"\operatorname{BPT}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, mu: Any, alpha: Any, size: Any) -> Any:
        return rng.wald(mu, mu / alpha**2, size)


class BPT(PositiveContinuous):
    """Recurrence intervals of a steadily loaded fault with Brownian noise.

    The density, both tails and their gradients hold for ``alpha`` from 0.01 to 10.

    Args:
        mu: The mean interval.
        alpha: The aperiodicity: the standard deviation over the mean.
    """

    rv_op = BPTRV()

    @classmethod
    def dist(cls, mu: Tensor, alpha: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([as_float(mu), as_float(alpha)], **kwargs)

    @staticmethod
    def support_point(rv: Tensor, size: Any, mu: Tensor, alpha: Tensor) -> Tensor:
        mean = pt.broadcast_arrays(mu, alpha)[0]
        return mean if rv_size_is_none(size) else pt.full(size, mean)

    @staticmethod
    def logp(value: Tensor, mu: Tensor, alpha: Tensor) -> Tensor:
        x = pt.switch(value > 0, value, mu)
        log_scale = 0.5 * pt.log(mu / (2 * math.pi)) - pt.log(alpha) - 1.5 * pt.log(x)
        result = log_scale - _scores(x, mu, alpha)[0] ** 2 / 2
        return _checked(pt.switch(value > 0, result, -np.inf), mu, alpha)

    @staticmethod
    def logcdf(value: Tensor, mu: Tensor, alpha: Tensor) -> Tensor:
        return _checked(pt.switch(value > 0, _log_tails(value, mu, alpha)[0], -np.inf), mu, alpha)

    @staticmethod
    def logccdf(value: Tensor, mu: Tensor, alpha: Tensor) -> Tensor:
        return _checked(_log_tails(value, mu, alpha)[1], mu, alpha)
