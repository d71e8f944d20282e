import itertools

import mpmath
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from quakebayes.distributions import BPT
from quakebayes.distributions.evaluation import evaluate, interpreted
from quakebayes.distributions.omori import omori_integral


def exact(kind, x, mu, alpha):
    a, b = ((x + sign * mu) / (alpha * mpmath.sqrt(mu * x)) for sign in (-1, 1))
    if kind == "logp":
        return mpmath.log(mu / (2 * mpmath.pi * alpha**2 * x**3)) / 2 - a**2 / 2
    reflected = mpmath.exp(2 / alpha**2) * mpmath.ncdf(-b)
    cdf, survival = mpmath.ncdf(a) + reflected, mpmath.ncdf(-a) - reflected
    wanted, other = (cdf, survival) if kind == "logcdf" else (survival, cdf)
    return mpmath.log(wanted) if wanted < 0.5 else mpmath.log1p(-other)


@pytest.mark.parametrize("kind", ["logp", "logcdf", "logccdf"])
def test_values_and_gradients_against_mpmath_far_into_both_tails(kind):
    theta = pt.dvector()
    value = getattr(pm, kind)(BPT.dist(theta[1], theta[2]), theta[0])
    function = interpreted([theta], [value, pt.grad(value, theta)])
    ratios = (1e-4, 0.1, 0.9, 1, 1.02, 2.6, 30, 1e4, 1e7)
    for ratio, alpha in itertools.product(ratios, (0.01, 0.05, 0.24, 1, 10)):
        point = [37 * ratio, 37.0, alpha]
        with mpmath.workdps(60):
            at = [mpmath.mpf(number) for number in point]
            slopes = [
                mpmath.diff(lambda *v: exact(kind, *v), at, n)
                for n in np.eye(3, dtype=int).tolist()
            ]
            expected = float(exact(kind, *at))
        found, gradient = function(np.array(point))
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-300), point
        assert gradient == pytest.approx(np.array(slopes, float), rel=1e-5, abs=1e-12), point


def test_draws_and_edges():
    draws = evaluate(BPT.dist(20, 0.4, size=20_000), seed=1)
    assert stats.kstest(draws, stats.invgauss(0.16, scale=20 / 0.16).cdf).pvalue > 0.001
    law = BPT.dist(20, 0.4)
    assert [evaluate(f(law, 0.0)) for f in (pm.logp, pm.logcdf, pm.logccdf)] == [
        -np.inf,
        -np.inf,
        0,
    ]


@given(
    st.floats(1e-6, 100), st.floats(1e-5, 5), st.floats(0.3, 2.5) | st.floats(1 - 1e-7, 1 + 1e-7)
)
def test_the_omori_integral_is_smooth_through_p_equal_to_one(elapsed, c, p):
    with mpmath.workdps(50):
        start, end, q = mpmath.mpf(c), mpmath.mpf(c) + elapsed, 1 - mpmath.mpf(p)
        expected = (end**q - start**q) / q if q else mpmath.log(end / start)
    found = evaluate(omori_integral(*(pt.as_tensor(np.float64(v)) for v in (elapsed, c, p))))
    assert found == pytest.approx(float(expected), rel=1e-10)
