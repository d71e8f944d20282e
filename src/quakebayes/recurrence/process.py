"""The renewal process at given parameter values, as PyTensor expressions.

With Λ the integral of the loading rate v, intervals in Λ are independent. The same expressions
serve the likelihood, with parameters as variables, and forecasts, with arrays of draws.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import pytensor.tensor as pt

from quakebayes.distributions.special import Tensor, as_float
from quakebayes.recurrence.laws import RenewalLaw
from quakebayes.recurrence.loading import Loading
from quakebayes.recurrence.mixture import PARAMETERS, MixedLaw


@dataclass(frozen=True)
class RenewalProcess:
    """Times and ``sequence`` positions run along the last axis. Any draws come first.

    Attributes:
        values: The parameters, each in its own shape: ([draw,] [sequence or group,] [mainshock]).
        group: Each sequence's group, or None if all share their parameters.
        own: The parameters, other than the mean, of which each sequence has its own value.
        batched: Whether ``values`` has an axis of draws.
        aligned: Whether ``values`` came from ``by_interval``, so that ``sequence`` is not needed.
    """

    law: RenewalLaw
    loading: Loading | None
    mainshocks: Tensor
    values: Mapping[str, Tensor]
    group: Tensor | None
    own: tuple[str, ...] = ()
    batched: bool = False
    aligned: bool = False

    def with_means(self, means: Tensor) -> Self:
        return replace(self, values={**self.values, "mean_interval": means})

    def _of(self, name: str, members: Tensor | None) -> Tensor:
        """A parameter, with an axis that runs along ``members``, or broadcasts if they share it."""
        value, axis = as_float(self.values[name]), int(self.batched)
        if self.aligned:
            return value
        return pt.expand_dims(value, axis) if members is None else pt.take(value, members, axis)

    def _shared(self, name: str, sequence: Tensor) -> Tensor:
        if name in self.own:
            return self._of(name, sequence)
        groups = None if self.group is None else pt.as_tensor(self.group)[sequence]
        return self._of(name, groups)

    def mean(self, sequence: Tensor) -> Tensor:
        each = as_float(self.values["mean_interval"]).ndim > self.batched
        return self._of("mean_interval", sequence if each else None)

    def aperiodicity(self, sequence: Tensor) -> Tensor:
        return self._shared("aperiodicity", sequence) if "aperiodicity" in self.values else 1.0

    def mixture(self, sequence: Tensor) -> MixedLaw:
        shares = {name: self._shared(name, sequence) for name in PARAMETERS if name in self.values}
        return MixedLaw(
            self.law, self.mean(sequence), as_float(self.aperiodicity(sequence)), shares
        )

    def by_interval(self, sequence: Tensor) -> dict[str, Tensor]:
        """The parameters for intervals of these sequences. The loading's have a mainshock axis."""
        law = self.mixture(sequence)
        own = {"mean_interval": law.mean, "aperiodicity": law.aperiodicity, **law.shares}
        return {**{k: as_float(v) for k, v in own.items()}, **self._of_loading(sequence)}

    def _elapsed(self, years: Tensor) -> Tensor:
        return as_float(years)[..., None] - self.mainshocks

    def _of_loading(self, sequence: Tensor) -> dict[str, Tensor]:
        names = self.loading._parameters if self.loading else ()
        values = {name: self._shared(name, sequence) for name in names}
        for name, value in values.items():
            if value.ndim == 1 + self.batched:  # give it the mainshock axis
                values[name] = value[..., None]
        return values

    def load(self, years: Tensor, sequence: Tensor) -> Tensor:
        """Λ: time as the sequence feels it."""
        if self.loading is None:
            return as_float(years)
        return years + self.loading._extra(0.0, self._elapsed(years), self._of_loading(sequence))

    def load_over(self, start: Tensor, length: Tensor, sequence: Tensor) -> Tensor:
        """Λ(start + length) - Λ(start)."""
        if self.loading is None:
            return as_float(length)
        ends = self._elapsed(start), self._elapsed(start + length)
        return length + self.loading._extra(*ends, self._of_loading(sequence))

    def rate(self, years: Tensor, sequence: Tensor) -> Tensor:
        """v."""
        if self.loading is None:
            return as_float(1)
        return self.loading._rate(self._elapsed(years), self._of_loading(sequence))

    def log_rate(self, years: Tensor, sequence: Tensor) -> Tensor:
        """log v."""
        return pt.log(self.rate(years, sequence)) if self.loading else 0.0

    def log_density(self, interval: Tensor, sequence: Tensor) -> Tensor:
        return self.mixture(sequence).log_density(interval)

    def log_survival(self, interval: Tensor, sequence: Tensor) -> Tensor:
        return self.mixture(sequence).log_survival(interval)

    def intervals(
        self, years: Tensor, sequence: Tensor, closed: Tensor, last: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The closed and the open intervals in Λ, for a window that ends at time 0."""
        load = self.load(years, sequence)
        at_end = self.load(pt.zeros(last.shape), sequence[last])
        return load[..., closed + 1] - load[..., closed], at_end - load[..., last]
