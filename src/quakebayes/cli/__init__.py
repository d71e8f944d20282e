"""The ``quakebayes`` command: a thin layer over the library.

Commands import the library when they run, so that ``--help`` and ``info`` never load PyMC.
"""

from quakebayes.cli.commands import app


def main() -> None:
    app(prog_name="quakebayes")
