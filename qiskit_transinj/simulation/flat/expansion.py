"""Definitions, expanded into the operations that Aer knows.

Aer goes by an operation's name alone. Here only its type counts, so a gate of the user's that is
called ``h`` or ``measure`` still does what it is defined to do.
"""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np
from qiskit import transpile
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    Delay,
    Measure,
    Operation,
    ParameterExpression,
    PowerModifier,
    QuantumCircuit,
    Reset,
    Store,
)
from qiskit.circuit.library import (
    DiagonalGate,
    Initialize,
    MCPhaseGate,
    MCXGate,
    PauliGate,
    UnitaryGate,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Kraus, Operator
from qiskit.quantum_info.operators.predicates import is_unitary_matrix
from qiskit_aer import AerSimulator
from qiskit_aer.library import SetStatevector
from qiskit_aer.library.save_instructions.save_data import SaveData
from qiskit_aer.noise import NoiseModel

from qiskit_transinj.gadgets.circuits.binding import unshared
from qiskit_transinj.gadgets.circuits.blocks import MAX_NESTING, rewritten
from qiskit_transinj.gadgets.circuits.qpy_losses import operation_of
from qiskit_transinj.gadgets.injected_rz import NAME as INJECTED_RZ
from qiskit_transinj.gadgets.injected_rz import InjectedRz
from qiskit_transinj.gadgets.resource_state import ResourceState
from qiskit_transinj.simulation.noise.channels import Channel, PauliChannel

MAX_STEPS = 10**7

_WIDEST_MATRIX = 10
# Aer adds the angles of a gate, and the sum must not overflow.
_LARGEST_ANGLE = 1e300
_KEPT = (
    *(Measure, Reset, Barrier, Delay, Store, BreakLoopOp, ContinueLoopOp),
    *(UnitaryGate, SetStatevector, Channel, PauliChannel),
)
# Aer runs these whole, so a NoiseModel must not strike their parts.
_WHOLE = {MCXGate: "mcx", MCPhaseGate: "mcphase", DiagonalGate: "diagonal", PauliGate: "pauli"}
_NEED_A_BLOCK = (Store, BreakLoopOp, ContinueLoopOp)


def expanded(
    circuit: QuantumCircuit, *, model: NoiseModel | None = None, keep_recipes: bool = False
) -> QuantumCircuit:
    """Return ``circuit`` in Aer's operations. Qiskit's translation would drop tiny angles.

    Args:
        circuit: Any circuit.
        model: What it will run under. An expanded operation keeps the error of its label or name.
        keep_recipes: Leave each ``InjectedRz`` and ``ResourceState`` whole.
    """
    struck = set(model.noise_instructions if model else ())

    def rule(instruction: CircuitInstruction) -> Iterable[CircuitInstruction]:
        if instruction.is_standard_gate():
            _require_finite(instruction)
            if instruction.name in aer_operations("statevector"):
                return [instruction]
        operation = operation_of(instruction)
        if isinstance(operation, BoxOp):
            return _inlined(operation.body, instruction)
        if isinstance(operation, UnitaryGate):
            _require_unitary(operation)
        if isinstance(operation, _KEPT) or instruction.is_control_flow() or _is_kraus(operation):
            return [instruction]
        if isinstance(operation, SaveData):
            return []
        if model and _is_whole(operation):
            return [instruction]
        if gate := InjectedRz.from_operation(operation) or ResourceState.from_operation(operation):
            if keep_recipes:
                return [instruction.replace(gate)]
            body = _bare(gate)
        elif keep_recipes and operation.name.startswith(INJECTED_RZ):
            raise ValueError(
                f"The gate {operation.name!r:.80} has lost its recipes, in OpenQASM or by a change "
                "after QPY, so CircuitNoise would spare it: compile the circuit again."
            )
        elif keep_recipes and (modified := _with_recipes(operation)) is not None:
            body = modified
        else:
            body = rewritten(_definition(operation), rule)
        parts = _inlined(body, instruction)
        key = instruction.label if instruction.label in struck else instruction.name
        if key in struck and all((part.label or part.name) != key for part in parts):
            carrier = _carrier(key, operation.num_qubits)
            parts.append(CircuitInstruction(carrier, instruction.qubits))
        return parts

    require_steps(_size(circuit, {}, 0))
    return rewritten(unshared(circuit), rule)


@cache
def aer_operations(method: str) -> frozenset[str]:
    """Return the names of the operations that one of Aer's methods runs."""
    return frozenset(AerSimulator(method=method).configuration().basis_gates)


def require_steps(steps: float) -> None:
    """Refuse more than ``MAX_STEPS``."""
    if steps > MAX_STEPS:
        raise ValueError(
            f"With its definitions and for loops written out, as Aer needs them, the circuit has "
            f"{min(steps, 1e300):.3g} operations, and the limit is {MAX_STEPS:.0e}: shorten it, or "
            "call estimate_cost, which does not run it."
        )


def _size(circuit: QuantumCircuit, known: dict[tuple, int], depth: int) -> int:
    """Return about how many operations there are. Definitions of one name count as alike."""
    if depth > MAX_NESTING:
        raise ValueError(
            f"{circuit.name!r:.80} lies more than {MAX_NESTING} definitions or blocks deep, which "
            "is the limit: flatten the circuit."
        )
    size = len(circuit.data)
    for operation in (step.operation for step in circuit.data if not step.is_standard_gate()):
        key = operation.name, operation.num_qubits
        if blocks := getattr(operation, "blocks", ()):
            size += sum(_size(block, known, depth + 1) for block in blocks)
        elif repeats := getattr(getattr(operation, "synthesis", None), "reps", 0):
            size += repeats
        elif not isinstance(operation, (*_KEPT, InjectedRz, ResourceState, Initialize)):
            if key not in known:
                definition = getattr(operation, "definition", None)
                known[key] = 0 if definition is None else _size(definition, known, depth + 1)
            size += known[key]
    return size


def _inlined(body: QuantumCircuit, place: CircuitInstruction) -> list[CircuitInstruction]:
    """Return ``body`` on the operands of ``place``. What reads clbits stays in a box."""
    if (body.num_qubits, body.num_clbits) != (len(place.qubits), len(place.clbits)):
        raise ValueError(
            f"{place.name!r:.80} has {len(place.qubits)} qubits and {len(place.clbits)} clbits, "
            f"but its definition has {body.num_qubits} and {body.num_clbits}: make them agree."
        )
    custom = (step for step in body.data if not step.is_standard_gate())
    if any(step.is_control_flow() or isinstance(step.operation, _NEED_A_BLOCK) for step in custom):
        if body.num_input_vars:
            raise ValueError(f"{place.name!r:.80} has an input variable: store a value in it.")
        return [place.replace(BoxOp(body))]
    outer = dict(zip(body.qubits + body.clbits, place.qubits + place.clbits, strict=True))
    return [
        step.replace(qubits=[outer[q] for q in step.qubits], clbits=[outer[c] for c in step.clbits])
        for step in body.data
    ]


def _bare(gate: InjectedRz | ResourceState) -> QuantumCircuit:
    """Return the definition without the gates that only carry its recipe."""
    body = QuantumCircuit(1)
    if isinstance(gate, InjectedRz):
        body.rz(gate.angle, 0)
    else:
        body.u(np.pi / 2, gate.angle, 0, 0)
    return body


def _with_recipes(operation: Operation) -> QuantumCircuit | None:
    """Return an inverse or a whole power of compiled gates, whose matrix would lack their noise."""
    base = getattr(operation, "base_op", None) or getattr(operation, "base_gate", None)
    if base is None:
        return None
    holder = QuantumCircuit(base.num_qubits, base.num_clbits)
    holder.append(base, holder.qubits, holder.clbits, copy=False)
    body = expanded(holder, keep_recipes=True)
    if not any(isinstance(step.operation, InjectedRz | ResourceState) for step in body.data):
        return None
    modifiers = getattr(operation, "modifiers", ())
    power = math.prod(m.power if isinstance(m, PowerModifier) else -1 for m in modifiers)
    roots = any(isinstance(m, PowerModifier) and m.power % 1 for m in modifiers)
    if roots or operation.num_qubits != base.num_qubits:
        raise ValueError(
            f"A control or a fractional power of the compiled {base.name!r:.80} is no ladder, so "
            "CircuitNoise would spare it: compile the circuit again."
        )
    require_steps(abs(power) * len(body.data))
    once, whole = body.inverse() if power < 0 else body, body.copy_empty_like()
    for step in once.data[:] * int(abs(power)):
        whole._append(step)
    return whole


def _carrier(key: str, num_qubits: int) -> UnitaryGate:
    """Return an identity that a model strikes under ``key``."""
    if num_qubits > _WIDEST_MATRIX:
        raise ValueError(
            f"The NoiseModel strikes {key!r:.80}, which has {num_qubits} qubits and is no gate of "
            "Aer's: put the errors on its parts."
        )
    return UnitaryGate(np.eye(2**num_qubits), label=key, check_input=False)


def _definition(operation: Operation) -> QuantumCircuit:
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    holder = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    try:
        if operation.num_qubits <= _WIDEST_MATRIX:
            holder.unitary(Operator(operation), holder.qubits)
            return holder
        # Qiskit's synthesis of a power can differ from its matrix.
        if not _has_power(operation):
            holder.append(operation, holder.qubits, holder.clbits)
            basis = ["u", "cx"]
            return transpile(
                holder, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
            )
    except (QiskitError, TypeError, ValueError):
        pass
    raise ValueError(
        f"{operation.name!r:.80} has no definition and no matrix that Aer could run: define it, or "
        "compile the circuit with InjectRotations."
    )


def _has_power(operation: Operation) -> bool:
    if not isinstance(operation, AnnotatedOperation):
        return False
    powers = any(isinstance(modifier, PowerModifier) for modifier in operation.modifiers)
    return powers or _has_power(operation.base_op)


def _is_whole(operation: Operation) -> bool:
    if isinstance(operation, Initialize):
        return len(operation.params) > 1 and isinstance(operation.params[0], complex)
    return _WHOLE.get(type(operation)) == operation.name


def _is_kraus(operation: Operation) -> bool:
    """Qiskit has no type for a channel: it is an instruction of this name that holds matrices."""
    if operation.name != "kraus" or operation.definition is not None:
        return False
    shapes, size = {np.shape(matrix) for matrix in operation.params}, 2**operation.num_qubits
    if shapes != {(size, size)} or not Kraus(list(operation.params)).is_cptp():
        raise ValueError(
            f"A kraus instruction is no channel on its {operation.num_qubits} qubits: make it with "
            "Kraus(operators).to_instruction()."
        )
    return True


def _require_unitary(gate: UnitaryGate) -> None:
    matrix = gate.to_matrix()
    if matrix.shape != (2**gate.num_qubits,) * 2 or not is_unitary_matrix(matrix):
        raise ValueError(
            f"The matrix of {gate.label or gate.name!r:.80} is no unitary on its {gate.num_qubits} "
            "qubits: correct it, or give a channel as Kraus operators."
        )


def _require_finite(instruction: CircuitInstruction) -> None:
    for angle in instruction.params:
        if isinstance(angle, ParameterExpression) and angle.parameters:
            continue
        if not abs(number := complex(angle)) < _LARGEST_ANGLE or number.imag:
            raise ValueError(
                f"A {instruction.name} gate has the angle {angle}: give a real number below "
                f"{_LARGEST_ANGLE:g}."
            )
