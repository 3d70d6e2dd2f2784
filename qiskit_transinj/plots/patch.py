"""A patch with its checks, its input states and its chains."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyBboxPatch, Patch, Polygon
from numpy.typing import NDArray

from qiskit_transinj.arguments import instance_of
from qiskit_transinj.codes.surface import RotatedSurfaceCode, SurfaceCode
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.stages.measure import Measure
from qiskit_transinj.plots.canvas import BELOW, COLOURS, canvas

MAX_QUBITS = 2000
_MOST_LABELLED = 150
_PALE = 0.35
_FACES = {"X": "#F6C9A8", "Z": "#B5D9EE"}
_KETS = {"X": "+−", "Y": ("+i", "−i"), "Z": "01"}


def plot_patch(subject: SurfaceCode | Injection, *, ax: Any = None) -> Figure:
    """Draw a code with its qubits and checks numbered, or an injection on it.

    An injection shows each qubit's input state, with ψ for any that is no Pauli eigenstate. It
    hatches the checks whose value is known beforehand, and draws a line along each chain,
    broken between its blocks. Checks that are decoded, and so discard nothing, are pale.
    """
    injection = subject if isinstance(subject, Injection) else None
    code = injection.code if injection else subject
    code = instance_of("The code", code, SurfaceCode, "RotatedSurfaceCode(3)")
    if code.num_qubits > MAX_QUBITS:
        raise ValueError(f"{code} has {code.num_qubits} qubits: draw at most {MAX_QUBITS}.")
    figure, (ax,) = canvas(ax, (4.6, 4.8))
    places = np.array([(column, -row) for row, column in code.positions], dtype=float)
    places /= 1 if isinstance(code, RotatedSurfaceCode) else 1.5
    font = min(11, 42 / np.ptp(places, axis=0).max() ** 0.9) * (code.num_qubits <= _MOST_LABELLED)
    fixed = injection.fixed_checks if injection else {}
    first = injection.recipe.stage(Measure) if injection else None
    watched = set(first.watched if first else range(code.num_checks))

    for index, check in enumerate(code.checks):
        outline = _outline(places[list(check.qubits)], places.mean(axis=0))
        face, hatch = _FACES[check.paulis[0]], "///" if index in fixed else ""
        shape = Polygon(outline, facecolor=face, hatch=hatch, edgecolor="white", linewidth=1.2)
        ax.add_patch(shape).set_alpha(None if index in watched else _PALE)
        if font and not injection:
            label = f"{check.basis}{index}"
            ax.text(*outline.mean(axis=0), label, ha="center", va="center", size=0.85 * font)
    chains = injection.recipe.chains if injection else ()
    for chain in chains:
        thickness = 2 if chain.widths else 7
        ax.plot(*places[list(chain.qubits)].T, color=COLOURS[2], linewidth=thickness, zorder=2)
        for block in chain.blocks if chain.widths else ():
            corner, width = places[block[0]] - 0.16, len(block) - 0.68
            box = FancyBboxPatch(corner, width, 0.32, "round,pad=0.14", color=COLOURS[2], zorder=2)
            ax.add_patch(box)
    for qubit, place in enumerate(places):
        label = _ket(injection, qubit) if injection else str(qubit)
        face, ink = (COLOURS[1], "white") if label == "ψ" else ("white", "black")
        ax.add_patch(Circle(place, 0.19, facecolor=face, edgecolor="0.25", zorder=3))
        if font:
            ax.text(
                *place, label, ha="center", va="center_baseline", size=font, color=ink, zorder=4
            )

    keys: list[Any] = [Patch(facecolor=face, label=f"{b} check") for b, face in _FACES.items()]
    keys += [Patch(facecolor="0.75", edgecolor="white", hatch="///", label="known")] * bool(fixed)
    keys += [Line2D([], [], color=COLOURS[2], linewidth=5, label="chain")] * bool(chains)
    if len(watched) < code.num_checks:
        keys.append(Patch(facecolor="0.75", alpha=_PALE, label="decoded"))
    ax.legend(handles=keys, ncols=5, fontsize="small", columnspacing=0.8, handlelength=1.4, **BELOW)
    ax.set_aspect("equal")
    ax.autoscale_view()
    ax.set_axis_off()
    return figure


def _ket(injection: Injection, qubit: int) -> str:
    pauli, negative = injection.recipe.preparation.eigenstates.get(qubit, ("", False))
    return _KETS[pauli][negative] if pauli else "ψ"


def _outline(corners: NDArray, middle: NDArray) -> NDArray:
    """Return the polygon through a check's qubits, or for two a half disc away from ``middle``."""
    centre = corners.mean(axis=0)
    if len(corners) > 2:
        return corners[np.argsort(np.arctan2(*(corners - centre).T))]
    along, turn = corners[0] - centre, np.linspace(0, np.pi, 25)[:, None]
    outward = np.array([-along[1], along[0]])
    outward *= np.sign(outward @ (centre - middle))
    return centre + np.cos(turn) * along + np.sin(turn) * outward
