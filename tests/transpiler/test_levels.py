"""Without noise a compiled circuit makes the input's state, at every level."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit, Parameter
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Statevector
from qiskit.transpiler import TranspilerError
from qiskit_aer import AerSimulator

import qiskit_transinj as ti
from qiskit_transinj.gadgets.circuits.blocks import leaves
from qiskit_transinj.gadgets.composites import CLIFFORDS
from qiskit_transinj.gadgets.registers import reserved
from tests.oracles import assert_binomial, assert_distribution, assert_makes, bloch_of, final_states

PROTOCOLS = ["transversal", "corner", "middle", "chain"]
D3 = ti.RotatedSurfaceCode(3)


def entangled(*angles):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    for k, angle in enumerate(angles):
        circuit.cx(k % 2, 1 - k % 2)
        circuit.rz(angle, 1 - k % 2)
        circuit.sx(1 - k % 2)
    return circuit


@pytest.mark.parametrize("protocol", ["auto", *PROTOCOLS])
def test_the_logical_level(protocol):
    circuit = entangled(0.3, -1.9, 1e6 + 0.1, -5 * math.pi / 4, 3 * math.pi / 16, 1e-7, 1e17)
    compiled = ti.InjectRotations(protocol)(circuit)
    assert_makes(compiled, Statevector(circuit), shots=200)
    on_user = {step.name for step, qubits in leaves(compiled) if {0, 1} & {*qubits}}
    assert on_user <= CLIFFORDS


@pytest.mark.parametrize(
    ("protocol", "options"),
    [
        *((protocol, {}) for protocol in ["auto", *PROTOCOLS]),
        ("chain", {"chains": 2}),
        ("corner", {"distance": 2, "reuse_ancilla": False, "wires": 2}),
        (lambda angle: ti.CornerInjection.for_angle(ti.UnrotatedSurfaceCode(2), angle), {}),
    ],
)
def test_the_patch_level(protocol, options):
    circuit = entangled(-0.3 - 4 * math.pi, 11 * math.pi / 8)
    compiled = ti.InjectRotations(protocol, level="patch", tolerance=1e-5, **options)(circuit)
    assert_makes(compiled, Statevector(circuit), shots=12)
    assert {step.name for step, qubits in leaves(compiled) if {0, 1} & {*qubits}} <= CLIFFORDS


@pytest.mark.parametrize("angle", [math.pi / 4, -0.3])
def test_every_sign_and_correction_of_the_transversal_table(angle):
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.rz(angle, 0)
    compiled = ti.InjectRotations("transversal", level="patch", tolerance=0.5)(circuit)
    injection, seen = ti.TransversalInjection.for_angle(D3, angle), set()
    names = [register.name for register in compiled.cregs]
    states, memory = final_states(compiled, [0], 300)
    for state, key in zip(states, memory, strict=True):
        bits = dict(zip(names, key[::-1].split(), strict=True))
        x, y, _ = injection.herald([bits["transinj_round"]] * 2).bloch
        outcome = bits["transinj_readout"].count("1") % 2
        seen.add((round(math.atan2(y, x), 6), outcome))
        # With one rung, the gadget leaves the angle negated if that is how it was teleported.
        sign = (
            1
            if math.isclose(
                abs(math.sin(2 * (math.atan2(y, x) * (-1) ** outcome - angle))), 0, abs_tol=1e-6
            )
            else -1
        )
        made = angle if angle == math.pi / 4 else sign * angle
        np.testing.assert_allclose(bloch_of(state), [math.cos(made), math.sin(made), 0], atol=1e-9)
    heralds = {round(math.atan2(y, x), 6) for x, y, _ in injection.accepted_states().bloch}
    assert len(seen) == 2 * len(heralds)


def test_bounded_attempts_need_no_loop_and_report_their_failures():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.t(0)
    circuit.h(0)
    circuit.measure(0, 0)
    inject = ti.InjectRotations("transversal", level="patch", attempts=3, noise=ti.CircuitNoise())
    compiled = inject(circuit)
    assert "while_loop" not in circuit_to_dag(compiled).count_ops()
    counts, failure = ti.run_on_aer(compiled, shots=600, seed=1), (1 - 0.2109375) ** 3
    assert counts.shots() + counts.failed == 600
    assert_binomial(counts.failed, 600, failure)
    assert_binomial(counts["1"], counts.shots(), math.sin(math.pi / 8) ** 2)
    assert inject.property_set["injection_cost"].failure == pytest.approx(failure)


@pytest.mark.parametrize("level", ["logical", "patch"])
def test_parameters_are_bound_after_compiling(level):
    theta, unused = Parameter("θ"), Parameter("unused")
    circuit = entangled(2 * theta + 0.1)
    circuit.rz(unused, 0)
    circuit.rz(-unused, 0)
    compiled = ti.InjectRotations(level=level, tolerance=1e-5)(circuit)
    for values in {theta: -0.7, unused: 1}, {theta: 40.0, unused: 2}:
        expected = Statevector(circuit.assign_parameters(values))
        assert_makes(compiled.assign_parameters(values), expected, shots=6)
    with pytest.raises(TranspilerError, match="bind them first"):
        ti.InjectRotations("chain", level=level)(circuit)


def test_encoded_clifford_circuits_give_the_right_counts():
    circuit = QuantumCircuit(3, 4)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.x(2)
    circuit.rz(math.pi / 2, 1)
    circuit.sx(0)
    circuit.sxdg(1)
    circuit.cz(1, 2)
    circuit.swap(0, 2)
    circuit.measure(0, 3)
    with circuit.if_test((3, 1)):
        circuit.h(1)
    circuit.barrier()
    circuit.measure([0, 1, 2], [0, 1, 2])
    reference = AerSimulator().run(circuit, shots=2000, seed_simulator=1).result().get_counts()
    counts = ti.run_on_aer(ti.InjectRotations(level="encoded")(circuit), shots=60, seed=1)
    assert (set(counts), counts.detected) == (set(reference), 0)
    assert_distribution(counts, dict.fromkeys(reference, 1 / len(reference)))


@pytest.mark.parametrize("protocol", ["transversal", "middle", "chain"])
def test_an_encoded_rotation_gives_the_right_state(protocol):
    circuit = QuantumCircuit(1)
    circuit.sx(0)
    circuit.rz(-3 * math.pi / 8, 0)
    compiled = ti.InjectRotations(protocol, level="encoded")(circuit)
    patch = [compiled.qubits[0], *reserved(compiled, "data")[0]]
    for axis, logical in zip("xyz", (D3.logical_x, D3.logical_y, D3.logical_z), strict=True):
        compiled.save_expectation_value(logical, patch, label=axis, pershot=True)
    simulator = ti.aer_simulator(method="matrix_product_state")
    data = simulator.run(compiled, shots=6, seed_simulator=2).result().data()
    for bloch in zip(*map(data.get, "xyz"), strict=True):
        np.testing.assert_allclose(bloch, bloch_of(Statevector(circuit)), atol=1e-7)


def test_the_encoded_level_detects_faults():
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    compiled, noise = ti.InjectRotations(level="encoded")(circuit), ti.CircuitNoise.uniform(5e-3)
    every = ti.run_on_aer(compiled, noise, shots=2000, seed=1)
    clean = ti.run_on_aer(compiled, noise, shots=2000, seed=1, discard_detected=True)
    assert clean.shots() == every.shots() - every.detected
    assert every["0"] > 20 * (1 + clean.get("0", 0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protocol": "transversal", "distance": 2}, "odd distance"),
        ({"protocol": "middle", "distance": 2}, "no middle site"),
        ({"protocol": "chain", "distance": 2}, "even length"),
        ({"protocol": "chain", "chains": 3}, "chains is 3"),
        ({"protocol": "best"}, "'best'"),
        ({"distance": 1}, "distance is 1"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"attempts": 0}, "attempts is 0"),
        ({"level": "physical"}, "'physical'"),
        ({"noise": 1e-3}, "CircuitNoise.uniform"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ti.InjectRotations(**options)


def test_a_protocol_that_misses_its_angle_is_refused():
    with pytest.raises(TranspilerError, match="is not aimed at"):
        ti.InjectRotations(lambda angle: ti.ChainInjection(D3, -angle))(entangled(0.3))


def test_an_output_too_large_to_write_is_refused():
    with pytest.raises(TranspilerError, match="level='gate'"):
        ti.InjectRotations("middle", level="patch", distance=151)(entangled(0.3, 0.2))


@pytest.mark.parametrize("above", [None, 0.2])
def test_blocks_are_copied_if_qiskit_would_share_them(monkeypatch, above):
    circuit = entangled(0.03, -1.9)
    circuit.add_bits([Clbit()])
    with circuit.if_test((0, 0)):
        circuit.rz(0.07, 1)
    inject = ti.InjectRotations(tolerance=0.02, synthesize_above=above, synthesis_error=0.01)

    def angles():
        steps = (step for step, _ in leaves(inject(circuit)))
        return [step.params[0] for step in steps if step.name == "resource_state"]

    reused = angles()
    monkeypatch.setattr(
        "qiskit_transinj.gadgets.levels.logical._blocks_can_be_reused", lambda: False
    )
    assert angles() == reused
    assert {0.03, 0.06, 0.12, 0.07, 0.14} <= {*reused}
