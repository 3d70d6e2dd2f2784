"""The engine under noise, against Stim and Clifft on the whole physical circuit."""

import math
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qiskit_transinj as ti
from qiskit_transinj.costs.options import Options
from qiskit_transinj.decoded.backlog import Backlog
from qiskit_transinj.decoded.cohort import Cohort
from qiskit_transinj.decoded.controller import Controller
from qiskit_transinj.decoded.hardware import hardware_for
from qiskit_transinj.decoded.instructions import listing
from qiskit_transinj.decoded.segment import EventSampler
from qiskit_transinj.gadgets.source import NamedSource
from qiskit_transinj.simulation.faults.decoder import Decoder
from tests.decoded.programs import NOISE, clifford, counts, grown, run
from tests.oracles import assert_agree, assert_binomial, assert_same_distribution


def drive(circuit, shots):
    program = listing(circuit, Options(protocol=grown))
    sizes = {"num_qubits": program.num_qubits, "num_clbits": program.num_clbits}
    cohort = Cohort(hardware_for(3, NOISE), np.random.default_rng(1), shots=shots, **sizes)
    controller = Controller(made_ahead=True, outcomes=[True, False])
    (cohort,) = controller.run(program.instructions, [cohort])
    cohort.finish()
    return cohort


def test_joined_segments_fire_each_detector_as_the_whole_circuit_does(monkeypatch):
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.rz(1.9, 1)
    circuit.measure(0, 0)
    circuit.reset(1)
    circuit.cx(1, 0)
    fired, add = [], Backlog.add

    def recording(self, step, events):
        pairs = zip(step.operations, events, strict=True)
        fired.extend(rows[:, : each.segment.num_detectors].copy() for each, rows in pairs)
        return add(self, step, events)

    options = {"noise": NOISE, "distance": 3, "protocol": grown, "outcomes": [1, 0], "seed": 1}
    whole = ti.branch_stim_circuit(circuit, **options)
    discards = np.array([c[3] for c in whole.get_detector_coordinates().values()], dtype=bool)
    theirs = whole.compile_detector_sampler(seed=1).sample(30_000)
    theirs = theirs[~theirs[:, discards].any(axis=1)][:, ~discards]
    monkeypatch.setattr(Backlog, "add", recording)
    drive(circuit, len(theirs))
    for ours, stims in zip(np.hstack(fired).sum(axis=0), theirs.sum(axis=0), strict=True):
        assert abs(int(ours) - int(stims)) <= 5.5 * math.sqrt(ours + stims)  # Of some 700 counts.


def test_windows_decode_nearly_as_well_as_matching_on_the_whole_circuit():
    circuit, shots = clifford(), 30_000
    ours = shots - counts(run(circuit, shots, NOISE))["101"]
    whole = ti.branch_stim_circuit(circuit, noise=NOISE, distance=3)
    decoder = Decoder(whole.detector_error_model(decompose_errors=True), correlated=True)
    events, flips = whole.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    theirs = (decoder.predict(events) != flips).any(axis=1).sum()
    assert theirs > 400
    assert_binomial(ours, ours + theirs, 0.5)


def test_no_single_fault_in_any_operation_changes_the_result(monkeypatch):
    """Each shot gets one fault in one operation, which its neighbours' windows must not mistake."""
    circuit = clifford()
    operations = []

    def counting(self, shots, rng):
        operations.append(self)
        return np.zeros((shots, self._events.shape[1]), dtype=np.uint8)

    monkeypatch.setattr(EventSampler, "sample", counting)
    drive(circuit, 1)
    starts = np.cumsum([0, *(faults._events.shape[0] for faults in operations)])
    firsts = iter(starts)

    def one_each(self, shots, rng):
        events, first = counting(self, shots, rng), next(firsts)
        events[first : first + self._events.shape[0]] = self._events.toarray()
        return events

    monkeypatch.setattr(EventSampler, "sample", one_each)
    assert counts(drive(circuit, starts[-1])) == {"101": starts[-1]}


def test_the_decoder_holds_no_more_for_a_longer_program(monkeypatch):
    sizes, add = [], Backlog.add

    def recording(self, step, events):
        sizes.append(len(self.key))
        return add(self, step, events)

    def most(passes):
        circuit = QuantumCircuit(2)
        with circuit.for_loop(range(passes)):
            circuit.h(0)
            circuit.x(1)
            circuit.cx(0, 1)
        sizes.clear()
        drive(circuit, 2)
        return max(sizes), len(sizes)

    monkeypatch.setattr(Backlog, "add", recording)
    (short, _), (long, steps) = most(3), most(60)
    assert steps > 120
    assert long == short <= 4


def test_a_larger_distance_leaves_little_but_the_states_own_error():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    for angle in math.pi / 4, -math.pi / 4:
        circuit.cx(0, 1)
        circuit.rz(angle, 0)
        circuit.barrier()
    circuit.h(0)
    circuit.measure_all()
    noise, shots = ti.CircuitNoise.uniform(1e-3), 6000
    small, large = (shots - counts(run(circuit, shots, noise, distance=d))["00"] for d in (3, 5))
    assert small - large > 5 * math.sqrt(small + large)
    injection = ti.CornerInjection.for_angle(ti.RotatedSurfaceCode(5), math.pi / 4, site="middle")
    state = ti.simulate(injection, noise, shots=200_000, seed=1, closing="decode")
    floor = 2 * state.infidelity * shots
    assert floor - 5 * math.sqrt(floor) < large < 2 * floor + 5 * math.sqrt(2 * floor)


@pytest.mark.parametrize(("noise", "distance"), [(ti.CircuitNoise(idle=2e-3), 3), (NOISE, 2)])
def test_graphs_with_missing_or_ambiguous_edges_still_decode(noise, distance):
    circuit = QuantumCircuit(1)
    circuit.rx(0.01, 0)
    circuit.measure_all()
    wrong = run(circuit, 300, noise, distance=distance, protocol="corner", tolerance=0.5).bits
    assert 0 < wrong.mean() < 0.2


@pytest.mark.parametrize(("protocol", "basis"), [("middle", "X"), ("chain", "Y")])
def test_a_rung_agrees_with_clifft(protocol, basis):
    pytest.importorskip("clifft")
    from benchmarks import clifft_rung

    noise, angle = ti.CircuitNoise.uniform(3e-3, idle=3e-4), 0.6
    ours, steps = clifft_rung.ours(NamedSource(protocol, 3), angle, basis, noise, 100_000, 1)
    theirs = clifft_rung.theirs(steps, noise, 300_000, 1)
    assert_same_distribution(*(Counter(dict(np.ndenumerate(side))) for side in (ours, theirs)))
    (mean, stderr), (other, spread) = (clifft_rung.contrast(c, basis) for c in (ours, theirs))
    assert_agree(mean, other, stderr, spread)
    ideal = math.cos(angle) if basis == "X" else math.sin(angle)
    assert ideal - mean > 10 * stderr
