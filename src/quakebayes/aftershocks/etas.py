"""Temporal ETAS (Ogata 1988), and its two simpler rivals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from quakebayes.aftershocks.history import Events, History, largest_near
from quakebayes.aftershocks.kernel import MAX_C, MIN_C
from quakebayes.aftershocks.model import RateModel
from quakebayes.aftershocks.observed import Kernel
from quakebayes.catalog import times
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.times import Time, TimeLike
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError, finite_number
from quakebayes.inference import registry
from quakebayes.inference.specification.priors import Parameter, Prior

PARAMETERS = {
    "mu": Parameter(
        "background rate",
        "per day",
        Prior("LogNormal", mu=-1, sigma=3),
        "Nearly flat in the logarithm, with 95% between one in three years and 130 a day.",
        closed=True,
    ),
    "K": Parameter(
        "productivity of an event of the reference magnitude",
        "days^(p-1)",
        Prior("LogNormal", mu=-1, sigma=6),
        "Nearly flat in the logarithm, so as to suit any reference magnitude.",
        closed=True,
    ),
    "c": Parameter(
        "delay before the aftershocks' rate decays",
        "days",
        Prior("LogNormal", mu=-4.5, sigma=2),
        "95% between 20 seconds and 13 hours.",
        lower=MIN_C,
        upper=MAX_C,
        closed=True,
    ),
    "alpha": Parameter(
        "growth of log productivity with magnitude",
        "per magnitude unit",
        Prior("LogNormal", mu=0.4, sigma=0.6),
        "95% between 0.46, as in swarms, and 4.8.",
        closed=True,
    ),
    "p": Parameter(
        "exponent of the decay",
        prior=Prior("LogNormal", mu=0.1, sigma=0.3),
        reason="95% between 0.6 and 2, which holds the published values.",
    ),
}


@dataclass(frozen=True)
class ETAS(RateModel):
    """The rate per day is mu + the sum over earlier events of K e^(alpha (M - Mref)) / (lag + c)^p.

    Attributes:
        mc: The threshold; estimated if omitted.
        reference_magnitude: Mref; by default ``mc``.
        target_start: Events up to this time trigger later ones, but are not scored. By default it
            is the start of the catalogue's window.
        completeness: ``"varying"`` raises the threshold after large shocks, to
            M - 4.5 - 0.75 log10(days); or give that offset and slope.
        regime: Such as ``"global"``, ``"subduction"`` or ``"california"``, or a result of
            ``learn_regime``, or its file. The priors and the completeness then come from other
            sequences, and the mainshock alone is enough. See docs/advisories.md.
    """

    reference_magnitude: float | None = None
    target_start: TimeLike | None = None
    regime: Any = field(default=None, kw_only=True, repr=False)

    title: ClassVar[str] = "ETAS"
    parameters: ClassVar[Mapping[str, Parameter]] = PARAMETERS
    _secondary: ClassVar[bool] = True

    @classmethod
    def _class_for(cls, options: Mapping[str, Any]) -> type[Any]:
        """A regime adds parameters and observed variables, so it has a subclass."""
        generic = cls is ETAS and options.get("regime") is not None
        return registry.model_class("generic-etas") if generic else cls

    def _settle_options(self) -> None:
        if self.regime is not None:
            raise QuakeBayesError(f"regime is for ETAS itself, not for {type(self).__name__}.")
        if isinstance(self.reference_magnitude, str):
            raise QuakeBayesError(
                f"reference_magnitude must be a number, not {self.reference_magnitude!r}. Give a "
                "regime by name, as in ETAS(4.6, regime='global')."
            )

    def _options(self) -> dict[str, Any]:
        return {name: value for name, value in super()._options().items() if name != "regime"}

    def _reference(self, mc: float) -> float:
        if self.reference_magnitude is None:
            return mc
        return finite_number("reference_magnitude", self.reference_magnitude)

    def _settle(
        self, catalog: Catalog, events: Events
    ) -> tuple[dict[str, Any], Floats, float, Time]:
        reference = self._reference(events.mc)
        return (
            {"reference_magnitude": reference},
            np.ones(len(events.days)),
            reference,
            catalog.start,
        )


@dataclass(frozen=True)
class OmoriUtsu(RateModel):
    """The rate per day is mu + K / (days since the mainshock + c)^p.

    Attributes:
        mc, completeness: As in ``ETAS``.
        mainshock: Its time, to within a day; by default that of the largest event.
        target_start: By default the mainshock's time.
    """

    mainshock: TimeLike | None = None
    target_start: TimeLike | None = None

    title: ClassVar[str] = "Omori-Utsu"
    parameters: ClassVar[Mapping[str, Parameter]] = {
        **{name: PARAMETERS[name] for name in ("mu", "K", "c", "p")},
        "K": replace(PARAMETERS["K"], meaning="productivity of the mainshock"),
    }

    def _settle(
        self, catalog: Catalog, events: Events
    ) -> tuple[dict[str, Any], Floats, float, Time]:
        index = largest_near(catalog, events.days, events.magnitudes, self.mainshock)
        time = times.days_after(catalog.start, events.days[index])
        triggers = (np.arange(len(events.days)) == index).astype(float)
        return {"mainshock": times.to_json(time)}, triggers, events.mc, time


@dataclass(frozen=True)
class PoissonProcess(RateModel):
    """A steady rate mu per day, for ``ETAS`` to be compared with. The options are the same."""

    target_start: TimeLike | None = None

    title: ClassVar[str] = "Poisson"
    parameters: ClassVar[Mapping[str, Parameter]] = {"mu": PARAMETERS["mu"]}
    _suits_nuts: ClassVar[bool] = False

    def _kernel(self, data: History) -> Kernel:
        n, days = pm.Data("n_scored", float(len(data.excess))), pm.Data("days", data.line.watched)
        return lambda values: (n * pt.log(values[0]) - values[0] * days, values[0] * days)
