"""The package's laws as PyMC distributions. They work in any PyMC model."""

from quakebayes.distributions.bpt import BPT
from quakebayes.distributions.clustered_rayleigh import ClusteredRayleigh
from quakebayes.distributions.gutenberg_richter import GutenbergRichter
from quakebayes.distributions.log_weibull import LogWeibull
from quakebayes.distributions.lomnitz_adler import LomnitzAdler
from quakebayes.distributions.ogata_katsura import OgataKatsura
from quakebayes.distributions.q_exponential import PowerLaw, QExponential

__all__ = [
    "BPT",
    "ClusteredRayleigh",
    "GutenbergRichter",
    "LogWeibull",
    "LomnitzAdler",
    "OgataKatsura",
    "PowerLaw",
    "QExponential",
]
