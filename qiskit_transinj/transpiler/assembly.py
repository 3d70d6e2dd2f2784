"""Writing a reduced circuit out, with a gate or a ladder in place of each rotation."""

from collections.abc import Iterable, Sequence

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from qiskit_transinj.gadgets.circuits.blocks import JUMPS
from qiskit_transinj.gadgets.injected_rz import InjectedRz
from qiskit_transinj.gadgets.levels.logical import LogicalLevel, Placed
from qiskit_transinj.reduction.program import Branching, Kept, Program, Rotation, Step
from qiskit_transinj.transpiler.ladders import ProgramLadders


class Assembler:
    """Writes programs at one level.

    Args:
        ladders: Each rotation's table and rungs.
        level: What writes each operation and ladder. ``None`` makes each rotation one gate.
    """

    def __init__(self, ladders: ProgramLadders, level: LogicalLevel | None = None) -> None:
        self._ladders, self._level = ladders, level
        # The number of rotations that must end before each wire, or each qubit, is free.
        self._wire_times = [0] * level.wires if level else []
        self._qubit_times: dict[int, int] = {}

    def circuit(self, program: Program) -> QuantumCircuit:
        """Return the whole circuit."""
        circuit, indices = self._empty(program, widen=True), range(program.circuit.num_qubits)
        if self._level:
            _extend(circuit, self._level.start(program.circuit.qubits))
        self._write(program, circuit, indices, _last_uses(program.steps) if self._level else set())
        if self._level:
            _extend(circuit, self._level.finish())
        return circuit

    def _empty(self, program: Program, widen: bool) -> QuantumCircuit:
        circuit = program.circuit.copy_empty_like()
        if widen and self._level:
            circuit.add_register(*self._level.workspace.registers)
        return circuit

    def _write(
        self, program: Program, circuit: QuantumCircuit, indices: Sequence[int], last: set[int]
    ) -> None:
        """Append ``program``, whose qubits have these ``indices`` in the whole circuit."""
        wires = program.circuit.qubits
        for place, step in enumerate(program.steps):
            if isinstance(step, Rotation):
                _extend(circuit, self._rotation(step, wires[step.qubit], indices[step.qubit]))
                continue
            qubits, outer = [wires[q] for q in step.qubits], [indices[q] for q in step.qubits]
            if len(self._wire_times) > 1:
                time = max((self._qubit_times.get(index, 0) for index in outer), default=0)
                self._qubit_times |= dict.fromkeys(outer, time)
            if isinstance(step, Branching):
                _extend(circuit, [self._control_flow(step, qubits, outer)])
            elif step.operation.name in JUMPS:  # It must span every bit of its block.
                jump = type(step.operation)(circuit.num_qubits, circuit.num_clbits)
                _extend(circuit, [(jump, circuit.qubits, circuit.clbits)])
            elif self._level:
                kept = step.operation, qubits, step.clbits
                _extend(circuit, self._level.operation(kept, outer, last=place in last))
            else:
                _extend(circuit, [(step.operation, qubits, step.clbits)])

    def _rotation(self, step: Rotation, qubit: Qubit, index: int) -> Iterable[Placed]:
        if not self._level:
            return [(InjectedRz(step.angle, self._ladders.table(step)), (qubit,), ())]
        return self._level.ladder(qubit, index, self._ladders.rungs(step), self._wire_for(index))

    def _control_flow(self, step: Branching, qubits: list, indices: Sequence[int]) -> Placed:
        widen = bool(self._level and self._level.encodes) or any(
            isinstance(inner, Rotation) or inner.operation.name in JUMPS
            for block in step.blocks
            for inner, _ in block.all_steps()
        )
        blocks = [self._empty(block, widen) for block in step.blocks]
        for program, block in zip(step.blocks, blocks, strict=True):
            self._write(program, block, indices, set())
        added_qubits, added_clbits = blocks[0].qubits, blocks[0].clbits
        return (
            step.operation.replace_blocks(blocks),
            [*qubits, *added_qubits[len(qubits) :]],
            [*step.clbits, *added_clbits[len(step.clbits) :]],
        )

    def _wire_for(self, index: int) -> int:
        """Return the wire that delays this qubit least, and among those wastes the least time."""
        ready, times = self._qubit_times.get(index, 0), self._wire_times
        wire = min(range(len(times)), key=lambda k: (max(times[k], ready), -times[k]))
        self._qubit_times[index] = times[wire] = max(times[wire], ready) + 1
        return wire


def _last_uses(steps: Sequence[Step]) -> set[int]:
    """Return the places of the one-qubit operations after which their qubit is left alone."""
    last: dict[int, int] = {}
    for place, step in enumerate(steps):
        if isinstance(step, Rotation):
            last[step.qubit] = place
        elif not (isinstance(step, Kept) and step.operation.name == "barrier"):
            last |= dict.fromkeys(step.qubits, place)
    return set(last.values())


def _extend(circuit: QuantumCircuit, steps: Iterable[Placed]) -> None:
    for operation, qubits, clbits in steps:
        circuit._append(CircuitInstruction(operation, qubits, clbits))
