"""The exact answer for a shot with few faults.

Two sets of at most ⌊(d − 1)/2⌋ faults that fire the same detectors flip the same observables. So
finding any such set decodes to the full distance d. Matching alone falls short of that: it counts
edges, and the two edges of a Y error can lie on one logical string, as they do in S.
"""

from collections.abc import Iterable
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qiskit_transinj.compiled import compiled
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.simulation.faults.rows import Columns, bit_matrix

# A long string of faults lights only its ends, and takes exponentially many steps to find.
_MAX_STEPS = 2**21


class _Lists(NamedTuple):
    """List k is ``items[starts[k] : starts[k + 1]]``."""

    starts: NDArray[np.int32]
    items: NDArray[np.int32]


class FewFaults:
    """Finds the fewest faults that explain a shot, if ``most`` of them do.

    It gives up on a shot once one depth has taken ``_MAX_STEPS`` steps.

    Args:
        faults: The parts of each fault, as ``listed_faults`` gives them.
        detectors: How many of the columns are detectors.
        observables: How many follow those.
        most: The most faults to look for.
    """

    def __init__(
        self, faults: Iterable[list[Columns]], *, detectors: int, observables: int, most: int
    ) -> None:
        rows = bit_matrix([reduce(xor, map(set, f)) for f in faults], detectors + observables)
        fired, self._flips, self._most = rows[:, :detectors].astype(bool), rows[:, detectors:], most
        matrices = fired, fired.T.tocsr(), (fired.T @ fired).tocsr()
        self._lists = [_Lists(matrix.indptr, matrix.indices) for matrix in matrices]

    def explain(self, syndromes: Bits) -> tuple[NDArray[np.bool_], Bits]:
        """Return which of the shots are explained, and the flips of each one that is."""
        chosen = np.full((len(syndromes), self._most), -1)
        found = _explain(*self._lists, np.array(syndromes, dtype=bool, order="C"), chosen)
        chosen = chosen[found]
        shots, places = np.nonzero(chosen >= 0)
        struck = np.ones(len(shots), np.uint8), (shots, chosen[shots, places])
        faults = csr_array(struck, shape=(len(chosen), self._flips.shape[0]))
        return found, (faults @ self._flips).toarray() & 1


@compiled
def _explain(
    fired: _Lists, firing: _Lists, near: _Lists, syndromes: NDArray, chosen: NDArray
) -> NDArray[np.bool_]:
    """Fill each row of ``chosen`` by searches of growing depth. ``syndromes`` is overwritten."""
    found = np.zeros(len(syndromes), dtype=np.bool_)
    covered = np.zeros(syndromes.shape[1], dtype=np.bool_)
    for shot, lit in enumerate(syndromes):
        seen = list(np.flatnonzero(lit))
        for depth in range(chosen.shape[1] + 1):
            path = chosen[shot, :depth]
            found[shot], gave_up = _search(fired, firing, near, lit, seen, covered, path)
            if found[shot] or gave_up:
                break
    return found


@compiled
def _search(
    fired: _Lists,
    firing: _Lists,
    near: _Lists,
    lit: NDArray,
    seen: list[int],
    covered: NDArray,
    path: NDArray,
) -> tuple[bool, bool]:
    """Fill ``path`` with faults that put out what is ``lit``, all of which is in ``seen``.

    Returns:
        Whether there are such faults, and whether it gave up before it knew.
    """
    depth, stack = 0, [(0, 0)][:0]
    for _ in range(_MAX_STEPS):
        needed, first = _fewest(near, lit, seen, covered, len(path) - depth)
        if not needed:
            return True, False
        if depth + needed <= len(path):  # One of the faults must fire that detector.
            stack.extend([(depth, fault) for fault in _list(firing, first)])
        place, fault = stack.pop() if stack else (0, -1)
        while depth > place:
            depth -= 1
            for detector in _list(fired, path[depth]):
                lit[detector] ^= True
                seen.pop()
            path[depth] = -1
        if fault < 0:
            return False, False
        for detector in _list(fired, fault):
            lit[detector] ^= True
            seen.append(detector)
        path[depth], depth = fault, depth + 1
    return False, True


@compiled
def _fewest(
    near: _Lists, lit: NDArray, seen: list[int], covered: NDArray, most: int
) -> tuple[int, int]:
    """Count lit detectors of which no fault fires two, until past ``most``. Return one, too."""
    count, first = 0, -1
    for detector in seen:
        covered[detector] = False
    for detector in seen:
        if lit[detector] and not covered[detector]:
            count, first = count + 1, detector if first < 0 else first
            if count > most:
                break
            for other in _list(near, detector):
                covered[other] = True
    return count, first


@compiled
def _list(lists: _Lists, index: int) -> NDArray[np.int32]:
    return lists.items[lists.starts[index] : lists.starts[index + 1]]
