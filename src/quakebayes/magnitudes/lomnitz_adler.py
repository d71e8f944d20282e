"""The Lomnitz-Adler model."""

from collections.abc import Mapping
from dataclasses import dataclass

import quakebayes.distributions as laws
from quakebayes.common.frozen import FrozenDict
from quakebayes.distributions.special import Tensor
from quakebayes.inference.priors import Parameter, Prior
from quakebayes.magnitudes.model import RATE, B, CompleteModel
from quakebayes.magnitudes.sample import MagnitudeSample

_CURVATURE = Parameter(
    "growth of the log of the slope",
    "per magnitude unit",
    Prior("HalfNormal", sigma=0.5),
    "Highest at 0, which is Gutenberg-Richter, with 95% below 1; published values for Japan are "
    "0.07 and 0.26.",
    closed=True,
)


@dataclass(frozen=True)
class LomnitzAdler(CompleteModel):
    """The slope is ``b`` at the threshold and grows by a factor of e^``curvature`` a unit.

    Args:
        mc: The centre of the lowest bin kept. If omitted it is estimated, and the fit says how.
            Too low a value matters here, because missed events pass for curvature.
        priors: By parameter, a ``Prior``, or a number that fixes it.
    """

    _title = "Lomnitz-Adler"
    _parameters = FrozenDict({"b": B, "curvature": _CURVATURE, "rate": RATE})

    def _law(self, lowest: Tensor, step: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        return laws.LomnitzAdler.dist(values["b"], values["curvature"], lowest, step)

    def _guesses(self, data: MagnitudeSample) -> Mapping[str, object]:
        return {**super()._guesses(data), "curvature": 0.1}
