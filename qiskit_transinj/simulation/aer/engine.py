"""The Aer engine: the statistics of an injection from state vectors."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli

from qiskit_transinj.injection.judge import parities
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.simulation.aer.circuit import with_noise
from qiskit_transinj.simulation.aer.devices import choose_device, require_memory
from qiskit_transinj.simulation.aer.shots import ShotRunner
from qiskit_transinj.simulation.aer.simulator import Noise, checked_noise
from qiskit_transinj.simulation.faults.error_model import error_model
from qiskit_transinj.simulation.faults.frames import Shots, logical_signs, tally_shots
from qiskit_transinj.simulation.noise.model import CircuitNoise
from qiskit_transinj.simulation.results import read_registers
from qiskit_transinj.simulation.stats import InjectionStats

# Matching takes its weights from this when the true noise is not Pauli.
_NOMINAL_NOISE = CircuitNoise.uniform(1e-3)
_AMPLITUDES_AT_ONCE = 2**23

# One state vector in each row.
States = NDArray[np.complex128]


class AerEngine:
    """Runs attempts on Aer, saves each final state, and does the closing round on that.

    Aer cannot make one measurement noiseless, so the closing round is not part of the circuit.
    """

    def __init__(
        self, injection: Injection, noise: Noise, device: str, *, closing: str, reuse_ancilla: bool
    ) -> None:
        code, self._injection = injection.output_code, injection
        width = code.num_qubits + injection.recipe.num_ancillas(reuse_ancilla)
        require_memory(width, "use engine='frames', or reuse_ancilla=True")
        circuit = injection.circuit(reuse_ancilla=reuse_ancilla)
        choose_device(device)
        self._sizes = [len(register) for register in circuit.cregs]
        flat = with_noise(circuit, checked_noise(noise))
        self._runner = ShotRunner(flat, noise, method="statevector", device=device)
        # A dynamic circuit ends in a spare measurement, which would disturb the state.
        steps = self._runner.circuit.data
        spare = [steps.pop()] if flat.dynamic else []
        self._runner.circuit.save_statevector(pershot=True)
        steps.extend(spare)
        self.batch_size = max(1, min(4096, _AMPLITUDES_AT_ONCE >> width))
        self._model = None
        if closing == "decode":
            weights = noise if isinstance(noise, CircuitNoise) else _NOMINAL_NOISE
            self._model = error_model(injection, weights, closing, reuse_ancilla)
            self._decoded = [d for d in self._model.detectors if not d.discards]
        self._checks = code.stabilizers
        self._logicals = code.logical_x, code.logical_y, code.logical_z

    def run(self, shots: int, rng: np.random.Generator) -> InjectionStats:
        """Return the statistics of ``shots`` attempts."""
        data = self._runner.run(shots, rng, memory=True, saves_states=True)
        width = sum(self._sizes)
        memory = [f"{int(shot, 16) % 2**width:0{width}b}" for shot in data["memory"]]
        rounds = read_registers(memory, self._sizes)
        kept, heralded = self._injection.judge.attempts(rounds)
        if not kept.any():
            return replace(tally_shots(self._injection, []), shots=shots)
        states = self._data_states(data.pop("statevector"), np.flatnonzero(kept))
        records = self._injection.judge.records([bits[kept] for bits in rounds])
        closing = np.stack([_measure(check, states, rng) for check in self._checks], axis=1)
        last = self._injection.num_rounds - 1
        records[last + 1] = closing
        actual = np.stack(
            [_overlap(states, _applied(logical, states)) for logical in self._logicals], axis=1
        )
        if self._model is None:
            kept = (closing == records[last]).all(axis=1)
            actual, heralded = actual[kept], heralded[kept]
        elif (syndromes := parities(self._decoded, records)).any():
            actual *= logical_signs(self._model.decoder.predict(syndromes))
        accepted = Shots(np.ones(len(actual), dtype=np.int64), actual, heralded)
        return replace(tally_shots(self._injection, [accepted]), shots=shots)

    def _data_states(self, saved: list[Any], shots: NDArray[np.intp]) -> States:
        """Return the data qubits' states. The ancillas have been measured, so each is a factor."""
        size = 2**self._injection.output_code.num_qubits
        states = np.empty((len(shots), size), dtype=complex)
        for row, shot in enumerate(shots):
            factors = np.asarray(saved[shot]).reshape(-1, size)
            weights = _overlap(factors, factors)
            np.divide(factors[weights.argmax()], weights.max() ** 0.5, out=states[row])
        return states


def _overlap(left: States, right: States) -> NDArray[np.float64]:
    """Return Re⟨left|right⟩ for each row, without a copy of either."""
    return np.einsum("ki,ki->k", left.view(float), right.view(float))


def _applied(pauli: Pauli, states: States) -> States:
    """Return ``pauli`` times each row. Its matrix would be larger than a state."""
    width = pauli.num_qubits
    tensor = states.reshape(-1, *[2] * width)
    # The Pauli is (−i)^phase Z^z X^x, where each Y adds one to the phase.
    phase = (-1j) ** int(pauli.phase + np.count_nonzero(pauli.x & pauli.z))
    flipped = np.flip(tensor, (width - np.flatnonzero(pauli.x)).tolist())
    image = np.multiply(flipped, phase, order="C").reshape(states.shape)
    for qubit in np.flatnonzero(pauli.z):
        image.reshape(-1, 2, 2**qubit)[:, 1] *= -1
    return image


def _measure(check: Pauli, states: States, rng: np.random.Generator) -> Bits:
    """Measure ``check`` on each row of ``states``, which collapse in place."""
    image = _applied(check, states)
    bits = 2 * rng.random(len(states)) >= 1 + _overlap(states, image)
    image *= np.where(bits, -1, 1)[:, None]
    states += image
    states /= np.sqrt(_overlap(states, states))[:, None]
    return bits.astype(np.uint8)
