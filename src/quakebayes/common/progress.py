"""A progress bar on standard error, shown only in a terminal or a notebook."""

import html
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

_allowed = ContextVar("progress", default=True)
_bar: ContextVar[Any] = ContextVar("bar", default=None)
_waiting = ContextVar("waiting", default="")


@contextmanager
def only_if(shown: bool) -> Iterator[None]:
    """Keep every bar within from showing, unless ``shown``."""
    token = _allowed.set(shown and _allowed.get())
    try:
        yield
    finally:
        _allowed.reset(token)


@contextmanager
def progress(
    label: str, total: float | None, shown: bool = True
) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the amount done so far."""
    # A notebook has always imported IPython, and this check spares other runs from loading Rich.
    if not (shown and _allowed.get()) or not (
        "IPython" in sys.modules
        or "FORCE_COLOR" in os.environ
        or (sys.stderr and sys.stderr.isatty())
    ):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_jupyter:
        with _by_display(label, total) as advance:
            yield advance
        return
    with ExitStack() as stack:
        if (bar := _bar.get()) is None:  # else this is one more line of the bar that is showing
            bar = Progress(console=console, transient=True, disable=not console.is_terminal)
            stack.callback(_bar.reset, _bar.set(stack.enter_context(bar)))
        task = bar.add_task(label, total=total)
        stack.callback(bar.remove_task, task)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """Show that work of unknown length is going on, unless the same is being shown already."""
    again, token = _waiting.get() == label, _waiting.set(label)
    try:
        with progress(label, None, not again):
            yield
    finally:
        _waiting.reset(token)


@contextmanager
def _by_display(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Rich's own bar needs ipywidgets in a notebook."""
    from IPython.display import HTML, display

    def bar(done: float) -> HTML:
        value = f' value="{done / total:.3f}"' if total else ""
        return HTML(f"{html.escape(label)} <progress{value}></progress>")

    handle = display(bar(0), display_id=True)
    try:
        yield lambda done: handle.update(bar(done))
    finally:
        handle.update(HTML(""))
