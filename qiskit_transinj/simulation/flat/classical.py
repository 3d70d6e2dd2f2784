"""Classical expressions and variables, as logic on single clbits.

That is the part of Qiskit's expressions which Aer gets right. It aborts on a variable, lacks
arithmetic and indices, inverts a cast to ``Bool``, and misreads constants from 2³¹ up.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from qiskit.circuit import ClassicalRegister, Clbit, Store
from qiskit.circuit.classical import expr, types

from qiskit_transinj.injection.stages.expressions import joined

Bit: TypeAlias = bool | expr.Expr
# An unsigned integer, with its lowest bit first.
Word: TypeAlias = list[Bit]
Scope: TypeAlias = Mapping[Clbit, Clbit]

MAX_WIDTH = 4096
_WIDEST_PRODUCT = 64
_Op: TypeAlias = expr.Binary.Op


def negated(a: Bit) -> Bit:
    """Return not ``a``."""
    return not a if isinstance(a, bool) else expr.logic_not(a)


def _and(a: Bit, b: Bit) -> Bit:
    if isinstance(a, bool):
        return b if a else False
    return _and(b, a) if isinstance(b, bool) else expr.logic_and(a, b)


def _or(a: Bit, b: Bit) -> Bit:
    if isinstance(a, bool):
        return True if a else b
    return _or(b, a) if isinstance(b, bool) else expr.logic_or(a, b)


def _xor(a: Bit, b: Bit) -> Bit:
    if isinstance(a, bool):
        return negated(b) if a else b
    return _xor(b, a) if isinstance(b, bool) else expr.bit_xor(a, b)


def _any(word: Word) -> Bit:
    """Return whether some bit is set, as a balanced tree."""
    return joined(_or, word) if word else False


def _differs(left: Word, right: Word) -> Bit:
    return _any(list(map(_xor, left, right)))


def _either(choice: Bit, if_set: Bit, if_clear: Bit) -> Bit:
    return _or(_and(choice, if_set), _and(negated(choice), if_clear))


def _resized(word: Word, width: int) -> Word:
    return [*word, *[False] * width][:width]


def constant(value: int, width: int) -> Word:
    """Return the low ``width`` bits of ``value``."""
    return [bool(value >> place & 1) for place in range(width)]


_BITWISE = {
    **dict.fromkeys([_Op.BIT_AND, _Op.LOGIC_AND], _and),
    **dict.fromkeys([_Op.BIT_OR, _Op.LOGIC_OR], _or),
    _Op.BIT_XOR: _xor,
}


class Logic:
    """Evaluates expressions bit by bit. In every method ``scope`` maps a block's clbits outwards.

    Args:
        emit: Takes each store that must run before the returned bits are read.

    Attributes:
        clbits: The clbits that were added, for variables and for partial results.
    """

    def __init__(self, emit: Callable[[Store], None]) -> None:
        self.clbits: list[Clbit] = []
        self._emit = emit
        self._variables: dict[expr.Var, list[Clbit]] = {}
        self._scratch: list[Clbit] = []
        self._scratch_used = 0

    def condition(self, condition: Any, scope: Scope) -> Bit:
        """Return the condition of a branch or a loop."""
        if isinstance(condition, expr.Expr):
            return _any(self.value(condition, scope))
        target, wanted = condition
        word = self.value(target, scope)
        if not 0 <= wanted < 2 ** len(word):
            return False
        if len(word) == 1:
            return word[0] if wanted else negated(word[0])
        return negated(_differs(word, constant(int(wanted), len(word))))

    def value(self, node: expr.Expr | Clbit | ClassicalRegister, scope: Scope) -> Word:
        """Return the bits of ``node``. They hold until the next call."""
        self._scratch_used = 0
        if isinstance(node, ClassicalRegister):
            return [expr.lift(scope[clbit]) for clbit in node]
        return self._word(expr.lift(node), scope)

    def store(self, lvalue: expr.Expr, rvalue: expr.Expr, scope: Scope) -> None:
        """Emit an assignment."""
        word = self.value(rvalue, scope)
        if isinstance(lvalue, expr.Index):
            self._store_at(lvalue, word[0], scope)
            return
        if len(word) > 1:  # The right side may read what the left side overwrites.
            word = [self._copied(bit) for bit in word]
        for target, bit in zip(self._word(lvalue, scope), word, strict=True):
            self._emit(Store(target, expr.lift(bit)))

    def new_clbit(self) -> Clbit:
        """Return a further clbit."""
        self.clbits.append(Clbit())
        return self.clbits[-1]

    def _store_at(self, lvalue: expr.Index, bit: Bit, scope: Scope) -> None:
        bit, *index = map(self._copied, [bit, *self._word(lvalue.index, scope)])
        for place, target in enumerate(self._word(lvalue.target, scope)[: 2 ** len(index)]):
            if (elsewhere := _differs(index, constant(place, len(index)))) is not True:
                self._emit(Store(target, expr.lift(_either(elsewhere, target, bit))))

    def _word(self, node: expr.Expr, scope: Scope) -> Word:
        width = _width(node)
        if isinstance(node, expr.Value):
            return constant(int(node.value), width)
        if isinstance(node, expr.Var):
            return [expr.lift(clbit) for clbit in self._storage(node, scope)]
        if isinstance(node, expr.Cast):
            word = self._word(node.operand, scope)
            return [_any(word)] if node.type == types.Bool() else _resized(word, width)
        if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return [negated(bit) for bit in self._word(node.operand, scope)]
        if isinstance(node, expr.Index):
            target, index = self._word(node.target, scope), self._word(node.index, scope)
            return self._shifted(target, index)[:1]
        if isinstance(node, expr.Binary):
            left, right = self._word(node.left, scope), self._word(node.right, scope)
            return self._binary(node.op, left, right)
        raise ValueError(f"Aer cannot evaluate {node!r:.120}: use bits and unsigned integers.")

    def _storage(self, variable: expr.Var, scope: Scope) -> Sequence[Clbit]:
        if not variable.standalone:
            clbits = [variable.var] if isinstance(variable.var, Clbit) else variable.var
            return [scope[clbit] for clbit in clbits]
        if variable not in self._variables:
            self._variables[variable] = [self.new_clbit() for _ in range(_width(variable))]
        return self._variables[variable]

    def _binary(self, op: _Op, left: Word, right: Word) -> Word:
        if op is _Op.SHIFT_RIGHT:
            return self._shifted(left, right)
        if op is _Op.SHIFT_LEFT:
            return self._shifted(left[::-1], right)[::-1]
        width = max(len(left), len(right))
        left, right = _resized(left, width), _resized(right, width)
        if op in _BITWISE:
            return list(map(_BITWISE[op], left, right))
        if op in (_Op.EQUAL, _Op.NOT_EQUAL):
            return [_xor(op is _Op.EQUAL, _differs(left, right))]
        if op is _Op.ADD:
            return self._sum(left, right, False)[:width]
        if op is _Op.SUB:
            return self._difference(left, right)[:width]
        if op in (_Op.GREATER_EQUAL, _Op.LESS):
            return [_xor(op is _Op.LESS, self._difference(left, right)[width])]
        if op in (_Op.LESS_EQUAL, _Op.GREATER):
            return [_xor(op is _Op.GREATER, self._difference(right, left)[width])]
        if op is _Op.MUL and width <= _WIDEST_PRODUCT:
            return self._product(self._held(left), self._held(right))
        raise ValueError(
            f"Aer cannot evaluate {op.name} of {width}-bit integers: use shifts and sums."
        )

    def _sum(self, left: Word, right: Word, carry: Bit) -> Word:
        """Return the sum, which is one bit wider."""
        word = []
        for a, b in zip(self._held(left), self._held(right), strict=True):
            word.append(_xor(_xor(a, b), carry))
            (carry,) = self._held([_or(_and(a, b), _and(carry, _xor(a, b)))])
        return [*word, carry]

    def _difference(self, left: Word, right: Word) -> Word:
        """Return the difference, and then whether ``left`` ≥ ``right``."""
        return self._sum(left, [negated(bit) for bit in right], True)

    def _product(self, left: Word, right: Word) -> Word:
        total = constant(0, len(left))
        for place, factor in enumerate(right):
            row = [*constant(0, place), *(_and(factor, bit) for bit in left)]
            total = self._sum(total, row[: len(left)], False)[: len(left)]
        return total

    def _shifted(self, word: Word, distance: Word) -> Word:
        """Return ``word`` shifted towards its low end."""
        for place, bit in enumerate(self._held(distance)):
            word = word if isinstance(bit, bool) else self._held(word)
            moved = _resized(word[min(2**place, len(word)) :], len(word))
            word = [_either(bit, new, old) for new, old in zip(moved, word, strict=True)]
        return word

    def _held(self, word: Word) -> Word:
        """Return ``word`` in clbits, so that to use a bit twice does not double its expression."""
        return [bit if isinstance(bit, expr.Var) else self._copied(bit) for bit in word]

    def _copied(self, bit: Bit) -> Bit:
        if isinstance(bit, bool):
            return bit
        if self._scratch_used == len(self._scratch):
            self._scratch.append(self.new_clbit())
        copy = expr.lift(self._scratch[self._scratch_used])
        self._scratch_used += 1
        self._emit(Store(copy, bit))
        return copy


def _width(node: expr.Expr) -> int:
    if node.type == types.Bool():
        return 1
    if node.type.kind is types.Uint and node.type.width <= MAX_WIDTH:
        return node.type.width
    raise ValueError(
        f"Aer cannot compute with the type {node.type}: use bits and unsigned integers of up to "
        f"{MAX_WIDTH} bits."
    )
