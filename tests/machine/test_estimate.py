import json
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Duration, Parameter
from qiskit.circuit.classical import expr

import qiskit_transinj as ti
from qiskit_transinj.cli.main import main
from qiskit_transinj.costs.options import Options
from qiskit_transinj.machine import sizing
from qiskit_transinj.machine.step_errors import step_errors
from qiskit_transinj.progress import progress_display
from qiskit_transinj.reduction.reducer import reduce_circuit

NOISE = ti.CircuitNoise.uniform(1e-3)
# One protocol keeps the search for recipes short.
QUICK = {"noise": NOISE, "protocol": "middle"}


def trotter(angle=0.1):
    circuit = QuantumCircuit(4)
    circuit.rx(angle, [0, 1, 3])
    circuit.rzz(2 * angle, [0, 1], [1, 3])
    circuit.measure_all()
    return circuit


def rotation(angle=0.1):
    circuit = QuantumCircuit(1)
    circuit.rz(angle, 0)
    return circuit


@pytest.fixture(scope="module")
def found():
    return ti.estimate_resources(trotter(), error_budget=0.05, round_time=4e-7, **QUICK)


@pytest.mark.parametrize("idle", [0, 1e-3])
def test_a_clifford_circuit_adds_up_by_hand(idle):
    noise, circuit = ti.CircuitNoise.uniform(1e-3, idle=idle), QuantumCircuit(5, 1)
    circuit.h(1)
    circuit.delay(40, 4)
    circuit.cx(1, 4)
    circuit.measure(1, 0)
    circuit.delay(9, 4)
    estimate, rates = (
        ti.estimate_resources(circuit, noise=noise, distance=5),
        ti.logical_rates(noise),
    )
    h, cx = rates.h(5), rates.cx(5)
    assert estimate.rounds == pytest.approx(1 + 40 + cx.rounds + 9, abs=1)
    assert (estimate.data_patches, estimate.sites, estimate.factories) == (2, 0, 0)
    assert estimate.physical_qubits == 50 * np.count_nonzero(estimate.tiles)
    routed = rates.cx(5, estimate.mean_route - 1)
    causes = estimate.error_by_cause
    assert causes["gates"] == pytest.approx(h.error + cx.error)
    assert causes["routes"] == pytest.approx(routed.error - cx.error)
    assert causes["waiting"] == pytest.approx(rates.wait(5, 40 - h.rounds + 40 + 9).error)
    ends = 2 * rates.prepare("Z", 5).error + rates.measure("Z", 5).error
    assert causes["readout"] == pytest.approx(ends)
    assert not estimate.alternatives


def test_the_states_are_those_of_the_cost_report():
    estimate = ti.estimate_resources(trotter(), distance=3, way="injection", **QUICK)
    report = ti.estimate_cost(trotter(), distance=3, **QUICK)
    assert estimate.error_by_cause["states"] == pytest.approx(report.error)
    assert (estimate.rotations, estimate.injections) == (5, pytest.approx(report.injections))
    assert estimate.error_by_cause["gates"] == 0  # No H and no CNOT runs.
    merge = ti.logical_rates(NOISE).merge("Z", 3).error
    assert 0.8 < estimate.error_by_cause["merges"] / (estimate.injections * merge) < 2


def test_the_cheapest_way_within_the_budget_wins(found):
    assert list(found.ways) == ["injection", "clifford_t", "mix"]
    assert found.error == sum(found.error_by_cause.values()) <= 0.05
    fitting = [way.qubit_rounds for way in found.ways.values() if way.meets_budget]
    assert len(fitting) > 1
    assert found.qubit_rounds == min(fitting)
    assert found.runtime == found.rounds * 4e-7
    assert found.mitigation_factor == pytest.approx((1 - 2 * found.error / 1e6) ** -2e6)
    with pytest.raises(ValueError, match="No machine meets"):
        ti.estimate_resources(
            trotter(), error_budget=0.05, distance=found.distance - 2, way=found.way, **QUICK
        )


def test_clifford_t_takes_the_count_of_mixed_fallback(found):
    peer = found.ways["clifford_t"]
    each = peer.error_by_cause["synthesis"] / 5
    assert peer.t_count == pytest.approx(5 * (0.53 * math.log2(1 / each) + 5.3))
    assert (peer.injections, peer.factories > 0) == (0, True)


