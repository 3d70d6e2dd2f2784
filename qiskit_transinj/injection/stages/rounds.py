"""The one builder of syndrome rounds."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    Clbit,
    Gate,
    Measure,
    QuantumCircuit,
    Qubit,
    Reset,
)
from qiskit.circuit.library import CXGate, CYGate, CZGate, HGate, XGate

from qiskit_transinj.codes.pauli_string import PauliString

MAX_ROUNDS = 1000

_CONTROLLED = {"X": CXGate(), "Y": CYGate(), "Z": CZGate()}
_GATES = {"reset": Reset(), "H": HGate(), "X": XGate(), "measure": Measure()}
# The layers before and after those of the two-qubit gates, which count from 0.
_RESET, _OPEN = -2, -1
_CLOSE, _NEGATE, _READ = range(10**9, 10**9 + 3)


def syndrome_round(
    checks: Sequence[PauliString],
    schedule: Sequence[Sequence[int]],
    data: Sequence[Qubit],
    ancillas: Sequence[Qubit],
    clbits: Sequence[Clbit],
    fresh: Mapping[Qubit, Gate | None] | None = None,
) -> list[CircuitInstruction]:
    """Return one round: reset, H, the two-qubit layers, H, measure.

    The ancilla of a Z check is the target of its CNOTs. Any other ancilla is a control, between
    two H gates.

    Args:
        checks: What to measure. Their qubits are indices into ``data``.
        schedule: For each check, the layer in which it visits each of its qubits.
        data: The data qubits.
        ancillas: One for each check, and then barriers part the layers. Or a single one, which
            measures the checks in turn and keeps each check's order of visits.
        clbits: Where each check's bit goes: 1 for eigenvalue −1.
        fresh: Data qubits to reset just before their first use, and the gate that then prepares
            each, if any.
    """
    wall, waiting = barrier([*data, *ancillas]), dict(fresh or {})
    if len(ancillas) < len(checks):
        steps = []
        for check, visits, clbit in zip(checks, schedule, clbits, strict=False):
            if new := [data[qubit] for qubit in check.qubits if data[qubit] in waiting]:
                steps.append(barrier([ancillas[0], *new]))
                steps += [step for qubit in new for step in _preparation(qubit, waiting.pop(qubit))]
            steps += [step for _, step in _timed(check, visits, data, ancillas[0], clbit)]
        rest = [step for qubit, gate in waiting.items() for step in _preparation(qubit, gate)]
        return [*steps, *rest, wall]

    layers: dict[int, list[CircuitInstruction]] = defaultdict(list)
    for check, visits, ancilla, clbit in zip(checks, schedule, ancillas, clbits, strict=False):
        for time, step in _timed(check, visits, data, ancilla, clbit):
            layers[time].append(step)
    times = sorted(layers)
    for place, time in enumerate(times):
        gates = layers[time] if waiting and time >= 0 else []  # Only these meet data qubits.
        for qubit in [q for gate in gates for q in gate.qubits if q in waiting]:
            steps = _preparation(qubit, waiting.pop(qubit))
            for ahead, step in enumerate(reversed(steps), start=1):
                layers[times[place - ahead] if ahead <= place else _RESET - 1].append(step)
    rest = [step for qubit, gate in waiting.items() for step in _preparation(qubit, gate)]
    return rest + [step for time in sorted(layers) for step in (*layers[time], wall)]


def _timed(
    check: PauliString, visits: Sequence[int], data: Sequence[Qubit], ancilla: Qubit, clbit: Clbit
) -> Iterator[tuple[int, CircuitInstruction]]:
    """Yield the operations that measure one check, each with its layer."""
    alone, is_target = (ancilla,), check.basis == "Z"
    yield _RESET, CircuitInstruction(_GATES["reset"], alone)
    if not is_target:
        yield _OPEN, CircuitInstruction(_GATES["H"], alone)
    for layer, qubit, pauli in zip(visits, check.qubits, check.paulis, strict=True):
        pair = (data[qubit], ancilla) if is_target else (ancilla, data[qubit])
        yield layer, CircuitInstruction(_CONTROLLED["X" if is_target else pauli], pair)
    if not is_target:
        yield _CLOSE, CircuitInstruction(_GATES["H"], alone)
    if check.negative:
        yield _NEGATE, CircuitInstruction(_GATES["X"], alone)
    yield _READ, CircuitInstruction(_GATES["measure"], alone, (clbit,))


def _preparation(qubit: Qubit, gate: Gate | None) -> list[CircuitInstruction]:
    operations = [_GATES["reset"]] if gate is None else [_GATES["reset"], gate]
    return [CircuitInstruction(operation, (qubit,)) for operation in operations]


def barrier(qubits: Sequence[Qubit]) -> CircuitInstruction:
    """Return a barrier, which ends a layer for the purposes of idle noise."""
    return CircuitInstruction(Barrier(len(qubits)), qubits)


def extend(circuit: QuantumCircuit, instructions: Sequence[CircuitInstruction]) -> None:
    """Append ``instructions`` without broadcasting. Not for use inside a control-flow builder."""
    for instruction in instructions:
        circuit._append(instruction)


def fresh_clbits(circuit: QuantumCircuit, count: int) -> list[Clbit]:
    """Add ``count`` clbits to ``circuit``, and return them."""
    clbits = [Clbit() for _ in range(count)]
    circuit.add_bits(clbits)
    return clbits
