"""The one builder of syndrome rounds."""

from collections import defaultdict
from collections.abc import Sequence

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    Clbit,
    Instruction,
    Measure,
    QuantumCircuit,
    Qubit,
    Reset,
)
from qiskit.circuit.library import CXGate, CYGate, CZGate, HGate, XGate

from qiskit_transinj.codes.pauli_string import PauliString

MAX_ROUNDS = 1000

_CONTROLLED = {"X": CXGate(), "Y": CYGate(), "Z": CZGate()}


def syndrome_round(
    checks: Sequence[PauliString],
    schedule: Sequence[Sequence[int]],
    data: Sequence[Qubit],
    ancillas: Sequence[Qubit],
    clbits: Sequence[Clbit],
) -> list[CircuitInstruction]:
    """Return one round: reset, H, the two-qubit layers, H, measure.

    The ancilla of a Z check is the target of its CNOTs. Any other ancilla is a control, between
    two H gates.

    Args:
        checks: What to measure. Their qubits are indices into ``data``.
        schedule: For each check, the layer in which it visits each of its qubits.
        data: The data qubits.
        ancillas: One for each check, and then barriers part the layers. Or a single one, which
            measures the checks in turn and keeps each check's order of visits.
        clbits: Where each check's bit goes: 1 for eigenvalue −1.
    """
    reused = len(ancillas) < len(checks)
    layers: dict[tuple[int, int], list[CircuitInstruction]] = defaultdict(list)
    for index, check in enumerate(checks):
        ancilla = ancillas[0 if reused else index]
        steps: list[tuple[tuple[int, int], Instruction, tuple[Qubit, ...]]] = []
        for layer, (qubit, pauli) in zip(schedule[index], check.factors.items(), strict=True):
            if check.basis == "Z":
                steps.append(((2, layer), CXGate(), (data[qubit], ancilla)))
            else:
                steps.append(((2, layer), _CONTROLLED[pauli], (ancilla, data[qubit])))
        if check.basis != "Z":
            steps = [((1, 0), HGate(), (ancilla,)), *steps, ((3, 0), HGate(), (ancilla,))]
        if check.negative:
            steps.append(((4, 0), XGate(), (ancilla,)))
        for time, operation, qubits in [((0, 0), Reset(), (ancilla,)), *steps]:
            layers[(0, 0) if reused else time].append(CircuitInstruction(operation, qubits))
        measure = CircuitInstruction(Measure(), (ancilla,), (clbits[index],))
        layers[(0, 0) if reused else (5, 0)].append(measure)
    wall = barrier([*data, *ancillas])
    return [instruction for time in sorted(layers) for instruction in (*layers[time], wall)]


def barrier(qubits: Sequence[Qubit], label: str | None = None) -> CircuitInstruction:
    """Return a barrier, which ends a layer for the purposes of idle noise."""
    return CircuitInstruction(Barrier(len(qubits), label=label), qubits)


def extend(circuit: QuantumCircuit, instructions: Sequence[CircuitInstruction]) -> None:
    """Append ``instructions`` without broadcasting. Not for use inside a control-flow builder."""
    for instruction in instructions:
        circuit._append(instruction)
