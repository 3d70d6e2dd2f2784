"""Gate calls with their modifiers, and the other operations on qubits."""

import ast as python
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit import AnnotatedOperation, Gate, ParameterExpression, QuantumCircuit, Qubit
from qiskit.circuit.library import GlobalPhaseGate, PhaseGate, UnitaryGate
from qiskit.quantum_info import Operator
from qiskit.quantum_info.operators.predicates import is_unitary_matrix

from qiskit_transinj.files.openqasm.expressions import as_qubits, count, evaluate, evaluate_as
from qiskit_transinj.files.openqasm.gates import GATES, GateMaker, defined_gate
from qiskit_transinj.files.openqasm.state import State
from qiskit_transinj.files.openqasm.values import Type, is_measured, known, real
from qiskit_transinj.files.openqasm.words import condition
from qiskit_transinj.reduction.limits import PER_CONTROL, require_size

# Gates whose angles add up, so that a measured angle can be applied bit by bit.
_ADDITIVE = {GATES[name] for name in ("p", "u1", "rx", "ry", "rz", "cp", "crx", "cry", "crz")}
_PHASE = GateMaker(GlobalPhaseGate, 1, 0)
_UNITARY = re.compile(r"braket\s+unitary\s*\((.*)\)([^()]*)")


def gate_named(name: str, state: State) -> GateMaker:
    """Return the gate that ``name`` means here."""
    if name in state.subroutines:
        raise ValueError(f"{name!r:.40} is a subroutine, and a gate is needed: define it with gate")
    if name not in state.gates:
        raise ValueError(f"the gate {name!r:.40} is not known: define it before it is used")
    return state.gates[name]


def call_gate(node: ast.QuantumGate | ast.QuantumPhase, state: State) -> None:
    """Apply a gate, or ``gphase``."""
    if isinstance(node, ast.QuantumPhase):
        name, maker, arguments = "gphase", _PHASE, [node.argument]
    elif node.duration is not None:
        raise ValueError("a gate with a duration is not read: remove the duration")
    else:
        name, maker, arguments = node.name.name, gate_named(node.name.name, state), node.arguments
    if len(arguments) != maker.angles:
        raise ValueError(f"{name!r:.40} takes {maker.angles} angles, not {len(arguments)}")
    with state.using(counting=False):
        angles = [evaluate(argument, state) for argument in arguments]
    operands = [evaluate(operand, state) for operand in node.qubits]
    controls = sum(_controls(modifier, state) for modifier in node.modifiers)
    if maker is _PHASE:  # Its other operands only say where the phase is.
        operands = operands[:controls]
    if len(operands) != maker.qubits + controls:
        raise ValueError(f"{name!r:.40} takes {maker.qubits + controls} qubits here")
    rows = list(_broadcast(operands))
    require_size(state.operations + maker.size * len(rows))

    def apply(*values: Any) -> None:
        before = state.operations
        gate = maker.make(*values)
        size, state.operations = max(state.operations - before, maker.size), before
        gate, size = _modified(gate, size, node.modifiers, state)
        state.spend(size * len(rows))
        for row in rows:
            if row:
                state.circuit.append(gate, row)
            else:
                state.circuit.global_phase += gate.params[0]

    if maker in _ADDITIVE and is_measured(angles[0]) and angles[0].kind == "angle":
        for place, bit in enumerate(reversed(angles[0].bits)):
            if bit is not False:
                with state.circuit.if_test(condition(bit)):
                    apply(math.pi / 2**place)
    else:
        apply(*map(real, angles))


def all_qubits(operands: list[Any], state: State) -> list[Qubit]:
    """Return the qubits of all operands, each once. With no operand, that is every qubit."""
    named = [qubit for operand in operands for qubit in as_qubits(evaluate(operand, state))]
    chosen = list(dict.fromkeys(named) if operands else state.circuit.qubits)
    state.spend(len(chosen))
    return chosen


def timing(node: ast.Expression, state: State) -> dict[str, Any]:
    """Return a duration as the arguments of Qiskit's ``delay`` and ``box``."""
    length = evaluate_as(node, Type("duration"), state)
    if length.value < 0 or (length.unit == "dt" and length.value % 1):
        raise ValueError(f"{length.value}{length.unit} is no length of time")
    value = int(length.value) if length.unit == "dt" else length.value
    return {"duration": value, "unit": length.unit}


def pragma(command: str, state: State) -> None:
    """Apply Braket's pragma for a matrix. A pragma that adds no operation is skipped."""
    if match := _UNITARY.fullmatch(command.strip()):
        _braket_unitary(match[1], match[2], state)
    elif re.match(r"\s*braket\s+(noise|unitary)", command):
        raise ValueError("this pragma is not read: remove it, and give any noise as an option")
    elif not re.match(r"\s*braket\s+(result|verbatim)", command):
        state.note("this pragma is not known, and is skipped")


