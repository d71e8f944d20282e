"""What the magnitude models share: a law for the bin counts, and a Poisson rate."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from quakebayes.catalog import grid
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.estimators import Floats
from quakebayes.catalog.synthetic import checked_step, synthetic_catalog
from quakebayes.catalog.times import TimeLike
from quakebayes.common.durations import Duration
from quakebayes.common.errors import NotApplicableError, QuakeBayesError, finite_number
from quakebayes.common.seeds import settle_seed
from quakebayes.distributions.evaluation import evaluate
from quakebayes.distributions.special import Tensor, log_probability_between
from quakebayes.inference.checks import Check
from quakebayes.inference.fit import Fit
from quakebayes.inference.forecast import Forecast
from quakebayes.inference.model import Declare, Model
from quakebayes.inference.priors import Parameter, Prior
from quakebayes.magnitudes import checks, simulation
from quakebayes.magnitudes.forecast import poisson_forecast
from quakebayes.magnitudes.sample import MagnitudeSample, complete_sample

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

B = Parameter(
    "slope of log10 count against magnitude",
    prior=Prior("LogNormal", mu=0, sigma=0.5),
    reason="Centred on 1, with 95% between 0.38 and 2.7: from foreshocks to volcanic swarms.",
)
RATE = Parameter(
    "events at or above the threshold",
    "per year",
    Prior("LogNormal", mu=3, sigma=5),
    "Nearly flat in the logarithm, with 95% between one in 900 years and 1,000 a day.",
)


@dataclass(frozen=True)
class MagnitudeModel(Model[MagnitudeSample]):
    """Bin counts are multinomial and their total Poisson, so cost does not grow with events."""

    @abstractmethod
    def _law(self, lowest: Tensor, step: Tensor, values: Mapping[str, Tensor]) -> Tensor:
        """The law of the recorded magnitudes, from the bin centred on ``lowest`` up."""

    @property
    @abstractmethod
    def _lowest(self) -> float | None:
        """The lowest magnitude modelled, if that has been settled."""

    def _derive(self, values: Mapping[str, Tensor]) -> None:
        """Add any derived quantities to the PyMC model in context."""

    def _log_exceeding(self, edge: float, threshold: float, values: Mapping[str, Tensor]) -> Tensor:
        """Log of the earthquakes that occur above ``edge``, for each one recorded."""
        return pm.logccdf(self._law(threshold, 0.0, values), edge)

    def _prepare(self, catalog: Catalog) -> tuple[Self, MagnitudeSample]:
        model, data = super()._prepare(catalog)
        if data.years == 0:
            raise NotApplicableError(
                "All the events have the same time, so there is no rate. Give start and end."
            )
        return model, data

    def _likelihood(self, data: MagnitudeSample, declare: Declare) -> Tensor:
        values = {name: declare(name) for name in self.priors}
        self._derive(values)
        centres = data.centres(len(data.counts))
        pm.modelcontext(None).add_coord("magnitude", centres.round(6))
        counts = pm.Data("bin_counts", data.counts, dims="magnitude")
        centres = pm.Data("bin_centres", centres, dims="magnitude")
        law = self._law(centres[0], pm.Data("bin_width", data.width), values)
        log_above = pt.concatenate([[0.0], pm.logccdf(law, centres[:-1])])
        log_p = pt.concatenate(
            [log_probability_between(log_above[:-1], log_above[1:]), log_above[-1:]]
        )
        n = pm.Data("n", data.counts.sum())
        # The floor keeps an empty bin of probability zero from giving 0 x infinity.
        p = pt.exp(pt.maximum(log_p, -700.0))
        pm.Multinomial("counts", n, p, observed=counts, dims="magnitude")
        pm.Poisson("events", values["rate"] * pm.Data("years", data.years), observed=n)
        return log_p

    def _guesses(self, data: MagnitudeSample) -> Mapping[str, object]:
        return {"b": data.b, "rate": len(data.magnitudes) / data.years}

    def _shares_above(self, fit: Fit, edges: Floats, draws: slice | np.ndarray) -> Floats:
        """The share of recorded events above each edge (columns), for some draws (rows)."""
        values = {name: fit._draws[name][draws, None] for name in self.priors}
        return np.exp(evaluate(pm.logccdf(self._law(fit._data.threshold, 0.0, values), edges)))

    def _checks(self, fit: Fit, rng: np.random.Generator) -> list[Check]:
        return checks.predictive_checks(self, fit, rng)

    def _draw(self, fit: Fit, figure: "SubFigure") -> None:
        from quakebayes.magnitudes.plots import draw_fit

        draw_fit(self, fit, figure)

    def _forecast(self, fit: Fit, years: float, min_magnitude: float | None = None) -> Forecast:
        return poisson_forecast(self, fit, years, min_magnitude)

    def simulate(
        self,
        n_events: int | None = None,
        seed: int | None = None,
        *,
        duration: Duration | None = None,
        parameters: Mapping[str, float] | None = None,
        magnitude_step: float = 0.1,
        start: TimeLike | None = None,
    ) -> Catalog:
        """A synthetic catalogue with Poisson times. Its account records the values used.

        Args:
            n_events, duration: How many events, or for how long (``"10y"``). Give one.
            seed: The same seed gives the same catalogue.
            parameters: True values. One that is neither given nor fixed is drawn from its prior.
            magnitude_step: The step to round to; 0 for continuous magnitudes.
            start: The date at which to begin. Without it, times are elapsed days.
        """
        lowest, step = self._lowest, checked_step(magnitude_step)
        if lowest is None:
            raise QuakeBayesError(f"To simulate, give the model its {next(iter(self._options()))}.")
        seed = settle_seed(seed)
        rng = np.random.default_rng(seed)
        values, told = self._true_values(parameters, rng)
        days, length = simulation.poisson_times(values["rate"], n_events, duration, rng)
        first = grid.next_on_grid(lowest, step, 0.0)
        notes = [f"{told} Seed {seed}."]
        if abs(first - lowest) > grid.TOLERANCE:
            notes.append(f"The threshold {lowest:g} lies between bins, and moved up to {first:g}.")
        law = self._law(np.full(len(days), first), step, values)
        magnitudes = evaluate(law, int(rng.integers(2**31)))
        events = pd.DataFrame(
            {"time": days, "magnitude": magnitudes.round(6) + 0.0 if step else magnitudes}
        )
        return synthetic_catalog(events, length, step, start, notes)


@dataclass(frozen=True)
class CompleteModel(MagnitudeModel):
    """A magnitude model for the part of a catalogue in which no event is missed."""

    mc: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mc is not None:
            object.__setattr__(self, "mc", finite_number("mc", self.mc))

    @property
    def _lowest(self) -> float | None:
        return self.mc

    def _observe(self, catalog: Catalog) -> tuple[Self, MagnitudeSample]:
        sample = complete_sample(catalog, self.mc)
        return replace(self, mc=sample.mc), sample
