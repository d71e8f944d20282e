"""The base of every model."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
import pymc as pm

from quakebayes.catalog.catalog import Catalog, require_catalog
from quakebayes.catalog.times import TimeLike
from quakebayes.common import progress
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError, unknown, warn
from quakebayes.common.seeds import settle_seed
from quakebayes.inference.checks import Check, Checks
from quakebayes.inference.comparison.loo import leave_one_out
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.inference.forecast import Forecast
from quakebayes.inference.posterior.fingerprint import fingerprint
from quakebayes.inference.posterior.scores import Scores
from quakebayes.inference.posterior.second_runs import second_runs
from quakebayes.inference.reference import NOT_A_REFERENCE
from quakebayes.inference.samplers.sampling import OwnSampler, Sampled, sample
from quakebayes.inference.samplers.settings import GIBBS, SAMPLERS, Settings
from quakebayes.inference.specification import faults
from quakebayes.inference.specification.definition import Definition
from quakebayes.inference.specification.likelihood import MaximumLikelihood
from quakebayes.inference.specification.observations import Observations

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


@dataclass(frozen=True, kw_only=True)
class Model[Data: Observations](Definition[Data]):
    """The base of every model. A model is immutable, and serves any number of catalogues.

    A subclass supplies ``parameters``, ``observe`` and ``define``. It then has ``fit``, ``mle``
    and ``build``, and its fits have diagnostics and can be compared and saved. It may also supply
    ``title``, ``guess``, ``checks``, ``draw``, ``forecast`` and ``simulate``. Its options are
    attributes of the class with a type and a default. See docs/extending.md.

    Attributes:
        priors: By parameter, a ``Prior``, or a number that fixes it. Once the model is made this
            holds the defaults too.
        sampler: The default sampler of the class, ``"auto"``, ``"nuts"`` or ``"smc"``.
        leave_one_out: False in a class whose observations cannot be left out one at a time,
            because each depends on those before it.

    Example:
        >>> class Depths(Model):
        ...     parameters = {"mean": Parameter("mean depth", "km", Prior("HalfNormal", sigma=30))}
        ...
        ...     def observe(self, catalog):
        ...         return Observations(description="depths", values=catalog.events["depth"])
        ...
        ...     def define(self, data, prior):
        ...         pm.Exponential("depth", scale=prior("mean"), observed=data.values)
    """

    _instead_of_loo: ClassVar[str] = "Fit the model to an earlier period, and score the later one."

    def checks(self, fit: Fit[Data], rng: np.random.Generator) -> list[Check]:
        """The model's own checks, which ``fit.check()`` adds to those that every fit has."""
        return []

    def draw(self, fit: Fit[Data], figure: "SubFigure") -> None:
        """Draw the fit over the data, for the upper part of ``fit.plot()``."""

    def forecast(
        self, fit: Fit[Data], years: float, *args: Any, **options: Any
    ) -> Forecast | Floats:
        """For ``fit.forecast``: the chance of an event within ``years`` of the window's end.

        Returns:
            One probability for each of ``fit.draws``. The package's models return a ``Forecast``.
        """
        raise QuakeBayesError(f"{self.title} cannot forecast, because it has no forecast method.")

    def simulate(self, *args: Any, **options: Any) -> Catalog:
        """A synthetic catalogue from the model."""
        raise QuakeBayesError(
            f"{self.title} has no simulate method. To draw its observed variables, use "
            "pm.sample_prior_predictive on model.build(catalog)."
        )

    def build(self, catalog: Catalog) -> pm.Model:
        """The plain PyMC model for ``catalog``, to inspect, extend or sample yourself."""
        model, data = prepare(self, catalog)
        warn(*data.warnings)
        return model._graph(model.define, data).model

    def fit(
        self,
        catalog: Catalog,
        seed: int | None = None,
        *,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        target_accept: float | None = None,
        progressbar: bool = True,
        sampler: str | None = None,
    ) -> Fit[Data]:
        """Sample the posterior.

        If ``draws``, ``tune`` and ``target_accept`` are all left unset and the chains do not
        converge, they are run again, longer or with smaller steps; the fit's notes say so.

        Args:
            catalog: The events.
            seed: The same seed gives the same fit. Without one, one is chosen and recorded.
            draws, tune: Draws kept in each chain, and the effort spent on adaptation; 1,000 each.
            chains: The number of chains.
            target_accept: For NUTS, which it selects unless that does not suit the model. It is
                0.9 by default. Raise it towards 1 if there are divergences.
            progressbar: Show progress, in a terminal or a notebook.
            sampler: ``"auto"`` is the quickest that suits the model, and seldom compiles one of up
                to ten parameters. ``"nuts"`` suits any number. ``"smc"`` crosses between modes,
                and suits up to ten. See docs/inference.md.
        """
        chosen = {"draws": draws, "tune": tune, "target_accept": target_accept}
        given: dict[str, Any] = {name: value for name, value in chosen.items() if value is not None}
        if (method := sampler or self.sampler) not in SAMPLERS:
            raise unknown("sampler", method, SAMPLERS)
        if method == "auto" and target_accept is not None and self._suits_nuts:
            method = "nuts"
        settings = Settings(chains=chains, method=method, **given)
        seed = settle_seed(seed)
        with progress.only_if(progressbar):
            model, data = prepare(self, catalog)

        def run(settings: Settings, *notes: str) -> Fit[Data]:
            idata, settings, more, doubts = model._sample(data, settings, seed, progressbar)
            notes, doubts = (*data.notes, *more, *notes), (*data.warnings, *doubts)
            fit = Fit(model, catalog, idata, seed, notes, doubts, settings)
            done = fit.converged or settings.method == GIBBS or chains == 1
            return fit if done else model._better_mixed(fit)

        unused = method != "nuts" and target_accept is not None
        fit = run(
            settings, *(["target_accept has no effect, as it is for NUTS."] if unused else [])
        )
        if not fit.converged and not given and chains > 1:
            for again in model._second_runs(fit):
                fit = run(again, "A first run did not converge, so it was repeated more carefully.")
                if fit.converged:
                    break
        if marks := fingerprint(posterior_of(fit)):
            fit = replace(fit, _fingerprint=marks)
            _ = posterior_of(fit).graph  # made now, while the model means what it did
        warn(*posterior_of(fit).convergence_warnings, *fit._data_warnings)
        return fit

    def mle(self, catalog: Catalog) -> MaximumLikelihood:
        """The maximum-likelihood estimate, with ``parameters``, ``log_likelihood`` and ``aic``."""
        model, data = prepare(self, catalog)
        result = model._maximise(data)
        warn(*result.warnings)
        return result

    @property
    def _draws_itself(self) -> bool:
        return type(self).draw is not Model.draw

    def _sample(self, data: Data, settings: Settings, seed: int, progressbar: bool) -> Sampled:
        own = self._own_sampler(data) if settings.method in ("auto", GIBBS) else None
        return Sampled(*sample(self, data, settings, seed, progressbar, own))

    def _own_sampler(self, data: Data) -> OwnSampler | None:
        """A sampler that uses the model's structure, for ``sampler="auto"``."""
        return None

    def _second_runs(self, first: Fit[Data]) -> list[Settings]:
        return second_runs(posterior_of(first), self._suits_nuts)

    def _better_mixed(self, fit: Fit[Data]) -> Fit[Data]:
        """A fit that has not converged, after any cheap steps that keep its posterior."""
        return fit

    def _check_other(self, own: Fit[Data], fit: Fit, threshold: float | None) -> Checks:
        """Check another ``fit`` against catalogues simulated from this model's ``own``."""
        raise QuakeBayesError(NOT_A_REFERENCE)

    def _held_out(self, fit: Fit[Data], split: TimeLike | None) -> Scores:
        """How well the model predicts observations that it was not fitted to."""
        if split is not None:
            raise QuakeBayesError(f"split is for models of the rate, which {self.title} is not.")
        if not self.leave_one_out:
            raise QuakeBayesError(
                f"{self.title} cannot be compared, because its observations cannot be left out one "
                "at a time. Fit it to an earlier period, and score the later one yourself."
            )
        return leave_one_out(posterior_of(fit))

    def _score(
        self, fit: Fit[Data], catalog: Catalog, start: TimeLike, end: TimeLike | None
    ) -> pd.DataFrame:
        raise QuakeBayesError(
            f"score is for models of the rate, such as ETAS, which {self.title} is not. To score "
            "other models, use qb.compare."
        )

    def _misfits(self, fit: Fit[Data]) -> dict[str, float]:
        """Classical measures of the misfit to the data, to show beside a comparison."""
        return {}


def prepare[M: Model[Any]](model: M, catalog: Catalog) -> tuple[M, Any]:
    """The model with its options settled, and its observations, both checked."""
    data = model.observe(require_catalog(catalog))
    if not isinstance(data, Observations):
        raise QuakeBayesError(
            f"{model.title}.observe must return Observations(description=..., values=...), not "
            f"{type(data).__name__}."
        )
    model = replace(model, **data.settled) if data.settled else model
    if doubts := model._vet(data):
        data = replace(data, warnings=(*data.warnings, *doubts))
    if not model._built_in:
        faults.check_repeatable(
            model.title,
            lambda: model._graph(model.define, data),
            lambda: model._graph(model.define, model.observe(catalog)),
        )
    return model, data
