"""The law of the time from one event in a region to the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from quakebayes.catalog import grid
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.synthetic import PLAIN_STEP, plain_magnitudes, synthetic_catalog
from quakebayes.catalog.times import TimeLike
from quakebayes.common.durations import DAYS_PER_YEAR, Duration, to_years
from quakebayes.common.errors import NotApplicableError, QuakeBayesError, finite_number, unknown
from quakebayes.common.seeds import settle_seed
from quakebayes.common.text import count, number
from quakebayes.inference.fit import Fit
from quakebayes.inference.forecast import Forecast
from quakebayes.intervals import simulation
from quakebayes.intervals.forecast import interval_forecast
from quakebayes.intervals.laws import LAWS, MIXTURES, Law
from quakebayes.intervals.model import StepModel
from quakebayes.intervals.sample import Steps, intervals_of

UNTRUNCATED = (
    "The law is fitted as if no interval had been cut off. That alone raises shapes and makes one "
    "law look like a mixture: use it only to set beside published values."
)


@dataclass(frozen=True)
class Intervals(StepModel):
    """Independent intervals between the events at or above ``mc``, in days (Hasumi 2009).

    Attributes:
        mc: The threshold. If omitted it is estimated; without magnitudes, every event counts.
        law: ``"weibull"``, ``"log-weibull"``, ``"exponential"``, ``"gamma"``, ``"lognormal"``,
            ``"power-law"`` or ``"q-exponential"``; or ``"weibull+"`` and any of the others.
        cutoff: Only longer intervals are fitted, as aftershocks are missed in shorter ones. In
            days, or such as ``"12h"``.
        truncated: Condition the law on exceeding the cutoff. ``False`` is the published way.
        k: The least interval of the log-Weibull law, in days.
    """

    law: str = "weibull+log-weibull"
    cutoff: float = 0.5
    truncated: bool = True
    k: float = field(default=0.5, kw_only=True)

    _noun: ClassVar[str] = "interval"
    _unit: ClassVar[str] = "days"

    def __post_init__(self) -> None:
        if not isinstance(self.law, str) or self.law not in {*LAWS, *MIXTURES}:
            raise unknown("interval law", self.law, [*LAWS, *MIXTURES])
        if not isinstance(self.truncated, bool | np.bool_):
            raise QuakeBayesError(f"truncated must be True or False, not {self.truncated!r}.")
        object.__setattr__(self, "truncated", bool(self.truncated))
        object.__setattr__(self, "cutoff", _days("cutoff", self.cutoff))
        object.__setattr__(self, "k", _days("k", self.k))
        if self.k == 0:
            raise QuakeBayesError("k must be above 0.")
        super().__post_init__()

    @property
    def _laws(self) -> Sequence[Law]:
        return [LAWS[name] for name in self.law.split("+")]

    @property
    def _lower(self) -> float:
        return self.cutoff if self.truncated else 0.0

    @property
    def _k(self) -> float:
        return self.k

    @property
    def _title(self) -> str:
        title = " + ".join(law.title for law in self._laws)
        title = title if title.startswith("q-") else title[0].upper() + title[1:]
        return title + ("" if self.truncated else " (untruncated)")

    def _observe(self, catalog: Catalog) -> tuple[Self, Steps]:
        mc, data = intervals_of(catalog, self.mc, self.cutoff)
        below = int((data.values <= self.k).sum())
        if below and self.law == "log-weibull":
            raise NotApplicableError(
                f"The log-Weibull law allows no interval of k = {self.k:g} days or less, and "
                f"there {'is' if below == 1 else 'are'} {count(below, 'such interval')}, down to "
                f"{number(data.values.min())}. Raise the cutoff to k, or lower k."
            )
        if below > len(data.values) / 2 and self.law.endswith("log-weibull"):
            warning = (
                f"Most intervals are shorter than k = {self.k:g} days, where the log-Weibull "
                "component begins, so it cannot describe them. Lower k."
            )
            data = replace(data, warnings=(*data.warnings, warning))
        if data.cutoff and not self.truncated:
            data = replace(data, warnings=(*data.warnings, UNTRUNCATED))
        return replace(self, mc=mc, cutoff=data.cutoff), data

    def _forecast(self, fit: Fit, years: float, min_magnitude: float | None = None) -> Forecast:
        if min_magnitude is not None:
            asked = finite_number("min_magnitude", min_magnitude)
            if self.mc is None or abs(asked - self.mc) > grid.TOLERANCE:
                raise QuakeBayesError(
                    "An interval law forecasts only the events that it was fitted to. For "
                    f"M ≥ {asked:g}, fit it with mc = {asked:g}."
                )
        return interval_forecast(self, fit, years)

    def simulate(
        self,
        n_events: int,
        seed: int | None = None,
        *,
        parameters: Mapping[str, float] | None = None,
        start: TimeLike | None = None,
    ) -> Catalog:
        """A synthetic catalogue that ends at its last event. Its account records the values used.

        If the model is ``truncated``, every interval exceeds the cutoff. Magnitudes, given ``mc``,
        are independent of the times, with b = 1.

        Args:
            n_events: How many events.
            seed: The same seed gives the same catalogue.
            parameters: True values. One that is neither given nor fixed is drawn from its prior.
            start: The date at which to begin. Without it, times are elapsed days.
        """
        n, seed = simulation.size(n_events), settle_seed(seed)
        rng = np.random.default_rng(seed)
        values, told = self._true_values(parameters, rng)
        days = np.append(0.0, simulation.finite(self._draw_values(values, n - 1, rng)).cumsum())
        events = pd.DataFrame({"time": days, **plain_magnitudes(self.mc, n, rng)})
        step = PLAIN_STEP if self.mc is not None else 0.0
        return synthetic_catalog(events, days[-1], step, start, [f"{told} Seed {seed}."])


def _days(name: str, value: Duration | float) -> float:
    if isinstance(value, Duration.__value__):
        return round(to_years(value, name) * DAYS_PER_YEAR, 14)
    if (days := finite_number(name, value)) < 0:
        raise QuakeBayesError(f"{name} cannot be negative, as {days:g} is.")
    return days
