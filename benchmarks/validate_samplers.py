"""The default samplers against NUTS, importance sampling and ``pm.sample_smc``: ``make validate``.

It needs ``QUAKEBAYES_DATA``. Name parts to run only those.
"""

import logging
import os
import sys
import time
import warnings
from functools import cache
from pathlib import Path

import arviz_stats as az
import interval_reference
import numpy as np
import pymc as pm
from validate_recurrence import MAINSHOCK, kamaishi

import quakebayes as qb
from quakebayes.inference.fit import posterior_of
from quakebayes.inference.model import prepare

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
PRIOR_DRAWS = 200_000_000
SEEDS = 5


@cache
def california() -> qb.Catalog:
    folder = Path(os.environ["QUAKEBAYES_DATA"])
    return qb.read_catalog(folder / "california/scedc_2001-2007.catalog.gz")


@cache
def reference(mc: float) -> tuple[dict[str, np.ndarray], float, float]:
    """Each parameter's quantiles, and P(weight < 0.35) with its standard error."""
    points, weights = interval_reference.posterior(california(), mc, PRIOR_DRAWS)
    exact = np.quantile(points, LEVELS, 0, weights=weights, method="inverted_cdf")
    low = points["weight"].to_numpy() < 0.35
    share, error = weights @ low, np.linalg.norm(weights * (low - weights @ low))
    print(
        f"mc {mc}, {1 / (weights @ weights):,.0f} effective draws from the priors: "
        f"P(weight < 0.35) = {share:.4f} ± {error:.4f}",
        flush=True,
    )
    return dict(zip(points, exact.T, strict=True)), share, error


def shares_below(draws, quantiles: dict[str, np.ndarray]) -> np.ndarray:
    return np.array([[float((draws[n] < q).mean()) for q in quantiles[n]] for n in quantiles])


def against_nuts() -> None:
    """Real posteriors that are far from normal, each beside a long and careful run of NUTS."""
    ridgecrest, folder = qb.datasets.ridgecrest(), Path(os.environ["QUAKEBAYES_DATA"])
    nankai = qb.read_catalog(folder / "recurrence/NankaiTrough_Hori_2004.txt")
    loaded = qb.Renewal(loading=qb.OmoriLoading(MAINSHOCK), min_interval="1d")
    for name, model, catalog in (
        ("Lomnitz-Adler, Ridgecrest from M 4.5", qb.LomnitzAdler(4.5), ridgecrest),
        ("ETAS, from M 3.2", qb.ETAS(3.2, completeness="varying"), ridgecrest),
        ("ETAS, from M 4.2", qb.ETAS(4.2), ridgecrest),
        ("Omori-Utsu, from M 3.2", qb.OmoriUtsu(3.2), ridgecrest),
        ("BPT, Miyagi-oki", qb.Renewal(), qb.datasets.miyagi_oki("2011-01-01")),
        ("BPT, Nankai with uncertain dates", qb.Renewal(), nankai),
        ("BPT with Omori loading, Kamaishi", loaded, kamaishi(folder)),
    ):
        long = model.fit(catalog, 0, draws=10_000, target_accept=0.97, progressbar=False)
        fits = [model.fit(catalog, seed, progressbar=False) for seed in range(1, 11)]
        quantiles = {n: np.quantile(long.draws[n], LEVELS) for n in model.priors}
        errors = np.array([shares_below(fit.draws, quantiles) - LEVELS for fit in fits])
        least = min(fit.summary()[["ess_bulk", "ess_tail"]].min(axis=None) for fit in fits)
        methods = {posterior_of(fit).settings.method for fit in fits}
        print(
            f"{name}: by {methods}, {sum(fit.converged for fit in fits)} of 10 converged, ESS from "
            f"{least:.0f}. The mean is off by {abs(errors.mean(axis=0)).max():.4f} at most, and a "
            f"2.5% tail of one fit by {abs(errors[..., [0, -1]]).max():.4f}. NUTS converged: "
            f"{long.converged}",
            flush=True,
        )


