"""Simulate events one at a time, in order of time.

The order matters, because an event's isolation, the sites of a large shock and the threshold of
detection all depend on the events before.
"""

import heapq
import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.space_time import parameters as at
from quakebayes.aftershocks.space_time import ruptures
from quakebayes.aftershocks.space_time.background import KERNEL_Q, Background
from quakebayes.aftershocks.space_time.geometry import neighbours
from quakebayes.aftershocks.space_time.geometry.region import encloses
from quakebayes.aftershocks.space_time.geometry.sphere import (
    Point,
    moved,
    point_at,
    squared_distance,
)
from quakebayes.aftershocks.space_time.missed import log_boost_of
from quakebayes.aftershocks.space_time.scene import Scene
from quakebayes.catalog.regions import EARTH_RADIUS_KM
from quakebayes.common.arrays import Floats, Integers
from quakebayes.common.compilation import compiled

# The columns of what `simulate` gives. An aftershock is drawn from a normal law with a centre and
# a variance in km²; a background event has the variance -1.
RUN, DAY, EXCESS, INSIDE, VARIANCE = range(5)
PLACE, CENTRE, COLUMNS = slice(5, 8), slice(8, 11), 11
# The columns of `World.marks`.
_DAY, _EXCESS, _ISOLATION, _LOG_BOOST = range(4)
_BACKGROUND = -1  # as a parent
_TRIES = 20.0  # births that may wait, for each event that the cap allows


class World(NamedTuple):
    """The past events, the background and the region. ``site_starts`` is by parent."""

    marks: Floats
    places: Floats
    links: NDArray[np.int32]
    site_starts: Integers
    site_events: Integers
    kernel_places: Floats
    kernel_sigma: Floats
    kernel_sums: Floats  # cumulative weights, and last the uniform part
    ring: Floats
    mc: float
    with_isolation: bool
    with_sites: bool
    open_edges: bool  # whether new events outside the region trigger

    @classmethod
    def of(cls, scene: Scene, background: Background) -> Self:
        n = len(scene.days)
        return cls(
            np.column_stack([scene.days, scene.excess, scene.isolation, scene.log_boost]),
            scene.places,
            scene.neighbours[1],
            np.searchsorted(scene.sites.parent, np.arange(n + 1)),
            scene.sites.event,
            background.places,
            background.sigma,
            np.append(background.weights, background.uniform).cumsum(),
            scene.region.ring,
            scene.mc,
            "isolation" in scene.refinements,
            "ruptures" in scene.refinements,
            n > 0 and scene.open_edges,
        )


class Conditions(NamedTuple):
    """Magnitudes follow Gutenberg-Richter, in steps, up to ``reach`` above mc's lower edge.

    In the region's part within ``spared`` they stay below ``ceiling``. Without ``secondary`` only
    the past triggers, and ``cap`` is the number of events to try. A finite ``offset`` makes the
    network miss events, with a threshold that rises by ``width`` at a time.
    """

    start: float
    end: float
    cap: int
    b: float
    reach: float
    step: float
    spared: Floats
    ceiling: float = math.inf
    secondary: bool = True
    offset: float = math.inf
    slope: float = 1.0
    width: float = 0.1


class _Workspace(NamedTuple):
    """The world's arrays with room for new events, and the space in which one run works."""

    marks: Floats
    places: Floats
    links: NDArray[np.int32]
    stack: Floats
    sites: Integers
    events: Floats


@compiled()
def simulate(
    world: World, rules: Conditions, theta: Floats, runs: int, rng: np.random.Generator
) -> tuple[Floats, NDArray[np.bool_]]:
    """The new events of some runs, inside the region or not, and which runs reached the cap."""
    past, room = len(world.marks), rules.cap + 1 if rules.secondary else 1
    state = _Workspace(
        _with_room(world.marks, room),
        _with_room(world.places, room),
        _with_room(world.links, room),
        np.empty((past + room + 1, 2)),
        np.empty(ruptures.MOST_SITES, dtype=np.int64),
        np.empty((3 * rules.cap + 100, COLUMNS)),
    )
    sums = _sources(world.marks, rules, theta)
    found, filled, capped = np.empty((1024, COLUMNS)), 0, np.zeros(runs, dtype=np.bool_)
    for run in range(runs):
        n, capped[run] = _one_run(world, rules, theta, sums, state, rng)
        if filled + n > len(found):
            found = _with_room(found, filled + n)
        for row in range(n):
            for column in range(COLUMNS):
                found[filled + row, column] = run if column == RUN else state.events[row, column]
        filled += n
    return found[:filled].copy(), capped


