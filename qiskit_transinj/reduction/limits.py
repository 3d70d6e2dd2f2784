"""How large a circuit would grow, found before it does."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from qiskit.circuit import AnnotatedOperation, ControlFlowOp, Operation, QuantumCircuit
from qiskit.circuit import library as gates
from qiskit.synthesis import MatrixExponential, ProductFormula, QDrift

from qiskit_transinj.gadgets.circuits.blocks import MAX_NESTING
from qiskit_transinj.gadgets.injected_rz import InjectedRz
from qiskit_transinj.reduction.modifiers import Modified, holding
from qiskit_transinj.reduction.program import is_unrolled, known_passes
from qiskit_transinj.reduction.refusals import RefusalError, refusing
from qiskit_transinj.reduction.standard import LinearRz, parts_of
from qiskit_transinj.reduction.synthesis import borrows

MAX_OPERATIONS = 20_000_000
# A rotation takes the time and memory of about this many Clifford gates, and counts as that many.
PER_ROTATION = 5
# What a controlled copy of a gate costs, roughly, for each control qubit.
PER_CONTROL = 8
# Qiskit goes through every subset of their qubits, whatever the degree.
_POLYNOMIALS = (
    gates.PiecewiseChebyshevGate,
    gates.PiecewisePolynomialPauliRotationsGate,
    gates.PolynomialPauliRotationsGate,
)
# Roughly the sizes of the library's gates whose synthesis grows fast. The first match counts.
_GROWTH: tuple[tuple[tuple[type, ...], Callable[[Any], int]], ...] = (
    ((gates.PauliEvolutionGate,), lambda gate: _evolution_size(gate)),
    ((gates.UnitaryGate, gates.HamiltonianGate), lambda gate: _matrix_size(gate.num_qubits)),
    ((gates.Isometry,), lambda gate: 20 * gate.params[0].size),
    ((gates.StatePreparation, gates.Initialize, gates.UCGate), lambda gate: 20 * len(gate.params)),
    ((gates.DiagonalGate, gates.UCPauliRotGate), lambda gate: 6 * len(gate.params)),
    (
        (gates.ExactReciprocalGate, gates.PhaseOracleGate, gates.BitFlipOracleGate),
        lambda gate: 2**gate.num_qubits,
    ),
    (_POLYNOMIALS, lambda gate: 4 * 2**gate.num_qubits),
    (
        (gates.QFTGate, gates.MCPhaseGate, gates.MCU1Gate, gates.MSGate, gates.MultiplierGate),
        lambda gate: 8 * gate.num_qubits**2,
    ),
    ((gates.MCXGate, gates.MCMTGate), lambda gate: 30 * gate.num_qubits),
    ((gates.IntegerComparatorGate, gates.WeightedSumGate), lambda gate: gate.num_qubits**2),
)


def require_expandable(circuit: QuantumCircuit) -> None:
    """Refuse a circuit whose definitions nest too deeply or expand too far."""
    require_size(_Sizes().of_circuit(circuit, 0))


def require_size(operations: float) -> None:
    """Refuse more than ``MAX_OPERATIONS``."""
    if operations > MAX_OPERATIONS:
        raise RefusalError(
            f"The circuit expands to about {min(operations, 1e300):.3g} operations or more, with "
            f"{PER_ROTATION} for each rotation, and the limit is {MAX_OPERATIONS:,}: split it, or "
            "write what repeats as a for loop."
        )


@cache
def standard_size(name: str) -> int:
    """Return what a standard gate counts for."""
    return sum(PER_ROTATION if isinstance(part, LinearRz) else 1 for part in parts_of(name)) or 1


class _Sizes:
    """Estimates sizes without synthesising anything. What it misses is counted as it comes."""

    def __init__(self) -> None:
        self._known: dict[tuple, int] = {}

    def of_circuit(self, circuit: QuantumCircuit, depth: int) -> int:
        size = 0
        for step in circuit.data:
            if step.is_standard_gate():
                size += standard_size(step.name)
            else:
                size += 1 + self.of_operation(step.operation, depth + 1)
                require_size(size)
        return size

    def of_operation(self, operation: Operation, depth: int) -> int:
        if depth > MAX_NESTING:
            raise RefusalError(
                f"{operation.name!r:.80} lies more than {MAX_NESTING} definitions or blocks deep, "
                "which is the limit: flatten the circuit."
            )
        with refusing(operation):
            if isinstance(operation, ControlFlowOp):
                passes = known_passes(operation)
                if passes == 0:
                    return 0
                size = sum(self.of_circuit(block, depth) for block in operation.blocks)
                return size * passes if passes and is_unrolled(operation) else size
            if isinstance(operation, AnnotatedOperation):
                return self._of_modified(Modified.of(operation), depth)
            if InjectedRz.from_operation(operation):
                return PER_ROTATION
            for kinds, size_of in _GROWTH:
                if isinstance(operation, kinds):
                    return size_of(operation)
            return 0 if borrows(operation) else self._of_definition(operation, depth)

    def _of_modified(self, modified: Modified, depth: int) -> int:
        size = 1 + self.of_circuit(holding(modified.base), depth)
        if modified.roots:
            require_size(size)
            size = _matrix_size(modified.base.num_qubits)
        return size * abs(modified.power) * (PER_CONTROL * len(modified.controls) or 1)

    def _of_definition(self, operation: Operation, depth: int) -> int:
        definition = getattr(operation, "definition", None)
        if definition is None:
            return _matrix_size(operation.num_qubits) if hasattr(operation, "__array__") else 0
        # Each use of a gate may be a copy, so gates that look alike are taken to be of one size.
        key = operation.name, operation.num_qubits, *definition.count_ops().items()
        if key not in self._known:
            self._known[key] = self.of_circuit(definition, depth)
        return self._known[key]


def _matrix_size(width: int) -> int:
    return 20 * 4**width


def _evolution_size(gate: gates.PauliEvolutionGate) -> int:
    formula = gate.synthesis
    if isinstance(formula, MatrixExponential):
        return _matrix_size(gate.num_qubits)
    if not isinstance(formula, ProductFormula):
        return 0
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms = [term for operator in operators for term in operator.to_sparse_list()]
    size = sum(PER_ROTATION + 2 * len(qubits) for _, qubits, _ in terms)
    if isinstance(formula, QDrift):  # It draws 2 (λt)² terms in each repetition.
        strength = sum(abs(coefficient) for _, _, coefficient in terms) * float(gate.time)
        return math.ceil(2 * strength**2 * formula.reps * size / len(terms))
    stages = 1 if formula.order == 1 else 2 * 5 ** min(formula.order // 2 - 1, 100)
    return size * stages * int(formula.reps)
