"""The nearest earlier epicentre, from a k-d tree that grows as the events occur."""

import numpy as np
from numpy.typing import NDArray

from quakebayes.aftershocks.space_time.geometry.sphere import point_at, squared_distance
from quakebayes.common import elementary
from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled

type Links = NDArray[np.int32]

# An event's isolation is its distance to the nearest earlier one, held within these limits.
NEAREST_KM, FURTHEST_KM = 0.01, 100.0
# The columns of the links. Event 0 is the root, so 0 also means that there is no branch.
_BELOW, _ABOVE, _AXIS, _PARENT = range(4)


def isolations(places: Floats) -> tuple[Floats, Links]:
    """The logarithm of each event's isolation in km, and the tree of them all."""
    links = np.zeros((len(places), 4), dtype=np.int32)
    return _all(places, links), links


@compiled()
def _all(places: Floats, links: Links) -> Floats:
    found, stack = np.empty(len(places)), np.empty((len(places) + 1, 2))
    for i in range(len(places)):
        found[i] = insert(places, links, i, stack)
    return found


@compiled()
def insert(places: Floats, links: Links, i: int, stack: Floats) -> float:
    """Add event ``i`` to the tree of those before it, and give the logarithm of its isolation.

    ``stack`` is room for the search, with two columns and a row for each event.
    """
    best, point = FURTHEST_KM**2, point_at(places, i)
    links[i, _BELOW] = links[i, _ABOVE] = links[i, _AXIS] = 0
    stack[0, 0], stack[0, 1], waiting, placed = 0.0, 0.0, min(i, 1), False
    while waiting:
        waiting -= 1
        node = int(stack[waiting, 0])
        if stack[waiting, 1] >= best:
            continue
        while True:
            best = min(best, squared_distance(point, point_at(places, node)))
            axis = links[node, _AXIS]
            offset = places[i, axis] - places[node, axis]
            side = _ABOVE if offset > 0 else _BELOW
            if links[node, 1 - side]:
                stack[waiting, 0], stack[waiting, 1] = links[node, 1 - side], offset * offset
                waiting += 1
            if not links[node, side]:
                break
            node = links[node, side]
        if not placed:  # the first descent ends where the event belongs
            links[node, side], links[i, _AXIS], links[i, _PARENT] = i, (axis + 1) % 3, node
            placed = True
    return elementary.log(max(best, NEAREST_KM**2)) / 2


@compiled()
def remove(links: Links, first: int, end: int) -> None:
    """Take out the latest events, from ``first`` on."""
    for i in range(max(first, 1), end):
        for side in (_BELOW, _ABOVE):
            if links[links[i, _PARENT], side] == i:
                links[links[i, _PARENT], side] = 0
