"""Many sequences at once: each has its own parameters, which are drawn from one population."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from quakebayes.aftershocks.draws import FACTOR
from quakebayes.aftershocks.kernel import MAX_C, MIN_C, SCORED
from quakebayes.aftershocks.regimes import sums
from quakebayes.aftershocks.regimes.generic_etas import (
    GenericETAS,
    critical_productivity,
    largest_magnitude,
)
from quakebayes.aftershocks.regimes.observations import OneSequence
from quakebayes.aftershocks.regimes.reasenberg_jones import ReasenbergJones
from quakebayes.aftershocks.regimes.regime import Regime
from quakebayes.catalog.catalog import Catalog
from quakebayes.common.arrays import Floats
from quakebayes.distributions.special import LN10, Tensor, normal_logcdf
from quakebayes.inference.specification.definition import Declare, Definition
from quakebayes.inference.specification.observations import Observations
from quakebayes.inference.specification.priors import Parameter, Prior

# Roughly, the precision that one event gives to the logarithm of each parameter. It only sets the
# variables in which the posterior is sampled.
_INFORMATION = {"background": 0.0, "p": 1.0, "b": 1.0, "c": 0.01, FACTOR: 0.2}


@dataclass(frozen=True, eq=False, kw_only=True)
class Many(Observations):
    members: Sequence[OneSequence]

    @classmethod
    def of(cls, members: Sequence[OneSequence]) -> Self:
        return cls(description=f"{len(members)} sequences", members=members)

    def column(self, of: Any) -> Floats:
        return np.array([of(each) for each in self.members], dtype=float)


def _shares(member: OneSequence) -> Floats:
    """A rough division of the events between the large shocks."""
    sizes = 10 ** member.events.magnitudes[member.own]
    return len(member.excess) * sizes / sizes.sum()


def _normal(meaning: str, mu: float, sigma: float) -> Parameter:
    return Parameter(meaning, prior=Prior("Normal", mu=mu, sigma=sigma))


def _near(meaning: str, median: float, sigma: float) -> Parameter:
    return Parameter(meaning, prior=Prior("LogNormal", mu=math.log(median), sigma=sigma))


@dataclass(frozen=True, kw_only=True)
class Hierarchy(Definition[Any]):
    """``regime`` has the network's threshold, and the values on which the priors are centred."""

    regime: Regime

    _single: ClassVar[Any]
    _alpha: ClassVar[float]

    def observe(self, catalog: Catalog) -> OneSequence:
        """One member. ``define`` takes ``Many`` of them."""
        return self._single(regime=self.regime).observe(catalog)

    @abstractmethod
    def _members(self, data: Many, prior: Declare) -> tuple[dict[str, Tensor], Tensor | None]:
        """Each sequence's parameters, and the factors of all the large shocks."""

    def define(self, data: Many, prior: Declare) -> None:
        members, n_own = data.members, [len(each.own) for each in data.members]
        coords = {"sequence": range(len(members)), "shock": range(max(sum(n_own), 1))}
        pm.modelcontext(None).add_coords(coords)
        values, factors = self._members(data, prior)

        nodes = sums.nodes_for(data.column(lambda each: each.end - each.line.days[0]).max())
        parts = [sums.sums_of(each, self._alpha, nodes, max(n_own)) for each in members]
        arrays = sums.joined(parts, n_own)._asdict()
        given = {name: pm.Data(f"sums_{name}", array) for name, array in arrays.items()}
        log_rates, expected = sums.log_rates_and_expected(
            given, pm.Data("nodes", nodes), values, factors
        )
        days = np.concatenate([each.line.days[each.line.marks[:, SCORED] > 0] for each in members])
        pm.CustomDist(
            "times",
            log_rates,
            expected.sum(),
            logp=lambda _, log_rates, expected: log_rates.sum() - expected,
            signature="(n),()->(n)",
            observed=pm.Data("days", days),
        )
        # The mean of a sequence's magnitudes says all that they can about its b.
        n, step = data.column(lambda x: len(x.excess)), data.column(lambda x: x.step or 1e-6)
        some, total = np.flatnonzero(n), data.column(lambda each: each.excess.sum())
        b = values["b"][pm.Data("with_events", some)] if values["b"].ndim else values["b"]
        pm.NegativeBinomial(
            "bins_above_threshold",
            n=pm.Data("n_events", n[some]),
            p=-pt.expm1(-LN10 * b * pm.Data("steps", step[some])),
            observed=pm.Data("bins", np.rint(total / step)[some].astype(np.int64)),
        )


