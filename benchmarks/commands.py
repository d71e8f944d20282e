"""Whole commands in a new process, against importing their libraries: ``make bench``.

Each command runs first with every cache empty, in a home folder of its own, and then with the
caches that it has left. The last one needs ``QUAKEBAYES_DATA``. Name commands to run only those.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import seconds

import quakebayes as qb

YARDSTICK = "import pymc, nutpie, arviz_stats"
CACHES = ("QUAKEBAYES_CACHE", "XDG_CACHE_HOME", "MPLCONFIGDIR", "PYTENSOR_FLAGS", "NUMBA_CACHE_DIR")


def commands(folder: Path) -> dict[str, tuple[list[str], float, int]]:
    """The arguments, the ratio to reach, and the number of warm runs."""
    qb.datasets.miyagi_oki("2011-01-01").to_frame().to_csv(folder / "miyagi.csv", index=False)
    forecast = ["forecast", "miyagi.csv", "--model", "renewal", "--end", "2011-01-01"]
    found = {
        "fit": (["fit", "--mc", "3.2"], 1.5, 5),
        "etas": (["fit", "--model", "etas", "--mc", "3.2"], 1.5, 5),
        "forecast": ([*forecast, "--horizon", "30y"], 1.5, 5),
        "report": (["report", "--out", "report.html"], 5, 3),
        "aftershocks": (["aftershocks", "--out", "advisory.html"], 5, 3),
    }
    if data := os.environ.get("QUAKEBAYES_DATA"):
        file = Path(data).resolve() / "california/scedc_2001-2007.catalog.gz"
        found["california"] = (["report", str(file), "--out", "report.html"], 12, 1)
    return found


def run(arguments: list[str], folder: Path, home: str) -> float:
    environment = {name: value for name, value in os.environ.items() if name not in CACHES}
    options = {"cwd": folder, "env": {**environment, "HOME": home}, "capture_output": True}
    return seconds(partial(subprocess.run, [sys.executable, *arguments], check=True, **options))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(["-c", YARDSTICK], folder, scratch)
        print("| Command | Time | Yardstick | Ratio | To reach | Empty caches, over that time |")
        print("|---|---|---|---|---|---|")
        for name, (arguments, aim, repeats) in commands(folder).items():
            if sys.argv[1:] and name not in sys.argv:
                continue
            home = tempfile.mkdtemp(dir=folder)
            command = ["-m", "quakebayes", *arguments, "--seed"]
            cold, warm, imports = run([*command, "1"], folder, home), [], []
            for seed in range(1, repeats + 1):  # in turn, because a machine's speed drifts
                imports.append(run(["-c", YARDSTICK], folder, scratch))
                warm.append(run([*command, str(seed)], folder, home))
            imports.append(run(["-c", YARDSTICK], folder, scratch))
            time, unit = statistics.median(warm), statistics.median(imports)
            print(
                f"| {name} | {time:.1f} s | {unit:.1f} s | {time / unit:.2f} | {aim:g} | "
                f"{cold / time:.1f} |",
                flush=True,
            )
