"""Declarations and assignments.

A variable is worked out while the file is read, unless it is a bit or comes to depend on a
measurement. Then it is stored in clbits.
"""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from openqasm3 import ast
from qiskit.circuit import ClassicalRegister, Clbit

from qiskit_transinj.files.openqasm.expressions import (
    NO_TIMING,
    as_qubits,
    evaluate,
    evaluate_as,
    indexed,
    operate,
    type_of,
)
from qiskit_transinj.files.openqasm.state import (
    FrameKind,
    RereadError,
    State,
    UnrollError,
    Variable,
    descendants,
)
from qiskit_transinj.files.openqasm.values import Type, cast, is_measured, word, zero
from qiskit_transinj.files.openqasm.words import Word

# The clbits of an integer or an angle that is declared with no width.
_STORED_WIDTH = 32


def declare(node: Any, state: State, home: Sequence[Clbit] = ()) -> None:
    """Declare a variable or a constant. Local bits live in ``home`` if they fit it."""
    of, name = type_of(node.type, state), node.identifier.name
    initial = getattr(node, "init_expression", None)
    if of.kind == "stretch":
        state.note(NO_TIMING)
    if isinstance(node, ast.ConstantDeclaration):
        if is_measured(value := evaluate_as(initial, of, state)):
            raise ValueError(f"the constant {name!r:.40} depends on a measurement: drop const")
        state.declare(name, Variable(value), shared=True)
    elif (of.kind == "bit" and not of.shape) or id(node) in state.findings.stored:
        variable = stored_variable(node, name, of, state, home)
        if initial is None:
            state.store(variable.value.bits, 0)
        else:
            _store(variable.value.bits, initial, variable.type or of, state)
        state.declare(name, variable)
    else:
        value = zero(of) if initial is None else evaluate_as(initial, of, state)
        variable = Variable(value, of, node, len(state.frames))
        if is_measured(value):
            _move_to_clbits(variable, state)
        state.declare(name, variable)


def stored_variable(
    node: ast.QASMNode, name: str, of: Type, state: State, home: Sequence[Clbit] = ()
) -> Variable:
    """Return a variable that lives in clbits: a register of its own, or scratch if it is local."""
    width = of.width
    if width is None:
        width = 1 if of.kind in ("bit", "bool") else _STORED_WIDTH
    if width < 0:
        raise ValueError(f"{name!r:.40} has {width} bits")
    register = None
    if not state.at_top:
        bits = tuple(home) if len(home) == width else state.take_scratch(width)
    elif of == Type("bit"):
        state.make_room(1)
        state.circuit.add_bits(bits := (Clbit(),))
    else:
        state.make_room(width)
        state.circuit.add_register(register := ClassicalRegister(width, name))
        bits = tuple(register)
    kind = of.kind if of.kind in ("int", "angle", "bool") else "uint"
    of = of._replace(width=width)
    return Variable(Word(bits, kind, register), of, node, len(state.frames), stored=True)


def assign(target: Any, symbol: str, source: Any, state: State) -> None:
    """Run ``target symbol= source``. ``symbol`` is empty for a plain assignment."""
    name = target.name if isinstance(target, ast.Identifier) else target.name.name
    variable, indices = state.variable(name), getattr(target, "indices", [])
    if variable.type is None:
        raise ValueError(f"{name!r:.40} cannot be assigned: declare a variable")
    if not variable.stored:
        _require_certain(variable, state)
    old, of = evaluate(target, state), variable.type
    if indices:
        of = of._replace(shape=np.shape(old)) if of.shape else Type("bit", len(word(old).bits))
    if variable.stored and not symbol:
        _store(old.bits, source, of, state)
        return
    if symbol:
        with state.using(counting=of.kind in ("int", "uint", "bit", "bool")):
            new = cast(operate(symbol, old, evaluate(source, state), state), of)
    else:
        new = evaluate_as(source, of, state)
    if variable.stored:
        state.store(old.bits, new)
    elif is_measured(new) or is_measured(variable.value):
        _move_to_clbits(variable, state)
    else:
        variable.value = _replaced(variable, indices, new, state) if indices else new


def alias(node: ast.AliasStatement, state: State) -> None:
    """Give qubits or bits another name. It makes no register, which counts would be split by."""
    name, value = node.target.name, evaluate(node.value, state)
    if is_measured(value):  # An argument shares the caller's clbits until it may be assigned.
        for part in descendants(node.value):
            source = state.names.get(part.name) if isinstance(part, ast.Identifier) else None
            if source and source.type and not source.stored and is_measured(source.value):
                _move_to_clbits(source, state)
    variable = Variable(value)
    if name in state.names and name not in state.names.maps[0]:
        state.note(f"{name!r:.40} has this meaning only until the block ends, and then its old one")
    if isinstance(value, Word) and all(isinstance(bit, Clbit) for bit in value.bits):
        of = Type("bit", len(value.bits))
        variable = Variable(Word(value.bits, register=value.register), of, node, stored=True)
    elif len(set(bits := as_qubits(value))) < len(bits):
        raise ValueError(f"{name!r:.40} names a qubit twice")
    state.declare(name, variable, shared=not variable.stored)


def _store(clbits: Sequence[Clbit], source: Any, of: Type, state: State) -> None:
    direct = of.kind in ("bit", "bool") or isinstance(source, ast.QuantumMeasurement)
    state.store(clbits, evaluate_as(source, of, state, clbits if direct else ()))


def _require_certain(variable: Variable, state: State) -> None:
    """Make sure that an assignment here runs exactly once."""
    frames = state.frames[variable.depth :]
    if any(frame.kind in (FrameKind.BRANCH, FrameKind.LOOP) for frame in frames):
        _move_to_clbits(variable, state)
    for frame in frames:
        if frame.kind is FrameKind.KEPT:
            raise UnrollError(frame.node)


def _move_to_clbits(variable: Variable, state: State) -> NoReturn:
    of = variable.type
    if of is None or of.shape or of.kind not in ("bit", "bool", "int", "uint", "angle"):
        raise ValueError(
            "only a bit, bool, int, uint or angle may depend on a measurement: move the gates "
            "that use this variable into the branches"
        )
    state.findings.stored.add(id(variable.node))
    raise RereadError


def _replaced(variable: Variable, indices: list[Any], new: Any, state: State) -> Any:
    """Return the variable's value with the items or bits at ``indices`` set to ``new``."""
    old, of = variable.value, variable.type
    assert of is not None
    if not of.shape:
        old = old if isinstance(old, Word) else cast(old, Type(of.kind, 64))
    items = old if of.shape else np.array(old.bits, dtype=object)
    places = np.arange(items.size).reshape(items.shape)
    for index in indices:
        places = indexed(places, index, state)
    items.flat[np.ravel(places)] = np.ravel(new) if of.shape else new.bits
    return items if of.shape else cast(Word(tuple(items), old.kind), of)
