"""What lies ahead of each sequence, for every draw of the parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from scipy import signal

from quakebayes.common.arrays import Floats
from quakebayes.distributions.evaluation import interpreted
from quakebayes.distributions.special import Tensor
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.inference.specification.graph import Draws
from quakebayes.recurrence.process import RenewalProcess
from quakebayes.recurrence.record import Index, Record
from quakebayes.recurrence.results import residuals

_DIRECT = 200  # sequences
_LOG_REACH = 20.0  # of a wait in years


@dataclass(frozen=True, eq=False)
class Outlook:
    """``ahead`` is in years from the end of the window; results are by draw, then sequence."""

    process: RenewalProcess
    sequence: Index
    last_years: Floats  # by draw, then sequence

    def _function(
        self, of: Callable[[Tensor, Tensor], Tensor]
    ) -> Callable[[Floats | float], Floats]:
        ahead = pt.dvector()
        interval = self.process.load(ahead, self.sequence) - self.process.load(
            self.last_years, self.sequence
        )
        function = interpreted([ahead], of(ahead, interval))
        return lambda years: function(np.full(len(self.sequence), years, dtype=float))

    @cached_property
    def _log_survival(self) -> Callable[[Floats | float], Floats]:
        return self._function(
            lambda _, interval: self.process.log_survival(interval, self.sequence)
        )

    @cached_property
    def _so_far(self) -> Floats:
        return self._log_survival(0.0)

    def chance(self, ahead: Floats | float) -> Floats:
        """The chance of rupture by then, given none so far."""
        return -np.expm1(np.minimum(self._log_survival(ahead) - self._so_far, 0)) + 0.0

    @cached_property
    def hazard(self) -> Callable[[Floats | float], Floats]:
        """The rate of rupture a year at that time, given none until then."""

        def of(ahead: Tensor, interval: Tensor) -> Tensor:
            process, sequence = self.process, self.sequence
            log_ratio = process.log_density(interval, sequence) - process.log_survival(
                interval, sequence
            )
            return pt.exp(log_ratio + process.log_rate(ahead, sequence))

        return self._function(of)

    def waiting_time(self, level: float) -> Floats:
        """The years by which each sequence has ruptured with this predictive probability.

        They are infinite if the chance of any further event is below that level.
        """
        low, high = np.full((2, len(self.sequence)), [[-_LOG_REACH], [_LOG_REACH]])
        for _ in range(24):
            middle = (low + high) / 2
            before = self.chance(np.exp(middle)).mean(axis=0) < level
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return np.where(high < _LOG_REACH, np.exp((low + high) / 2), np.inf)


def poisson_binomial(chances: Floats) -> Floats:
    """The distribution of how many sequences rupture: exact for each draw, then averaged."""
    return np.maximum(_by_draw(chances).mean(axis=1), 0)


def _by_draw(chances: Floats) -> Floats:
    """Halves are joined by FFT, so that the cost does not grow with the square of their number."""
    if (size := chances.shape[1]) > _DIRECT:
        halves = _by_draw(chances[:, : size // 2]), _by_draw(chances[:, size // 2 :])
        return signal.fftconvolve(*halves, axes=0)
    pmf = np.zeros((size + 1, len(chances)))
    pmf[0] = 1
    for n, chance in enumerate(chances.T, 1):
        ruptured = pmf[:n] * chance
        pmf[:n] *= 1 - chance
        pmf[1 : n + 1] += ruptured
    return pmf


def outlook(fit: Fit[Record], draws: Draws, sequence: Index | None = None) -> Outlook:
    data = fit.data
    sequence = np.arange(len(data.last)) if sequence is None else sequence
    last_years = residuals.event_years(data, draws)[:, data.last[sequence]]
    return Outlook(residuals.process_of(fit, draws), sequence, last_years)


def plug_in_outlook(fit: Fit[Record], sequence: Index | None = None) -> Outlook:
    """At the maximum likelihood; or at the posterior medians, if no maximum is reliable."""
    if fit.model._extended:
        medians = {name: np.median(draws, 0, keepdims=True) for name, draws in fit.draws.items()}
        return outlook(fit, medians, sequence)
    values = {
        name: np.array(value)[None] for name, value in posterior_of(fit).mle.parameters.items()
    }
    return outlook(fit, values, sequence)


def thinned_draws(fit: Fit[Record], n_sequences: int) -> Draws:
    """Fewer draws where there are many sequences, since curves need many evaluations."""
    return {name: values[:: min(1 + n_sequences // 30, 4)] for name, values in fit.draws.items()}


def thinned_outlook(fit: Fit[Record], sequence: Index | None) -> Outlook:
    size = len(fit.data.last if sequence is None else sequence)
    return outlook(fit, thinned_draws(fit, size), sequence)
