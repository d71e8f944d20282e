"""Forecasts that continue the observed history, under posterior draws of the rate and of b."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.forecasting.futures import Futures
from quakebayes.aftershocks.forecasting.prospect import Prospect
from quakebayes.aftershocks.history import History
from quakebayes.catalog import grid, regions
from quakebayes.common.blocks import Block, Paragraph
from quakebayes.common.durations import DAYS_PER_YEAR
from quakebayes.common.errors import QuakeBayesError, finite_number, whole_number
from quakebayes.common.files import FilePath
from quakebayes.common.text import number, percent
from quakebayes.inference import credible
from quakebayes.inference.fit import Fit
from quakebayes.inference.forecast import Forecast

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FURTHEST_BELOW = 3.0  # how far below mc the Gutenberg-Richter law is extrapolated


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AftershockForecast(Forecast):
    """Adds the number of events.

    Attributes:
        min_magnitude, max_magnitude: The magnitudes forecast, and the largest allowed.
        counts: The number of such events in each simulated continuation.
        capped: The share of continuations that were stopped at ``max_events``.
        branching_ratio: The mean number of direct aftershocks that an event has within the
            horizon: the posterior median, and the ends of its 95% interval.
    """

    min_magnitude: float
    max_magnitude: float
    counts: NDArray[np.int64]
    capped: float
    branching_ratio: tuple[float, float, float]
    _open_ended: bool  # the capped continuations could raise the upper end of the counts
    _futures: Futures
    _fit: Fit

    @property
    def count_interval(self) -> tuple[int, int]:
        """The 95% predictive interval of the number of events."""
        low, high = credible.interval(self.counts)
        return int(low), int(high)

    def to_csep(self, path: FilePath) -> None:
        """Write every simulated catalogue, from mc up, as the CSV that pyCSEP reads.

        The model has no space, so hypocentres are drawn from those of the catalogue.
        """
        from quakebayes.aftershocks.forecasting.csep import write

        write(self._fit, self._futures, path)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the probability against the horizon, and the number of events."""
        from quakebayes.aftershocks.plots import add_counts

        return add_counts(self.counts, self.min_magnitude, super().plot(figure))

    def _blocks(self) -> list[Block]:
        sentence, *rest = super()._blocks()
        counts = f"Their median number, with its 95% interval, is {count_in_words(self)}."
        return [sentence, Paragraph(counts), *rest]

    def _to_dict(self) -> dict[str, Any]:
        names = ("min_magnitude", "max_magnitude", "count_interval", "capped", "branching_ratio")
        own = {name: getattr(self, name) for name in names}
        return {**super()._to_dict(), "median_count": float(np.median(self.counts)), **own}


def count_in_words(forecast: AftershockForecast) -> str:
    low, high = forecast.count_interval
    more = " or more" if forecast._open_ended else ""
    return f"{np.median(forecast.counts):,.0f} ({low:,} to {high:,}{more})"


def usual_max_magnitude(data: History) -> float:
    return max(8.0, float(data.events.magnitudes.max()) + 0.5)


def _area(fit: Fit[History]) -> str:
    text = "The forecast is for the whole area from which the catalogue's events were taken."
    places = fit.catalog.events.reindex(columns=["latitude", "longitude"]).dropna()
    if places.empty:
        return text
    north, east = places["latitude"].to_numpy(), regions.unbroken(places["longitude"].to_numpy())
    return (
        f"{text} Their latitudes are {north.min():.1f} to {north.max():.1f}°, and their longitudes "
        f"{east.min():.1f} to {east.max():.1f}°."
    )


def aftershock_forecast(
    fit: Fit[History],
    secondary: bool,
    years: float,
    min_magnitude: float | None,
    max_magnitude: float | None,
    b: float | None,
    n_simulations: int,
    max_events: int | None,
) -> AftershockForecast:
    data = fit.data
    mc, step, days = data.events.mc, data.step, years * DAYS_PER_YEAR
    asked = mc if min_magnitude is None else finite_number("min_magnitude", min_magnitude)
    lowest, usual = grid.next_on_grid(asked, step, mc), usual_max_magnitude(data)
    top = usual if max_magnitude is None else finite_number("max_magnitude", max_magnitude)
    least, name = (mc - FURTHEST_BELOW, "") if data.with_regime else (mc, "mc, ")
    if not (least - grid.TOLERANCE <= asked and max(lowest, mc) < top):
        raise QuakeBayesError(
            f"min_magnitude must be at least {name}{least:g}, and "
            f"below max_magnitude, {top:g}, but is {asked:g}."
        )
    if b is not None and finite_number("b", b) <= 0:
        raise QuakeBayesError(f"b must be above 0, not {b:g}.")
    cap = None if max_events is None else whole_number("max_events", max_events, 1)
    n = whole_number("n_simulations", n_simulations, 100)
    prospect = Prospect.of(fit, secondary, days, top, b)
    processes, futures = prospect.processes, prospect.futures(days, n, cap)

    (counts,), capped = futures.counts([lowest - mc])
    ratios = [each.branching_ratio(days) for each in processes]
    low, high = credible.interval(ratios).tolist()
    reach = prospect.reach(lowest)

    slopes = [each.magnitudes.b for each in processes]
    b_low, b_high = credible.interval(slopes)
    spread = f" ({b_low:.2f} to {b_high:.2f})" if b_low < b_high else ""
    notes = [
        f"Magnitudes follow b = {np.median(slopes):.2f}{spread} up to "
        f"max_magnitude = {top:g}. Counts are from {n:,} simulated continuations.",
        _area(fit),
    ]
    if secondary:
        notes.append(
            f"The branching ratio within the horizon is {number(float(np.median(ratios)), 2)} "
            f"({number(low, 2)} to {number(high, 2)})."
        )
    if abs(lowest - asked) > grid.TOLERANCE:
        notes.append(f"M {asked:g} lies between bins, and moved up to {lowest:g}.")
    if lowest < mc - grid.TOLERANCE:
        notes.append(f"The fit has no events below M {mc:g}, so their number follows from b.")
    warnings = [*fit.warnings, *prospect.warnings]
    if share := float(capped.mean()):
        text = (
            f"{percent(share)} of the continuations ran past max_events = {futures.cap:,}. They "
            "count with the events they had by then, so the highest counts are too low. This limit "
            "does not affect the probability."
        )
        if share > 0.5:
            text = f"Most cascades run away, so do not quote this forecast. {text}"
        (warnings if share > 0.025 else notes).append(text)
    if days > 3 * (data.end - data.start) and not data.with_regime:
        warnings.append(
            "The horizon is far longer than the period fitted, so it rests on p and mu, which "
            "that period hardly settles."
        )
    return AftershockForecast(
        start=fit.catalog.end,
        horizon_years=years,
        notes=tuple(notes),
        warnings=tuple(warnings),
        converged=fit.converged,
        event=f"an earthquake of M ≥ {lowest:g}",
        _chance_within=reach.chance_within,
        min_magnitude=lowest,
        max_magnitude=top,
        counts=counts,
        capped=share,
        branching_ratio=(float(np.median(ratios)), low, high),
        _open_ended=bool((capped | (counts > credible.interval(counts)[1])).mean() > 0.025),
        _futures=futures,
        _fit=fit,
    )
