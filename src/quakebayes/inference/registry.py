"""The models by name, for saved fits and the command.

Entries are text, so that listing them imports nothing. Names are stored in saved fits and must
never change. A file can only name an entry here, never a module of its own choosing.
"""

import pkgutil
from typing import TYPE_CHECKING, Any

from quakebayes.common.errors import QuakeBayesError, unknown

if TYPE_CHECKING:
    from quakebayes.inference.model import Model

MODELS = {
    "gutenberg-richter": "quakebayes.magnitudes.gutenberg_richter:GutenbergRichter",
    "lomnitz-adler": "quakebayes.magnitudes.lomnitz_adler:LomnitzAdler",
    "ogata-katsura": "quakebayes.magnitudes.ogata_katsura:OgataKatsura",
    "renewal": "quakebayes.recurrence.renewal:Renewal",
    "intervals": "quakebayes.intervals.intervals:Intervals",
    "distances": "quakebayes.intervals.distances:Distances",
    "spring-block": "quakebayes.spring_block.calibration:SpringBlockCalibration",
    "etas": "quakebayes.aftershocks.etas:ETAS",
    "omori-utsu": "quakebayes.aftershocks.etas:OmoriUtsu",
    "poisson-process": "quakebayes.aftershocks.etas:PoissonProcess",
    "lomnitz-adler-mixture": "quakebayes.magnitudes.mixture:LomnitzAdlerMixture",
    "tidal-clustering": "quakebayes.tides.models:TidalClustering",
    "tidal-modulation": "quakebayes.tides.models:TidalModulation",
}


def model_class(name: str) -> type["Model[Any]"]:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return pkgutil.resolve_name(MODELS[name])


def model_name(model: "Model[Any]") -> str:
    target = f"{type(model).__module__}:{type(model).__qualname__}"
    for name, entry in MODELS.items():
        if entry == target:
            return name
    raise QuakeBayesError(f"{type(model).__name__} is not a registered model.")
