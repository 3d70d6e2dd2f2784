"""How long work shows its progress."""

from importlib.util import find_spec

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)


def progress_display(enabled: bool = True) -> Progress:
    """Return a display on standard error, if someone is watching. It vanishes at the end."""
    console = Console(stderr=True)
    # In a notebook without ipywidgets, Rich would only print a warning.
    watched = find_spec("ipywidgets") is not None if console.is_jupyter else console.is_terminal
    console.quiet = not (enabled and watched)
    return Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=console.quiet,
    )
