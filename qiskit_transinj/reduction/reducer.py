"""Any circuit, reduced to Clifford gates and Rz.

Qiskit's translation would do this too, but it drops tiny angles, knows operations by their names
and has no limit on its size.
"""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    CircuitInstruction,
    Clbit,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    Measure,
    Operation,
    QuantumCircuit,
    Qubit,
    Reset,
    Store,
    get_control_flow_name_mapping,
)
from qiskit.circuit.library import DiagonalGate, StatePreparation, UnitaryGate
from qiskit.exceptions import QiskitError

from qiskit_transinj.collector import collector_paused
from qiskit_transinj.gadgets.circuits.binding import bound, unshared
from qiskit_transinj.gadgets.circuits.inlining import inlined
from qiskit_transinj.gadgets.circuits.qpy_losses import operation_of
from qiskit_transinj.gadgets.composites import CLIFFORDS
from qiskit_transinj.gadgets.injected_rz import InjectedRz
from qiskit_transinj.gadgets.resource_state import ResourceState
from qiskit_transinj.reduction.limits import (
    PER_ROTATION,
    require_expandable,
    require_size,
    standard_size,
)
from qiskit_transinj.reduction.merging import merged
from qiskit_transinj.reduction.modifiers import Modified
from qiskit_transinj.reduction.program import (
    Branching,
    Kept,
    Program,
    Rotation,
    Step,
    is_unrolled,
    known_passes,
)
from qiskit_transinj.reduction.refusals import refusing
from qiskit_transinj.reduction.standard import STANDARD, checked, parts_on
from qiskit_transinj.reduction.synthesis import borrows, expansion

_NOT_GATES = {
    "measure": Measure,
    "reset": Reset,
    "delay": Delay,
    "barrier": Barrier,
    "store": Store,
    "break_loop": BreakLoopOp,
    "continue_loop": ContinueLoopOp,
}
# The names that mean something to later stages.
_RESERVED = frozenset([*STANDARD, *_NOT_GATES, *get_control_flow_name_mapping(), "unitary"])
_FROM_MATRICES = UnitaryGate, StatePreparation, DiagonalGate
# An angle that comes out of a matrix decomposition is rounding error if it is smaller than this.
_MATRIX_ROUNDING = 1e-14


def reduce_circuit(
    circuit: QuantumCircuit, frozen: Collection[Qubit] = (), *, keep_labelled: bool = False
) -> Program:
    """Return ``circuit`` as Clifford gates and merged rotations, up to a global phase.

    Args:
        circuit: Any circuit.
        frozen: Qubits whose operations are kept as they are.
        keep_labelled: Keep whole any standard gate or ``UnitaryGate`` that is Clifford and has a
            label, on which a noise model may key. Those in ``CLIFFORDS`` always keep their labels.

    Raises:
        ValueError: If the circuit is too large, or an operation cannot be read.
    """
    with collector_paused():
        with suppress(RecursionError):  # Such nesting is refused next.
            circuit = unshared(circuit)
        require_expandable(circuit)
        return _Reducer(keep_labelled).program(circuit, frozen)


@dataclass
class _Draft:
    """A program in the making. ``circuit`` becomes a copy once inlining may declare variables."""

    circuit: QuantumCircuit
    frozen: frozenset[int]
    index_of: dict[Qubit, int]
    steps: list[Step] = field(default_factory=list)
    copied: bool = False


