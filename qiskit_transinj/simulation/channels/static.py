"""Circuits that measure only at the end, so that one final state gives any number of shots."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, Delay, Gate, Measure, QuantumCircuit, Reset

from qiskit_transinj.simulation.flat.circuit import FlatCircuit, FlatStep
from qiskit_transinj.simulation.noise.channels import faults_of, is_pauli_channel


class Readout(NamedTuple):
    """A measurement. ``qubit`` is ``None`` if no gate has touched it."""

    qubit: int | None
    clbit: int
    flip: float


@dataclass(frozen=True)
class StaticCircuit:
    """Gates and Pauli channels, and then measurements whose bits may flip."""

    num_qubits: int
    steps: list[FlatStep]
    readouts: list[Readout]

    @property
    def measured(self) -> list[int]:
        """The qubits that are read. Bit i of an *outcome* is that of ``measured[i]``."""
        return [readout.qubit for readout in self.readouts if readout.qubit is not None]

    @cached_property
    def noisy(self) -> bool:
        """Whether there is a channel among the steps."""
        return any(is_pauli_channel(step.operation) for step in self.steps)

    def circuit_of(self, steps: Iterable[FlatStep]) -> QuantumCircuit:
        """Return a circuit of these ``steps``, with a clbit for each measured qubit."""
        circuit = QuantumCircuit(self.num_qubits, len(self.measured))
        wires = circuit.qubits
        for step in steps:
            circuit._append(CircuitInstruction(step.operation, [wires[q] for q in step.qubits]))
        return circuit

    def keys(self, outcomes: NDArray[np.int64]) -> NDArray:
        """Return each outcome as an integer whose bit i is clbit i, before any flip."""
        narrow = all(readout.clbit < 63 for readout in self.readouts)
        outcomes = outcomes.astype(np.int64 if narrow else object)
        clbits = (readout.clbit for readout in self.readouts if readout.qubit is not None)
        bits = ((outcomes >> place & 1) << clbit for place, clbit in enumerate(clbits))
        return sum(bits, np.zeros_like(outcomes))

    def counts(
        self, outcomes: NDArray[np.int64], shots: NDArray[np.int64], rng: np.random.Generator
    ) -> Counter[int]:
        """Return the counts that ``shots[i]`` times ``outcomes[i]`` are reported as."""
        keys = self.keys(outcomes)
        for readout in self.readouts:
            if readout.flip:
                flipped = rng.binomial(shots, readout.flip)
                keys = np.concatenate([keys, keys ^ 1 << readout.clbit])
                shots = np.concatenate([shots - flipped, flipped])
                keys, shots = keys[shots > 0], shots[shots > 0]
        counts: Counter[int] = Counter()
        for key, number in zip(keys.tolist(), shots.tolist(), strict=True):
            counts[key] += number
        return +counts


def static_form(flat: FlatCircuit) -> StaticCircuit | None:
    """Return ``flat`` on the qubits that its gates touch, or ``None`` if it is not static."""
    if flat.dynamic:
        return None
    steps: list[FlatStep] = []
    place: dict[int, int] = {}
    measured: set[int] = set()
    readouts: dict[int, Readout] = {}
    # A qubit's channels since its last gate. Before a measurement, all they can do is flip it.
    waiting: dict[int, list[FlatStep]] = defaultdict(list)
    for step in flat.steps:
        operation, qubits = step.operation, step.qubits
        channel = is_pauli_channel(operation)
        if isinstance(operation, Delay) or (channel and not any(faults_of(operation).values())):
            continue
        if channel and len(qubits) == 1:
            waiting[qubits[0]].append(step)
        elif measured.intersection(qubits):
            return None
        elif step.clbits:
            measured.update(qubits)
            clbit = flat.source.find_bit(step.clbits[0]).index
            flip = _flip(step, waiting.pop(qubits[0], []))
            readouts[clbit] = Readout(place.get(qubits[0]), clbit, flip)
        elif isinstance(operation, Reset) and qubits[0] not in place:
            waiting.pop(qubits[0], None)
        elif channel or isinstance(operation, Gate):
            for part in [*(earlier for q in qubits for earlier in waiting.pop(q, [])), step]:
                moved = tuple([place.setdefault(qubit, len(place)) for qubit in part.qubits])
                steps.append(FlatStep(part.operation, moved))
        else:
            return None
    return StaticCircuit(max(1, len(place)), steps, list(readouts.values()))


def _flip(measurement: FlatStep, channels: Sequence[FlatStep]) -> float:
    """Return the chance that the reported bit is not the qubit's after its last gate."""
    flip = 0.0 if isinstance(measurement.operation, Measure) else measurement.operation.params[0]
    for channel in channels:
        chance = sum(p for pauli, p in faults_of(channel.operation).items() if pauli in "XY")
        flip += chance - 2 * flip * chance
    return min(max(flip, 0.0), 1.0)
