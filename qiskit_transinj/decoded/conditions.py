"""The user's conditions, evaluated for many shots at once."""

import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from qiskit_transinj.decoded.states import Flags

_OPERATORS: dict[str, Callable[..., Any]] = {
    "CAST": operator.pos,
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": lambda value: 1 - value,
    **dict.fromkeys(["BIT_AND", "LOGIC_AND"], operator.and_),
    **dict.fromkeys(["BIT_OR", "LOGIC_OR"], operator.or_),
    "BIT_XOR": operator.xor,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
}


class Condition(NamedTuple):
    """An unsigned integer of ``width`` bits: a constant, some clbits, or an operator's result."""

    name: str
    operands: tuple[Any, ...]
    width: int = 1

    def values(self, bits: Flags) -> np.ndarray:
        """Return its value for each row of ``bits``, as Python's integers, which have any width."""
        if self.name == "CONSTANT":
            return np.full(len(bits), self.operands[0], dtype=object)
        if self.name == "BITS":
            weights = np.array([1 << k for k in range(self.width)], dtype=object)
            return bits[:, list(self.operands)].astype(object) @ weights
        result = _OPERATORS[self.name](*(operand.values(bits) for operand in self.operands))
        return result.astype(object) & (1 << self.width) - 1


def condition(node: Any, indices: Mapping[Clbit, int]) -> Condition:
    """Return an ``if``'s or a loop's condition, or a switch's target, on these clbits' indices."""
    if isinstance(node, tuple):
        target, value = node
        constant = Condition("CONSTANT", (int(value),))
        return Condition("EQUAL", (condition(target, indices), constant))
    if isinstance(node, Clbit | ClassicalRegister):
        clbits = [node] if isinstance(node, Clbit) else node
        return Condition("BITS", tuple(indices[clbit] for clbit in clbits), len(clbits))
    if isinstance(node, expr.Var) and not node.standalone:
        return condition(node.var, indices)
    if node.type.kind in (types.Bool, types.Uint):
        width = getattr(node.type, "width", 1)
        if isinstance(node, expr.Value):
            return Condition("CONSTANT", (int(node.value),), width)
        if isinstance(node, expr.Cast):
            if node.type.kind is types.Bool:
                zero = Condition("CONSTANT", (0,))
                return Condition("NOT_EQUAL", (condition(node.operand, indices), zero))
            return Condition("CAST", (condition(node.operand, indices),), width)
        if isinstance(node, expr.Index):
            pair = condition(node.target, indices), condition(node.index, indices)
            return Condition("SHIFT_RIGHT", pair)
        if isinstance(node, expr.Unary | expr.Binary) and node.op.name in _OPERATORS:
            parts = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
            return Condition(node.op.name, tuple(condition(p, indices) for p in parts), width)
    raise ValueError(
        f"The decoded engine cannot evaluate {node!r:.120}: branch on clbits and registers, with "
        "integer operators but division."
    )
