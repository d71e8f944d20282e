"""Bayesian earthquake statistics: a ``Catalog``, a model, a ``Fit``.

Names are imported on first use, because PyMC takes seconds to load and reading a catalogue does
not need it.
"""

import importlib
from typing import TYPE_CHECKING, Any

from quakebayes.common.version import __version__

if TYPE_CHECKING:
    from quakebayes import datasets, distributions
    from quakebayes.catalog.catalog import Catalog
    from quakebayes.catalog.readers import read_catalog
    from quakebayes.common.errors import QuakeBayesError, QuakeBayesWarning
    from quakebayes.inference.comparison import compare
    from quakebayes.inference.fit import Fit
    from quakebayes.inference.forecast import Forecast
    from quakebayes.inference.priors import Prior
    from quakebayes.inference.storage import load
    from quakebayes.magnitudes.completeness import estimate_mc
    from quakebayes.magnitudes.gutenberg_richter import GutenbergRichter
    from quakebayes.magnitudes.indices import magnitude_indices
    from quakebayes.magnitudes.lomnitz_adler import LomnitzAdler
    from quakebayes.magnitudes.ogata_katsura import OgataKatsura
    from quakebayes.recurrence.hindcast import hindcast
    from quakebayes.recurrence.loading import ExponentialLoading, OmoriLoading, StepLoading
    from quakebayes.recurrence.renewal import Renewal
    from quakebayes.report.document import write_report

__all__ = [
    "Catalog",
    "ExponentialLoading",
    "Fit",
    "Forecast",
    "GutenbergRichter",
    "LomnitzAdler",
    "OgataKatsura",
    "OmoriLoading",
    "Prior",
    "QuakeBayesError",
    "QuakeBayesWarning",
    "Renewal",
    "StepLoading",
    "__version__",
    "compare",
    "datasets",
    "distributions",
    "estimate_mc",
    "hindcast",
    "load",
    "magnitude_indices",
    "read_catalog",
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
    "estimate_mc": "magnitudes.completeness",
    "load": "inference.storage",
    "magnitude_indices": "magnitudes.indices",
    "read_catalog": "catalog.readers",
    "ExponentialLoading": "recurrence.loading",
    "OmoriLoading": "recurrence.loading",
    "StepLoading": "recurrence.loading",
    "Renewal": "recurrence.renewal",
    "hindcast": "recurrence.hindcast",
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
