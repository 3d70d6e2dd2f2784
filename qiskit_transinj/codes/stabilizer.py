"""Stabilizer codes with one logical qubit."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Pauli, PauliList

from qiskit_transinj.codes.gf2 import RowSpace, to_indices, to_mask
from qiskit_transinj.codes.pauli_string import PauliString


class StabilizerCode:
    """Any [[n, 1]] stabilizer code, CSS or not.

    Args:
        stabilizers: n − 1 independent, commuting Pauli labels in Qiskit's order (qubit 0
            rightmost), each with an optional sign. A trajectory has their bits in this order.
        logical_x: The label of ``X_L``.
        logical_z: The label of ``Z_L``.

    Attributes:
        num_qubits: The number of data qubits.
        checks: The stabilizers in sparse form, each with its qubits in the order of its visits.
        logicals: ``X_L`` and ``Z_L`` in sparse form.

    >>> StabilizerCode(["IZZ", "ZZI"], "XXX", "IIZ").logical_y
    Pauli('XXY')
    """

    num_qubits: int
    checks: tuple[PauliString, ...]
    logicals: tuple[PauliString, PauliString]

    def __init__(
        self, stabilizers: Iterable[str | Pauli], logical_x: str | Pauli, logical_z: str | Pauli
    ) -> None:
        if isinstance(stabilizers, str | Pauli):
            stabilizers = [stabilizers]
        generators = [_hermitian_pauli(label) for label in stabilizers]
        x, z = _hermitian_pauli(logical_x), _hermitian_pauli(logical_z)
        _require_one_logical_qubit(generators, x, z)
        self.num_qubits = x.num_qubits
        self.checks = tuple(map(PauliString.from_pauli, generators))
        self.logicals = PauliString.from_pauli(x), PauliString.from_pauli(z)

    @property
    def num_checks(self) -> int:
        """The number of bits in a trajectory."""
        return len(self.checks)

    @property
    def stabilizers(self) -> PauliList:
        """The checks, in trajectory order."""
        return PauliList([check.to_pauli(self.num_qubits) for check in self.checks])

    @property
    def logical_x(self) -> Pauli:
        """``X_L``."""
        return self.logicals[0].to_pauli(self.num_qubits)

    @property
    def logical_y(self) -> Pauli:
        """``Y_L = i X_L Z_L``."""
        return 1j * self.logical_x.dot(self.logical_z)

    @property
    def logical_z(self) -> Pauli:
        """``Z_L``."""
        return self.logicals[1].to_pauli(self.num_qubits)

    @cached_property
    def schedule(self) -> tuple[tuple[int, ...], ...]:
        """For each check, the layer of the round in which it visits each of its qubits."""
        # Every qubit meets its checks in check order, so the round equals measuring them in turn.
        free_from = [0] * self.num_qubits
        schedule = []
        for check in self.checks:
            layers = [-1]
            for qubit in check.qubits:
                layers.append(max(layers[-1] + 1, free_from[qubit]))
                free_from[qubit] = layers[-1] + 1
            schedule.append(tuple(layers[1:]))
        return tuple(schedule)

    @property
    def sweep_order(self) -> list[int]:
        """The qubits, in an order that keeps few checks half visited at a time."""
        return list(range(self.num_qubits))

    def flipped_by(self, qubit: int, pauli: str) -> tuple[int, ...]:
        """Return what ``pauli`` on ``qubit`` flips, as indices into checks + logicals."""
        return tuple(index for index, other in self._operators_on[qubit] if other != pauli)

    @cached_property
    def _operators_on(self) -> list[list[tuple[int, str]]]:
        operators: list[list[tuple[int, str]]] = [[] for _ in range(self.num_qubits)]
        for index, operator in enumerate(self.checks + self.logicals):
            for qubit, pauli in operator.factors.items():
                operators[qubit].append((index, pauli))
        return operators

    @property
    def arguments(self) -> tuple:
        """The plain values that the constructor makes this code from."""
        return tuple(self.stabilizers.to_labels()), str(self.logical_x), str(self.logical_z)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, StabilizerCode):
            return NotImplemented
        return (type(self), self.arguments) == (type(other), other.arguments)

    def __hash__(self) -> int:
        return hash(self.arguments)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.arguments))})"


def _hermitian_pauli(label: str | Pauli) -> Pauli:
    try:
        pauli = Pauli(label)
    except (QiskitError, TypeError):
        raise ValueError(
            f"{label!r} is no Pauli label: write it with I, X, Y and Z, such as '-XZZXI'."
        ) from None
    if pauli.phase % 2:
        raise ValueError(f"{label!r} is not Hermitian: give it the sign + or -.")
    return pauli


def _require_one_logical_qubit(generators: list[Pauli], x: Pauli, z: Pauli) -> None:
    n = x.num_qubits
    for pauli in [*generators, z]:
        if pauli.num_qubits != n:
            raise ValueError(
                f"{pauli} has {pauli.num_qubits} qubits but logical_x {x} has {n}: "
                "pad every label to the same length with I."
            )
    if not generators:
        raise ValueError("stabilizers is empty: give n - 1 generators on n >= 2 qubits.")
    paulis = PauliList(generators)
    for pauli in generators:
        if clashes := paulis[paulis.anticommutes(pauli)].to_labels():
            raise ValueError(
                f"Stabilizers {pauli} and {clashes[0]} do not commute: give commuting generators."
            )
    span = RowSpace(to_mask(np.flatnonzero(np.append(p.x, p.z))) for p in generators)
    if span.relations:
        names = ", ".join(str(generators[index]) for index in to_indices(span.relations[0]))
        raise ValueError(
            f"Stabilizers {names} are dependent (their product is ±I): leave one of them out."
        )
    if len(generators) != n - 1:
        raise ValueError(
            f"Stabilizers {', '.join(paulis.to_labels())} leave k={n - len(generators)} logical "
            f"qubits of {n}, and only k=1 is supported: give {n - 1} independent generators."
        )
    for name, logical in (("logical_x", x), ("logical_z", z)):
        if clashes := paulis[paulis.anticommutes(logical)].to_labels():
            raise ValueError(
                f"{name} {logical} does not commute with stabilizer {clashes[0]}: "
                "give an operator that commutes with every stabilizer."
            )
    if x.commutes(z):
        raise ValueError(f"logical_x {x} and logical_z {z} commute: give a pair that anticommutes.")
