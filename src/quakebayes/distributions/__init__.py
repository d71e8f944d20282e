"""The package's laws as PyMC distributions. They work in any PyMC model."""

from quakebayes.distributions.bpt import BPT
from quakebayes.distributions.gutenberg_richter import GutenbergRichter
from quakebayes.distributions.lomnitz_adler import LomnitzAdler
from quakebayes.distributions.ogata_katsura import OgataKatsura

__all__ = ["BPT", "GutenbergRichter", "LomnitzAdler", "OgataKatsura"]
