"""Irregular intervals, missed events and sequences that end, against SciPy."""

from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import quakebayes as qb
from quakebayes.distributions.evaluation import evaluate, interpreted
from quakebayes.distributions.special import as_float
from quakebayes.inference.model import prepare
from quakebayes.recurrence import mixture_kernel
from quakebayes.recurrence.laws import LAWS
from quakebayes.recurrence.mixture import PARAMETERS, MixedLaw
from quakebayes.recurrence.results.counts import counts_of
from quakebayes.recurrence.results.outlook import poisson_binomial

ALL = {"irregular": True, "missed": True, "ending": True}


def by_scipy(x, mean, alpha, irregular, missed, ending, *, still_open):
    """k intervals sum to an inverse Gaussian of mean k μ and shape k² μ / α²."""
    k = np.arange(1, 5)
    weights, shape = missed ** (k - 1) / (missed ** (k - 1)).sum(), k**2 * mean / alpha**2
    laws = stats.invgauss(k * mean / shape, scale=shape), stats.expon(scale=mean)
    regular, other = (law.sf(x) if still_open else law.pdf(x) for law in laws)
    going = (1 - irregular) * weights @ regular + irregular * other
    return (1 - ending) * going + (ending if still_open else 0)


def law_of(mean, alpha, *shares, law="bpt"):
    named = dict(zip(PARAMETERS, map(as_float, shares), strict=False))
    return MixedLaw(LAWS[law], as_float(mean), as_float(alpha), named)


SHARE = st.floats(0.01, 0.9)
VALUES = st.tuples(st.floats(0.1, 10), st.floats(0.06, 3), SHARE, SHARE, SHARE)


@pytest.fixture(scope="module")
def logs():
    x, *values = pt.dscalars(6)
    law = law_of(*values)
    return interpreted([x, *values], [law.log_density(x), law.log_survival(x)])


@given(st.floats(0.01, 20), VALUES)
def test_the_law_and_its_kernel_agree_with_scipy(logs, ratio, values):
    x = ratio * values[0]
    expected = np.log([by_scipy(x, *values, still_open=each) for each in (False, True)])
    assert logs(x, *values) == pytest.approx(expected, abs=1e-8)

    def kernel(point):
        return mixture_kernel.log_likelihood(
            point[:2].copy(), np.zeros(2, int), 1, point[2:, None].copy()
        )

    point = np.array([x, x, *values])
    total, by_load, by_value = kernel(point)
    assert total == pytest.approx(expected.sum(), abs=1e-8)
    steps = 1e-6 * np.diag(point)
    slopes = [(kernel(point + step)[0] - kernel(point - step)[0]) / 2e-6 for step in steps]
    assert np.append(by_load, by_value) * point == pytest.approx(slopes, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("law", ["bpt", "lognormal", "weibull", "gamma"])
def test_draws_follow_the_survival_and_the_moments(law):
    mixed = law_of(2.0, 0.3, 0.25, 0.4, 0.1, law=law)
    draws = evaluate(mixed._replace(mean=pt.full(40_000, 2.0)).draw(), seed=1)
    grid = np.array([0.5, 1.5, 2.5, 4, 7, 100])
    survival = np.exp(evaluate(mixed.log_survival(as_float(grid))))
    assert (draws[:, None] > grid).mean(axis=0) == pytest.approx(survival, abs=0.01)
    seen = draws[np.isfinite(draws)]
    assert seen.mean() == pytest.approx(2 * evaluate(mixed.stretch), rel=0.02)
    k = np.arange(1, 5)
    square = 2 * 0.25 + 0.75 * np.average(k * (k + 0.3**2), weights=0.4**k)
    assert (seen**2).mean() == pytest.approx(4 * square, rel=0.03)


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("irregular_share", (0.05, 0.72)),
        ("missed_share", (0.02, 0.3)),
        ("ending_chance", (0.003, 0.34)),
    ],
)
def test_the_priors_have_their_stated_ranges(name, ends):
    draws = qb.Renewal(**ALL)._prior_draws([name], 50_000)[name]
    assert np.quantile(draws, [0.025, 0.975]) == pytest.approx(ends, abs=0.01)


@pytest.mark.parametrize("d", [0.3, 40.0])
def test_afterslip_is_the_published_curve_and_its_derivative(d):
    loading, values = qb.AfterslipLoading(0.0), {"d": as_float(d), "t_r": as_float(2.0)}
    s = np.array([1e-6, 0.1, 3, 30])
    load = s + evaluate(loading._extra(0.0, as_float(s[:, None]), values))
    assert load == pytest.approx(2 * np.log1p(d * np.expm1(s / 2)), rel=1e-10)
    grid = np.linspace(1e-12, 3, 20_001)
    rates = evaluate(loading._rate(as_float(grid[:, None]), values))
    assert integrate.simpson(rates, x=grid) == pytest.approx(load[2], rel=1e-7)
    assert evaluate(loading._extra(0.0, as_float([[1e5]]), values)) == pytest.approx(2 * np.log(d))