def test_the_options_make_the_pass_emit_the_same_mix(found):
    mix = found.ways["mix"]
    assert 0 < mix.injections < found.ways["injection"].injections
    assert 0 < mix.t_count < found.ways["clifford_t"].t_count
    report = ti.estimate_cost(trotter(), **mix.pass_options, level="gate")
    assert report.injections == pytest.approx(mix.injections + mix.t_count)
    again = ti.estimate_resources(trotter(), way="mix", **mix.pass_options)
    for cause in "states", "t_states", "synthesis":
        assert again.error_by_cause[cause] == pytest.approx(mix.error_by_cause[cause])


def test_a_mix_that_fits_only_with_many_sites_does_not_end_the_search():
    circuit = QuantumCircuit(16)
    bonds = [(k, k + 1) for k in range(16) if (k + 1) % 4] + [(k, k + 4) for k in range(12)]
    for _ in range(10):
        circuit.rx(0.005, range(16))
        circuit.rzz(0.005, *zip(*bonds, strict=True))
    circuit.measure_all()
    tight, loose = (
        ti.estimate_resources(circuit, noise=NOISE, distance=9, way="mix", error_budget=budget)
        for budget in (0.02, 0.03)
    )
    # The search stops where less than a tenth is left to gain.
    assert 0.9 * loose.physical_qubits * loose.rounds < tight.physical_qubits * tight.rounds


