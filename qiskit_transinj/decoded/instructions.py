"""A circuit as the controller's instructions, which are small to send to other processes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from qiskit.circuit import CASE_DEFAULT, Clbit, QuantumCircuit

from qiskit_transinj.arguments import instance_of
from qiskit_transinj.costs.choice import Chooser
from qiskit_transinj.costs.options import Options
from qiskit_transinj.decoded.cohort import PAULIS, SURGERY_GATES
from qiskit_transinj.decoded.conditions import Condition, condition
from qiskit_transinj.decoded.states import states_that_fit
from qiskit_transinj.gadgets.circuits.blocks import JUMPS
from qiskit_transinj.gadgets.composites import COMPOSITES
from qiskit_transinj.gadgets.registers import compiled_level
from qiskit_transinj.gadgets.source_table import SYNTHESIZED, SourceTable
from qiskit_transinj.reduction.program import Branching, Kept, Program, Rotation, known_passes
from qiskit_transinj.reduction.reducer import reduce_circuit

_WITHOUT_EFFECT = ("barrier", "delay", "id")
_UNCONDITIONAL = ("box", "for_loop")


class Command(NamedTuple):
    """A Clifford gate, a ``"measure"``, a ``"reset"``, or a jump out of a loop."""

    name: str
    patches: tuple[int, ...] = ()
    clbit: int | None = None


class Ladder(NamedTuple):
    """Rz(``angle``), by the rungs of ``table``."""

    patch: int
    angle: float
    table: SourceTable


class Switch(NamedTuple):
    """The first block whose values hold that of ``target``. ``None`` holds them all."""

    target: Condition
    cases: Sequence[tuple[tuple[int, ...] | None, list["Instruction"]]]


class Loop(NamedTuple):
    """``body``, for a number of passes or while a condition holds."""

    limit: int | Condition
    body: list["Instruction"]


Instruction: TypeAlias = Command | Ladder | Switch | Loop


class Listing(NamedTuple):
    """A whole circuit. The qubits that it uses are numbered in the order of their first use.

    It ``needs_states`` unless none of its outcomes will be read.
    """

    instructions: list[Instruction]
    num_qubits: int
    num_clbits: int
    needs_states: bool


def listing(circuit: QuantumCircuit, options: Options, *, for_counts: bool = True) -> Listing:
    """Return the instructions of ``circuit``, or refuse what the engine cannot run.

    If they are not ``for_counts``, only a circuit that branches needs a state vector.
    """
    instance_of("circuit", circuit, QuantumCircuit, "QuantumCircuit(2)")
    if level := compiled_level(circuit):
        raise ValueError(
            f"The circuit is compiled at level={level!r}, but the decoded engine writes its own "
            "ladders: give it the original circuit, or one at level='gate'."
        )
    if circuit.parameters:
        raise ValueError(f"The circuit's parameter {circuit.parameters[0]} is unbound: bind it.")
    program = reduce_circuit(circuit)
    used = set(_used(program, range(circuit.num_qubits)))
    needs_states = for_counts or any(
        isinstance(step, Branching) and step.operation.name not in _UNCONDITIONAL
        for step, _ in program.all_steps()
    )
    if needs_states and not states_that_fit(len(used)):
        raise ValueError(
            f"The circuit uses {len(used)} qubits, and the decoded engine's state vector for them "
            "does not fit in this machine's memory: use fewer, or estimate_resources()."
        )
    writer = _ListingWriter(options)
    clbits = {clbit: index for index, clbit in enumerate(circuit.clbits)}
    instructions = writer.block(program, range(circuit.num_qubits), clbits)
    return Listing(instructions, len(writer.patches), circuit.num_clbits, needs_states)


def _used(program: Program, qubits: Sequence[int]) -> Iterator[int]:
    """Yield those of a block's ``qubits`` that need a patch."""
    for step in program.steps:
        if isinstance(step, Rotation):
            yield qubits[step.qubit]
        elif isinstance(step, Branching):
            for block in step.blocks:
                yield from _used(block, [qubits[q] for q in step.qubits])
        elif step.operation.name not in _WITHOUT_EFFECT:
            yield from (qubits[q] for q in step.qubits)


