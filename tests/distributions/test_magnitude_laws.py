import mpmath
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from quakebayes import distributions as laws
from quakebayes.distributions.evaluation import evaluate, interpreted
from quakebayes.distributions.special import exprel, normal_logcdf

LN10 = np.log(10)
LAWS = [
    (laws.GutenbergRichter, (0.9,)),
    (laws.LomnitzAdler, (0.9, 0.4)),
    (laws.OgataKatsura, (0.9, 2.3, 0.25)),
]


def test_gutenberg_richter_is_geometric_or_exponential():
    k = np.arange(60)
    binned = laws.GutenbergRichter.dist(1.1, 2.0, 0.1)
    geometric = stats.geom(1 - 10**-0.11, loc=-1)
    np.testing.assert_allclose(evaluate(pm.logp(binned, 2 + k / 10)), geometric.logpmf(k))
    np.testing.assert_allclose(evaluate(pm.logccdf(binned, 2 + k / 10)), geometric.logsf(k))
    continuous = laws.GutenbergRichter.dist(1.1, 2.0, 0)
    exponential = stats.expon(2, 1 / (1.1 * LN10))
    np.testing.assert_allclose(evaluate(pm.logp(continuous, k / 7)), exponential.logpdf(k / 7))
    np.testing.assert_allclose(evaluate(pm.logcdf(continuous, k / 7)), exponential.logcdf(k / 7))


def test_continuous_lomnitz_adler_is_gompertz():
    m = np.linspace(2, 8, 30)
    gompertz = stats.gompertz(0.9 * LN10 / 0.4, loc=2, scale=1 / 0.4)
    law = laws.LomnitzAdler.dist(0.9, 0.4, 2.0, 0)
    np.testing.assert_allclose(evaluate(pm.logp(law, m)), gompertz.logpdf(m))


@settings(max_examples=20)
@given(st.floats(0.3, 2.5), st.floats(-12, 0.5), st.integers(0, 50))
def test_lomnitz_adler_bins_against_mpmath(b, log_curvature, k):
    curvature = 10**log_curvature
    with mpmath.workdps(50):
        h = mpmath.mpf(curvature)
        low, high = (10 ** (-b / h * mpmath.expm1(h * x / 10)) for x in (k, k + 1))
        expected = float(mpmath.log(low - high))
    law = laws.LomnitzAdler.dist(b, curvature, 2.0, 0.1)
    assert evaluate(pm.logp(law, 2 + k / 10)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("lowest", [-2.0, 1.0, 4.0])
def test_ogata_katsura_against_quadrature_far_into_both_tails(lowest):
    b, mu, sigma = 1.1, 1.2, 0.2
    centres = lowest + np.array([0, 0.1, 1, 2.5, 3.2, 6])
    with mpmath.workdps(30):

        def density(m):
            return 10 ** (-b * m) * mpmath.ncdf((m - mu) / sigma)

        total = mpmath.quad(density, [*np.linspace(lowest - 0.05, 10, 30), mpmath.inf])
        # Scaled, because quad's tolerance is absolute.
        expected = [
            mpmath.log(density(m) / total)
            + mpmath.log(mpmath.quad(lambda x, m=m: density(x) / density(m), [m - 0.05, m + 0.05]))
            for m in centres
        ]
    law = laws.OgataKatsura.dist(b, mu, sigma, lowest, 0.1)
    np.testing.assert_allclose(
        evaluate(pm.logp(law, centres)), np.array(expected, float), rtol=1e-8
    )


def test_untruncated_ogata_katsura_is_an_exponentially_modified_normal():
    m, beta = np.linspace(0, 6, 25), 1.1 * LN10
    emg = stats.exponnorm(1 / (beta * 0.3), 1.2 - beta * 0.3**2, 0.3)
    law = laws.OgataKatsura.dist(1.1, 1.2, 0.3, -5.0, 0)
    np.testing.assert_allclose(evaluate(pm.logp(law, m)), emg.logpdf(m))


@pytest.mark.parametrize(("law", "own"), LAWS)
def test_draws_follow_the_probabilities_which_sum_to_one(law, own):
    centres = 2 + np.arange(200) / 10
    p = np.exp(evaluate(pm.logp(law.dist(*own, 2.0, 0.1), centres)))
    assert p.sum() == pytest.approx(1)
    draws = evaluate(law.dist(*own, 2.0, 0.1, size=50_000), seed=1)
    counts = np.bincount(np.minimum(np.rint((draws - 2) * 10).astype(int), 20))
    assert stats.chisquare(counts, 50_000 * np.append(p[:20], p[20:].sum())).pvalue > 0.001


@pytest.mark.parametrize(("law", "own"), LAWS)
def test_values_off_the_grid_or_below_it_and_bad_parameters_are_impossible(law, own):
    assert np.isneginf(evaluate(pm.logp(law.dist(*own, 2.0, 0.1), np.array([1.9, 2.03])))).all()
    assert np.isneginf(evaluate(pm.logp(law.dist(-1, *own[1:], 2.0, 0.1), 2.0)))


@pytest.mark.parametrize(
    ("law", "own"), [*LAWS, (laws.LomnitzAdler, (0.9, 1e-5)), (laws.OgataKatsura, (1, 4, 0.1))]
)
def test_gradients_match_finite_differences(law, own):
    theta = pt.dvector()
    dist = law.dist(*(theta[i] for i in range(len(own))), 2.0, 0.1)
    total = pm.logp(dist, np.array([2.0, 2.4, 5.0, 9.0])).sum()
    function = interpreted([theta], [total, pt.grad(total, theta)])
    steps = 1e-6 * np.eye(len(own))
    numeric = [(function(own + h)[0] - function(own - h)[0]) / 2e-6 for h in steps]
    np.testing.assert_allclose(function(np.array(own, float))[1], numeric, rtol=1e-5)


def test_a_law_works_in_a_users_own_model(draw):
    magnitudes = draw(500)
    with pm.Model() as model:
        b = pm.HalfNormal("b", 2)
        laws.GutenbergRichter("m", b=b, mc=2.0, step=0.1, observed=magnitudes)
        prior = pm.sample_prior_predictive(5, random_seed=1)
    assert prior["prior_predictive"]["m"].shape == (1, 5, 500)
    expected = stats.geom(1 - 10**-0.1, loc=-1).logpmf(np.rint((magnitudes - 2) * 10)).sum()
    assert model.compile_fn(model.observedlogp)({"b_log__": 0.0}) == pytest.approx(expected)


def test_special_functions_against_scipy():
    from scipy import special

    x = np.array([-1e3, -31, -29, -3, -1e-3, -1e-5, 0, 1e-9, 9e-5, 2e-4, 5])
    np.testing.assert_allclose(evaluate(exprel(x)), special.exprel(x), rtol=1e-12)
    np.testing.assert_allclose(evaluate(normal_logcdf(x)), special.log_ndtr(x), rtol=1e-9)
