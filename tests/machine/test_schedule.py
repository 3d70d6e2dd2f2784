"""The workload against the circuit's unitary, and the schedule against an independent checker."""

import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Pauli, pauli_basis

import qiskit_transinj as ti
from qiskit_transinj.costs.options import Options
from qiskit_transinj.factories.sources import TSource
from qiskit_transinj.gadgets.synthesis import Factory, Synthesis
from qiskit_transinj.machine.methods import RzMethod, angles_of, free_states
from qiskit_transinj.machine.prices import prices_at
from qiskit_transinj.machine.scheduling import scheduler
from qiskit_transinj.machine.scheduling.floor import floor_plan
from qiskit_transinj.machine.scheduling.products import Kind
from qiskit_transinj.machine.scheduling.tasks import Role
from qiskit_transinj.machine.scheduling.workload import workload_of
from qiskit_transinj.machine.sizing import Job, Workshop
from qiskit_transinj.reduction.program import Rotation
from qiskit_transinj.reduction.reducer import reduce_circuit
from tests.machine.checker import violations

NOISE = ti.CircuitNoise.uniform(1e-3)


def workload(circuit):
    return workload_of(reduce_circuit(circuit), 1e-6)


def machine(
    circuit, *, above=None, sites=2, factories=0, factory_tiles=1, acceptance=0.4, most=3e3
):
    """Schedule with made-up recipes and factories, so that nothing need be simulated."""
    job, prices = Job(workload(circuit)), prices_at(ti.logical_rates(NOISE), 5)
    free = free_states(job.angles, Options())
    ladders = replace(
        free.ladders,
        acceptance=acceptance * free.ladders.acceptance,
        attempt=free.ladders.attempt + 3,
    )
    method = RzMethod(replace(free, ladders=ladders))
    if above is not None:
        figures = {"name": "made up", "error": 1e-6, "attempts": 3}
        source = TSource(**figures, qubits=50 * factory_tiles, rounds=20, origin="measured")
        factory = Factory(**figures, qubit_rounds=source.qubit_rounds)
        synthesis = Synthesis(above=above, error=1e-4, t_count=6.5, factory=factory)
        method = RzMethod(method.injected.below(above), synthesis, source)
    return Workshop(job, method, prices, most).machine(sites, factories, keep_routes=True)


def drawn(seed):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(3, 15))
    circuit = random_circuit(width, 4, 3, conditional=seed % 2 == 1, reset=True, seed=seed)
    circuit.barrier(*range(0, width, 2))
    with circuit.for_loop(range(3)):
        circuit.rxx(0.02, 0, width - 1)
        circuit.delay(7, 1)
        circuit.ryy(0.3, 1, 2)
    above = [None, 0.0, 0.2][seed % 3]
    return machine(
        circuit,
        above=above,
        sites=int(rng.integers(1, 12)),
        factories=0 if above is None else int(rng.integers(1, 12)),
        factory_tiles=int(rng.choice([1, 2, 5, 11])),
    )


@pytest.mark.parametrize("seed", range(18))
def test_random_circuits_break_no_rule(seed):
    scheduled = drawn(seed)
    assert scheduled.schedule.length.max() > 2
    assert violations(scheduled) == []


