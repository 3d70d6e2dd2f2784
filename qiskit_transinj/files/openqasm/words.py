"""Strings of bits, each known or measured, and logic on them that Qiskit can hold."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr

from qiskit_transinj.injection.stages.expressions import joined

_MAX_FORMULA = 20_000
# Aer compares an expression with a wider constant wrongly.
_WIDEST_LITERAL = 31


@dataclass(frozen=True)
class Formula:
    """A function of measured bits, with ``size`` leaves. ``plain`` is the same as a condition."""

    expression: expr.Expr
    size: int
    plain: tuple[Clbit | ClassicalRegister, int] | None = None


Term: TypeAlias = bool | Clbit | Formula


@dataclass(frozen=True)
class Word:
    """Bits, the least significant first.

    Attributes:
        bits: The bits.
        kind: ``"uint"``, ``"int"`` (two's complement), ``"angle"`` (a share of a turn), ``"bool"``.
        register: The register that has exactly these bits, if there is one.
        sized: Whether its type has this width. If not, it is an integer that needs no more bits.
    """

    bits: tuple[Term, ...]
    kind: str = "uint"
    register: ClassicalRegister | None = None
    sized: bool = True

    @classmethod
    def of(cls, number: int, width: int | None = None, kind: str = "uint") -> "Word":
        """Return the low ``width`` bits of ``number``, by default as many as it needs."""
        if width is None:
            width, kind = number.bit_length() + (number <= 0), "int" if number < 0 else "uint"
        return cls(tuple(bool(number >> place & 1) for place in range(width)), kind)

    @property
    def known(self) -> bool:
        """Whether no bit depends on a measurement."""
        return all(isinstance(bit, bool) for bit in self.bits)

    def integer(self) -> int:
        """Return the value of a known word."""
        value = sum(1 << place for place, bit in enumerate(self.bits) if bit)
        return value - (1 << len(self.bits)) if self.kind == "int" and self.bits[-1] else value

    def resized(self, width: int) -> tuple[Term, ...]:
        """Return the bits, cut or extended to ``width``."""
        padding = self.bits[-1] if self.kind == "int" else False
        return self.bits[:width] + (padding,) * (width - len(self.bits))


def expression(term: Term) -> expr.Expr:
    """Return ``term`` as an expression of Qiskit."""
    return term.expression if isinstance(term, Formula) else expr.lift(term)


def condition(term: Term) -> Any:
    """Return ``term`` in the simplest form that ``if_test`` takes."""
    if isinstance(term, Formula):
        return term.plain or term.expression
    return expr.lift(term) if isinstance(term, bool) else (term, True)


def clbits_of(term: Term) -> set[Clbit]:
    """Return the measured bits that ``term`` reads."""
    read = [variable.var for variable in expr.iter_vars(expression(term))]
    return {bit for part in read for bit in ([part] if isinstance(part, Clbit) else part)}


def negated(term: Term) -> Term:
    """Return NOT ``term``."""
    if isinstance(term, bool):
        return not term
    if isinstance(term, Clbit):
        return Formula(expr.logic_not(term), 1, (term, False))
    if term.plain and isinstance(term.plain[0], Clbit):
        return term.plain[0]
    return Formula(expr.logic_not(term.expression), term.size)


def both(a: Term, b: Term) -> Term:
    """Return ``a`` AND ``b``."""
    if isinstance(a, bool):
        return b if a else False
    return both(b, a) if isinstance(b, bool) else _formula(expr.logic_and, a, b)


def either(a: Term, b: Term) -> Term:
    """Return ``a`` OR ``b``."""
    if isinstance(a, bool):
        return True if a else b
    return either(b, a) if isinstance(b, bool) else _formula(expr.logic_or, a, b)


def differ(a: Term, b: Term) -> Term:
    """Return ``a`` XOR ``b``."""
    if isinstance(a, bool):
        return negated(b) if a else b
    return differ(b, a) if isinstance(b, bool) else _formula(expr.bit_xor, a, b)


def equal(a: Word, b: Word) -> Term:
    """Return whether two words have one value."""
    if b.register is not None and a.known:
        a, b = b, a
    if b.known and Word(b.resized(len(a.bits)), a.kind).integer() != b.integer():
        return False  # It is out of range, though a register could have its low bits.
    width = max(len(a.bits), len(b.bits)) + 1
    pairs = zip(a.resized(width), b.resized(width), strict=True)
    term = joined(both, [negated(differ(x, y)) for x, y in pairs])
    if not (isinstance(term, Formula) and a.register and b.known and len(a.bits) > 1):
        return term
    plain = a.register, b.integer() % 2 ** len(a.bits)
    if len(a.bits) > _WIDEST_LITERAL:
        return Formula(term.expression, term.size, plain)
    return Formula(expr.equal(*plain), 1, plain)


def added(a: Word, b: Word, *, subtract: bool = False) -> Word:
    """Return ``a`` ± ``b``, in enough bits that nothing overflows."""
    signed = subtract or "int" in (a.kind, b.kind)
    width = max(len(a.bits), len(b.bits)) + 1 + signed
    carry: Term = subtract
    bits = []
    for x, y in zip(a.resized(width), b.resized(width), strict=True):
        y = differ(y, subtract)
        bits.append(differ(differ(x, y), carry))
        carry = either(both(x, y), both(carry, either(x, y)))
    return Word(tuple(bits), "int" if signed else "uint", sized=False)


def _formula(operator: Callable[..., expr.Expr], a: Term, b: Term) -> Formula:
    size = sum(term.size if isinstance(term, Formula) else 1 for term in (a, b))
    if size > _MAX_FORMULA:
        raise ValueError("this formula of measured bits is too long: keep its parts in variables")
    return Formula(operator(expression(a), expression(b)), size)
