"""Sample the posterior around the pilot, and check the fast likelihood against the exact sum."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import special, stats

from quakebayes.aftershocks.space_time.likelihood.pilot import Pilot, Preparation
from quakebayes.aftershocks.space_time.likelihood.ridges import Ridges
from quakebayes.common import progress
from quakebayes.common.arrays import Floats
from quakebayes.common.threads import without_blas_threads
from quakebayes.inference.posterior.diagnostics import TOTAL
from quakebayes.inference.samplers import laplace
from quakebayes.inference.samplers.annealing import Cloud, LogDensity, Stage
from quakebayes.inference.samplers.proposal import Proposal
from quakebayes.inference.samplers.sampling import statistics_of
from quakebayes.inference.samplers.settings import METROPOLIS, Settings
from quakebayes.inference.specification.priors import Prior

# An error of this size moves no posterior mean by more than a tenth of a standard deviation.
TOLERANCE = 0.1
MOST_PARENTS = 2048
_PAIRS_TO_CHECK, _FEWEST_CHECKED, _MOST_CHECKED = 1e9, 2, 40
_TRIAL, _EFFICIENT, _HEAVIEST = 300, 0.6, 6.0
_FREEDOM, _EFFORT = 25, 0.6
_FEWEST_STAGES, _MOST_STAGES, _LEAST_EFFICIENCY = 4, 10, 0.05


@dataclass(frozen=True)
class _NearlyNormal(Proposal):
    """One component with light tails. It wastes few points on the posterior of many events."""

    @cached_property
    def _law(self) -> Any:
        return stats.multivariate_t(np.zeros(self.centres.shape[1]), df=_FREEDOM)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        return self.centres + self._law.rvs(n, rng).reshape(n, -1) @ self.factors[0].T

    def log_density(self, points: Floats) -> Floats:
        unit = np.linalg.solve(self.factors[0], (points - self.centres).T).T
        return self._law.logpdf(unit) - np.linalg.slogdet(self.factors[0])[1]


def draws_to_check(pilot: Pilot) -> int:
    """As many as are cheap."""
    return int(np.clip(_PAIRS_TO_CHECK // pilot.everything.size, _FEWEST_CHECKED, _MOST_CHECKED))


def refine_in_advance(preparation: Preparation) -> None:
    """Where the exact sum is cheap, try the normal law at the peak, to spare a second run."""
    while len((pilot := preparation.pilot).point) and pilot.parents < MOST_PARENTS:
        if (n := draws_to_check(pilot) // 4) < _FEWEST_CHECKED:
            return
        normal = 0.8 * np.random.default_rng(0).standard_normal((n, len(pilot.point)))
        if pilot.error_at(pilot.priors(pilot.point + normal @ pilot.axes.T)[0]) < 0.6 * TOLERANCE:
            return
        preparation.refine()


def run(
    pilot: Pilot,
    priors: Mapping[str, Prior | float],
    progressbar: bool,
    settings: Settings,
    seed: int,
) -> tuple[Floats, xr.Dataset, str]:
    """As for ``OwnSampler``."""
    with without_blas_threads():
        if settings.method == "nuts":
            points, statistics = _by_nuts(pilot, settings, seed, progressbar)
            method, log_density = "nuts", statistics["logp"]
        else:
            points, statistics = _by_metropolis(pilot, Ridges(pilot, priors), settings, seed)
            method, log_density = METROPOLIS, statistics["lp"]
    log_priors = pilot.priors(np.concatenate(points))[1].reshape(points.shape[:2])
    return points, statistics.assign({TOTAL: log_density - log_priors}), method


def _by_metropolis(
    pilot: Pilot, ridges: Ridges, settings: Settings, seed: int
) -> tuple[Floats, xr.Dataset]:
    def target(straight: Floats) -> Floats:
        totals = np.full(len(straight), -np.inf)
        with np.errstate(all="ignore"):
            points, log_jacobian = ridges.to_model(straight)
            thetas, values = pilot.priors(points)
            possible = np.isfinite(thetas.sum(axis=1) + values + log_jacobian)
            if possible.any():
                totals[possible] = pilot.fast.at_rows(thetas[possible])[0]
            totals += values + log_jacobian
        return np.where(np.isfinite(totals), totals, -np.inf)

    first, *generators = np.random.default_rng(seed).spawn(1 + settings.chains)
    with progress.progress("Sampling", 1) as advance:
        offers = _offers(target, pilot.point, ridges.axes(), settings.tune, first)
        effort = _EFFORT * max(settings.tune / 1000, 1)
        chains = laplace.chains_from(target, offers, settings.draws, generators, effort, advance)
    assert chains is not None  # the last offer has no limit
    points, log_jacobian = ridges.to_model(np.concatenate(chains.points))
    log_density = chains.log_density - log_jacobian.reshape(chains.log_density.shape)
    statistics = statistics_of(chains._replace(log_density=log_density), METROPOLIS)
    return points.reshape(chains.points.shape), statistics


def _offers(
    target: LogDensity, peak: Floats, axes: Floats, tune: int, rng: np.random.Generator
) -> Iterator[tuple[Cloud, float]]:
    """For ``laplace.chains_from``: the law at the peak, and then a mixture fitted in stages."""
    factor = np.linalg.qr(axes.T, mode="r").T
    factor *= np.sign(np.diag(factor))
    normal = _NearlyNormal(np.ones(1), peak[None], factor[None])
    points = normal.draw(_TRIAL, rng)
    cloud = Cloud(normal, points, target(points), normal.log_density(points), _TRIAL)
    if cloud.efficiency > _EFFICIENT and cloud.heaviest < _HEAVIEST:
        yield cloud, 3 * _HEAVIEST

    proposal, stages = Proposal(np.ones(1), peak[None], factor[None]).widened(0.1, 2.0), []
    for done in range(1, _MOST_STAGES + 1):
        stages.append(Stage.drawn(target, proposal, max(tune, 200) * (1 + len(peak) // 10), rng))
        cloud = Cloud.of(stages)
        if done >= _FEWEST_STAGES and cloud.efficiency > 0.2 and cloud.heaviest < 30:
            break
        flattened = special.softmax(0.8 * cloud.log_target - cloud.log_proposal)
        proposal = cloud.fitted(flattened, rng)
    # The thinning follows from the efficiency. It is held to a limit, and R-hat then judges.
    drawn = min(cloud.drawn, math.ceil(cloud.drawn * cloud.efficiency / _LEAST_EFFICIENCY))
    yield cloud._replace(drawn=drawn), math.inf


def _by_nuts(
    pilot: Pilot, settings: Settings, seed: int, progressbar: bool
) -> tuple[Floats, xr.Dataset]:
    from quakebayes.inference.samplers import nuts  # nutpie takes a second to import

    def density(step: Floats) -> tuple[float, Floats]:
        value, gradient = pilot.with_gradient(pilot.point + pilot.axes @ step)
        return value, gradient @ pilot.axes

    steps, statistics = nuts.run_function(density, len(pilot.point), settings, seed, progressbar)
    return pilot.point + steps @ pilot.axes.T, statistics
