"""The law of Schuster's D when events come in clusters (Nagata et al.)."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous

from quakebayes.distributions.special import Tensor
from quakebayes.distributions.waiting_law import Curves, WaitingRV


class ClusteredRayleighRV(WaitingRV):
    name = "clustered_rayleigh"
    extended_signature = "[rng],[size],(),()->[rng],()"
    _print_name = ("ClusteredRayleigh", r"\operatorname{ClusteredRayleigh}")

    @staticmethod
    def curves(*params: Tensor) -> Curves:
        r, n = params
        return Curves(
            lambda d: pt.switch(d < np.inf, pt.log(2 * r * d / n) - r * d**2 / n, -np.inf),
            lambda d: -r * d**2 / n,
            lambda log_survival: pt.sqrt(-n * log_survival / r),
            (r > 0, r <= 1, n > 0),
            "0 < r <= 1, n > 0",
        )


class ClusteredRayleigh(PositiveContinuous):
    """The length D of a sum of unit vectors at random phases: S(D) = exp(-r D² / n).

    Args:
        r: The effective share of independent events: n over the sum of the clusters' squared
            sizes. At 1 this is the law of Schuster's test.
        n: The number of events.
    """

    rv_type = ClusteredRayleighRV
    rv_op = ClusteredRayleighRV.rv_op

    @classmethod
    def dist(cls, r: Tensor, n: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([r, n], **kwargs)
