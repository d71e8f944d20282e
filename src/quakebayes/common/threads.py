"""Share work among the processor's cores. Results never depend on how many there are."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import ContextVar, copy_context

from threadpoolctl import threadpool_limits

_inside = ContextVar("in a thread", default=False)


def cores() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def without_blas_threads() -> AbstractContextManager[object]:
    """BLAS's own threads gain nothing on small products, and take the cores from ours."""
    return threadpool_limits(1, "blas")


def in_threads[Item, Result](
    function: Callable[[Item], Result], items: Sequence[Item]
) -> list[Result]:
    """``function`` of each item. It gains only if it spends its time in NumPy or compiled code."""
    if (workers := min(cores(), len(items))) < 2 or _inside.get():
        return list(map(function, items))
    pool, context = ThreadPoolExecutor(workers), copy_context()
    context.run(_inside.set, True)
    try:
        return list(pool.map(lambda item: context.copy().run(function, item), items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