@compiled()
def _one_run(
    world: World,
    rules: Conditions,
    theta: Floats,
    sums: Floats,
    state: _Workspace,
    rng: np.random.Generator,
) -> tuple[int, bool]:
    """Fill in ``state.events``. Gives their number, and whether the run was stopped."""
    past, marks, places = len(world.marks), state.marks, state.places
    pending = _first_generation(world.marks, rules, theta, sums, rng)
    n, filled = past, 0
    until = np.zeros(math.ceil(rules.reach / rules.width) if rules.offset < math.inf else 0)
    for _ in range(int(_TRIES * rules.cap) + 100):
        if not len(pending) or n - past > rules.cap or filled == len(state.events):
            break
        day, parent = heapq.heappop(pending)
        place, centre, variance = _place(world, state, n, parent, day, theta, rng)
        inside = encloses(world.ring, place)
        excess = _excess(rules, place, inside, rng)
        rise = rules.width * np.searchsorted(until, -day, side="right")
        if excess < rise - 1e-9:
            continue
        row = state.events[filled]
        row[DAY], row[EXCESS], row[INSIDE], row[VARIANCE] = day, excess, inside, variance
        for axis in range(3):
            row[VARIANCE + 1 + axis], row[VARIANCE + 4 + axis] = place[axis], centre[axis]
        filled += 1
        if rules.secondary and (inside or world.open_edges):
            places[n, 0], places[n, 1], places[n, 2] = place
            marks[n, _DAY], marks[n, _EXCESS], marks[n, _ISOLATION] = day, excess, 0.0
            marks[n, _LOG_BOOST] = log_boost_of(excess, rise, rules.b)
            if world.with_isolation:
                marks[n, _ISOLATION] = neighbours.insert(places, state.links, n, state.stack)
            room = max(_TRIES * rules.cap - len(pending), 0.0)
            for _ in range(rng.poisson(min(_births(marks[n], rules, theta), room))):
                later = _birth(marks[n], rules, theta, rng)
                if later <= rules.end:
                    heapq.heappush(pending, (later, n))
            _raise_threshold(until, rules, day, excess)
            n += 1
    if world.with_isolation:
        neighbours.remove(state.links, past, n)
    return filled, len(pending) > 0


@compiled()
def _first_generation(
    marks: Floats, rules: Conditions, theta: Floats, sums: Floats, rng: np.random.Generator
) -> list[tuple[float, int]]:
    """A heap of the days and parents of the events that the past and the background cause."""
    pending = [(rules.end, len(marks))]  # from which Numba takes the type
    pending.pop()
    mean = min(sums[-1], _TRIES * rules.cap + 100)
    for _ in range(rng.poisson(mean) if rules.secondary else rules.cap):
        parent = np.searchsorted(sums[:-1], rng.random() * sums[-1], side="right")
        if parent == len(marks):
            day = rules.start + (rules.end - rules.start) * rng.random()
            heapq.heappush(pending, (day, _BACKGROUND))
        else:
            day = _birth(marks[parent], rules, theta, rng)
            if day <= rules.end:
                heapq.heappush(pending, (day, int(parent)))
    return pending


@compiled()
def _place(
    world: World,
    state: _Workspace,
    n: int,
    parent: int,
    day: float,
    theta: Floats,
    rng: np.random.Generator,
) -> tuple[Point, Point, float]:
    """An event's place, and the centre and the variance of the normal law that it comes from."""
    if parent == _BACKGROUND:
        place = _background_place(world, rng)
        return place, place, -1.0
    centre, sigma, q = _kernel(world, state, n, parent, day, theta, rng)
    variance = sigma / (2 * rng.standard_gamma(q - 1) + 1e-200)
    return (
        moved(centre, 2 * variance * rng.exponential(), math.tau * rng.random()),
        centre,
        variance,
    )


@compiled()
def _with_room[Array: np.ndarray](array: Array, rows: int) -> Array:
    longer = np.empty((len(array) + rows, array.shape[1]), dtype=array.dtype)
    for row in range(len(array)):
        for column in range(array.shape[1]):
            longer[row, column] = array[row, column]
    return longer  # type: ignore[return-value]


@compiled()
def _sources(marks: Floats, rules: Conditions, theta: Floats) -> Floats:
    """Cumulative: the births to try for each past event, and last for the background."""
    sums, total = np.empty(len(marks) + 1), 0.0
    for j in range(len(marks)):
        total += _births(marks[j], rules, theta)
        sums[j] = total
    sums[-1] = total + math.exp(theta[at.MU]) * (rules.end - rules.start)
    return sums


@compiled()
def _decay(mark: Floats, rules: Conditions, theta: Floats) -> tuple[float, float, float, float]:
    """A parent's least lag; that lag plus its c; 1 less its p; and the growth of ln(lag + c)."""
    near = max(rules.start - mark[_DAY], 0.0)
    base = near + math.exp(theta[at.C] + theta[at.C_GROWTH] * mark[_EXCESS])
    power = 1 - theta[at.P] - theta[at.P_GROWTH] * mark[_EXCESS]
    growth = math.log1p(max(rules.end - mark[_DAY] - near, 0.0) / base)
    return near, base, power if abs(power) > 1e-9 else 1e-9, growth


