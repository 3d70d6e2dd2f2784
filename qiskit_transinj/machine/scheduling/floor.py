"""The floor plan: tiles for data patches, sites and factories, and lanes between them.

Patches stand in blocks of two by two, so that each has a lane at one Z side (above or below) and at
one X side. A factory of several tiles fills the width of a block, and hands its states over from
one corner::

    . . . . . . .       .  lane
    . D s . D D .       D  data patch
    . s D . D s .       s  site
    . . . . . . .       F  a factory's output
    . F f . F f .       f  the rest of it
    . f f . f f .
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.ndimage import binary_dilation

from qiskit_transinj.machine.scheduling.placement import Conversation
from qiskit_transinj.machine.scheduling.workload import Integers

# Multiples of these, modulo 1, spread any share of a grid's cells evenly (Roberts's R2 sequence).
_SPREAD = 0.7548776662, 0.5698402910


class Tile(IntEnum):
    """What a tile is for. An ``EMPTY`` one has no qubits."""

    EMPTY = 0
    LANE = 1
    DATA = 2
    SITE = 3
    FACTORY = 4


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """A grid of tiles, each the size of a patch. A tile's number is row × columns + column.

    Attributes:
        tiles: The ``Tile`` at each row and column.
        data: The tile of each data patch.
        sites: The tiles on which states are injected and rotations are synthesized.
        factories: The tile from which each factory hands over its T states.
        ports: For each tile, the lane tile at its X side and the one at its Z side, or −1.
    """

    tiles: Integers
    data: Integers
    sites: Integers
    factories: Integers
    ports: Integers


def floor_plan(
    conversation: Conversation, *, sites: int, factories: int, factory_tiles: int = 1
) -> FloorPlan:
    """Return a plan that is about square, with sites and factories spread among the data."""
    small, large = (factories, 0) if factory_tiles == 1 else (0, factories)
    slots, height = conversation.size + sites + small, math.ceil(factory_tiles / 2)
    area = 2.25 * slots + 3 * (height + 0.5) * large
    blocks = max(round(math.sqrt(area) / 3), 1)
    singles, outputs, tiles, ports = _grid(blocks, slots, large, height)

    rows, columns = np.divmod(singles, tiles.shape[1])
    spread = ((rows - rows // 3) * _SPREAD[0] + (columns - columns // 3) * _SPREAD[1]) % 1
    for_sites, for_factories, for_data = np.split(singles[spread.argsort()], [sites, sites + small])
    tiles.flat[for_sites], tiles.flat[for_factories] = Tile.SITE, Tile.FACTORY
    return FloorPlan(
        tiles=tiles,
        data=for_data[conversation.seats(*np.divmod(for_data, tiles.shape[1]))],
        sites=for_sites,
        factories=np.concatenate([for_factories, outputs]),
        ports=ports,
    )


def _grid(
    blocks: int, slots: int, factories: int, height: int
) -> tuple[Integers, Integers, Integers, Integers]:
    """Return the single tiles, the large factories' outputs, the grid and its ports."""
    rows = sorted(_rows(slots, 2 * blocks, large=False) + _rows(factories, blocks, large=True))
    width = 3 * blocks + 1
    depth = sum(height if large else 1 for _, large, _ in rows) + len(rows) // 2 + 1
    tiles, ports = np.zeros((depth, width), dtype=int), np.full((depth * width, 2), -1)
    lanes = np.zeros(tiles.shape, dtype=bool)
    lanes[0] = lanes[:, ::3] = True
    singles: list[int] = []
    outputs: list[int] = []
    top = 1
    for number, (_, large, count) in enumerate(rows):
        bottom = top + (height if large else 1)
        row, lane = (bottom - 1, bottom) if number % 2 else (top, top - 1)
        lanes[lane] = True
        for k in range(count):
            block, right = (k, 0) if large else divmod(k, 2)
            column = 3 * block + 1 + right
            tile = row * width + column
            ports[tile] = tile + (1 if right else -1), lane * width + column
            (outputs if large else singles).append(tile)
            tiles[top:bottom, column : column + 1 + large] = Tile.FACTORY if large else Tile.DATA
        top = bottom + number % 2
    tiles[lanes & binary_dilation(tiles, np.ones((3, 3)))] = Tile.LANE
    return np.array(singles, np.int64), np.array(outputs, np.int64), tiles, ports


def _rows(count: int, length: int, *, large: bool) -> list[tuple[float, bool, int]]:
    """Return for each row how far down the plan it belongs, its kind, and how many it holds."""
    starts = range(0, count, length)
    return [((k + 0.5) / len(starts), large, min(length, count - s)) for k, s in enumerate(starts)]
