"""What needs no sampling: likelihoods, maxima, forecasts at fixed values, and bad input."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import quakebayes as qb
from quakebayes.distributions.evaluation import evaluate
from quakebayes.intervals.bins import binned
from quakebayes.intervals.checks import independence

WEIBULL = {"weibull_shape": 0.8, "weibull_scale": 3.0}
RIVALS = {
    "exponential": ({"exponential_scale": 2.0}, stats.expon(scale=2)),
    "gamma": ({"gamma_shape": 0.6, "gamma_scale": 5.0}, stats.gamma(0.6, scale=5)),
    "lognormal": ({"lognormal_sigma": 1.2, "lognormal_median": 2.0}, stats.lognorm(1.2, scale=2)),
    "power-law": ({"power_law_exponent": 4.0, "power_law_rate": 0.2}, stats.lomax(3, scale=5)),
    "q-exponential": ({"q": 0.95, "q_scale": 4.0}, stats.genpareto(-0.05, scale=4)),
    "log-weibull": (
        {"log_weibull_shape": 1.0, "log_weibull_scale": 2.0},
        stats.pareto(1 / np.log(2), scale=0.5),
    ),
}
ORACLE = stats.weibull_min(0.8, scale=3)
SAMPLE = ORACLE.rvs(300, random_state=1)


@pytest.mark.parametrize("rival", RIVALS)
def test_each_law_and_mixture_is_truncated_then_mixed(spaced, rival):
    values, oracle = RIVALS[rival]
    x, catalog = SAMPLE[SAMPLE > 0.7], spaced(SAMPLE)
    alone = qb.Intervals(None, rival, 0.7, priors=values)
    assert alone.mle(catalog).log_likelihood == pytest.approx(
        np.log(oracle.pdf(x) / oracle.sf(0.7)).sum()
    )
    for truncated, lower in ((True, 0.7), (False, 0)):
        fixed = {**WEIBULL, **values, "weight": 0.3}
        mixed = qb.Intervals(None, f"weibull+{rival}", 0.7, truncated, priors=fixed)
        density = 0.3 * ORACLE.pdf(x) / ORACLE.sf(lower) + 0.7 * oracle.pdf(x) / oracle.sf(lower)
        assert mixed.mle(catalog).log_likelihood == pytest.approx(np.log(density).sum())

        def cdf(x, lower=lower):
            return 1 - 0.3 * ORACLE.sf(x) / ORACLE.sf(lower) - 0.7 * oracle.sf(x) / oracle.sf(lower)

        drawn = np.diff(mixed.simulate(3000, seed=1).to_frame()["time"])
        assert stats.kstest(drawn, cdf).pvalue > 0.001


@pytest.mark.parametrize("scale", [1e-5, 1e-9, 1e-200])
def test_a_component_spent_at_the_cutoff_explains_nothing(spaced, scale):
    """Its density over its survival is a difference of huge logarithms."""
    values, oracle = RIVALS["exponential"]
    fixed = {"weibull_shape": 4, "weibull_scale": scale, "weight": 0.9, **values}
    result = qb.Intervals(law="weibull+exponential", priors=fixed).mle(spaced(SAMPLE))
    x = SAMPLE[SAMPLE > 0.5]
    assert result.log_likelihood == pytest.approx(np.log(0.1 * oracle.pdf(x - 0.5)).sum())


def test_the_built_model_has_every_interval_and_predicts(spaced):
    model = qb.Intervals(law="weibull", priors=WEIBULL).build(spaced(SAMPLE))
    x = SAMPLE[SAMPLE > 0.5]
    assert isinstance(model, pm.Model)
    assert evaluate(model.logp()) == pytest.approx((ORACLE.logpdf(x) - ORACLE.logsf(0.5)).sum())
    drawn = evaluate(model["intervals"], seed=1)
    assert drawn.shape == x.shape
    assert stats.ks_2samp(drawn, x).pvalue > 0.01


@given(n=st.integers(20, 50_000), shape=st.floats(0.4, 8), gap=st.sampled_from([1, 300]))
def test_bins_hold_their_values_and_keep_nearly_all_the_information(n, shape, gap):
    rng = np.random.default_rng(n)
    x = np.where(rng.random(n) < 0.4, gap, 1) * rng.weibull(shape, n)
    bins = binned(x, 0.0, 0.0)
    low, high = bins.edges[bins.lower][bins.group], bins.edges[bins.lower + 1][bins.group]
    assert ((low < x) & (x <= high)).all()
    assert len(bins.edges) < 250
    # About the share of the information on the scale that is lost.
    assert (
        np.mean(
            (shape * np.log(high / low)) ** 2
            * np.minimum(x / np.where(x > 20, gap, 1), 1) ** (2 * shape)
        )
        / 12
        < 0.02
    )


def test_a_law_that_begins_among_the_data_is_scored_exactly(spaced):
    """The log-Weibull density jumps at k, here in the middle of the intervals."""
    values, rival = RIVALS["log-weibull"]
    x = np.append(ORACLE.rvs(10_000, random_state=1), rival.rvs(10_000, random_state=2))
    scores = {}
    for shape in (0.95, 1.0, 1.05):
        fixed = {**WEIBULL, **values, "log_weibull_shape": shape, "weight": 0.5}
        model = qb.Intervals(cutoff=0, priors=fixed)
        scores[str(shape)] = model.fit(spaced(x)), model.mle(spaced(x)).log_likelihood
    table = qb.compare({name: fit for name, (fit, _) in scores.items()}).table
    assert table.index[0] == "1.0"
    assert table["elpd"]["1.0"] <= scores["1.0"][1]


def test_times_given_to_the_day_bias_neither_the_law_nor_a_short_forecast(spaced):
    days = np.diff(np.floor(np.random.default_rng(0).exponential(20, 20_000).cumsum()))
    fit = qb.Intervals(None, "weibull", cutoff=1).fit(spaced(days), 1)
    assert fit.model.cutoff == 1.5
    assert fit.summary().loc["weibull_shape", "median"] == pytest.approx(1, abs=0.015)
    for horizon in (0.25, 1, 3):
        expected = -np.expm1(-horizon / 20)
        assert fit.forecast(f"{horizon}d").probability == pytest.approx(expected, rel=0.1)


def test_a_fixed_q_below_one_has_a_maximum(spaced):
    result = qb.Intervals(None, "q-exponential", 0, priors={"q": 0.75}).mle(spaced(SAMPLE))
    expected = stats.genpareto.fit(SAMPLE, fc=-0.25, floc=0, scale=SAMPLE.max())[2]
    assert result.parameters["q_scale"] == pytest.approx(expected, rel=1e-3)


def test_the_maxima_in_southern_california(california, references):
    for case in references["southern-california-intervals"]["reference"]:
        untruncated = qb.Intervals(case["mc"], truncated=False).mle(california)
        assert untruncated.parameters["weight"] == pytest.approx(
            case["untruncated_weight"], abs=0.006
        )
        if "weibull" in case:
            single = qb.Intervals(case["mc"], "weibull").mle(california)
            found = {**single.parameters, "log_likelihood": single.log_likelihood}
            for name, value in case["weibull"].items():
                assert round(found[name], len(str(value).partition(".")[2])) == value
            mixture = qb.Intervals(case["mc"]).mle(california)
            assert mixture.log_likelihood == pytest.approx(case["mixture_log_likelihood"], abs=0.5)


def test_a_maximum_that_is_only_a_spike_is_said_to_be(spaced):
    uniform = np.random.default_rng(1).power(3, 200)
    result = qb.Intervals(None, "q-exponential", 0).mle(spaced(uniform))
    assert "no maximum with q between 0" in result.warnings[0]


def test_misfits_match_scipy(spaced):
    catalog, x = spaced(SAMPLE), np.sort(SAMPLE)
    fits = {
        "true": qb.Intervals(None, "weibull", 0, priors=WEIBULL).fit(catalog),
        "other": qb.Intervals(None, "exponential", 0, priors={"exponential_scale": 9}).fit(catalog),
    }
    comparison = qb.compare(fits)
    row = comparison.table.loc["true"]
    known = {"c": 0.8, "loc": 0, "scale": 3}
    anderson = stats.goodness_of_fit(
        stats.weibull_min, x, known_params=known, n_mc_samples=1, rng=1
    )
    assert row["elpd"] == pytest.approx(ORACLE.logpdf(x).sum(), abs=1)
    assert row["ks"] == pytest.approx(stats.kstest(x, ORACLE.cdf).statistic)
    assert row["anderson_darling"] == pytest.approx(anderson.statistic)
    assert row["rms"] == pytest.approx(
        np.sqrt(np.mean((stats.ecdf(x).cdf.evaluate(x) - ORACLE.cdf(x)) ** 2))
    )
    assert "KS" in repr(comparison)
    assert fits["true"].check().passed
    assert fits["other"].check()["interval law"].verdict == "fail"


def test_the_test_of_independence_keeps_its_level_and_sees_a_changing_rate():
    rng = np.random.default_rng(1)
    verdicts = [independence(rng.weibull(0.5, 200), "interval").verdict for _ in range(1000)]
    assert 30 < 1000 - verdicts.count("pass") < 75
    changing = rng.exponential(np.repeat([1, 4], 200))
    assert independence(changing, "interval").verdict == "fail"


def test_the_forecast_is_conditioned_on_the_time_already_waited(spaced):
    values, rival = RIVALS["exponential"]
    model = qb.Intervals(law="weibull+exponential", priors={**WEIBULL, **values, "weight": 0.3})
    forecast = model.fit(spaced(SAMPLE, after=6)).forecast("2d")

    def survival(x):
        return 0.3 * ORACLE.sf(x) / ORACLE.sf(0.5) + 0.7 * rival.sf(x) / rival.sf(0.5)

    assert forecast.probability == pytest.approx(1 - survival(8) / survival(6))
    assert "cutoff" not in " ".join(forecast.warnings)
    assert "longer than any" in model.fit(spaced(SAMPLE, 900)).forecast("1d").warnings[1]


@pytest.mark.parametrize(("waited", "days"), [(0, 0.1), (0, 2), (0.3, 0.1), (0.3, 2)])
def test_inside_the_cutoff_the_short_intervals_count(spaced, waited, days):
    catalog = spaced(ORACLE.rvs(20_000, random_state=2), after=waited)
    forecast = qb.Intervals(law="weibull", priors=WEIBULL).fit(catalog, 1).forecast(f"{days}d")
    expected = 1 - ORACLE.sf(waited + days) / ORACLE.sf(waited)
    assert forecast.probability == pytest.approx(expected, abs=0.006)
    assert forecast.interval[0] < forecast.probability < forecast.interval[1]
    assert "still inside the cutoff" in forecast.warnings[0]
    assert np.all(np.diff(forecast.plot().axes[0].lines[0].get_ydata()) >= 0)


def test_dates_and_elapsed_days_agree_on_intervals_equal_to_the_cutoff():
    hours = np.random.default_rng(1).integers(1, 40, 400).cumsum()
    dates = pd.Timestamp("2000-01-01", tz="UTC") + pd.to_timedelta(hours, unit="h")
    model = qb.Intervals(law="exponential", cutoff="7h")
    for time in (dates, hours / 24 + 0.1):
        result = model.mle(qb.Catalog.from_frame(pd.DataFrame({"time": time})))
        gaps = np.diff(hours)
        assert result.parameters["exponential_scale"] == pytest.approx(
            (gaps[gaps > 7] - 7.5).mean() / 24
        )


def test_what_is_left_out_or_doubtful_is_announced(spaced):
    model = qb.Intervals(law="exponential")
    notes = " ".join(model.mle(spaced(np.append(SAMPLE, [0, 0]))).notes)
    assert "2 zero intervals" in notes
    assert f"{(SAMPLE <= 0.5).sum() + 2} of the 302 intervals" in notes
    assert "rounded to 1 days" in model.mle(spaced(SAMPLE.round())).warnings[0]
    assert (
        "as if no interval"
        in qb.Intervals(None, "exponential", truncated=False).mle(spaced(SAMPLE)).warnings[0]
    )


@pytest.mark.parametrize(
    ("options", "intervals", "cause"),
    [
        ({"cutoff": 0}, np.append(SAMPLE, 0), "1 zero interval"),
        ({}, SAMPLE[:15], "Too few to fit"),
        ({}, [], "only one"),
        ({}, np.ones(50), "all equal"),
        ({"cutoff": 1000}, SAMPLE, "larger than every interval"),
        ({"cutoff": 0.1, "law": "log-weibull"}, SAMPLE, "allows no interval of k = 0.5"),
        ({"cutoff": -1}, SAMPLE, "cannot be negative"),
        ({"cutoff": "12"}, SAMPLE, "number and a unit"),
        ({"k": 0}, SAMPLE, "k must be above 0"),
        ({"law": "weibul"}, SAMPLE, "Did you mean 'weibull'"),
        ({"truncated": "no"}, SAMPLE, "True or False"),
        ({"mc": 3}, SAMPLE, "no magnitudes"),
        ({"priors": {"log_weibull_scale": 0.5}}, SAMPLE, "above 1"),
        ({"law": "q-exponential", "priors": {"q": 0.5, "q_scale": 1}}, SAMPLE, "impossible"),
    ],
)
def test_bad_input_names_its_cause(options, intervals, cause):
    catalog = qb.Catalog.from_frame(pd.DataFrame({"time": np.append(0.0, np.cumsum(intervals))}))
    with pytest.raises(qb.QuakeBayesError, match=cause):
        qb.Intervals(**options).fit(catalog)


def test_distances_are_straight_lines_between_hypocentres_across_the_date_line(spaced):
    n = 60
    depth = np.append(np.nan, np.arange(1.0, n) ** 1.5)
    catalog = spaced(
        np.ones(n - 1), latitude=0.0, longitude=np.resize([179.9, -179.9], n), depth=depth
    )
    result = qb.Distances(priors={"q": 1}).mle(catalog)
    a, b = 6371 - depth[1:-1], 6371 - depth[2:]
    by_cosines = np.sqrt(a**2 + b**2 - 2 * a * b * np.cos(np.radians(0.2)))
    assert result.parameters["q_scale"] == pytest.approx(by_cosines.mean())
    assert "Left out 1 distance" in result.warnings[0]
    with pytest.raises(qb.QuakeBayesError, match="need latitude and longitude"):
        qb.Distances().mle(spaced(SAMPLE))
    with pytest.raises(qb.QuakeBayesError, match="too coarsely rounded"):
        qb.Distances().mle(spaced(SAMPLE, x=np.arange(301) // 2, y=0))
