"""A machine's floor plan, and the qubits against the time of each way."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from qiskit_transinj.arguments import instance_of
from qiskit_transinj.machine.report import NAMES, ResourceEstimate
from qiskit_transinj.machine.scheduling.floor import Tile
from qiskit_transinj.plots.canvas import BELOW, COLOURS, canvas

_TILES = {
    Tile.DATA: ("data", COLOURS[0]),
    Tile.SITE: ("site", COLOURS[2]),
    Tile.FACTORY: ("factory", "#BBBBBB"),
}
# Past this many tiles a side, there is no room for the qubits' numbers.
_MOST_NUMBERED = 32


def plot_floor_plan(estimate: ResourceEstimate, *, ax: Any = None) -> Figure:
    """Draw the tiles, with each lane shaded by the share of the time that routes hold it.

    For another way than the chosen one, give ``estimate.ways[way]``.
    """
    instance_of("estimate", estimate, ResourceEstimate, "the result of estimate_resources()")
    tiles = estimate.tiles
    figure, (ax,) = canvas(ax, (6.4, 5.6))
    side = max(tiles.shape)
    edges = {"edgecolors": "white", "linewidth": min(12 / side, 1) * (side < 100)}
    colours = ListedColormap([colour for _, colour in _TILES.values()])
    patches = np.ma.masked_less(tiles, Tile.DATA)
    ax.pcolormesh(patches, cmap=colours, vmin=Tile.DATA, vmax=Tile.FACTORY, **edges)
    busy = np.ma.masked_where(tiles != Tile.LANE, 100 * estimate.traffic)
    most = 100 * estimate.traffic.max() or 100
    lanes = ax.pcolormesh(busy, cmap="YlOrRd", vmin=0, vmax=most, **edges)
    figure.colorbar(lanes, ax=ax, shrink=0.7, label="lane in use, % of the time")
    if side <= _MOST_NUMBERED:
        style = {"ha": "center", "va": "center", "color": "white", "size": min(150 / side, 12)}
        for qubit, (row, column) in estimate.seats.items():
            ax.text(column + 0.5, row + 0.5, str(qubit), **style)
    counts = estimate.data_patches, estimate.sites, estimate.factories
    handles = [
        Patch(color=colour, label=f"{name} ({count:,})")
        for (name, colour), count in zip(_TILES.values(), counts, strict=True)
        if count
    ]
    ax.legend(handles=handles, ncols=3, **BELOW)
    title = f"{estimate.physical_qubits:,} qubits at distance {estimate.distance}"
    ax.set_title(f"{title}, for {NAMES[estimate.way]}", size="medium")
    ax.set_aspect("equal")
    ax.invert_yaxis()
    ax.set_axis_off()
    return figure


def plot_estimate(estimate: ResourceEstimate, *, ax: Any = None) -> Figure:
    """Draw qubits against time for each way, as its sites and factories grow in number.

    A star is the machine with the fewest qubit-rounds. A hollow mark misses the budget.
    """
    instance_of("estimate", estimate, ResourceEstimate, "the result of estimate_resources()")
    figure, (ax,) = canvas(ax, (6.4, 4.4))
    budget = estimate.error_budget or np.inf
    for way, found in estimate.ways.items():
        colour = COLOURS[list(NAMES).index(way)]
        qubits, rounds, errors = np.transpose(found.tradeoff)
        seconds = rounds * found.round_time
        label = f"{NAMES[way]}: distance {found.distance}, error {found.error:.2g}"
        ax.plot(seconds, qubits, "--" if way == "mix" else "-", color=colour, label=label)
        faces = np.where(errors <= budget, colour, "white")
        ax.scatter(seconds, qubits, s=16, c=faces, edgecolors=colour, zorder=3)
        face = colour if found.meets_budget else "white"
        star = found.runtime, found.physical_qubits
        ax.scatter(*star, s=200, marker="*", c=face, edgecolors=colour, zorder=4)
    scale = "log" if estimate.physical_qubits else "linear"
    ax.set(xscale="log", yscale=scale, xlabel="runtime (s)", ylabel="physical qubits")
    if 0.5 < np.ptp(np.log10(ax.get_xlim())) < 2.5:  # Matplotlib's own labels would overlap.
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    title = f"{estimate.rotations:,} rotations on {estimate.data_patches:,} qubits"
    if estimate.error_budget:
        title += f"; hollow marks miss the budget of {budget:g}"
    ax.set_title(title, size="medium")
    ax.legend(**BELOW | {"bbox_to_anchor": (0.5, -0.12)})  # Under the label of the axis.
    ax.spines[["top", "right"]].set_visible(False)
    return figure