@dataclass(frozen=True, kw_only=True)
class HierarchicalETAS(Hierarchy):
    """The logarithm of each parameter has a normal law over the sequences."""

    _single: ClassVar[Any] = GenericETAS
    _alpha: ClassVar[float] = LN10

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        found = {}
        for name, (median, sigma) in self.regime.etas._asdict().items():
            found[f"{name}_centre"] = _normal(f"mean of ln {name}", math.log(median), sigma)
            found[f"{name}_sigma"] = _near(f"standard deviation of ln {name}", sigma, 0.5)
        return found

    def _members(self, data: Many, prior: Declare) -> tuple[dict[str, Tensor], Tensor | None]:
        n_events = data.column(lambda each: len(each.excess))

        def drawn(name: str, dims: str = "sequence") -> Tensor:
            """Centred where a sequence's events decide, and non-centred where they do not."""
            events = (
                n_events if dims == "sequence" else np.concatenate([*map(_shares, data.members)])
            )
            ratio = _INFORMATION[name] * events * getattr(self.regime.etas, name).sigma ** 2
            weight = pm.Data(f"{name}_weight", ratio / (1 + ratio))
            centre, sigma = prior(f"{name}_centre"), prior(f"{name}_sigma")
            usual = math.log(getattr(self.regime.etas, name).median)
            scale = sigma ** (1 - weight)
            own = pm.Normal(
                f"{name}_own", weight * (centre - usual) / scale, sigma**weight, dims=dims
            )
            return pt.exp(centre - weight * (centre - usual) + scale * own)

        sizes = pm.Data("sizes", data.column(lambda each: 10 ** (each.magnitude - each.reference)))
        values = {"mu": sizes * drawn("background"), "p": drawn("p"), "b": drawn("b")}
        values["c"] = pt.clip(drawn("c"), MIN_C, MAX_C)

        reach = data.column(lambda x: largest_magnitude(self.regime, x.magnitude) - x.reference)
        steps = pm.Data("magnitude_steps", data.column(lambda each: each.step))
        limit = critical_productivity(
            values["b"], values["c"], values["p"], pm.Data("reach", reach), steps
        )
        centre, sigma = prior("K_centre"), prior("K_sigma")
        # A standard normal that is cut off at `top`, in a variable that has no bound.
        top, free = (pt.log(limit) - centre) / sigma, pm.Flat("K_offset", dims="sequence")
        # The shift keeps `free` near 0, whether the cut is far above the centre or far below it.
        gap = pt.softplus(top) - pt.log1p(pt.softplus(-top)) - free
        offset = top - pt.softplus(gap)
        pm.Potential("K_law", (-(offset**2) / 2 - normal_logcdf(top) - pt.softplus(-gap)).sum())
        return {**values, "K": pt.exp(centre + sigma * offset)}, drawn(FACTOR, "shock")


@dataclass(frozen=True, kw_only=True)
class HierarchicalReasenbergJones(Hierarchy):
    """Each sequence has its own a, and they share b, c and p."""

    _single: ClassVar[Any] = ReasenbergJones
    _alpha: ClassVar[float] = 0.0
    _adaptation: ClassVar[str] = "low_rank"

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        generic = self.regime.reasenberg_jones
        of_c = _near("delay before the decay", generic.c, 1.5)
        return {
            "a": _normal("mean of a", generic.a, 0.5),
            "sigma0": _near("standard deviation of a", generic.sigma(7), 0.5),
            "p": _near("exponent of the decay", generic.p, 0.2),
            "c": replace(of_c, lower=MIN_C, upper=MAX_C),
            "b": _near("slope of the Gutenberg-Richter law", generic.b, 0.2),
        }

    def _members(self, data: Many, prior: Declare) -> tuple[dict[str, Tensor], Tensor | None]:
        values = {name: prior(name) for name in "bcp"}
        a = pm.Normal("own_a", prior("a"), prior("sigma0"), dims="sequence")
        excess = pm.Data("excess", data.column(lambda each: each.magnitude - each.events.mc))
        return {**values, "mu": pt.zeros(()), "K": 10 ** (a + values["b"] * excess)}, None
