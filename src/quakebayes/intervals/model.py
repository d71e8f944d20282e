"""What the models of intervals and of distances share: independent values from one law."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from quakebayes.catalog.catalog import Catalog
from quakebayes.common.errors import QuakeBayesError, finite_number, warn
from quakebayes.distributions.evaluation import evaluate
from quakebayes.distributions.special import Tensor, as_float, log_probability_between
from quakebayes.inference.checks import Check
from quakebayes.inference.fit import Fit
from quakebayes.inference.graph import Graph
from quakebayes.inference.model import Declare, Model
from quakebayes.inference.priors import Parameter
from quakebayes.intervals import checks
from quakebayes.intervals.chart import WeibullChart
from quakebayes.intervals.laws import WEIGHT, Floats, Law
from quakebayes.intervals.mixture import Mixture
from quakebayes.intervals.sample import Steps

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

# Ranges of quantiles.
_STRETCHES = (
    *((0, 0.7), (0, 0.5), (0, 0.3), (0, 0.15), (0, 0.01)),
    *((0.25, 0.5), (0.5, 0.7), (0.7, 0.85), (0.85, 1)),
)


@dataclass(frozen=True)
class StepModel(Model[Steps]):
    mc: float | None = None

    # A mixture's modes, and the q-exponential's upper bound, both defeat NUTS.
    _sampler: ClassVar[str] = "smc"
    _adaptation: ClassVar[str] = "low_rank"
    _noun: ClassVar[str]
    _unit: ClassVar[str]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mc is not None:
            object.__setattr__(self, "mc", finite_number("mc", self.mc))

    @property
    @abstractmethod
    def _laws(self) -> Sequence[Law]:
        """The law, or the two that are mixed."""

    @property
    @abstractmethod
    def _lower(self) -> float:
        """The value on exceeding which the laws are conditioned."""

    @property
    @abstractmethod
    def _k(self) -> float:
        """The least value of a log-Weibull law."""

    @property
    def _parameters(self) -> Mapping[str, Parameter]:
        own = {name: value for law in self._laws for name, value in law.parameters.items()}
        return own | ({"weight": WEIGHT} if len(self._laws) > 1 else {})

    def build(self, catalog: Catalog) -> pm.Model:
        """The plain PyMC model for ``catalog``, with a term for each observation."""
        model, data = self._prepare(catalog)
        warn(*data.warnings)
        return model._graph(data.unbinned()).model

    def _prepare(self, catalog: Catalog) -> tuple[Self, Steps]:
        model, data = super()._prepare(catalog)
        fixed = {name: value for name, value in self.priors.items() if isinstance(value, float)}
        if len(fixed) == len(self.priors):
            law = Mixture.of(self._laws, fixed, model._lower, self._k)
            if not np.isfinite(evaluate(law.log_density(data.values))).all():
                raise QuakeBayesError(f"Some {self._noun}s are impossible under the fixed values.")
        return model, data

    def _graph(self, data: Steps, *, with_priors: bool = True) -> Graph:
        graph = super()._graph(data, with_priors=with_priors)
        if graph.free[:2] == ["weibull_shape", "weibull_scale"] and self._lower > 0:
            return replace(graph, chart=WeibullChart(self._lower))
        return graph

    def _likelihood(self, data: Steps, declare: Declare) -> Tensor:
        names = list(self.priors)
        inputs = [*map(declare, names), pm.Data("lower", self._lower), pm.Data("k", self._k)]

        def law(*inputs: Tensor) -> Mixture:
            return Mixture.of(self._laws, dict(zip(names, inputs, strict=False)), *inputs[-2:])

        def draw(*arguments: Tensor) -> Tensor:
            *inputs, size = arguments
            return law(*inputs).draw(pm.Uniform.dist(size=size), pm.Exponential.dist(size=size))

        def log_density(value: Tensor, *inputs: Tensor) -> Tensor:
            return law(*inputs).log_density(value) + pt.switch(value < inputs[-2], -np.inf, 0.0)

        if data.bins is None:
            values = pm.Data("values", data.values)
            pm.modelcontext(None).add_coord(self._noun, length=len(data.values))
            name = f"{self._noun}s"
            pm.CustomDist(
                name, *inputs, dist=draw, logp=log_density, observed=values, dims=self._noun
            )
            return log_density(values, *inputs)

        edges, lower = pm.Data("edges", data.bins.edges), pm.Data("lower_edge", data.bins.lower)
        beyond = law(*inputs).log_survival(edges)
        log_chance = pt.switch(
            beyond[lower] > -np.inf,
            log_probability_between(beyond[lower], beyond[lower + 1]),
            -np.inf,
        )
        # The multinomial law of the counts, less its constant and the bins that are empty.
        pm.modelcontext(None).add_coord("bin", length=len(data.bins.lower))
        counts = pm.Data("bin_counts", data.counts)
        pm.CustomDist("counts", log_chance, logp=lambda n, p: n * p, observed=counts, dims="bin")
        return log_chance - pt.log(edges[lower + 1] - edges[lower])

    def _guesses(self, data: Steps) -> Mapping[str, object]:
        return self._guesses_from([data.values] * len(self._laws), 0.5)

    def _guesses_from(self, samples: Sequence[Floats], weight: float) -> Mapping[str, object]:
        guesses = {"weight": weight}
        for law, sample in zip(self._laws, samples, strict=True):
            rough = law.guess(sample - self._lower, self._lower, self._k)
            guesses |= zip(law.parameters, rough, strict=True)
        if isinstance(q := self.priors.get("q"), float):  # the longest value must be possible
            guesses["q_scale"] = max(guesses["q_scale"], 1.1 * (1 - q) * samples[-1].max())
        return guesses

    def _for_mle(self, data: Steps) -> tuple[Self, Steps]:
        return self, data.unbinned()

    def _starts(self, data: Steps) -> list[Mapping[str, object]]:
        """For a mixture, also each component on a stretch of the values, the other on the rest."""
        starts, ordered = [self._guesses(data)], np.sort(data.values)
        for low, high in _STRETCHES if len(self._laws) > 1 else ():
            inside = slice(int(low * len(ordered)), 3 + int(high * len(ordered)))
            some, rest = ordered[inside], np.delete(ordered, inside)
            starts.append(self._guesses_from([some, rest], high - low))
            starts.append(self._guesses_from([rest, some], 1 - (high - low)))
        return starts

    def _limits(self) -> Mapping[str, tuple[float, float]]:
        """A component can collapse on one value, and below q = 0 the density ends in a spike."""
        limits = {"q": (0.0, np.inf)}
        if len(self._laws) > 1:
            limits |= {"weibull_shape": (0.1, 20), "log_weibull_shape": (1, 20)}
            limits |= {"gamma_shape": (0.01, 100), "lognormal_sigma": (0.1, 10)}
        return limits

    def _law_at(self, fit: Fit, draws: slice | np.ndarray) -> Mixture:
        """The law with some posterior draws down a first axis, and room for one more axis."""
        values = {name: fit._draws[name][draws, None] for name in self.priors}
        return Mixture.of(self._laws, values, self._lower, self._k)

    def _log_survival(self, fit: Fit, x: Floats, draws: slice | np.ndarray) -> Floats:
        """The log of the share beyond each x (columns), for some draws (rows)."""
        return evaluate(self._law_at(fit, draws).log_survival(x))

    def _draw_values(self, values: Mapping[str, float], n: int, rng: np.random.Generator) -> Floats:
        law = Mixture.of(self._laws, values, self._lower, self._k)
        return evaluate(law.draw(as_float(rng.random(n)), as_float(rng.exponential(size=n))))

    def _checks(self, fit: Fit, rng: np.random.Generator) -> list[Check]:
        return checks.predictive_checks(self, fit, rng)

    def _misfits(self, fit: Fit) -> Mapping[str, float]:
        return checks.misfits(self, fit)

    def _draw(self, fit: Fit, figure: "SubFigure") -> None:
        from quakebayes.intervals.plots import draw_fit

        draw_fit(self, fit, figure)