@pytest.mark.parametrize(
    "model",
    [
        qb.Renewal.for_repeaters(),
        qb.Renewal.for_repeaters(3000.0),
        qb.Renewal(
            loading=qb.OmoriLoading([3000.0, 5000.0]),
            pooling="partial",
            by_sequence=["loading", "aperiodicity"],
            irregular=True,
            groups=[[1, 2, 3], [4, 5, 6, 7]],
        ),
        qb.Renewal(loading=qb.StepLoading(3000.0), pooling="partial", by_sequence="loading"),
    ],
    ids=lambda model: model.title,
)
def test_the_samplers_form_has_the_density_of_the_definition(model):
    truth = {
        "typical_interval": 2,
        "interval_spread": 0.3,
        "aperiodicity": 0.5,
        "magnitude_slope": 0.5,
    }
    source = qb.Renewal(pooling="partial", by_magnitude=True)
    model, data = prepare(
        model, source.simulate(duration="20y", parameters=truth, n_sequences=7, seed=1)
    )
    plain, fast = (
        model._graph(form, data) for form in (model._define_fast, model._define_for_sampler)
    )
    variables = fast.model.replace_rvs_by_values([fast.model[name] for name in plain.free])
    point, (density, *values), owners = fast.of_point([fast.model.logp(), *variables])
    fast_at = interpreted([point], [density, *values])
    point, [density], _ = plain.of_point([plain.model.logp()])
    plain_at = interpreted([point], density)

    def mapped(point):
        found = dict(zip(plain.free, fast_at(point)[1:], strict=True))
        for name in found.keys() & PARAMETERS:
            found[name] = found[name] / (1 - found[name])
        return np.concatenate(
            [np.ravel(v if k == "magnitude_slope" else np.log(v)) for k, v in found.items()]
        )

    for point in np.random.default_rng(0).normal(0, 0.5, (2, len(owners))):
        jacobian = np.linalg.slogdet(optimize.approx_fprime(point, mapped, 1e-7))[1]
        assert fast_at(point)[0] == pytest.approx(plain_at(mapped(point)) + jacobian, abs=1e-4)


def test_forecasts_and_the_kinds_of_interval_at_known_values(years):
    values = {
        "mean_interval": 2.0,
        "aperiodicity": 0.1,
        "irregular_share": 0.2,
        "missed_share": 0.3,
        "ending_chance": 0.1,
    }
    fit = qb.Renewal(**ALL, priors=values).fit(years([0, 2, 2.1, 6.1, 8], 13), seed=1)
    known = list(values.values())
    quiet = [by_scipy(x, *known, still_open=True) for x in (5, 6.5)]
    forecast = fit.forecast("1.5y")
    assert forecast.probability == pytest.approx(1 - quiet[1] / quiet[0])
    assert forecast.plug_in == pytest.approx(forecast.probability)
    assert np.isinf(forecast.time_to_next["upper"])
    assert "to never" in str(forecast)

    table, lengths = qb.residuals(fit), [2, 0.1, 4, 1.9]
    whole = np.array([by_scipy(x, *known, still_open=False) for x in lengths])
    assert table["interval_years"].to_numpy() == pytest.approx([*lengths, 5])
    assert table["transformed"].to_numpy() == pytest.approx([0, 1, 1.05, 3.05, 4])
    assert table["irregular"][:4].to_numpy() == pytest.approx(
        0.9 * 0.2 * stats.expon.pdf(lengths, scale=2) / whole
    )
    assert (table["missed"] > 0.5).tolist() == [False, False, True, False, False]
    assert table["ended"].to_numpy() == pytest.approx([0, 0, 0, 0, 0.1 / quiet[0]])
    assert table["level"].iloc[-1] == pytest.approx(1 - quiet[0])


def test_the_number_of_ruptures_in_a_long_list():
    chances = np.random.default_rng(0).random((3, 450))
    expected = np.mean([stats.poisson_binom.pmf(np.arange(451), row) for row in chances], axis=0)
    assert poisson_binomial(chances) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"irregular": 0.3}, "True or False"),
        ({"law": "poisson", "missed": True}, "no regular intervals"),
        ({"by_sequence": "aperiodicity"}, "needs pooling"),
        ({"by_magnitude": True}, "needs pooling"),
        ({"by_sequence": "loading", "pooling": "partial"}, "needs a loading"),
        (
            {"by_sequence": "aperiodicity", "pooling": "partial", "priors": {"aperiodicity": 1}},
            "typical_aperiodicity or",
        ),
        ({"by_sequence": "mean", "pooling": "partial"}, "by_sequence"),
    ],
)
def test_options_that_do_not_go_together(options, message):
    with pytest.raises(qb.QuakeBayesError, match=message):
        qb.Renewal(**options)


def test_a_sequence_that_may_end_needs_a_duration():
    with pytest.raises(qb.QuakeBayesError, match="give duration"):
        replace(qb.Renewal(), ending=True).simulate(10)


def test_the_count_in_the_plot_holds_for_a_very_irregular_sequence(years):
    """k BPT intervals have an inverse Gaussian sum, and they all follow with the chance 0.9^k."""
    values = {"mean_interval": 2.0, "aperiodicity": 6.0, "ending_chance": 0.1}
    catalog = years(np.tile([0, 1], 200), 4, sequence=np.repeat(np.arange(200), 2))
    fit = qb.Renewal(ending=True, priors=values).fit(catalog, seed=1)
    draws = {name: np.repeat(each, 200, axis=0) for name, each in fit.draws.items()}
    counts = counts_of(fit, draws, np.array([-5.0, -3, 0]), np.random.default_rng(0))
    k = np.arange(1, 200)
    means = [200 * 0.9**k @ stats.invgauss.cdf(x, 36 / k, scale=k**2 / 36) for x in (0.5, 2)]
    assert counts.clock == pytest.approx([0, 100, 400])
    assert counts.median == pytest.approx([0, *means], rel=0.02)
    assert (counts.predictive[0, 1:] < means).all()
