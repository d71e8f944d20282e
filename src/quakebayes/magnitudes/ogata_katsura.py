"""Gutenberg-Richter with a detection curve, which gives a posterior for Mc."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import pymc as pm
from scipy import special

import quakebayes.distributions as laws
from quakebayes.catalog import completeness
from quakebayes.catalog.catalog import Catalog
from quakebayes.common.errors import finite_number
from quakebayes.common.frozen import FrozenDict
from quakebayes.distributions.ogata_katsura import log_detected, log_occurring
from quakebayes.distributions.special import Tensor
from quakebayes.inference.priors import Parameter, Prior
from quakebayes.magnitudes.model import RATE, B, MagnitudeModel
from quakebayes.magnitudes.sample import MagnitudeSample, sample_above

_COMPLETE = float(special.ndtri(0.99))

_PARAMETERS = {
    "b": B,
    "detection_mean": Parameter(
        "magnitude at which half of the events are detected",
        "magnitude",
        Prior("Normal", mu=2, sigma=2.5),
        "With 95% between -3 and 7: from a mine's network to the world's before 1960.",
        lower=-math.inf,
    ),
    "detection_width": Parameter(
        "standard deviation of the detection curve",
        "magnitude",
        Prior("LogNormal", mu=-1.4, sigma=0.7),
        "Centred on 0.25, with 95% between 0.06 and 1.",
    ),
    "mc": Parameter("magnitude at which 99% of the events are detected", "magnitude"),
    "rate": replace(RATE, meaning="events detected at or above the threshold"),
}


@dataclass(frozen=True)
class OgataKatsura(MagnitudeModel):
    """Gutenberg-Richter times the chance of detection Φ((m - detection_mean) / detection_width).

    It fits the small, incomplete magnitudes too. Its ``mc`` is where detection reaches 99%. Its
    ``rate`` counts detected events, whereas its forecasts are of all events (Ogata and Katsura
    1993).

    Args:
        min_magnitude: The centre of the lowest bin kept; by default the catalogue's smallest.
        priors: By parameter, a ``Prior``, or a number that fixes it.
    """

    min_magnitude: float | None = None

    # Where few events are missed, the detection curve is free up to a wall, at which NUTS diverges.
    _sampler = "smc"
    _adaptation = "low_rank"
    _title = "Ogata-Katsura"
    _parameters = FrozenDict(_PARAMETERS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_magnitude is not None:
            object.__setattr__(
                self, "min_magnitude", finite_number("min_magnitude", self.min_magnitude)
            )

    @property
    def _lowest(self) -> float | None:
        return self.min_magnitude

    def _observe(self, catalog: Catalog) -> tuple[Self, MagnitudeSample]:
        lowest = self.min_magnitude
        if lowest is None:
            lowest = float(completeness.usable_magnitudes(catalog).min())
        sample = sample_above(catalog, lowest, name="min_magnitude")
        if not completeness.rolls_off(completeness.histogram(sample.magnitudes, sample.step)):
            caution = (
                f"The histogram does not fall towards M {sample.mc:g}, its low end, so the data "
                "say little about the detection curve, and mc owes much to the priors."
            )
            sample = replace(sample, warnings=(*sample.warnings, caution))
        return replace(self, min_magnitude=sample.mc), sample

    def _law(self, lowest: Tensor, step: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        return laws.OgataKatsura.dist(*_shape(values), lowest, step)

    def _derive(self, values: Mapping[str, Tensor]) -> None:
        pm.Deterministic("mc", values["detection_mean"] + _COMPLETE * values["detection_width"])

    def _log_exceeding(self, edge: float, threshold: float, values: Mapping[str, Tensor]) -> Tensor:
        return log_occurring(edge, *_shape(values)) - log_detected(threshold, *_shape(values))

    def _guesses(self, data: MagnitudeSample) -> Mapping[str, object]:
        mode = completeness.max_curvature(completeness.histogram(data.magnitudes, data.step))
        return {**super()._guesses(data), "b": 1.0, "detection_mean": mode, "detection_width": 0.4}


def _shape(values: Mapping[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
    return values["b"], values["detection_mean"], values["detection_width"]
