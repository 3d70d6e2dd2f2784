"""What is known while an OpenQASM 3 program is read, and the circuit that it has made so far."""

import math
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from openqasm3 import ast
from qiskit.circuit import Clbit, QuantumCircuit

from qiskit_transinj.files.openqasm.gates import GATES, GateMaker
from qiskit_transinj.files.openqasm.source import require_bits
from qiskit_transinj.files.openqasm.values import Type, word
from qiskit_transinj.files.openqasm.words import Term, clbits_of, expression
from qiskit_transinj.gadgets.circuits.blocks import MAX_NESTING
from qiskit_transinj.reduction.limits import require_size

MAX_STEPS = 1_000_000
_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
_CONSTANTS |= {"euler": math.e, "ℇ": math.e}


class FrameKind(Enum):
    """The kinds of block that a statement may lie in."""

    BRANCH = auto()  # Whether it runs depends on a measurement.
    LOOP = auto()  # How often it runs depends on a measurement.
    KEPT = auto()  # A loop that stays one, unless its passes turn out to differ.
    UNROLLED = auto()
    CALL = auto()


class Frame(NamedTuple):
    """One block around the statement that is being read."""

    kind: FrameKind
    node: ast.QASMNode


class UnrollError(Exception):
    """The passes of the kept loop ``node`` differ, so it must be written out."""

    def __init__(self, node: ast.QASMNode) -> None:
        self.node = node


class RereadError(Exception):
    """Something was learnt that changes what is already in the circuit."""


@dataclass
class Variable:
    """A name's value.

    Attributes:
        value: The value.
        type: Its type, or ``None`` if it cannot be assigned.
        node: Its declaration.
        depth: How many frames lie around the declaration.
        stored: Whether it lives in the circuit's clbits.
    """

    value: Any
    type: Type | None = None
    node: ast.QASMNode | None = None
    depth: int = 0
    stored: bool = False


@dataclass
class Findings:
    """What outlasts a reading that is given up. Nodes of the syntax tree are known by ``id``.

    Attributes:
        stored: Declarations of variables that come to depend on a measurement.
        unrolled: Loops that must be written out.
        jumps: For such loops, the ``break`` or ``continue`` that depends on a measurement.
        steps: How many statements were run.
    """

    stored: set[int] = field(default_factory=set)
    unrolled: set[int] = field(default_factory=set)
    jumps: dict[int, type] = field(default_factory=dict)
    steps: int = 0


