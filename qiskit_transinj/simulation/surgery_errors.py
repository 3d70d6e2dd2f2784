"""Decoded logical error rates of the surgery operations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit.circuit import ClassicalRegister

from qiskit_transinj.arguments import Seed, generator, one_of, whole_number
from qiskit_transinj.progress import progress_display
from qiskit_transinj.simulation.faults.decoder import Decoder
from qiskit_transinj.simulation.faults.experiment import Experiment
from qiskit_transinj.simulation.noise.model import CircuitNoise, pauli_noise
from qiskit_transinj.simulation.stats import Attempts, binomial_stderr
from qiskit_transinj.surgery.builder import LatticeSurgery

# What each operation must preserve, with one letter for each operand in turn. "m" is its outcome.
_FLOWS = {
    "prepare": [("I", "Z")],
    "measure": [("Z", "m")],
    "idle": [("X", "X"), ("Z", "Z")],
    "h": [("X", "Z"), ("Z", "X")],
    "s": [("X", "Y"), ("Z", "Z")],
    "sdg": [("X", "Y"), ("Z", "Z")],
    "measure_zz": [("ZI", "ZI"), ("IZ", "IZ"), ("XX", "XX"), ("ZZ", "m")],
    "measure_xx": [("XI", "XI"), ("IX", "IX"), ("ZZ", "ZZ"), ("XX", "m")],
    "cx": [("XI", "XX"), ("IX", "IX"), ("ZI", "ZI"), ("IZ", "ZZ")],
    "teleport": [("XX", "IX"), ("IZ", "IZ"), ("ZZ", "m")],
}
# Ctrl-C is heard between batches, so one takes well under a second.
_BATCH_BITS = 1 << 20


@dataclass(frozen=True)
class DecodedStats(Attempts):
    """Counts from a decoded experiment.

    Attributes:
        shots: How many were run.
        accepted: How many passed post-selection; all, where there is none.
        errors: How many of those had a logical error after decoding.
    """

    shots: int
    accepted: int
    errors: int

    @property
    def error(self) -> float:
        """The share of accepted shots with a logical error; NaN if none was accepted."""
        return self.errors / self.accepted if self.accepted else math.nan

    @property
    def error_stderr(self) -> float:
        """Its standard error, which is not zero even if no error was seen."""
        return binomial_stderr(self.errors, self.accepted)


def surgery_stim_circuit(
    operation: str, distance: int, noise: CircuitNoise, *, reuse_ancilla: bool = False
) -> stim.Circuit:
    """Return one noisy operation between two perfect rounds, with detectors and observables.

    Each patch starts in a Bell pair with a perfect reference qubit, so that every logical error,
    and a wrong outcome, flips an observable.

    Args:
        operation: A method of :class:`LatticeSurgery`: ``"prepare"``, ``"measure"`` (both in Z),
            ``"idle"`` (d rounds), ``"h"``, ``"s"``, ``"sdg"``, ``"measure_zz"``, ``"measure_xx"``,
            ``"cx"`` or ``"teleport"``.
        distance: The distance of the patches.
        noise: The noise.
        reuse_ancilla: Whether one ancilla measures all checks in turn.
    """
    flows = _FLOWS[one_of("operation", operation, _FLOWS)]
    noise = pauli_noise(noise)
    surgery, patches = LatticeSurgery.allocate(
        len(flows[0][0]), distance, reuse_ancilla=reuse_ancilla
    )
    surgery.circuit.add_register(outcome := ClassicalRegister(1))
    outcomes = [outcome[0] for _, after in flows if after == "m"]
    getattr(surgery, operation)(*patches, *([distance] if operation == "idle" else outcomes))
    experiment = Experiment(surgery.circuit, patches, flows, outcome[0])
    return experiment.stim_circuit(noise)


def simulate_surgery(
    operation: str,
    distance: int,
    noise: CircuitNoise,
    *,
    shots: int,
    seed: Seed = None,
    reuse_ancilla: bool = False,
    correlated: bool = True,
    progress: bool = True,
) -> DecodedStats:
    """Return how often :func:`surgery_stim_circuit` has any logical error after matching.

    Args:
        operation: As for :func:`surgery_stim_circuit`.
        distance: The distance of the patches.
        noise: The noise.
        shots: How many to run.
        seed: The seed.
        reuse_ancilla: Whether one ancilla measures all checks in turn.
        correlated: Whether to decode X and Z errors together, which is better at every distance.
            If not, the decoder is plain matching.
        progress: Whether to show a progress bar on a terminal.
    """
    shots, rng = whole_number("shots", shots, 1), generator(seed)
    one_of("correlated", correlated, [False, True])
    with progress_display(progress) as display:
        task = display.add_task(f"Decoding {operation} at distance {distance}", total=shots)
        circuit = surgery_stim_circuit(operation, distance, noise, reuse_ancilla=reuse_ancilla)
        errors = 0
        for wrong in logical_flips(circuit, distance, shots, rng, correlated=correlated):
            errors += int(np.count_nonzero(wrong))
            display.advance(task, len(wrong))
    return DecodedStats(shots, shots, errors)


def logical_flips(
    circuit: stim.Circuit, distance: int, shots: int, seed: Seed, *, correlated: bool = True
) -> Iterator[NDArray[np.uint8]]:
    """Yield batches of shots, each a byte with the bits of the observables that stay wrong."""
    model = circuit.detector_error_model(decompose_errors=True)
    decoder = Decoder(model, correlated=True, distance=distance) if correlated else Decoder(model)
    for events, flips in sampled_batches(circuit, shots, seed, _BATCH_BITS):
        yield (decoder.predict(events, bit_packed=True) ^ flips)[:, 0]


def sampled_batches(
    circuit: stim.Circuit, shots: int, seed: Seed, bits: int
) -> Iterator[tuple[NDArray, NDArray]]:
    """Yield packed detection events and flips, for about ``bits`` measurements at a time."""
    sampler = circuit.compile_detector_sampler(seed=int(generator(seed).integers(2**63)))
    size = max(bits // circuit.num_measurements, 256)
    for done in range(0, shots, size):
        yield sampler.sample(min(size, shots - done), separate_observables=True, bit_packed=True)
