import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import quakebayes as qb
from quakebayes.aftershocks.space_time.geometry import neighbours
from quakebayes.aftershocks.space_time.geometry.edges import Edges
from quakebayes.aftershocks.space_time.geometry.region import Polygon, area_within, encloses
from quakebayes.aftershocks.space_time.geometry.rounding import spread_repeats
from quakebayes.aftershocks.space_time.geometry.sphere import degrees_of, moved, places_of
from quakebayes.catalog.regions import distance_km
from quakebayes.common import elementary

R = 6371.0


@given(st.floats(-290, 290), st.floats(1e-200, 1e200))
def test_exp_and_log(x, y):
    assert elementary.exp(x) == pytest.approx(np.exp(x), rel=1e-10, abs=0)
    assert elementary.log(y) == pytest.approx(np.log(y), rel=1e-10, abs=1e-10)


@pytest.mark.parametrize("west", [10, 179.5, -180.5])
@pytest.mark.parametrize(
    ("north", "east", "sigma", "q"),
    [(50.5, 0.5, 300, 1.3), (50.003, 0.01, 0.5, 1.6), (49.9, 1.05, 80, 2.5), (50.4, 0.0, 4, 4)],
)
def test_a_kernel_s_share_is_its_integral_over_the_box(west, north, east, sigma, q):
    box = Polygon.checked("region", [(50, west), (51, west), (51, west + 1), (50, west + 1)])

    def density(lat, lon):
        chord = 2 * R * np.sin(distance_km(lat, lon, (north, east)) / (2 * R))
        area = np.radians(R) ** 2 * np.cos(np.radians(lat))
        return area * (q - 1) / (np.pi * sigma) * (1 + chord**2 / sigma) ** -q

    def nodes(low, centre):  # which crowd around the centre
        ends = np.arcsinh((np.array([low, low + 1]) - centre) / 1e-3)
        return centre + 1e-3 * np.sinh(np.linspace(*ends, 801))

    lats, lons = nodes(50, north), nodes(0, east)
    expected = integrate.simpson(integrate.simpson(density(lats[:, None], lons), x=lons), x=lats)
    edges = Edges.of(places_of(np.array([north]), np.array([west + east])), box.pieces)
    assert edges.shares(np.array([float(sigma)]), float(q))[0] == pytest.approx(expected, abs=2e-3)
    assert box.area == pytest.approx(R**2 * np.radians(1) * np.diff(np.sin(np.radians([50, 51]))))


def star(seed, centre):
    rng = np.random.default_rng(seed)
    angles = (np.arange(7) + rng.uniform(0, 0.9, 7)) * 2 * np.pi / 7 * rng.choice([-1, 1])
    return centre + rng.uniform(0.02, 0.1, (7, 1)) * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )


@given(st.integers(0, 999), st.sampled_from([0.0, 180.0]))
def test_overlaps_and_insides_are_those_of_shapely(seed, east):
    first, second = star(seed, [0, east]), star(seed + 1000, [0.03, east + 0.02])
    wrapped = np.column_stack([second[:, 0], (second[:, 1] + 180) % 360 - 180])
    a, b = Polygon.checked("a", first), Polygon.checked("b", wrapped)
    expected = (shapely.Polygon(first) & shapely.Polygon(second)).area * np.radians(R) ** 2
    assert area_within(a.overlap(b)) == pytest.approx(expected, rel=1e-4, abs=1e-6)
    points = np.random.default_rng(seed).normal([0, east], 0.06, (30, 2))
    inside = [encloses(b.ring, tuple(place)) for place in places_of(*points.T)]
    assert inside == list(shapely.contains_xy(shapely.Polygon(second), *points.T))


@pytest.mark.parametrize(
    ("east", "share"), [((0, 1), 1), ((0.5, 1), 0.5), ((0.7, 3), 0.3), ((1, 2), 0)]
)
def test_an_edge_that_two_polygons_share_is_counted_once(east, share):
    whole, part = (
        Polygon.checked("a", [(0, a), (1, a), (1, b), (0, b)]) for a, b in ((0, 1), east)
    )
    for overlap in (whole.overlap(part), part.overlap(whole)):
        assert area_within(overlap) == pytest.approx(share * whole.area, abs=1e-4)


@given(st.floats(-85, 85), st.floats(-180, 180), st.floats(1e-3, 3000), st.floats(0, 7))
def test_a_moved_point_is_at_its_distance(north, east, km, angle):
    start = places_of(np.array([north]), np.array([east]))[0]
    end = np.array([moved(tuple(start), km**2, angle)])
    arc = distance_km(*degrees_of(end), (north, east))[0]
    assert 2 * R * np.sin(arc / (2 * R)) == pytest.approx(km, rel=1e-6)


@given(st.integers(0, 999), st.sampled_from([1, 2, 5]))
def test_isolation_is_the_distance_to_the_nearest_earlier_event(seed, decimals):
    rng = np.random.default_rng(seed)
    places = places_of(*(35 + 0.1 * rng.standard_cauchy((2, 150)).clip(-99, 99)).round(decimals))
    gaps = np.linalg.norm(places[:, None] - places, axis=2) + np.triu(np.full((150, 150), np.inf))
    found, links = neighbours.isolations(places)
    assert np.exp(found) == pytest.approx(gaps.min(axis=1).clip(0.01, 100), rel=1e-7)
    neighbours.remove(links, 90, 150)
    assert (links[:90] == neighbours.isolations(places[:90])[1]).all()


@pytest.mark.parametrize("step", [0.1, 1 / 60, 0.01])
def test_repeats_are_spread_within_their_cell_of_rounding(step):
    north, east = (
        np.rint(np.random.default_rng(1).normal(40, 5 * step, (2, 400)) / step) * step
    ).round(4)
    spread = spread_repeats(north, east)
    assert np.median(spread.steps[spread.steps > 0]) == step
    assert len(np.unique(spread.latitude + 1j * spread.longitude)) == 400
    assert (np.abs(spread.latitude - north) <= spread.steps / 2).all()


@pytest.mark.parametrize(
    ("vertices", "message"),
    [
        ([(0, 0), (1, 1), (0, 1), (1, 0)], r"crosses itself: the edges that begin at \(0, 0\)"),
        ([(0, 0), (1, 1), (2, 2)], "no area"),
        ([(0, 0), (1, 1), (0, 0)], "from three to"),
        ([(-117, 34), (-118, 34), (-118, 35)], "latitude -117"),
        ([(80, 0), (80, 120), (80, 240)], "encloses a pole"),
        ([(0, 0), (0, 60), (40, 30)], "too large"),
        ([(0, 0), (0, 1), (1, np.nan)], "finite"),
        ("california", "list of"),
    ],
)
def test_a_bad_region_is_refused(vertices, message):
    with pytest.raises(qb.QuakeBayesError, match=message):
        qb.SpaceTimeETAS(3, vertices)


def test_a_busy_cell_at_a_round_place_does_not_set_the_step():
    rng = np.random.default_rng(2)
    points = np.vstack([rng.uniform(34, 36, (200, 2)).round(1), np.full((200, 2), 35.0)])
    assert spread_repeats(*points.T).steps.max() == 0.1
