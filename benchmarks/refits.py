"""NUTS with the cache empty, with it filled, and again in the same process: ``make bench``."""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial

from measure import seconds

import quakebayes as qb

CASES = {
    "GutenbergRichter": ({"mc": 2.0}, {"b": 1, "rate": 100}, (500, 700)),
    "Renewal": ({}, {"mean_interval": 30, "aperiodicity": 0.4}, (8, 12)),
}


def two_fits(name: str) -> None:
    options, truth, sizes = CASES[name]
    model = getattr(qb, name)(**options)
    catalogs = [model.simulate(n, seed=n, parameters=truth) for n in sizes]
    # Stating target_accept selects NUTS, and rules out a second run.
    first, second = (
        seconds(partial(model.fit, catalog, 1, target_accept=0.9, progressbar=False))
        for catalog in catalogs
    )
    print(f"{name}: {first:.1f} s, then {second:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    if len(sys.argv) > 1:
        two_fits(sys.argv[1])
    else:
        with tempfile.TemporaryDirectory() as folder:
            environment = {**os.environ, "QUAKEBAYES_CACHE": folder}
            for cache in ("empty", "filled"):
                print(f"With the cache {cache}:", flush=True)
                for name in CASES:
                    subprocess.run([sys.executable, __file__, name], env=environment, check=True)
