"""exp and log for compiled loops, to a relative 10⁻¹⁰.

The processor applies these to several numbers at once, which it cannot do with the C library's.
"""

import math

import numpy as np

from quakebayes.common.compilation import compiled

_LN2 = math.log(2)
_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of √½
_ONE, _TWO_TO_52, _FRACTION = 0x3FF0000000000000, 0x4330000000000000, 0x000FFFFFFFFFFFFF


@compiled(fastmath={"contract"}, forceinline=True)
def log(x: float) -> float:
    """For a positive, finite x."""
    bits = np.float64(x).view(np.int64) + (_ONE - _ROOT_HALF)
    exponent = np.int64((bits >> 52) & 0x7FF | _TWO_TO_52).view(np.float64) - (2.0**52 + 1023)
    rest = np.int64((bits & _FRACTION) + _ROOT_HALF).view(np.float64)
    s = (rest - 1) / (rest + 1)
    z = s * s
    w = z * z
    series = (2 + z * (2 / 3)) + w * ((2 / 5 + z * (2 / 7)) + w * (2 / 9 + z * (2 / 11)))
    return float(exponent * _LN2 + s * series)


@compiled(fastmath={"contract", "nnan", "nsz"}, forceinline=True)
def exp(x: float) -> float:
    """x is held between -300 and 300, so that products neither overflow nor become subnormal."""
    x = min(max(x, -300.0), 300.0)
    k = np.rint(x * (1 / _LN2))
    r = x - k * _LN2
    z = r * r
    high = (1 / 720 + r * (1 / 5040)) + z * (1 / 40_320 + r * (1 / 362_880))
    series = (1 + r) + z * ((1 / 2 + r * (1 / 6)) + z * ((1 / 24 + r * (1 / 120)) + z * high))
    scale = np.int64(np.float64(k + (2.0**52 + 1023)).view(np.int64) << 52).view(np.float64)
    return float(series * scale)
