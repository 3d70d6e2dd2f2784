"""Controls, inverses and powers, applied in their order.

Qiskit's synthesis multiplies all the exponents together, but (X^½)⁻¹ is not (X⁻¹)^½. Controls do
commute with every power, so they are moved to the outside.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    ControlFlowOp,
    ControlModifier,
    Delay,
    InverseModifier,
    Measure,
    Operation,
    PowerModifier,
    QuantumCircuit,
    Reset,
    Store,
)
from qiskit.circuit.library import MCXGate, PhaseGate, UnitaryGate, XGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qiskit_transinj.gadgets.circuits.qpy_losses import operation_of
from qiskit_transinj.gadgets.injected_rz import InjectedRz
from qiskit_transinj.reduction.matrices import WIDEST_CHECKED, Matrix, unitary_circuit
from qiskit_transinj.reduction.refusals import RefusalError

Expand = Callable[[Operation], QuantumCircuit]


class Modified(NamedTuple):
    """``base`` to each of the ``roots`` in turn, then to the whole ``power``, under controls.

    ``controls`` has the value that each of the first qubits must have.
    """

    base: Operation
    roots: tuple[float, ...]
    power: int
    controls: tuple[int, ...]

    @classmethod
    def of(cls, operation: Operation) -> "Modified":
        """Return ``operation``, with the modifiers of all its layers."""
        modifiers: list = []
        while isinstance(operation, AnnotatedOperation):
            modifiers, operation = [*operation.modifiers, *modifiers], operation.base_op
        roots: list[float] = []
        controls: list[int] = []
        power = 1
        for modifier in modifiers:
            if isinstance(modifier, InverseModifier):
                power = -power
            elif isinstance(modifier, ControlModifier):
                state = modifier.ctrl_state
                controls[:0] = [state >> k & 1 for k in range(modifier.num_ctrl_qubits)]
            elif not np.isfinite(exponent := float(modifier.power)):
                raise QiskitError(f"its exponent is {exponent}")
            elif exponent.is_integer():
                power *= int(exponent)
            else:
                roots, power = [*roots, power, exponent], 1
        # Each standard gate with one parameter is e^(iθH), so its angles add up.
        if abs(power) > 1 and not roots and _is_standard(operation) and len(operation.params) == 1:
            operation, power = operation.base_class(power * operation.params[0]), 1
        return cls(operation, tuple(roots), power, tuple(controls))


def modified_circuit(operation: AnnotatedOperation, expand: Expand) -> QuantumCircuit:
    """Return ``operation`` as simpler ones, with its global phase. ``expand`` opens any other."""
    base, roots, power, controls = Modified.of(operation)
    if roots:
        if holding(base).num_parameters:
            raise RefusalError(
                f"A fractional power of {base.name!r:.80} depends on its parameters: bind them."
            )
        matrix = Operator(matrix_of(base, expand))
        for exponent in roots:
            matrix = matrix.power(exponent, assume_unitary=True)
        base = UnitaryGate(matrix, check_input=False)
    circuit, count = QuantumCircuit(operation.num_qubits, operation.num_clbits), len(controls)
    if not power:
        return circuit
    once = _once(base, power < 0, count, expand)
    flipped = [qubit for qubit, value in enumerate(controls) if not value]
    for qubit in flipped:
        circuit.x(qubit)
    for place in range(abs(power).bit_length()):
        once = once.compose(once, copy=False) if place else once
        if abs(power) >> place & 1:
            circuit.compose(once, inplace=True, copy=False)
    for qubit in flipped:
        circuit.x(qubit)
    return circuit


def matrix_of(operation: Operation, expand: Expand) -> Matrix:
    """Return the matrix of what ``operation`` is reduced to."""
    if isinstance(operation, UnitaryGate) or _is_standard(operation):
        return operation.to_matrix()
    circuit = _unitary_body(operation, expand)
    product = Operator(np.eye(2**operation.num_qubits) * np.exp(1j * float(circuit.global_phase)))
    for step in circuit.data:
        if not isinstance(step.operation, Barrier):
            qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
            matrix = matrix_of(operation_of(step), expand)
            product = product.compose(matrix, qubits) if qubits else product * matrix.item()
    return product.data


def holding(operation: Operation, spare: int = 0) -> QuantumCircuit:
    """Return a circuit with ``operation`` on its first qubits, and ``spare`` more."""
    circuit = QuantumCircuit(operation.num_qubits + spare, operation.num_clbits)
    qubits = circuit.qubits[: operation.num_qubits]
    circuit.append(CircuitInstruction(operation, qubits, circuit.clbits), copy=False)
    return circuit


def _once(base: Operation, inverse: bool, controls: int, expand: Expand) -> QuantumCircuit:
    """Return ``base`` or its inverse, if the first ``controls`` qubits are all 1."""
    if not (inverse or controls):
        return holding(base)
    if not controls and (injected := InjectedRz.from_operation(base)):
        return holding(injected.inverse())
    if isinstance(base, MCXGate) and base.name == "mcx":
        return holding(XGate().control(base.num_ctrl_qubits + controls, annotated=False))
    if _is_standard(base) and not controls:
        return holding(base.inverse())
    if _is_standard(base) and base.num_qubits:
        return _controlled_standard(base.inverse() if inverse else base, controls)

    body = _unitary_body(base, expand)
    circuit = QuantumCircuit(controls + base.num_qubits, base.num_clbits)
    phase = -body.global_phase if inverse else body.global_phase
    if not controls:
        circuit.global_phase = phase
    elif phase != 0:
        gate = AnnotatedOperation(PhaseGate(phase), _modifiers(False, controls - 1))
        circuit.append(gate, range(controls))
    steps = list(body.data)[:: -1 if inverse else 1]
    outer = _conjugating(steps) if controls else 0
    for place, step in enumerate(steps):
        qubits = [controls + body.find_bit(qubit).index for qubit in step.qubits]
        if isinstance(step.operation, Barrier | Delay):
            circuit.append(step.operation, qubits)
            continue
        count = controls if outer <= place < len(steps) - outer else 0
        gate = AnnotatedOperation(operation_of(step), _modifiers(inverse, count))
        circuit.append(gate, [*range(count), *qubits], copy=False)
    return circuit


def _unitary_body(operation: Operation, expand: Expand) -> QuantumCircuit:
    if isinstance(operation, Measure | Reset | Store | ControlFlowOp):
        raise RefusalError(
            f"A {operation.name} has no inverse, root or controlled form: take it out of the "
            "operation that has the modifier."
        )
    if isinstance(operation, Barrier | Delay):
        return QuantumCircuit(operation.num_qubits)
    return expand(operation)


def _controlled_standard(gate: Operation, controls: int) -> QuantumCircuit:
    controlled = gate.control(controls, annotated=False)
    circuit = holding(controlled)
    if _is_standard(controlled) or circuit.num_qubits > WIDEST_CHECKED or circuit.num_parameters:
        return circuit
    matrix = AnnotatedOperation(gate, ControlModifier(controls)).to_matrix().data
    return unitary_circuit(matrix, first=circuit)


def _conjugating(steps: list[CircuitInstruction]) -> int:
    """Return how many of the first gates the last ones undo. In A·B·A⁻¹ only B needs controls."""
    for count, (first, last) in enumerate(zip(steps[: len(steps) // 2], steps[::-1], strict=False)):
        if not (first.is_standard_gate() and last.is_standard_gate()):
            return count
        undone = first.operation.inverse()
        # Gates compare their angles loosely, and lists compare them exactly.
        if (first.qubits, undone.name, undone.params) != (last.qubits, last.name, last.params):
            return count
    return len(steps) // 2


def _modifiers(inverse: bool, controls: int) -> list:
    return [PowerModifier(-1 if inverse else 1)] + [ControlModifier(controls)] * bool(controls)


def _is_standard(operation: Operation) -> bool:
    return CircuitInstruction(operation).is_standard_gate()
