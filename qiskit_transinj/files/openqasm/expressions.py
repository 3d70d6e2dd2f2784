"""The value of an OpenQASM 3 expression."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit import Clbit, ParameterExpression, Qubit

from qiskit_transinj.files.openqasm import values, words
from qiskit_transinj.files.openqasm.source import MAX_BITS
from qiskit_transinj.files.openqasm.state import FrameKind, State
from qiskit_transinj.files.openqasm.values import MAX_WIDTH, Duration, Type, UnboundError, cast
from qiskit_transinj.files.openqasm.words import Word

NO_TIMING = "there is no device to time gates by, so stretch and durationof count as 0"


def evaluate(node: Any, state: State, into: Sequence[Clbit] = ()) -> Any:
    """Return the value of ``node``. What it measures may go straight ``into`` these clbits."""
    match node:
        case ast.Identifier(name=name):
            return _physical(name, state) if name[0] == "$" else state.variable(name).value
        case ast.IndexedIdentifier():
            value = evaluate(node.name, state)
            for index in node.indices:
                value = indexed(value, index, state)
            return value
        case ast.IntegerLiteral() if state.version == 2 and not state.counting:
            return float(node.value)
        case ast.IntegerLiteral() | ast.FloatLiteral() | ast.BooleanLiteral():
            return node.value
        case ast.BinaryExpression():
            return _binary(node, state)
        case ast.UnaryExpression():
            return values.unary(node.op.name, evaluate(node.expression, state))
        case ast.IndexExpression():
            return indexed(evaluate(node.collection, state), node.index, state)
        case ast.ImaginaryLiteral():
            return complex(0, node.value)
        case ast.BitstringLiteral():
            return Word.of(node.value, node.width)
        case ast.DurationLiteral():
            return Duration(node.value, node.unit.name)
        case ast.DurationOf():
            state.note(NO_TIMING)
            return Duration(0, "dt")
        case ast.ArrayLiteral():
            return np.array([evaluate(item, state) for item in node.values], dtype=object)
        case ast.Cast():
            return evaluate_as(node.argument, type_of(node.type, state), state)
        case ast.SizeOf():
            shape = np.shape(evaluate(node.target, state))
            return shape[_position(count(node.index, state) if node.index else 0, len(shape))]
        case ast.Concatenation():
            return _concatenated(evaluate(node.lhs, state), evaluate(node.rhs, state))
        case ast.FunctionCall() if node.name.name in state.subroutines:
            return state.subroutines[node.name.name](node.arguments, into)
        case ast.FunctionCall():
            with state.using(counting=False):
                return values.built_in(node.name.name, [evaluate(x, state) for x in node.arguments])
        case ast.QuantumMeasurement():
            measured = qubits(node.qubit, state)
            clbits = tuple(into) or state.take_scratch(len(measured))
            state.measure(measured, clbits)
            return Word(clbits)
    raise ValueError("a call that takes qubits after its brackets is not read: put them inside")


def evaluate_as(node: Any, to: Type, state: State, into: Sequence[Clbit] = ()) -> Any:
    """Return the value of ``node``, converted."""
    with state.using(counting=to.kind in ("int", "uint", "bit", "bool")):
        return cast(evaluate(node, state, into), to)


def count(node: ast.Expression, state: State) -> int:
    """Return the value of an index, a size or a bound."""
    if isinstance(node, ast.IntegerLiteral):
        return node.value
    with state.using(counting=True):
        return values.integer(evaluate(node, state))


def holds(node: ast.Expression, state: State) -> words.Term:
    """Return whether a condition holds."""
    return values.truth(evaluate_as(node, Type("bool"), state))


def qubits(node: Any, state: State) -> tuple[Qubit, ...]:
    """Return the qubits that an operand names."""
    return as_qubits(evaluate(node, state))


def as_qubits(value: Any) -> tuple[Qubit, ...]:
    """Return a qubit or a register as a tuple."""
    if not isinstance(value, Qubit | tuple):
        raise ValueError("qubits are needed here")
    return value if isinstance(value, tuple) else (value,)


def type_of(node: Any, state: State) -> Type:
    """Return the type that ``node`` spells."""
    if isinstance(node, ast.ArrayType):
        shape = tuple(count(size, state) for size in node.dimensions)
        if min(shape) < 1 or math.prod(shape) > MAX_BITS:
            raise ValueError(f"an array has the shape {list(shape)}: give 1 to {MAX_BITS} items")
        return type_of(node.base_type, state)._replace(shape=shape)
    kind = type(node).__name__.removesuffix("Type").lower()
    width = count(node.size, state) if getattr(node, "size", None) else None
    if width is not None and kind != "bit" and not 0 < width <= MAX_WIDTH:
        raise ValueError(f"{kind}[{width}] is out of range: give a width of 1 to {MAX_WIDTH}")
    return Type(kind, width)


def indexed(value: Any, index: Any, state: State) -> Any:
    """Return ``value[index]``."""
    parts = index if isinstance(index, list) else [index]
    if isinstance(value, np.ndarray) and len(parts) <= value.ndim:
        for axis, part in reversed(list(enumerate(parts))):
            value = np.take(value, _positions(part, value.shape[axis], state), axis)
        return value
    if isinstance(value, ParameterExpression):
        raise UnboundError(value)
    if not isinstance(value, tuple | Word | int) or len(parts) != 1:
        raise ValueError("this has more indices than dimensions")
    value = cast(value, Type("int", 64)) if isinstance(value, int) else value
    items = value.bits if isinstance(value, Word) else value
    chosen = _positions(parts[0], len(items), state)
    if isinstance(chosen, int):
        return Word((items[chosen],)) if isinstance(value, Word) else items[chosen]
    picked = tuple(items[position] for position in chosen)
    return Word(picked) if isinstance(value, Word) else picked


def inclusive_range(start: int, end: int, step: int) -> range:
    """Return OpenQASM's range, which has both its ends."""
    if not step:
        raise ValueError("a range has the step 0")
    return range(start, end + (1 if step > 0 else -1), step)


