import mpmath
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from quakebayes.distributions import LogWeibull, PowerLaw, QExponential
from quakebayes.distributions.evaluation import evaluate, interpreted


class ScipyLogWeibull:
    def __init__(self, alpha, beta, k):
        self.law, self.k = stats.weibull_min(alpha, scale=np.log(beta)), k

    def logpdf(self, x):
        return self.law.logpdf(np.log(x / self.k)) - np.log(x)

    def logsf(self, x):
        return self.law.logsf(np.log(x / self.k))

    def cdf(self, x):
        return self.law.cdf(np.log(x / self.k))

    def ppf(self, level):
        return self.k * np.exp(self.law.ppf(level))


LAWS = [
    (LogWeibull, (6.87, 111, 0.5), ScipyLogWeibull(6.87, 111, 0.5)),
    (LogWeibull, (1, 3, 2), stats.pareto(1 / np.log(3), scale=2)),
    (PowerLaw, (2.5, 0.4), stats.lomax(1.5, scale=2.5)),
    (QExponential, (1.13, 3), stats.genpareto(0.13, scale=3)),
    (QExponential, (1, 3), stats.expon(scale=3)),
    (QExponential, (0.75, 3), stats.genpareto(-0.25, scale=3)),
]


@pytest.mark.parametrize(("law", "parameters", "oracle"), LAWS)
def test_density_survival_quantiles_and_draws_match_scipy(law, parameters, oracle):
    dist = law.dist(*parameters)
    x, levels = np.geomspace(1e-3, 1e4, 60), np.array([1e-6, 0.3, 0.999])
    np.testing.assert_allclose(evaluate(pm.logp(dist, x)), oracle.logpdf(x), rtol=1e-10)
    np.testing.assert_allclose(evaluate(pm.logccdf(dist, x)), oracle.logsf(x), 1e-10, 1e-14)
    np.testing.assert_allclose(np.exp(evaluate(pm.logcdf(dist, x))), oracle.cdf(x), 1e-10, 1e-14)
    np.testing.assert_allclose(evaluate(pm.icdf(dist, levels)), oracle.ppf(levels), rtol=1e-8)
    assert evaluate(pm.logp(dist, -1.0)) == -np.inf
    assert evaluate(pm.logccdf(dist, -1.0)) == 0
    draws = evaluate(law.dist(*parameters, size=5000), seed=1)
    assert stats.kstest(draws, oracle.cdf).pvalue > 0.01


@pytest.fixture(scope="module")
def q_density():
    q, x = pt.dscalars("q", "x")
    log_density = pm.logp(QExponential.dist(q, 2.0), x)
    return interpreted([q, x], [log_density, pt.grad(log_density, q)])


@given(power=st.floats(-14, -0.7), side=st.sampled_from([-1, 1]), x=st.floats(0.01, 9))
def test_the_q_exponential_and_its_gradient_hold_as_q_tends_to_one(q_density, power, side, x):
    def exact(q):
        return -mpmath.log(2) - q / (q - 1) * mpmath.log1p((q - 1) * x / 2)

    q = 1 + side * 10**power
    with mpmath.workdps(80):
        expected = [float(exact(mpmath.mpf(q))), float(mpmath.diff(exact, mpmath.mpf(q)))]
    np.testing.assert_allclose(q_density(q, x), expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    ("law", "parameters"), [(LogWeibull, (2, 0.9)), (PowerLaw, (0.5, 1)), (QExponential, (1, -1))]
)
def test_impossible_parameters_have_no_density(law, parameters):
    assert evaluate(pm.logp(law.dist(*parameters), 3.0)) == -np.inf


def test_they_serve_as_free_variables_of_any_model():
    with pm.Model() as model:
        LogWeibull("a", 2, [3, 30], 4)
        PowerLaw("b", 2, 1)
        QExponential("c", 0.5, 1, shape=3)
    point = {value: pt.full(evaluate(rv.shape), -3.0) for rv, value in model.rvs_to_values.items()}
    assert np.isfinite(interpreted(list(point), model.logp())(*map(evaluate, point.values())))
