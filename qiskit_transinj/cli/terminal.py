"""Showing that long work is under way, and printing results."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qiskit_transinj.progress import progress_display
from qiskit_transinj.tables import printable


def one_line(text: object) -> str:
    """Return ``text`` on one line, with control characters spelled out."""
    return printable(" ".join(str(text).split()))


@contextmanager
def working(description: str) -> Iterator[None]:
    """Show ``description`` and the time gone by, until the block ends."""
    with progress_display() as display:
        display.add_task(one_line(description), total=None)
        yield


def print_json(value: Any) -> None:
    """Print ``value`` as strict JSON."""
    print(json.dumps(value, indent=2, allow_nan=False))
