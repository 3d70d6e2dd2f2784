"""How long work shows its progress."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    ProgressColumn,
    SpinnerColumn,
    Task,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.text import Text

_WANTED = ContextVar("progress is wanted", default=True)


@contextmanager
def progress_display(enabled: bool = True) -> Iterator[Progress]:
    """Yield a display on standard error, if someone is watching. It vanishes at the end.

    One that is not ``enabled`` also hides those that are opened inside it.
    """
    console = Console(stderr=True)
    # In a notebook without ipywidgets, Rich would only print a warning.
    watched = find_spec("ipywidgets") is not None if console.is_jupyter else console.is_terminal
    console.quiet = not (enabled and _WANTED.get() and watched)
    display = Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        _TimeLeftColumn(),
        console=console,
        transient=True,
        disable=console.quiet,
    )
    with progress_scope(enabled), display:
        yield display


@contextmanager
def progress_scope(enabled: bool) -> Iterator[None]:
    """Hide every display that is opened inside, however deep, unless ``enabled``."""
    token = _WANTED.set(bool(enabled) and _WANTED.get())
    try:
        yield
    finally:
        _WANTED.reset(token)


@contextmanager
def tracked(
    description: str, total: float, *, enabled: bool = True, seconds: float | None = None
) -> Iterator[Callable[[float], None]]:
    """Show a bar with the time left, and yield what advances it by some of ``total``.

    ``seconds`` is a guess of the whole time, which stands until the first advance.
    """
    with progress_display(enabled) as display:
        start = time.monotonic()
        task = display.add_task(description, total=total, ends=seconds and start + seconds)

        def advance(amount: float) -> None:
            display.advance(task, amount)
            if done := display.tasks[0].completed:
                display.update(task, ends=start + (time.monotonic() - start) * total / done)

        yield advance


def duration(seconds: float) -> str:
    """Return a rough length of time.

    >>> duration(42.3), duration(9000)
    ('42 s', '2.5 hours')
    """
    for size, unit in (86400, "days"), (3600, "hours"), (60, "min"):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):g} {unit}"
    return f"{seconds:.0f} s"


class _TimeLeftColumn(ProgressColumn):
    """Counts down during a long batch too, which Rich's own column does not."""

    def render(self, task: Task) -> Text:
        left = (task.fields.get("ends") or 0) - time.monotonic()
        return Text(f"about {duration(left)} left" if left >= 1 else "")
