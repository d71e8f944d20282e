"""Sample a model's posterior, by the method that is asked for or that suits it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from quakebayes.common import progress
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.threads import without_blas_threads
from quakebayes.distributions.evaluation import evaluate
from quakebayes.distributions.special import Tensor
from quakebayes.inference.samplers import laplace, smc
from quakebayes.inference.samplers.metropolis import Chains
from quakebayes.inference.samplers.settings import METROPOLIS, Settings
from quakebayes.inference.specification.batches import Batched
from quakebayes.inference.specification.definition import Definition
from quakebayes.inference.specification.graph import Graph
from quakebayes.inference.specification.observations import Observations

_AXES = ("chain", "draw")

# Independent points between two draws. Large data get fewer, which leaves an effective sample of
# about half the draws.
_EFFORT, _EFFORT_IF_LARGE, _LARGE = 2.0, 0.55, 1_000_000


class OwnSampler(NamedTuple):
    """A subject's own sampler. From the settings and the seed, ``run`` gives unconstrained points
    of ``graph`` by chain and draw, its statistics, and the name of its method."""

    graph: Graph
    run: Callable[[Settings, int], tuple[Floats, xr.Dataset, str]]


class Sampled(NamedTuple):
    """What ``sample`` gives, with any notes and warnings that a model draws from it."""

    idata: xr.DataTree
    settings: Settings
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def sample[Data: Observations](
    definition: Definition[Data],
    data: Data,
    settings: Settings,
    seed: int,
    progressbar: bool,
    own: OwnSampler | None = None,
) -> tuple[xr.DataTree, Settings]:
    """The posterior, with fixed and derived quantities and the data; and the settings that gave it.

    Variables that exist only for the sampler are left out.
    """
    graph = own.graph if own else definition._graph(definition._define_for_sampler, data)
    model, groups = graph.model, {}
    coords = {dim: list(labels) for dim, labels in model.coords.items() if labels is not None}
    if graph.free:
        with progress.only_if(progressbar):
            points, groups["sample_stats"], method = (
                own.run(settings, seed)
                if own
                else _points(definition, data, graph, settings, seed, progressbar)
            )
        stored = [*model.free_RVs, *model.deterministics]
        at_points = graph.of_values(model.replace_rvs_by_values(stored))
        arrays = at_points(*graph.pieces(points.reshape(-1, points.shape[2])))
        arrays = [array.reshape(*points.shape[:2], *array.shape[1:]) for array in arrays]
    else:
        stored, method = model.deterministics, settings.method.replace("auto", "nuts")
        arrays = [evaluate(variable)[None, None] for variable in stored]
    labelled = {
        variable.name: _labelled(model, variable.name, array, _AXES)
        for variable, array in zip(stored, arrays, strict=True)
    }
    groups["posterior"] = xr.Dataset(labelled, coords)
    for_sampler = [name for name in graph.free if name not in definition.parameters]
    posterior = groups["posterior"].drop_vars(for_sampler)
    numbered = {
        dim: np.arange(n) for dim, n in posterior.sizes.items() if dim not in posterior.coords
    }
    groups["posterior"] = posterior.assign_coords(numbered)
    groups["observed_data"] = xr.Dataset(
        {
            rv.name: _labelled(model, rv.name, _value_of(model.rvs_to_values[rv]))
            for rv in model.observed_RVs
        },
        coords=coords,
    )
    # PyMC's predictive sampling warns about a variable whose data it cannot find here.
    above = set(ancestors([rv for rv in model.free_RVs if rv.name in posterior]))
    if constants := [each for each in model.data_vars if each in above]:
        given = {each.name: _labelled(model, each.name, each.get_value()) for each in constants}
        groups["constant_data"] = xr.Dataset(given)
    tree = xr.DataTree.from_dict({"posterior": groups.pop("posterior"), **groups})
    return tree, replace(settings, method=method)


def _value_of(observed: Tensor) -> Floats:
    return observed.data if isinstance(observed, Constant) else evaluate(observed)


def _labelled(
    model: pm.Model, name: str, array: Floats, first: tuple[str, ...] = ()
) -> tuple[tuple[str, ...], Floats]:
    """An array with its dimensions, which are numbered as in ArviZ if the model names none."""
    given = model.named_vars_to_dims.get(name, [None] * (array.ndim - len(first)))
    return (*first, *(dim or f"{name}_dim_{n}" for n, dim in enumerate(given))), array


def _points[Data: Observations](
    definition: Definition[Data],
    data: Data,
    graph: Graph,
    settings: Settings,
    seed: int,
    progressbar: bool,
) -> tuple[Floats, xr.Dataset, str]:
    """Unconstrained points by chain and draw, the sampler's statistics, and its name."""
    start = graph.unconstrained_start(definition._start(data))
    few = len(start) <= smc.MAX_PARAMETERS
    if settings.method == "smc" and not few:
        raise QuakeBayesError(
            f"The sampler 'smc' suits at most {smc.MAX_PARAMETERS} parameters, and this model has "
            f"{len(start):,}. Use 'nuts'."
        )
    if few and settings.method != "nuts":
        density = graph.of_values([graph.model.logp()])
        if density.quick or settings.method == "smc":
            elsewhere = graph.other_starts(definition._starts(data)[1:])
            starts = np.vstack([start, elsewhere])
            try:
                return _without_gradient(graph, density, starts, settings, seed)
            except Exception as error:
                # A user's graph may raise an error at a far point, where NUTS would only turn back.
                expected = graph.by_user or isinstance(error, QuakeBayesError)
                if settings.method == "smc" or not (definition._suits_nuts and expected):
                    raise
    from quakebayes.inference.samplers import nuts  # nutpie takes a second to import

    adaptation = definition._adaptation_for(len(start))
    return *nuts.run(graph, start, settings, seed, adaptation, progressbar), "nuts"


