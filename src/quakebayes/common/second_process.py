"""Do one task in a second process, while this one goes on with other work."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from quakebayes.common.garbage import seldom_collected
from quakebayes.common.threads import cores


def is_possible() -> bool:
    """Only in the command itself, because a new process would run a user's script again."""
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "")
    ours = script.stem == "quakebayes" or script.parts[-2:] == ("quakebayes", "__main__.py")
    return ours and cores() > 1


@contextmanager
def started[Result](task: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Gives a function that waits for the result. If the process fails, that does the task here."""
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    process = context.Process(target=_serve, args=(there,), daemon=True)

    def exchange() -> Result:
        here.send(task)
        return here.recv()

    def result() -> Result:
        with suppress(Exception):
            return pending.result()
        return task()

    with here, ThreadPoolExecutor(1) as thread:
        with there, suppress(OSError):
            process.start()
        pending = thread.submit(exchange)
        try:
            yield result
        finally:
            if process.pid is not None:
                process.terminate()
                process.join()


def _serve(connection: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first process ends this one
    # An error is met again, and reported, when the first process repeats the task.
    with connection, seldom_collected(), suppress(Exception):
        connection.send(connection.recv()())
