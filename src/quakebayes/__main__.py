"""``python -m quakebayes``."""

from quakebayes.cli import main

main()
