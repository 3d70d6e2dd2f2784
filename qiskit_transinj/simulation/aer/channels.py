"""Noise in the forms that Aer takes.

Aer draws a Pauli error once per shot, so a retry loop would meet the same fault on every pass and
might never end. It draws a Kraus operator each time that it gets there. Whatever can lie in a
``while`` loop is therefore given as Kraus operators.
"""

import math
from functools import lru_cache

import numpy as np
from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Kraus, Operator, Pauli, SuperOp
from qiskit_aer.noise import NoiseModel, PauliError, QuantumError, ReadoutError, pauli_error

from qiskit_transinj.simulation.noise.channels import Channel, PauliChannel, faults_of
from qiskit_transinj.simulation.noise.model import CircuitNoise

# The standard gates that CircuitNoise has a rule for, and their widths.
NARROW_GATES = {
    name: gate.num_qubits
    for name, gate in get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.num_qubits in (1, 2)
}


def aer_channel(channel: Channel | PauliChannel, *, kraus: bool) -> Instruction:
    """Return Aer's own instruction for ``channel``: a Pauli error, or its Kraus operators."""
    return _instruction(tuple(faults_of(channel).items()), channel.num_qubits, kraus)


def superoperator(channel: Channel | PauliChannel) -> SuperOp:
    """Return ``channel`` as a map on density matrices."""
    identity = np.eye(4**channel.num_qubits, dtype=complex)
    faults = ((_matrix(pauli[::-1]), chance) for pauli, chance in faults_of(channel).items())
    return SuperOp(sum((p * (np.kron(m.conj(), m) - identity) for m, p in faults), identity))


def noise_model(noise: CircuitNoise) -> NoiseModel:
    """Return ``noise`` as a model that strikes every qubit, with errors drawn afresh in loops."""
    if noise.idle or noise.over_rotation:
        raise ValueError(
            f"A NoiseModel cannot express idle={noise.idle:g} or over_rotation="
            f"{noise.over_rotation:g}: use run_on_aer or simulate, which rewrite the circuit."
        )
    model = NoiseModel()
    for channel, names in [
        (Channel("DEPOLARIZE1", noise.gate1), [name for name, n in NARROW_GATES.items() if n == 1]),
        (Channel("DEPOLARIZE2", noise.gate2), [name for name, n in NARROW_GATES.items() if n == 2]),
        (Channel("X_ERROR", noise.reset), ["reset"]),
    ]:
        if probability := channel.params[0]:
            clean = "I" * channel.num_qubits, 1 - probability
            error = pauli_error([clean, *faults_of(channel).items()])
            model.add_all_qubit_quantum_error(as_kraus(error), names)
    if noise.measure:
        model.add_all_qubit_readout_error(readout_error(noise.measure))
    return model


@lru_cache(maxsize=4096)
def _instruction(faults: tuple[tuple[str, float], ...], width: int, kraus: bool) -> Instruction:
    clean = max(0.0, 1 - sum(chance for _, chance in faults))
    terms = [("I" * width, clean), *((pauli[::-1], chance) for pauli, chance in faults)]
    if not kraus:
        return PauliError(*zip(*terms, strict=True)).to_instruction()
    operators = [math.sqrt(chance) * _matrix(pauli) for pauli, chance in terms if chance]
    return Instruction("kraus", width, 0, operators)


@lru_cache(maxsize=256)
def _matrix(pauli: str) -> np.ndarray:
    return Pauli(pauli).to_matrix()


def readout_error(probability: float) -> ReadoutError:
    """Return a flip of the reported bit."""
    return ReadoutError([[1 - probability, probability], [probability, 1 - probability]])


def as_kraus(error: QuantumError) -> QuantumError:
    """Return the same error in the form that Aer draws afresh each time."""
    if not isinstance(error, QuantumError):
        error = error.to_quantum_error()
    # Term by term: converting the whole channel would drop any term rarer than 1e-8.
    operators = [
        math.sqrt(probability) * operator
        for term, probability in zip(error.circuits, error.probabilities, strict=True)
        for operator in _operators(term)
    ]
    # The likeliest first, because Aer tries them in turn.
    return QuantumError(Kraus(sorted(operators, key=np.linalg.norm, reverse=True)))


def _operators(term: QuantumCircuit) -> list[np.ndarray]:
    if all(isinstance(instruction.operation, Gate) for instruction in term.data):
        return [Operator(term).data]
    return Kraus(term).data
