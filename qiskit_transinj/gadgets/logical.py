"""The logical level: every qubit and every resource state is one wire."""

from collections.abc import Iterable, Iterator, Sequence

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

from qiskit_transinj.gadgets.ladder import QUARTER_TURNS, Rung
from qiskit_transinj.gadgets.registers import OWED, RESOURCE, Workspace
from qiskit_transinj.gadgets.resource_state import ResourceState
from qiskit_transinj.gadgets.teleportation import rz_gadget

Placed = tuple[Operation, Sequence[Qubit], Sequence[Clbit]]

GATES = get_standard_gate_name_mapping()
# Joined with the gates after it, the state of a smaller angle could pass for a Clifford gate in
# Qiskit's optimisations. A barrier keeps them apart.
_TINY_ANGLE = 1e-3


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
        self._resources = self._add_resources(workspace, wires)
        # Last: under noise Aer cannot store to a clbit above the highest one that is measured.
        self._owed = workspace.add(ClassicalRegister, OWED, wires)
        self._target = Qubit()
        self._blocks: dict[tuple[int, int, bool, bool], IfElseOp] = {}

    def start(self, qubits: Sequence[Qubit]) -> Iterable[Placed]:
        """Return what comes before the user's first operation."""
        return ()

    def operation(self, step: Placed, indices: Sequence[int], last: bool) -> Iterable[Placed]:
        """Return a Clifford or non-unitary operation. ``last``: its qubits are not used again."""
        return (step,)

    def ladder(
        self, qubit: Qubit, index: int, rungs: Sequence[Rung], wire: int
    ) -> Iterator[Placed]:
        """Yield one rotation. Take a copy of each operation before asking for the next."""
        for number, rung in enumerate(rungs):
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

    def _add_resources(self, workspace: Workspace, wires: int) -> list[Sequence[Qubit]]:
        """Add all registers but the last, and return the qubits of each resource state."""
        return [[qubit] for qubit in workspace.add(QuantumRegister, RESOURCE, wires)]

    def _rung(self, index: int, rung: Rung, wire: int) -> IfElseOp:
        """Return one rung under its condition. The block's first qubit stands for the user's."""
        # Rungs differ in little but the resource state, and making a circuit for each one would
        # take most of the pass's time. So there is one of each shape, and that gate is replaced.
        tiny = isinstance(rung.angle, float) and 0 < abs(rung.angle) < _TINY_ANGLE
        shape = wire, rung.quarters % 4, rung.source is not None, tiny
        if shape not in self._blocks:
            self._blocks[shape] = self._blank_rung(*shape)
        branch = self._blocks[shape]
        if rung.source is not None:
            state = CircuitInstruction(
                ResourceState(rung.angle, rung.source), self._resources[wire]
            )
            branch.params[0]._data[1] = state
        return branch

    def _blank_rung(self, wire: int, quarters: int, teleports: bool, tiny: bool) -> IfElseOp:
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
        return IfElseOp((self._owed[wire], 1), body)


def placed(circuit: QuantumCircuit, rename: dict[Qubit, Qubit] | None = None) -> Iterator[Placed]:
    """Yield the operations of ``circuit``, with the qubits in ``rename`` replaced."""
    for instruction in circuit.data:
        qubits = [rename[qubit] for qubit in instruction.qubits] if rename else instruction.qubits
        yield instruction.operation, qubits, instruction.clbits
