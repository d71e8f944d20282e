"""NUTS, by nutpie, on the package's own compiled form of a model."""

import ctypes
from types import SimpleNamespace

import numpy as np
import nutpie
import pandas as pd
import xarray as xr
from nutpie.compile_pymc import CompiledPyMCModel

from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError
from quakebayes.common.threads import cores
from quakebayes.inference.samplers.native import native
from quakebayes.inference.samplers.settings import Settings
from quakebayes.inference.specification.graph import Graph

# Text for some draws and None for the rest, which netCDF cannot hold.
_MESSAGE = "divergence_message"


@ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_uint64] * 2, *[ctypes.c_void_p] * 3)
def _unchanged(n: int, n_stored: int, point: int, stored: int, data: int) -> int:
    """nutpie stores the bare vector. The parameters follow from it later, with no compiling."""
    ctypes.memmove(stored, point, 8 * n)
    return 0


def run(
    graph: Graph, start: Floats, settings: Settings, seed: int, adaptation: str, progressbar: bool
) -> tuple[Floats, xr.Dataset]:
    """The unconstrained points, by chain and draw, and the sampler's statistics."""

    def initial_point(chain_seed: int) -> Floats:
        # Chains must start apart for R-hat to mean anything.
        return start + np.random.default_rng(chain_seed).uniform(-1, 1, len(start))

    density, n = native(graph, start), len(start)
    model = CompiledPyMCModel(
        dims={"point": ("unconstrained_parameter",)},
        reparameterized_names=[],
        compiled_logp_func=density.function,
        compiled_expand_func=SimpleNamespace(
            address=ctypes.cast(_unchanged, ctypes.c_void_p).value
        ),
        initial_point_func=initial_point,
        shared_data=dict(enumerate(density.arrays)),
        shared_var_keys={},
        user_data=density.table,
        n_expanded=n,
        shape_info=(["point"], [slice(0, n)], [(n,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=n,
        _shapes={"point": (n,)},
        _coords={"unconstrained_parameter": pd.RangeIndex(n)},
    )
    try:
        trace = nutpie.sample(
            model,
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=min(cores(), settings.chains),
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
    points = trace["posterior"].get("point") if "posterior" in trace else None
    # nutpie answers an interrupt with the draws that it has so far.
    if (
        points is None
        or points.shape[:2] != (settings.chains, settings.draws)
        or points.isnull().any()
    ):
        raise KeyboardInterrupt
    return points.to_numpy(), trace["sample_stats"].to_dataset().drop_vars(
        _MESSAGE, errors="ignore"
    )