@pytest.mark.parametrize(
    ("field", "spoil", "complaint"),
    [
        ("start", lambda start: start // 2, "used twice"),
        ("start", lambda start: start.max() - start, "order"),
        ("length", lambda length: length - (length > 3), "route"),
        ("routes", lambda routes: np.roll(routes, 1), "in pieces"),
        ("ready", lambda ready: ready + 1, "before it is made"),
        ("begun", lambda begun: 0 * begun, "used twice"),
        ("joined", lambda joined: joined + 1, "not the last of its"),
    ],
)
def test_the_checker_finds_a_spoiled_schedule(field, spoil, complaint):
    good = drawn(2)
    bad = good.schedule._replace(**{field: spoil(getattr(good.schedule, field))})
    assert any(complaint in text for text in violations(replace(good, schedule=bad)))


def test_the_plain_and_the_compiled_scheduler_agree(monkeypatch):
    schedules = []
    for patience in 0, math.inf:
        monkeypatch.setattr(scheduler._RUN, "_patience", patience)
        schedules.append(drawn(5).schedule)
    assert all(map(np.array_equal, *schedules))


def rebuilt(table, width, signs):
    """Yield the table's operations as matrices. A sign is a Pauli gate, which it does not keep."""
    for row, kind in enumerate(table.kinds):
        qubits = [int(table.qubits[patch]) for patch in table.patches[row] if patch >= 0]
        letters = ["?XZ"[letter] for letter in table.letters[row, : len(qubits)]]
        gate = QuantumCircuit(width)
        if kind == Kind.H:
            gate.h(qubits)
        elif kind == Kind.CONTROLLED:
            (gate.cx if letters[1] == "X" else gate.cz)(*qubits)
        else:
            on = dict(zip(qubits, letters, strict=True))
            product = Pauli("".join(on.get(q, "I") for q in reversed(range(width)))).to_matrix()
            turn = kind == Kind.S or table.quarters[row]
            angle = (
                next(signs) * table.values[row] if table.values[row] else 0
            ) + turn * math.pi / 2
            yield math.cos(angle / 2) * np.eye(2**width) - 1j * math.sin(angle / 2) * product
            continue
        yield Operator(gate).data


@pytest.mark.parametrize("seed", range(25))
def test_products_and_their_order_keep_the_unitary_up_to_paulis(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(3)
    rotations = ["rx", "ry", "rz", "rzz", "rxx", "rzx", "ryy"]
    names = [*rng.choice(["h", "s", "sx", "cx", "cz", "swap"], 8), *rng.choice(rotations, 5)]
    for name in rng.permutation(names):
        width = 2 if name in ("cx", "cz", "swap", "rzz", "rxx", "rzx", "ryy") else 1
        angle = [rng.uniform(-3, 3)] if name in rotations else []
        getattr(circuit, name)(*angle, *rng.permutation(3)[:width].tolist())
    table, paulis = workload(circuit), pauli_basis(3).to_matrix(array=True)
    assert np.count_nonzero(table.kinds == Kind.ROTATION) <= 5
    overlaps = []
    for pattern in range(2**5):
        left = Operator(circuit).data
        for matrix in rebuilt(table, 3, (1 - 2 * (pattern >> k & 1) for k in range(5))):
            left = left @ matrix.conj().T
        overlaps.append(abs(np.einsum("kij,ji->k", paulis, left)).max() / 8)
    assert max(overlaps) == pytest.approx(1)


def test_a_short_product_is_one_operation():
    circuit = QuantumCircuit(4)
    circuit.rzz(0.1, 0, 1)
    circuit.rzx(0.2, 3, 2)
    evolution = QuantumCircuit(4)
    evolution.h(1)
    evolution.cx([0, 1, 2], [1, 2, 3])
    circuit.compose(evolution, inplace=True)
    circuit.rz(0.3, 3)
    circuit.compose(evolution.inverse(), inplace=True)
    table = workload(circuit)
    assert table.kinds.tolist() == [Kind.ROTATION] * 3
    products = [
        {patch: "?XZ"[letter] for patch, letter in zip(*row, strict=True) if patch >= 0}
        for row in zip(table.patches.tolist(), table.letters.tolist(), strict=True)
    ]
    assert products == [{0: "Z", 1: "Z"}, {3: "Z", 2: "X"}, {0: "Z", 1: "X", 2: "Z", 3: "Z"}]
    steps = reduce_circuit(circuit).steps
    assert all(isinstance(steps[place], Rotation) for place, _ in table.pivots)


@pytest.mark.parametrize(("angle", "rungs"), [(0.01, 2), (math.pi / 4, 1), (math.pi / 8, 1.5)])
def test_ladders_and_retries_have_their_random_lengths(angle, rungs):
    circuit = QuantumCircuit(1)
    circuit.rz(angle, 0)
    scheduled = machine(circuit, sites=1)
    tasks, weights = scheduled.tasks, scheduled.workload.weights
    is_rung = tasks.role == Role.RUNG
    assert weights[tasks.row][is_rung].sum() == pytest.approx(rungs, rel=0.02)
    attempts = tasks.making[is_rung] / 3
    assert attempts.mean() == pytest.approx(1 / 0.4, abs=5 * (0.6 / len(attempts)) ** 0.5 / 0.4)
    assert attempts.max() > 6
    # One site does everything in turn.
    turns = tasks.making + tasks.rounds + tasks.turning
    assert scheduled.faults.rounds == pytest.approx(
        weights[tasks.row] @ (turns * is_rung), rel=0.01
    )


def test_states_are_made_ahead_where_there_is_room():
    circuit = QuantumCircuit(1)
    for _ in range(50):
        circuit.rz(0.01, 0)
        circuit.rx(0.01, 0)
    merges = 200 * 6
    assert machine(circuit, sites=1, acceptance=1).faults.rounds > 1.45 * merges
    assert machine(circuit, sites=3, acceptance=1).faults.rounds == pytest.approx(merges, rel=0.03)


def test_idle_sites_share_the_attempts_at_a_late_state():
    circuit = QuantumCircuit(1)
    circuit.rz(0.01, 0)
    scheduled = machine(circuit, sites=3, acceptance=0.05)
    assert violations(scheduled) == []
    ran = scheduled.schedule
    three = ((ran.team >= 0).sum(axis=1) == 3) & ((ran.joined - ran.begun) % 3 == 0)
    laps, success = (ran.ready - ran.joined)[three] / 3, 1 - 0.95**3
    assert len(laps) > 500
    assert laps.mean() == pytest.approx(1 / success, abs=5 / success / len(laps) ** 0.5)


def test_a_condition_waits_for_its_measurement():
    circuit = QuantumCircuit(2, 1)
    circuit.delay(100, 0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.delay(30, 1)
    assert machine(circuit, sites=0).faults.rounds == pytest.approx(130)


def test_patches_that_talk_sit_together():
    seats = np.random.default_rng(0).permutation(64).reshape(8, 8)
    pairs = [*zip(seats[1:].flat, seats[:-1].flat, strict=True)]
    pairs += zip(seats.T[1:].flat, seats.T[:-1].flat, strict=True)
    circuit = QuantumCircuit(64)
    circuit.cz(*np.transpose(pairs).tolist())
    plan = floor_plan(Job(workload(circuit)).conversation, sites=0, factories=0)
    places = np.column_stack(np.divmod(plan.data, plan.tiles.shape[1]))
    # Neighbours on the grid are 1.43 tiles apart, and two patches at random are 8.
    assert np.mean([abs(places[a] - places[b]).sum() for a, b in pairs]) < 2


def test_windows_and_loops_stand_for_the_whole():
    def steps(count):
        circuit = QuantumCircuit(6)
        for _ in range(count):
            circuit.rx(0.05, range(6))
            circuit.rzz(0.05, range(5), range(1, 6))
        return circuit

    looped = QuantumCircuit(6)
    looped.for_loop(range(10**6), None, steps(400), range(6), [])
    whole = machine(steps(400), sites=6, most=math.inf)
    for part, scale in (machine(steps(400), sites=6), 1), (machine(looped, sites=6), 1e6):
        assert part.sampled
        assert part.faults.rounds / scale == pytest.approx(whole.faults.rounds, rel=0.15)
        assert part.point.error / scale == pytest.approx(whole.point.error, rel=0.15)


def test_bands_keep_the_count_and_the_sum_of_many_angles():
    circuit = QuantumCircuit(1)
    angles = [*(10 ** np.random.default_rng(1).uniform(-9, -5, 5000)), 0.3, math.pi / 4]
    for angle in angles:
        circuit.rz(angle, 0)
        circuit.barrier()
    values, counts, _ = angles_of(workload(circuit))
    assert len(values) < 2000
    assert (counts.sum(), counts @ values) == pytest.approx((len(angles), sum(angles)))
    assert values[-2:].tolist() == pytest.approx([0.3, math.pi / 4])
