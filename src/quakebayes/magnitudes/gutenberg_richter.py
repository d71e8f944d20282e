"""The Gutenberg-Richter model."""

from collections.abc import Mapping
from dataclasses import dataclass

import quakebayes.distributions as laws
from quakebayes.common.frozen import FrozenDict
from quakebayes.distributions.special import Tensor
from quakebayes.magnitudes.model import RATE, B, CompleteModel


@dataclass(frozen=True)
class GutenbergRichter(CompleteModel):
    """Counts fall by a factor of 10^``b`` a magnitude unit; ``rate`` events ≥ ``mc`` a year.

    Args:
        mc: The centre of the lowest bin kept. If omitted it is estimated, and the fit says how.
        priors: By parameter, a ``Prior``, or a number that fixes it.
    """

    _title = "Gutenberg-Richter"
    _parameters = FrozenDict({"b": B, "rate": RATE})

    def _law(self, lowest: Tensor, step: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        return laws.GutenbergRichter.dist(values["b"], lowest, step)
