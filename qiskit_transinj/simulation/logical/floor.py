"""The floor of a logical error: faults that the decoder mends one by one, but not together.

Matching fails when about half of the edges of some path from boundary to boundary have faults,
which is too rare to wait for. So each trial draws such a path, with the weight Π 2√(p(1 − p)), and
gives each of its edges a fault with the chance ½, on top of the usual noise. How much likelier
that makes the trial's faults is a sum over all paths, which one pass over the graph gives exactly.
Dividing by it leaves an unbiased estimate, whichever paths are favoured.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from qiskit_transinj.compiled import compiled
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.faults.clusters import Indices
from qiskit_transinj.simulation.faults.graph import BOUNDARY, Edges

_BATCH = 1024
# Some trials are plain, which bounds every trial's weight if the noise is strong.
_PLAIN = _BATCH // 8
_NEGLIGIBLE = 1e-18
# The weight bounds a path's chance to fail, and the bound is looser on longer paths. This factor
# for each edge favours those that do fail.
_DAMPING = 0.75


class _Arcs(NamedTuple):
    """The steps of the favoured paths, from node 0 to node ``last``. Each leads to a later node."""

    tails: Indices  # in ascending order
    heads: Indices
    edges: Indices
    last: int


def failure_rate(
    edges: Edges, detectors: int, predict: Callable[[Bits], Bits], *, trials: int, seed: int = 0
) -> float:
    """Return how often ``predict`` differs on a shot from the XOR of what it says on each edge.

    Args:
        edges: The graph of one basis.
        detectors: The width of a syndrome.
        predict: From syndromes to one predicted flip for each.
        trials: How many to draw.
        seed: For those.
    """
    possible = edges.probabilities > _NEGLIGIBLE
    ends, chances = edges.ends[possible], edges.probabilities[possible]
    real = ends != BOUNDARY
    ones = np.ones(real.sum(), dtype=np.uint8)
    incidence = csr_array((ones, (real.nonzero()[0], ends[real])), shape=(len(ends), detectors))
    alone = predict_rows(predict, incidence)
    arcs = _arcs(ends, chances, alone, detectors)
    weights = 2 * _DAMPING * np.sqrt(chances * (1 - chances))
    onward = _onward_weights(arcs, weights)
    if not onward[0]:  # No path flips the logical operator.
        return 0.0

    rng, total = np.random.default_rng(seed), 0.0
    for _ in range(batches := -(-trials // _BATCH)):
        faults = np.zeros((_BATCH, len(ends)), dtype=bool)
        struck = np.repeat(np.arange(len(ends)), rng.poisson(-_BATCH * np.log1p(-chances)))
        faults[rng.integers(_BATCH, size=len(struck)), struck] = True
        _strike_paths(faults[_PLAIN:], arcs, weights[arcs.edges] * onward[arcs.heads], rng)
        sparse = csr_array(faults).astype(np.uint8)
        failed = predict((sparse @ incidence).toarray() % 2) != sparse @ alone % 2
        ratios = _path_sums(faults[failed], arcs, np.sqrt(chances / (1 - chances))) / onward[0]
        total += (1 / (_PLAIN + (_BATCH - _PLAIN) * ratios)).sum()
    return min(total / batches, 0.5)


def predict_rows(predict: Callable[[Bits], Bits], rows: csr_array) -> Bits:
    """Return ``predict`` on sparse ``rows``, a few at a time."""
    starts = range(0, max(rows.shape[0], 1), _BATCH)
    return np.concatenate([predict(rows[start : start + _BATCH].toarray()) for start in starts])


def _arcs(ends: Indices, chances: Floats, flips: Bits, detectors: int) -> _Arcs:
    """Return the paths that move ever farther from the boundary at which they start.

    A node is a detector with the parity of the flips so far. A path starts on the boundary with
    parity 0, and ends on it with parity 1.
    """
    start, finish = 2 * detectors, 2 * detectors + 1
    one, other = 2 * (ends % (detectors + 1)).T
    tails = np.concatenate([one, one + 1, other, other + 1])
    heads = np.concatenate([other + flips, other + 1 - flips, one + flips, one + 1 - flips])
    edges = np.tile(np.arange(len(ends)), 4)
    usable = (tails != finish) & (heads != start)
    tails, heads, edges = tails[usable], heads[usable], edges[usable]
    lengths = np.log((1 - chances) / chances)[edges] + 1e-9
    graph = coo_array((lengths, (tails, heads)), shape=(finish + 1,) * 2)
    distances = dijkstra(graph, indices=start)
    distances[finish] = np.inf
    rank = np.argsort(np.argsort(distances, kind="stable"))
    forward = np.flatnonzero(rank[tails] < rank[heads])
    forward = forward[np.argsort(rank[tails[forward]], kind="stable")]
    return _Arcs(rank[tails[forward]], rank[heads[forward]], edges[forward], finish)


def _onward_weights(arcs: _Arcs, weights: Floats) -> Floats:
    """Return, for each node, the total weight of the paths from it to the last."""
    onward = [0.0] * arcs.last + [1.0]
    steps = zip(arcs.tails.tolist(), arcs.heads.tolist(), weights[arcs.edges].tolist(), strict=True)
    for tail, head, weight in reversed(list(steps)):
        onward[tail] += weight * onward[head]
    return np.array(onward)


def _strike_paths(faults: NDArray, arcs: _Arcs, weights: Floats, rng: np.random.Generator) -> None:
    """Draw a path for each row by its arcs' ``weights``, and toss a coin for each of its edges."""
    totals = np.bincount(arcs.tails, weights, arcs.last)
    shares = np.cumsum(weights / np.maximum(totals[arcs.tails], 1e-300))
    before: Indices = np.cumsum(totals > 0) - (totals > 0)
    rows, nodes = np.arange(len(faults)), np.zeros(len(faults), dtype=np.intp)
    while len(rows):
        chosen = shares.searchsorted(before[nodes] + rng.uniform(1e-9, 1 - 1e-9, len(rows)))
        faults[rows, arcs.edges[chosen]] = rng.integers(2, size=len(rows))
        going = arcs.heads[chosen] != arcs.last
        rows, nodes = rows[going], arcs.heads[chosen][going]


@compiled
def _path_sums(faults: NDArray[np.bool_], arcs: _Arcs, roots: Floats) -> Floats:
    """Return, for each row, the damped sum over paths of Π roots^(−1 for a fault, else 1)."""
    sums = np.empty(len(faults))
    for row in range(len(faults)):
        reached = np.zeros(arcs.last + 1)
        reached[0] = 1.0
        for arc in range(len(arcs.edges)):
            edge = arcs.edges[arc]
            factor = 1 / roots[edge] if faults[row, edge] else roots[edge]
            reached[arcs.heads[arc]] += reached[arcs.tails[arc]] * factor * _DAMPING
        sums[row] = reached[arcs.last]
    return sums
