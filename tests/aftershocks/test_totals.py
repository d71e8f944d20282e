import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from quakebayes.aftershocks.kernel import totals
from quakebayes.aftershocks.timeline import Timeline


@given(st.integers(0, 1000))
def test_many_rows_at_once_agree_with_the_double_sum(seed):
    rng = np.random.default_rng(seed)
    days, sizes = np.sort(rng.uniform(0, 100, 40)), rng.exponential(0.5, 40)
    line = Timeline.of(days, sizes, np.ones(40), 0.0, 100.0)
    rows = np.exp(rng.uniform([-3, -5, -8, -1, -0.5], [1, 0, 1, 1, 0.7], (3, 5)))
    found = totals(rows, line.marks, line.decays, line.nodes, line.events[[5, 5, 20]])
    for (mu, k, c, alpha, p), row in zip(rows, found, strict=True):
        lags, strengths = np.append(days, 100)[:, None] - days, k * np.exp(alpha * sizes)
        shifted = np.maximum(lags, 0) + c
        rates = mu + np.where(lags > 0, shifted**-p, 0) @ strengths
        counts = (
            mu * np.append(days, 100) + (shifted ** (1 - p) - c ** (1 - p)) / (1 - p) @ strengths
        )
        np.testing.assert_allclose(row[1:], counts[[-1, 5, 5, 20]], rtol=1e-5)
        np.testing.assert_allclose(row[0] + row[1], np.log(rates[:-1]).sum(), atol=1e-4)
