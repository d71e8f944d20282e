import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quakebayes as qb


@given(
    st.sampled_from([0, 0.001, 0.01, 0.05, 0.1, 0.2, 0.25, 0.5]),
    st.sampled_from([-1.0, 2.0, 4.5]),
    st.floats(0.6, 2),
    st.integers(200, 5000),
)
def test_the_step_is_inferred_and_nothing_is_rounded(catalog_of, draw, step, mc, b, n):
    catalog = catalog_of(np.minimum(draw(n, b, mc=mc, step=step, seed=n), mc + 5))
    assert catalog.magnitude_step == step
    assert not catalog.account.repaired
    assert not catalog.account.warnings


def test_single_precision_shifted_grids_and_few_events(catalog_of, draw):
    assert catalog_of(draw(500).astype("float32")).magnitude_step == 0.1
    assert catalog_of([5.0, 6.0, 7.0]).magnitude_step == 0.1
    shifted = catalog_of(draw(5000, mc=2.05))
    assert shifted.magnitude_step == 0.1
    assert qb.magnitude_indices(shifted, 2.05).b == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("step", [0, 0.01, 0.05, 0.25])
def test_a_step_that_contradicts_the_data_is_refused(catalog_of, draw, step):
    with pytest.raises(qb.QuakeBayesError, match=r"contradicts the data.*steps of 0\.1"):
        catalog_of(draw(500), options={"magnitude_step": step})


def test_a_coarser_step_rounds_and_drops_the_half_filled_lowest_bin(catalog_of, draw):
    with pytest.warns(qb.QuakeBayesWarning, match="finer than magnitude_step=0.1"):
        catalog = catalog_of(draw(50_000, step=0.01), options={"magnitude_step": 0.1})
    events = catalog.to_frame()
    assert events["magnitude"].min() == 2.1
    assert "partly covers" in next(iter(catalog.account.dropped))
    assert (events["magnitude"] - events["magnitude_reported"]).abs().max() < 0.0501
    assert qb.magnitude_indices(catalog, 2.1).b == pytest.approx(1, abs=0.015)


def mixed(draw, coarse_share, n=100_000):
    exact = draw(n, mc=1.5, step=0)
    return np.where(np.arange(n) < coarse_share * n, exact.round(1), exact.round(2))


def test_mostly_coarse_magnitudes_are_all_rounded(catalog_of, draw):
    with pytest.warns(qb.QuakeBayesWarning, match="Mixed precision: about 80%"):
        catalog = catalog_of(mixed(draw, 0.8))
    assert catalog.magnitude_step == 0.1
    assert qb.magnitude_indices(catalog, 2.0).b == pytest.approx(1, abs=0.015)


def test_partly_coarse_magnitudes_warn_with_the_true_bias(catalog_of, draw):
    catalog = catalog_of(mixed(draw, 0.3))
    with pytest.warns(qb.QuakeBayesWarning, match=r"Mixed precision.*about 3\.\d% too high"):
        b = qb.magnitude_indices(catalog, 2.0).b
    assert b / qb.magnitude_indices(catalog_of(mixed(draw, 0)), 2.0).b == pytest.approx(
        1.033, abs=0.005
    )


def test_selecting_the_coarse_period_changes_the_step(catalog_of, draw):
    catalog = catalog_of(mixed(draw, 0.3))
    assert (catalog.magnitude_step, catalog.select(end=1000).magnitude_step) == (0.01, 0.1)


def test_a_fit_to_a_part_that_is_all_coarse_is_refused(catalog_of, draw):
    exact = draw(20_000, step=0)
    catalog = catalog_of(np.where(exact > 2.9, exact.round(1), exact.round(2)))
    with pytest.raises(qb.QuakeBayesError, match=r"Mixed precision.*magnitude_step=0\.1"):
        qb.GutenbergRichter(mc=3.0).build(catalog)


def test_the_half_filled_bin_goes_from_a_small_catalogue_too(catalog_of, draw):
    options = {"magnitude_step": 0.1}
    catalogs = (catalog_of(draw(120, step=0.01, seed=seed), options=options) for seed in range(20))
    assert {catalog.to_frame()["magnitude"].min() for catalog in catalogs} == {2.1}


def test_one_stray_value_does_not_hide_a_step_of_two_tenths(catalog_of, draw):
    with pytest.raises(qb.QuakeBayesError, match=r"magnitude_step=0\.2"):
        qb.magnitude_indices(catalog_of(np.append(draw(3000, step=0.2), 2.3)), 2.0)
