import itertools

import mpmath
import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import quakebayes as qb
from quakebayes.distributions.evaluation import evaluate
from quakebayes.recurrence.laws import LAWS


def scipy_law(name, mean, cv):
    if name == "weibull":
        shape = optimize.brentq(
            lambda k: stats.weibull_min.std(k) / stats.weibull_min.mean(k) - cv, 0.15, 50
        )
        return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
    return {
        "bpt": stats.invgauss(cv**2, scale=mean / cv**2),
        "lognormal": stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2)),
        "gamma": stats.gamma(cv**-2, scale=mean * cv**2),
        "poisson": stats.expon(scale=mean),
    }[name]


@pytest.mark.parametrize("law", LAWS)
@settings(max_examples=4)
@given(st.floats(2, 30), st.floats(0.1, 4))
def test_each_law_counts_the_open_interval(years, law, mean, cv):
    priors = {"mean_interval": mean} | ({} if law == "poisson" else {"aperiodicity": cv})
    found = qb.Renewal(law, priors=priors).mle(years([0, 4, 11, 16], end=22))
    oracle = scipy_law(law, mean, cv)
    assert oracle.mean() == pytest.approx(mean)
    assert found.log_likelihood == pytest.approx(
        oracle.logpdf([4, 7, 5]).sum() + oracle.logsf(6), rel=1e-6
    )


def test_the_gamma_survival_holds_where_scipy_underflows():
    for x, cv in ((30, 0.1), (3000, 0.5), (5, 0.15), (1.5, 0.01)):
        expected = mpmath.log(mpmath.gammainc(cv**-2, x / cv**2, regularized=True))
        found = LAWS["gamma"].log_survival(*(pt.as_tensor(np.float64(v)) for v in (x, 1, cv)))
        assert evaluate(found) == pytest.approx(float(expected), rel=1e-9)


LOADINGS = [
    (qb.OmoriLoading, [5], {"K": 3, "c": 0.05, "p": 1}, lambda s: 3 / (s + 0.05)),
    (qb.OmoriLoading, [5, 9], {"K": 2, "c": 0.1, "p": 1.3}, lambda s: 2 / (s + 0.1) ** 1.3),
    (qb.StepLoading, [5], {"d": 4}, lambda s: 3),
    (qb.ExponentialLoading, [5], {"a": 8, "b": 0.7}, lambda s: 8 * np.exp(-0.7 * s)),
]


@pytest.mark.parametrize(("kind", "mainshocks", "values", "excess"), LOADINGS)
def test_loadings_against_quadrature(years, kind, mainshocks, values, excess):
    def rate(t):
        return 1 + sum(excess(t - at) for at in mainshocks if t > at)

    def load(a, b):
        return integrate.quad(rate, a, b, points=[m for m in mainshocks if a < m < b] or None)[0]

    law, sequences = scipy_law("bpt", 6, 0.4), {"a": [0, 5.2, 6, 8], "b": [1, 4, 9.5]}
    expected = 0
    for events in sequences.values():
        expected += law.logsf(load(events[-1], 10))
        for a, b in itertools.pairwise(events):
            expected += law.logpdf(load(a, b)) + np.log(rate(b))
    catalog = years([*sequences["a"], *sequences["b"]], 10, sequence=list("aaaabbb"))
    priors = {**values, "mean_interval": 6, "aperiodicity": 0.4}
    model = qb.Renewal(loading=kind([365.25 * at for at in mainshocks]), priors=priors)
    assert model.mle(catalog).log_likelihood == pytest.approx(expected)

    forecast = model.fit(catalog).forecast("1y")
    for name, events in sequences.items():
        now, then = load(events[-1], 10), load(events[-1], 11)
        assert forecast.probability[name] == pytest.approx(1 - law.sf(then) / law.sf(now))
        hazard = forecast.hazard().loc[name].iloc[-1]["median"]
        assert hazard == pytest.approx(rate(11) * law.pdf(then) / law.sf(then))
        median = load(events[-1], 10 + forecast.time_to_next.loc[name, "median"])
        assert law.sf(median) / law.sf(now) == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("case", ["Group 3", "Groups 1-3"])
def test_the_forecasts_of_nomura_and_tanaka(references, case):
    study = references["tohoku-repeaters"]
    [reference] = [row for row in study["reference"] if row["name"] == case]
    last = qb.Catalog.from_frame(
        pd.DataFrame({"time": [reference["last_event"]]}), end=reference["end"]
    )
    fit = qb.Renewal(loading=qb.OmoriLoading("2011-03-11"), priors=reference["parameters"]).fit(
        last
    )
    for horizon, probability in reference["probability"].items():
        assert fit.forecast(horizon).probability == pytest.approx(probability, abs=0.001)


def test_miyagi_oki_by_maximum_likelihood():
    watched = qb.datasets.miyagi_oki("2011-01-01")
    found = qb.Renewal().mle(watched).parameters
    assert (round(found["mean_interval"], 2), round(found["aperiodicity"], 3)) == (37.54, 0.174)
    with pytest.warns(qb.QuakeBayesWarning, match="assumed to be 1978-06-12"):
        found = qb.Renewal().mle(qb.datasets.miyagi_oki()).parameters
    assert (round(found["mean_interval"], 2), round(found["aperiodicity"], 3)) == (37.06, 0.178)
    fit = qb.Renewal(priors=found).fit(watched)
    ten, twenty, thirty = (100 * fit.forecast(h).probability for h in ("10y", "20y", "30y"))
    assert (round(ten), round(twenty), round(thirty, 1)) == (74, 97, 99.9)


