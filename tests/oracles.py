"""Slow, plain references that share no code with the product."""

import numpy as np
from qiskit.quantum_info import Pauli, Statevector


def random_states(rng, count):
    amplitudes = rng.normal(size=(count, 2)) + 1j * rng.normal(size=(count, 2))
    return [Statevector(row / np.linalg.norm(row)) for row in amplitudes]


def bloch_of(state):
    return np.array([state.expectation_value(Pauli(axis)).real for axis in "XYZ"])


def logical_bloch(code, state):
    """(⟨X_L⟩, ⟨Y_L⟩, ⟨Z_L⟩) of a state whose first qubits are the code's data qubits."""
    x, z = code.logical_x, code.logical_z
    data = range(code.num_qubits)
    return np.array([state.expectation_value(p, data).real for p in (x, 1j * x.dot(z), z)])


def project(code, states, trajectory):
    """The logical Bloch vector and the probability of a trajectory, from a full state vector."""
    if isinstance(states, Statevector):
        states = [states] * code.num_qubits
    vector = np.ones(1)
    for state in states:
        vector = np.kron(state.data, vector)
    for stabilizer, bit in zip(code.stabilizers, trajectory, strict=True):
        vector = (vector + (-1) ** int(bit) * (stabilizer.to_matrix(sparse=True) @ vector)) / 2
    probability = np.vdot(vector, vector).real
    if probability < 1e-28:
        return np.full(3, np.nan), 0.0
    return logical_bloch(code, Statevector(vector / np.sqrt(probability))), probability
