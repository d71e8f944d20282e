"""Find the posterior's peak and the background together, and prepare the fast likelihood there.

Nothing here is random, so one model and one catalogue always have the same likelihood.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pytensor.tensor as pt
from scipy import optimize

from quakebayes.aftershocks.space_time import background
from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.likelihood.all_pairs import AllPairs
from quakebayes.aftershocks.space_time.likelihood.decays import Decays
from quakebayes.aftershocks.space_time.likelihood.expected import ExpectedNumber
from quakebayes.aftershocks.space_time.likelihood.fast import FastLikelihood
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.progress import progress
from quakebayes.common.threads import without_blas_threads
from quakebayes.distributions.evaluation import evaluate
from quakebayes.inference.specification.graph import Graph

PARENTS = 32
_FIRST_TARGETS, _FIRST_ROUNDS = 3000, 3
_MOST_ROUNDS, _SETTLED = 20, 0.002  # of the background; the mean change of a weight
_STEP = 1e-5  # for differences in the unconstrained variables


class Priors:
    """The coefficients and the log prior, from rows of the unconstrained variables of a graph."""

    def __init__(self, graph: Graph) -> None:
        model, self.graph = graph.model, graph
        values = {name: model[name] for name in graph.declared}
        theta = pt.stack(at.coefficient_list(values, pt.log))
        self._function = graph.of_values([*model.replace_rvs_by_values([theta]), model.logp()])
        self._fixed = None if graph.free else at.coefficients(_fixed_values(graph))

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        if self._fixed is not None:
            return np.tile(self._fixed, (len(points), 1)), np.zeros(len(points))
        with np.errstate(all="ignore"):
            thetas, log_priors = self._function(*self.graph.pieces(points))
        return thetas, log_priors

    def with_slopes(self, point: Floats) -> tuple[Floats, float, Floats, Floats]:
        """Those two at one point, and then their derivatives in each variable (rows)."""
        steps, n = _STEP * np.eye(len(point)), len(point)
        thetas, logs = self(point + np.vstack([np.zeros(n), steps, -steps]))
        with np.errstate(all="ignore"):
            slopes = [(each[1 : n + 1] - each[n + 1 :]) / (2 * _STEP) for each in (thetas, logs)]
        return thetas[0].copy(), float(logs[0]), slopes[0], slopes[1]


def _fixed_values(graph: Graph) -> dict[str, Floats]:
    return {name: evaluate(graph.model[name]) for name in graph.declared}


@dataclass(frozen=True, eq=False)
class Pilot:
    """``point`` is the peak, in unconstrained variables. ``weights`` make the background."""

    priors: Priors
    everything: AllPairs
    fast: FastLikelihood
    point: Floats
    weights: Floats | None
    parents: int = PARENTS
    settled: bool = True

    @property
    def theta(self) -> Floats:
        return self.priors(self.point[None])[0][0].copy()

    @property
    def values(self) -> dict[str, float]:
        return at.values_of(self.theta)

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        """The log posterior and its gradient."""
        theta, log_prior, jacobian, prior_slopes = self.priors.with_slopes(point)
        if np.isfinite(theta).all() and theta[at.Q] > 1:
            with np.errstate(all="ignore"):
                value, gradient, _ = self.fast.with_gradient(theta)
                value, gradient = value + log_prior, jacobian @ gradient + prior_slopes
            if np.isfinite(value) and np.isfinite(gradient).all():
                return value, gradient
        return -np.inf, np.zeros(len(point))

    def climbed(self, tolerance: float = 0.05) -> Self:
        """At the peak, to within a ``tolerance`` in standard deviations."""
        if not len(self.point):
            return self
        axes = self._rough_axes()

        def objective(step: Floats) -> tuple[float, Floats]:
            value, gradient = self.with_gradient(self.point + axes @ step)
            return -value, -gradient @ axes

        options = {"gtol": tolerance, "maxiter": 60}
        with np.errstate(all="ignore"):
            found = optimize.minimize(objective, 0 * self.point, jac=True, options=options)
        if not np.isfinite(found.fun):
            raise QuakeBayesError(
                "The search for the posterior found no possible parameters. Most often a prior or "
                "a fixed value makes the data impossible."
            )
        return replace(self, point=self.point + axes @ found.x)

    @cached_property
    def axes(self) -> Floats:
        """The columns are the principal axes of the normal law that matches the peak."""
        rough = self._rough_axes()
        ends = [
            [self.with_gradient(self.point + side * step)[1] @ rough for step in rough.T]
            for side in (-0.2, 0.2)
        ]
        curvature = (np.array(ends[0]) - np.array(ends[1])) / 0.4
        bends, turn = np.linalg.eigh((curvature + curvature.T) / 2)
        return rough @ turn / np.sqrt(np.maximum(np.abs(bends), 0.05))

    def _rough_axes(self) -> Floats:
        """From the events' information, and a little for the priors."""
        theta, _, jacobian, _ = self.priors.with_slopes(self.point)
        scores = self.fast.scores(theta)[1] @ jacobian.T
        information = self.fast.weight * scores.T @ scores + 0.5 * np.eye(len(self.point))
        bends, turn = np.linalg.eigh(information)
        return turn / np.sqrt(bends)

    def chosen_again(self, everything: AllPairs, parents: int) -> Self:
        """With parents that are chosen at the present point."""
        theta = self.theta
        pairs = everything.choose(theta, np.exp(theta[at.MU]) * self.fast.density, parents)
        fast = replace(self.fast, pairs=pairs, tilt=0 * theta)
        return replace(self, everything=everything, fast=fast, parents=parents)

    def anchored(self) -> Self:
        """With the exact value and gradient at the present point, and then at its new peak."""
        fast = self.fast.exact_at(self.theta, self.everything.slopes(self.theta))
        return replace(self, fast=fast).climbed()

    def error_at(self, thetas: Floats) -> float:
        """The root mean square error of the fast log-likelihood, at rows of coefficients."""
        exact = [self.fast.from_rates(theta, self.everything.rates(theta)) for theta in thetas]
        return float(np.sqrt(np.mean((self.fast.at_rows(thetas)[0] - exact) ** 2)))


