"""The Majorana scan as a list of identical steps on a fixed set of slots.

A step brings in four modes (a, b, c, d), measures the links (p, a) and (q, b) to two live modes,
and puts c and d in their slots. Most qubits have two links to earlier ones and are one such step.
The others become steps with the help of idle slots, which always stand in pure pairs:

- A missing link is made up, to one slot of an idle pair. It reads +1 and so moves the mode into
  the other slot.
- A third link joins two live modes. A step with no qubit measures it, and leaves an idle pair.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_transinj.resolver.majorana.modes import (
    MajoranaNetwork,
    covariance_blocks,
    permutation_sign,
)
from qiskit_transinj.resolver.states import Floats

Indices = NDArray[np.int64]

# ⟨ab⟩, ⟨ac⟩, ⟨ad⟩, ⟨bc⟩, ⟨bd⟩, ⟨cd⟩ and their Pfaffian, for the step with no qubit.
_NO_QUBIT = (-1, 0, 0, 0, 0, 1, -1)
BLOCK_SIZE = len(_NO_QUBIT)


class ScanPlan(NamedTuple):
    """The arrays that drive the compiled scan.

    Attributes:
        steps: Rows (slot p, slot q, link (p, a), link (q, b)). A made-up link is −1.
        num_slots: Slots 2k and 2k + 1 start as an idle pair.
        num_links: The number of real links.
        face_starts: Face f has the links ``face_links[face_starts[f]:face_starts[f + 1]]``.
        face_links: See ``face_starts``.
        face_signs: Each face's constant sign.
        tree: As in the network.
        readout: As in the network, but with slots for modes.
    """

    steps: Indices
    num_slots: int
    num_links: int
    face_starts: Indices
    face_links: Indices
    face_signs: Floats
    tree: Indices
    readout: Indices


Plan = ScanPlan  # Its name in the pickles of version 0.2.0.


class Planner:
    """Plans the scan of a network, and lays out input states for it."""

    def __init__(self, network: MajoranaNetwork) -> None:
        ending_at = {q: link for link, (_, q) in enumerate(network.links)}
        slot_of: dict[int, int] = {}
        idle: list[tuple[int, int]] = []  # (i, j) with M_ij = 1
        num_slots = 0
        steps, qubits, arrangements = [], [], []
        for qubit in network.order:
            modes = sorted(range(4 * qubit, 4 * qubit + 4), key=lambda mode: mode not in ending_at)
            slots, links = [], []
            for mode in modes[:2]:
                links.append(ending_at.get(mode, -1))
                if mode in ending_at:
                    slots.append(slot_of.pop(network.links[links[-1]][0]))
                    continue
                if not idle:
                    idle.append((num_slots, num_slots + 1))
                    num_slots += 2
                slot_of[mode], slot = idle.pop()
                slots.append(slot)
            slot_of.update(zip(modes[2:], slots, strict=True))
            steps.append((*slots, *links))
            qubits.append(qubit)
            arrangements.append([mode % 4 for mode in modes])
            for link in (ending_at[mode] for mode in modes[2:] if mode in ending_at):
                p, q = (slot_of.pop(mode) for mode in network.links[link])
                idle.append((p, q))
                steps.append((p, q, -1, link))
                qubits.append(-1)
        self._qubits, self._arrangements = np.array(qubits), np.array(arrangements)
        self._pfaffians = [permutation_sign([0, 1, 2, 3], modes) for modes in arrangements]
        self.plan = ScanPlan(
            steps=np.array(steps),
            num_slots=num_slots,
            num_links=len(network.links),
            face_starts=np.cumsum([0, *(len(face.links) for face in network.faces)]),
            face_links=np.concatenate([face.links for face in network.faces]),
            face_signs=np.array([face.sign for face in network.faces], dtype=float),
            tree=np.array(network.tree),
            readout=np.array([[slot_of[mode] for mode in pair] for pair in network.readout]),
        )
        # Each entry of a block is one of (x, y, z, 1), times a sign or zero.
        self._components = np.full((len(steps), BLOCK_SIZE), 3)
        self._signs = np.tile(np.array(_NO_QUBIT, dtype=float), (len(steps), 1))
        first, second = (self._arrangements[:, k] for k in np.triu_indices(4, 1))
        entries = covariance_blocks(np.array([1, 2, 3]))[first, second]
        self._components[self._qubits >= 0, :-1] = abs(entries) - 1
        self._signs[self._qubits >= 0] = np.column_stack([np.sign(entries), self._pfaffians])

    def blocks(self, bloch: Floats) -> Floats:
        """Return shape (steps, BLOCK_SIZE, lanes), for Bloch vectors of shape (n, 3, lanes)."""
        padded = np.concatenate([bloch, np.ones_like(bloch[:, :1])], axis=1)
        return padded[self._qubits[:, None], self._components] * self._signs[..., None]
