from functools import cache

import numpy as np
import pymatching
import pytest
from qiskit.circuit import ClassicalRegister
from scipy.sparse import csr_array, triu

import qiskit_transinj as ti
from qiskit_transinj.simulation.faults.decoder import Decoder
from qiskit_transinj.simulation.faults.experiment import Experiment

NOISE = ti.CircuitNoise.uniform(1e-3)
# Only under weak noise are any two faults likelier than any three.
WEAK = ti.CircuitNoise.uniform(1e-5)
IDLING = ti.CircuitNoise.uniform(1e-3, idle=1e-3)
OPERATIONS = [
    *("idle", "h", "s", "sdg", "measure_zz", "measure_xx", "cx", "teleport"),
    *(f"{name} {basis}" for name in ("prepare", "measure") for basis in "XYZ"),
]


def circuit_of(operation, distance, noise):
    name, _, basis = operation.partition(" ")
    if not basis:
        return ti.surgery_stim_circuit(name, distance, noise)
    surgery, patches = ti.LatticeSurgery.allocate(1, distance)
    surgery.circuit.add_register(outcome := ClassicalRegister(1))
    getattr(surgery, name)(*patches, *(outcome if name == "measure" else []), basis)
    flow = (basis, "m") if name == "measure" else ("I", basis)
    return Experiment(surgery.circuit, patches, [flow], outcome[0]).stim_circuit(noise)


@cache
def faults_of(operation, distance, noise):
    """Return the graph, and the detectors and then observables of each whole fault."""
    circuit = circuit_of(operation, distance, noise)
    graph = circuit.detector_error_model(decompose_errors=True)
    faults = [
        line.split()[1:]
        for line in str(circuit.detector_error_model()).splitlines()
        if line.startswith("error")
    ]
    detectors = graph.num_detectors
    effects = np.zeros((len(faults), detectors + graph.num_observables), dtype=np.uint8)
    for effect, targets in zip(effects, faults, strict=True):
        effect[[int(t[1:]) + detectors * (t[0] == "L") for t in targets]] = 1
    return graph, effects


def mistakes(graph, effects, distance):
    syndromes, flips = np.split(effects, [graph.num_detectors], axis=1)
    decoder = Decoder(graph, correlated=True, distance=distance)
    return (decoder.predict(syndromes) != flips).any(axis=1).sum()


@pytest.mark.parametrize("distance", [3, 5])
@pytest.mark.parametrize("operation", OPERATIONS)
def test_every_single_fault_is_corrected(operation, distance):
    graph, effects = faults_of(operation, distance, IDLING)
    assert len(graph.shortest_graphlike_error()) == distance
    assert mistakes(graph, effects, distance) == 0


@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_sample_of_pairs_is_corrected_at_distance_5(operation):
    graph, effects = faults_of(operation, 5, IDLING)
    first, second = np.random.default_rng(0).integers(len(effects), size=(2, 3000))
    assert mistakes(graph, effects[first] ^ effects[second], 5) == 0


def test_pairs_of_y_errors_that_defeat_matching_are_corrected_in_s():
    graph, effects = faults_of("s", 5, WEAK)
    effects = effects[effects[:, : graph.num_detectors].sum(axis=1) == 4]
    fired = csr_array(effects[:, : graph.num_detectors])
    first, second = triu(fired @ fired.T).nonzero()
    touching = effects[first] ^ effects[second]
    assert mistakes(graph, touching, 1) > 0
    assert mistakes(graph, touching, 5) == 0


@pytest.mark.parametrize("operation", OPERATIONS)
def test_matching_alone_corrects_every_single_fault_under_weak_noise(operation):
    assert mistakes(*faults_of(operation, 3, ti.CircuitNoise.uniform(1e-4, idle=1e-4)), 1) == 0


def test_correlations_lose_no_pair_in_h_under_weak_noise():
    graph, effects = faults_of("h", 5, WEAK)
    first, second = np.triu_indices(len(effects))
    assert mistakes(graph, effects[first] ^ effects[second], 1) == 0


@pytest.mark.parametrize("reuse", [False, True])
@pytest.mark.parametrize("distance", [3, 4, 5, 7, 9])
def test_no_hook_error_shortens_s(distance, reuse):
    circuit = ti.surgery_stim_circuit("s", distance, NOISE, reuse_ancilla=reuse)
    assert len(circuit.shortest_graphlike_error()) == (distance - 1) | 1


def test_correlations_at_full_strength_would_lose_distance():
    graph, effects = faults_of("idle", 3, NOISE)
    syndromes, flips = np.split(effects, [graph.num_detectors], axis=1)
    matching = pymatching.Matching.from_detector_error_model(graph, enable_correlations=True)
    assert (matching.decode_batch(syndromes, enable_correlations=True) != flips).any()


@pytest.mark.parametrize("distance", [3, 5])
def test_correlations_help(distance):
    plain, correlated = (
        ti.simulate_surgery(
            "idle", distance, ti.CircuitNoise.uniform(4e-3), shots=40_000, seed=1, correlated=each
        ).errors
        for each in (False, True)
    )
    assert correlated < 0.95 * plain  # The shots are the same, so most of the noise cancels.


def test_the_cnot_with_idling():
    run = ti.simulate_surgery("cx", 5, IDLING, shots=40_000, seed=1)
    assert 2e-3 < run.error < 7e-3


@pytest.mark.parametrize("flip", [0.9, 1])
def test_a_readout_that_mostly_lies_is_decoded(flip):
    run = ti.simulate_surgery("cx", 3, ti.CircuitNoise(measure=flip), shots=200, seed=1)
    assert (run.errors == 0) == (flip == 1)


def test_a_shot_that_fires_nothing_is_not_clean_if_every_readout_lies():
    run = ti.simulate_surgery("measure", 3, ti.CircuitNoise(measure=1), shots=200, seed=1)
    assert run.errors == 0
