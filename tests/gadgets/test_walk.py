import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Statevector, partial_trace

import qiskit_transinj as ti
from tests.oracles import bloch_of

D3 = ti.RotatedSurfaceCode(3)


@pytest.mark.parametrize("distance", [7, 15])
def test_the_walk_is_short(distance):
    code, rng = ti.RotatedSurfaceCode(distance), np.random.default_rng(0)
    walks = [ti.simulate_walk(code, angle, seed=rng) for angle in rng.uniform(-4, 4, 120)]
    assert all(abs(math.remainder(walk.owed, math.pi / 2)) <= 1e-6 for walk in walks)
    assert np.mean([walk.teleportations for walk in walks]) <= 12
    assert np.mean([walk.attempts for walk in walks]) <= 400


@pytest.mark.parametrize("angle", [0.4321, -2.2])
def test_driven_by_aer_it_turns_the_data_qubit(angle):
    simulator, seeds = ti.aer_simulator(), iter(range(10**6))

    def run(circuit):
        circuit.save_statevector()
        result = simulator.run(circuit, shots=1, memory=True, seed_simulator=next(seeds)).result()
        return result.get_memory()[0][::-1].split(), result.get_statevector()

    data, walk = ti.bloch_state(1.1, 0.6), ti.Walk(D3, angle)
    while not walk.done:
        rounds, patch = run(
            ti.TransversalInjection(D3, walk.input_state).circuit(reuse_ancilla=True)
        )
        if walk.measured(rounds[0]) == "keep":
            teleport = QuantumCircuit(11, 3)
            teleport.set_statevector(data.tensor(patch))
            teleport.cx(10, [0, 3, 6])
            teleport.measure([0, 1, 2], [0, 1, 2])
            (bits,), state = run(teleport)
            data = partial_trace(state, range(10)).to_statevector()
            walk.teleported(bits.count("1") % 2)
    assert walk.teleportations
    data = Statevector(data).evolve(RZGate(walk.quarter_turns * math.pi / 2))
    np.testing.assert_allclose(
        bloch_of(data), bloch_of(ti.bloch_state(1.1, 0.6 + angle)), atol=1e-6
    )


def test_calls_out_of_turn_are_refused():
    with pytest.raises(ValueError, match="No state has been kept"):
        ti.Walk(D3, 0.3).teleported(0)
    with pytest.raises(ValueError, match="The walk is done"):
        ti.Walk(D3, math.pi).measured("00000000")
