"""The 24 one-qubit Cliffords, and which of them takes a state nearest to a target."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford
from scipy.spatial.distance import cdist

from qiskit_transinj.resolver.states import Floats

# Gates in the order applied. The identity, the Paulis and the gates that keep the equator come
# first, so that the simplest correction wins a tie.
WORDS = tuple(
    (*pauli.split(), *rest.split())
    for rest in ("", "s", "h", "s h", "h s", "sx")
    for pauli in ("", "x", "z", "y")
)
GROUP_SIZES = {"none": 1, "pauli": 4, "clifford": 24}
# The first eight keep the equator. For each: whether it has X, whether Z, and whether then S.
EQUATORIAL_GATES = np.array(
    [[{"x", "y"} & {*word}, {"z", "y"} & {*word}, "s" in word] for word in WORDS[:8]], dtype=bool
)

_GENERATORS = {
    "x": np.diag([1, -1, -1]),
    "y": np.diag([-1, 1, -1]),
    "z": np.diag([-1, -1, 1]),
    "s": np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    "h": np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]]),
    "sx": np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]),
}
# What each does to a Bloch vector.
ROTATIONS = np.array(
    [np.linalg.multi_dot([np.eye(3), np.eye(3), *(_GENERATORS[g] for g in w[::-1])]) for w in WORDS]
)


def clifford(index: int) -> Clifford:
    """Return the Clifford that ``WORDS[index]`` spells."""
    return _clifford(index).copy()


@cache
def _clifford(index: int) -> Clifford:
    circuit = QuantumCircuit(1)
    for gate in WORDS[index]:
        getattr(circuit, gate)(0)
    return Clifford(circuit)


def preimages(target: Floats, frame: str) -> tuple[NDArray[np.intp], Floats]:
    """Return the distinct states that the group takes to ``target``, and an index for each."""
    states = target @ ROTATIONS[: GROUP_SIZES[frame]]
    distinct = np.flatnonzero(~np.tril(cdist(states, states) < 4e-15, -1).any(axis=1))
    return distinct, states[distinct]


def nearest_clifford(bloch: Floats, target: Floats, frame: str) -> tuple[NDArray[np.intp], Floats]:
    """Return the index of each state's best correction, and the trace distance that it leaves."""
    indices, states = preimages(target, frame)
    distances = cdist(bloch, states)
    best = distances.argmin(axis=1)
    return indices[best], distances[np.arange(len(best)), best] / 2
