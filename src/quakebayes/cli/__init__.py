"""The ``quakebayes`` command: a thin layer over the library.

Commands import the library when they run, so that ``--help`` and ``info`` never load PyMC.
"""

import gc

from quakebayes.cli.commands import app
from quakebayes.common.garbage import seldom_collected


def main() -> None:
    try:
        with seldom_collected():
            app(prog_name="quakebayes")
    finally:
        gc.freeze()  # or Python would search every object for garbage once more, as it exits
