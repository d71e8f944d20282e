"""Every event of a period, from a service that may refuse a long reply or quietly shorten it."""

from collections.abc import Callable, Iterator

import pandas as pd

from quakebayes.catalog import times
from quakebayes.catalog.download.client import Client
from quakebayes.common.errors import QuakeBayesError

_SECOND = pd.Timedelta(seconds=1)
_MOST_REQUESTS = 100_000


def replies(
    client: Client,
    url: str,
    start: pd.Timestamp,
    end: pd.Timestamp,
    advance: Callable[[float], None],
) -> Iterator[pd.DataFrame]:
    """The rows of each reply that no earlier one had. Periods are in whole seconds, and overlap.

    A reply vouches only for the time between its first and last events. The time on either side
    is asked for again, until that brings nothing new.
    """
    pending, seen, largest = [(start.floor("s"), end.ceil("s"))], set[int](), 0
    for _ in range(_MOST_REQUESTS):
        if not pending:
            return
        advance(max(0, 1 - sum((b - a) / (end - start) for a, b in pending)))
        a, b = pending.pop()
        frame = client.get(f"{url}starttime={_stamp(a)}&endtime={_stamp(b)}&orderby=time")
        if frame is None:
            pending += _halves(a, b)
            continue
        if frame.empty:
            continue
        keys = pd.util.hash_pandas_object(frame, index=False)
        new = ~keys.isin(seen)
        seen.update(keys)
        yield frame[new]
        clock = times.to_utc(times.from_text(frame["time"], None)[0], "UTC").dropna()
        inside, longest = clock[clock.between(a, b)], len(frame) >= largest
        largest = max(largest, len(frame))
        if inside.empty:
            continue
        first, last = inside.min().floor("s"), inside.max().floor("s")
        ordered = clock.is_monotonic_decreasing or clock.is_monotonic_increasing
        # Out of order, it may lack events anywhere, unless the service has given more before.
        if not ordered and longest and len(inside) > len(clock) / 2 and last > first:
            pending += _halves(a, b)
            continue
        if new.any() or (longest and last > first):
            sides = (last, b), (a, min(first + _SECOND, b))
            pending += [side for side in sides if side[0] < side[1] and side != (a, b)]
    raise QuakeBayesError(f"Gave up after {_MOST_REQUESTS:,} requests. Download a shorter period.")


def _stamp(time: pd.Timestamp) -> str:
    return time.tz_localize(None).isoformat(timespec="seconds")


def _halves(a: pd.Timestamp, b: pd.Timestamp) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    if b - a <= _SECOND:
        raise QuakeBayesError(f"The service finds even the second at {times.show(a)} too much.")
    middle = (a + (b - a) / 2).floor("s")
    return [(middle, b), (a, middle)]
