"""A decoder's confidence: how much likelier its answer is than the opposite one.

This is the complementary gap, on which Gidney, Shutty and Jones (arXiv:2409.17595) discard. The
observable becomes one more detector, so that matching can be forced to either answer.
"""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import stim
from numpy.typing import NDArray

from qiskit_transinj.simulation.faults.decoder import Decoder
from qiskit_transinj.simulation.faults.rows import listed_faults

MAX_GAP = 300

# One matchable part of a fault: the detectors that it fires, and whether it flips the observable.
Edge = tuple[tuple[int, ...], bool]
Fault = tuple[float, list[Edge]]
Packed = NDArray[np.uint8]


class GapDecoder:
    """Predicts one observable, and says how sure it is.

    Args:
        model: Faults, decomposed where they can be. Those that matching cannot take are left out,
            so they should be ones that discard the attempt.
        closing: How many of the last detectors belong to a perfect closing round. No machine has
            that round when it must discard, so the gap takes its likeliest events in their place.
    """

    def __init__(self, model: stim.DetectorErrorModel, *, closing: int = 0) -> None:
        size, faults = model.num_detectors, _matchable(model)
        sides = _sides((edge for _, edges in faults for edge in edges), size)
        plain: list[Fault] = []
        forced: list[Fault] = []
        for chance, edges in faults:
            moved = [
                (ends, bool(flip ^ sum(sides[end] for end in ends) % 2)) for ends, flip in edges
            ]
            if not any(flip and len(ends) == 2 for ends, flip in moved):
                plain.append((chance, edges))
                forced.append((chance, [((*ends, *[size] * flip), False) for ends, flip in moved]))
        # These keep every syndrome matchable, even under a noise with few kinds of fault.
        least = 10 ** (-MAX_GAP / 10)
        remote: list[Fault] = [(least, [((end,), False)]) for end in range(size + 1)]
        self._plain = Decoder(_model(plain + remote[:size]))
        self._forced = Decoder(_model(forced + remote))
        self._real, self._closing = size - closing, closing
        self._ahead = Decoder(_open_ended(plain + remote[:size], self._real, closing))

    def predict(self, events: Packed) -> NDArray[np.uint8]:
        """Return the flip of the observable in each shot. ``events`` are packed as Stim does."""
        return self._plain.predict(events, bit_packed=True)[:, 0]

    def gaps(self, events: Packed) -> NDArray[np.int_]:
        """Return 10·log₁₀ of the odds for each prediction, in whole dB up to ``MAX_GAP``.

        It takes about ten times as long as the prediction.
        """
        real = np.unpackbits(events, axis=1, count=self._real, bitorder="little")
        bits = np.pad(real, [(0, 0), (0, self._closing + 1)])
        bits[:, self._real :] = self._ahead.predict(real)
        weights = []
        for answer in 0, 1:
            bits[:, -1] = answer
            weights.append(self._forced.weights(bits))
        decibels = abs(weights[1] - weights[0]) * 10 / math.log(10)
        return np.minimum(decibels + 1e-3, MAX_GAP).astype(int)


def _matchable(model: stim.DetectorErrorModel) -> list[Fault]:
    """Return the faults whose parts each fire one or two detectors. Stim puts L0 last."""
    faults, observable = [], model.num_detectors
    for chance, parts in listed_faults(model):
        edges = [(part[:-1], True) if observable in part else (part, False) for part in parts]
        if all(len(ends) in (1, 2) for ends, _ in edges):
            faults.append((min(chance, 0.5), edges))
    return faults


def _sides(edges: Iterable[Edge], size: int) -> dict[int, int]:
    """Return 1 for each detector to add to the observable, so that only boundary edges flip it.

    The search starts from the last detectors. An edge that still flips it then closes an odd loop
    far from them, in the colour code.
    """
    neighbours = defaultdict(list)
    for ends, flip in dict.fromkeys(edges):
        if len(ends) == 2:
            neighbours[ends[0]].append((ends[1], flip))
            neighbours[ends[1]].append((ends[0], flip))
    sides: dict[int, int] = {}
    for root in reversed(range(size)):
        queue = [] if root in sides else [root]
        sides.setdefault(root, 0)
        for detector in queue:
            for other, flip in neighbours[detector]:
                if other not in sides:
                    sides[other] = sides[detector] ^ flip
                    queue.append(other)
    return sides


def _model(faults: Iterable[Fault]) -> stim.DetectorErrorModel:
    def text(edge: Edge) -> str:
        return " ".join(f"D{end}" for end in edge[0]) + " L0" * edge[1]

    lines = [f"error({chance}) {' ^ '.join(map(text, edges))}" for chance, edges in faults]
    return stim.DetectorErrorModel("\n".join([*lines, "logical_observable L0"]))


def _open_ended(faults: Iterable[Fault], real: int, closing: int) -> stim.DetectorErrorModel:
    """Return the model of the first ``real`` detectors, with the others as its observables."""
    chances: dict[tuple[int, ...], float] = defaultdict(float)
    for chance, edges in faults:
        for ends, _ in edges:
            chances[ends] += chance
    # Of parallel edges, matching keeps the observables of the first.
    lines = [
        f"error({min(chance, 0.5)}) "
        + " ".join(f"D{end}" if end < real else f"L{end - real}" for end in ends)
        for ends, chance in sorted(chances.items(), key=lambda item: -item[1])
        if min(ends) < real
    ]
    return stim.DetectorErrorModel("\n".join([*lines, f"logical_observable L{closing}"]))
