"""The posterior draws and the past events from which a forecast is made."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from quakebayes.aftershocks.cascade import Magnitudes, Process, Shocks
from quakebayes.aftershocks.draws import FACTOR, values_of
from quakebayes.aftershocks.forecasting.exceedance import Exceedance, exceedance
from quakebayes.aftershocks.forecasting.futures import Futures
from quakebayes.aftershocks.history import History
from quakebayes.aftershocks.kernel import MAGNITUDE, NAMES
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.text import percent
from quakebayes.inference.fit import Fit

_DRAWS = 1000
_SIMULATED_DRAWS = 400
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Prospect:
    """For horizons up to ``days``. With a regime, ``supercritical`` draws are left out."""

    data: History
    processes: list[Process]
    past: Shocks
    days: float
    top: float
    seed: int
    supercritical: float = 0.0  # their share

    @classmethod
    def of(
        cls, fit: Fit[History], secondary: bool, days: float, top: float, b: float | None = None
    ) -> Self:
        """With magnitudes up to ``top``, and a given ``b`` in place of its posterior."""
        data, line = fit.data, fit.data.line
        rows = np.flatnonzero(line.sources)
        rows = np.append(line.events[data.own], np.setdiff1d(rows, line.events[data.own]))
        past = Shocks(line.days[rows], line.marks[rows, MAGNITUDE], np.zeros(0, int))
        if not data.with_regime:
            values = values_of(fit.draws, _DRAWS)
            slopes = (
                b_values(data.excess, data.step, _DRAWS) if b is None else np.full(len(values), b)
            )
            values = np.resize(values, (len(slopes), len(NAMES)))
            return cls(
                data, _processes(data, values, slopes, secondary, top), past, days, top, fit.seed
            )

        n = len(fit.draws["b"])
        slopes = fit.draws["b"] if b is None else np.full(n, b)
        every = _processes(data, values_of(fit.draws, n), slopes, secondary, top)
        if len(data.own):
            factors = map(tuple, fit.draws[FACTOR])
            every = [replace(each, factors=f) for each, f in zip(every, factors, strict=True)]
        kept = [each for each in every if each.branching_ratio(days) < 1]
        share, kept = 1 - len(kept) / len(every), kept if len(kept) >= 0.5 * len(every) else every
        # Draws that are evenly spread over the rate lose little of the precision of them all.
        first = slice(max(len(data.own), 1))
        chief = Shocks(past.days[first], past.magnitudes[first], past.run)
        rates = [each.sources(chief, data.end, data.end + days)[-1] for each in kept]
        chosen = _evenly(kept, np.array(rates), _DRAWS)
        return cls(data, chosen, past, days, top, fit.seed, share)

    @property
    def warnings(self) -> list[str]:
        cause = (
            f"In {percent(self.supercritical)} of the draws the cascades would grow without limit, "
            "with these options and this horizon."
        )
        if self.supercritical > 0.5:
            return [f"{cause} That is too many to leave out, so do not quote this forecast."]
        return [f"{cause} Those draws are left out."] if self.supercritical else []

    def reach(self, magnitude: float) -> Exceedance:
        excess = magnitude - self.data.events.mc
        return exceedance(self.processes, self.past, self.data.end, self.days, excess)

    def direct(self, days: float, every: int = 1) -> Floats:
        """For the draws, the events that the past and the background are expected to cause."""
        start, some = self.data.end, self.processes[::every]
        return np.array([each.sources(self.past, start, start + days)[-1] for each in some])

    def futures(self, days: float, n: int, cap: int | None = None) -> Futures:
        direct = np.median(self.direct(days, 100))
        if direct > 100_000:
            raise QuakeBayesError(
                f"That horizon holds over {direct:,.0f} events, too many to simulate. Shorten it, "
                "or raise mc."
            )
        simulated = self.processes[: max(n // 10, min(n, _SIMULATED_DRAWS))]
        if not self.data.with_regime:
            slopes = np.array([each.magnitudes.b for each in self.processes])
            simulated = _evenly(self.processes, slopes, min(n, _SIMULATED_DRAWS))
        cap = cap or int(max(10_000, 20 * direct))
        return Futures(simulated, self.past, self.data.end, self.data.end + days, n, cap, self.seed)


def b_values(excess: Floats, step: float, n: int) -> Floats:
    """The posterior of b from the scored magnitudes, under ``GutenbergRichter``'s prior.

    The values are evenly spaced quantiles, since the chance of a large event rests on the few
    lowest.
    """
    count, total = len(excess), excess.sum()
    centre = -np.log((total / count + step / 2) * math.log(10))
    b = np.exp(centre + np.linspace(-10, 10, 2001) / math.sqrt(count))
    beta = b * math.log(10)
    log_posterior = (
        count * np.log(beta * special.exprel(-beta * step)) - beta * total - 2 * np.log(b) ** 2
    )
    mass = special.softmax(log_posterior)
    return np.interp((_spread_ranks(n) + 0.5) / n, np.cumsum(mass) - mass / 2, b)


def _processes(
    data: History, values: Floats, slopes: Floats, secondary: bool, top: float
) -> list[Process]:
    mc, step = data.events.mc, data.step
    laws = [Magnitudes(each, mc - data.reference, top - mc + step / 2, step) for each in slopes]
    return [Process.of(row, law, secondary) for row, law in zip(values, laws, strict=True)]


def _evenly(processes: list[Process], by: Floats, most: int) -> list[Process]:
    """Some of them, evenly spread over the values of ``by``."""
    order, n = np.argsort(by, kind="stable"), min(most, len(processes))
    chosen = order[((np.arange(n) + 0.5) * len(order) / n).astype(int)]
    return [processes[at] for at in chosen[_spread_ranks(n)]]


def _spread_ranks(n: int) -> NDArray[np.intp]:
    """0 to n - 1, in an order in which any run of them covers the whole range."""
    return np.argsort(np.argsort(np.arange(n) * _GOLDEN % 1))