class _Reducer:
    """Appends to the steps of the block that it is in."""

    _draft: _Draft

    def __init__(self, keep_labelled: bool) -> None:
        self._keep_labelled = keep_labelled
        self._size = 0

    def program(self, circuit: QuantumCircuit, frozen: Collection[Qubit] = ()) -> Program:
        index_of = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        draft = self._draft = _Draft(circuit, frozenset(index_of[q] for q in frozen), index_of)
        self._instructions(circuit.data, index_of, 0.0)
        return Program(draft.circuit, merged(draft.steps))

    def _count(self, size: int) -> None:
        self._size += size
        require_size(self._size)

    def _instructions(
        self, data: Iterable[CircuitInstruction], index_of: Mapping[Qubit, int], rounding: float
    ) -> None:
        """Reduce instructions whose clbits and variables are the block's already."""
        frozen, index = self._draft.frozen, index_of.__getitem__
        for instruction in data:
            qubits = tuple(map(index, instruction.qubits))
            if frozen and not frozen.isdisjoint(qubits) and not _misleads(instruction):
                self._draft.steps.append(Kept(instruction.operation, qubits, instruction.clbits))
            elif instruction.is_standard_gate() and instruction.label is None:
                self._standard_gate(instruction, qubits, rounding)
            else:
                with refusing(instruction.operation):
                    self._other(instruction, qubits, rounding)

    def _standard_gate(
        self, instruction: CircuitInstruction, qubits: tuple[int, ...], rounding: float
    ) -> None:
        name, steps = instruction.name, self._draft.steps
        self._count(standard_size(name))
        if name in CLIFFORDS:
            steps += parts_on(name, qubits)  # type: ignore[arg-type]
            return
        parameters = [checked(angle, name) for angle in instruction.params]
        for part in parts_on(name, qubits):
            if isinstance(part, Kept):
                steps.append(part)
            elif not isinstance(angle := part.angle(parameters), float) or abs(angle) > rounding:
                steps.append(Rotation(part.qubit, angle))

    def _other(
        self, instruction: CircuitInstruction, qubits: tuple[int, ...], rounding: float
    ) -> None:
        operation, clbits, steps = instruction.operation, instruction.clbits, self._draft.steps
        self._count(1)
        start = len(steps)
        if instruction.is_standard_gate():
            self._standard_gate(instruction, qubits, rounding)
        elif isinstance(operation, ControlFlowOp):
            self._control_flow(instruction, qubits)
        elif injected := InjectedRz.from_operation(operation):
            self._count(PER_ROTATION)
            steps.append(Rotation(qubits[0], checked(injected.angle, "rz"), injected.table))
        elif (kept := _kept(instruction)) is not None:
            steps.append(Kept(kept, qubits, clbits))
        else:
            self._expand(instruction, qubits, rounding)
        if self._may_keep_label(instruction) and _is_clifford(steps[start:]):
            steps[start:] = [Kept(operation, qubits)]

    def _may_keep_label(self, instruction: CircuitInstruction) -> bool:
        if instruction.is_standard_gate() and instruction.name in CLIFFORDS:
            return not _misleads(instruction)
        native = instruction.is_standard_gate() or isinstance(instruction.operation, UnitaryGate)
        labelled = native and instruction.label is not None
        return self._keep_labelled and labelled and not _misleads(instruction)

    def _control_flow(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> None:
        operation, clbits = instruction.operation, instruction.clbits
        if is_unrolled(operation):
            values, index, body = operation.params
            for value in values:
                self._inline(bound(body, {index: value}), qubits, clbits, 0.0)
        elif known_passes(operation) != 0:
            outer = self._draft
            blocks = [self.program(block) for block in operation.blocks]
            self._draft = outer
            outer.steps.append(Branching(operation, qubits, clbits, blocks))

    def _expand(
        self, instruction: CircuitInstruction, qubits: tuple[int, ...], rounding: float
    ) -> None:
        operation = operation_of(instruction)
        if operation.num_qubits != len(qubits):  # QPY rebuilds some gates from too little.
            raise QiskitError(f"it is on {len(qubits)} qubits, but has {operation.num_qubits}")
        spare: list[int] = []
        if borrows(operation):
            taken = self._draft.frozen.union(qubits)
            idle = (qubit for qubit in self._draft.index_of.values() if qubit not in taken)
            spare += itertools.islice(idle, len(qubits))
        modified = Modified.of(operation)
        if modified.roots or isinstance(modified.base, _FROM_MATRICES):
            rounding = _MATRIX_ROUNDING
        circuit = expansion(operation, len(spare))
        wires = [*qubits, *spare][: circuit.num_qubits]
        self._inline(circuit, wires, instruction.clbits[: circuit.num_clbits], rounding)

    def _inline(
        self,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[Clbit],
        rounding: float,
    ) -> None:
        draft = self._draft
        if not (circuit.num_clbits or circuit.num_identifiers or circuit.has_control_flow_op()):
            index_of = dict(zip(circuit.qubits, qubits, strict=True))
            self._instructions(circuit.data, index_of, rounding)
            return
        if not draft.copied:
            draft.circuit, draft.copied = draft.circuit.copy(), True
        wires = [draft.circuit.qubits[qubit] for qubit in qubits]
        moved = inlined(circuit, wires, clbits, into=draft.circuit)
        self._instructions(moved, draft.index_of, rounding)


def _kept(instruction: CircuitInstruction) -> Operation | None:
    """Return what is handed on for an operation that is not reduced. Otherwise ``None``."""
    operation = instruction.operation
    for name, kind in _NOT_GATES.items():
        if isinstance(operation, kind):
            if operation.name != name:
                operation = operation.to_mutable()
                operation.name = name
            return operation
    if _misleads(instruction):
        return None
    if instruction.is_directive() and getattr(operation, "definition", None) is None:
        return operation
    return operation if ResourceState.from_operation(operation) else None


def _misleads(instruction: CircuitInstruction) -> bool:
    """Return whether an operation has the name of one of Qiskit's that it is not."""
    operation = instruction.operation
    if instruction.is_standard_gate() or instruction.is_control_flow():
        return operation.name != instruction.name
    kind = UnitaryGate if operation.name == "unitary" else _NOT_GATES.get(operation.name, ())
    return operation.name in _RESERVED and not isinstance(operation, kind)


def _is_clifford(steps: list[Step]) -> bool:
    return not any(isinstance(step, Rotation) for step in merged(steps))
