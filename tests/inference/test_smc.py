import numpy as np
import pytest
from scipy import stats

import quakebayes as qb
from quakebayes.inference import smc


def test_modes_far_apart_get_their_shares():
    near, far = stats.multivariate_normal([0, 1, 0]), stats.multivariate_normal([5, -4, 2], 0.09)

    def target(x):
        return np.logaddexp(np.log(0.8) + near.logpdf(x), np.log(0.2) + far.logpdf(x))

    points = smc.run(target, np.array([[2.0, -1, 1]]), 1000, 4, 2000, seed=1).points
    in_far = far.logpdf(points) > near.logpdf(points)
    np.testing.assert_allclose(in_far.mean(axis=1), 0.2, atol=0.05)
    np.testing.assert_allclose(points[in_far].std(axis=0), 0.3, rtol=0.1)


def test_a_curved_ridge_with_a_hard_edge():
    def target(x):
        log = stats.norm.logpdf(x[:, 0]) + stats.norm.logpdf(x[:, 1], x[:, 0] ** 2, 0.2)
        return np.where(x[:, 0] > -1, log, -np.inf)

    points = smc.run(target, np.zeros((1, 2)), 1000, 4, 1000, seed=1).points
    assert stats.kstest(points[:, ::5, 0].ravel(), stats.truncnorm(-1, np.inf).cdf).pvalue > 0.01


def test_any_small_model_can_use_it_and_a_seed_repeats(straight, straight_fit):
    fit, again = (qb.GutenbergRichter(2).fit(straight, 1, sampler="smc") for _ in range(2))
    assert fit.converged
    assert fit.idata["posterior"].equals(again.idata["posterior"])
    ours, theirs = fit.summary(), straight_fit.summary()
    assert ((ours["mean"] - theirs["mean"]).abs() < 0.1 * theirs["sd"]).all()
    np.testing.assert_allclose(ours["sd"], theirs["sd"], rtol=0.08)


def test_what_it_cannot_do_is_refused(straight):
    model = qb.Renewal()
    truth = {"mean_interval": 2, "aperiodicity": 0.3}
    many = model.simulate(duration="20y", parameters=truth, n_sequences=12, seed=1)
    with pytest.raises(qb.QuakeBayesError, match="at most 10 parameters"):
        model.fit(many, sampler="smc")
    with pytest.raises(qb.QuakeBayesError, match="Unknown sampler"):
        qb.GutenbergRichter(2).fit(straight, sampler="gibbs")
