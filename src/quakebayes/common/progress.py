"""A progress bar on standard error, shown only in a terminal or a notebook."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_allowed = ContextVar("progress", default=True)


@contextmanager
def only_if(shown: bool) -> Iterator[None]:
    """Keep every bar within from showing, unless ``shown``."""
    token = _allowed.set(shown and _allowed.get())
    try:
        yield
    finally:
        _allowed.reset(token)


@contextmanager
def progress(label: str, total: float, shown: bool = True) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the amount done so far."""
    from rich.console import Console
    from rich.progress import Progress

    console, shown = Console(stderr=True), shown and _allowed.get()
    if shown and console.is_jupyter:
        yield _by_display(label, total)
        return
    with Progress(
        console=console, transient=True, disable=not (shown and console.is_terminal)
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


def _by_display(label: str, total: float) -> Callable[[float], None]:
    """Rich's own bar needs ipywidgets in a notebook."""
    from IPython.display import HTML, display

    def bar(done: float) -> HTML:
        return HTML("" if done >= total else f'{label} <progress value="{done / total:.3f}">')

    handle = display(bar(0), display_id=True)
    return lambda done: handle.update(bar(done))
