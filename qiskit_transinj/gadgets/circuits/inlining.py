"""Moving a block's instructions into another circuit, with all the classical data that they name.

An instruction names clbits in two places: its operands, and its condition, switch target or store.
Qiskit's ``compose`` maps both, but it adds registers, which changes the format of the counts, and
it refuses a variable that is declared twice.
"""

import itertools
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any, TypeAlias

from qiskit.circuit import (
    CASE_DEFAULT,
    BoxOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Delay,
    IfElseOp,
    Operation,
    QuantumCircuit,
    Qubit,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr, types

Identifier: TypeAlias = expr.Var | expr.Stretch
Condition: TypeAlias = expr.Expr | tuple[Clbit | ClassicalRegister, int]


def inlined(
    block: QuantumCircuit, qubits: Sequence[Qubit], clbits: Sequence[Clbit], *, into: QuantumCircuit
) -> list[CircuitInstruction]:
    """Return the instructions of ``block`` on these bits of ``into``. Nothing is appended.

    Inner blocks come back on the bits of ``into`` too. The variables and stretches that ``block``
    declares are declared afresh in ``into``. A register that ``into`` lacks is spelled in bits.
    """
    return _Move(block, qubits, clbits, into=into, renamed={}).instructions()


class _Move(expr.ExprVisitor[expr.Expr]):
    """One block on its way into one circuit. ``renamed`` holds the outer blocks' variables."""

    def __init__(
        self,
        block: QuantumCircuit,
        qubits: Sequence[Qubit],
        clbits: Sequence[Clbit],
        *,
        into: QuantumCircuit,
        renamed: dict[Identifier, Identifier],
    ) -> None:
        self._block, self._into, self._renamed = block, into, dict(renamed)
        self._qubit_of = dict(zip(block.qubits, qubits, strict=True))
        self._clbit_of = dict(zip(block.clbits, clbits, strict=True))
        for variable in block.iter_declared_vars():
            self._renamed[variable] = self._declare(variable.name, variable.type)
        for stretch in block.iter_declared_stretches():
            self._renamed[stretch] = into.add_stretch(self._free(stretch.name))

    def instructions(self) -> list[CircuitInstruction]:
        moved = []
        for instruction in self._block.data:
            qubits = [self._qubit_of[qubit] for qubit in instruction.qubits]
            clbits = self._bits(instruction.clbits)
            if instruction.is_standard_gate():
                moved.append(instruction.replace(qubits=qubits))
            elif instruction.is_control_flow():
                moved += self._control_flow(instruction.operation, qubits, clbits)
            elif isinstance(instruction.operation, Delay | Store):
                parts = self._classical(instruction.operation)
                moved += [CircuitInstruction(part, qubits, clbits) for part in parts]
            else:
                moved.append(instruction.replace(qubits=qubits, clbits=clbits))
        return moved

    def _free(self, name: str) -> str:
        names = (f"{name}_{number}" for number in itertools.count(self._into.num_identifiers))
        candidates = itertools.chain([name], names)
        return next(name for name in candidates if not self._into.has_identifier(name))

    def _declare(self, name: str, kind: types.Type) -> expr.Var:
        self._into.add_uninitialized_var(variable := expr.Var.new(self._free(name), kind))
        return variable

    def _classical(self, operation: Delay | Store) -> list[Operation]:
        if isinstance(operation, Delay) and isinstance(operation.duration, expr.Expr):
            return [Delay(operation.duration.accept(self))]
        if not isinstance(operation, Store):
            return [operation]
        value = operation.rvalue.accept(self)
        if (bits := self._loose(operation.lvalue)) is None:
            return [Store(operation.lvalue.accept(self), value)]
        if isinstance(value, expr.Value):
            stores, digits = [], [expr.lift(bool(value.value >> k & 1)) for k in range(len(bits))]
        else:  # The value may read the bits that it overwrites.
            held = self._declare("stored", value.type)
            stores, digits = [Store(held, value)], [expr.index(held, k) for k in range(len(bits))]
        return stores + [Store(expr.lift(b), digit) for b, digit in zip(bits, digits, strict=True)]

    def _control_flow(
        self, operation: Operation, qubits: list[Qubit], clbits: list[Clbit]
    ) -> list[CircuitInstruction]:
        blocks = [self._inner(block, qubits, clbits) for block in operation.blocks]
        label = operation.label
        if isinstance(operation, IfElseOp | WhileLoopOp):
            moved = operation.base_class(self._condition(operation.condition), *blocks, label=label)
        elif isinstance(operation, SwitchCaseOp):
            values = [values for values, _ in operation.cases_specifier()]
            cases, target = list(zip(values, blocks, strict=True)), expr.lift(operation.target)
            if (bits := self._loose(target)) is not None:
                return _branches(bits, cases, qubits, clbits)
            target = target.accept(self)
            plain = not isinstance(operation.target, expr.Expr)
            moved = SwitchCaseOp(target.var if plain else target, cases, label=label)
        else:
            moved = operation.replace_blocks(blocks)
        if isinstance(moved, BoxOp) and isinstance(moved.duration, expr.Expr):
            moved.duration = moved.duration.accept(self)
        return [CircuitInstruction(moved, qubits, clbits)]

    def _inner(
        self, block: QuantumCircuit, qubits: list[Qubit], clbits: list[Clbit]
    ) -> QuantumCircuit:
        result = QuantumCircuit(qubits, clbits, name=block.name, global_phase=block.global_phase)
        clbit_of = dict(zip(block.clbits, clbits, strict=True))
        wanted = dict.fromkeys(tuple(clbit_of[bit] for bit in bits) for bits in block.cregs)
        for bits in wanted:
            if bits in self._registers:
                result.add_register(self._registers[bits])
        for variable in block.iter_input_vars():
            result.add_input(variable)
        for identifier in block.iter_captures():
            result.add_capture(self._renamed.get(identifier, identifier))
        move = _Move(block, qubits, clbits, into=result, renamed=self._renamed)
        for instruction in move.instructions():
            result.append(instruction, copy=False)
        return result

    def _condition(self, condition: Condition) -> Condition:
        if isinstance(condition, expr.Expr):
            return condition.accept(self)
        target, value = expr.lift(condition[0]), condition[1]
        bits = self._loose(target)
        return (target.accept(self).var, value) if bits is None else _equals(bits, value)

    @cached_property
    def _registers(self) -> dict[tuple[Clbit, ...], ClassicalRegister]:
        return {tuple(register): register for register in self._into.cregs}

    def _bits(self, bits: Sequence[Clbit]) -> list[Clbit]:
        try:
            return [self._clbit_of[bit] for bit in bits]
        except KeyError as error:
            raise ValueError(
                f"{self._block.name!r:.80} uses {error.args[0]}, which is not among its bits: add "
                "it to the circuit with compose, since to_instruction does not map a store's bits."
            ) from None

    def _loose(self, node: expr.Expr) -> list[Clbit] | None:
        """Return the new bits of a register that has no counterpart. Otherwise ``None``."""
        if not (isinstance(node, expr.Var) and isinstance(node.var, ClassicalRegister)):
            return None
        bits = self._bits(node.var)
        return None if tuple(bits) in self._registers else bits

    def visit_var(self, node: expr.Var, /) -> expr.Expr:
        if node.standalone:
            return self._renamed.get(node, node)
        if isinstance(node.var, Clbit):
            return expr.lift(*self._bits([node.var]))
        if (bits := self._loose(node)) is None:
            return expr.Var(self._registers[tuple(self._bits(node.var))], node.type)
        digits = (expr.shift_left(expr.cast(bit, node.type), k) for k, bit in enumerate(bits))
        return reduce(expr.bit_or, digits)

    def visit_stretch(self, node: expr.Stretch, /) -> expr.Expr:
        return self._renamed.get(node, node)

    def visit_value(self, node: expr.Value, /) -> expr.Expr:
        return node

    def visit_unary(self, node: expr.Unary, /) -> expr.Expr:
        return expr.Unary(node.op, node.operand.accept(self), node.type)

    def visit_binary(self, node: expr.Binary, /) -> expr.Expr:
        if node.op in (expr.Binary.Op.EQUAL, expr.Binary.Op.NOT_EQUAL):
            for register, value in (node.left, node.right), (node.right, node.left):
                if isinstance(value, expr.Value) and (bits := self._loose(register)):
                    equal = _equals(bits, value.value)
                    return equal if node.op == expr.Binary.Op.EQUAL else expr.logic_not(equal)
        return expr.Binary(node.op, node.left.accept(self), node.right.accept(self), node.type)

    def visit_cast(self, node: expr.Cast, /) -> expr.Expr:
        return expr.Cast(node.operand.accept(self), node.type, implicit=node.implicit)

    def visit_index(self, node: expr.Index, /) -> expr.Expr:
        if isinstance(node.index, expr.Value) and (bits := self._loose(node.target)):
            return expr.lift(bits[node.index.value])
        return expr.Index(node.target.accept(self), node.index.accept(self), node.type)


def _equals(bits: Sequence[Clbit], value: int) -> expr.Expr:
    if value >> len(bits) or not bits:
        return expr.lift(not value)
    digits = (expr.lift(b) if value >> k & 1 else expr.logic_not(b) for k, b in enumerate(bits))
    return reduce(expr.logic_and, digits)


def _branches(
    bits: list[Clbit],
    cases: list[tuple[tuple[Any, ...], QuantumCircuit]],
    qubits: list[Qubit],
    clbits: list[Clbit],
) -> list[CircuitInstruction]:
    """Return a switch on ``bits`` as ``if … else if …``. Aer cannot switch on an expression."""
    if not cases:
        return []
    added = [bit for bit in bits if bit not in clbits]
    rest = _branches(bits, cases[1:], qubits, clbits)
    (values, body), clbits, otherwise = cases[0], clbits + added, None
    body.add_bits(added)
    if rest:
        blocks = rest[0].operation.blocks
        otherwise = QuantumCircuit(qubits, clbits)
        otherwise.add_register(*dict.fromkeys(r for block in blocks for r in block.cregs))
        for identifier in dict.fromkeys(v for block in blocks for v in block.iter_captures()):
            otherwise.add_capture(identifier)
        otherwise.append(rest[0], copy=False)
    if CASE_DEFAULT in values:
        condition = expr.lift(True)
    else:
        condition = reduce(expr.logic_or, (_equals(bits, value) for value in values))
    return [CircuitInstruction(IfElseOp(condition, body, otherwise), qubits, clbits)]