def _without_gradient(
    graph: Graph, density: Batched, starts: Floats, settings: Settings, seed: int
) -> tuple[Floats, xr.Dataset, str]:
    def target(points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            points, log_jacobian = graph.coordinates.to_model(points)
            values = density(*graph.pieces(points))[0] + log_jacobian
            return np.where(np.abs(values) < 1e300, values, -np.inf)

    starts, size = graph.coordinates.from_model(starts), (settings.draws, settings.chains)
    method = "smc" if settings.method == "smc" or len(starts) > 1 else METROPOLIS
    with progress.progress("Sampling", 1) as advance, without_blas_threads():
        chains = None
        if method == METROPOLIS:
            effort = _EFFORT_IF_LARGE if density.size_of_data > _LARGE else _EFFORT
            chains, peaks = laplace.run(
                target, starts[0], *size, settings.tune, seed, effort, advance
            )
            starts = np.vstack([starts, *peaks])
        if chains is None:
            particles = settings.tune * starts.shape[1] // (2 if len(starts) > 1 else 4)
            chains = smc.run(target, starts, *size, particles, seed, advance)
    points, log_jacobian = graph.coordinates.to_model(np.concatenate(chains.points))
    log_density = chains.log_density - log_jacobian.reshape(chains.log_density.shape)
    table = statistics_of(chains._replace(log_density=log_density), method)
    return points.reshape(chains.points.shape), table, method


def statistics_of(chains: Chains, method: str) -> xr.Dataset:
    statistics = {
        "lp": chains.log_density,
        "acceptance_rate": chains.acceptance,
        "log_mass": chains.log_mass,
    }
    if method == METROPOLIS:  # for programs that count divergences in any default fit
        statistics["diverging"] = np.zeros(chains.acceptance.shape, dtype=bool)
    labels = dict(zip(_AXES, map(np.arange, chains.acceptance.shape), strict=True))
    return xr.Dataset({name: (_AXES, array) for name, array in statistics.items()}, labels)
