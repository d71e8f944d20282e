"""A map's variables, from the sums that the kernel leaves for each node and time."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quakebayes.catalog.estimators import Floats
from quakebayes.monitoring import conjugate
from quakebayes.monitoring.node_kernel import FIELDS, MAPPED, Rules

STATUSES = ("mapped", "too_few_events", "no_mc_fits", "off_surface")
# By name: what it is, and its unit.
LAYERS = {
    "b": ("posterior mean of b", "1"),
    "b_lower": ("lower end of the 95% interval of b", "1"),
    "b_upper": ("upper end of the 95% interval of b", "1"),
    "p_low": (f"chance that b < {conjugate.LOW_B}", "1"),
    "mc": ("magnitude of completeness", "1"),
    "n": ("magnitudes, or for b-positive rises, behind b", "1"),
    "first_event": ("time of the window's first event", None),
    "last_event": ("time of the window's last event", None),
    "period_days": ("days from the first event to the last", None),
    "depth": ("depth at which b is lowest", "km"),
    "n_depths": ("depths that gave a b", "1"),
    "delta_b": ("b less b at the reference time", "1"),
    "delta_b_error": ("standard error of delta_b, allowing for shared events", "1"),
    "p_decrease": ("chance that b is lower since the reference time than before it", "1"),
    "status": ("why a node has no value", None),
}


def plain_times(time: pd.Series) -> NDArray[Any]:
    """UTC without a zone, which is how xarray holds dates; or elapsed days."""
    return (time.dt.tz_localize(None) if time.dtype.kind == "M" else time).to_numpy()


def layers_of(
    fields: Floats, time: NDArray[Any], rules: Rules, depths: Floats, compared: NDArray[np.bool_]
) -> dict[str, NDArray[Any]]:
    """``fields`` is indexed by time, the reference first, by node and by field.

    The layers leave the reference out. Only the times that are ``compared`` get a change of b.
    """
    every = dict(zip(FIELDS, np.moveaxis(fields, -1, 0), strict=True))
    mapped = every["status"] == MAPPED

    def spread(values: NDArray[Any], where: NDArray[np.bool_] = mapped) -> NDArray[Any]:
        blank = np.datetime64("NaT", "us") if values.dtype.kind == "M" else np.nan
        layer = np.full(where.shape, blank)
        layer[where] = values
        return layer

    n, total, levels, mc = (every[name][mapped] for name in ("n", "total", "levels", "mc"))
    first, last = (time[every[name][mapped].astype(np.intp)] for name in ("first", "last"))
    values = {
        **conjugate.posterior(n, total, rules.step, levels)._asdict(),
        "mc": np.where(np.isfinite(mc), mc, np.nan),
        "n": n,
        "first_event": first,
        "last_event": last,
        "period_days": (last - first) / (np.timedelta64(1, "D") if time.dtype.kind == "M" else 1),
    }
    if len(depths):
        values |= {"depth": depths[every["level"][mapped].astype(np.intp)], "n_depths": levels}
    layers = {name: spread(array) for name, array in values.items()}

    both = mapped & mapped[0] & np.append(False, compared)[:, None]
    b, n = layers["b"][both], every["n"][both]
    b_then, n_then = (np.broadcast_to(v[0], both.shape)[both] for v in (layers["b"], every["n"]))
    n_old, old, n_new, new, tests = (every[name][both] for name in FIELDS[-5:])
    changes = {
        "delta_b": b - b_then,
        "delta_b_error": conjugate.change_error(b, n, b_then, n_then, every["shared"][both]),
        "p_decrease": conjugate.chance_of_fall(n_old, old, n_new, new, rules.step, tests),
    }
    layers |= {name: spread(array, both) for name, array in changes.items()}
    layers["status"] = every["status"].astype(np.int8)
    return {name: layer[1:] for name, layer in layers.items()}
