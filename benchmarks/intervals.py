"""How the time of a mixture fit grows with its intervals: ``make bench``."""

import time

import numpy as np

import quakebayes as qb

TRUTH = {
    "weibull_shape": 2.0,
    "weibull_scale": 40.0,
    "log_weibull_shape": 2.5,
    "log_weibull_scale": 4.0,
    "weight": 0.6,
}

if __name__ == "__main__":
    model, first = qb.Intervals(), None
    for n in (1000, 30_000, 1_000_000):
        catalog, times = model.simulate(n, 1, parameters=TRUTH), []
        for seed in range(3):
            began = time.perf_counter()
            fit = model.fit(catalog, seed)
            times.append(time.perf_counter() - began)
        first = first or np.median(times)
        summary, exact = fit.summary(), model.mle(catalog).parameters if n < 1e6 else TRUTH
        off = max(abs(summary["median"][k] - exact[k]) / summary["sd"][k] for k in TRUTH)
        print(
            f"{n:,} intervals: {np.median(times):.1f} s, x{np.median(times) / first:.1f}; medians "
            f"within {off:.2f} sd of the {'MLE' if n < 1e6 else 'truth'}"
        )
