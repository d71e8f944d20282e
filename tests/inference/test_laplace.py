"""The default sampler, on densities whose answers are known."""

import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytensor.raise_op import Assert
from scipy import stats

import quakebayes as qb
from quakebayes.common import threads
from quakebayes.inference.fit import posterior_of
from quakebayes.inference.samplers import laplace, mode

LEVELS = np.array([0.01, 0.1, 0.5, 0.9, 0.99])


def run(target, dimensions, effort=2.0):
    found, _ = laplace.run(
        target, np.zeros(dimensions), 1000, 4, 1000, 1, effort, lambda done: None
    )
    return found and found.points.reshape(-1, dimensions)


def assert_follows(draws, law, effective=4000):
    shares = np.mean(draws[:, None] < law.ppf(LEVELS), axis=0)
    assert np.all(abs(shares - LEVELS) < 5 * np.sqrt(LEVELS * (1 - LEVELS) / effective))


@given(st.lists(st.floats(-5, 5), min_size=1, max_size=5), st.integers(0, 100))
def test_the_climb_finds_a_normal_law_of_any_scales(log_scales, seed):
    rng, n = np.random.default_rng(seed), len(log_scales)
    axes = 10.0 ** np.array(log_scales)[:, None] * (
        np.eye(n) + np.tril(rng.normal(size=(n, n)), -1)
    )
    centre = 30 * axes @ rng.normal(size=n)
    peak = mode.climb(
        lambda x: -(np.linalg.solve(axes, (x - centre).T) ** 2).sum(0) / 2, 0 * centre
    )
    np.testing.assert_allclose(np.linalg.solve(axes, peak.point - centre), 0, atol=0.01)
    np.testing.assert_allclose(np.linalg.svd(np.linalg.solve(axes, peak.axes))[1], 1, atol=0.01)


def test_a_nearly_normal_posterior_takes_under_seven_thousand_evaluations():
    law, counted = stats.loggamma(2000, loc=-7), []

    def target(x):
        counted.append(len(x))
        return law.logpdf(x).sum(axis=1)

    assert_follows(run(target, 5, effort=0.55)[:, 0], law, effective=1500)
    assert sum(counted) < 7000


def test_a_long_curved_tail_is_followed():
    """As for a background rate that may be nil, which the Laplace approximation would miss."""
    law = stats.loggamma(0.7)
    draws = run(lambda x: law.logpdf(x[:, 0]) + stats.norm.logpdf(x[:, 1], np.sin(x[:, 0]), 0.3), 2)
    assert_follows(draws[:, 0], law)
    assert_follows(draws[:, 1] - np.sin(draws[:, 0]), stats.norm(0, 0.3))


@pytest.mark.parametrize(
    "target",
    [
        lambda x: np.logaddexp(-50 * (x - 1) ** 2, -50 * (x + 1) ** 2).sum(axis=1),
        lambda x: np.where((x > -0.5).all(axis=1), -x.sum(axis=1), -np.inf),
        lambda x: -(x[:, 0] ** 2),
    ],
    ids=["modes", "edge", "flat"],
)
def test_other_shapes_are_left_to_another_sampler(target):
    assert run(target, 2) is None


class Shares(qb.Model):
    """A simplex has one value fewer to sample than it has elements."""

    kinds: int = 3
    parameters = {"shares": qb.Parameter("share of each kind")}  # noqa: RUF012

    def observe(self, catalog):
        return qb.Observations(description="kinds", values=np.array([0] * 9 + [1] * 2))

    def define(self, data, prior):
        shares = pm.Dirichlet("shares", np.ones(self.kinds))
        pm.Categorical("kind", shares, observed=data.values)


def test_a_users_simplex_has_its_conjugate_posterior(straight):
    fit = Shares().fit(straight, 1)
    assert posterior_of(fit).settings.method == "metropolis"
    assert_follows(fit.draws["shares"][:, 0], stats.beta(10, 4))
    assert_follows(fit.draws["shares"][:, 2], stats.beta(1, 13))


def users(term, prior, guess):
    class Own(qb.Model):
        parameters = {"m": qb.Parameter("m", prior=prior)}  # noqa: RUF012

        def observe(self, catalog):
            return qb.Observations(description="values", values=np.zeros(1))

        def define(self, data, prior):
            term(prior("m"))

        def guess(self, data):
            return {"m": guess}

    return Own()


def test_a_users_density_is_not_cut_off_where_its_plain_form_overflows(straight):
    """The plain form of this likelihood is -inf above m = 36.7. Its true value is e^-2m."""
    model = users(
        lambda m: pm.Bernoulli("y", logit_p=m * np.ones(2), observed=[0, 0]),
        qb.Prior("Normal", mu=38, sigma=1),
        35,
    )
    fit = model.fit(straight, 1)
    assert_follows(fit.draws["m"], stats.norm(36, 1))
    np.testing.assert_allclose(posterior_of(fit).pointwise[:, 0], -fit.draws["m"])


def test_every_peak_that_a_climb_finds_is_sampled(straight):
    def two_modes(m):
        pm.NormalMixture("y", [0.5, 0.5], [m + 2, m - 100], [0.4, 20], observed=[0.0])

    fit = users(two_modes, qb.Prior("Normal", mu=0, sigma=1000), 0.3).fit(straight, 1)
    assert fit.converged
    assert np.mean(fit.draws["m"] > 20) == pytest.approx(0.5, abs=0.03)


def test_a_graph_that_raises_an_error_far_from_the_bulk_is_left_to_nuts(straight):
    def guarded(m):
        pm.Normal("y", Assert("far")(m, m > -6), 1, observed=[0.0])

    fit = users(guarded, qb.Prior("Normal", mu=0, sigma=1), 0.3).fit(straight, 1)
    assert_follows(fit.draws["m"], stats.norm(0, 0.5**0.5), effective=1000)


@pytest.mark.parametrize("model", [qb.ETAS(4.0), qb.Intervals(2.5, cutoff=0.001)])
def test_the_number_of_cores_changes_no_draw(model, monkeypatch):
    fits = []
    for cores in (1, 3):
        monkeypatch.setattr(threads, "cores", lambda cores=cores: cores)
        fits.append(model.fit(qb.datasets.ridgecrest(), 1, draws=200, tune=200, chains=2))
    assert fits[0].idata["posterior"].equals(fits[1].idata["posterior"])


def test_programs_that_were_written_for_nuts_keep_working(straight_fit):
    assert not straight_fit.idata["sample_stats"]["diverging"].any()
    assert posterior_of(straight_fit).provenance()["sampler"]["target_accept"] == 0.9
    chosen = straight_fit.model.fit(straight_fit.catalog, 1, target_accept=0.95)
    assert "energy" in chosen.idata["sample_stats"]
