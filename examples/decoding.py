"""Prints the tables of docs/decoding.md, and draws its figure into decoding.png.

Usage: python examples/decoding.py [distances] [agreement]
"""

import itertools
import math
import sys

import matplotlib.pyplot as plt
import numpy as np
import stim
from qiskit import QuantumCircuit, transpile

import qiskit_transinj as ti
from qiskit_transinj.costs.options import Options
from qiskit_transinj.decoded.cohort import Cohort
from qiskit_transinj.decoded.controller import Controller
from qiskit_transinj.decoded.hardware import hardware_for
from qiskit_transinj.decoded.instructions import listing
from qiskit_transinj.decoded.segment import EventSampler, Segment
from qiskit_transinj.plots.canvas import COLOURS

P = 1e-3
NOISES = {
    "No idling": ti.CircuitNoise.uniform(P),
    "With idling": ti.CircuitNoise.uniform(P, idle=P),
}
# For each noise, the shots at each distance.
SHOTS = {
    "No idling": {3: 20_000, 5: 20_000, 7: 15_000},
    "With idling": {3: 2500, 5: 2500, 7: 2500},
}
AGREEMENT_SHOTS = {"No idling": {5: 30_000, 7: 40_000}, "With idling": {5: 6000, 7: 8000}}
AER_SHOTS, CHANNEL_SHOTS = 30_000, 200_000


def phase_estimation():
    """Return iterative phase estimation of 5/8 of a turn, which always reads 101."""
    circuit = QuantumCircuit(2, 3)
    circuit.x(1)
    for bit in range(3):
        circuit.reset(0)
        circuit.h(0)
        circuit.cp(2 * math.pi * 5 / 8 * 2 ** (2 - bit), 0, 1)
        for earlier in range(bit):
            with circuit.if_test((earlier, 1)):
                circuit.rz(-math.pi / 2 ** (bit - earlier), 0)
        circuit.h(0)
        circuit.measure(0, bit)
    return circuit


def toffoli():
    """Return a Toffoli gate on 011, and what it reads."""
    circuit = QuantumCircuit(3)
    circuit.x([0, 1])
    circuit.ccx(0, 1, 2)
    return circuit, "111"


def ghz_phases():
    """Return three large angles that cancel on a GHZ state, and what they read."""
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx([0, 1], [1, 2])
    for qubit, angle in enumerate([0.9, -0.2, -0.7]):
        circuit.rz(angle, qubit)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    return circuit, "000"


def ising_echo():
    """Return a small step of two Ising spins and its inverse, and what they read."""
    step = QuantumCircuit(2)
    step.h([0, 1])
    step.rzz(0.1, 0, 1)
    step.rx(0.1, [0, 1])
    circuit = step.copy()
    circuit.barrier()
    return circuit.compose(step.inverse()), "00"


def row(*cells):
    """Print one row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def wrong(counts, answer):
    """Return the share of the shots that do not read ``answer``, and its standard error."""
    shots = sum(counts.values())
    share = 1 - counts.get(answer, 0) / shots
    return share, math.sqrt(share * (1 - share) / shots)


def percent(share, stderr=None):
    """Return a share as text."""
    return f"{100 * share:.2f}" + ("" if stderr is None else f" ± {100 * stderr:.2f}")


def run(circuit, noise, distance, engine, shots):
    """Return the backend's counts."""
    backend = ti.InjectionBackend(circuit.num_qubits, noise=noise, distance=distance, engine=engine)
    return backend.run(circuit, shots=shots, seed_simulator=1).result().get_counts()


def distances():
    """Wrong answers of phase estimation, in per cent."""
    circuit = phase_estimation()
    gates = transpile(circuit, basis_gates=["u", "cx", "reset", "if_else"], seed_transpiler=1)
    figure, panels = plt.subplots(
        1,
        len(NOISES),
        figsize=(4.5 * len(NOISES), 3.6),
        sharey=True,
        squeeze=False,
        layout="constrained",
    )
    row("noise", "d", "decoded", "resource states alone", "bare qubits")
    for ax, (name, noise) in zip(panels[0], NOISES.items(), strict=True):
        counts = ti.run_on_aer(gates, noise, shots=AER_SHOTS, seed=1, noisy_qubits=[0, 1])
        bare, _ = wrong(counts, "101")
        decoded, floors = [], []
        for distance, shots in SHOTS[name].items():
            decoded.append(wrong(run(circuit, noise, distance, "decoded", shots), "101"))
            floors.append(states_alone(circuit, noise, distance))
            row(name, distance, percent(*decoded[-1]), percent(floors[-1]), percent(bare))
        places = list(SHOTS[name])
        ax.errorbar(places, *zip(*decoded, strict=True), marker="o", c=COLOURS[0], label="Decoded")
        ax.plot(places, floors, "--", c=COLOURS[2], label="Resource states alone")
        ax.axhline(bare, ls=":", c=COLOURS[1], label="Bare qubits")
        ax.set(title=f"{name}, p = {P}", xlabel="Distance", xticks=places, yscale="log")
    panels[0, 0].set_ylabel("Chance of a wrong answer")
    panels[0, 0].legend()
    figure.savefig("decoding.png", dpi=130)


