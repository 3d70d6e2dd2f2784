"""The gates and subroutines that a file defines."""

from collections import ChainMap
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit import Clbit, Gate, ParameterExpression, QuantumCircuit, Qubit

from qiskit_transinj.files.openqasm.expressions import (
    count,
    evaluate,
    evaluate_as,
    qubits,
    type_of,
)
from qiskit_transinj.files.openqasm.gates import GateMaker, defined_gate
from qiskit_transinj.files.openqasm.operations import gate_named
from qiskit_transinj.files.openqasm.state import FrameKind, State, Variable, descendants
from qiskit_transinj.files.openqasm.statements import run
from qiskit_transinj.files.openqasm.values import cast, is_measured
from qiskit_transinj.files.openqasm.variables import declare, stored_variable
from qiskit_transinj.reduction.limits import require_size


def define_gate(node: ast.QuantumGateDefinition, state: State) -> None:
    """Make a gate callable. It outranks any that is known under its name."""
    name, line = node.name.name, state.line
    gates = {}
    for part in descendants(node.body):
        if isinstance(part, ast.QuantumGate):
            state.line = part.span.start_line if part.span else line
            gates[part.name.name] = gate_named(part.name.name, state)
        elif isinstance(part, ast.Identifier) and part.name.startswith("$"):
            raise ValueError("a gate acts on a physical qubit: make that an operand")
    state.line = line
    _add(name, node.body, state)
    # Nothing outside the gate can be touched from within it.
    constants = {k: v for k, v in state.shared.items() if not isinstance(v.value, tuple | Qubit)}
    # Each loop in it is written out, since a gate's definition holds gates alone.
    state.findings.unrolled.update(map(id, descendants(node.body)))

    def build(*angles: Any) -> Gate:
        definition, caller = QuantumCircuit(len(node.qubits)), state.line
        scope = {"names": ChainMap({}, constants), "gates": gates, "subroutines": {}}
        with state.using(circuit=definition, **scope), state.inside(FrameKind.CALL, node):
            given = zip([*node.arguments, *node.qubits], [*angles, *definition.qubits], strict=True)
            for identifier, value in given:
                state.declare(identifier.name, Variable(value))
            for statement in node.body:
                run(statement, state)
        state.line = caller
        return defined_gate(name, angles, definition)

    cached = lru_cache(maxsize=256)(build)

    def make(*angles: Any) -> Gate:
        is_open = any(isinstance(angle, ParameterExpression) for angle in angles)
        return build(*angles) if is_open else cached(*angles)

    state.gates[name] = GateMaker(make, len(node.arguments), len(node.qubits), state.sizes[name])


def define_subroutine(node: ast.SubroutineDefinition, state: State) -> None:
    """Make a subroutine callable. Each call is written out in place."""
    name = node.name.name
    _add(name, node.body, state)
    returns = [part for part in descendants(node.body) if isinstance(part, ast.ReturnStatement)]
    # The bits that its one return names can live in the caller's, and need no copy.
    result = returns[0].expression if len(returns) == 1 and returns[0] is node.body[-1] else None

    def call(arguments: list[ast.Expression], into: Sequence[Clbit]) -> Any:
        if len(arguments) != len(node.arguments):
            raise ValueError(f"{name!r:.40} takes {len(node.arguments)} arguments")
        require_size(state.operations + state.sizes[name])
        caller, outer = state.line, state.names
        with state.using(names=state.shared.new_child(), counting=False):
            for formal, actual in zip(node.arguments, arguments, strict=True):
                state.declare(formal.name.name, _argument(formal, actual, outer, state))
            if any(is_measured(variable.value) for variable in state.names.maps[0].values()):
                into = ()  # They may be the very bits that it reads.
            with state.inside(FrameKind.CALL, node):
                value = _run_body(node.body, result, into, state)
            if node.return_type is not None and value is None:
                raise ValueError(f"{name!r:.40} ends without the value that it promises")
            state.line = caller
            return cast(value, type_of(node.return_type, state)) if node.return_type else None

    state.subroutines[name] = call


def define_extern(node: ast.ExternDeclaration, state: State) -> None:
    """Accept the declaration of a function that lies outside the file, and refuse its calls."""

    def call(*_: Any) -> None:
        raise ValueError(f"{node.name.name!r:.40} is extern, so it cannot run: write it as a def")

    state.subroutines[node.name.name] = call


def _add(name: str, body: list[Any], state: State) -> None:
    if name in state.sizes:
        raise ValueError(f"{name!r:.40} is defined twice: rename one")
    state.sizes[name] = state.size_of(body)
    require_size(state.sizes[name])


def _run_body(body: list[Any], result: Any, into: Sequence[Clbit], state: State) -> Any:
    for statement in body:
        if isinstance(statement, ast.ClassicalDeclaration) and statement.identifier == result:
            state.line = statement.span.start_line if statement.span else state.line
            declare(statement, state, into)
        elif isinstance(result, ast.QuantumMeasurement) and statement is body[-1]:
            fits = len(qubits(result.qubit, state)) == len(into)
            return evaluate(result, state, into if fits else ())
        elif left := run(statement, state):
            return left.value
    return None


def _argument(formal: Any, actual: ast.Expression, outer: Any, state: State) -> Variable:
    name = formal.name.name
    if isinstance(formal, ast.QuantumArgument):
        size = count(formal.size, state) if formal.size else 1
        with state.using(names=outer):
            given = qubits(actual, state)
        if len(given) != size:
            raise ValueError(f"{name!r:.40} takes {size} qubits, not {len(given)}")
        return Variable(given if formal.size else given[0])
    if isinstance(formal.type, ast.ArrayReferenceType):
        with state.using(names=outer):
            if not isinstance(value := evaluate(actual, state), np.ndarray):
                raise ValueError(f"{name!r:.40} takes an array")
            if formal.access is not ast.AccessControl.mutable:
                return Variable(value)
            if not isinstance(actual, ast.Identifier):
                raise ValueError(f"{name!r:.40} is mutable: pass it a whole array, by its name")
            return state.variable(actual.name)
    of = type_of(formal.type, state)
    with state.using(names=outer):
        value = evaluate_as(actual, of, state)
    if id(formal) not in state.findings.stored:
        return Variable(value, of, formal, len(state.frames))
    variable = stored_variable(formal, name, of, state)
    state.store(variable.value.bits, cast(value, variable.type or of))
    return variable
