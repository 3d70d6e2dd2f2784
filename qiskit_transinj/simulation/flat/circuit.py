"""Control flow, written as jumps.

Aer would do this itself, but again for every batch of shots, and without mapping the conditions
inside a block to the outer clbits.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BreakLoopOp,
    CircuitError,
    Clbit,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    ForLoopOp,
    IfElseOp,
    Instruction,
    Parameter,
    QuantumCircuit,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit_aer.library.control_flow_instructions import AerJump, AerMark

from qiskit_transinj.gadgets.circuits.binding import bound
from qiskit_transinj.gadgets.circuits.blocks import loop_length
from qiskit_transinj.simulation.flat.classical import Bit, Logic, Scope, Word, negated
from qiskit_transinj.simulation.flat.expansion import require_steps
from qiskit_transinj.simulation.noise.channels import is_pauli_channel

# For the estimate of the work. Most branches are the later rungs of ladders, and seldom taken.
_BRANCH_CHANCE, _LOOP_PASSES = 0.05, 3


class FlatStep(NamedTuple):
    """One operation. ``weight`` is a guess of how often a shot gets there."""

    operation: Instruction
    qubits: tuple[int, ...] = ()
    clbits: tuple[Clbit, ...] = ()
    weight: float = 1.0


@dataclass(frozen=True)
class FlatCircuit:
    """A circuit without blocks.

    Attributes:
        source: The circuit that it came from.
        steps: Their qubits are indices into ``wires``.
        wires: The index in ``source`` of each qubit.
        added_clbits: They follow those of ``source``.
        dynamic: Whether there are jumps or stores.
        loops: Whether a shot can pass a step twice.
    """

    source: QuantumCircuit
    steps: list[FlatStep]
    wires: Sequence[int]
    added_clbits: list[Clbit]
    dynamic: bool
    loops: bool

    @property
    def num_qubits(self) -> int:
        """The number of wires."""
        return len(self.wires)

    def without_idle_qubits(self) -> "FlatCircuit":
        """Return the same on the qubits that are in use, or on one if none is."""
        used = sorted({q for step in self.steps if not _is_waiting(step) for q in step.qubits})
        if len(used) == self.num_qubits:
            return self
        place = {qubit: index for index, qubit in enumerate(used or [0])}
        steps = [
            step._replace(qubits=tuple([place[qubit] for qubit in step.qubits]))
            for step in self.steps
            if all(qubit in place for qubit in step.qubits)
        ]
        return replace(self, steps=steps, wires=[self.wires[qubit] for qubit in place])


def flattened(circuit: QuantumCircuit) -> FlatCircuit:
    """Return ``circuit``, whose definitions are expanded, without its blocks and barriers."""
    if circuit.num_input_vars or circuit.num_captured_vars:
        names = [var.name for var in (*circuit.iter_input_vars(), *circuit.iter_captured_vars())]
        raise ValueError(f"The variable {names[0]!r:.80} has no value: declare it with add_var.")
    require_unrollable(circuit)
    writer, wires = _StepWriter(), range(max(1, circuit.num_qubits))
    writer.block(circuit, _Place(wires[: circuit.num_qubits], circuit.clbits))
    dynamic = any(isinstance(step.operation, AerJump | Store) for step in writer.steps)
    if dynamic:
        writer.logic.new_clbit()
    added = writer.logic.clbits
    return FlatCircuit(circuit, writer.steps, wires, added, dynamic=dynamic, loops=writer.loops)


def require_unrollable(circuit: QuantumCircuit) -> None:
    """Refuse a circuit that is too long with its ``for`` loops written out."""
    require_steps(_unrolled_size(circuit))


def _is_waiting(step: FlatStep) -> bool:
    """Return whether the step leaves a qubit that nothing else touches of no interest."""
    waits = isinstance(step.operation, Delay | Reset) or is_pauli_channel(step.operation)
    return waits and len(step.qubits) == 1


def _unrolled_size(circuit: QuantumCircuit) -> int:
    size = len(circuit.data)
    for operation in (step.operation for step in circuit.data if step.is_control_flow()):
        passes = loop_length(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
        size += passes * sum(1 + _unrolled_size(block) for block in operation.blocks)
    return size


def _at_index(body: QuantumCircuit, index: Parameter, value: int) -> QuantumCircuit:
    try:
        return bound(body, {index: value})
    except (ArithmeticError, CircuitError, RuntimeError):
        raise ValueError(
            f"An angle in a for loop is no real number where {index.name!r:.80} is {value}: change "
            "the angle or the range."
        ) from None


class _Place(NamedTuple):
    """Where a block stands: its outermost bits, and where ``break`` and ``continue`` lead."""

    qubits: Sequence[int]
    clbits: Sequence[Clbit]
    weight: float = 1.0
    exits: dict[type, str] | None = None

    def scaled(self, factor: float) -> "_Place":
        return self._replace(weight=self.weight * factor)

    def in_loop(self, on_break: str, on_continue: str) -> "_Place":
        return self._replace(exits={BreakLoopOp: on_break, ContinueLoopOp: on_continue})


class _StepWriter:
    """Appends the steps of blocks."""

    def __init__(self) -> None:
        self.steps: list[FlatStep] = []
        self.loops = False
        self.logic = Logic(self._classical)
        self._labels = (f"l{number}" for number in itertools.count())
        self._targets: set[str] = set()
        self._weight = 1.0

    def block(self, block: QuantumCircuit, place: _Place) -> None:
        wire = dict(zip(block.qubits, place.qubits, strict=True))
        scope = dict(zip(block.clbits, place.clbits, strict=True))
        for instruction in block.data:
            operation, self._weight = instruction.operation, place.weight
            qubits = tuple([wire[qubit] for qubit in instruction.qubits])
            clbits = tuple([scope[clbit] for clbit in instruction.clbits])
            if instruction.is_standard_gate():
                self.steps.append(FlatStep(operation, qubits, (), place.weight))
            elif isinstance(operation, BreakLoopOp | ContinueLoopOp):
                if not place.exits:
                    raise ValueError(f"{operation.name} stands outside any loop: remove it.")
                self._jump(place.exits[type(operation)])
            elif instruction.is_control_flow():
                self._control_flow(operation, scope, place._replace(qubits=qubits, clbits=clbits))
            elif isinstance(operation, Store):
                self.logic.store(operation.lvalue, operation.rvalue, scope)
            elif not isinstance(operation, Barrier):
                self.steps.append(FlatStep(operation, qubits, clbits, place.weight))

    def _control_flow(self, operation: ControlFlowOp, scope: Scope, place: _Place) -> None:
        end = next(self._labels)
        if isinstance(operation, IfElseOp):
            self._if_else(operation, scope, place.scaled(_BRANCH_CHANCE), end)
        elif isinstance(operation, WhileLoopOp):
            self._while(operation, scope, place.scaled(_LOOP_PASSES), end)
        elif isinstance(operation, ForLoopOp):
            self._for(operation, place, end)
        elif isinstance(operation, SwitchCaseOp):
            self._switch(operation, scope, place.scaled(1 / max(1, len(operation.blocks))), end)
        else:
            self.block(operation.body, place)
        self._mark(end)

    def _if_else(self, operation: IfElseOp, scope: Scope, place: _Place, end: str) -> None:
        (body, *others), otherwise = operation.blocks, next(self._labels)
        self._jump(otherwise, negated(self.logic.condition(operation.condition, scope)))
        self.block(body, place)
        self._jump(end, bool(others))
        self._mark(otherwise)
        for other in others:
            self.block(other, place)

    def _while(self, operation: WhileLoopOp, scope: Scope, place: _Place, end: str) -> None:
        start, self.loops = next(self._labels), True
        self._targets.add(start)
        self._mark(start)
        self._jump(end, negated(self.logic.condition(operation.condition, scope)))
        self.block(operation.blocks[0], place.in_loop(end, start))
        self._jump(start)

    def _for(self, operation: ForLoopOp, place: _Place, end: str) -> None:
        values, index, body = operation.params
        binds = isinstance(index, Parameter) and index in set(body.parameters)
        for value in values:
            if isinstance(index, expr.Var):
                self.logic.store(index, expr.lift(value % 2**index.type.width, index.type), {})
            following = next(self._labels)
            one_pass = _at_index(body, index, value) if binds else body
            self.block(one_pass, place.in_loop(end, following))
            self._mark(following)

    def _switch(self, operation: SwitchCaseOp, scope: Scope, place: _Place, end: str) -> None:
        cases = [(next(self._labels), *case) for case in operation.cases_specifier()]
        labels: dict[Any, str] = {value: label for label, values, _ in cases for value in values}
        default = labels.pop(CASE_DEFAULT, end)
        self._decide(self.logic.value(operation.target, scope), labels, default)
        for label, _, body in cases:
            self._mark(label)
            self.block(body, place)
            self._jump(end)

    def _decide(self, word: Word, labels: dict[int, str], default: str) -> None:
        """Jump to the label of ``word``'s value, by a tree of tests on one bit each."""
        pending = [(next(self._labels), 0, labels)]
        while pending:
            label, depth, left = pending.pop()
            self._mark(label)
            targets = set(left.values())
            if len(left) < 2 ** (len(word) - depth):  # Some values have no case.
                targets.add(default)
            if len(targets) == 1:
                self._jump(targets.pop())
                continue
            if_set, if_clear = next(self._labels), next(self._labels)
            self._jump(if_set, word[depth])
            for label, bit in (if_set, 1), (if_clear, 0):  # The last is written next.
                matching = {value: to for value, to in left.items() if value >> depth & 1 == bit}
                pending.append((label, depth + 1, matching))

    def _jump(self, label: str, condition: Bit = True) -> None:
        if condition is False:
            return
        jump = AerJump(label, 0)
        self._targets.add(label)
        self._classical(jump if condition is True else jump.set_conditional(condition))

    def _mark(self, label: str) -> None:
        if label in self._targets:
            self._classical(AerMark(label, 0))

    def _classical(self, operation: Instruction) -> None:
        self.steps.append(FlatStep(operation, weight=self._weight))
        require_steps(len(self.steps))
