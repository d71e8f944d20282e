import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quakebayes as qb
from quakebayes.aftershocks.hindcasts import scoring
from quakebayes.aftershocks.sequences import sequences_of
from quakebayes.common.display import dict_of


def test_the_classes_double():
    classes = scoring.class_of(np.array([0, 1, 2, 3, 4, 5, 8, 9, 16, 17]))
    assert classes.tolist() == [-1, 0, 1, 2, 2, 3, 3, 4, 4, 5]


def test_the_scores_of_a_poisson_forecast():
    rng = np.random.default_rng(1)
    counts = rng.poisson(3, 20_000)
    found = scoring.scores(counts, 4, 0.5)
    assert found["log_score"] == pytest.approx(
        math.log(stats.poisson.pmf([3, 4], 3).sum()), abs=0.03
    )
    assert scoring.scores(counts, 400, 0.5)["log_score"] == math.log(1e-4)
    ranks = [scoring.scores(counts[:2000], n, rng.random())["rank"] for n in rng.poisson(3, 400)]
    assert stats.kstest(ranks, "uniform").pvalue > 0.01


def test_repeating_a_sequences_forecasts_does_not_shrink_the_error():
    values = np.random.default_rng(1).normal(size=40)
    once = scoring.of_mean(values, np.arange(40), 1)
    assert once.error == pytest.approx(stats.sem(values), rel=0.05)
    assert scoring.of_mean(values.repeat(5), np.arange(40).repeat(5), 1) == pytest.approx(once)
    assert math.isnan(scoring.of_mean(values, np.arange(40) % 2, 1).error)
    wilson = stats.binomtest(40, 40).proportion_ci(method="wilson")
    share = scoring.of_share(np.ones(200), np.arange(40).repeat(5), 1)
    assert (share.lower, share.upper) == pytest.approx(wilson, abs=1e-3)


def test_mainshocks_are_found_without_hindsight(events):
    here, far = (38.0, 142.0), (30.0, 130.0)
    rows = [(0, 6.2, *here), (1, 7.0, *here), (2, 6.5, *here), (3, 6.1, *far), (400, 6.3, *here)]
    cases = sequences_of(events(rows), 6)
    assert [case.name[:5] for case in cases] == ["M 6.2", "M 7, ", "M 6.1", "M 6.3"]
    assert [len(case.catalog) for case in cases] == [4, 4, 1, 1]


@pytest.fixture(scope="module")
def catalogs():
    model, truth = qb.ReasenbergJones(), {"a": -2.0}
    return {
        name: model.simulate("10d", seed, parameters=truth, mainshock_magnitude=7.2)
        for seed, name in enumerate("abc")
    }


def test_a_hindcast_scores_each_models_forecast_from_what_was_known(catalogs):
    right, low = (qb.ReasenbergJones(priors={"a": a}) for a in (-2.0, -3.0))
    with pytest.warns(qb.QuakeBayesWarning, match="only 3 sequences|cannot be scored"):
        result = qb.hindcast({"low": low, "right": right}, catalogs, ["1d", "2d", "5d"], "7d", 1)
    assert list(result.table.index) == ["right", "low"]
    assert result.table.loc["low", "difference_upper"] < 0
    assert result.table["units"].tolist() == [3, 3]
    assert len(result.forecasts) == 12
    row = result.forecasts.set_index(["model", "sequence", "issued"]).loc["right", "b", "1d"]
    days = catalogs["b"].events["time"]
    assert row["observed"] == days.between(1, 8).sum()
    expected = 10**0.6 * (8.018**0.12 - 1.018**0.12) / 0.12
    assert (row["lower"], row["upper"]) == pytest.approx(
        stats.poisson.interval(0.95, expected), abs=1
    )
    assert result.ranks.loc["low", 0.9]["share"] == 1
    assert "seems to be better than low" in " ".join(str(result).split())
    assert len(result.plot().axes) == 4
    assert len(dict_of(result)["forecasts"]) == 12


def test_a_sequence_column_divides_a_catalogue(catalogs):
    frames = [each.to_frame().assign(sequence=name) for name, each in catalogs.items()]
    cases = sequences_of(qb.Catalog.from_frame(pd.concat(frames)), None)
    assert {case.name: len(case.catalog) for case in cases} == {
        name: len(each) for name, each in catalogs.items()
    }


@pytest.mark.parametrize(
    ("models", "dates", "message"),
    [
        ({"a": qb.ETAS(4.6), "b": qb.Renewal()}, ["1d"], "of one kind"),
        ({"a": qb.ETAS(4.6), "b": qb.ETAS(5)}, ["1d"], "same mc"),
        (qb.ReasenbergJones(), [1.0], "time after the mainshock"),
        (qb.ReasenbergJones(3, "california"), ["1d"], "below what the catalogue records"),
        (qb.ReasenbergJones(), [], "at least one date"),
        (qb.ReasenbergJones(), ["9d"], "runs past the end"),
        (qb.ETAS(4.6), ["1min"], "refused 3 of 3 forecasts"),
    ],
)
def test_a_hindcast_that_cannot_be_scored_says_why(catalogs, models, dates, message):
    with pytest.raises(qb.QuakeBayesError, match=message):
        qb.hindcast(models, catalogs, dates, "7d")
