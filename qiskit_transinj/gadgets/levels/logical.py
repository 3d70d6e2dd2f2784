"""The logical level: every qubit and every resource state is one wire."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    IfElseOp,
    Measure,
    Operation,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
    Reset,
)
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag

from qiskit_transinj.gadgets.ladder import QUARTER_TURNS, T_ANGLE, Rung
from qiskit_transinj.gadgets.registers import OWED, RESOURCE, Workspace
from qiskit_transinj.gadgets.resource_state import ResourceState
from qiskit_transinj.gadgets.synthesis import Finish
from qiskit_transinj.gadgets.teleportation import rz_gadget

Placed = tuple[Operation, Sequence[Qubit], Sequence[Clbit]]

GATES = get_standard_gate_name_mapping()
# Joined with the gates after it, the state of a smaller angle could pass for a Clifford gate in
# Qiskit's optimisations. A barrier keeps them apart.
_TINY_ANGLE = 1e-3
_T_SIGNS = {"t": 1, "tdg": -1}


class LogicalLevel:
    """Writes a circuit's operations and ladders at the logical level.

    The other levels are subclasses. In every method ``qubits`` are the user's qubits as the
    current block knows them, and ``indices`` are their places in the whole circuit.

    Args:
        workspace: Where the added registers come from.
        wires: How many resource states can be in use at once.
    """

    encodes = False

    def __init__(self, workspace: Workspace, wires: int) -> None:
        self.workspace, self.wires = workspace, wires
        self._resources = self._add_resources()
        # Last: under noise Aer cannot store to a clbit above the highest one that is measured.
        self._owed = workspace.add(ClassicalRegister, OWED, wires)
        self._target = Qubit()
        self._blanks: dict[tuple[int, int, bool, bool], IfElseOp] = {}

    def start(self, qubits: Sequence[Qubit]) -> Iterable[Placed]:
        """Return what comes before the user's first operation."""
        return ()

    def operation(self, step: Placed, indices: Sequence[int], last: bool) -> Iterable[Placed]:
        """Return a Clifford or non-unitary operation. ``last``: its qubits are not used again."""
        return (step,)

    def ladder(
        self, qubit: Qubit, index: int, rungs: Sequence[Rung | Finish], wire: int
    ) -> Iterator[Placed]:
        """Yield one rotation.

        Rungs reuse their blocks. So append each to a circuit before asking for the next, and make
        that circuit a DAG before reading it.
        """
        for number, rung in enumerate(rungs):
            if isinstance(rung, Finish):
                branch = self._finish(rung, wire)
            else:
                branch = self._rung(index, rung, wire)
            (body,) = branch.blocks
            qubits = [qubit, *body.qubits[1:]]
            if number:
                yield branch, qubits, body.clbits
            else:
                yield from placed(body, dict(zip(body.qubits, qubits, strict=True)))

    def finish(self) -> Iterator[Placed]:
        """Yield the end. Aer cannot jump past a last branch unless a measurement follows."""
        for resource, owed in zip(self._resources, self._owed, strict=True):
            yield Reset(), resource[:1], ()
            yield Measure(), resource[:1], (owed,)

    def _add_resources(self) -> list[Sequence[Qubit]]:
        """Add all registers but the last, and return the qubits of each resource state."""
        return [[qubit] for qubit in self.workspace.add(QuantumRegister, RESOURCE, self.wires)]

    def _rung(self, index: int, rung: Rung, wire: int) -> IfElseOp:
        """Return one rung under its condition. The block's first qubit stands for the user's."""
        state = None if rung.source is None else ResourceState(rung.angle, rung.source)
        return self._lent(wire, rung.quarters, state)

    def _finish(self, finish: Finish, wire: int) -> IfElseOp:
        """Return the rung that Clifford+T finishes. Each T gate in it is a ladder of two rungs."""
        body = self._lent(wire, finish.quarters, None).blocks[0].copy()
        for name in finish.gates:
            if name not in _T_SIGNS:
                body.append(GATES[name], [self._target])
                continue
            sign = _T_SIGNS[name]
            state = ResourceState(sign * T_ANGLE, finish.factory)
            body.compose(self._lent(wire, 0, state).blocks[0], inplace=True)
            body.append(self._lent(wire, sign, None), body.qubits, body.clbits, copy=False)
        return IfElseOp((self._owed[wire], 1), body)

    def _lent(self, wire: int, quarters: int, state: ResourceState | None) -> IfElseOp:
        """Return a rung that applies S^``quarters`` and spends ``state``, until the next call."""
        # Rungs differ in little but the resource state, and making a circuit for each one would
        # take most of the pass's time. So there is one of each shape, and that gate is replaced.
        angle = None if state is None else state.angle
        tiny = isinstance(angle, float) and abs(angle) < _TINY_ANGLE
        shape = wire, quarters % 4, state is not None, tiny
        if shape not in self._blanks:
            self._blanks[shape] = IfElseOp((self._owed[wire], 1), self._blank_rung(*shape))
        branch = self._blanks[shape]
        if state is not None:
            step = CircuitInstruction(state, self._resources[wire])
            if _blocks_can_be_reused():
                branch.blocks[0]._data[1] = step
            else:
                branch = branch.replace_blocks([branch.blocks[0].copy()])
                branch.blocks[0].data[1] = step
        return branch

    def _blank_rung(self, wire: int, quarters: int, teleports: bool, tiny: bool) -> QuantumCircuit:
        body = QuantumCircuit([self._target, *self._resources[wire], self._owed[wire]], name="rung")
        body.reset(1)
        if teleports:
            body.id(1)
        if tiny:
            body.barrier(1)
        if quarters:
            body.append(GATES[QUARTER_TURNS[quarters]], [0])
        if teleports:
            body.compose(rz_gadget(), inplace=True)
        return body


@cache
def _blocks_can_be_reused() -> bool:
    """Return whether a DAG has each block as it was when appended. Qiskit does not promise that."""
    block, inner, outer = (QuantumCircuit(1, 1) for _ in range(3))
    block.id(0)
    bits = block.qubits, block.clbits
    branch = IfElseOp((block.clbits[0], 1), block)
    for name in "xz":
        branch.blocks[0]._data[0] = CircuitInstruction(GATES[name], block.qubits)
        for circuit in inner, outer:
            circuit._append(CircuitInstruction(branch, *bits))
    outer._append(CircuitInstruction(branch.replace_blocks([inner]), *bits))
    *branches, nested = (
        node.op for node in circuit_to_dag(outer, copy_operations=False).op_nodes()
    )
    branches += [step.operation for step in nested.blocks[0].data]
    return "".join(each.blocks[0].data[0].name for each in branches) == "xzxz"


def placed(circuit: QuantumCircuit, rename: dict[Qubit, Qubit] | None = None) -> Iterator[Placed]:
    """Yield the operations of ``circuit``, with the qubits in ``rename`` replaced."""
    for instruction in circuit.data:
        qubits = [rename[qubit] for qubit in instruction.qubits] if rename else instruction.qubits
        yield instruction.operation, qubits, instruction.clbits
