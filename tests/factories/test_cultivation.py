import itertools
import math

import numpy as np
import pytest
from qiskit.quantum_info import Operator, Pauli, Statevector

import qiskit_transinj as ti
from tests.oracles import assert_binomial, logical_bloch

T_BLOCH = [math.sqrt(0.5), math.sqrt(0.5), 0]
ZERO, LOWER = Operator(np.diag([1, 0])), Operator([[0, 1], [0, 0]])


def test_no_single_fault_leaves_a_wrong_accepted_state():
    circuit, code = ti.cultivation_circuit(), ti.steane_code()
    steps = [
        (step, [circuit.find_bit(qubit).index for qubit in step.qubits])
        for step in circuit.data
        if step.name != "store"
    ]
    identity = np.eye(2**7)
    projector = np.linalg.multi_dot([(identity + s.to_matrix()) / 2 for s in code.stabilizers])
    magic = (code.logical_x.to_matrix() + code.logical_y.to_matrix()) / math.sqrt(2)

    def apply(matrix, qubits, states):
        """Act on rows of nine-qubit state vectors."""
        axes, width = [9 - qubit for qubit in reversed(qubits)], len(qubits)
        moved = np.tensordot(
            matrix.reshape([2] * 2 * width),
            states.reshape(-1, *[2] * 9),
            (range(width, 2 * width), axes),
        )
        return np.moveaxis(moved, range(width), axes).reshape(len(states), -1)

    # Row 0 has had no fault, and each other row one. Only the branch that reads all 0 is followed.
    states, faults = Statevector.from_int(0, 2**9).data[None], 0
    for step, qubits in steps:
        if step.name == "measure":
            lied = apply(np.diag([0, 1]), qubits, states[:1])
            states = np.vstack([apply(ZERO.data, qubits, states), lied])
        elif step.name == "reset":
            states = np.vstack([apply(part.data, qubits, states) for part in (ZERO, LOWER)])
        else:
            states = apply(step.matrix, qubits, states)
        labels = ["".join(label) for label in itertools.product("IXYZ", repeat=len(qubits))][1:]
        states = np.vstack(
            [states, *(apply(Pauli(p).to_matrix(), qubits, states[:1]) for p in labels)]
        )
        states, faults = states[np.linalg.norm(states, axis=1) > 1e-12], faults + len(labels)

    accepted = states.reshape(len(states), 4, -1) @ projector.T
    assert faults > 800
    assert np.linalg.norm(accepted[0]) == pytest.approx(1)
    assert abs(accepted @ magic.T - accepted).max() < 1e-12


def test_the_exact_figures_are_third_order_and_match_aer():
    low, high = (ti.cultivated_state(ti.CircuitNoise.uniform(p)) for p in (1e-4, 2e-4))
    assert high.infidelity / low.infidelity == pytest.approx(8, rel=0.02)

    # Faults that come after the last check are not seen by the circuit, but by the closing round.
    noise = ti.CircuitNoise(measure=0.03)
    counts = ti.run_on_aer(ti.cultivation_circuit(), noise, shots=1000, seed=1)
    kept = sum(count for key, count in counts.items() if key[-1] == "0")
    assert_binomial(kept, 1000, ti.cultivated_state(noise).acceptance)


def test_real_t_gates_escape_into_the_patch():
    circuit = ti.cultivation_circuit(3, reuse_ancilla=True)
    circuit.save_statevector(pershot=True)
    result = ti.aer_simulator().run(circuit, shots=4, seed_simulator=1).result()
    code = ti.RotatedSurfaceCode(3)
    for state in result.data()["statevector"]:
        patch = Statevector(np.asarray(state).reshape(2**9, -1).sum(axis=1))
        np.testing.assert_allclose(logical_bloch(code, patch), T_BLOCH, atol=1e-9)


@pytest.mark.parametrize("distance", [3, 5])
def test_the_escape_keeps_the_fault_distance(distance):
    circuit = ti.cultivation_stim_circuit(distance, ti.CircuitNoise.uniform(1e-3))
    shortest = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=8,
        dont_explore_edges_increasing_symptom_degree=True,
    )
    assert len(shortest) == 3


def test_it_beats_injection_after_the_escape():
    stats = ti.simulate_cultivation(5, ti.CircuitNoise.uniform(1e-3), shots=200_000, seed=1)
    assert 0.2 < stats.acceptance < 0.8
    assert stats.error + 5 * stats.error_stderr < 1e-3
