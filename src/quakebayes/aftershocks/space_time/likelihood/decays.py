"""The rate summed over space, and its integral in time, by running sums.

A parent's decay is written as a sum of exponentials with fixed rates, whose amplitudes are fitted
by least squares. Each exponential is then one running sum over the events, so the cost is linear.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time.geometry.edges import Edges
from quakebayes.aftershocks.space_time.likelihood.kernel import FAST
from quakebayes.aftershocks.space_time.ruptures import SITE_Q
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.common.arrays import Floats, Integers
from quakebayes.common.compilation import compiled
from quakebayes.common.elementary import exp
from quakebayes.common.threads import in_threads, without_blas_threads

_FASTEST, _RATIO = 2e7, 1.55  # per day; of one rate to the next
_SHORTEST, _LAG_RATIO = 1e-8, 1.3  # days
_MOST_CLASSES, _CLASS = 80, 0.1  # of magnitudes


@dataclass(frozen=True, eq=False)
class Decays:
    """For a period from ``start`` to ``end``, and the part of each kernel within some ``edges``.

    If ``recorded``, the events that the network misses are not counted.
    """

    scene: Scene
    edges: Edges
    start: float
    end: float
    recorded: bool = True

    @cached_property
    def lags(self) -> Floats:
        longest = max(self.end - self.scene.days[0], 1.0)
        n = math.ceil(math.log(longest / _SHORTEST) / math.log(_LAG_RATIO))
        return np.geomspace(_SHORTEST, 1.2 * longest, n)

    @cached_property
    def rates(self) -> Floats:
        n = math.ceil(math.log(_FASTEST * self.lags[-1] / 0.2) / math.log(_RATIO))
        return np.append(_FASTEST / _RATIO ** np.arange(n), 0.0)

    @cached_property
    def projection(self) -> Floats:
        """From a decay's values at the ``lags`` (rows) to its amplitudes (columns)."""
        weights = self.lags + 1e-6
        basis = weights[:, None] * np.exp(-np.outer(self.lags, self.rates))
        norms = np.linalg.norm(basis, axis=0)
        return (np.linalg.pinv(basis / norms, 1e-9) * weights / norms[:, None]).T.copy()

    @cached_property
    def classes(self) -> tuple[Floats, Integers, Floats]:
        """Some magnitudes less mc; and for each event, the numbers and weights of those near it."""
        distinct, number = np.unique(self.scene.excess, return_inverse=True)
        if len(distinct) <= _MOST_CLASSES:
            return distinct, number[:, None], np.ones((len(number), 1))
        position = self.scene.excess / _CLASS
        near = np.maximum(position.astype(int) - 1, 0)[:, None] + np.arange(4)
        gaps = position[:, None] - near
        lagrange = np.column_stack([np.delete(gaps, k, axis=1).prod(axis=1) for k in range(4)])
        used, number = np.unique(near, return_inverse=True)
        return _CLASS * used, number.reshape(near.shape), lagrange / [-6, 2, -2, 6]

    def curves(self, thetas: Floats) -> tuple[Floats, Floats, Floats]:
        """The decay by row of coefficients, class and lag; and its c and p."""
        theta, m = thetas.T[..., None, None], self.classes[0][:, None]
        c = np.exp(theta[at.C] + theta[at.C_GROWTH] * m)
        p = theta[at.P] + theta[at.P_GROWTH] * m
        return np.exp(-p * np.log(self.lags + c) - theta[at.TAPER] * self.lags), c, p

    @cached_property
    def points(self) -> tuple[Floats, Integers, Floats]:
        """The days of events and of other changes; each one's event, or -1; and the share of
        events that counts in the gap before it."""
        scene = self.scene
        changes = scene.detection.changes() if self.recorded else np.empty(0)
        changes = changes[(changes > self.start) & (changes < self.end)]
        days = np.concatenate([scene.days, changes, [self.start, self.end]])
        order = np.argsort(days, kind="stable")
        days = days[order]
        share = scene.detection.recorded(days) if self.recorded else 1.0
        counted = np.where((days > self.start) & (days <= self.end), share, 0.0)
        return days, np.where(order < len(scene.days), order, -1), counted

    @cached_property
    def exposure(self) -> Floats:
        """The days that count, in the gap before each point."""
        days, _, counted = self.points
        return np.diff(days, prepend=days[0]) * counted

    @cached_property
    def site_steps(self) -> tuple[Integers, Integers, Floats, Floats]:
        """In time order: each site's event and parent; the change in the share of the parent's
        round kernel; and the change in the share that falls around sites and within the edges."""
        sites = self.scene.sites
        shares, within = sites.shares(), self.edges.at(sites.event).shares(sites.sigma, SITE_Q)
        for group in sites.groups():
            within[group] = np.diff(
                shares[group] * within[group].cumsum() / sites.number[group], prepend=0
            )
            shares[group] = np.diff(shares[group], prepend=0)
        order = np.argsort(sites.event, kind="stable")
        return sites.event[order], sites.parent[order], -shares[order], within[order]

    def reaches(self) -> tuple[Floats, Floats]:
        """The integral over the period of each exponential (columns) that each event begins.

        The first array is for the event's round kernel, and the second for its sites.
        """
        whole = _backwards(*self.points, self.rates, len(self.scene.days))
        return _split(whole, self.scene.days, self.rates, *self.site_steps)

    def at_events(self, thetas: Floats, events: Integers) -> tuple[Floats, Floats]:
        """For each row of coefficients: the rate per day at some events; and the number expected
        from ``start`` to each of them, and then to ``end``."""
        points = np.flatnonzero(self.points[1] >= 0)[events]

        def of_row(theta: Floats) -> tuple[Floats, Floats]:
            rate, expected = self._trace(theta)
            return rate[points], expected.cumsum()[np.append(points, -1)]

        first = of_row(thetas[0])  # which also fills the caches
        with without_blas_threads():
            found = [first, *in_threads(of_row, list(thetas[1:]))]
        return np.array([each[0] for each in found]), np.array([each[1] for each in found])

    def _trace(self, theta: Floats) -> tuple[Floats, Floats]:
        """At each point: the rate per day, and the number expected in the gap before it.

        The background is that of the whole region.
        """
        scene, mu = self.scene, math.exp(theta[at.MU])
        sizes, shares = (
            scene.productivity(theta),
            self.edges.shares(scene.sigma(theta), theta[at.Q]),
        )
        event, parent, round_step, site_step = self.site_steps
        steps = sizes[parent] * (round_step * shares[parent] + site_step)
        amplitudes = self.curves(theta[None])[0][0] @ self.projection
        days, events, counted = self.points
        rate, integral = _forwards(
            days,
            events,
            self.rates,
            amplitudes,
            *self.classes[1:],
            sizes * shares,
            scene.days,
            event,
            parent,
            steps,
        )
        triggered = np.maximum(integral, 0) * counted
        return (mu + np.maximum(rate, 0)) * counted, mu * self.exposure + triggered


