"""Residuals in transformed time and on a map, and the checks that rest on them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from quakebayes.aftershocks.checks import transformed_checks
from quakebayes.aftershocks.space_time.cascades import World
from quakebayes.aftershocks.space_time.data import Seismicity, background_of
from quakebayes.aftershocks.space_time.direct import direct_events
from quakebayes.aftershocks.space_time.geometry.cells import Mesh, round_side
from quakebayes.aftershocks.space_time.likelihood.decays import Decays
from quakebayes.aftershocks.space_time.parameters import some_coefficients
from quakebayes.aftershocks.space_time.results.scores import draws_for
from quakebayes.catalog import times
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import warn
from quakebayes.common.threads import in_threads
from quakebayes.inference.checks import Check, verdict_of
from quakebayes.inference.credible import interval
from quakebayes.inference.fit import Fit, posterior_of

_MAP_DRAWS = 10
_FEWEST_IN_CELL = 5  # expected events, for the test


class MapResiduals(NamedTuple):
    mesh: Mesh
    observed: Floats
    expected: Floats
    points: int  # drawn from the rate, to find the numbers expected

    @property
    def scores(self) -> Floats:
        """Normal scores of the Poisson mid-p-values. NaN where no event is expected or observed."""
        mean = np.maximum(self.expected, 0.5 * self.expected.sum() / self.points)
        half = stats.poisson.pmf(self.observed, mean) / 2
        below = stats.poisson.cdf(self.observed - 1, mean) + half
        above = stats.poisson.sf(self.observed, mean) + half
        size = stats.norm.isf(np.maximum(np.minimum(below, above), 1e-300))
        return np.where(self.observed + self.expected > 0, np.sign(below - above) * size, np.nan)


def curves(fit: Fit[Seismicity], events: np.ndarray) -> Floats:
    """By draw: the transformed time of some events, and last that of the end."""
    scene = fit.data.scene
    thetas = some_coefficients(fit.draws, min(draws_for(scene), 100))
    return Decays(scene, scene.edges, scene.start, scene.end).at_events(thetas, events)[1]


def on_map(fit: Fit[Seismicity], cell: float | None = None) -> MapResiduals:
    scene = fit.data.scene
    n, targets = len(scene.targets), scene.targets
    usual = round_side(scene.region, int(np.clip(n**0.5 / 2, 8, 40)))
    mesh, world = (
        Mesh.over(scene.region, usual if cell is None else cell),
        World.of(scene, background_of(fit)),
    )
    thetas, each = some_coefficients(fit.draws, _MAP_DRAWS), max(2 * n, 20_000)
    totals = Decays(scene, scene.region_edges, scene.start, scene.end).at_events(
        thetas, targets[:0]
    )[1]

    def of_draw(number: int) -> Floats:
        rng = np.random.default_rng([fit.seed, number])
        drawn = direct_events(scene, world, thetas[number], each, rng)
        return mesh.sums(drawn[:, 1], drawn[:, 2]) * totals[number, 0] / each

    expected = np.mean(in_threads(of_draw, range(len(thetas))), axis=0)
    east = mesh.unwrapped(scene.longitude[targets]).clip(mesh.east[0], mesh.east[-1])
    observed = mesh.sums(scene.latitude[targets].clip(mesh.north[0], mesh.north[-1]), east)
    return MapResiduals(mesh, observed, expected, each * len(thetas))


def table(fit: Fit[Seismicity], cell: float | None) -> pd.DataFrame:
    """See ``quakebayes.residuals``."""
    warn(*posterior_of(fit).convergence_warnings)
    scene = fit.data.scene
    if cell is not None:
        found = on_map(fit, cell)
        north, east = np.meshgrid(*found.mesh.centres, indexing="ij")
        columns = {"latitude": north, "longitude": east, "observed": found.observed.astype(int)}
        columns |= {"expected": found.expected, "residual": found.scores}
        cells = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
        return cells.dropna().reset_index(drop=True).assign(converged=fit.converged)
    events = np.arange(len(scene.days))
    thetas = some_coefficients(fit.draws, draws_for(scene))
    whole = Decays(scene, scene.edges, 0.0, scene.end).at_events(thetas, events)[1][:, :-1]
    before = Decays(scene, scene.edges, 0.0, scene.start).at_events(thetas, events[:0])[1]
    lower, upper = interval(whole - before)
    return pd.DataFrame(
        {
            "time": times.days_after(fit.catalog.start, scene.days),
            "magnitude": (scene.mc + scene.excess).round(6),
            "scored": np.isin(events, scene.targets),
            "transformed": np.median(whole - before, axis=0),
            "lower": lower,
            "upper": upper,
            "converged": fit.converged,
        }
    )


def checks(fit: Fit[Seismicity], rng: np.random.Generator) -> list[Check]:
    draws = ((each[:-1], each[-1]) for each in curves(fit, fit.data.scene.targets))
    advice = "The background rate may change, as in a swarm, or the network may have changed."
    return [*transformed_checks(draws, advice, rng), _map_check(on_map(fit))]


def _map_check(found: MapResiduals) -> Check:
    """Pearson's test, with the cells of few expected events taken together."""
    large = found.expected >= _FEWEST_IN_CELL
    observed, expected = (np.append(x[large], x[~large].sum()) for x in found[1:3])
    terms = (observed - expected) ** 2 / np.maximum(expected, 1)
    statistic = terms.sum() / (1 + observed.sum() / found.points)  # the expected ones vary too
    p = float(stats.chi2.sf(statistic, max(large.sum(), 1)))
    name, verdict = "residual map", verdict_of(p)
    finding = "agree with" if verdict == "pass" else "differ from"
    message = f"The counts in cells of {found.mesh.side:g}° {finding} those expected (p = {p:.2g})."
    advice = "The background or the productivity varies more than the model allows: see the map."
    return Check(
        name,
        verdict,
        message,
        "" if verdict == "pass" else advice,
        pd.DataFrame({"p_value": p}, [name]),
    )
