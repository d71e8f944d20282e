"""NUTS, by nutpie."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import nutpie
import xarray as xr
from numpy.typing import NDArray

from quakebayes.common.errors import QuakeBayesError, finite_number, whole_number
from quakebayes.distributions.evaluation import evaluate
from quakebayes.inference.compiled import compiled
from quakebayes.inference.graph import Graph

# Text for some draws and None for the rest, which netCDF cannot hold.
_MESSAGE = "divergence_message"


def settle_seed(seed: int | None) -> int:
    """The user's seed, or a new one, so that every result can be reproduced."""
    if seed is None:
        return secrets.randbelow(2**31)
    if whole_number("seed", seed, 0) >= 2**63:
        raise QuakeBayesError(f"seed must be below 2**63, not {seed}.")
    return int(seed)


@dataclass(frozen=True)
class Settings:
    draws: int = 1000
    tune: int = 1000
    chains: int = 4
    target_accept: float = 0.9

    def __post_init__(self) -> None:
        for name, minimum in (("draws", 10), ("tune", 1), ("chains", 1)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), minimum))
        if not 0 < finite_number("target_accept", self.target_accept) < 1:
            raise QuakeBayesError(
                f"target_accept must be between 0 and 1, not {self.target_accept}."
            )


def sample(
    graph: Graph,
    guesses: Mapping[str, object],
    settings: Settings,
    seed: int,
    adaptation: str,
    progressbar: bool,
) -> xr.DataTree:
    """The posterior, fixed and derived quantities included, with the data it was drawn for."""
    model = graph.model
    groups = {}
    if graph.free:
        trace = _nuts(graph, guesses, settings, seed, adaptation, progressbar)
        names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
        groups["posterior"] = trace["posterior"].to_dataset()[names]
        groups["sample_stats"] = (
            trace["sample_stats"].to_dataset().drop_vars(_MESSAGE, errors="ignore")
        )
    else:
        values = {
            variable.name: (
                ("chain", "draw", *model.named_vars_to_dims.get(variable.name, ())),
                evaluate(variable)[None, None],
            )
            for variable in model.deterministics
        }
        coords = {dim: list(labels) for dim, labels in model.coords.items() if labels is not None}
        groups["posterior"] = xr.Dataset(values, coords={"chain": [0], "draw": [0], **coords})
    groups["observed_data"] = xr.Dataset(
        {
            rv.name: (model.named_vars_to_dims.get(rv.name, ()), evaluate(model.rvs_to_values[rv]))
            for rv in model.observed_RVs
        },
        coords={dim: list(labels) for dim, labels in model.coords.items() if labels is not None},
    )
    return xr.DataTree.from_dict(groups)


def _nuts(
    graph: Graph,
    guesses: Mapping[str, object],
    settings: Settings,
    seed: int,
    adaptation: str,
    progressbar: bool,
) -> xr.DataTree:
    start = graph.unconstrained_start(guesses)

    def initial_point(chain_seed: int) -> NDArray[np.float64]:
        # Chains must start apart for R-hat to mean anything.
        return start + np.random.default_rng(chain_seed).uniform(-1, 1, len(start))

    try:
        return nutpie.sample(
            compiled(graph.model, len(start), initial_point),
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            target_accept=settings.target_accept,
            seed=seed,
            adaptation=adaptation,
            save_warmup=False,
            progress_bar=progressbar,
        )
    except RuntimeError as error:
        raise QuakeBayesError(
            f"The sampler failed ({str(error).splitlines()[0]}). Most often a prior or a fixed "
            "value makes the data impossible."
        ) from error
