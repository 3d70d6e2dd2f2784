import pytest
from qiskit import transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import SamplerV2

import qiskit_transinj as ti
from tests.oracles import assert_agree, assert_binomial

D3, STATE = ti.RotatedSurfaceCode(3), ti.bloch_state(1.1, 0.6)


@pytest.mark.parametrize(
    "injection",
    [
        ti.TransversalInjection(D3, STATE, rounds=1),
        ti.TransversalInjection(ti.five_qubit_code(), STATE),
        ti.CornerInjection(D3, STATE, site="middle", rounds=1),
        ti.ChainInjection(D3, 0.8, chains=2, rounds=1),
    ],
    ids=repr,
)
def test_without_noise_the_fidelity_is_one_from_either_kind_of_result(injection):
    circuits = [injection.circuit(reuse_ancilla=True, basis=basis) for basis in "XYZ"]
    result = SamplerV2(seed=1).run(circuits, shots=400).result()
    stats = ti.read_tomography(injection, result)
    assert_agree(stats.fidelity, 1, stats.fidelity_stderr)
    assert stats.fidelity_stderr < 0.5 / min(stats.used) ** 0.5
    assert_binomial(stats.accepted, 1200, injection.acceptance)

    counts = {b: ti.run_on_aer(c, shots=400, seed=1) for b, c in zip("XYZ", circuits, strict=True)}
    stats = ti.read_tomography(injection, counts)
    assert_agree(stats.fidelity, 1, stats.fidelity_stderr)


def test_a_known_error_lowers_the_fidelity_as_the_engine_says():
    injection, noise = ti.CornerInjection(D3, STATE, rounds=1), ti.CircuitNoise(over_rotation=0.6)
    circuits = [injection.circuit(reuse_ancilla=True, basis=basis) for basis in "XYZ"]
    stats = ti.read_tomography(injection, [ti.run_on_aer(c, noise, seed=1) for c in circuits])
    assert_agree(
        stats.fidelity, 1 - ti.leading_order(injection, noise).infidelity, stats.fidelity_stderr
    )
    assert stats.fidelity < 1 - 5 * stats.fidelity_stderr


def test_on_a_noisy_heavy_hex_backend():
    backend = GenericBackendV2(19, coupling_map=CouplingMap.from_heavy_hex(3), seed=1)
    injection = ti.CornerInjection(ti.RotatedSurfaceCode(2), STATE)
    circuits = [injection.circuit(basis=basis) for basis in "XYZ"]
    routed = transpile(circuits, backend, seed_transpiler=1)
    stats = ti.read_tomography(
        injection, SamplerV2.from_backend(backend, seed=1).run(routed, shots=300).result()
    )
    assert 0.3 < stats.acceptance < 1 - 5 * stats.acceptance_stderr
    assert 0.5 + 5 * stats.fidelity_stderr < stats.fidelity < 1 + 5 * stats.fidelity_stderr


def test_heralds_are_read_in_qiskits_bit_order():
    injection = ti.TransversalInjection(D3, STATE)
    states, counts = ti.read_heralds(injection, {"00000011 00000011": 5, "00000001 00000011": 2})
    assert (states[0].trajectory, counts.tolist()) == ((1, 1, 0, 0, 0, 0, 0, 0), [5])
    with pytest.raises(ValueError, match="does not fit"):
        ti.read_heralds(injection, {"0011": 1})
    with pytest.raises(ValueError, match="holds 1 of the bases"):
        ti.read_tomography(injection, {"X": {}})
