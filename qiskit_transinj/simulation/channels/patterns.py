"""One state vector for each distinct pattern of faults.

The clean shots share one run. The others are taken in the order of their first fault, and start
from the clean state at that point, which halves their work. A batch is one circuit with a
parameterised gate wherever one of its patterns has a fault.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit import Parameter
from qiskit.circuit.library import UGate
from qiskit_aer.library import SetStatevector

from qiskit_transinj.simulation.aer.devices import widest_state_vector
from qiskit_transinj.simulation.aer.execution import (
    HANDOVER_SECONDS,
    Runner,
    batch_seconds,
    gate_seconds,
)
from qiskit_transinj.simulation.channels.faults import FaultLaw, Pattern
from qiskit_transinj.simulation.channels.plan import Batch, RunPlan
from qiskit_transinj.simulation.channels.static import StaticCircuit
from qiskit_transinj.simulation.flat.circuit import FlatStep
from qiskit_transinj.simulation.noise.channels import is_pauli_channel

# The shots of one run of Aer, and the faults that are drawn at a time.
_MOST_SHOTS, _MOST_FAULTS = 2**18, 2**19
# Seconds: to draw a shot or a fault, to start a run, and to copy a step for one.
_PER_DRAW, _PER_RUN, _PER_COPY = 1e-6, 2e-4, 1e-6
# To set a state up and to sample it takes as long as this many gates.
_PER_STATE = 10
# A narrower state is quicker to make again than to hand over.
_NARROWEST_SHARED = 14
# Sharing holds several copies of the state, so it needs this many qubits to spare.
_SPARE_QUBITS = 3
# U(θ, 0, λ) is the Pauli, up to a phase.
_ANGLES = {"I": (0.0, 0.0), "X": (math.pi, math.pi), "Y": (math.pi, 0.0), "Z": (0.0, math.pi)}

_Group = tuple[Pattern, int]


class PatternSampler:
    """Samples a static circuit."""

    def __init__(self, static: StaticCircuit, rng: np.random.Generator, device: str) -> None:
        self._static, self._rng, self._faults = static, rng, FaultLaw(static.steps)
        self._runner, width = Runner("statevector", device), static.num_qubits
        self._shares = _NARROWEST_SHARED <= width <= widest_state_vector() - _SPARE_QUBITS
        is_gate = [not is_pauli_channel(step.operation) for step in static.steps]
        self._gates_before = np.cumsum([0, *is_gate])
        self._handover = HANDOVER_SECONDS * int(self._gates_before[-1])
        self._per_gate = _PER_COPY + gate_seconds("statevector", width)
        # The clean state just before the step with this index.
        self._start, self._state = 0, None

    def plan(self, shots: int) -> RunPlan:
        """Return the plan for ``shots`` shots."""
        at_once = min(shots, math.ceil(_MOST_FAULTS / max(self._faults.mean, 1e-9)))
        runs = self._faults.expected_patterns(at_once) * shots / at_once + shots // _MOST_SHOTS
        # The first of m faults comes, on average, after 1/(m + 1) of the circuit.
        skipped = self._shares / (2 + self._faults.mean)
        seconds = max(1, runs * (1 - skipped)) * self._run_seconds(0) + self._handover
        seconds += _PER_DRAW * shots * (1 + self._faults.mean)
        faster = "take fewer shots, or lower the error so that more shots are clean"
        return RunPlan("fault patterns", seconds, self._batches(shots, at_once), faster)

    def _batches(self, shots: int, at_once: int) -> Iterator[Batch]:
        for done in range(0, shots, at_once):
            size, self._start, self._state = min(at_once, shots - done), 0, None
            batches = list(self._split(self._faults.draw(size, self._rng)))
            total = sum(seconds for _, seconds in batches)
            for groups, seconds in batches:
                yield size / shots * seconds / total, self._run(groups, seconds)
        self._state = None

    def _split(self, patterns: Counter[Pattern]) -> Iterator[tuple[list[_Group], float]]:
        """Yield the batches, and their times. All the runs of a batch take its most shots."""
        pending = deque(
            (pattern, min(left, _MOST_SHOTS))
            for pattern in sorted(patterns, key=self._first_fault)
            for left in range(patterns[pattern], 0, -_MOST_SHOTS)
        )
        while pending:
            batch = [pending.popleft()]
            pattern, most = batch[0]
            each = self._run_seconds(self._first_fault(pattern) if self._shares else 0)
            while pending:
                with_next = (len(batch) + 1) * (each + _PER_DRAW * max(most, pending[0][1]))
                if with_next > batch_seconds(self._handover):
                    break
                batch.append(pending.popleft())
                most = max(most, batch[-1][1])
            yield batch, len(batch) * (each + _PER_DRAW * most)

    def _first_fault(self, pattern: Pattern) -> int:
        return pattern[0][0] if pattern else len(self._static.steps)

    def _run_seconds(self, start: int) -> float:
        gates = int(self._gates_before[-1] - self._gates_before[start])
        return _PER_RUN + self._per_gate * (gates + _PER_STATE + self._faults.mean)

    def _run(self, groups: Sequence[_Group], seconds: float) -> Counter[int]:
        if self._shares:
            self._advance(self._first_fault(groups[0][0]))
        gates, values = self._fault_gates([pattern for pattern, _ in groups])
        circuit = self._static.circuit_of(self._steps(len(self._static.steps), gates))
        circuit.measure(self._static.measured, circuit.clbits)
        if not values:  # Aer then makes one run, and all the groups are clean.
            groups = [((), sum(shots for _, shots in groups))]
        results = self._runner.run(
            circuit,
            seconds=seconds + self._handover,
            shots=max(shots for _, shots in groups),
            parameter_binds=[values] if values else None,
            seed_simulator=int(self._rng.integers(2**62)),
        )
        outcomes, numbers = [], []
        for (_, shots), data in zip(groups, results, strict=True):
            outcomes += [int(key, 16) for key in data["counts"]]
            drawn = list(data["counts"].values())
            numbers.append(self._rng.multivariate_hypergeometric(drawn, shots, method="count"))
        return self._static.counts(np.array(outcomes), np.concatenate(numbers), self._rng)

    def _fault_gates(
        self, patterns: Sequence[Pattern]
    ) -> tuple[dict[int, list[FlatStep]], dict[Parameter, list[float]]]:
        """Return the gates for each channel that strikes, and their angles in each pattern."""
        gates: dict[int, list[FlatStep]] = {}
        values: dict[Parameter, list[float]] = defaultdict(lambda: [0.0] * len(patterns))
        for run, pattern in enumerate(patterns):
            for index, pauli in pattern:
                if index not in gates:
                    qubits = self._static.steps[index].qubits
                    gates[index] = [FlatStep(_blank_gate(f"{index}_{q}"), (q,)) for q in qubits]
                for gate, letter in zip(gates[index], pauli, strict=True):
                    parameters = gate.operation.params[::2]
                    for parameter, angle in zip(parameters, _ANGLES[letter], strict=True):
                        values[parameter][run] = angle
        return gates, dict(values)

    def _advance(self, stop: int) -> None:
        """Take the clean state up to the step with this index."""
        if gates := int(self._gates_before[stop] - self._gates_before[self._start]):
            circuit = self._static.circuit_of(self._steps(stop, {}))
            circuit.save_statevector()
            (data,) = self._runner.run(circuit, seconds=gates * self._per_gate, shots=1)
            self._state = data["statevector"]
        self._start = stop

    def _steps(self, stop: int, fault_gates: dict[int, list[FlatStep]]) -> Iterator[FlatStep]:
        """Yield what goes on from the clean state."""
        if self._state is not None:
            yield FlatStep(SetStatevector(self._state), tuple(range(self._static.num_qubits)))
        for index in range(self._start, stop):
            step = self._static.steps[index]
            yield from fault_gates.get(index, ()) if is_pauli_channel(step.operation) else [step]


def _blank_gate(name: str) -> UGate:
    return UGate(Parameter(f"θ{name}"), 0.0, Parameter(f"λ{name}"))