class _ListingWriter:
    """In each method, ``qubits`` and ``clbits`` give a block's bits in the whole circuit."""

    def __init__(self, options: Options) -> None:
        self._chooser, self._distance = Chooser(options), options.distance
        self.patches: dict[int, int] = {}

    def block(
        self, program: Program, qubits: Sequence[int], clbits: Mapping[Clbit, int]
    ) -> list[Instruction]:
        instructions: list[Instruction] = []
        for step in program.steps:
            if isinstance(step, Rotation):
                instructions.append(self._ladder(step, qubits[step.qubit]))
            elif isinstance(step, Branching):
                instructions += self._branching(step, [qubits[q] for q in step.qubits], clbits)
            else:
                instructions += self._gates(step, [qubits[q] for q in step.qubits], clbits)
        return instructions

    def _patch(self, qubit: int) -> int:
        return self.patches.setdefault(qubit, len(self.patches))

    def _ladder(self, rotation: Rotation, qubit: int) -> Ladder:
        if not isinstance(rotation.angle, float):
            raise ValueError(
                f"The angle {rotation.angle} depends on the index of a loop that may break: write "
                "the loop out."
            )
        table = rotation.table or self._chooser.table([rotation.angle])
        if table.distance not in (None, self._distance):
            raise ValueError(
                f"A rotation was compiled for distance {table.distance}, but the patches have "
                f"distance {self._distance}: run the original circuit, or compile it again."
            )
        if SYNTHESIZED in table.ladders([rotation.angle]).sources:
            raise ValueError(
                "The decoded engine injects every rung, and has no T factories: omit "
                "synthesize_above, or use engine='channels'."
            )
        return Ladder(self._patch(qubit), rotation.angle, table)

    def _gates(
        self, step: Kept, qubits: list[int], clbits: Mapping[Clbit, int]
    ) -> Iterator[Command]:
        name = step.operation.name
        if name in JUMPS:
            yield Command(name)
        elif name in ("measure", "reset"):
            clbit = clbits[step.clbits[0]] if step.clbits else None
            yield Command(name, (self._patch(qubits[0]),), clbit)
        elif name in (*SURGERY_GATES, *PAULIS, *COMPOSITES):
            for part, *operands in COMPOSITES.get(name, [(name, *range(len(qubits)))]):
                yield Command(part, tuple(self._patch(qubits[operand]) for operand in operands))
        elif name not in _WITHOUT_EFFECT:
            raise ValueError(
                f"The decoded engine cannot run {name!r:.80}: remove it, or use engine='channels'."
            )

    def _branching(
        self, step: Branching, qubits: list[int], clbits: Mapping[Clbit, int]
    ) -> list[Instruction]:
        operation: Any = step.operation
        outer = [clbits[clbit] for clbit in step.clbits]
        blocks = [
            self.block(block, qubits, dict(zip(block.circuit.clbits, outer, strict=True)))
            for block in step.blocks
        ]
        if operation.name == "box":
            return blocks[0]
        if operation.name == "if_else":
            cases = list(zip([(1,), None], blocks, strict=False))
            return [Switch(condition(operation.condition, clbits), cases)]
        if operation.name == "switch_case":
            labels = [None if CASE_DEFAULT in v else v for v, _ in operation.cases_specifier()]
            target = condition(operation.target, clbits)
            return [Switch(target, list(zip(labels, blocks, strict=True)))]
        if operation.name == "while_loop":
            return [Loop(condition(operation.condition, clbits), blocks[0])]
        if (passes := known_passes(operation)) is None:
            raise ValueError(
                f"The decoded engine cannot run this {operation.name!r}, whose length is not known "
                "beforehand: give it a fixed range, or use a while loop."
            )
        return [Loop(passes, blocks[0])]
