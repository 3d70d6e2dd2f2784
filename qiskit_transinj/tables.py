"""Tables for a terminal and for a notebook, in which users' text stays text."""

import html
from collections.abc import Sequence
from typing import Any

Rows = Sequence[Sequence[Any]]


def printable(text: object) -> str:
    r"""Return ``text`` with its control characters spelled out.

    >>> print(printable("red\x1b[31m\nalert"))
    red\x1b[31m\nalert
    """
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def text_table(rows: Rows) -> str:
    """Return aligned columns. The first row is the header.

    >>> print(text_table([["gate", "count"], ["t", 12345.6], ["rz", 0.01234]]))
    gate   count
    t     12,346
    rz    0.0123
    """
    cells = [list(map(_cell, row)) for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, rest, widths)]) for label, *rest in cells
    )


def html_table(rows: Rows, notes: Sequence[str] = ()) -> str:
    """Return an HTML table, with a paragraph for each note. The first row is the header."""
    lines = (
        "".join(f"<{tag}>{html.escape(_cell(value))}</{tag}>" for value in row)
        for tag, row in zip(["th"] + ["td"] * len(rows), rows, strict=False)
    )
    table = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table>{table}</table>" + "".join(f"<p>{html.escape(note)}</p>" for note in notes)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return "" if value is None else f"{value:,}" if type(value) is int else printable(value)
