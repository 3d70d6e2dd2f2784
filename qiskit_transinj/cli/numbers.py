"""Numbers as they are typed on a command line."""

import ast
import math
import operator
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from typing import Any

# The start of a negative number.
NEGATIVE = re.compile(r"-(?:[\d.(π]|pi|tau)", re.IGNORECASE)
_MAX_LENGTH = 100
_CONSTANTS = {"pi": math.pi, "tau": math.tau}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


def angle(text: str) -> float:
    """Return the value of arithmetic on numbers and π. Nothing is ever executed.

    >>> angle("-3*pi/8") == -3 * math.pi / 8, angle("2π"), angle("1e-3")
    (True, 6.283185307179586, 0.001)
    """
    plain = text.strip().lower().replace("π", "pi").replace("−", "-")
    with suppress(SyntaxError, ValueError, ArithmeticError):
        if len(plain) <= _MAX_LENGTH:
            tree = ast.parse(re.sub(r"(?<=\d)\s*(?=pi|tau)", "*", plain), mode="eval")
            if math.isfinite(value := _value(tree.body)):
                return value
    raise ArgumentTypeError(
        f"{text.strip()!r:.60} is no angle: write it like 0.3, 1e-3, pi/4 or -3*pi/8"
    )


def _value(node: Any) -> float:
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return float(node.value)  # type: ignore[arg-type]
    if isinstance(node, ast.Name) and node.id in _CONSTANTS:
        return _CONSTANTS[node.id]
    if isinstance(node, ast.UnaryOp | ast.BinOp) and type(node.op) in _OPERATORS:
        operands = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
        return _OPERATORS[type(node.op)](*map(_value, operands))
    raise ValueError(node)


def count(text: str) -> int:
    """Return a whole number, which may be written like 1e6."""
    with suppress(ValueError):
        if (value := float(text)).is_integer():
            return int(value)
    raise ArgumentTypeError(f"{text!r:.60} is no whole number: write it like 1000 or 1e6")


def binding(text: str) -> tuple[str, float]:
    """Return the name and the angle in NAME=ANGLE."""
    name, equals, value = text.rpartition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r:.60} binds nothing: write it like theta=pi/8")
    return name, angle(value)
