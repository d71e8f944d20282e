"""NUTS, by nutpie, on the package's own compiled form of a model."""

import ctypes
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import nutpie
import pandas as pd
import xarray as xr
from nutpie import compiled_pyfunc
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
    return _sample(model, settings, seed, adaptation, progressbar)


def run_function(
    density: Callable[[Floats], tuple[float, Floats]],
    n: int,
    settings: Settings,
    seed: int,
    progressbar: bool,
) -> tuple[Floats, xr.Dataset]:
    """The same from a log density and its gradient, in ``n`` variables of about unit scale."""
    model = compiled_pyfunc.from_pyfunc(
        n,
        lambda: density,
        lambda *_: lambda point: {"point": point.copy()},
        [np.dtype(float)],
        [(n,)],
        ["point"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-2, 2, n),
    )
    return _sample(model, settings, seed, "diag", progressbar)


def _sample(
    model: Any, settings: Settings, seed: int, adaptation: str, progressbar: bool
) -> tuple[Floats, xr.Dataset]:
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
