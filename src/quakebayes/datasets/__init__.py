"""Real catalogues that come with the package."""

from importlib import resources

from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.readers import read_catalog

__all__ = ["ridgecrest"]


def ridgecrest() -> Catalog:
    """The M7.1 Ridgecrest earthquake of 6 July 2019 and a week of its aftershocks, M ≥ 2.5.

    828 events from the U.S. Geological Survey's ComCat (public domain), by way of the sample in
    pyCSEP 0.8.0. Small aftershocks were missed in the first hours, and the rate decays fast.
    """
    with resources.as_file(resources.files(__name__) / "ridgecrest_2019.csv") as path:
        catalog = read_catalog(path)
    return catalog._noting(
        "The 2019 Ridgecrest, California, mainshock and a week of aftershocks, from the U.S. "
        "Geological Survey's ComCat (public domain)."
    )
