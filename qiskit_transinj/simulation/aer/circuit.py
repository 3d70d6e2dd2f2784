"""Circuits in the form that Aer takes, with their noise."""

from collections.abc import Collection

from qiskit.circuit import (
    CircuitInstruction,
    Delay,
    Instruction,
    Measure,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)
from qiskit_aer.library.control_flow_instructions import AerJump, AerMark
from qiskit_aer.noise import NoiseModel

from qiskit_transinj.gadgets.composites import CLIFFORDS
from qiskit_transinj.simulation.aer.channels import aer_channel, readout_error
from qiskit_transinj.simulation.aer.logical_noise import with_logical_noise
from qiskit_transinj.simulation.aer.models import drawn_afresh, on_wires, with_relaxation
from qiskit_transinj.simulation.aer.simulator import Noise
from qiskit_transinj.simulation.flat.circuit import FlatCircuit, flattened
from qiskit_transinj.simulation.flat.expansion import expanded
from qiskit_transinj.simulation.noise.channels import faults_of, is_pauli_channel
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.simulation.noise.placement import add_noise

_CLIFFORD = {*CLIFFORDS, "cy", "ecr", "measure", "M", "reset", "delay", "store", "jump", "mark"}


def with_noise(
    circuit: QuantumCircuit, noise: Noise, physical: Collection[Qubit] | None = None
) -> FlatCircuit:
    """Return ``circuit`` as steps, with a channel wherever a ``CircuitNoise`` strikes.

    Args:
        circuit: Any circuit, which may hold channels here and there.
        noise: The noise. A ``NoiseModel`` is left for Aer to apply.
        physical: The qubits that a ``CircuitNoise`` strikes. By default, all.
    """
    if isinstance(noise, NoiseModel):
        return flattened(expanded(circuit, model=noise))
    if noise is None or noise == CircuitNoise():
        return flattened(expanded(circuit))
    circuit = expanded(circuit, keep_recipes=True)
    if physical is None or physical:
        circuit = add_noise(circuit, noise, physical)
    return with_logical_noise(flattened(circuit), noise)


def for_aer(
    flat: FlatCircuit, noise: Noise = None, *, kraus: bool = False
) -> tuple[QuantumCircuit, NoiseModel]:
    """Return a circuit that Aer takes as it is, and the model to run it with.

    Args:
        flat: From :func:`with_noise`.
        noise: What was given to that.
        kraus: Give channels as Kraus operators, even if there is no loop that needs them.
    """
    model = NoiseModel()
    if isinstance(noise, NoiseModel):
        flat, model = with_relaxation(flat, noise), on_wires(noise, flat.wires)
        model = drawn_afresh(model) if flat.loops else model
    clbits = [*flat.source.clbits, *flat.added_clbits]
    circuit = QuantumCircuit(QuantumRegister(flat.num_qubits), clbits)
    wires, flips = circuit.qubits, dict[int, float]()
    everywhere = tuple(range(flat.num_qubits))
    for operation, qubits, targets, _ in flat.steps:
        if isinstance(operation, AerJump | AerMark):
            # Across all qubits, or Aer could fuse gates from its two sides.
            operation.num_qubits, qubits = flat.num_qubits, everywhere
        elif is_pauli_channel(operation):
            if not any(faults_of(operation).values()):
                continue
            operation = aer_channel(operation, kraus=kraus or flat.loops)
        elif isinstance(operation, Delay):
            operation = Delay(0)
        elif targets:
            _note_flip(flips, qubits[0], operation)
            operation = Measure()
        circuit._append(CircuitInstruction(operation, [wires[q] for q in qubits], targets))
    if flat.dynamic:  # Aer has no room for a clbit above the highest one that is measured.
        circuit.measure(0, clbits[-1])
    # Aer's own instruction for a readout error does not work.
    for qubit, flip in flips.items():
        if flip:
            model.add_readout_error(readout_error(flip), [qubit])
    return circuit, model


def is_clifford(flat: FlatCircuit) -> bool:
    """Return whether there are only Clifford gates, measurements and Pauli channels."""
    operations = (step.operation for step in flat.steps)
    return all(op.name in _CLIFFORD or is_pauli_channel(op) for op in operations)


def _note_flip(flips: dict[int, float], qubit: int, measurement: Instruction) -> None:
    flip = 0.0 if isinstance(measurement, Measure) else measurement.params[0]
    if flips.setdefault(qubit, flip) != flip:
        raise ValueError(
            f"A qubit is measured with the error rates {flips[qubit]:g} and {flip:g}, which Aer "
            "cannot do: give all its measurements the same one."
        )
