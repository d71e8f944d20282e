"""The ``Fit``: a posterior, with the model, data and seed that gave it."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
import pandas as pd
import xarray as xr
from typing_extensions import TypeVar

from quakebayes.catalog.catalog import Catalog, require_catalog
from quakebayes.catalog.times import TimeLike
from quakebayes.common.blocks import Block, Bullets, Caution, Table
from quakebayes.common.display import Displayed
from quakebayes.common.durations import Duration, to_years
from quakebayes.common.errors import QuakeBayesError, unknown, warn
from quakebayes.common.files import FilePath
from quakebayes.common.version import library_versions
from quakebayes.inference.checks import Checks
from quakebayes.inference.forecast import Forecast, forecast_from_chances
from quakebayes.inference.posterior.fingerprint import matches
from quakebayes.inference.posterior.log_likelihood import with_log_likelihood
from quakebayes.inference.posterior.posterior import Posterior
from quakebayes.inference.reference import NOT_A_REFERENCE, Reference
from quakebayes.inference.samplers.settings import Settings
from quakebayes.inference.specification.graph import Draws
from quakebayes.inference.specification.observations import Observations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Data = TypeVar("Data", bound=Observations, default=Any)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed, Generic[Data]):
    """What ``model.fit`` and ``load`` return.

    Attributes:
        model: The specification, with any estimated option, such as ``mc``, filled in.
        catalog: The events.
        idata: The posterior, sampler statistics and observed data, as ArviZ's DataTree.
        seed: The seed that reproduces the fit.
        notes: What was left out, estimated or assumed.
    """

    model: Any  # a Model, with the options of its own class
    catalog: Catalog
    idata: xr.DataTree
    seed: int
    notes: tuple[str, ...]
    _data_warnings: tuple[str, ...]
    _settings: Settings
    _versions: Mapping[str, str] = field(default_factory=library_versions)
    _fingerprint: tuple[float, ...] = ()

    @property
    def data(self) -> Data:
        """The observations that the model took from the catalogue."""
        return self._posterior.data

    @property
    def draws(self) -> Draws:
        """The posterior as an array for each variable. The first axis runs over all the draws."""
        return self._posterior.draws

    @property
    def converged(self) -> bool:
        """Whether R-hat is below 1.01, every effective sample size 400, and no draw diverged."""
        return self._posterior.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the fit may mislead: non-convergence first, then doubts about the data."""
        return (
            *self._posterior.convergence_warnings,
            *self.catalog.account.warnings,
            *self._data_warnings,
        )

    def summary(self) -> pd.DataFrame:
        """By parameter: mean, sd, median, the 95% interval, unit and convergence diagnostics.

        ``prior_matters`` marks those in which the prior, and not only the data, has a say.
        """
        warn(*self._posterior.convergence_warnings)
        swayed = self._posterior.prior_sensitivity.table.get("prior_matters", pd.Series(dtype=bool))
        return self._posterior.summary.assign(
            prior_matters=swayed.reindex(self._posterior.summary.index, fill_value=False)
        )

    def log_likelihood(self) -> xr.DataTree:
        """A copy of ``idata`` with a ``log_likelihood`` group, for ``az.loo`` and ``az.compare``.

        The group has one entry for each observation, and the entries are those that ``compare``
        scores. In a magnitude model they are the magnitudes, and the number of events is left out.

        Example:
            >>> az.loo(fit.log_likelihood())
        """
        if not self.model.leave_one_out:
            raise QuakeBayesError(
                f"{self.model.title} has no pointwise log-likelihood for az.loo, because its "
                f"observations cannot be left out one at a time. {self.model._instead_of_loo}"
            )
        warn(*self._posterior.convergence_warnings)
        self._require_unchanged()
        return with_log_likelihood(self._posterior)

    def check(self, against: Any = None, *, threshold: float | None = None) -> Checks:
        """Convergence, prior sensitivity and predictive checks, each with a verdict and advice.

        Args:
            against: A ``BurridgeKnopoff``, or a fit of ``SpringBlockCalibration``. A magnitude or
                interval law is then checked against its catalogues instead.
            threshold: Where ``mc`` lies on a ``BurridgeKnopoff``'s scale of magnitude. By
                default 0, or for a simulated catalogue ``mc`` itself.
        """
        self._require_unchanged()
        if against is None and threshold is None:
            return self._checks
        if isinstance(against, Fit):
            return against.model._check_other(against, self, threshold)
        if not isinstance(against, Reference):
            raise QuakeBayesError(NOT_A_REFERENCE)
        return against._check_other(self, threshold)

    def forecast(self, horizon: Duration, *args: Any, **options: Any) -> Forecast:
        """The chance of an event within ``horizon`` (``"7d"``, ``"30y"``) of the window's end.

        The other arguments are the model's. Magnitude models take ``min_magnitude``.
        """
        accepted = dict(list(inspect.signature(self.model.forecast).parameters.items())[2:])
        if not any(each.kind == each.VAR_KEYWORD for each in accepted.values()):
            for name in options.keys() - accepted:
                raise unknown("forecast option", name, accepted)
        forecast = self._forecast(to_years(horizon), args, options)
        warn(*forecast.warnings)
        return forecast

    def score(self, catalog: Catalog, start: TimeLike, end: TimeLike | None = None) -> pd.DataFrame:
        """For a model of the rate: the log-likelihood of each later event, given all before it.

        The parameters are those of this fit, and each density is averaged over their posterior.

        Args:
            catalog: The later events, usually with the earlier ones. If it begins after the fitted
                catalogue does, that one supplies the earlier history.
            start, end: Events with ``start <= time < end`` are scored.

        Returns:
            Each event's ``time``, ``magnitude`` and ``temporal`` score: the logarithm of the rate
            per day, less the number of events expected since the one before. A model in space
            adds ``spatial``, the log density of the epicentre per km². Higher is better.
        """
        self._require_unchanged()
        table = self.model._score(self, require_catalog(catalog), start, end)
        warn(*self._posterior.convergence_warnings)
        return table.assign(converged=self.converged)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the fit over the data, and each parameter's posterior beside its prior."""
        from quakebayes.inference.posterior.plots import plot_fit

        self._require_unchanged()
        draw = partial(self.model.draw, self) if self.model._draws_itself else None
        return plot_fit(self._posterior, draw, figure)

    def save(self, path: FilePath) -> None:
        """Write one netCDF file, with data, specification and seed, that ``load`` reads back."""
        from quakebayes.inference import storage

        self._require_unchanged()
        storage.write(self._posterior, self.notes, self._versions, self._fingerprint, path)

    def _forecast(self, years: float, args: Sequence[Any], options: Mapping[str, Any]) -> Forecast:
        self._require_unchanged()
        forecast = self.model.forecast(self, years, *args, **options)
        if not isinstance(forecast, Forecast):
            forecast = forecast_from_chances(
                lambda horizon: self.model.forecast(self, horizon, *args, **options),
                years,
                self._posterior,
                options,
                self.warnings,
            )
        notes = (*forecast.notes, *forecast._remarks())
        return replace(forecast, notes=notes, _repeat=partial(self._forecast, years, args, options))

    def _require_unchanged(self) -> None:
        if self._fingerprint and not matches(self._posterior, self._fingerprint):
            raise QuakeBayesError(
                f"{self.model.title} no longer gives the probabilities that it gave when it was "
                "fitted. Most often one of its methods reads a global variable that has changed. "
                "Make that value an option of the class, and fit again."
            )

    @cached_property
    def _posterior(self) -> Posterior[Data]:
        return Posterior(
            self.model, self.catalog, self.idata, self.seed, self._data_warnings, self._settings
        )

    @cached_property
    def _checks(self) -> Checks:
        checks = [
            self._posterior.convergence,
            self._posterior.prior_sensitivity,
            *self.model.checks(self, np.random.default_rng(self.seed)),
        ]
        return Checks({check.name: check for check in checks})

    def _table(self) -> Table:
        return self._posterior.table()

    def _blocks(self) -> list[Block]:
        prior = self._posterior.prior_sensitivity
        return [
            self._posterior.heading(),
            *map(Caution, self.warnings),
            self._table(),
            Bullets([*self.notes, *([prior.message] if prior.verdict != "pass" else [])]),
        ]

    def _to_dict(self) -> dict[str, Any]:
        return {
            **self._posterior.provenance(),
            "converged": self.converged,
            "parameters": self._posterior.summary.drop(columns="converged").to_dict(orient="index"),
            "checks": self._checks._to_list(),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def posterior_of[D: Observations](fit: Fit[D]) -> Posterior[D]:
    """The workings behind a fit, which are no part of the public interface."""
    return fit._posterior


def load(path: FilePath) -> Fit:
    """Read a fit that ``Fit.save`` wrote, in this release or an earlier one.

    A file names its model and holds no code. To load a fit of your own model, first run the code
    that defines and registers its class.
    """
    from quakebayes.inference import storage

    saved, notes, versions, marks = storage.read(path)
    warn(*saved.convergence_warnings)
    fit: Fit = Fit(
        saved.model,
        saved.catalog,
        saved.idata,
        saved.seed,
        notes,
        saved.data_warnings,
        saved.settings,
        versions,
        marks,
    )
    vars(fit)["_posterior"] = saved  # with the diagnostics that reading has computed
    return fit
