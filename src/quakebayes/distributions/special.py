"""Special functions for PyTensor graphs, with gradients that hold at their awkward points."""

import math
from typing import Any

import pytensor.tensor as pt

# A PyTensor variable, or a number or array that PyTensor will convert.
type Tensor = Any

LN10 = math.log(10)


def exprel(x: Tensor) -> Tensor:
    """(e^x - 1) / x, which is 1 at x = 0."""
    small = pt.abs(x) < 1e-4
    # The branch not taken must stay finite too, or its NaN leaks into the gradient.
    safe = pt.switch(small, 1.0, x)
    return pt.switch(small, 1 + x / 2 + x**2 / 6, pt.expm1(safe) / safe)


def log1prel(x: Tensor) -> Tensor:
    """log(1 + x) / x, which is 1 at x = 0."""
    small = pt.abs(x) < 1e-4
    safe = pt.switch(small, 1.0, x)
    return pt.switch(small, 1 - x / 2 + x**2 / 3 - x**3 / 4, pt.log1p(safe) / safe)


def normal_cdf(z: Tensor) -> Tensor:
    """Φ(z), accurate in the lower tail."""
    return 0.5 * pt.erfc(-z / math.sqrt(2))


def normal_logcdf(z: Tensor) -> Tensor:
    """log Φ(z), finite however negative z is."""
    far = z < -30
    near, tail = pt.switch(far, 0.0, z), pt.switch(far, z, -30.0)
    r = 1 / tail**2
    series = pt.log1p(r * (-1 + r * (3 + r * (-15 + r * 105))))
    asymptote = -(tail**2) / 2 - pt.log(-tail) - math.log(2 * math.pi) / 2 + series
    return pt.switch(far, asymptote, pt.log(normal_cdf(near)))


def gamma_log_survival(shape: Tensor, y: Tensor) -> Tensor:
    """log P(Y > y), for a gamma variable of unit scale."""
    # Far out the incomplete gamma function underflows, and its continued fraction is short.
    far = y > shape + 20 * pt.sqrt(shape) + 200
    near, tail = pt.switch(far, shape, y), pt.switch(far, y, 2 * shape + 500)
    fraction = tail + 9 - shape
    for n in (4, 3, 2, 1):
        fraction = tail + 2 * n - 1 - shape + n * (shape - n) / fraction
    log_far = shape * pt.log(tail) - tail - pt.gammaln(shape) - pt.log(fraction)
    return pt.switch(far, log_far, pt.log(pt.gammaincc(shape, near)))


def log_probability_between(log_survival_low: Tensor, log_survival_high: Tensor) -> Tensor:
    """log(S(low) - S(high)). Never below log S(low) - 690, so that gradients stay finite."""
    fall = pt.minimum(log_survival_high - log_survival_low, -1e-300)
    return log_survival_low + pt.log(-pt.expm1(fall))


def as_float(value: Tensor) -> Tensor:
    """A double-precision tensor. Left alone, PyTensor stores 0.5 in single precision."""
    return pt.as_tensor_variable(value).astype("float64")