@compiled(fastmath=FAST, forceinline=True)
def _over_gap(rate: float, gap: float) -> tuple[float, float]:
    """An exponential's value after a gap, and its integral over the gap."""
    x = rate * gap
    left = exp(-x)
    series = 1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120)))
    return left, gap * (series if x < 0.03 else (1 - left) / x)


@compiled(fastmath=FAST)
def _backwards(days: Floats, events: Integers, counted: Floats, rates: Floats, n: int) -> Floats:
    whole, running = np.empty((n, len(rates))), np.zeros(len(rates))
    for point in range(len(days) - 1, -1, -1):
        if events[point] >= 0:
            for k in range(len(rates)):
                whole[events[point], k] = running[k]
        gap = days[point] - days[max(point - 1, 0)]
        for k in range(len(rates)):
            left, area = _over_gap(rates[k], gap)
            running[k] = running[k] * left + counted[point] * area + 1e-100
    return whole


@compiled(fastmath=FAST)
def _split(
    whole: Floats,
    days: Floats,
    rates: Floats,
    events: Integers,
    parents: Integers,
    round_steps: Floats,
    site_steps: Floats,
) -> tuple[Floats, Floats]:
    of_round, of_sites = whole.copy(), np.zeros(whole.shape)
    for step in range(len(events)):
        event, parent = events[step], parents[step]
        for k in range(len(rates)):
            rest = whole[event, k] * exp(-rates[k] * (days[event] - days[parent]))
            of_round[parent, k] += round_steps[step] * rest
            of_sites[parent, k] += site_steps[step] * rest
    return of_round, of_sites


@compiled(fastmath=FAST)
def _forwards(
    days: Floats,
    events: Integers,
    rates: Floats,
    amplitudes: Floats,
    classes: Integers,
    class_weights: Floats,
    sizes: Floats,
    event_days: Floats,
    site_events: Integers,
    site_parents: Integers,
    steps: Floats,
) -> tuple[Floats, Floats]:
    rate, integral = np.empty(len(days)), np.empty(len(days))
    running, step = np.zeros(len(rates)), 0
    for point, event in enumerate(events):
        gap, now, during = days[point] - days[max(point - 1, 0)], 0.0, 0.0
        for k in range(len(rates)):
            left, area = _over_gap(rates[k], gap)
            during += running[k] * area
            running[k] = running[k] * left + 1e-100
            now += running[k]
        rate[point], integral[point] = now, during
        if event < 0:
            continue
        for near in range(classes.shape[1]):
            size, own = sizes[event] * class_weights[event, near], classes[event, near]
            for k in range(len(rates)):
                running[k] += size * amplitudes[own, k]
        while step < len(steps) and site_events[step] == event:
            parent = site_parents[step]
            lag = days[point] - event_days[parent]
            for near in range(classes.shape[1]):
                size, own = steps[step] * class_weights[parent, near], classes[parent, near]
                for k in range(len(rates)):
                    running[k] += size * amplitudes[own, k] * exp(-rates[k] * lag)
            step += 1
    return rate, integral
