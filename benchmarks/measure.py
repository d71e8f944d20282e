"""What the benchmarks share."""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial


def seconds(
    task: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The median time."""
    times = []
    for _ in range(repeats):
        start = clock()
        task()
        times.append(clock() - start)
    return statistics.median(times)


def peak_megabytes() -> float:
    """Of this whole process, so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


# For work on one thread. Other programs on the machine disturb it less than they do the wall clock.
processor_seconds = partial(seconds, clock=time.process_time)
