"""The classical types of OpenQASM 3, with their conversions, operators and built-in functions.

A value is a Python number, a ``Word``, a ``Duration``, a NumPy array of those, an expression of
parameters, a qubit, or a tuple of qubits.
"""

import cmath
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterExpression

from qiskit_transinj.files.openqasm import words
from qiskit_transinj.files.openqasm.words import Term, Word

MAX_WIDTH = 1000
_DEFAULT_WIDTH = 64
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# How Qiskit names the parameter that stands for a loop's index.
_INDEX_PREFIX = "_loop_i_"
_ANY_INDEX = 1009
_ORDERINGS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_COMPARISONS = {"==": operator.eq, "!=": operator.ne, **_ORDERINGS}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_BITWISE = {"&": words.both, "|": words.either, "^": words.differ}
_OF_REALS: dict[str, Callable[[float], Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "floor": lambda x: float(math.floor(x)),
    "ceiling": lambda x: float(math.ceil(x)),
    "abs": abs,
}
_OTHER_SPELLINGS = {"ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}


class Type(NamedTuple):
    """A type such as ``int[8]``, or with a ``shape`` an array of it."""

    kind: str
    width: int | None = None
    shape: tuple[int, ...] = ()


@dataclass(frozen=True)
class Duration:
    """A length of time. Zero fits any unit."""

    value: float
    unit: str

    def in_unit(self, unit: str) -> float:
        """Return the length in another unit."""
        if unit == self.unit or not self.value:
            return self.value
        if "dt" in (unit, self.unit):
            raise ValueError("dt and seconds cannot be mixed without a device: use one of them")
        return self.value * _SECONDS[self.unit] / _SECONDS[unit]


class UnboundError(ValueError):
    """A number is needed now, and ``value`` has parameters. A loop's index can be given values."""

    def __init__(self, value: ParameterExpression) -> None:
        super().__init__("an input can only be used in an angle: make it a constant")
        self.parameters = value.parameters


def is_measured(value: Any) -> bool:
    """Return whether ``value`` depends on a measurement."""
    return isinstance(value, Word) and not value.known


def number(value: Any) -> Any:
    """Return ``value`` as a Python number, or as an expression of parameters."""
    if is_measured(value):
        raise ValueError(
            "this needs a number that is known before the run, and it depends on a measurement "
            "or on a bit that is not const: branch on it with if or switch"
        )
    if isinstance(value, Word):
        whole = value.integer()
        return whole / 2 ** len(value.bits) * math.tau if value.kind == "angle" else whole
    if not isinstance(value, int | float | complex | ParameterExpression):
        raise ValueError("a number is needed here")
    return value


def known(value: Any) -> Any:
    """Return ``value`` as a Python number."""
    if isinstance(value := number(value), ParameterExpression):
        raise UnboundError(value)
    return value


def real(value: Any) -> Any:
    """Return ``value`` as a finite float, or as an expression of parameters."""
    if isinstance(value := number(value), ParameterExpression):
        return value
    if isinstance(value, complex) or not math.isfinite(value):
        raise ValueError(f"{value} is no finite real number")
    return float(value)


def integer(value: Any) -> int:
    """Return ``value``, which must be of an integer type."""
    if not isinstance(value := known(value), int):
        raise ValueError(f"{value} is no integer: convert it with int()")
    return int(value)


def word(value: Any) -> Word:
    """Return the bits of ``value``."""
    return value if isinstance(value, Word) else Word.of(integer(value))


def truth(value: Any) -> Term:
    """Return whether ``value`` is not zero."""
    if not isinstance(value, Word):
        return bool(known(value))
    return value.bits[0] if len(value.bits) == 1 else words.negated(words.equal(value, Word.of(0)))


def from_term(term: Term) -> bool | Word:
    """Return one bit as a value."""
    return term if isinstance(term, bool) else Word((term,), "bool")


def cast(value: Any, to: Type) -> Any:
    """Return ``value`` as a value of the type ``to``."""
    if to.shape:
        if np.shape(value) != to.shape or not isinstance(value, np.ndarray):
            raise ValueError(f"an array of the shape {list(to.shape)} is needed here")
        items = [cast(item, to._replace(shape=())) for item in value.flat]
        if any(map(is_measured, items)):
            raise ValueError("an array cannot hold measured values: use a register of bits")
        return np.array(items, dtype=object).reshape(to.shape)
    match to.kind:
        case "bool":
            return from_term(truth(value))
        case "float":
            return real(value)
        case "complex":
            return complex(known(value))
        case "angle":
            return _angle(value, to.width or _DEFAULT_WIDTH)
        case "bit" | "int" | "uint":
            return _integer(value, to)
    if not isinstance(value, Duration):
        raise ValueError("a duration is needed here, such as 100ns")
    return value


def zero(of: Type) -> Any:
    """Return the value of a variable that is given none."""
    item = Duration(0, "dt") if of.kind in ("duration", "stretch") else cast(0, Type(*of[:2]))
    return np.full(of.shape, item, dtype=object) if of.shape else item


def _angle(value: Any, width: int) -> Any:
    if isinstance(value, Word) and (value.kind == "angle" or len(value.bits) == width):
        return Word(((False,) * width + value.bits)[-width:], "angle")
    return Word.of(round(real(known(value)) / math.tau * 2.0**width), width, "angle")


def _integer(value: Any, to: Type) -> Any:
    width = to.width or (1 if to.kind == "bit" else None)
    kind = "int" if to.kind == "int" else "uint"
    if not isinstance(value, Word):
        value = Word.of(math.trunc(real(value)) if isinstance(value, float) else integer(value))
    if value.kind == "angle" and to.kind != "bit":
        raise ValueError("an angle cannot be made an integer: convert it to bits first")
    if width is None and value.known:
        return value.integer() if kind == "int" else value.integer() % 2**_DEFAULT_WIDTH
    if width is None and (value.kind != "int" or kind == "int"):
        return replace(value, kind="int" if value.kind == "int" else "uint", sized=False)
    width = width or _DEFAULT_WIDTH
    return Word(value.resized(width), kind, value.register if width == len(value.bits) else None)


def unary(symbol: str, value: Any) -> Any:
    """Return ``!value``, ``~value`` or ``-value``."""
    if symbol == "!" or (symbol == "~" and isinstance(value, bool)):
        return from_term(words.negated(truth(value)))
    if symbol == "-":
        return binary("-", 0, value) if is_measured(value) else binary("*", -1, value)
    if isinstance(value, Word) and not value.sized:
        return _bitwise("^", value, -1)
    if isinstance(value, Word):
        return Word(tuple(map(words.negated, value.bits)), value.kind)
    return ~integer(value)


def binary(symbol: str, a: Any, b: Any) -> Any:
    """Return ``a symbol b``, for any operator but ``&&`` and ``||``."""
    if isinstance(a, Duration) or isinstance(b, Duration):
        return _of_durations(symbol, a, b)
    if symbol in _BITWISE:
        return _bitwise(symbol, a, b)
    if symbol in ("<<", ">>"):
        return _shifted(symbol, a, integer(b))
    if is_measured(a) or is_measured(b):
        return _of_measured(symbol, a, b)
    if (_is_angle(a) or _is_angle(b)) and symbol not in _ORDERINGS:
        return _of_angles(symbol, a, b)
    if symbol in _COMPARISONS:
        return _COMPARISONS[symbol](known(a), known(b))
    return _arithmetic(symbol, number(a), number(b))


def built_in(name: str, arguments: list[Any]) -> Any:
    """Return the value of a built-in function."""
    name = _OTHER_SPELLINGS.get(name, name)
    match name, arguments:
        case _, [ParameterExpression() as x] if name in _OF_REALS and hasattr(x, name):
            return getattr(x, name)()
        case "sqrt", [ParameterExpression() as x]:
            return x**0.5
        case "exp" | "sqrt", [complex() as x]:
            return getattr(cmath, name)(x)
        case _, [x] if name in _OF_REALS:
            x = real(known(x))
            try:
                return _OF_REALS[name](x)
            except ValueError:
                raise ValueError(f"{name}({x}) has no real value") from None
        case "real" | "imag", [x]:
            return getattr(complex(known(x)), name)
        case "mod" | "pow", [x, y]:
            return binary("%" if name == "mod" else "**", x, y)
        case "popcount", [x]:
            return cast(reduce(words.added, (Word((bit,)) for bit in word(x).bits)), Type("uint"))
        case "rotl" | "rotr", [ParameterExpression() as x, _]:
            raise UnboundError(x)
        case "rotl" | "rotr", [Word(sized=True) as x, distance]:
            cut = integer(distance) * (-1 if name == "rotl" else 1) % len(x.bits)
            return Word(x.bits[cut:] + x.bits[:cut], x.kind)
    raise ValueError(f"no function {name!r:.40} of {len(arguments)} such arguments is defined")


def _arithmetic(symbol: str, a: Any, b: Any) -> Any:
    if symbol == "%" or (symbol == "**" and is_integer(a) and is_integer(b)):
        a, b = known(a), known(b)
    whole = isinstance(a, int) and isinstance(b, int)
    # The specification does not say which way to round, and Qiskit rounds down.
    if symbol in ("/", "%") and whole:
        return a // b if symbol == "/" else a % b
    if symbol == "%":
        return math.fmod(real(a), real(b))
    if symbol == "**" and whole and abs(a) > 1 and b * math.log2(abs(a)) > MAX_WIDTH:
        raise OverflowError
    value = a**b if symbol == "**" else _ARITHMETIC[symbol](a, b)
    if isinstance(value, int) and value.bit_length() > MAX_WIDTH:
        raise OverflowError
    return value


def is_integer(value: Any) -> bool:
    """Return whether ``value`` is an integer, or an integer formula of loops' indices."""
    if not isinstance(value, ParameterExpression):
        return isinstance(value, int)
    if not all(parameter.name.startswith(_INDEX_PREFIX) for parameter in value.parameters):
        return False
    return isinstance(value.bind(dict.fromkeys(value.parameters, _ANY_INDEX)).numeric(), int)


def _is_angle(value: Any) -> bool:
    return isinstance(value, Word) and value.kind == "angle"


def _is_bool(value: Any) -> bool:
    return isinstance(value, bool) or (isinstance(value, Word) and value.kind == "bool")


def _of_angles(symbol: str, a: Any, b: Any) -> Any:
    """Work on the angles' bits as unsigned integers, unless a real number takes part."""
    width = max(len(x.bits) for x in (a, b) if _is_angle(x))
    of = Type("angle", width)
    if symbol in ("==", "!="):
        return _COMPARISONS[symbol](cast(a, of).integer(), cast(b, of).integer())
    if any(isinstance(known(x), float) for x in (a, b) if not _is_angle(x)):
        return _arithmetic(symbol, number(a), number(b))
    x, y = (cast(z, of).integer() if _is_angle(z) else integer(z) for z in (a, b))
    match symbol, _is_angle(a), _is_angle(b):
        case "/", True, True:
            return x // y
        case ("+" | "-", True, True) | ("*" | "/", True, False) | ("*", False, True):
            return Word.of(x // y if symbol == "/" else _ARITHMETIC[symbol](x, y), width, "angle")
    return cast(_arithmetic(symbol, number(a), number(b)), of)


def _bitwise(symbol: str, a: Any, b: Any) -> Any:
    x, y = word(a), word(b)
    signed = "int" in (x.kind, y.kind)
    width = max(len(z.bits) + (signed and z.kind != "int") for z in (x, y))
    bits = tuple(map(_BITWISE[symbol], x.resized(width), y.resized(width)))
    if _is_bool(a) and _is_bool(b):
        return from_term(bits[0])
    sizes = [z.sized for z in (a, b) if isinstance(z, Word) and not _is_bool(z)]
    sized = bool(sizes) and all(sizes)
    result = Word(bits, "int" if signed else "angle" if _is_angle(x) else "uint", sized=sized)
    return result if isinstance(a, Word) or isinstance(b, Word) else result.integer()


def _shifted(symbol: str, value: Any, distance: int) -> Any:
    if not 0 <= distance <= MAX_WIDTH:
        raise ValueError(f"a shift by {distance} is out of range: give 0 to {MAX_WIDTH}")
    if _is_bool(value):
        value = cast(value, Type("int"))
    if not isinstance(value, Word):
        value = integer(value)
        return _arithmetic("*", value, 1 << distance) if symbol == "<<" else value >> distance
    width = len(value.bits)
    if symbol == "<<":
        bits = ((False,) * distance + value.bits)[: width if value.sized else None]
    else:
        bits = value.resized(width + distance)[distance:]
    return Word(bits, value.kind, sized=value.sized)


def _of_measured(symbol: str, a: Any, b: Any) -> Any:
    if symbol not in (*_COMPARISONS, "+", "-") or _is_angle(a) or _is_angle(b):
        raise ValueError(f"{symbol} is not read for these measured values: use if or switch")
    x, y = word(a), word(b)
    if symbol in ("+", "-"):
        return words.added(x, y, subtract=symbol == "-")
    if symbol in ("==", "!="):
        term = words.equal(x, y)
    else:
        x, y = (x, y) if symbol in ("<", ">=") else (y, x)
        term = words.added(x, y, subtract=True).bits[-1]
    return from_term(words.negated(term) if symbol in ("!=", "<=", ">=") else term)


def _of_durations(symbol: str, a: Any, b: Any) -> Any:
    operators = _ARITHMETIC | _COMPARISONS
    if isinstance(a, Duration) and isinstance(b, Duration) and symbol in operators.keys() - {"*"}:
        unit = a.unit if a.value else b.unit
        value = operators[symbol](a.in_unit(unit), b.in_unit(unit))
        return Duration(value, unit) if symbol in ("+", "-") else value
    if symbol == "*" and isinstance(b, Duration):
        a, b = b, a
    if symbol in ("*", "/") and isinstance(a, Duration):
        return Duration(_ARITHMETIC[symbol](a.value, real(known(b))), a.unit)
    raise ValueError(f"{symbol} is not defined for these durations")
