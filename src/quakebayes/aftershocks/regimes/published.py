"""The regimes that come with the package. docs/advisories.md explains each value.

The medians of K, c and p, and the scatter of K, are those of the generic ETAS models of van der
Elst and others (2019). The Reasenberg-Jones values and the thresholds are those of Page et al.
(2016) and Hardebeck et al. (2018). All are from the U.S. Geological Survey's operational tables.
"""

import math
import os
from collections.abc import Mapping
from pathlib import Path

from quakebayes.aftershocks.regimes import regime as saved
from quakebayes.aftershocks.regimes.regime import Curve, Generic, Population, Regime, Scatter
from quakebayes.common.errors import QuakeBayesError, unknown

_WORLD = 4.6, Curve(0.5, 0.25, 1.0)
_CALIFORNIA = 3.0, Curve(1.0, 4.5, 0.75)
_SOURCE = "The values are from the U.S. Geological Survey's tables for {}."

# log10 K, its standard deviation, log10 c, p, the reference magnitude and the largest magnitude.
_ETAS = {
    "GLOBAL-AVERAGE": (-2.43, 0.395, -2.565, 0.966, 4.5, 9.5),
    "SZ-GENERIC": (-2.268, 0.292, -2.47, 0.981, 4.5, 9.5),
    "ANSR-SHALCON": (-2.463, 0.302, -2.762, 0.96, 4.5, 9.0),
    "SCR-GENERIC": (-2.364, 0.71, -1.27, 1.042, 4.5, 9.0),
    "SOR-GENERIC": (-3.302, 0.337, -3.868, 1.136, 4.5, 9.0),
    "CALIFORNIA": (-2.35, 0.302, -1.7696, 1.01, 2.5, 9.0),
}
_REASENBERG_JONES = {
    "SZ-GENERIC": Generic(-2.47, 0.49, 570, 0.88, 0.018),
    "ANSR-SHALCON": Generic(-2.42, 0.49, 570, 0.98, 0.018),
    "SCR-GENERIC": Generic(-2.85, 0.49, 870, 0.73, 0.018),
    "SOR-GENERIC": Generic(-3.04, 0.49, 650, 0.97, 0.018),
    "CAL-SCSN": Generic(-2.30, 0.50, 0, 0.83, 0.0033),
    "CAL-NCSS": Generic(-2.64, 0.48, 0, 0.96, 0.012),
    "CAL-MENDOCINO": Generic(-3.18, 0.47, 0, 1.15, 0.05),
    "CAL-HYDROTHERMAL": Generic(-1.79, 0.29, 0, 0.94, 0.026),
}
_REGIMES = {
    # There is no global Reasenberg-Jones model, and most large shocks are in subduction zones.
    "global": ("GLOBAL-AVERAGE", "SZ-GENERIC", _WORLD),
    "subduction": ("SZ-GENERIC", "SZ-GENERIC", _WORLD),
    "active-crust": ("ANSR-SHALCON", "ANSR-SHALCON", _WORLD),
    "stable-crust": ("SCR-GENERIC", "SCR-GENERIC", _WORLD),
    "oceanic": ("SOR-GENERIC", "SOR-GENERIC", _WORLD),
    "california": ("CALIFORNIA", "CAL-SCSN", _CALIFORNIA),
    "northern-california": ("CALIFORNIA", "CAL-NCSS", _CALIFORNIA),
    "mendocino": ("CALIFORNIA", "CAL-MENDOCINO", _CALIFORNIA),
    "california-hydrothermal": ("CALIFORNIA", "CAL-HYDROTHERMAL", _CALIFORNIA),
}
NAMES = tuple(_REGIMES)


def _published(name: str) -> Regime:
    of_etas, of_rival, (mc, curve) = _REGIMES[name]
    log_k, sigma, log_c, p, reference, top = _ETAS[of_etas]
    population = Population(
        background=Scatter(2e-5, 1.6),
        K=Scatter(10**log_k, sigma * math.log(10)),
        shock_factor=Scatter(1.0, 0.9),
        c=Scatter(10**log_c, 1.5),
        p=Scatter(p, 0.13),
        b=Scatter(1.0, 0.12),
    )
    source = _SOURCE.format(" and ".join(dict.fromkeys((of_etas, of_rival))))
    return Regime(name, source, mc, curve, top, reference, population, _REASENBERG_JONES[of_rival])


def as_regime(given: object) -> Regime:
    """From a name, a file, the record in a saved fit, or the regime itself."""
    if isinstance(given, Regime):
        return given
    if isinstance(given, Mapping):
        return saved.from_record(given)
    if not isinstance(given, str | os.PathLike):
        raise QuakeBayesError(
            f"regime must be a name such as 'global', or a result of learn_regime, or its file, "
            f"not {given!r}."
        )
    name = str(given).strip().lower().replace("_", "-").replace(" ", "-")
    if isinstance(given, str) and name in _REGIMES:
        return _published(name)
    path = Path(given)
    is_path = not isinstance(given, str) or path.suffix == ".json" or len(path.parts) > 1
    if is_path or os.access(path, os.F_OK):
        return saved.read(path)
    raise unknown("regime", given, NAMES)
