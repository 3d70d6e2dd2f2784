"""The exact distribution of a static circuit, from one state vector or one density matrix."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from qiskit_transinj.simulation.aer.channels import aer_channel
from qiskit_transinj.simulation.aer.devices import widest_state_vector
from qiskit_transinj.simulation.aer.execution import HANDOVER_SECONDS, Runner, gate_seconds
from qiskit_transinj.simulation.channels.plan import Batch, RunPlan
from qiskit_transinj.simulation.channels.static import StaticCircuit
from qiskit_transinj.simulation.flat.circuit import FlatStep
from qiskit_transinj.simulation.flat.expansion import aer_operations
from qiskit_transinj.simulation.noise.channels import is_pauli_channel

# The most measured qubits whose outcomes are listed.
MAX_LISTED = 24
STATE_VECTOR = "state vector"


def fits(static: StaticCircuit) -> bool:
    """Return whether the state and the list of outcomes fit in memory."""
    width = static.num_qubits * (2 if _method(static) == "density_matrix" else 1)
    listed = len(static.measured)
    return not listed or (listed <= MAX_LISTED and width <= widest_state_vector())


def probabilities(static: StaticCircuit, device: str) -> NDArray[np.float64]:
    """Return the chance of each outcome."""
    if not static.measured:
        return np.ones(1)
    method = _method(static)
    circuit = static.circuit_of(_runnable(step, method) for step in static.steps)
    circuit.save_probabilities(static.measured)
    (data,) = Runner(method, device).run(circuit, seconds=_seconds(static), shots=1)
    chances = np.maximum(data["probabilities"], 0)
    return chances / chances.sum()


def exact_plan(static: StaticCircuit, shots: int, rng: np.random.Generator, device: str) -> RunPlan:
    """Return the plan that draws all the shots from :func:`probabilities`."""

    def batches() -> Iterator[Batch]:
        drawn = rng.multinomial(shots, probabilities(static, device))
        outcomes = np.flatnonzero(drawn)
        yield 1, static.counts(outcomes, drawn[outcomes], rng)

    name = "density matrix" if static.noisy else STATE_VECTOR
    return RunPlan(name, _seconds(static), batches(), "use fewer qubits or gates")


def _method(static: StaticCircuit) -> str:
    return "density_matrix" if static.noisy else "statevector"


def _seconds(static: StaticCircuit) -> float:
    return len(static.steps) * (HANDOVER_SECONDS + gate_seconds(_method(static), static.num_qubits))


def _runnable(step: FlatStep, method: str) -> FlatStep:
    if is_pauli_channel(step.operation):
        return FlatStep(aer_channel(step.operation, kraus=True), step.qubits)
    if step.operation.name not in aer_operations(method):
        return FlatStep(UnitaryGate(Operator(step.operation)), step.qubits)
    return step
