"""Speed and memory of the magnitude models, side by side in one run: ``make bench``."""

import subprocess
import sys
import warnings
from functools import partial

import nutpie
import pymc as pm
from measure import peak_megabytes, seconds

import quakebayes as qb

SIZES = (1_000, 100_000, 1_000_000)
TRUTH = qb.GutenbergRichter(mc=2.0, priors={"b": 1, "rate": 1000})


def growth() -> None:
    """A whole fit, as the catalogue grows."""
    for model in (qb.GutenbergRichter(mc=2.0), qb.LomnitzAdler(mc=2.0)):
        for step in (0.1, 0):
            catalogs = [TRUTH.simulate(n, seed=1, magnitude_step=step) for n in SIZES]
            fit = partial(model.fit, seed=1, progressbar=False)
            fit(catalogs[0])
            times = [seconds(partial(fit, catalog), 5) for catalog in catalogs]
            shown = "  ".join(f"{n:,}: {t:.2f} s" for n, t in zip(SIZES, times, strict=True))
            print(f"{type(model).__name__:<17} step {step:<4} {shown}  x{times[-1] / times[0]:.2f}")


def against_one_term_per_event(n: int = 100_000) -> None:
    """The same law and sampler settings, written the obvious way."""
    catalog = TRUTH.simulate(n, seed=1)
    with pm.Model() as model:
        b = pm.LogNormal("b", 0, 0.5)
        observed = catalog.to_frame()["magnitude"]
        qb.distributions.GutenbergRichter("m", b, 2.0, 0.1, observed=observed)
    compiled = nutpie.compile_pymc_model(model)
    settings = {"seed": 1, "chains": 4, "tune": 1000, "target_accept": 0.9}
    plain = seconds(partial(nutpie.sample, compiled, progress_bar=False, **settings), 1)
    binned = seconds(
        partial(qb.GutenbergRichter(2.0).fit, catalog, progressbar=False, **settings), 5
    )
    print(
        f"{n:,} events: term per event {plain:.1f} s, binned {binned:.2f} s, x{plain / binned:.0f}"
    )


def compare_a_million(step: float) -> None:
    catalog = TRUTH.simulate(1_000_000, seed=1, magnitude_step=step)
    models = (qb.GutenbergRichter(mc=2.0), qb.LomnitzAdler(mc=2.0))
    best = qb.compare([model.fit(catalog, seed=1, progressbar=False) for model in models]).best
    megabytes = peak_megabytes()
    print(f"A million magnitudes, step {step:g}, compared ({best}): peak {megabytes:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    if len(sys.argv) > 1:
        compare_a_million(float(sys.argv[1]))
    else:
        for step in ("0.1", "0"):  # a process each, so that the peak is that task's own
            subprocess.run([sys.executable, __file__, step], check=True)
        growth()
        against_one_term_per_event()
