"""Heralded states on the Bloch sphere."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qiskit_transinj.arguments import instance_of
from qiskit_transinj.plots.canvas import COLOURS, canvas
from qiskit_transinj.resolver.heralded import HeraldedStates
from qiskit_transinj.resolver.states import States, bloch_vectors, product_state

_LARGEST_DOT, _SMALLEST_DOT = 220, 2
_POLES = ["|+⟩", "|+i⟩", "|0⟩", "|−⟩", "|−i⟩", "|1⟩"]


def plot_states(
    states: HeraldedStates, *, sampled: bool = False, mark: States | None = None, ax: Any = None
) -> Figure:
    """Draw each distinct state as a dot, whose area is its probability.

    Args:
        states: From ``resolve_all``, ``accepted_states`` or ``sample``.
        sampled: The states were drawn by the Born rule, so their counts are the weights.
        mark: A state to mark with a star, such as the input or the target.
        ax: Axes made with ``projection="3d"``. By default, a new figure.
    """
    instance_of("states", states, HeraldedStates, "resolver.resolve_all()")
    if not len(states := states[np.isfinite(states.log_probability)]):
        raise ValueError("states holds no possible trajectory: give at least one.")
    if ax is not None and ax.name != "3d":
        raise ValueError("ax is flat: make it with projection='3d'.")
    figure, (ax,) = canvas(ax, (4.6, 4.6), projection="3d")
    weights = None if sampled else np.exp(states.log_probability - states.log_probability.max())
    points, inverse = np.unique(states.bloch.round(6) + 0.0, axis=0, return_inverse=True)
    totals = np.bincount(inverse.ravel(), weights)
    largest = _LARGEST_DOT * min(1, 10 * (totals.max() / totals.sum()) ** 0.5 / 3)

    _draw_sphere(ax)
    sizes = np.maximum(largest * totals / totals.max(), _SMALLEST_DOT)
    ax.scatter(*points.T, s=sizes, color=COLOURS[0], linewidths=0)
    if mark is not None:
        star = bloch_vectors(product_state(mark, 1))
        ax.scatter(*star.T, s=180, marker="*", color=COLOURS[1], edgecolors="white", zorder=5)
    return figure


def _draw_sphere(ax: Any) -> None:
    turn = np.linspace(0, 2 * np.pi, 121)
    circle = np.array([np.cos(turn), np.sin(turn), 0 * turn])
    for shift in range(3):
        ax.plot(*np.roll(circle, shift, axis=0), color="0.65", linewidth=0.7)
    for pole, name in zip([*np.eye(3), *-np.eye(3)], _POLES, strict=True):
        ax.plot(*np.outer(pole, [0, 1]), color="0.8", linewidth=0.7)
        # The x axis points at the reader, so its labels need more room.
        ax.text(*(pole * [1.6, 1.3, 1.22]), name, ha="center", va="center")
    ax.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    ax.set_box_aspect((1, 1, 1), zoom=1.3)
    ax.set_proj_type("ortho")
    ax.view_init(elev=20, azim=35)
    ax.computed_zorder = False
    ax.set_axis_off()
