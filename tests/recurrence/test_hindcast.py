import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import quakebayes as qb
from quakebayes.common import figures
from quakebayes.recurrence.hindcasts.hindcast import Hindcast

FIXED = {
    "regular": qb.Renewal("lognormal", priors={"mean_interval": 24, "aperiodicity": 0.4}),
    "poisson": qb.Renewal("poisson", priors={"mean_interval": 24}),
}


def result_of(observed, chances, horizon, cycle=0):
    """From arrays by sequence and yearly date."""
    sequence, year = np.indices(np.shape(observed)).reshape(2, -1)
    cycle = np.broadcast_to(cycle, np.shape(observed)).ravel()
    rows = pd.DataFrame({"date": 365.25 * year, "sequence": sequence, "cycle": cycle})
    rows = rows.assign(observed=np.ravel(observed), converged=True)
    parts = [rows.assign(model=name, probability=p, plug_in=p) for name, p in chances.items()]
    return Hindcast(pd.concat(parts, ignore_index=True), horizon, 0, ())


def words(result):
    return " ".join(repr(result).split())


def test_parkfields_error_counts_intervals_and_not_dates():
    dates = [f"{year}-01-01" for year in (1923, 1924, 1925, 1936, 1937, 1938, 1939, 1950)]
    result = qb.hindcast(FIXED, qb.datasets.parkfield("2020-01-01"), ["1921-01-01", *dates], "15y")
    rows = result.forecasts.assign(
        score=lambda t: np.log(np.where(t["observed"], t["probability"], 1 - t["probability"]))
    )
    gaps = np.subtract(*(rows.loc[rows["model"] == name, "score"].to_numpy() for name in FIXED))
    cycle = np.repeat([3, 4, 5], [1, 3, 5])
    assert rows["cycle"][:9].tolist() == cycle.tolist()
    left_out = np.array([gaps[cycle != one].mean() for one in (3, 4, 5)])
    jackknife = np.sqrt(2 / 3 * np.sum((left_out - gaps.mean()) ** 2))
    assert result.table["dse"].iloc[1] == pytest.approx(jackknife)
    assert "only 3 intervals between events" in result.warnings[-1]
    assert "may be chance" in words(result)


def test_too_few_units_give_no_error_and_say_so():
    dates = ["1970-01-01", "1980-01-01", "1995-01-01"]
    with pytest.warns(qb.QuakeBayesWarning, match="too few independent units"):
        result = qb.hindcast(FIXED, qb.datasets.parkfield("2020-01-01"), dates, "15y")
    assert result.table[["dse", "difference_lower", "difference_upper"]].isna().all(axis=None)
    assert "(error unknown)" in words(result)
    assert (result.reliability["upper"] - result.reliability["lower"] > 0.95).all()
    assert result.plot(figures.detached()).axes


def test_independent_forecasts_get_the_textbook_error_and_interval():
    observed = np.arange(40)[:, None] < 28
    result = result_of(observed, {"high": 0.7, "low": 0.3}, 1)
    gaps = np.where(observed, np.log(0.3 / 0.7), np.log(0.7 / 0.3)).ravel()
    row = result.table.loc["low"]
    assert row["dse"] == pytest.approx(stats.sem(gaps))
    assert row["difference_lower"] == pytest.approx(
        stats.ttest_1samp(gaps, 0).confidence_interval()[0]
    )
    exact = stats.binomtest(28, 40).proportion_ci()
    assert result.reliability.iloc[0][["lower", "upper"]].tolist() == pytest.approx(list(exact))
    assert "It is better than low" in words(result)
    assert "hold for this period only" in words(result)


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(2, 9), st.booleans())
def test_repeating_a_forecast_makes_nothing_surer(seed, repeats, one_sequence):
    observed = np.random.default_rng(seed).uniform(size=(12, 1)) < 0.6
    results = []
    for n in (1, repeats):
        outcomes, cycle = observed.repeat(n, axis=1), 0
        if one_sequence:
            outcomes, cycle = outcomes.reshape(1, -1), np.arange(12).repeat(n)
        results.append(result_of(outcomes, {"high": 0.7, "low": 0.2}, 1000, cycle))
    once, often = results
    pd.testing.assert_frame_equal(once.table, often.table)
    pd.testing.assert_frame_equal(*(r.reliability[["lower", "upper"]] for r in results))


def test_what_all_sequences_share_in_a_year_counts_once():
    years = np.array([1, 1, 0, 1, 0, 1, 1, 0], dtype=bool)
    result = result_of(np.tile(years, (200, 1)), {"high": 0.7, "low": 0.3}, 1)
    gaps = np.where(years, np.log(0.3 / 0.7), np.log(0.7 / 0.3))
    assert result.table.loc["low", "dse"] == pytest.approx(stats.sem(gaps), rel=0.01)
    lower, upper = result.reliability.iloc[0][["lower", "upper"]]
    assert lower < 0.3 < 0.88 < upper
    assert "may be chance" in words(result)


@pytest.mark.parametrize("n_sequences", [1, 15])
def test_intervals_cover_the_closed_form_when_horizons_overlap(n_sequences):
    """Poisson events, for which the share and the difference are known."""
    rng, chance, runs = np.random.default_rng(0), 1 - np.exp(-10 / 12), []
    gap = chance * np.log(0.3 / 0.6) + (1 - chance) * np.log(0.7 / 0.4)
    dates = np.arange(450 // n_sequences)
    for _ in range(50):
        events = rng.exponential(12, (n_sequences, 100)).cumsum(axis=1)
        cycle = (events[:, :, None] < dates).sum(axis=1)
        observed = np.take_along_axis(events, cycle, 1) < dates + 10
        result = result_of(observed, {"high": 0.6, "low": 0.3}, 10, cycle)
        row, shares = result.table.iloc[1], result.reliability.iloc[0]
        truth = gap if row.name == "low" else -gap
        covered = row["difference_lower"] < truth < row["difference_upper"]
        runs.append((covered, shares["lower"] < chance < shares["upper"]))
    assert (np.mean(runs, axis=0) >= 0.88).all()