class State:
    """One reading of a program.

    Attributes:
        circuit: Where operations go: the program's circuit, or a gate's definition.
        names: The variables in scope.
        shared: The constants and qubits that gates and subroutines see too.
        sizes: Roughly how many operations each gate or subroutine of the file expands to.
        scratch: The clbits of local variables, of which ``scratch_used`` are taken.
        repeats: How many passes the unrolled loops around this statement have together.
        jumped: Each loop, by ``id``, with the kinds of jump that the circuit holds for it.
        notes: Warnings, by line.
        counting: Whether the expression in hand is meant to be an integer.
    """

    def __init__(self, findings: Findings, version: int) -> None:
        self.findings, self.version = findings, version
        self.circuit = QuantumCircuit()
        self.shared = ChainMap({}, {name: Variable(value) for name, value in _CONSTANTS.items()})
        self.names: ChainMap[str, Variable] = self.shared.new_child()
        self.globals = self.names
        self.gates: dict[str, GateMaker] = dict(GATES)
        self.subroutines: dict[str, Callable[[list[ast.Expression], Sequence[Clbit]], Any]] = {}
        self.sizes: dict[str, int] = {}
        self.frames: list[Frame] = []
        self.jumped: set[tuple[int, type]] = set()
        self.scratch: list[Clbit] = []
        self.notes: dict[int, str] = {}
        self.line = self.repeats = 1
        self.operations = self.scratch_used = 0
        self.counting = self.physical = False
        self._written: set[Clbit] = set()

    @property
    def at_top(self) -> bool:
        """Whether the statement in hand lies in no block."""
        return self.names is self.globals

    @contextmanager
    def using(self, **attributes: Any) -> Iterator[None]:
        """Set these attributes until the block ends."""
        before = {name: getattr(self, name) for name in attributes}
        vars(self).update(attributes)
        try:
            yield
        finally:
            vars(self).update(before)

    def inside(self, kind: FrameKind, node: ast.QASMNode) -> Any:
        """Return a context in which statements lie in one more frame."""
        if len(self.frames) >= MAX_NESTING:
            raise RecursionError
        return self.using(frames=[*self.frames, Frame(kind, node)])

    def declare(self, name: str, variable: Variable, *, shared: bool = False) -> None:
        """Give ``name`` a meaning in the innermost scope."""
        if name in self.names.maps[0]:
            raise ValueError(f"{name!r:.40} is declared twice: rename one")
        self.names[name] = variable
        if shared and self.at_top:
            self.shared[name] = variable

    def variable(self, name: str) -> Variable:
        """Return what ``name`` means here."""
        if name in self.names:
            return self.names[name]
        if name in self.globals:
            raise ValueError(f"{name!r:.40} is not seen in here: make it const, or an argument")
        raise ValueError(f"{name!r:.40} is not declared")

    def note(self, text: str) -> None:
        """Keep a warning about this line."""
        self.notes.setdefault(self.line, text)

    def step(self, ahead: int = 0) -> None:
        """Count a statement, and refuse if there is no room for ``ahead`` more."""
        self.findings.steps += 1
        if self.findings.steps + ahead > MAX_STEPS:
            raise ValueError(
                f"with its loops written out it runs too many statements, and the limit is "
                f"{MAX_STEPS:,}: split it, or make the passes of its loops alike"
            )

    def size_of(self, statements: list[Any]) -> int:
        """Return how many gates and calls the statements hold, counting each loop's body once."""
        calls = ast.QuantumGate | ast.FunctionCall
        names = (node.name.name for node in descendants(statements) if isinstance(node, calls))
        return sum(self.sizes.get(name, 1) for name in names) or 1

    def spend(self, operations: int) -> None:
        """Count operations that are about to be made."""
        self.operations += operations
        require_size(self.operations)

    def make_room(self, bits: int) -> None:
        """Refuse if the circuit cannot take this many more qubits or clbits."""
        require_bits(self.circuit.width() + bits)

    def take_scratch(self, count: int) -> tuple[Clbit, ...]:
        """Return clbits that are free until the end of the statement or of its scope."""
        start, self.scratch_used = self.scratch_used, self.scratch_used + count
        if (missing := self.scratch_used - len(self.scratch)) > 0:
            self.make_room(missing)
            self.scratch += [Clbit() for _ in range(missing)]
            self.circuit.add_bits(self.scratch[-missing:])
        return tuple(self.scratch[start : self.scratch_used])

    def measure(self, qubits: Sequence[Any], clbits: Sequence[Any]) -> None:
        """Measure each qubit into its clbit."""
        if len(qubits) != len(clbits):
            raise ValueError(f"{len(qubits)} qubits are measured into {len(clbits)} bits")
        self.spend(len(qubits))
        self._written.update(clbits)
        self.circuit.measure(qubits, clbits)

    def store(self, clbits: Sequence[Any], value: Any) -> None:
        """Set the clbits to the low bits of ``value``, all at once."""
        terms = word(value).resized(len(clbits))
        looping = any(frame.kind in (FrameKind.LOOP, FrameKind.KEPT) for frame in self.frames)
        pairs = [
            (bit, term)
            for bit, term in zip(clbits, terms, strict=True)
            if term != bit and (term is not False or looping or bit in self._written)
        ]
        if _overwrites_its_input(pairs):
            pairs.reverse()
        if _overwrites_its_input(pairs):
            copies = self.take_scratch(len(clbits))
            self.store(copies, value)
            pairs = list(zip(clbits, copies, strict=True))
        self.spend(len(pairs))
        for bit, term in pairs:
            self._written.add(bit)
            self.circuit.store(bit, expression(term))


def descendants(root: Any) -> Iterator[ast.QASMNode]:
    """Yield every node in a tree, or in a list of trees."""
    pending = [root]
    while pending:
        if isinstance(node := pending.pop(), list | tuple):
            pending += node
        elif isinstance(node, ast.QASMNode):
            yield node
            pending += vars(node).values()


def _overwrites_its_input(stores: list[tuple[Clbit, Term]]) -> bool:
    written: set[Clbit] = set()
    for bit, term in stores:
        if written & clbits_of(term):
            return True
        written.add(bit)
    return False
