"""Minimum-weight matching on the rounds that are decoded."""

import math
import threading
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.states import Floats


class Decoder:
    """Predicts the flips of ⟨X_L⟩ from the X checks, and those of ⟨Z_L⟩ from the Z checks.

    Args:
        probabilities: Each fault's.
        fired: The detectors that each fault fires.
        logicals: The flips of ⟨X_L⟩ and ⟨Z_L⟩ that each fault makes.
        bases: ``"X"`` or ``"Z"`` for each detector.
    """

    def __init__(
        self, probabilities: Floats, fired: csr_array, logicals: Bits, bases: Sequence[str | None]
    ) -> None:
        import pymatching  # It takes half a second to import, and most runs decode nothing.

        # For each edge, the probability without and with a logical flip.
        edges: dict[tuple[int, ...], list[float]] = defaultdict(lambda: [0.0, 0.0])
        for p, row, flips in zip(probabilities, fired.tolil().rows, logicals, strict=True):
            for basis, flip in zip("XZ", flips, strict=True):
                ends = tuple(detector for detector in row if bases[detector] == basis)
                if 1 <= len(ends) <= 2:  # A hook with more ends is a product of other edges.
                    edges[ends][flip] += p
        self._matching = pymatching.Matching()
        self._lock = threading.Lock()
        for ends, (plain, flipping) in edges.items():
            p = min(max(plain + flipping, 1e-300), 0.5)
            add = self._matching.add_edge if len(ends) == 2 else self._matching.add_boundary_edge
            flipped = {int(bases[ends[0]] == "Z")} if flipping > plain else set()
            add(*ends, fault_ids=flipped, weight=math.log((1 - p) / p))
        self._matching.ensure_num_fault_ids(2)

    def predict(self, syndromes: Bits) -> Bits:
        """Return the predicted flips (shots, 2), for syndromes of shape (shots, detectors)."""
        with self._lock:
            used = np.ascontiguousarray(syndromes[:, : self._matching.num_detectors])
            return self._matching.decode_batch(used)
