"""Slow, plain references that share no code with the product."""

import numpy as np
from qiskit import transpile
from qiskit.quantum_info import DensityMatrix, Pauli, Statevector
from qiskit_aer import AerSimulator
from scipy.stats import binomtest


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


def final_states(circuit, qubits, shots, seed=1, **options):
    """Each shot's density matrix of `qubits`, and its bits, from a stock Aer simulator."""
    simulator = AerSimulator(**options)
    circuit = circuit.copy()
    circuit.barrier()
    circuit.save_density_matrix(list(qubits), pershot=True)
    if not options:
        circuit = transpile(circuit, simulator, seed_transpiler=seed)
    result = simulator.run(circuit, shots=shots, seed_simulator=seed, memory=True).result()
    memory = result.get_memory() if circuit.num_clbits else None
    return result.data()["density_matrix"], memory


def assert_makes(compiled, expected, shots=16, atol=1e-9, **options):
    """Every shot of `compiled` leaves the state `expected` on its first qubits."""
    expected = DensityMatrix(expected)
    for state in final_states(compiled, range(expected.num_qubits), shots, **options)[0]:
        np.testing.assert_allclose(state.data, expected.data, atol=atol, rtol=0)


def assert_binomial(hits, trials, probability):
    """Fails by chance as rarely as a 5σ deviation does."""
    assert binomtest(int(hits), int(trials), min(probability, 1)).pvalue > 5.7e-7


def assert_distribution(counts, probabilities):
    for key in {*counts, *probabilities}:
        assert_binomial(counts.get(key, 0), sum(counts.values()), probabilities.get(key, 0))


def assert_same_distribution(one, other):
    totals = sum(one.values()), sum(other.values())
    for key in {*one, *other}:
        hits = one.get(key, 0)
        assert_binomial(hits, hits + other.get(key, 0), totals[0] / sum(totals))


def assert_agree(value, expected, *stderrs):
    assert abs(value - expected) <= 5 * np.linalg.norm(stderrs)
