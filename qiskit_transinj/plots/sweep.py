"""A sweep's statistics against one of its labels."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from qiskit_transinj.arguments import instance_of, one_of
from qiskit_transinj.plots.canvas import COLOURS, canvas
from qiskit_transinj.simulation.sweeps.results import SweepPoint, SweepResults
from qiskit_transinj.tables import printable

_QUANTITIES = ("infidelity", "trace_distance", "acceptance")
_AXIS_NAMES = {"p": "physical error p", "distance": "distance d", "angle": "angle (rad)"}
_SHORT_NAMES = {"protocol": "", "distance": "d=", "angle": "θ="}
_MARKERS, _LINES = "osD^PX*", ["-", "--", ":", "-."]


def plot_sweep(
    results: SweepResults, x: str | None = None, y: str | None = None, *, ax: Any = None
) -> Figure:
    """Draw one curve, with error bars, for each combination of the other labels.

    Where no error or no accepted shot was seen, a hollow triangle marks the 95% upper limit.

    Args:
        results: From ``sweep`` or ``read_sweep``.
        x: A numeric label, such as ``"p"``, ``"distance"`` or ``"angle"``. By default, the one
            with the most values.
        y: ``"infidelity"``, ``"trace_distance"`` or ``"acceptance"``. By default a new figure has
            the first and the last, and ``ax`` has the first.
        ax: Where to draw. By default, a new figure.
    """
    instance_of("results", results, SweepResults, "the result of sweep()")
    points = [point for point in results if point.stats.shots]
    values: dict[str, set[Any]] = {
        name: {p.labels.get(name) for p in points} for name in results.label_names
    }
    numeric = [n for n, seen in values.items() if all(isinstance(v, int | float) for v in seen)]
    if not (points and numeric):
        raise ValueError("The sweep has no finished point with a numeric label: run it first.")
    x = one_of("x", x, numeric) if x else max(numeric, key=lambda name: len(values[name]))
    quantities = [one_of("y", y, _QUANTITIES)] if y else ["infidelity", "acceptance"]
    figure, axes = canvas(ax, (4.2 * len(quantities) + 1.8, 3.8), len(quantities))

    varying = [name for name, seen in values.items() if len(seen) > 1 and name != x]
    curves: dict[tuple, list[SweepPoint]] = defaultdict(list)
    for point in points:
        curves[tuple((name, point.labels.get(name)) for name in varying)].append(point)
    for panel, quantity in zip(axes, quantities, strict=False):
        for (key, curve), style in zip(curves.items(), _styles(list(curves)), strict=True):
            curve.sort(key=lambda point: point.labels[x])
            _draw(panel, curve, x, quantity, label=_describe(key), **style)
        _dress(panel, x, np.array(list(values[x]), dtype=float), quantity)

    if varying and ax is not None:
        ax.legend(fontsize="small", frameon=False)
    elif varying:
        handles = axes[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside right upper", fontsize="small", frameon=False)
    if ax is None:
        common = {name: min(seen) for name, seen in values.items() if len(seen) == 1 and name != x}
        axes[0].set_title(_describe(common.items()), size="medium", loc="left")
    return figure


def _styles(keys: list[tuple]) -> list[dict[str, str]]:
    """Colour the curves by their first label, and mark them by the rest."""
    firsts, rests = (list(dict.fromkeys(key[part] for key in keys)) for part in np.s_[:1, 1:])
    styles = []
    for key in keys:
        first, rest = firsts.index(key[:1]), rests.index(key[1:])
        marker = _MARKERS[(rest if len(rests) > 1 else first) % len(_MARKERS)]
        colour, line = COLOURS[first % len(COLOURS)], _LINES[rest % len(_LINES)]
        styles.append({"color": colour, "marker": marker, "linestyle": line})
    return styles


def _draw(ax: Any, curve: list[SweepPoint], x: str, quantity: str, **style: str) -> None:
    seen, limits = [], []
    for labels, stats in curve:
        # Not `errors`: a chain's rare ones are summed without being drawn.
        hits, trials = stats.infidelity_sum, stats.accepted
        if quantity == "acceptance":
            hits, trials = stats.accepted, stats.shots
        if (value := getattr(stats, quantity)) is None:
            raise ValueError(f"The point {dict(labels)} has no target: draw its infidelity.")
        if hits:
            seen.append((labels[x], value, getattr(stats, f"{quantity}_stderr")))
        elif trials:
            limits.append((labels[x], min(1, 3 / trials)))
    ax.errorbar(*np.reshape(seen, (-1, 3)).T, markersize=4, capsize=2, linewidth=1.2, **style)
    ax.plot(*np.reshape(limits, (-1, 2)).T, "v", color=style["color"], fillstyle="none")


def _dress(ax: Any, x: str, places: np.ndarray, quantity: str) -> None:
    if x == "distance":
        ax.set_xticks(places)
        ax.xaxis.set_minor_locator(NullLocator())
    elif places.min() > 0 and places.max() >= 8 * places.min():
        ax.set_xscale("log")
    drawn = np.concatenate([[], *(line.get_ydata() for line in ax.lines)]).astype(float)
    if (drawn := drawn[drawn > 0]).size and drawn.max() > 10 * drawn.min():
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    ax.set(xlabel=_AXIS_NAMES.get(x, _literal(x)), ylabel=quantity.replace("_", " "))
    ax.grid(color="0.9")


def _describe(labels: Iterable[tuple[str, Any]]) -> str:
    parts = (
        _SHORT_NAMES.get(name, f"{name}=")
        + (f"{value:.3g}" if type(value) is float else str(value))
        for name, value in labels
        if value is not None
    )
    return _literal(", ".join(parts))


def _literal(text: str) -> str:
    """Keep Matplotlib from reading a label as mathematics, or hiding it for its first letter."""
    return " " * text.startswith("_") + printable(text).replace("$", r"\$")
