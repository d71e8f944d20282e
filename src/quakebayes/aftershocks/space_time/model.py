"""Space-time ETAS (Ogata 1998), with a tapered decay and a smoothed background."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from quakebayes.aftershocks.model import settle_completeness, simulation_law
from quakebayes.aftershocks.space_time import verification
from quakebayes.aftershocks.space_time.background import why_not_smoothed
from quakebayes.aftershocks.space_time.data import Seismicity
from quakebayes.aftershocks.space_time.forecasts.forecast import space_time_forecast
from quakebayes.aftershocks.space_time.geometry.region import Polygon
from quakebayes.aftershocks.space_time.likelihood import sampling
from quakebayes.aftershocks.space_time.likelihood.pilot import Preparation
from quakebayes.aftershocks.space_time.observed import space_time_process
from quakebayes.aftershocks.space_time.parameters import PARAMETERS, REFINEMENTS, coefficient_list
from quakebayes.aftershocks.space_time.reading import Options, read_for_fit
from quakebayes.aftershocks.space_time.results import residuals, scores
from quakebayes.aftershocks.space_time.simulation import simulated_events
from quakebayes.catalog import times
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.synthetic import synthetic_catalog
from quakebayes.catalog.times import TimeLike
from quakebayes.common import execution, progress
from quakebayes.common.durations import DAYS_PER_YEAR, Duration, to_years
from quakebayes.common.errors import QuakeBayesError, finite_number, unknown
from quakebayes.common.files import FilePath
from quakebayes.common.seeds import settle_seed
from quakebayes.inference.checks import Check
from quakebayes.inference.fit import Fit, posterior_of
from quakebayes.inference.forecast import Forecast
from quakebayes.inference.model import Model
from quakebayes.inference.posterior.scores import Scores
from quakebayes.inference.samplers.sampling import OwnSampler, Sampled, sample
from quakebayes.inference.samplers.settings import Settings
from quakebayes.inference.specification.definition import Declare
from quakebayes.inference.specification.graph import Graph
from quakebayes.inference.specification.priors import Parameter

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_BACKGROUNDS = ("smoothed", "uniform")


@dataclass(frozen=True)
class SpaceTimeETAS(Model[Seismicity]):
    """ETAS in space and time. With m = M - mc and σ = d e^(gamma m), the rate per day and km² is

        mu u(x) + Σ K e^(alpha m) (lag + c)^-p e^(-lag/tau) (q - 1)/(πσ) (1 + r²/σ)^-q

    over the earlier events, where u is a density over the region. See docs/space-time.md.

    Attributes:
        mc: The threshold; estimated if omitted.
        region: A polygon of (latitude, longitude) vertices. Events outside it trigger, but are not
            scored. By default it is the box around the epicentres.
        target_start: Events up to this time trigger, but are not scored. By default it is the
            start of the catalogue's window.
        background: ``"smoothed"`` takes u from the events that are not triggered. ``"uniform"``
            makes it constant, and by default gives exactly the equation above.
        edges: Integrate each kernel over the region. If False, it is integrated over the plane.
        refinements: Any of ``"decay"`` (c and p change with magnitude), ``"isolation"`` (K and d
            change with the distance to the nearest earlier event) and ``"ruptures"`` (a large
            shock's kernel follows its aftershocks). By default all, if the background is smoothed.
        completeness: How the threshold rises after large shocks: None, ``"varying"``, or an offset
            and a slope, as in ``ETAS``. ``"auto"`` estimates it from the magnitudes.

    Example:
        >>> fit = SpaceTimeETAS(mc=3.0).fit(catalog, seed=1)
        >>> fit.forecast("7d", min_magnitude=5).map().plot()
    """

    mc: float | None = None
    region: Any = None
    target_start: TimeLike | None = None
    background: str = "smoothed"
    edges: bool = True
    refinements: Sequence[str] | None = field(default=None, kw_only=True)
    completeness: Any = field(default=None, kw_only=True)

    title: ClassVar[str] = "Space-time ETAS"
    leave_one_out: ClassVar[bool] = False
    _instead_of_loo: ClassVar[str] = (
        "Use qb.compare, which refits models of the rate to the earlier events and scores them on "
        "the later ones, or fit.score."
    )

    def __post_init__(self) -> None:
        if self.background not in _BACKGROUNDS:
            raise unknown("background", self.background, _BACKGROUNDS)
        if not isinstance(self.edges, bool | np.bool_):
            raise QuakeBayesError(f"edges must be True or False, not {self.edges!r}.")
        region = None if self.region is None else Polygon.checked("region", self.region).vertices
        estimated = isinstance(self.completeness, str) and self.completeness == "auto"
        settled = {
            "mc": None if self.mc is None else finite_number("mc", self.mc),
            "region": region,
            "edges": bool(self.edges),
            "refinements": _checked_refinements(self.refinements),
            "completeness": "auto" if estimated else settle_completeness(self.completeness),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if isinstance(self.priors, Mapping):  # a copy with fewer refinements has their defaults
            unused = {k: v.prior for k, v in PARAMETERS.items() if k not in self.parameters}
            kept = {k: v for k, v in self.priors.items() if k not in unused or v != unused[k]}
            object.__setattr__(self, "priors", kept)
        super().__post_init__()

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        used = self._chosen.refinements
        unused = {k for name, added in REFINEMENTS.items() if name not in used for k in added}
        return {name: each for name, each in PARAMETERS.items() if name not in unused}

    @property
    def _chosen(self) -> Options:
        """The options, with the defaults that follow from the background."""
        usual = tuple(REFINEMENTS) if self.background == "smoothed" else ()
        refinements = usual if self.refinements is None else tuple(self.refinements)
        return Options(self.mc, self.region, self.edges, refinements, self.completeness)

    def observe(self, catalog: Catalog) -> Seismicity:
        start = catalog.start
        if self.target_start is not None:
            start = times.instant("target_start", self.target_start, dated=catalog.window.dated)
        scene, notes, warnings = read_for_fit(catalog, self._chosen, start)
        smoothed = self.background == "smoothed"
        if smoothed and (reason := why_not_smoothed(scene)):
            smoothed, notes = False, (*notes, reason)
        targets, bounds = scene.targets, np.array([scene.start, scene.end, scene.mc])
        return Seismicity(
            description=f"{len(targets):,} events of M ≥ {scene.mc:g} after {times.show(start)}, "
            "with their epicentres",
            identity=(scene.days[targets], scene.places[targets], bounds, scene.region.ring),
            notes=notes,
            warnings=warnings,
            settled={
                "mc": scene.mc,
                "region": scene.region.vertices,
                "target_start": times.to_json(start),
                "refinements": scene.refinements,
                "completeness": scene.detection.completeness,
            },
            scene=scene,
            preparation=Preparation(scene, smoothed, self._priors_alone),
        )

    def define(self, data: Seismicity, prior: Declare) -> None:
        """A point process in time and space. ``likelihood/kernel.py`` has its rate in full."""
        values = {name: prior(name) for name in self.parameters}
        space_time_process(pt.stack(coefficient_list(values, pt.log)), data)

    def _priors_alone(self) -> Graph:
        nothing: Any = None
        return self._graph(lambda _, prior: [prior(name) for name in self.parameters], nothing)

    def guess(self, data: Seismicity) -> Mapping[str, object]:
        """The posterior's peak."""
        return data.preparation.pilot.values

    def fit(
        self,
        catalog: Catalog,
        seed: int | None = None,
        *,
        executor: Any = None,
        checkpoint: FilePath | None = None,
        **settings: Any,
    ) -> Fit[Seismicity]:
        """As for any model. For ``executor`` and ``checkpoint``, see docs/long-runs.md."""
        with execution.using(executor, checkpoint):
            return super().fit(catalog, seed, **settings)

    def _sample(
        self, data: Seismicity, settings: Settings, seed: int, progressbar: bool
    ) -> Sampled:
        def once() -> Sampled:
            run = partial(sampling.run, data.preparation.pilot, self.priors, progressbar)
            own = OwnSampler(self._graph(self.define, data), run)
            chosen = None if settings.method == "smc" else own
            return Sampled(*sample(self, data, settings, seed, progressbar, chosen))

        with progress.only_if(progressbar):
            return verification.verified(once, data)

    def _second_runs(self, first: Fit[Seismicity]) -> list[Settings]:
        """Only a longer run, as NUTS takes many minutes with this likelihood."""
        return [replace(posterior_of(first).settings, draws=2000, tune=2000)]

    def checks(self, fit: Fit[Seismicity], rng: np.random.Generator) -> list[Check]:
        return residuals.checks(fit, rng)

    def _score(
        self, fit: Fit[Seismicity], catalog: Catalog, start: TimeLike, end: TimeLike | None
    ) -> pd.DataFrame:
        return scores.by_event(fit, self._chosen, catalog, start, end)

    def _held_out(self, fit: Fit[Seismicity], split: TimeLike | None) -> Scores:
        return scores.held_out(fit, split)

    def draw(self, fit: Fit[Seismicity], figure: "SubFigure") -> None:
        from quakebayes.aftershocks.space_time.results.plots import draw_fit

        draw_fit(fit, figure)

    def forecast(
        self,
        fit: Fit[Seismicity],
        years: float,
        min_magnitude: float | None = None,
        *,
        polygon: Any = None,
        max_magnitude: float | None = None,
        b: float | None = None,
        n_simulations: int = 4000,
        max_events: int | None = None,
        executor: Any = None,
        checkpoint: FilePath | None = None,
    ) -> Forecast:
        """For the region, or for its part within a ``polygon``. The rest is as in ``ETAS``."""
        with execution.using(executor, checkpoint):
            return space_time_forecast(
                fit, years, min_magnitude, polygon, max_magnitude, b, n_simulations, max_events
            )

    def simulate(
        self,
        duration: Duration,
        seed: int | None = None,
        *,
        parameters: Mapping[str, float] | None = None,
        b: float = 1.0,
        max_magnitude: float = 8.0,
        magnitude_step: float = 0.1,
        start: TimeLike | None = None,
    ) -> Catalog:
        """A synthetic catalogue of the region, with a uniform background and no earlier history.

        The arguments are as in ``ETAS.simulate``. Events are missed only if ``completeness`` is an
        offset and a slope, or ``"varying"``.
        """
        if self.region is None:
            raise QuakeBayesError("To simulate, give the model a region.")
        days, seed = to_years(duration, "duration") * DAYS_PER_YEAR, settle_seed(seed)
        law = simulation_law(self.mc, b, max_magnitude, magnitude_step)
        rng = np.random.default_rng(seed)
        values, told = self._true_values(parameters, rng)
        events = simulated_events(self._chosen, values, law, days, rng, told)
        return synthetic_catalog(events, days, law.step, start, [f"{told} b = {b:g}. Seed {seed}."])


def _checked_refinements(given: Any) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple | set):
        raise QuakeBayesError(f"refinements must be a list of names, not {given!r}.")
    for name in names:
        if name not in REFINEMENTS:
            raise unknown("refinement", name, REFINEMENTS)
    return tuple(name for name in REFINEMENTS if name in names)
