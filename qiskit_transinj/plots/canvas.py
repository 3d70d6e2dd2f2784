"""Where a plot is drawn."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
# The options of a legend under the axes.
BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}


def canvas(ax: Any, size: tuple[float, float], panels: int = 1, **axes: Any) -> tuple[Figure, list]:
    """Return the figure of ``ax`` and ``[ax]``, or a new figure with ``panels`` side by side."""
    if ax is not None:
        return ax.figure, [ax]
    figure, grid = plt.subplots(
        1, panels, figsize=size, layout="constrained", squeeze=False, subplot_kw=axes
    )
    if "inline" in plt.get_backend():  # A notebook would show it twice: as made, and as returned.
        plt.close(figure)
    return figure, list(grid[0])
