"""Each exact method, against Qiskit's density matrices."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import DensityMatrix, Kraus, Pauli

import qiskit_transinj as ti
from qiskit_transinj.simulation.aer.circuit import with_noise
from qiskit_transinj.simulation.channels import patterns
from qiskit_transinj.simulation.channels.choice import cheapest_plan
from qiskit_transinj.simulation.channels.plan import RunPlan, carry_out
from qiskit_transinj.simulation.channels.probabilities import exact_plan
from qiskit_transinj.simulation.channels.static import static_form
from qiskit_transinj.simulation.flat.branches import branch_distribution
from qiskit_transinj.simulation.noise.channels import PauliChannel
from tests.oracles import assert_binomial, assert_distribution

NOISE = ti.CircuitNoise.uniform(1e-3)
CLBITS = [2, 0, 1]


def noisy_pair():
    """A circuit with lopsided channels, and the chance of each key."""
    circuit, state = QuantumCircuit(3, 3), DensityMatrix.from_label("000")
    channels = [({"XZ": 0.1, "IY": 0.05}, [2, 0]), ({"Z": 0.2}, [1]), ({"Y": 0.1, "Z": 0.3}, [0])]
    for k, (faults, qubits) in enumerate(channels):
        layer = QuantumCircuit(3)
        layer.u(0.5 + k, 0.3, -1.0, k)
        layer.ry(0.7, range(3))
        layer.cx(k, (k + 1) % 3)
        circuit.compose(layer, inplace=True)
        circuit.append(PauliChannel(faults), qubits)
        terms = {"I" * len(qubits): 1 - sum(faults.values())} | faults
        kraus = Kraus([p**0.5 * Pauli(name[::-1]).to_matrix() for name, p in terms.items()])
        state = state.evolve(layer).evolve(kraus, qubits)
    circuit.measure(range(3), CLBITS)
    return circuit, dict(enumerate(state.probabilities(np.argsort(CLBITS).tolist())))


@pytest.mark.parametrize("method", ["density matrix", "patterns", "patterns from a shared state"])
def test_a_static_circuit(method, monkeypatch):
    (circuit, chances), rng = noisy_pair(), np.random.default_rng(1)
    static = static_form(with_noise(circuit, None))
    if method == "density matrix":
        plan = exact_plan(static, 200_000, rng, "CPU")
    else:
        monkeypatch.setattr(patterns, "_NARROWEST_SHARED", 1 if "shared" in method else 99)
        monkeypatch.setattr(patterns, "_MOST_FAULTS", 80_000)
        plan = patterns.PatternSampler(static, rng, "CPU").plan(200_000)
    (counts,) = carry_out([plan], progress=False)
    assert counts.total() == 200_000
    assert_distribution(counts, chances)


def test_branches_give_the_same_chances_exactly():
    circuit, chances = noisy_pair()
    keys, found = branch_distribution(with_noise(circuit, None), 10)
    np.testing.assert_allclose(found, [chances[key] for key in keys], atol=1e-14)


def test_branches_agree_with_aer_on_a_retry_loop_with_channels():
    circuit, chance = QuantumCircuit(2, 2), 0.1 + 0.8 * math.sin(1.1) ** 2
    with circuit.while_loop((0, 0)):
        circuit.reset(0)
        circuit.rx(2.2, 0)
        circuit.append(PauliChannel({"X": 0.1}), [0])
        circuit.x(1)
        circuit.measure(0, 0)
    circuit.measure(1, 1)
    odd = 1 / (2 - chance)
    assert_binomial(ti.run_on_aer(circuit, shots=2000, seed=1)["11"], 2000, odd)
    circuit.data.pop()
    assert branch_distribution(with_noise(circuit, None), 1e-3) is None


def ladder(width, dynamic=False):
    circuit = QuantumCircuit(width, width)
    circuit.rx(0.01, range(width))
    if dynamic:
        circuit.measure(0, 0)
    for qubit in range(width - 1):
        circuit.cx(qubit, qubit + 1)
    circuit.rx(0.02, range(width))
    circuit.measure(range(width), range(width))
    return ti.InjectRotations("middle", level="gate")(circuit)


@pytest.mark.parametrize(
    ("circuit", "noise", "method"),
    [
        (ladder(4), None, "state vector"),
        (ladder(4), NOISE, "density matrix"),
        (ladder(16), NOISE, "fault patterns"),
        (ladder(3, dynamic=True), NOISE, "branches"),
        (ladder(16, dynamic=True), NOISE, "shot by shot"),
    ],
    ids=range(5),
)
def test_the_cheapest_method_is_taken(circuit, noise, method):
    flat, rng = with_noise(circuit, noise, ()), np.random.default_rng(1)
    assert cheapest_plan(flat, noise, shots=10**5, rng=rng, device="CPU").method == method


def test_a_run_of_hours_says_so_before_any_batch():
    def batches():
        assert "about 2.5 hours. To be faster, hurry." in str(caught[0].message)
        yield 1, {0: 1}

    with pytest.warns(UserWarning, match="hours") as caught:
        carry_out([RunPlan("slow", 9000, batches(), "hurry")], progress=False)


def test_copies_that_were_bound_apart_keep_their_angles():
    circuit = QuantumCircuit(1, 1)
    circuit.rx(Parameter("a"), 0)
    circuit.measure(0, 0)
    compiled = ti.InjectRotations("middle")(circuit)
    first, _ = (compiled.assign_parameters([angle]) for angle in (1.0, 2.0))
    assert_binomial(ti.run_on_aer(first, seed=1)["1"], 1024, math.sin(0.5) ** 2)


def test_a_gate_that_has_lost_its_recipes_is_not_spared():
    circuit = QuantumCircuit(1, 1)
    circuit.append(QuantumCircuit(1, name="injected_rz_dg").to_gate(), [0])
    circuit.measure(0, 0)
    with pytest.raises(ValueError, match="lost its recipes"):
        ti.run_on_aer(circuit, NOISE)
