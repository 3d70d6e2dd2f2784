import itertools
import math
from collections import Counter

import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import ZGate
from qiskit_aer.noise import pauli_error

import qiskit_transinj as ti
from tests.oracles import assert_binomial, assert_makes

T = ti.bloch_state(math.pi / 2, math.pi / 4)


def raw(fault=None):
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.t(0)
    if fault is not None:
        circuit.append(fault, [0])
    return circuit


def with_readout(circuit):
    """Adds a last bit, which reads 1 if the output is not the T state."""
    circuit.add_register(wrong := ClassicalRegister(1, "wrong"))
    circuit.tdg(0)
    circuit.h(0)
    circuit.measure(0, wrong)
    return circuit


def verdicts(counts):
    totals = Counter()
    for key, count in counts.items():
        wrong, _, checks = key.split()
        totals["rejected" if "1" in checks else "wrong" if wrong == "1" else "right"] += count
    return totals


@pytest.mark.parametrize(
    "protocol", [ti.TransversalInjection, ti.CornerInjection, ti.ChainInjection]
)
def test_any_protocol_feeds_it(protocol):
    injection = protocol.for_angle(ti.RotatedSurfaceCode(3), math.pi / 4)
    assert_makes(ti.distillation_circuit(injection), T, shots=4)


def test_two_levels_mend_what_one_lets_through():
    inputs = [raw(ZGate())] * 3 + [raw()] * 222
    assert verdicts(ti.run_on_aer(with_readout(ti.distillation_circuit(inputs[:15])), shots=3)) == {
        "wrong": 3
    }
    assert verdicts(ti.run_on_aer(with_readout(ti.distillation_circuit(inputs, 2)), shots=3)) == {
        "rejected": 3
    }
    assert_makes(ti.distillation_circuit(raw(), 2), T, shots=2)


def test_no_fault_of_weight_one_or_two_passes_and_35_of_weight_three_do():
    passing = Counter()
    for weight in 1, 2, 3:
        circuits = [
            with_readout(
                ti.distillation_circuit([raw(ZGate() if k in faults else None) for k in range(15)])
            )
            for faults in itertools.combinations(range(15), weight)
        ]
        for counts in (
            ti.aer_simulator().run(circuits, shots=1, seed_simulator=1).result().get_counts()
        ):
            passing.update(
                (weight, verdict) for verdict in verdicts(counts) if verdict != "rejected"
            )
    assert passing == {(3, "wrong"): 35}


@pytest.mark.parametrize(("pauli", "chance"), [("Z", 0.1), ("X", 0.2)])
def test_aer_with_noisy_inputs_matches_the_closed_form(pauli, chance):
    fault = pauli_error([(pauli, chance), ("I", 1 - chance)]).to_instruction()
    circuit, shots = with_readout(ti.distillation_circuit(raw(fault))), 8000
    found = verdicts(
        ti.aer_simulator().run(circuit, shots=shots, seed_simulator=1).result().get_counts()
    )
    stats, kept = ti.distill(0.1), shots - found["rejected"]
    assert_binomial(kept, shots, stats.acceptances[0])
    assert_binomial(found["wrong"], kept, stats.error)


def test_levels():
    assert ti.distill(1e-9).error == pytest.approx(35e-27, rel=1e-6, abs=0)
    assert ti.distill(0.01, 2).error == ti.distill(ti.distill(0.01).error).error
    with pytest.raises(ValueError, match="does not lower"):
        ti.distill_to(0.2, 1e-6)
