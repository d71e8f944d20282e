"""The chance that a cascade reaches a magnitude, from its integral equation and not by simulation.

Let u(s) be the chance that a new event, or one of its descendants within s days, reaches the
magnitude. An event of magnitude m has a Poisson number of direct aftershocks that do so, with mean
K e^(alpha m) v(s). With f the law of magnitudes and g(lag) = (lag + c)^-p,

    v(s) = ∫ g(lag) u(s - lag) dlag, from 0 to s
    u(s) = P(m ≥ target) + Σ f(m) (1 - exp(-K e^(alpha m) v(s))), over m < target.

The events that the background and the past cause directly are a Poisson process of rate λ(t), so
the chance within T days is 1 - exp(-∫ λ(t) u(T - t) dt). This holds for any branching ratio.

As in the likelihood, g is a sum of exponentials, so each integral is a set of running sums.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from quakebayes.aftershocks import kernel
from quakebayes.aftershocks.cascade import Process, Shocks
from quakebayes.common.arrays import Floats
from quakebayes.common.durations import DAYS_PER_YEAR
from quakebayes.common.errors import QuakeBayesError

# In one step, u may depart from a straight line by this share. The result errs by about as much.
_TOLERANCE = 2e-3
_LONGEST_STEP = 0.1  # as a share of the time so far
_MAX_STEPS = 20_000
_EVENTS_AT_ONCE = 2000


class Exceedance(NamedTuple):
    """``expected`` is the mean number of families that reach the magnitude, by horizon and draw."""

    years: Floats
    expected: Floats

    def chance_within(self, years: float) -> Floats:
        """For each draw."""
        after = min(int(np.searchsorted(self.years, years, side="right")), len(self.years) - 1)
        share = (years - self.years[after - 1]) / (self.years[after] - self.years[after - 1])
        return -np.expm1(-(1 - share) * self.expected[after - 1] - share * self.expected[after])


def exceedance(
    processes: Sequence[Process], past: Shocks, start: float, days: float, excess: float
) -> Exceedance:
    """For a magnitude ``excess`` above mc, at every horizon up to ``days`` after ``start``.

    Below mc, events trigger nothing, and u is simply their number for each event of mc or more.
    """
    nodes = kernel.nodes_for(days + start - past.days.min(initial=start))
    weights = np.array(
        [each.K * kernel.weights_for(nodes, each.c, each.p)[0] for each in processes]
    )
    inherited = weights * _past_productivity(processes, past, start, nodes)
    background = np.array([each.mu for each in processes])
    times, expected = [0.0], [np.zeros(len(processes))]
    for time, integral, sums in _solve(processes, excess, weights, nodes, days):
        times.append(time)
        expected.append(background * integral + np.einsum("dn,dn->d", inherited, sums))
    return Exceedance(np.array(times) / DAYS_PER_YEAR, np.array(expected))


def _past_productivity(
    processes: Sequence[Process], past: Shocks, start: float, nodes: Floats
) -> Floats:
    """The sum over past events of e^(alpha m) e^(-node × age), by draw and node."""
    alpha = np.array([each.alpha for each in processes])
    total = np.zeros((len(alpha), len(nodes)))
    for first in range(0, len(past.days), _EVENTS_AT_ONCE):
        some = slice(first, first + _EVENTS_AT_ONCE)
        decays = np.exp(np.maximum(np.outer(past.days[some] - start, nodes), -200))
        productivity = np.exp(np.outer(alpha, past.magnitudes[some]))
        if first == 0:
            productivity[:, : len(processes[0].factors)] *= [each.factors for each in processes]
        total += productivity @ decays
    return total


def _solve(
    processes: Sequence[Process], excess: float, weights: Floats, nodes: Floats, days: float
) -> Iterator[tuple[float, Floats, Floats]]:
    """Step through s. Yield s, the integral of u, and that of e^(-node × lag) u(s - lag).

    u is taken as linear within a step. One Newton step corrects its extrapolated value, and the
    size of that correction sets the length of the steps.
    """
    itself = np.array([each.magnitudes.share_above(excess) for each in processes])
    shares, productivity = np.stack(
        [each.magnitudes.groups_below(excess, each.alpha) for each in processes], axis=1
    )
    shares *= [[1.0 if each.secondary else 0.0] for each in processes]
    u, trend = itself, np.zeros(len(itself))
    integral, sums = np.zeros(len(itself)), np.zeros_like(weights)
    time, step = 0.0, 1e-3 * min(days, *(each.c for each in processes))
    for _ in range(_MAX_STEPS):
        last = step >= days - time
        step = min(step, days - time)
        decay, of_old, of_new = _step_weights(nodes, step)
        known = sums * decay + u[:, None] * of_old
        guess, gain = u + trend * step, weights @ of_new
        v = np.einsum("dn,dn->d", weights, known) + gain * guess
        escape = np.expm1(-productivity * np.maximum(v, 0)[:, None])
        residual = itself - np.einsum("dm,dm->d", shares, escape) - guess
        slope = gain * np.einsum("dm,dm->d", shares * productivity, 1 + escape)
        correction = residual / np.maximum(1 - slope, 1e-9)
        error = np.max(np.abs(correction) / np.maximum(u, 1e-300)) / _TOLERANCE
        if error <= 1:
            new = guess + correction
            integral, sums = integral + step * (u + new) / 2, known + new[:, None] * of_new
            u, trend, time = new, (new - u) / step, days if last else time + step
            yield time, integral, sums
            if last:
                return
        step *= float(np.clip(0.85 / np.sqrt(error + 1e-9), 0.2, 2))
        step = min(step, _LONGEST_STEP * time) if time else step
    raise QuakeBayesError(
        "The chance of that magnitude could not be computed, because the cascades grow too fast. "
        "Check the values of K and alpha, or lower max_magnitude."
    )


def _step_weights(nodes: Floats, step: float) -> tuple[Floats, Floats, Floats]:
    """For each node: its decay over the step, and the weights of u at the start and at the end."""
    x = nodes * step
    whole, decay = special.exprel(-x), np.exp(-np.minimum(x, 200))
    of_old = np.where(x < 1e-4, 1 / 2 - x / 3, (whole - decay) / x)
    return decay, step * of_old, step * (whole - of_old)