@compiled()
def _births(mark: Floats, rules: Conditions, theta: Floats) -> float:
    """The mean number to try. The taper is taken at its highest, and ``_birth`` thins them."""
    near, base, power, growth = _decay(mark, rules, theta)
    size = theta[at.K] + theta[at.ALPHA] * mark[_EXCESS] + theta[at.K_ISOLATION] * mark[_ISOLATION]
    size += mark[_LOG_BOOST] - theta[at.TAPER] * near + power * math.log(base)
    return math.exp(min(size, 200.0)) * math.expm1(power * growth) / power


@compiled()
def _birth(mark: Floats, rules: Conditions, theta: Floats, rng: np.random.Generator) -> float:
    """The day of an aftershock, or infinity if the taper removes it."""
    near, base, power, growth = _decay(mark, rules, theta)
    wait = base * math.expm1(math.log1p(rng.random() * math.expm1(power * growth)) / power)
    return float(mark[_DAY] + near + wait) if rng.exponential() > theta[at.TAPER] * wait else np.inf


@compiled()
def _kernel(
    world: World,
    state: _Workspace,
    n: int,
    parent: int,
    day: float,
    theta: Floats,
    rng: np.random.Generator,
) -> tuple[Point, float, float]:
    """The centre, σ and q of the kernel from which an aftershock is drawn."""
    marks, places, sites = state.marks, state.places, state.sites
    m, centre, past = marks[parent, _EXCESS], point_at(places, parent), len(world.marks)
    if world.with_sites and m >= ruptures.LARGE:
        zone, count = ruptures.zone_km(world.mc + m), 0
        if parent < past:
            for event in world.site_events[
                world.site_starts[parent] : world.site_starts[parent + 1]
            ]:
                if marks[event, _DAY] < day:
                    sites[count] = event
                    count += 1
        for event in range(max(past, parent + 1), n):
            if count == len(sites):
                break
            if squared_distance(centre, point_at(places, event)) <= zone**2:
                sites[count] = event
                count += 1
        if rng.random() < ruptures.following(count):
            k = int(rng.random() * count)
            sigma = ruptures.site_sigma(places, sites, k, zone)
            return point_at(places, sites[k]), sigma, ruptures.SITE_Q
    growth = theta[at.GAMMA] * m + theta[at.D_ISOLATION] * marks[parent, _ISOLATION]
    return centre, math.exp(theta[at.D] + growth), theta[at.Q]


@compiled()
def _background_place(world: World, rng: np.random.Generator) -> Point:
    while True:
        level = rng.random() * world.kernel_sums[-1]
        j = np.searchsorted(world.kernel_sums[:-1], level, side="right")
        if j == len(world.kernel_sigma):
            return _uniform_place(world.ring, rng)
        squared = world.kernel_sigma[j] * math.expm1(rng.exponential() / (KERNEL_Q - 1))
        place = moved(point_at(world.kernel_places, j), squared, math.tau * rng.random())
        if encloses(world.ring, place):
            return place


@compiled()
def _uniform_place(ring: Floats, rng: np.random.Generator) -> Point:
    south = north = ring[0, 0]
    west = east = ring[0, 1]
    for k in range(len(ring)):
        south, north = min(south, ring[k, 0]), max(north, ring[k, 0])
        west, east = min(west, ring[k, 1]), max(east, ring[k, 1])
    low, high = math.sin(math.radians(south)), math.sin(math.radians(north))
    while True:
        up, turn = (
            low + (high - low) * rng.random(),
            math.radians(west + (east - west) * rng.random()),
        )
        across = EARTH_RADIUS_KM * math.sqrt(1 - up * up)
        place = across * math.cos(turn), across * math.sin(turn), EARTH_RADIUS_KM * up
        if encloses(ring, place):
            return place


@compiled()
def _excess(rules: Conditions, place: Point, inside: bool, rng: np.random.Generator) -> float:
    spared = inside and rules.ceiling < rules.reach and encloses(rules.spared, place)
    beta, reach = rules.b * math.log(10), rules.ceiling if spared else rules.reach
    excess = -math.log1p(rng.random() * math.expm1(-beta * reach)) / beta
    return math.floor(excess / rules.step) * rules.step if rules.step else excess


@compiled()
def _raise_threshold(until: Floats, rules: Conditions, day: float, excess: float) -> None:
    """As in ``Incompleteness``. ``until`` has minus the day on which each step up ends."""
    for level in range(len(until)):
        above = excess - level * rules.width
        length = 10.0 ** ((above - rules.offset) / rules.slope)
        if above < 1e-9 or length <= 1e-5:
            break
        until[level] = min(until[level], -(day + length))
