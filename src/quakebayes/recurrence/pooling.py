"""Partial pooling: the sequences' values of a parameter come from one log-normal population."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from quakebayes.common.arrays import Floats
from quakebayes.distributions.special import Tensor
from quakebayes.inference.specification.priors import Parameter, Prior
from quakebayes.recurrence.process import RenewalProcess
from quakebayes.recurrence.record import Record

# For each kind of parameter: what the sequences have, the scale of the spread's prior, and why.
_SPREADS = {
    "mean_interval": (
        "mean intervals",
        1,
        "From identical sequences to means that differ by a factor of 7 either way.",
    ),
    "aperiodicity": (
        "aperiodicities",
        0.5,
        "From identical sequences to values that differ by a factor of 2.7 either way.",
    ),
}
_OF_AMPLITUDE = (
    1.5,
    "From one loading for all to amplitudes that differ by a factor of 19 either way.",
)
MAGNITUDE_SLOPE = Parameter(
    "rise in the logarithm of the mean interval with magnitude",
    "per magnitude unit",
    Prior("Normal", mu=0, sigma=1),
    "With 95% between -2 and 2. The relation of Nadeau and Johnson (1998) gives 0.6.",
)


class Rough(NamedTuple):
    """What each sequence's own events say of the logarithm of its value.

    It shapes the sampler's coordinates, and has no effect on the posterior.
    """

    estimate: Tensor
    precision: Tensor


def names(name: str) -> tuple[str, str]:
    """Those of the population's median and spread."""
    stem = name.removeprefix("mean_")
    return f"typical_{stem}", f"{stem}_spread"


def parameters(name: str, each: Parameter) -> dict[str, Parameter]:
    what, sigma, reason = _SPREADS.get(name, (f"values of {name}", *_OF_AMPLITUDE))
    typical, spread = names(name)
    return {
        typical: replace(each, meaning=f"median of the sequences' {what}", closed=False),
        spread: Parameter(
            f"standard deviation of the logarithm of the sequences' {what}",
            "",
            Prior("HalfNormal", sigma=sigma),
            reason,
        ),
        name: replace(each, prior=None),
    }


def population(
    name: str, typical: Tensor, spread: Tensor, dims: tuple[str, ...], rough: Rough | None
) -> Tensor:
    """Add each sequence's value to the model in context; with ``rough``, in a form with no funnel.

    Centred and non-centred forms each have one, one when the values are alike and one when they
    are well measured. Sampling the offset from a rough normal posterior has neither, and the
    potential makes the change of variable exact.
    """
    centre = pt.log(typical)
    if rough is None:
        return pm.LogNormal(name, centre, spread, dims=dims)
    offset = pm.Normal(f"{name}_offset", dims=dims)
    estimate, precision = (pt.shape_padright(each, len(dims) - 1) for each in rough)
    weight = precision / (precision + spread**-2)
    scale = spread * pt.sqrt(1 - weight)
    logarithm = centre + weight * (estimate - centre) + scale * offset
    standard = (logarithm - centre) / spread
    pm.Potential(f"{name}_prior", (pt.log(scale / spread) + (offset**2 - standard**2) / 2).sum())
    return pm.Deterministic(name, pt.exp(logarithm), dims=dims)


def magnitude_offsets(magnitudes: Floats) -> Floats:
    """From the mean of the sequences. A sequence that has no magnitude is taken as average."""
    known = np.isfinite(magnitudes)
    return np.where(known, magnitudes - magnitudes[known].sum() / max(known.sum(), 1), 0.0)


def rough_means(process: RenewalProcess, data: Record) -> Rough:
    """From the load between each sequence's first and last events."""
    seen = np.bincount(data.sequence) - 1.0
    first, last = data.years[data.first], data.years[data.last]
    start, length = pm.Data("first_years", first), pm.Data("seen_years", last - first)
    everyone, seen = pt.arange(start.shape[0]), pm.Data("seen_intervals", seen)
    load = process.load_over(start, length, everyone)
    estimate = pt.log(pt.switch(seen > 0, load / pt.maximum(seen, 1), 1.0))
    mixed = process.with_means(1.0).mixture(everyone)
    if not mixed.shares:
        return Rough(estimate, seen / mixed.aperiodicity**2)
    # However regular a sequence is, its other intervals keep this estimate nearly as rough as
    # that of a Poisson process. A precision that followed the aperiodicity would cause divergences.
    return Rough(estimate - pt.log(mixed.stretch), 1.2 * seen)


def rough_of(name: str, data: Record) -> Rough:
    """Only the precision, for the aperiodicity or the amplitude of the loading."""
    size, owner = len(data.last), data.sequence[data.closed]
    seen = np.bincount(owner, minlength=size)
    if name == "aperiodicity":
        precision = 0.5 * np.maximum(seen - 1, 0)
        return Rough(pt.as_tensor(np.log([0.3])), pm.Data(f"{name}_precision", precision))
    after = np.bincount(owner, data.years[data.closed + 1] > data.mainshocks.min(), size)
    # An amplitude is a ratio of rates, so it needs intervals on both sides of the mainshock.
    precision = 0.8 * (after + 0.5) * (seen - after + 0.5) / (seen + 1)
    return Rough(pt.as_tensor(np.log([15.0])), pm.Data(f"{name}_precision", precision))
