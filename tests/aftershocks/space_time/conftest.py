"""Simulated catalogues, and the model written out directly, without the package's help."""

import numpy as np
import pytest

import quakebayes as qb

BOX = [(34, -118), (34, -117), (35, -117), (35, -118)]
PLAIN = {"mu": 0.15, "K": 0.016, "alpha": 1.5, "c": 0.01, "p": 1.05, "tau": 800}
PLAIN |= {"d": 0.6, "gamma": 1.2, "q": 1.6}
REFINED = PLAIN | {"c_growth": 0.3, "p_growth": 0.08, "K_isolation": -0.1, "d_isolation": 0.6}


def squared_chords(north, east):
    phi, turn = np.radians(north), np.radians(east)
    across = np.cos(phi) * np.cos(phi[:, None]) * np.sin((turn - turn[:, None]) / 2) ** 2
    return (2 * 6371.0) ** 2 * (np.sin((phi - phi[:, None]) / 2) ** 2 + across)


class Oracle:
    """The formulas of docs/space-time.md, by sums over all pairs and by quadrature in time.

    ``within(sigma, q, events)`` is the share of those events' kernels that counts.
    """

    def __init__(self, scene, values, within=None):
        self.scene, self.v = scene, {name: values.get(name, 0.0) for name in REFINED}
        self.t, self.m, v = scene.days, scene.excess, self.v
        self.r2, n = squared_chords(scene.latitude, scene.longitude), len(self.t)
        earlier = np.where(np.tri(n, k=-1, dtype=bool), self.r2, np.inf)
        isolation = np.sqrt(earlier.min(axis=1)).clip(0.01, 100)
        self.size = v["K"] * np.exp(v["alpha"] * self.m) * isolation ** v["K_isolation"]
        seen = self.recorded(self.t)
        self.size *= 1 + 3 * (seen**-0.5 - 1) * np.minimum(
            10 ** (-scene.detection.b * self.m) / seen, 1
        )
        self.sigma = v["d"] * np.exp(v["gamma"] * self.m) * isolation ** v["d_isolation"]
        self.within = within or (lambda sigma, q, events: np.ones(len(events)))
        self.sites = {}
        for j in np.flatnonzero(self.m > 1.999) if "ruptures" in scene.refinements else []:
            zone = 1.5 * 10 ** (0.59 * (scene.mc + self.m[j]) - 2.44) + 2
            sites = np.flatnonzero((self.r2[j] <= zone**2) & (np.arange(n) > j))[:300]
            if len(sites):
                widths = (3 * np.sqrt(earlier[np.ix_(sites, sites)].min(axis=1))).clip(
                    0.02, zone / 2
                )
                self.sites[j] = sites, widths**2

    def recorded(self, times):
        detection = self.scene.detection
        if detection.completeness is None:
            return np.ones(len(times))
        (offset, slope), lags = detection.completeness, times[:, None] - self.t
        rise = self.m - np.maximum(offset + slope * np.log10(np.maximum(lags, 1e-5)), 0)
        rise = np.where(lags > 0, rise, 0).max(axis=1).clip(0)
        return 10 ** (-detection.b * np.ceil(10 * rise - 1e-9) / 10)

    def decays(self, times):
        v, lags = self.v, times[:, None] - self.t
        c, p = v["c"] * np.exp(v["c_growth"] * self.m), v["p"] + v["p_growth"] * self.m
        late = np.maximum(lags, 0)
        return np.where(lags > 0, self.size * (late + c) ** -p * np.exp(-late / v["tau"]), 0)

    def terms(self):
        """Each event's (rows) rate from each parent, per day and km²."""
        q = self.v["q"]
        kernels = (q - 1) / (np.pi * self.sigma) * (1 + self.r2 / self.sigma) ** -q
        for j, (sites, sigma) in self.sites.items():
            known = self.t[sites] < self.t[:, None]
            n, each = known.sum(axis=1), 3 / (np.pi * sigma) * (1 + self.r2[:, sites] / sigma) ** -4
            kernels[:, j] *= 1 - 0.95 * n / (n + 5)
            kernels[:, j] += 0.95 / (n + 5) * (known * each).sum(axis=1)
        return self.decays(self.t) * kernels

    def rate(self, times):
        """Of recorded events, per day."""
        shares = np.tile(
            self.within(self.sigma, self.v["q"], np.arange(len(self.t))), (len(times), 1)
        )
        for j, (sites, sigma) in self.sites.items():
            known = self.t[sites] < times[:, None]
            n = known.sum(axis=1)
            shares[:, j] *= 1 - 0.95 * n / (n + 5)
            shares[:, j] += 0.95 / (n + 5) * (known @ self.within(sigma, 4.0, sites))
        return (self.v["mu"] + (self.decays(times) * shares).sum(axis=1)) * self.recorded(times)

    def expected(self, start, end):
        """By Gauss's rule, on pieces that grow from each event and end where detection changes."""
        steps = (self.t[:, None] + np.geomspace(1e-4, 100, 9)).ravel()
        points = np.concatenate([self.t, steps, self.scene.detection.changes(), [start, end]])
        points = np.unique(points.clip(start, end))
        nodes, weights = np.polynomial.legendre.leggauss(5)
        halves = np.diff(points) / 2
        return sum(
            weight * halves @ self.rate(points[:-1] + halves * (node + 1))
            for node, weight in zip(nodes, weights, strict=True)
        )

    def log_likelihood(self, density):
        scene = self.scene
        rates = self.v["mu"] * density + self.terms().sum(axis=1)[scene.targets]
        logs = np.log(rates * self.recorded(self.t[scene.targets]))
        return logs.sum() - self.expected(scene.start, scene.end)


@pytest.fixture(scope="session")
def known():
    """The values and tools that the tests share."""

    class Known:
        box, plain, refined, oracle = BOX, PLAIN, REFINED, Oracle

    return Known


@pytest.fixture(scope="session")
def simulated():
    """Four years with every refinement, large shocks and missed events."""
    model = qb.SpaceTimeETAS(3.0, BOX, completeness=(4.0, 1.0))
    options = {"b": 0.85, "max_magnitude": 6.5, "start": "2000-01-01"}
    catalog = model.simulate("4y", 5, parameters=REFINED, **options)
    assert 300 < len(catalog) < 700
    return catalog


@pytest.fixture(scope="session")
def plain_fit(simulated):
    model = qb.SpaceTimeETAS(3.0, BOX, "2000-03-01", "uniform")
    return model.fit(simulated.select(end="2003-01-01"), 1)


@pytest.fixture(scope="session")
def fixed_fit(simulated):
    """With a smoothed background and every refinement, at the true values."""
    model = qb.SpaceTimeETAS(3.0, BOX, completeness=(4.0, 1.0), priors=REFINED)
    return model.fit(simulated.select(end="2003-01-01"), 1)