def test_a_budget_out_of_reach_names_one_that_can_be_met():
    options = {"distance": 5, **QUICK}
    with pytest.raises(ValueError, match="least error found") as refusal:
        ti.estimate_resources(rotation(), error_budget=1e-9, **options)
    offered = float(str(refusal.value).split("raise the budget to ")[1].split(",")[0])
    assert ti.estimate_resources(rotation(), error_budget=offered, **options).error <= offered


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error_budget": 0}, "error_budget is 0"),
        ({"error_budget": math.nan}, "error_budget is nan"),
        ({"error_budget": 2}, "up to 1"),
        ({"noise": ti.CircuitNoise.uniform(0.03)}, "above the threshold"),
        ({"noise": 1e-3}, "give a CircuitNoise"),
        ({"distance": 1}, "distance is 1"),
        ({"round_time": 0}, "round_time is 0"),
        ({"way": "magic"}, "way is 'magic'"),
        ({"t_source": "magic", "way": "clifford_t", "distance": 5}, "t_source is 'magic'"),
        ({"protocol": print}, "give its distance"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ti.estimate_resources(rotation(), **QUICK | options)


def test_loops_and_unbound_angles():
    def estimate(circuit):
        return ti.estimate_resources(circuit, distance=3, way="injection", **QUICK)

    body = QuantumCircuit(1, 1)
    body.rx(Parameter("a"), 0)
    body.measure(0, 0)
    unknown, long = body.copy_empty_like(), body.copy_empty_like()
    unknown.while_loop((unknown.clbits[0], 0), body, [0], [0])
    long.for_loop(range(10**15), None, body, [0], [0])
    once, unknown, long = estimate(body), estimate(unknown), estimate(long)
    assert (unknown.unbounded_loops, unknown.unbound_rotations) == (1, 1)
    assert "unknown length are counted once" in str(unknown)
    assert unknown.error == pytest.approx(once.error, rel=0.1)
    assert (long.rotations, long.unbounded_loops) == (10**15, 0)
    assert long.error == pytest.approx(1e15 * once.error, rel=0.1)
    assert "promises nothing" in str(long)
    assert json.loads(json.dumps(long.to_dict(), allow_nan=False))["mitigation_factor"] is None


@pytest.mark.parametrize(
    ("burst", "place"), [("one delay", 0), ("all delay", 2500), ("rotations", 777)]
)
def test_windows_miss_nothing_that_takes_time(burst, place, monkeypatch):
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    for step in range(2501):
        if step == place and burst == "rotations":
            for _ in range(100):
                circuit.rx(0.3, 0)
                circuit.rz(0.2, 0)
        elif step == place:
            circuit.delay(10**7, 1 if burst == "one delay" else range(4))
        circuit.cx(step % 4, (step + 1) % 4)
    options = {"distance": 9, "synthesize_above": 0.0, "way": "clifford_t", **QUICK}
    whole = ti.estimate_resources(circuit, **options)
    monkeypatch.setattr(sizing, "_TRIAL_TASKS", 1600)
    monkeypatch.setattr(sizing, "_FINAL_TASKS", 1600)
    sampled = ti.estimate_resources(circuit, **options)
    assert sampled.sampled
    assert not whole.sampled
    assert sampled.qubit_rounds == pytest.approx(whole.qubit_rounds, rel=0.2)
    assert sampled.error == pytest.approx(whole.error, rel=0.2)


def test_the_lengths_of_delays():
    def rounds(*length):
        circuit = QuantumCircuit(1)
        circuit.delay(length[0], 0, *length[1:])
        return ti.estimate_resources(circuit, noise=NOISE, distance=3, round_time=5e-7).rounds

    assert rounds(expr.lift(Duration.us(50))) == rounds(0.05, "ms") == rounds(100) == 101
    with pytest.raises(ValueError, match="lasts nan rounds"):
        rounds(math.nan, "s")
    with pytest.raises(ValueError, match=r"lasts 't\\x1b': give it a number"):
        rounds(Parameter("t\x1b"))


def test_a_given_threshold_is_kept_though_it_misses_the_budget():
    options = {"distance": 9, "error_budget": 1e-3, "synthesize_above": 0.3, **QUICK}
    mix = ti.estimate_resources(rotation(), **options).ways["mix"]
    assert (mix.pass_options["synthesize_above"], mix.meets_budget) == (0.3, False)
    with pytest.raises(ValueError, match=r"No machine meets .* by the mix"):
        ti.estimate_resources(rotation(), way="mix", **options)


@pytest.mark.parametrize("progress", [False, True])
def test_progress_reaches_the_bars_of_inner_work(progress, monkeypatch):
    def shown():
        with progress_display() as display:
            return not display.disable

    seen, sketch = [], sizing.sketch
    monkeypatch.setattr("rich.console.Console.is_terminal", True)
    monkeypatch.setattr(sizing, "sketch", lambda *given: seen.append(shown()) or sketch(*given))
    ti.estimate_resources(QuantumCircuit(1), noise=NOISE, progress=progress)
    assert set(seen) == {progress}
    assert shown()


def test_an_empty_circuit_needs_no_machine():
    estimate = ti.estimate_resources(QuantumCircuit(3), noise=NOISE)
    assert (estimate.physical_qubits, estimate.error) == (0, 0)
    assert ti.plot_floor_plan(estimate).axes
    assert ti.plot_estimate(estimate).axes[0].get_yscale() == "linear"


def test_the_steps_carry_the_estimates_errors():
    circuit = QuantumCircuit(5)
    with circuit.for_loop(range(3)):
        circuit.compose(trotter().remove_final_measurements(False), [4, 0, 1, 2], inplace=True)
    circuit.measure_all()
    program, options = reduce_circuit(circuit), {"distance": 5, **QUICK}
    flips, causes, _ = step_errors(program, Options(**options))
    assert causes == ti.estimate_resources(circuit, way="injection", **options).error_by_cause
    repeats = [count for _, count in program.all_steps()]
    total = sum(repeats[place] * (x + z) for place, on in flips.items() for _, x, z in on)
    # A fault that flips two things counts once in the estimate.
    assert 1 < total / (sum(causes.values()) - causes["states"]) < 1.4


def test_a_waiting_patch_flips_at_the_measured_rates():
    circuit = QuantumCircuit(2)
    circuit.delay(100, 1)
    flips = step_errors(reduce_circuit(circuit), Options(distance=5, noise=NOISE)).flips
    wait = ti.logical_rates(NOISE).wait(5, 100)
    assert flips == {0: [pytest.approx((1, *wait.x, *wait.z), rel=0.06)]}


def test_text_html_and_pictures(found):
    for text in str(found), found._repr_html_():
        assert f"{found.physical_qubits:,} physical qubits" in text
        assert all(word in text for word in ("Clifford+T", "waiting", "mitigate"))
    plan = ti.plot_floor_plan(found).axes[0]
    assert sorted(text.get_text() for text in plan.texts) == ["0", "1", "2", "3"]
    assert 0 < found.traffic.max() <= 1
    lines = ti.plot_estimate(found).axes[0].lines
    assert len(lines) == 3
    assert all(np.all(np.diff(line.get_xdata()) < 0) for line in lines)


def test_the_command(found, tmp_path, capsys):
    (path := tmp_path / "in.qasm").write_text(qasm3.dumps(trotter()))
    words = f"estimate {path} --protocol middle --error-budget 0.05 --round-time 4e-7".split()
    assert main(words) == 0
    assert capsys.readouterr().out == f"{found}\n"
    assert main([*words, "--json", "--way", found.way]) == 0
    values = json.loads(capsys.readouterr().out)
    assert (values["physical_qubits"], values["error"]) == (found.physical_qubits, found.error)
    assert "".join(values["tiles"]).count("D") == 4
    assert main(["estimate", str(path), "--error-budget", "0"]) == 1
