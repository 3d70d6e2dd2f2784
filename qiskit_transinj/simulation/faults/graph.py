"""The matching graph of an injection's decoded detectors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qiskit_transinj.resolver.states import Floats

BOUNDARY = -1


class Edges(NamedTuple):
    """The faults that checks of one basis see, and that flip the logical operator of that basis.

    Attributes:
        ends: The two detectors of each edge, shape (m, 2). The second may be the ``BOUNDARY``.
        probabilities: Each edge's.
        flips: Whether its faults flip the logical operator, more often than not.
    """

    ends: NDArray[np.intp]
    probabilities: Floats
    flips: NDArray[np.bool_]


def edges_of(probabilities: Floats, fired: csr_array, flips: NDArray, own: NDArray) -> Edges:
    """Return the edges among the detectors ``own``, of faults with rows of ``fired`` detectors.

    A fault that fires more than two of them is a product of other edges, and is left out.
    """
    fired = fired[:, own]
    fired.sort_indices()
    count = np.diff(fired.indptr)
    usable = np.flatnonzero((count == 1) | (count == 2))
    first = own[fired.indices[fired.indptr[usable]]]
    last = own[fired.indices[fired.indptr[usable + 1] - 1]]
    ends = np.column_stack([first, np.where(first == last, BOUNDARY, last)])
    keys = ends[:, 0] * (own.max(initial=0) + 2) + ends[:, 1]
    _, places, edge = np.unique(keys, return_index=True, return_inverse=True)
    total = np.bincount(edge, probabilities[usable], len(places))
    flipping = np.bincount(edge, probabilities[usable] * flips[usable], len(places))
    return Edges(ends[places], np.clip(total, 1e-300, 0.5), 2 * flipping > total)


def detector_error_model(graphs: Sequence[Edges], detectors: int) -> stim.DetectorErrorModel:
    """Return the model in which the edges of ``graphs[k]`` flip observable k."""
    lines = [f"detector D{detectors - 1}", f"logical_observable L{len(graphs) - 1}"]
    for index, edges in enumerate(graphs):
        for (one, other), chance, flips in zip(*(part.tolist() for part in edges), strict=True):
            targets = f"D{one}" + f" D{other}" * (other != BOUNDARY) + f" L{index}" * flips
            lines.append(f"error({chance}) {targets}")
    return stim.DetectorErrorModel("\n".join(lines))