def tails() -> None:
    for mc in (3.5, 4):
        quantiles = reference(mc)[0]
        fits = [qb.Intervals(mc).fit(california(), seed) for seed in (*range(1, 10), 17)]
        draws = [fit.idata["posterior"] for fit in fits]
        low = np.array([float((each["weight"] < 0.35).mean()) for each in draws])
        errors = np.array([shares_below(each, quantiles) - LEVELS for each in draws])
        print(
            f"  Ten seeds, {sum(fit.converged for fit in fits)} converged: {low.mean():.4f}, from "
            f"{low.min():.4f} to {low.max():.4f}. The 2.5% tails are off by at most "
            f"{abs(errors[..., [0, -1]]).max():.4f} in one fit, and "
            f"{abs(errors.mean(axis=0)[:, [0, -1]]).max():.4f} in the mean; any quantile by "
            f"{abs(errors).max():.4f} and {abs(errors.mean(axis=0)).max():.4f}",
            flush=True,
        )


def cases() -> dict[str, tuple]:
    south = california()
    windows = {"b_mean": 0.875, "b_sd": 0.09, "log_curvature_mean": -2.7, "log_curvature_sd": 0.2}
    mixture = qb.LomnitzAdlerMixture(2.0)
    return {
        "mixture-3.5": (qb.Intervals(3.5), south),
        "mixture-4": (qb.Intervals(4), south),
        "mixture-2.1": (qb.Intervals(2.1), south),
        "weibull": (qb.Intervals(3, "weibull"), south),
        "distances": (qb.Distances(3), south),
        "ogata-katsura": (qb.OgataKatsura(), qb.datasets.ridgecrest()),
        "poisson": (qb.PoissonProcess(4), south),
        "tides": (qb.TidalModulation(2.5), south),
        "windows": (mixture, mixture.simulate(2500, 1, parameters=windows)),
    }


def peer() -> None:
    """Both samplers get the same PyMC model, 4 runs of their default size, and one core."""
    chosen = [name for name in cases() if name in sys.argv] or cases()
    for name in chosen:
        model, catalog = cases()[name]
        settled, data = prepare(model, catalog)
        built = settled._graph(settled._define_fast, data).model
        free = [rv.name for rv in built.free_RVs]
        samplers = {
            "ours": lambda seed, m=model, c=catalog: m.fit(c, seed, sampler="smc").idata,
            "PyMC": lambda seed, built=built: pm.sample_smc(
                model=built,
                random_seed=seed,
                chains=4,
                cores=1,
                progressbar=False,
                compute_convergence_checks=False,
            ),
        }
        draws, seconds = {}, {}
        for label, sampler in samplers.items():
            for seed in range(1, SEEDS + 1):
                start = time.process_time()
                draws.setdefault(label, []).append(sampler(seed)["posterior"].to_dataset()[free])
                seconds.setdefault(label, []).append(time.process_time() - start)
        if name in ("mixture-3.5", "mixture-4"):
            quantiles = reference(model.mc)[0]
        else:  # PyMC's own draws, which can only favour it
            pooled = {n: np.concatenate([d[n] for d in draws["PyMC"]]) for n in free}
            quantiles = {n: np.quantile(values, LEVELS) for n, values in pooled.items()}
        for label in samplers:
            shares = np.array([shares_below(each, quantiles) for each in draws[label]])
            mixed = sum(float(az.rhat(each).to_dataarray().max()) < 1.01 for each in draws[label])
            print(
                f"{name}, {label}: {np.median(seconds[label]):.2f} s, the first "
                f"{seconds[label][0]:.1f} s; R-hat below 1.01 in {mixed} of {SEEDS}; scatter "
                f"{np.sqrt(shares.var(axis=0, ddof=1).mean()):.4f}; largest gap of the mean "
                f"{abs(shares.mean(axis=0) - LEVELS).max():.3f}",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    logging.getLogger("pymc").setLevel(logging.ERROR)
    if not os.environ.get("QUAKEBAYES_DATA"):
        print("QUAKEBAYES_DATA is not set, so the samplers are not compared.")
        sys.exit()
    for part in (against_nuts, tails, peer):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