def _braket_unitary(rows: str, operands: str, state: State) -> None:
    targets = []
    for operand in operands.split(","):
        if not (parts := re.fullmatch(r"\s*(\$\d+|\w+)\s*(?:\[(\d+)\])?\s*", operand)):
            raise ValueError("a unitary takes single qubits, such as q[0], q[1]")
        indices: Any = [[ast.IntegerLiteral(int(parts[2]))]] if parts[2] else []
        targets.append(ast.IndexedIdentifier(ast.Identifier(parts[1]), indices))
    chosen = all_qubits(targets, state)
    try:
        matrix = np.array(python.literal_eval(rows.replace("im", "j")), dtype=complex)
    except (SyntaxError, ValueError, TypeError):
        matrix = np.zeros(0)
    if matrix.shape != (2 ** len(chosen),) * 2 or not is_unitary_matrix(matrix):
        raise ValueError(f"this is no unitary matrix on {len(chosen)} qubits")
    state.circuit.append(UnitaryGate(matrix), chosen[::-1])  # Braket's first qubit is the highest.


def _broadcast(operands: list[Any]) -> Iterator[tuple[Qubit, ...]]:
    lengths = {len(as_qubits(operand)) for operand in operands if not isinstance(operand, Qubit)}
    if len(lengths) > 1:
        raise ValueError(f"a gate is given registers of the sizes {sorted(lengths)}: make them one")
    for place in range(lengths.pop() if lengths else 1):
        row = tuple(part if isinstance(part, Qubit) else part[place] for part in operands)
        if len(set(row)) < len(row):
            raise ValueError("a gate is given one qubit twice")
        yield row


def _controls(modifier: ast.QuantumGateModifier, state: State) -> int:
    if modifier.modifier.name not in ("ctrl", "negctrl"):
        return 0
    if (controls := count(modifier.argument, state) if modifier.argument else 1) < 1:
        raise ValueError(f"a gate is given {controls} controls: give 1 or more")
    return controls


def _modified(gate: Any, size: int, modifiers: list[Any], state: State) -> tuple[Any, int]:
    """Return the gate with its modifiers, and roughly its size."""
    controls = ""  # Their states, from the first operand on. They commute with whole powers.
    for modifier in reversed(modifiers):
        if modifier.modifier.name == "inv":
            gate = gate.inverse()
        elif modifier.modifier.name == "pow":
            with state.using(counting=False):
                power = real(known(evaluate(modifier.argument, state)))
            if controls and not power.is_integer():
                require_size(2 * 4 ** min(gate.num_qubits + len(controls), 100))
                gate, controls = _controlled(gate, controls, lazy=False), ""
            gate, size = _power(gate, size, power)
        else:
            bit = "1" if modifier.modifier.name == "ctrl" else "0"
            controls = bit * _controls(modifier, state) + controls
    if not controls:
        return gate, size
    require_size(size := size * PER_CONTROL * len(controls))
    # Qiskit does not bind the parameters in the definition of an annotated gate.
    return _controlled(gate, controls, lazy=not _has_parameters(gate)), size


def _controlled(gate: Gate, controls: str, *, lazy: bool) -> Any:
    if isinstance(gate, GlobalPhaseGate):  # That is a phase gate on its last control.
        (angle,), last, controls = gate.params, controls[-1], controls[:-1]
        gate = PhaseGate(angle)
        if last == "0":
            definition = QuantumCircuit(1, global_phase=angle)
            definition.p(-angle, 0)
            gate = defined_gate("negctrl_gphase", [angle], definition)
    if not controls:
        return gate
    if lazy or type(gate) is not Gate:
        return gate.control(len(controls), ctrl_state=controls[::-1], annotated=lazy)
    # Qiskit cannot control a definition that holds an annotated gate.
    body, circuit = gate.definition, QuantumCircuit(len(controls) + gate.num_qubits)
    first = range(len(controls))
    if body.global_phase != 0:
        circuit.append(_controlled(GlobalPhaseGate(body.global_phase), controls, lazy=False), first)
    for step in body.data:
        if isinstance(part := step.operation, Gate | AnnotatedOperation):
            targets = [len(controls) + body.find_bit(qubit).index for qubit in step.qubits]
            part = _controlled(part, controls, lazy=not _has_parameters(part))
            circuit.append(part, [*first, *targets])
    return defined_gate(f"ctrl_{gate.name}", gate.params, circuit)


def _power(gate: Gate, size: int, power: float) -> tuple[Gate, int]:
    if isinstance(gate, GlobalPhaseGate):
        return GlobalPhaseGate(gate.params[0] * power), size
    if type(gate).power is not Gate.power:  # It has a closed form.
        return gate.power(power), size
    as_matrix, repeated = 2 * 4 ** min(gate.num_qubits, 100), size * int(abs(power))
    if power.is_integer() and (repeated <= 4 * as_matrix or _has_parameters(gate)):
        require_size(repeated)
        definition, once = QuantumCircuit(gate.num_qubits), gate if power > 0 else gate.inverse()
        for _ in range(int(abs(power))):
            definition.append(once, definition.qubits)
        return defined_gate(f"{gate.name}_pow", gate.params, definition), repeated
    for angle in gate.params:
        if isinstance(angle, ParameterExpression):
            known(angle)
    require_size(as_matrix)
    return UnitaryGate(Operator(gate).power(power, assume_unitary=True)), as_matrix


def _has_parameters(gate: Gate) -> bool:
    return any(isinstance(angle, ParameterExpression) for angle in gate.params)
