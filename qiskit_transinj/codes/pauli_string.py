"""Sparse Pauli operators, which is how checks and logical operators are held."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from qiskit.quantum_info import Pauli


@dataclass(frozen=True)
class PauliString:
    """The operator ±Π paulis[k] on qubits[k]. A check visits its qubits in this order."""

    qubits: tuple[int, ...]
    paulis: str
    negative: bool = False

    @classmethod
    def uniform(cls, pauli: str, qubits: tuple[int, ...]) -> Self:
        """Return the same ``pauli`` on each of ``qubits``."""
        return cls(qubits, pauli * len(qubits))

    @classmethod
    def from_pauli(cls, pauli: Pauli) -> Self:
        """Return the sparse form of a Hermitian ``pauli``, lowest qubit first."""
        qubits = np.flatnonzero(pauli.x | pauli.z).tolist()
        letters = "".join("IXZY"[pauli.x[q] + 2 * pauli.z[q]] for q in qubits)
        return cls(tuple(qubits), letters, bool(pauli.phase == 2))

    @property
    def basis(self) -> str | None:
        """``"X"``, ``"Y"`` or ``"Z"`` if every factor is that Pauli, otherwise ``None``."""
        return self.paulis[0] if len(set(self.paulis)) == 1 else None

    @property
    def factors(self) -> dict[int, str]:
        """The Pauli on each qubit."""
        return dict(zip(self.qubits, self.paulis, strict=True))

    def to_pauli(self, num_qubits: int) -> Pauli:
        """Return Qiskit's dense form."""
        z, x = np.zeros((2, num_qubits), dtype=bool)
        for qubit, pauli in self.factors.items():
            x[qubit], z[qubit] = pauli != "Z", pauli != "X"
        return Pauli((z, x, 2 * self.negative))
