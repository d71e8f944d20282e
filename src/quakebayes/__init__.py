"""Bayesian earthquake statistics: a ``Catalog``, a model, a ``Fit``.

Names are imported on first use, because PyMC takes seconds to load and reading a catalogue does
not need it.
"""

import importlib
from typing import TYPE_CHECKING, Any

from quakebayes.common.version import __version__

if TYPE_CHECKING:
    from quakebayes import datasets, distributions
    from quakebayes.aftershocks.checks import residuals
    from quakebayes.aftershocks.etas import ETAS, OmoriUtsu, PoissonProcess
    from quakebayes.aftershocks.quiescence import relative_quiescence
    from quakebayes.catalog.catalog import Catalog
    from quakebayes.catalog.completeness import estimate_mc
    from quakebayes.catalog.readers import read_catalog
    from quakebayes.common.errors import QuakeBayesError, QuakeBayesWarning
    from quakebayes.inference.comparison import compare
    from quakebayes.inference.fit import Fit
    from quakebayes.inference.forecast import Forecast
    from quakebayes.inference.priors import Prior
    from quakebayes.inference.storage import load
    from quakebayes.intervals.distances import Distances, q_sum
    from quakebayes.intervals.intervals import Intervals
    from quakebayes.intervals.sweep import sweep_intervals
    from quakebayes.magnitudes.gutenberg_richter import GutenbergRichter
    from quakebayes.magnitudes.indices import magnitude_indices
    from quakebayes.magnitudes.lomnitz_adler import LomnitzAdler
    from quakebayes.magnitudes.mixture import LomnitzAdlerMixture
    from quakebayes.magnitudes.ogata_katsura import OgataKatsura
    from quakebayes.monitoring.b_map import b_value_map
    from quakebayes.monitoring.b_series import b_value_series
    from quakebayes.monitoring.map_files import write_b_value_map
    from quakebayes.monitoring.map_plot import plot_b_value_map
    from quakebayes.monitoring.scan import scan_anomalies
    from quakebayes.monitoring.scores import score_windows
    from quakebayes.recurrence.hindcast import hindcast
    from quakebayes.recurrence.loading import ExponentialLoading, OmoriLoading, StepLoading
    from quakebayes.recurrence.renewal import Renewal
    from quakebayes.report.document import write_report
    from quakebayes.spring_block.calibration import SpringBlockCalibration
    from quakebayes.spring_block.model import BurridgeKnopoff, simulate_ensemble
    from quakebayes.tides.models import TidalClustering, TidalModulation
    from quakebayes.tides.schuster import schuster_test
    from quakebayes.tides.strain import tidal_phase, tidal_strain

__all__ = [
    "ETAS",
    "BurridgeKnopoff",
    "Catalog",
    "Distances",
    "ExponentialLoading",
    "Fit",
    "Forecast",
    "GutenbergRichter",
    "Intervals",
    "LomnitzAdler",
    "LomnitzAdlerMixture",
    "OgataKatsura",
    "OmoriLoading",
    "OmoriUtsu",
    "PoissonProcess",
    "Prior",
    "QuakeBayesError",
    "QuakeBayesWarning",
    "Renewal",
    "SpringBlockCalibration",
    "StepLoading",
    "TidalClustering",
    "TidalModulation",
    "__version__",
    "b_value_map",
    "b_value_series",
    "compare",
    "datasets",
    "distributions",
    "estimate_mc",
    "hindcast",
    "load",
    "magnitude_indices",
    "plot_b_value_map",
    "q_sum",
    "read_catalog",
    "relative_quiescence",
    "residuals",
    "scan_anomalies",
    "schuster_test",
    "score_windows",
    "simulate_ensemble",
    "sweep_intervals",
    "tidal_phase",
    "tidal_strain",
    "write_b_value_map",
    "write_report",
]

_SUBPACKAGES = ("datasets", "distributions")
_HOMES = {
    "Catalog": "catalog.catalog",
    "Fit": "inference.fit",
    "Forecast": "inference.forecast",
    "GutenbergRichter": "magnitudes.gutenberg_richter",
    "LomnitzAdler": "magnitudes.lomnitz_adler",
    "OgataKatsura": "magnitudes.ogata_katsura",
    "Prior": "inference.priors",
    "QuakeBayesError": "common.errors",
    "QuakeBayesWarning": "common.errors",
    "compare": "inference.comparison",
    "estimate_mc": "catalog.completeness",
    "load": "inference.storage",
    "magnitude_indices": "magnitudes.indices",
    "read_catalog": "catalog.readers",
    "ExponentialLoading": "recurrence.loading",
    "OmoriLoading": "recurrence.loading",
    "StepLoading": "recurrence.loading",
    "Renewal": "recurrence.renewal",
    "hindcast": "recurrence.hindcast",
    "Intervals": "intervals.intervals",
    "Distances": "intervals.distances",
    "q_sum": "intervals.distances",
    "sweep_intervals": "intervals.sweep",
    "BurridgeKnopoff": "spring_block.model",
    "simulate_ensemble": "spring_block.model",
    "SpringBlockCalibration": "spring_block.calibration",
    "ETAS": "aftershocks.etas",
    "OmoriUtsu": "aftershocks.etas",
    "PoissonProcess": "aftershocks.etas",
    "residuals": "aftershocks.checks",
    "relative_quiescence": "aftershocks.quiescence",
    "LomnitzAdlerMixture": "magnitudes.mixture",
    "TidalClustering": "tides.models",
    "TidalModulation": "tides.models",
    "tidal_strain": "tides.strain",
    "tidal_phase": "tides.strain",
    "schuster_test": "tides.schuster",
    "scan_anomalies": "monitoring.scan",
    "score_windows": "monitoring.scores",
    "b_value_map": "monitoring.b_map",
    "b_value_series": "monitoring.b_series",
    "plot_b_value_map": "monitoring.map_plot",
    "write_b_value_map": "monitoring.map_files",
    "write_report": "report.document",
}

if not TYPE_CHECKING:  # or type checkers would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name in _SUBPACKAGES:
            return importlib.import_module(f"{__name__}.{name}")
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
