"""The error and the acceptance of cultivation: exact before the escape, sampled after it."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit.circuit.library import PhaseGate
from qiskit.quantum_info import SparsePauliOp

from qiskit_transinj.arguments import Seed, generator, real_number, whole_number
from qiskit_transinj.codes.catalog import steane_code
from qiskit_transinj.factories.cultivation import cultivation_circuit
from qiskit_transinj.factories.cultivation.gap import MAX_GAP, GapDecoder
from qiskit_transinj.factories.cultivation.pauli_sum import PauliSum
from qiskit_transinj.factories.cultivation.stats import CultivationStats, GapCounts
from qiskit_transinj.progress import progress_display
from qiskit_transinj.simulation.faults.encoded_writer import EncodedWriter
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise
from qiskit_transinj.simulation.noise.placement import add_noise
from qiskit_transinj.simulation.surgery_errors import sampled_batches
from qiskit_transinj.surgery.patch import MAX_DISTANCE, Patch

# Gaps are slow. Every wrong attempt gets one, and this many of the right ones.
GAP_SAMPLE = 10_000
LAYERS_PER_ROUND = 8

_AS_ROTATION = {"t": PhaseGate(math.pi / 4), "tdg": PhaseGate(-math.pi / 4)}
_ROUNDING = 1e-14
_BATCH_BITS = 1 << 23


class CultivatedState(NamedTuple):
    """The probability that an attempt is kept, and the infidelity of what it then holds."""

    acceptance: float
    infidelity: float


def cultivated_state(noise: CircuitNoise, *, stand_in: bool = False) -> CultivatedState:
    """Return the exact figures before the escape, with real T gates, to all orders in the noise.

    They come from the density matrix, so an infidelity below 1e-14 is rounding error. A perfect
    round closes the circuit, and must read 0 like every other measurement.

    Args:
        noise: The noise.
        stand_in: Put S in place of every T, as the simulation of the escape must.
    """
    return _cultivated_state(pauli_noise(noise), bool(stand_in))


@lru_cache(maxsize=256)
def _cultivated_state(noise: CircuitNoise, stand_in: bool) -> CultivatedState:
    circuit = cultivation_circuit(stand_in=stand_in)
    circuit.data = [  # Only a gate with an angle can be over-rotated.
        instruction.replace(operation=_AS_ROTATION.get(instruction.name, instruction.operation))
        for instruction in circuit.data
    ]
    state = PauliSum()
    for step in add_noise(circuit, noise).data:
        if step.name not in ("barrier", "store"):
            state.apply(step.operation, [circuit.find_bit(qubit).index for qubit in step.qubits])

    code = steane_code()
    accepted = identity = SparsePauliOp("I" * code.num_qubits)
    for check in code.stabilizers:
        accepted = accepted @ (identity + SparsePauliOp(check)) / 2
    x, y = SparsePauliOp(code.logical_x), SparsePauliOp(code.logical_y)
    target = y if stand_in else (x + y) / math.sqrt(2)
    acceptance = max(state.expectation(accepted), 0.0)
    wrong = max(state.expectation(accepted @ (identity - target) / 2), 0.0)
    return CultivatedState(acceptance, wrong / acceptance if acceptance else math.nan)


def cultivation_stim_circuit(
    escape_to: int, noise: CircuitNoise, *, reuse_ancilla: bool = False
) -> stim.Circuit:
    """Return the noisy circuit with S standing in for T, then a perfect round and ``Y_L``.

    The detectors that discard an attempt are those with the coordinate 0.
    """
    escape_to = whole_number("escape_to", escape_to, 3, MAX_DISTANCE)
    if (noise := pauli_noise(noise)).over_rotation:
        raise ValueError(
            f"over_rotation is {noise.over_rotation}, but the stand-in has no T to over-rotate: "
            "set it to 0, or use cultivated_state."
        )
    circuit = cultivation_circuit(escape_to, reuse_ancilla=reuse_ancilla, stand_in=True)
    patch = Patch(circuit.qregs[-1], circuit.cregs[-1])
    writer = EncodedWriter(circuit)
    writer.write(add_noise(circuit, noise).data)
    writer.confirm(patch.readings)
    writer.observable(0, writer.measure_factors(patch.factors("Y")))
    return writer.circuit()


def simulate_cultivation(
    escape_to: int,
    noise: CircuitNoise,
    *,
    shots: int,
    seed: Seed = None,
    reuse_ancilla: bool = False,
    min_gap: float | None = None,
    max_errors: int | None = None,
    progress: bool = True,
) -> CultivationStats:
    """Return the acceptance and the decoded error of a T state after the escape.

    S stands in for T, and the error is scaled by the factor between the two before the escape.

    Args:
        escape_to: The distance of the patch.
        noise: The noise.
        shots: How many attempts to run.
        seed: The seed.
        reuse_ancilla: Whether one ancilla measures the checks of the patch in turn.
        min_gap: Discard unless the decoder's answer is this many dB likelier than the opposite.
            With 0 only detectors discard. By default it is the highest that keeps half of the
            attempts which they let through. ``curve()`` of the result has every other choice.
        max_errors: Stop early once this many kept attempts are wrong.
        progress: Whether to show a progress bar on a terminal.
    """
    shots, rng = whole_number("shots", shots, 1), generator(seed)
    if min_gap is not None:
        min_gap = real_number("min_gap", min_gap, 0)
    enough = math.inf if max_errors is None else whole_number("max_errors", max_errors, 1)
    with progress_display(progress) as display:
        task = display.add_task(f"Cultivating, and escaping to distance {escape_to}", total=shots)
        circuit = cultivation_stim_circuit(escape_to, noise, reuse_ancilla=reuse_ancilla)
        for done, layers, counts in _running_counts(circuit, shots, rng):
            display.update(task, completed=done)
            rounds = math.nan if reuse_ancilla else layers / LAYERS_PER_ROUND / done
            if sum(counts.wrong) >= enough:
                gap = counts.median if min_gap is None else math.ceil(min_gap)
                if counts.kept(gap)[1] >= enough:
                    break
    stats = CultivationStats(
        done, *counts.kept(0), min_gap=0, factor=_factor(noise), rounds=rounds, counts=counts
    )
    return stats.at(counts.median if min_gap is None else min_gap)


def escape_decoder(circuit: stim.Circuit) -> GapDecoder:
    """Return the decoder of a :func:`cultivation_stim_circuit`.

    It knows the faults after the last S†. Those that discard stay, as two can hide each other.
    """
    start = max(index for index, line in enumerate(circuit) if line.name == "S_DAG")
    escape = circuit[:start].without_noise() + circuit[start:]
    model = escape.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    closing = sum(not place for place in circuit.get_detector_coordinates().values())
    return GapDecoder(model, closing=closing)


def _factor(noise: CircuitNoise) -> float:
    """Return how much worse real T is than its stand-in, or 1 if rounding hides that."""
    real, stand_in = (cultivated_state(noise, stand_in=s).infidelity for s in (False, True))
    return real / stand_in if stand_in > _ROUNDING else 1.0


def _running_counts(
    circuit: stim.Circuit, shots: int, rng: np.random.Generator
) -> Iterator[tuple[int, int, GapCounts]]:
    """Yield the attempts so far, their layers and their counts, after each batch."""
    decoder, (discards, discard_layers) = escape_decoder(circuit), _discards(circuit)
    length = circuit.num_ticks
    wrong, right = np.zeros((2, MAX_GAP + 1), dtype=int)
    done = layers = decoded = 0
    for events, flips in sampled_batches(circuit, shots, rng, _BATCH_BITS):
        fired = events[:, discards // 8] >> (discards % 8).astype(np.uint8) & 1
        lost = fired.any(axis=1)
        events, flips = events[~lost], flips[~lost, 0]
        missed = decoder.predict(events) != flips
        np.add.at(wrong, decoder.gaps(events[missed]), 1)
        np.add.at(right, decoder.gaps(events[~missed][: GAP_SAMPLE - right.sum()]), 1)
        done, decoded = done + len(lost), decoded + len(events)
        layers += int(discard_layers[fired[lost].argmax(axis=1)].sum()) + length * len(events)
        counts = GapCounts(
            decoded=decoded, wrong=tuple(wrong.tolist()), right=tuple(right.tolist())
        )
        yield done, layers, counts


def _discards(circuit: stim.Circuit) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
    """Return the detectors that discard, and how many layers it takes to know each."""
    found, detector, layer = [], 0, 1
    for line in circuit:
        layer += line.name == "TICK"
        if line.name == "DETECTOR":
            if line.gate_args_copy() == [0]:
                found.append((detector, layer))
            detector += 1
    detectors, layers = np.array(found).T
    return detectors, layers
