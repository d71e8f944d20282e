from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakebayes import QuakeBayesError
from quakebayes.common import text
from quakebayes.common.durations import to_years
from quakebayes.common.files import atomic_path


@pytest.mark.parametrize(
    ("horizon", "days"),
    [
        ("7d", 7),
        ("30y", 30 * 365.25),
        ("1.5 Years", 1.5 * 365.25),
        ("12h", 0.5),
        ("2w", 14),
        ("6mo", 365.25 / 2),
        (timedelta(hours=36), 1.5),
        (np.timedelta64(3, "D"), 3),
    ],
)
def test_horizons(horizon, days):
    assert to_years(horizon) == pytest.approx(days / 365.25)


@pytest.mark.parametrize("horizon", [30, "30", "1m", "soon", "0d", "-3y", "1e999y", None])
def test_a_horizon_without_a_clear_unit_and_length_is_refused(horizon):
    with pytest.raises(QuakeBayesError, match="horizon"):
        to_years(horizon)


@given(st.floats(0, 1))
def test_a_percentage_is_close_and_never_a_certainty(probability):
    shown = text.percent(probability)
    if shown[0] not in "<>":
        assert 0 < float(shown[:-1]) < 100
        assert float(shown[:-1]) == pytest.approx(100 * probability, rel=0.05)


def test_numbers_keep_the_digits_that_their_error_allows():
    assert text.to_precision(0.99214, 0.0158) == "0.992"
    assert text.to_precision(57638.4, 320) == "57,640"
    assert text.number(0.09996, 2) == "0.10"
    assert text.span(30 / 365.25) == "30 days"
    assert text.span(100) == "100 years"


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    target = tmp_path / "report.html"
    target.write_text("old")

    def fail_midway():
        with atomic_path(target) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]
