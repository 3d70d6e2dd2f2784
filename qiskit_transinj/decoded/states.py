"""The logical state of each of many shots."""

import math
from typing import Self

import numpy as np
import psutil
from numpy.typing import NDArray

from qiskit_transinj.resolver.states import Amplitudes

Flags = NDArray[np.bool_]

# An amplitude takes 16 bytes, and a gate makes copies.
_BYTES_PER_AMPLITUDE = 48


def states_that_fit(num_qubits: int) -> int:
    """Return how many state vectors this machine can work on at a time."""
    return psutil.virtual_memory().total // _BYTES_PER_AMPLITUDE >> num_qubits


class LogicalStates:
    """One state vector in each row of ``amplitudes``, with qubit 0 as the lowest bit."""

    def __init__(self, amplitudes: Amplitudes) -> None:
        self.amplitudes = amplitudes

    @classmethod
    def zeros(cls, shots: int, num_qubits: int) -> Self:
        """Return |0…0⟩ for each shot."""
        return cls(np.tile(np.eye(1, 2**num_qubits, dtype=complex), (shots, 1)))

    def apply(self, gate: str, *qubits: int) -> None:
        """Apply H, S, S† or a CNOT to every shot."""
        zero, one = self._halves(qubits[-1])
        if gate == "h":
            zero[:], one[:] = (zero + one) / math.sqrt(2), (zero - one) / math.sqrt(2)
        elif gate == "cx":
            control, target = qubits
            index = np.arange(self.amplitudes.shape[1])
            self.amplitudes = self.amplitudes.take(index ^ (index >> control & 1) << target, axis=1)
        else:
            one *= {"s": 1j, "sdg": -1j}[gate]

    def flip(self, qubit: int, *, x: Flags | None = None, z: Flags | None = None) -> None:
        """Apply X in the shots that ``x`` marks, and Z in those that ``z`` marks."""
        zero, one = self._halves(qubit)
        if x is not None and x.any():
            zero[x], one[x] = one[x], zero[x]
        if z is not None and z.any():
            one[z] *= -1

    def measure(self, qubit: int, rng: np.random.Generator) -> Flags:
        """Measure Z, and return the outcomes."""
        outcomes = rng.random(len(self.amplitudes)) < self._chances(qubit)
        self._weigh(qubit, np.column_stack([~outcomes, outcomes]).astype(complex))
        return outcomes

    def odd_chances(self, qubit: int, resource: "LogicalStates") -> NDArray[np.float64]:
        """Return the chance that ZZ on ``qubit`` and a one-qubit ``resource`` reads 1."""
        ours, theirs = self._chances(qubit), resource._chances(0)
        return ours * (1 - theirs) + theirs * (1 - ours)

    def teleport(self, qubit: int, resource: "LogicalStates", odd: Flags) -> None:
        """Spend the resource a|0⟩ + b|1⟩: apply diag(a, b), or diag(b, a) where ZZ was ``odd``."""
        factors = resource.amplitudes
        self._weigh(qubit, np.where(odd[:, None], factors[:, ::-1], factors))

    def _halves(self, qubit: int) -> tuple[Amplitudes, Amplitudes]:
        view = self.amplitudes.reshape(len(self.amplitudes), -1, 2, 2**qubit)
        return view[:, :, 0], view[:, :, 1]

    def _chances(self, qubit: int) -> NDArray[np.float64]:
        return (abs(self._halves(qubit)[1]) ** 2).sum(axis=(1, 2))

    def _weigh(self, qubit: int, factors: Amplitudes) -> None:
        """Apply each shot's diagonal ``factors``, and normalise."""
        for half, factor in zip(self._halves(qubit), factors.T, strict=True):
            half *= factor[:, None, None]
        self.amplitudes /= np.linalg.norm(self.amplitudes, axis=1, keepdims=True)


class UnreadStates(LogicalStates):
    """Stands in where no outcome is read, and takes no memory: every qubit reads as a fair coin."""

    def apply(self, gate: str, *qubits: int) -> None:
        """Do nothing."""

    def flip(self, qubit: int, *, x: Flags | None = None, z: Flags | None = None) -> None:
        """Do nothing."""

    def _chances(self, qubit: int) -> NDArray[np.float64]:
        return np.full(len(self.amplitudes), 0.5)

    def _weigh(self, qubit: int, factors: Amplitudes) -> None:
        pass
