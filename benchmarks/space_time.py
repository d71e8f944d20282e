"""The speed and memory of space-time ETAS, against a compiled double sum: ``make bench``."""

import math
import subprocess
import sys
import warnings
from functools import partial
from unittest import mock

import numba
import numpy as np
from earthquake_npp import data_set, model_of, published
from measure import peak_megabytes, seconds

import quakebayes as qb
from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.likelihood import sampling
from quakebayes.common.threads import without_blas_threads

BASE = ("mu", "K", "alpha", "c", "p", "tau", "d", "gamma", "q")


@numba.njit(parallel=True, fastmath=True)
def double_sum(values, area, days, places, excess, targets):
    """Σ ln λ of the plain model, and its gradient in the coefficients, on all cores."""
    mu, k, alpha, c, p, tau, d, gamma, q = values
    sigma = d * np.exp(gamma * excess)
    sizes = np.log(k * (q - 1) / np.pi / sigma) + alpha * excess
    found = np.zeros((len(targets), 10))
    for turn in numba.prange(len(targets)):
        row = turn // 2 if turn % 2 else len(targets) - 1 - turn // 2  # to share the work evenly
        i = targets[row]
        rate = by_alpha = by_c = by_p = by_taper = by_d = by_gamma = by_q = 0.0
        for j in range(i):
            lag = days[i] - days[j]
            squared = (places[i, 0] - places[j, 0]) ** 2 + (places[i, 1] - places[j, 1]) ** 2
            base = 1 + (squared + (places[i, 2] - places[j, 2]) ** 2) / sigma[j]
            in_time, in_space = math.log(lag + c), math.log(base)
            term = math.exp(sizes[j] - p * in_time - lag / tau - q * in_space)
            wider = term * (q - 1 - q / base)
            rate += term
            by_alpha += term * excess[j]
            by_c -= term * p * c / (lag + c)
            by_p -= term * in_time
            by_taper -= term * lag
            by_d += wider
            by_gamma += wider * excess[j]
            by_q += term * (1 / (q - 1) - in_space)
        total = mu / area + rate
        slopes = (mu / area, rate, by_alpha, by_c, by_p, by_taper, by_d, by_gamma, by_q)
        found[row, 0] = math.log(total)
        for column in range(9):
            found[row, 1 + column] = slopes[column] / total
    return found.sum(axis=0)


def past(name):
    settings, catalog = data_set(name)
    return settings, catalog.select(end=settings["test_start"])


def whole_fit(name):
    """In a process of its own: the times of a fit and of its likelihood, and the peak of memory."""
    settings, catalog = past(name)
    fits = []
    with mock.patch.object(sampling, "run", wraps=sampling.run) as run:
        took = seconds(lambda: fits.append(model_of(settings).fit(catalog, 1)) or repr(fits[0]))
    pilot, fit = run.call_args.args[0], fits[0]
    with without_blas_threads():
        gradient = seconds(partial(pilot.fast.with_gradient, pilot.theta), 20)
    print(took, gradient, peak_megabytes(), len(fit.data.scene.targets), fit.converged)


def apart(name):
    command = [sys.executable, __file__, name]
    done = []
    whole = seconds(lambda: done.append(subprocess.run(command, capture_output=True, check=True)))
    *numbers, converged = done[0].stdout.decode().split()
    took, gradient, megabytes, events = map(float, numbers)
    print(
        f"{name}: {events:,.0f} targets in {took:.1f} s, or {whole:.1f} s as a process; value and "
        f"gradient {1000 * gradient:.1f} ms; {megabytes:,.0f} MB; converged {converged}",
        flush=True,
    )
    return np.array([took, gradient, whole])


def main():
    settings, catalog = past("ComCat_25")
    rival = published(settings)
    scene, values = rival.observe(catalog).scene, tuple(rival.priors[name] for name in BASE)
    arrays = values, scene.region.area, scene.days, scene.places, scene.excess
    double_sum(*arrays, scene.targets[:10])
    sums = []
    slow = seconds(lambda: sums.append(double_sum(*arrays, scene.targets)))
    pilot = rival.observe(catalog).preparation.pilot
    own = seconds(partial(pilot.everything.slopes, pilot.theta))
    rates, scores = pilot.fast.scores(pilot.theta)
    ours = np.append(np.log(rates).sum(), (scores.sum(axis=0) + pilot.fast.tilt)[: at.Q + 1])
    np.testing.assert_allclose(ours, sums[0], rtol=1e-6)

    _, quick, whole = apart("ComCat_25")
    for title, one in (("a double sum", slow), ("our own exact sum", own)):
        print(f"  {title} takes {one:.1f} s, which is {one / quick:,.0f} times as long; ", end="")
        print(f"the whole process takes {whole / one:.1f} of them", flush=True)
    growth = 1 / apart("SCEDC_30") * apart("SCEDC_20")
    print(f"  the fit grows {growth[0]:.1f} times, and value and gradient {growth[1]:.1f} times")


if __name__ == "__main__":
    warnings.simplefilter("ignore", qb.QuakeBayesWarning)
    whole_fit(sys.argv[1]) if len(sys.argv) > 1 else main()
