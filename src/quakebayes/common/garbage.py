"""Make Python search for garbage less often, during work that creates many lasting objects.

Loading and compiling create millions. With the usual thresholds, the search is repeated many times
and finds little.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLDS = 200_000, 20, 20


@contextmanager
def seldom_collected() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(*_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*before)
