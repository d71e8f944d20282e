"""A model's PyMC graph, and quantities read from it at many posterior draws at once."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import graph_replace, vectorize_graph

from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError
from quakebayes.distributions.evaluation import evaluate, interpreted
from quakebayes.distributions.special import Tensor
from quakebayes.inference.specification.batches import Batched
from quakebayes.inference.specification.coordinates import Coordinates

type Draws = Mapping[str, Floats]

_SCORING = "quakebayes_scoring"


class _Scoring(NamedTuple):
    pointwise: Tensor
    observed: int  # how many observed variables it stands for


def score_by(pointwise: Tensor) -> None:
    """Give the model in context the log-likelihood of each observation, or of one in each group.

    It is needed where observations are not the elements of the observed variables.
    """
    model = pm.modelcontext(None)
    vars(model)[_SCORING] = _Scoring(pointwise, len(model.observed_RVs))


def data_variable(name: str, value: Any, dims: str | None = None) -> Tensor:
    """``pm.Data``, under another name if a user's parameter already has this one."""
    taken = name in pm.modelcontext(None).named_vars
    return pm.Data(f"{name}_data" if taken else name, value, dims=dims)


@dataclass(frozen=True)
class Graph:
    """A PyMC model, the parameters that it ``declared``, and what it gave to ``score_by``.

    ``by_user`` says that its expressions may overflow, or raise errors, where ours would not.
    """

    model: pm.Model
    declared: Sequence[str]
    scored_by: _Scoring | None
    coordinates: Coordinates
    by_user: bool

    @classmethod
    def of(
        cls,
        model: pm.Model,
        declared: Sequence[str],
        coordinates: Coordinates,
        by_user: bool = True,
    ) -> Self:
        return cls(model, declared, vars(model).pop(_SCORING, None), coordinates, by_user)

    @cached_property
    def observed_terms(self) -> dict[str, Tensor]:
        """The log density of each observed variable, as an expression of the free variables."""
        values = {rv: self.model.rvs_to_values[rv] for rv in self.model.observed_RVs}
        terms = [pm.logp(rv, value, warn_rvs=False) for rv, value in values.items()]
        # One observed variable may be a parameter of another.
        terms = graph_replace(terms, values, strict=False) if len(terms) > 1 else terms
        return dict(zip((rv.name for rv in values), terms, strict=True))

    @cached_property
    def pointwise(self) -> Tensor:
        """The log-likelihood of each observation, or of one observation from each group."""
        terms = list(self.observed_terms.values())
        if self.scored_by is not None:
            if self.scored_by.observed != len(terms):
                raise QuakeBayesError(
                    "The model adds observed variables to those of its parent, so it has no score "
                    "for each observation. Write it as a subclass of Model."
                )
            terms = [self.scored_by.pointwise]
        flat = [term if term.ndim == 1 else term.ravel() for term in terms]
        return flat[0] if len(flat) == 1 else pt.concatenate(flat)

    @property
    def free(self) -> list[str]:
        """The names of the variables that are sampled."""
        return [variable.name for variable in self.model.free_RVs]

    def at(self, expression: Tensor, draws: Draws) -> Floats:
        """``expression`` at each draw. The first axis of every array runs over the draws."""
        variables = [
            *self.model.free_RVs,
            *(v for v in self.model.deterministics if v.name in draws),
        ]
        return Batched(variables, [expression], self.by_user)(
            *(draws[each.name] for each in variables)
        )[0]

    @cached_property
    def shapes(self) -> list[tuple[int, ...]]:
        """Of the value variables. A transform may change one, as that of a simplex does."""
        if not any(value.ndim for value in self.model.value_vars):
            return [()] * len(self.free)
        return [piece.shape for piece in self._unconstrained({})]

    def of_point(self, outputs: Sequence[Tensor]) -> tuple[Tensor, list[Tensor], list[str]]:
        """Rewrite expressions of the value variables in terms of one unconstrained vector.

        Returns that vector, the expressions, and the parameter to which each element belongs.
        """
        point, pieces = pt.dvector(), {}
        owners: list[str] = []
        for name, value, shape in zip(self.free, self.model.value_vars, self.shapes, strict=True):
            first, size = len(owners), math.prod(shape)
            pieces[value] = point[first : first + size].reshape(shape) if shape else point[first]
            owners += [name] * size
        replaced = graph_replace(list(outputs), pieces, strict=False) if pieces else list(outputs)
        return point, replaced, owners

    def of_values(self, outputs: Sequence[Tensor]) -> Batched:
        """Expressions of the value variables, as a function of what ``pieces`` gives."""
        return Batched(self.model.value_vars, outputs, self.by_user)

    def pieces(self, points: Floats) -> list[Floats]:
        """The value variables, from unconstrained vectors that are the rows of ``points``."""
        columns = np.split(points, np.cumsum([math.prod(each) for each in self.shapes])[:-1], 1)
        return [
            np.ascontiguousarray(each, value.dtype).reshape(len(points), *shape)
            for each, shape, value in zip(columns, self.shapes, self.model.value_vars, strict=True)
        ]

    def log_prior(self, names: Iterable[str]) -> Tensor:
        """With log-normal priors taken as densities of the logarithm.

        A wide one says nothing on that scale. On the plain scale its factor 1/x would count as
        information, and with a hundred such parameters would make every result look sensitive.
        """
        terms = []
        for rv in (self.model[name] for name in names):
            jacobian = pt.log(rv) if isinstance(rv.owner.op, pm.LogNormal) else 0
            terms.append((pm.logp(rv, rv, warn_rvs=False) + jacobian).sum())
        return pt.sum([*terms, *(potential.sum() for potential in self.model.potentials)])

    def log_likelihood(self) -> Tensor:
        """The log density of all the observed variables."""
        return pt.sum([term.sum() for term in self.observed_terms.values()])

    def other_starts(self, guesses: Sequence[Mapping[str, object]]) -> Floats:
        """Many at once, as rows, less those that a prior rules out or that lack a parameter."""
        variables = self.model.free_RVs
        whole = [each for each in guesses if all(rv.name in each for rv in variables)]
        if not whole or any(rv.ndim for rv in variables):
            return np.empty((0, sum(map(math.prod, self.shapes))))
        columns = []
        for rv in variables:
            values = pt.constant(np.array([each[rv.name] for each in whole], dtype=float))
            transform = self.model.rvs_to_transforms[rv]
            columns.append(transform.forward(values, *rv.owner.inputs) if transform else values)
        points = evaluate(pt.stack(columns, axis=1))
        return points[np.isfinite(points).all(axis=1)]

    def unconstrained_start(self, guesses: Mapping[str, object]) -> Floats:
        """A starting point as the sampler sees it: each guess, if its prior allows it."""
        point = np.concatenate([piece.ravel() for piece in self._unconstrained(guesses)])
        # A guess on the very edge of a bounded prior has no finite image.
        return np.nan_to_num(point.astype(float), posinf=0, neginf=0)

    def _unconstrained(self, guesses: Mapping[str, object]) -> list[Floats]:
        chosen: dict[Tensor, Tensor] = {}
        pieces = []
        for rv in self.model.free_RVs:
            value = pm.distributions.distribution.support_point(rv)
            if rv.name in guesses:
                guess = pt.zeros_like(value) + np.asarray(guesses[rv.name], dtype=float)
                value = pt.switch(pt.isinf(pm.logp(rv, guess, warn_rvs=False)), value, guess)
            chosen[rv] = vectorize_graph(value, chosen)
            transform = self.model.rvs_to_transforms[rv]
            free = transform.forward(chosen[rv], *rv.owner.inputs) if transform else chosen[rv]
            pieces.append(vectorize_graph(free, chosen))
        return interpreted([], pieces)()
