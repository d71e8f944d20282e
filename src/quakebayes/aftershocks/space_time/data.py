"""The observations of space-time ETAS, and the background that a fit keeps."""

from dataclasses import dataclass

import xarray as xr

from quakebayes.aftershocks.space_time.background import Background
from quakebayes.aftershocks.space_time.likelihood.pilot import Preparation
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.common.arrays import Floats
from quakebayes.common.errors import QuakeBayesError
from quakebayes.inference.fit import Fit
from quakebayes.inference.specification.observations import Sample

GROUP = "background"  # of a fit's idata


@dataclass(frozen=True, eq=False, kw_only=True)
class Seismicity(Sample):
    scene: Scene
    preparation: Preparation


def stored(weights: Floats) -> xr.DataTree:
    return xr.DataTree(xr.Dataset({"weight": ("event", weights)}))


def weights_of(fit: Fit[Seismicity]) -> Floats | None:
    """Each target's weight in the smoothed background. None if the background is uniform."""
    if GROUP not in fit.idata:
        return None
    weights = fit.idata[GROUP]["weight"].to_numpy()
    if len(weights) != len(fit.data.scene.targets):
        raise QuakeBayesError("The fit's background does not belong to its catalogue. Fit again.")
    return weights


def background_of(fit: Fit[Seismicity]) -> Background:
    return Background.of(fit.data.scene, weights_of(fit))
