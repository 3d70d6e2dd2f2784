"""A circuit reduced to Clifford gates and Rz, and what is known of its loops."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qiskit.circuit import (
    BreakLoopOp,
    Clbit,
    ContinueLoopOp,
    ControlFlowOp,
    ForLoopOp,
    Operation,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
    WhileLoopOp,
)

from qiskit_transinj.gadgets.circuits.blocks import loop_length
from qiskit_transinj.gadgets.source_table import SourceTable

Angle: TypeAlias = float | ParameterExpression


class Kept(NamedTuple):
    """A Clifford gate, or anything that is no gate. ``qubits`` are indices into its block.

    Its name can be trusted: what is called ``h`` or ``measure`` is Qiskit's operation of that name.
    """

    operation: Operation
    qubits: tuple[int, ...]
    clbits: tuple[Clbit, ...] = ()


class Rotation(NamedTuple):
    """Rz(``angle``) on one qubit of its block. It has a ``table`` if it was an ``InjectedRz``."""

    qubit: int
    angle: Angle
    table: SourceTable | None = None


class Branching(NamedTuple):
    """Control flow, with a program in place of each block."""

    operation: ControlFlowOp
    qubits: tuple[int, ...]
    clbits: tuple[Clbit, ...]
    blocks: list["Program"]


Step = Kept | Rotation | Branching


@dataclass(frozen=True)
class Program:
    """The steps of a circuit or of one block. ``circuit`` is the original, which has the bits."""

    circuit: QuantumCircuit
    steps: list[Step]

    def all_steps(self, repeats: int = 1) -> Iterator[tuple[Step, int]]:
        """Yield each step, inside control flow too, and how often ``for`` loops repeat it."""
        for step in self.steps:
            yield step, repeats
            if isinstance(step, Branching):
                for block in step.blocks:
                    yield from block.all_steps(repeats * (known_passes(step.operation) or 1))

    def rotations(self) -> Iterator[tuple[Angle, int]]:
        """Yield each rotation's angle, and how often ``for`` loops repeat it."""
        return ((step.angle, n) for step, n in self.all_steps() if isinstance(step, Rotation))


def known_passes(operation: Operation) -> int | None:
    """Return the length of a ``for`` loop, or ``None`` if that is not known beforehand."""
    indices = operation.params[0] if isinstance(operation, ForLoopOp) else None
    return loop_length(indices) if isinstance(indices, range | tuple) else None


def is_unrolled(operation: Operation) -> bool:
    """Return whether this is a ``for`` loop that is written out, as its angles use its index."""
    if known_passes(operation) is None:
        return False
    _, index, body = operation.params
    return isinstance(index, Parameter) and _uses(body, index) and not _holds_jump(body)


def jumps(operation: Operation) -> bool:
    """Return whether ``operation`` may break out of the loop around it, or continue that."""
    if isinstance(operation, ControlFlowOp) and not isinstance(operation, ForLoopOp | WhileLoopOp):
        return any(_holds_jump(block) for block in operation.blocks)
    return isinstance(operation, BreakLoopOp | ContinueLoopOp)


def _holds_jump(block: QuantumCircuit) -> bool:
    return any(jumps(step.operation) for step in block.data if not step.is_standard_gate())


def _uses(block: QuantumCircuit, index: Parameter) -> bool:
    """Return whether more than a global phase depends on ``index``.

    OpenQASM 3's importer puts every loop's index there.
    """
    for step in block.data:
        if step.is_standard_gate() and not step.qubits:
            continue
        for value in getattr(step.operation, "params", ()):
            if isinstance(value, ParameterExpression) and index in value.parameters:
                return True
            if isinstance(value, QuantumCircuit) and _uses(value, index):
                return True
    return False