def _positions(node: Any, size: int, state: State) -> int | list[int]:
    if isinstance(node, ast.DiscreteSet):
        return [_position(count(item, state), size) for item in node.values]
    if not isinstance(node, ast.RangeDefinition):
        return _position(count(node, state), size)
    step = count(node.step, state) if node.step else 1
    first, last = (0, size - 1) if step > 0 else (size - 1, 0)
    start = _position(count(node.start, state), size) if node.start else first
    end = count(node.end, state) if node.end else last
    if end >= size:
        state.note(f"a range includes its end, and {end} is past the last index, {size - 1}")
    return list(inclusive_range(start, _position(min(end, size - 1), size), step))


def _position(index: int, size: int) -> int:
    if not -size <= index < size:
        raise ValueError(f"the index {index} is out of range for a size of {size}")
    return index % size


def _binary(node: ast.BinaryExpression, state: State) -> Any:
    symbol = node.op.name
    if symbol in ("&&", "||"):
        first, before = holds(node.lhs, state), state.operations
        if first is (symbol == "||"):
            return first
        second = holds(node.rhs, state)
        if state.operations > before and not isinstance(first, bool):
            raise ValueError(f"a call after {symbol} may have to be skipped: use an if for that")
        return values.from_term((words.both if symbol == "&&" else words.either)(first, second))
    if symbol == "^" and state.version == 2 and not state.counting:
        raise ValueError("^ is not read as a power beside classical logic: write a product")
    a, b = evaluate(node.lhs, state), evaluate(node.rhs, state)
    if symbol in ("==", "!="):
        a, b = as_meant(node.lhs, a, b), as_meant(node.rhs, b, a)
    return operate(symbol, a, b, state)


def as_meant(node: ast.Expression, value: Any, other: Any) -> Any:
    """Return the value of ``node``, without its sign if it is a cast that only so equals ``other``.

    The specification's examples write ``int[2](c) == 3``.
    """
    signed = isinstance(node, ast.Cast) and isinstance(value, Word) and value.kind == "int"
    if signed and isinstance(other, int) and other >> (len(value.bits) - 1) == 1:
        return Word(value.bits, "uint", value.register)
    return value


def operate(symbol: str, a: Any, b: Any, state: State) -> Any:
    """Return ``a symbol b``, and warn of a remainder that the author may have meant to keep."""
    value = values.binary(symbol, a, b)
    if symbol != "/" or state.counting or not isinstance(value, int | ParameterExpression):
        return value
    a, b = values.number(a), values.number(b)
    if isinstance(value, int):
        if isinstance(a, int) and a % b:
            state.note(
                f"{a}/{b} is {value}, since OpenQASM 3 divides integers as integers: "
                f"make one of them real, as in {a}.0/{b}, if you mean {a / b:.4g}"
            )
    elif values.is_integer(a) and values.is_integer(b) and _sees_index(state):
        state.note(
            "this loop's index is divided as a real number, as Qiskit writes and reads it: "
            "write i/2.0 to say so, or int(i/2) for the integer division of OpenQASM 3"
        )
    return value


def _sees_index(state: State) -> bool:
    """Return whether a kept loop is nearer than any call, whose arguments would be real."""
    kinds = [f.kind for f in state.frames if f.kind in (FrameKind.KEPT, FrameKind.CALL)]
    return kinds[-1:] == [FrameKind.KEPT]


def _concatenated(a: Any, b: Any) -> Any:
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        joined: Any = np.concatenate([a, b])
    elif isinstance(a, Word) and isinstance(b, Word):
        joined = a.bits + b.bits
    else:
        joined = as_qubits(a) + as_qubits(b)
    if len(joined) > MAX_BITS:
        raise ValueError(f"++ joins {len(joined)} items, and the limit is {MAX_BITS}")
    return Word(joined) if isinstance(a, Word) else joined


def _physical(name: str, state: State) -> Qubit:
    circuit, index = state.circuit, int(name[1:])
    if circuit.num_qubits and not state.physical:
        raise ValueError(f"{name:.20} stands beside declared qubits: use one kind")
    state.physical = True
    state.make_room(missing := index + 1 - circuit.num_qubits)
    circuit.add_bits([Qubit() for _ in range(missing)])
    return circuit.qubits[index]
