"""The sites and factories: which of them serves an operation, and which help with a late state."""

from typing import NamedTuple

import numpy as np

from qiskit_transinj.compiled import compiled
from qiskit_transinj.machine.scheduling.floor import FloorPlan
from qiskit_transinj.machine.scheduling.routes import NEVER
from qiskit_transinj.machine.scheduling.tasks import FACTORY, NO_SUPPLY, SITE, Tasks
from qiskit_transinj.machine.scheduling.workload import Integers

# An idle site that is this near an operation may work on a state that it does not need to.
NEAR = 6
# In choosing a site, a tile of distance counts as this many merges of waiting.
_MERGES_PER_TILE = 0.5


class Suppliers(NamedTuple):
    """The sites, then the factories. ``ready`` is when a factory's next state is."""

    bounds: Integers
    tiles: Integers
    rows: Integers
    columns: Integers
    ports: Integers
    taken: np.ndarray
    free: Integers
    ready: Integers
    rounds_per_tile: int


def suppliers_of(plan: FloorPlan, tasks: Tasks) -> Suppliers:
    """Return the plan's suppliers as they are at the start."""
    tiles = np.concatenate([plan.sites, plan.factories])
    first_states = np.resize(tasks.making[tasks.supply == FACTORY][::-1], len(plan.factories))
    merge = tasks.rounds[tasks.supply != NO_SUPPLY].max(initial=0)
    return Suppliers(
        bounds=np.array([0, len(plan.sites), len(tiles)]),
        tiles=tiles,
        rows=tiles // plan.tiles.shape[1],
        columns=tiles % plan.tiles.shape[1],
        ports=plan.ports[tiles],
        taken=np.zeros(len(tiles), dtype=bool),
        free=np.zeros(len(tiles), dtype=np.int64),
        ready=np.concatenate([np.zeros_like(plan.sites), first_states]),
        rounds_per_tile=int(_MERGES_PER_TILE * merge),
    )


@compiled
def soonest(suppliers: Suppliers, supply: int, home: int, earliest: int, columns: int) -> int:
    """Return the unclaimed site or factory that is soonest and nearest, or −1."""
    row, column = divmod(home, columns)
    own = slice(suppliers.bounds[supply], suppliers.bounds[supply + 1])
    rows, others = suppliers.rows[own], suppliers.columns[own]
    ready, taken = suppliers.ready[own], suppliers.taken[own]
    best, lowest = -1, NEVER
    for k in range(len(rows)):
        apart = abs(rows[k] - row) + abs(others[k] - column)
        score = max(ready[k], earliest) + suppliers.rounds_per_tile * apart
        if score < lowest and not taken[k]:
            best, lowest = own.start + k, score
    return best


@compiled
def idle_sites(suppliers: Suppliers, home: int, now: int, columns: int) -> list[int]:
    """Return the idle sites that are ``NEAR`` the tile ``home``, the nearest first."""
    row, column = divmod(home, columns)
    found = [(0, 0)][:0]
    for k in range(suppliers.bounds[SITE + 1]):
        if suppliers.free[k] <= now and not suppliers.taken[k]:
            apart = abs(suppliers.rows[k] - row) + abs(suppliers.columns[k] - column)
            if apart <= NEAR:
                found.append((apart, k))
    return [site for _, site in sorted(found)]
