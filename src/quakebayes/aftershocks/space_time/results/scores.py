"""The log-likelihood of later events, each given all that came before it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakebayes.aftershocks import holdout
from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.data import Seismicity, background_of
from quakebayes.aftershocks.space_time.likelihood import kernel
from quakebayes.aftershocks.space_time.likelihood.all_pairs import AllPairs
from quakebayes.aftershocks.space_time.likelihood.decays import Decays
from quakebayes.aftershocks.space_time.reading import (
    MIN_EVENTS,
    Options,
    read_scene,
    with_detection,
)
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.catalog import times
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.times import TimeLike
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import warn
from quakebayes.common.threads import in_threads
from quakebayes.inference.fit import Fit
from quakebayes.inference.posterior.scores import Scores

_PARENTS = 256


class LogRates(NamedTuple):
    """By draw (rows) and target: the logarithms of the rate per day and km², and per day; and the
    number expected since the target before. ``waits`` has one more, up to the scene's end."""

    in_space: Floats
    in_time: Floats
    waits: Floats


def draws_for(scene: Scene) -> int:
    """How many posterior draws to follow through every event."""
    return int(np.clip(2_000_000 // len(scene.days), 24, 200))


def terms_of(fit: Fit[Seismicity], scene: Scene) -> LogRates:
    """Of the targets of any ``scene``, under the posterior and the background of a fit."""
    scene = with_detection(scene, b=fit.data.scene.detection.b)
    thetas, targets = at.some_coefficients(fit.draws, draws_for(scene)), scene.targets
    density, centre = background_of(fit).density(scene.places[targets]), np.median(thetas, axis=0)
    chosen = AllPairs.of(scene, targets).choose(centre, np.exp(centre[at.MU]) * density, _PARENTS)
    triggered = in_threads(lambda pairs: kernel.rates_of(thetas, pairs.starts, pairs.table), chosen)
    rates = np.hstack(triggered) + np.outer(np.exp(thetas[:, at.MU]), density)
    totals, curves = Decays(scene, scene.edges, scene.start, scene.end).at_events(thetas, targets)
    return LogRates(
        np.log(rates) + scene.log_recorded[targets], np.log(totals), np.diff(curves, prepend=0)
    )


def by_event(
    fit: Fit[Seismicity], options: Options, catalog: Catalog, start: TimeLike, end: TimeLike | None
) -> pd.DataFrame:
    """See ``Fit.score``."""
    catalog, first = holdout.to_score(fit, fit.data.scene.mc, catalog, start, end)
    scene, _, warnings = read_scene(catalog, options, catalog.start)
    warn(*(text for text in warnings if text not in fit.warnings))
    events = catalog.events.iloc[scene.rows]
    later = (events["time"] >= first).to_numpy()
    holdout.require_some(later & scene.inside, first)
    before = scene.days[~later & scene.inside]
    since = before[-1] if len(before) else times.days_since(first, catalog.start) - 1e-11
    scene = replace(scene, start=float(since))
    terms = terms_of(fit, scene)
    temporal = holdout.log_mean(terms.in_time - terms.waits[:, :-1])
    spatial = holdout.log_mean(terms.in_space - terms.waits[:, :-1]) - temporal
    table = events.iloc[scene.targets][["time", "magnitude", "latitude", "longitude"]]
    return table.assign(temporal=temporal, spatial=spatial).reset_index(drop=True)


def held_out(fit: Fit[Seismicity], split: TimeLike | None) -> Scores:
    """For ``compare``. The background too is made from the earlier events alone."""
    scene = fit.data.scene
    parts = holdout.Split.of(fit.catalog, scene.days[scene.targets], split, MIN_EVENTS)
    earlier = holdout.refit(fit, parts.day)
    terms = terms_of(earlier, replace(scene, start=parts.day))
    each = terms.in_space - terms.waits[:, :-1]
    each[:, -1] -= terms.waits[:, -1]
    firsts = np.searchsorted(parts.later, parts.bounds(scene.end)[:-1], side="right")
    return parts.scores(np.add.reduceat(each, firsts, axis=1), scene.end, earlier)