def test_groups_fit_as_if_apart():
    def simulated(first, cv):
        truth = {"mean_interval": 2, "aperiodicity": cv}
        events = (
            qb.Renewal()
            .simulate(duration="20y", parameters=truth, n_sequences=2, seed=first)
            .to_frame()
        )
        return events.assign(sequence=events["sequence"] + first, region=f"region {first}")

    parts = [simulated(0, 0.2), simulated(2, 0.9)]
    apart = [qb.Renewal().mle(qb.Catalog.from_frame(part, end=7305)) for part in parts]
    for groups in ([[1, 2], [3, 4]], "region"):
        together = qb.Renewal(groups=groups).mle(qb.Catalog.from_frame(pd.concat(parts), end=7305))
        assert together.aic == pytest.approx(apart[0].aic + apart[1].aic)
        expected = [part.parameters["aperiodicity"] for part in apart]
        assert together.parameters["aperiodicity"] == pytest.approx(expected, rel=1e-4)


def test_simulation_follows_the_loading():
    truth = {"mean_interval": 3, "aperiodicity": 0.3, "d": 4}
    model = qb.Renewal("gamma", qb.StepLoading("2010-01-01"))
    catalog = model.simulate(
        duration="60y", parameters=truth, n_sequences=30, start="1980-01-01", seed=1
    )
    events = catalog.to_frame()
    since = (events["time"] - pd.Timestamp("2010-01-01", tz="UTC")) / pd.Timedelta(days=365.25)
    intervals = np.maximum(since, 4 * since).groupby(events["sequence"]).diff().dropna()
    assert stats.kstest(intervals, scipy_law("gamma", 3, 0.3).cdf).pvalue > 0.001
    assert len(qb.Renewal().simulate(12, seed=1)) == 12


def test_bursts_warn_and_can_be_merged(years):
    catalog = years([0, 5, 5.00001, 5.00002, 11, 16], end=18)
    with pytest.warns(qb.QuakeBayesWarning, match="Bursts: 2 intervals under a day"):
        assert qb.Renewal().mle(catalog).parameters["aperiodicity"] > 10
    merged = qb.Renewal(min_interval="1d").mle(catalog)
    assert merged.parameters == qb.Renewal().mle(years([0, 5, 11, 16], end=18)).parameters
    assert merged.notes == ("Merged 2 events within 1d of the one before.",)


def test_a_sequence_of_one_event_is_left_out_with_a_warning(years):
    with pytest.warns(qb.QuakeBayesWarning, match="Left out 1 sequence of only one event"):
        model = qb.Renewal().build(years([0, 1, 5, 11], 12, sequence=[1, 2, 1, 1]))
    assert model.coords["sequence"] == (1,)


@pytest.mark.parametrize(
    ("options", "times", "columns", "cause"),
    [
        (dict, [3], {}, "only one event"),
        (dict, [1, 3, 3], {}, "same time"),
        (dict, [1, 3, 30], {}, "leaves out 1 event"),
        (dict, [1, 3], {"sequence": [1, None]}, "sequence column is empty"),
        (dict, [1, 3], {"time_error_years": [1, -1]}, "positive time_error_years"),
        (
            dict,
            [1, 2, 3],
            {"time_half_range_years": [0, 5, 0], "time_error_years": [0, 1, 0]},
            "not both",
        ),
        (lambda: {"loading": qb.OmoriLoading(9000)}, [1, 3], {}, "outside the record: after"),
        (lambda: {"loading": qb.StepLoading(0)}, [1, 3], {}, "outside the record: before"),
        (lambda: {"loading": qb.StepLoading("2011-03-11")}, [1, 3], {}, "elapsed days"),
        (lambda: {"loading": qb.StepLoading([1, 2])}, [1, 3], {}, "cannot have 2 mainshocks"),
        (lambda: {"loading": "omori"}, [1, 3], {}, "such as OmoriLoading"),
        (lambda: {"groups": 3}, [1, 3], {}, "lists of sequences"),
        (
            lambda: {"loading": qb.StepLoading(900), "groups": "sequence"},
            [1, 2, 3, 4],
            {"sequence": [1, 1, 2, 2]},
            "first event in a group",
        ),
        (lambda: {"law": "weibul"}, [1, 3], {}, "Did you mean 'weibull'"),
        (lambda: {"pooling": "partial"}, [1, 3], {}, "two or more sequences"),
        (lambda: {"groups": [[1]]}, [1, 2, 3, 4], {"sequence": [1, 2] * 2}, "2 is in none"),
        (lambda: {"priors": {"K": 1}}, [1, 3], {}, "Unknown parameter 'K'"),
    ],
)
def test_bad_input_names_the_cause(years, options, times, columns, cause):
    with pytest.raises(qb.QuakeBayesError, match=cause):
        qb.Renewal(**options()).build(years(times, 20, **columns))


def test_latent_dates_are_named_by_sequence_and_age(years):
    catalog = years([0, 1, 5, 7], 9, sequence=list("baba"), time_error_years=[0.1, 0, 0, 0.1])
    assert qb.Renewal().build(catalog).coords["event"] == ("a:2", "b:1")
