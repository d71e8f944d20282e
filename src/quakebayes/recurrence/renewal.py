"""The renewal model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pandas.api.types import is_list_like

from quakebayes.catalog import times
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.synthetic import synthetic_catalog
from quakebayes.catalog.times import TimeLike
from quakebayes.common.arrays import Floats
from quakebayes.common.durations import DAYS_PER_YEAR, Duration, to_years
from quakebayes.common.errors import QuakeBayesError, unknown
from quakebayes.common.seeds import settle_seed
from quakebayes.common.text import count
from quakebayes.distributions.special import Tensor
from quakebayes.inference.checks import Check
from quakebayes.inference.fit import Fit
from quakebayes.inference.forecast import Forecast
from quakebayes.inference.model import Model
from quakebayes.inference.specification.definition import Declare
from quakebayes.inference.specification.priors import Parameter, Prior
from quakebayes.recurrence import checks, observed, pooling, simulation, summed
from quakebayes.recurrence.forecast import renewal_forecast
from quakebayes.recurrence.laws import LAWS
from quakebayes.recurrence.loading import Loading, as_loading
from quakebayes.recurrence.process import RenewalProcess
from quakebayes.recurrence.record import Groups, Record, record_of

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_MEAN = Parameter(
    "mean interval under steady loading",
    "years",
    Prior("LogNormal", mu=2.3, sigma=3.5),
    "Nearly flat in the logarithm, with 95% between 4 days and 9,500 years.",
)
_APERIODICITY = Parameter(
    "standard deviation of the intervals over their mean",
    "",
    Prior("LogNormal", mu=-0.7, sigma=0.8),
    "Centred on 0.5, with 95% between 0.1 and 2.4: from clockwork to clustered.",
)
_DATE = Parameter("date of an uncertainly dated event, numbered from the oldest", "year")


@dataclass(frozen=True)
class Renewal(Model[Record]):
    """Each earthquake resets a clock, and the intervals follow one law.

    The open interval from the last event to the end of the window always counts. With a
    ``sequence`` column, each sequence has its own ``mean_interval`` and they share the rest.

    Args:
        law: "bpt", "lognormal", "weibull", "gamma" or "poisson".
        loading: An ``OmoriLoading``, ``StepLoading`` or ``ExponentialLoading``; steady if None.
        min_interval: Merge an event into the one before if it follows within this, such as "1d".
        pooling: "partial" draws the sequences' means from one log-normal population.
        groups: Give groups of sequences their own loading and aperiodicity: a column's name, or
            lists of sequences such as ``[[1, 2, 3], [4, 5]]``.
        priors: By parameter, a ``Prior``, or a number that fixes it.
    """

    law: str = "bpt"
    loading: Loading | None = None
    _: KW_ONLY
    min_interval: Duration | None = None
    pooling: str = "none"
    groups: Groups = None

    def __post_init__(self) -> None:
        law = str(self.law).lower().replace("-", "")
        if law not in LAWS:
            raise unknown("law", self.law, LAWS)
        if self.pooling not in ("none", "partial"):
            raise unknown("pooling", self.pooling, ("none", "partial"))
        settled: dict[str, Any] = {"law": law, "loading": as_loading(self.loading)}
        if self.min_interval is not None:
            days = to_years(self.min_interval, "min_interval") * DAYS_PER_YEAR
            if not isinstance(self.min_interval, str):
                settled["min_interval"] = f"{days:.12g}d"
        if self.groups is not None and not isinstance(self.groups, str):
            if not (is_list_like(self.groups) and all(map(is_list_like, self.groups))):
                raise QuakeBayesError("groups must be a column's name, or lists of sequences.")
            settled["groups"] = tuple(tuple(map(str, group)) for group in self.groups)
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        super().__post_init__()

    @property
    def title(self) -> str:
        title = LAWS[self.law].title
        title += f" with {self.loading._title} loading" if self.loading else ""
        return (
            title
            + (", pooled" if self.pooling == "partial" else "")
            + (", grouped" if self.groups else "")
        )

    @property
    def _adaptation(self) -> str:  # type: ignore[override]
        """Without a loading or pooling, the parameters are nearly independent."""
        return "low_rank" if self.loading or self.pooling == "partial" else "diag"

    @property
    def _shared(self) -> dict[str, Parameter]:
        """The parameters that the sequences of a group have in common."""
        shape = {} if self.law == "poisson" else {"aperiodicity": _APERIODICITY}
        return {**shape, **(self.loading._parameters if self.loading else {})}

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        means = pooling.parameters(_MEAN) if self.pooling == "partial" else {"mean_interval": _MEAN}
        return {**self._shared, **means, "date": _DATE}

    def _options(self) -> dict[str, Any]:
        loading = self.loading and {"kind": self.loading._kind, "mainshock": self.loading.mainshock}
        return {**super()._options(), "loading": loading}

    def _mainshock_years(self, origin: times.Time) -> Floats:
        dated = not isinstance(origin, float | int)
        listed = self.loading._mainshocks if self.loading else ()
        days = [
            times.days_since(times.instant("mainshock", t, dated=dated), origin) for t in listed
        ]
        return np.array(days, dtype=float) / DAYS_PER_YEAR

    def observe(self, catalog: Catalog) -> Record:
        pooled = self.pooling == "partial"
        informed = pooled or self.priors["mean_interval"] != _MEAN.prior
        mainshocks = self._mainshock_years(catalog.end)
        data = record_of(catalog, mainshocks, self.min_interval, self.groups, keep_single=informed)
        if self.groups is not None and not isinstance(self.groups, str):
            absent = sum(map(len, self.groups)) - len(data.last)
            notes = (
                [f"groups names {count(absent, 'sequence')} not in the fit."] if absent > 0 else []
            )
            data = replace(data, warnings=(*data.warnings, *notes))
        if pooled and (len(data.last) < 2 or len(data.closed) == 0):
            raise QuakeBayesError(
                "Pooling needs a sequence column with two or more sequences, and an interval."
            )
        if self.loading:
            # Before a group's first event there is no steady loading to measure the effect against.
            fitted = any(isinstance(self.priors[name], Prior) for name in self.loading._parameters)
            begun = max(data.years[data.group[data.sequence] == g].min() for g in set(data.group))
            early = (mainshocks <= begun) & (fitted and (pooled or not informed))
            for outside, where in (
                (mainshocks >= 0, "after its end"),
                (early, "before its first event" + (" in a group" if self.groups else "")),
            ):
                if outside.any():
                    raise QuakeBayesError(
                        f"The mainshock at {self.loading._mainshocks[outside.argmax()]} is outside "
                        f"the record: {where}, so its effect cannot be measured. The record ends "
                        f"at {times.show(catalog.end)}."
                    )
        return data

    def define(self, data: Record, prior: Declare) -> None:
        """Measured in Λ, the integral of the loading rate, the intervals follow one law."""
        process, (closed, still_open) = self._shared_process(data, prior), observed.spans_of(data)
        process = process.with_means(self._means(data, prior))

        observed.closed_intervals("intervals", process, closed, drawn=True)
        observed.open_intervals("still_open", process, still_open, drawn=True)

    def _define_fast(self, data: Record, prior: Declare, *, for_sampler: bool = False) -> None:
        """With densities only, because a fit draws no intervals."""
        process, (closed, still_open) = self._shared_process(data, prior), observed.spans_of(data)
        if for_sampler and self.pooling == "partial":
            process = process.with_means(pooling.population_for_sampler(prior, process, closed))
        else:
            process = process.with_means(self._means(data, prior))
        if for_sampler and self.law == "bpt" and not data.dating:
            summed.closed_intervals("intervals", process, closed, data)
        else:
            observed.closed_intervals("intervals", process, closed, drawn=False)
        observed.open_intervals("still_open", process, still_open, drawn=False)

    def _define_for_sampler(self, data: Record, prior: Declare) -> None:
        self._define_fast(data, prior, for_sampler=True)

    _define_for_mle = _define_for_sampler  # of a model that does not pool

    def _means(self, data: Record, prior: Declare) -> Tensor:
        if self.pooling == "partial":
            return pooling.population(prior)
        return prior("mean_interval", "sequence" if data.labels else ())

    def _shared_process(self, data: Record, prior: Declare) -> RenewalProcess:
        """With the priors of the aperiodicity and the loading, and no mean interval yet."""
        several = len(data.mainshocks) > 1
        coords = {"sequence": data.labels, "group": data.group_labels}
        coords["mainshock"] = [str(n + 1) for n in range(len(data.mainshocks))] if several else None
        pm.modelcontext(None).add_coords(
            {name: labels for name, labels in coords.items() if labels}
        )
        dims = ("group",) if data.group_labels else ()
        each = self.loading._per_mainshock if self.loading and several else None
        values = {n: prior(n, (*dims, "mainshock") if n == each else dims) for n in self._shared}
        group = pm.Data("sequence_group", data.group) if data.group_labels else None
        mainshocks = None
        if self.loading:
            mainshocks = pm.Data("mainshock_years", data.mainshocks)
            mainshocks = pt.specify_shape(mainshocks, len(data.mainshocks))
        return RenewalProcess(LAWS[self.law], self.loading, mainshocks, values, group)

    def guess(self, data: Record) -> Mapping[str, object]:
        events = np.bincount(data.sequence)
        first = data.years[data.last - events + 1]
        means = np.maximum(-first, 1e-6) / np.maximum(events - 0.5, 1)
        shared = {"aperiodicity": 0.7, "K": 1.0, "c": 0.1, "p": 1.0, "d": 1.0, "a": 5.0, "b": 1.0}
        return {
            **{name: shared[name] for name in self._shared},
            "mean_interval": means if data.labels else means[0],
            **({"typical_interval": np.median(means)} if self.pooling == "partial" else {}),
        }

    def _for_mle(self, data: Record) -> tuple[Self, Record]:
        notes = ["Uncertain dates are taken at their central values."] if data.dating else []
        if self.pooling == "partial":
            notes.append("The means are not pooled.")
        priors = {k: v for k, v in self.priors.items() if k in (*self._shared, "mean_interval")}
        model = replace(self, pooling="none", priors=priors)
        return model, replace(data, dating=None, notes=(*data.notes, *notes))

    def _without(self, data: Record, observations: np.ndarray) -> Record:
        included = data.included.copy()
        included[observations] = 0
        return replace(data, included=included)

    def checks(self, fit: Fit[Record], rng: np.random.Generator) -> list[Check]:
        return checks.predictive_checks(fit, rng)

    def draw(self, fit: Fit[Record], figure: "SubFigure") -> None:
        from quakebayes.recurrence.plots import draw_fit

        draw_fit(fit, figure)

    def forecast(self, fit: Fit[Record], years: float) -> Forecast:
        return renewal_forecast(fit, years)

    def simulate(
        self,
        n_events: int | None = None,
        seed: int | None = None,
        *,
        duration: Duration | None = None,
        parameters: Mapping[str, float] | None = None,
        n_sequences: int = 1,
        start: TimeLike | None = None,
    ) -> Catalog:
        """Synthetic sequences, each with an event at the start. The account records the values.

        Args:
            n_events, duration: How many events in each sequence, or for how long. Give one.
            seed: The same seed gives the same catalogue.
            parameters: True values. One that is neither given nor fixed is drawn from its prior.
            n_sequences: How many sequences. They have the same mean unless the model pools.
            start: The date at which to begin. Without it, times are elapsed days.
        """
        simulation.check_size(n_events, duration, n_sequences)
        seed = settle_seed(seed)
        rng = np.random.default_rng(seed)
        values, told = self._true_values(parameters, rng)
        origin = 0.0 if start is None else times.instant("start", start, dated=True)
        mainshocks = self._mainshock_years(origin)
        process = RenewalProcess(LAWS[self.law], self.loading, mainshocks, values, None)
        events, days = simulation.sequences(process, n_events, duration, n_sequences, rng)
        return synthetic_catalog(events, days, 0.1, start, [f"{told} Seed {seed}."])
