"""The model of Reasenberg and Jones (1989), in the Bayesian form of Page et al. (2016)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pymc as pm
from numpy.typing import NDArray

from quakebayes.aftershocks.cascade import Magnitudes, Process
from quakebayes.aftershocks.etas import PARAMETERS
from quakebayes.aftershocks.history import Events, History
from quakebayes.aftershocks.regimes.model import RegimeModel, log_normal
from quakebayes.aftershocks.regimes.observations import OneSequence
from quakebayes.aftershocks.regimes.regime import Scatter
from quakebayes.aftershocks.sequences import activity
from quakebayes.catalog import times
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.times import TimeLike
from quakebayes.common.errors import QuakeBayesError
from quakebayes.inference.specification.definition import Declare
from quakebayes.inference.specification.priors import Parameter, Prior

_FIXED = "Fixed at the regime's value, as in the operational model, unless a prior is given."


@dataclass(frozen=True)
class ReasenbergJones(RegimeModel):
    """The rate of M ≥ m per day is 10^(a + b (mainshock's magnitude - m)) / (days since + c)^p.

    This is the U.S. Geological Survey's operational model. The aftershocks update ``a``. The other
    parameters stay at the regime's values, unless ``priors`` gives them a ``Prior``.

    Attributes:
        mc: The threshold; by default the regime's.
        regime: Such as ``"global"``, ``"subduction"`` or ``"california"``, or a result of
            ``learn_regime``, or its file. See docs/advisories.md.
        mainshock: Its time, to within a day; by default that of the largest event.
        mainshock_magnitude: In place of the catalogue's.
        target_start: By default the mainshock's time. The window's end gives the generic
            forecast, which uses no aftershocks.
        completeness: As in ``ETAS``, in place of the regime's.

    Example:
        >>> ReasenbergJones(3, "california").fit(catalog).forecast("7d", min_magnitude=5)
    """

    target_start: TimeLike | None = field(default=None, kw_only=True)

    title: ClassVar[str] = "Reasenberg-Jones"
    _adaptation: ClassVar[str] = "diag"

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        generic = self._regime.reasenberg_jones
        of_a = Prior("Normal", mu=generic.a, sigma=round(generic.sigma(self._magnitude), 4))
        c, p, b = (log_normal(Scatter(each, 0.1)) for each in (generic.c, generic.p, generic.b))
        return {
            "a": Parameter(
                "logarithm, in base 10, of the productivity",
                prior=of_a,
                reason="The scatter between the regime's sequences.",
            ),
            "b": Parameter("slope of the Gutenberg-Richter law", prior=b, reason=_FIXED),
            "c": replace(PARAMETERS["c"], prior=c, reason=_FIXED),
            "p": replace(PARAMETERS["p"], prior=p, reason=_FIXED),
            "K": Parameter("productivity of the mainshock, in events from mc up", "days^(p-1)"),
        }

    def _fixed_values(self) -> dict[str, float]:
        generic = self._regime.reasenberg_jones
        return {"b": generic.b, "c": generic.c, "p": generic.p}

    def _large_shocks(self, events: Events, main: int, end: float) -> NDArray[np.intp]:
        return np.empty(0, dtype=np.intp)

    @property
    def _max_magnitude(self) -> float:
        """The model has no bound, and this one changes the rate of M ≥ 8 by 1%."""
        return max(10.0, self._magnitude + 0.5)

    def observe(self, catalog: Catalog) -> OneSequence:
        data = super().observe(catalog)
        if data.start < (day := data.events.days[data.main]):
            raise QuakeBayesError(
                f"target_start is before the mainshock, and {self.title} has no events then. The "
                f"mainshock is at {times.show(times.days_after(catalog.start, day))}."
            )
        later = np.arange(len(data.events.days)) >= data.main
        rates = later * activity(data.end - data.events.days, data.events.magnitudes)
        if (
            rates.argmax() == data.main
            or data.events.magnitudes[rates.argmax()] < data.events.mc + 1
        ):
            return data
        time = times.days_after(catalog.start, data.events.days[rates.argmax()])
        warning = (
            f"The forecast is too low, because {self.title} gives no aftershocks to the M "
            f"{data.events.magnitudes[rates.argmax()]:g} at {times.show(time)}. Use ETAS, or give "
            "that time as mainshock."
        )
        return replace(data, warnings=(*data.warnings, warning))

    def define(self, data: History, prior: Declare) -> None:
        """An Omori-Utsu decay from the mainshock, with Gutenberg-Richter magnitudes."""
        a, b, c, p = map(prior, "abcp")
        k = pm.Deterministic("K", 10 ** (a + b * (self._magnitude - data.events.mc)))
        self._observed(data, 0.0, {"mu": 0.0, "K": k, "c": c, "p": p, "b": b})

    def _process(self, values: Mapping[str, float], law: Magnitudes) -> Process:
        k = 10 ** (values["a"] + values["b"] * (self._magnitude - self._threshold))
        return super()._process({**values, "K": k}, law)