def states_alone(circuit, noise, distance):
    """Return the share of wrong answers if nothing but the rotations' resource states errs."""
    compiled = ti.InjectRotations(level="gate", noise=noise, distance=distance)(circuit)
    return wrong(ti.run_on_aer(compiled, noise, shots=AER_SHOTS, seed=1), "101")[0]


def agreement():
    """Errors in per cent, and each model's ratio to them once its routes are left out."""
    row(
        "noise", "d", "circuit", "wrong answers", "channels", "ratio", "faults", "estimate", "ratio"
    )
    for name, noise in NOISES.items():
        for distance, make in itertools.product((5, 7), (toffoli, ghz_phases, ising_echo)):
            cells = compared(*make(), noise, distance, AGREEMENT_SHOTS[name][distance])
            row(name, distance, make.__name__, *cells)


def compared(gates, answer, noise, distance, shots):
    """Yield the cells that hold the channel engine and the estimate against the decoded engine."""
    gates = one_at_a_time(gates)
    circuit = gates.measure_all(inplace=False)
    answers = wrong(run(circuit, noise, distance, "decoded", shots), answer)
    channels, _ = wrong(run(circuit, noise, distance, "channels", CHANNEL_SHOTS), answer)
    faults = process_infidelity(gates, noise, distance, shots)
    found = ti.estimate_resources(gates, noise=noise, distance=distance, way="injection")

    # The estimate's machine has routes, and the decoded one has none.
    direct = 1 - found.error_by_cause["routes"] / found.error
    for (error, stderr), model in (answers, channels), (faults, found.error):
        ratio = direct * model / error
        yield from (
            percent(error, stderr),
            percent(model),
            f"{ratio:.2f} ± {ratio * stderr / error:.2f}",
        )


def one_at_a_time(circuit):
    """Return the same gates between barriers, so that the estimate neither joins nor overlaps."""
    basis = ["h", "x", "s", "sdg", "cx", "rz"]
    serial = circuit.copy_empty_like()
    for instruction in transpile(circuit, basis_gates=basis, optimization_level=0).data:
        serial.append(instruction)
        serial.barrier()
    return serial


class PerfectEnds:
    """Hardware whose patches start and end with a perfect round, which hides no logical Pauli."""

    def __init__(self, distance, noise):
        self.real, checks = hardware_for(distance, noise), distance**2 - 1
        end = stim.DetectorErrorModel(f"detector D{checks - 1}")
        start = end + stim.DetectorErrorModel("logical_observable L1")
        self.ends = {
            "prepare": (Segment(start, checks=checks, outputs=1), EventSampler(start)),
            "measure": (
                Segment(end, checks=checks, outputs=0, entries=np.eye(checks)),
                EventSampler(end),
            ),
        }

    def operation(self, name, waiting=0):
        """Return the operation's segment and faults."""
        return self.ends.get(name) or self.real.operation(name, waiting)

    def __getattr__(self, name):
        return getattr(self.real, name)


def process_infidelity(circuit, noise, distance, shots):
    """Return the decoded engine's, and its standard error. Unlike an answer, it sees every fault.

    Each logical qubit starts in a Bell pair with a perfect partner.
    """
    program = listing(circuit, Options(noise=noise, distance=distance))
    size, rng = 2**program.num_qubits, np.random.default_rng(1)

    def final_states(noise, shots):
        sizes = {"shots": shots, "num_qubits": 2 * program.num_qubits, "num_clbits": 0}
        start = Cohort(PerfectEnds(distance, noise), rng, **sizes)
        start.states.amplitudes[:] = np.eye(size).ravel() / math.sqrt(size)
        cohorts = Controller(made_ahead=True).run(program.instructions, [start])
        for cohort in cohorts:
            cohort.finish()
        return np.concatenate([cohort.states.amplitudes for cohort in cohorts])

    errors = 1 - abs(final_states(noise, shots) @ final_states(ti.CircuitNoise(), 1)[0].conj()) ** 2
    return errors.mean(), errors.std() / math.sqrt(shots)


if __name__ == "__main__":
    by_name = {section.__name__: section for section in (distances, agreement)}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no section {unknown.pop()!r}: choose from {', '.join(by_name)}.")
    for section in sys.argv[1:] or by_name:
        print(f"\n{by_name[section].__doc__}")
        by_name[section]()
