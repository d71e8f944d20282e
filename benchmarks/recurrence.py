"""How the cost of a renewal model's gradient grows with its sequences: ``make bench``."""

import timeit
from functools import partial

import numpy as np
import nutpie

import quakebayes as qb

MODEL = qb.Renewal(loading=qb.OmoriLoading("2011-03-11"))
TRUTH = {"mean_interval": 4, "aperiodicity": 0.4, "K": 3, "c": 0.05, "p": 1}

if __name__ == "__main__":
    gradients = {}
    for n in (100, 1000, 10_000):
        catalog = MODEL.simulate(
            duration="30y", parameters=TRUTH, n_sequences=n, start="1990-01-01", seed=1
        )
        compiled = nutpie.compile_pymc_model(MODEL.build(catalog))
        point = np.log([0.4, 3, 0.05, 1, *[4] * n])
        gradients[n, len(catalog)] = partial(compiled.logp_func, point)
        assert np.isfinite(compiled.logp_func(point)[1]).all()
    previous = None
    for (n, events), gradient in gradients.items():
        seconds = min(timeit.repeat(gradient, number=20, repeat=15)) / 20
        ratio = f", x{seconds / previous:.1f}" if previous else ""
        print(
            f"{n:,} sequences, {events:,} events: value and gradient {1e3 * seconds:.2f} ms{ratio}"
        )
        previous = seconds