class Preparation:
    """A ``Pilot`` that is found when it is first needed, as that takes seconds or minutes."""

    def __init__(self, scene: Scene, smoothed: bool, priors: Callable[[], Graph]) -> None:
        self._scene, self._smoothed, self._priors = scene, smoothed, priors
        self._pilot: Pilot | None = None

    @property
    def pilot(self) -> Pilot:
        if self._pilot is None:
            with without_blas_threads():
                self._pilot = find_pilot(
                    self._scene, self._smoothed, Priors(self._priors())
                ).anchored()
        return self._pilot

    def refine(self) -> None:
        """Take four times as many parents."""
        pilot = self.pilot
        self._pilot = pilot.chosen_again(pilot.everything, 4 * pilot.parents).anchored()


def find_pilot(scene: Scene, smoothed: bool, priors: Priors) -> Pilot:
    """Within about a standard deviation of the peak, and not yet ``anchored``."""
    targets = scene.targets
    expected = ExpectedNumber.of(Decays(scene, scene.edges, scene.start, scene.end))
    weights = np.full(len(targets), 0.3) if smoothed else None
    density = background.density_at_targets(scene, weights)
    constant = float(scene.log_recorded[targets].sum())
    everything = AllPairs.of(scene, targets)
    point = np.empty(0)
    if priors.graph.free:
        point = priors.graph.unconstrained_start(_guess(scene, expected))

    # A sample of the targets is enough to come near the peak.
    some = np.unique(np.linspace(0, len(targets) - 1, _FIRST_TARGETS).round().astype(int))
    few = everything if len(some) == len(targets) else AllPairs.of(scene, targets[some])
    fast = FastLikelihood([], density[some], expected, constant, len(targets) / len(some))
    pilot = Pilot(priors, few, fast, point, weights)
    for _ in range(_FIRST_ROUNDS if len(point) else 0):
        pilot = pilot.chosen_again(few, PARENTS).climbed(0.5)
    pilot = replace(pilot, fast=FastLikelihood([], density, expected, constant))
    pilot = pilot.chosen_again(everything, PARENTS).climbed(0.3)
    return _with_background(pilot, scene) if smoothed else pilot


def _with_background(pilot: Pilot, scene: Scene) -> Pilot:
    """Smooth the background and fit the parameters in turn (Zhuang et al. 2002)."""
    with progress("Smoothing the background", None, len(scene.targets) > 5000):
        for _ in range(_MOST_ROUNDS):
            weights = pilot.fast.scores(pilot.theta)[1][:, at.MU].copy()
            assert pilot.weights is not None
            change = np.abs(weights - pilot.weights).mean()
            fast = replace(pilot.fast, density=background.density_at_targets(scene, weights))
            pilot = replace(pilot, fast=fast, weights=weights).climbed(0.3)
            if change < _SETTLED:
                return pilot
    return replace(pilot, settled=bool(change < 5 * _SETTLED))


def _guess(scene: Scene, expected: ExpectedNumber) -> Mapping[str, float]:
    """The width comes from the distances between successive events, which are often related."""
    steps = (np.diff(scene.places[scene.targets], axis=0) ** 2).sum(axis=1)
    n, d = len(scene.targets), max(float(np.quantile(steps, 0.1)), 1e-4)
    values = {"mu": 0.3 * n / expected.exposure, "K": 1.0, "alpha": 1.2, "c": 0.005, "p": 1.05}
    values |= {"tau": 2000.0, "d": d, "gamma": 1.0, "q": 1.5}
    triggered = expected.triggered(at.coefficients(values)[None])[0]
    return values | {"K": 0.7 * n / max(triggered, 1e-9)}
