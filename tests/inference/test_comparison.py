import numpy as np
import pytest
from scipy import stats

import quakebayes as qb


def rivals(catalog):
    models = {"G-R": qb.GutenbergRichter(mc=2.0), "L-L": qb.LomnitzAdler(mc=2.0)}
    return {name: model.fit(catalog, seed=1) for name, model in models.items()}


def test_elpd_leaves_out_one_event_at_a_time(catalog_of, draw):
    magnitudes = draw(40, seed=2)
    b = np.linspace(0.1, 4, 4000)
    each = stats.geom.pmf(np.rint((magnitudes[:, None] - 2) * 10) + 1, 1 - 10 ** (-b / 10))
    posterior = stats.lognorm.pdf(b, 0.5) * each.prod(axis=0)
    exact = np.log(posterior.sum() / (posterior / each).sum(axis=1))
    row = qb.compare(rivals(catalog_of(magnitudes))).table.loc["G-R"]
    assert row["elpd"] == pytest.approx(exact.sum(), abs=0.08)
    assert row["se"] == pytest.approx(exact.std() * np.sqrt(40), rel=0.02)
    assert 0.4 < row["p_loo"] < 1.5


def test_curved_data_pick_lomnitz_adler(catalog_of, draw):
    comparison = qb.compare(rivals(catalog_of(draw(5000, 0.8, 0.4))))
    assert comparison.best == "L-L"
    assert comparison.verdict.startswith("L-L predicts best")
    assert list(comparison.table.index) == ["L-L", "G-R"]


@pytest.mark.parametrize("seed", range(6))
def test_straight_data_do_not(catalog_of, draw, seed):
    comparison = qb.compare(rivals(catalog_of(draw(5000, seed=seed))))
    assert comparison.best == "G-R"
    assert "cannot be told apart" in comparison.verdict


def test_a_lead_within_the_noise_goes_to_the_simpler_model(catalog_of, draw):
    comparison = qb.compare(rivals(catalog_of(draw(1000, 1.0, 0.2))))
    assert comparison.table.index[0] == "L-L"
    assert comparison.best == "G-R"


def test_fits_to_different_observations_are_refused(catalog_of, draw, straight, straight_fit):
    for catalog, mc in ((straight, 2.5), (catalog_of(draw(2000, seed=9)), 2.0)):
        other = qb.GutenbergRichter(mc).fit(catalog, seed=1)
        with pytest.raises(qb.QuakeBayesError, match="observations differ"):
            qb.compare({"a": straight_fit, "b": other})
    with pytest.raises(qb.QuakeBayesError, match="two or more fits"):
        qb.compare({"a": straight_fit})


def test_names_stay_text_on_the_page(straight_fit, tmp_path):
    name = r"<script>alert(1)</script> $\oops$"
    qb.compare({name: straight_fit, "other": straight_fit}).to_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)" in page


def test_fixing_the_unscored_rate_earns_no_credit_for_simplicity(straight, straight_fit):
    absurd = qb.GutenbergRichter(mc=2.0, priors={"rate": 1}).fit(straight, seed=1)
    assert "simpler" not in qb.compare({"free": straight_fit, "absurd": absurd}).verdict
    assert absurd.check()["number of events"].verdict == "fail"
