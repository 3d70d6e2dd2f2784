"""The trellis as a method of the resolver, for codes that have no Majorana network."""

import math
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.resolver.heralded import IMPOSSIBLE, Bits, every_trajectory
from qiskit_transinj.resolver.method import Method, jitter
from qiskit_transinj.resolver.states import Amplitudes, Floats, bloch_vectors
from qiskit_transinj.resolver.trellis import Trellis

MAX_TERMS = 10**11
_MAX_TABLE_TERMS = 2**25

_trellis = lru_cache(maxsize=16)(Trellis)


class TrellisMethod(Method):
    """Resolves product states on any stabilizer code."""

    name = "trellis"

    def __init__(self, code: StabilizerCode, amplitudes: Amplitudes) -> None:
        self._code, self._trellis = code, _trellis(code)
        self._inputs = np.stack([amplitudes.real, amplitudes.imag], axis=-1)
        self._tabulated = self._trellis.cost << code.num_checks <= _MAX_TABLE_TERMS
        self.batch_size = max(1, 2**18 // self._trellis.width)

    def require_affordable(self, evaluations: int, *, sampling: bool = False) -> None:
        """Refuse work of more than ``MAX_TERMS`` terms."""
        each = self._trellis.cost
        if sampling:
            each = 1 if self._tabulated else each * 4 * self._code.num_qubits
        if evaluations * each > MAX_TERMS:
            raise ValueError(
                f"{evaluations} trajectories of this code take {evaluations * each:.2g} trellis "
                f"terms, and the limit is {MAX_TERMS:.0e}: ask for {MAX_TERMS // each} or fewer."
            )

    def sample(self, shots: int, rng: np.random.Generator) -> tuple[Bits, Floats]:
        """Return trajectories drawn by the Born rule, and their results."""
        if self._tabulated:
            trajectories, results, cumulative = self._table
            rows = cumulative.searchsorted(rng.random(shots) * cumulative[-1], side="right")
            return trajectories[rows], results[rows]
        trajectories = self._sample_qubit_by_qubit(shots, rng)
        return trajectories, self._evaluate(self._inputs, trajectories)

    def estimate(self, trajectories: Bits) -> tuple[Floats, Floats]:
        """Return results in doubles, for the true inputs and for inputs moved by a jitter."""
        moved = self._inputs * (1 + jitter(self._inputs.shape))
        return self._evaluate(self._inputs, trajectories), self._evaluate(moved, trajectories)

    def refine(self, trajectories: Bits, tolerance: float) -> Floats:
        """Return exact results, from integers: every double is a ratio of two."""
        inputs = np.empty(self._inputs.shape, dtype=object)
        log_norm = self._trellis.num_generators * math.log(2)
        for qubit, parts in enumerate(self._inputs):
            ratios = [Fraction(part) for part in parts.flat]
            scale = max(ratio.denominator for ratio in ratios)
            inputs[qubit].flat = [int(ratio * scale) for ratio in ratios]
            log_norm += math.log((inputs[qubit] ** 2).sum())
        results = np.tile(IMPOSSIBLE, (len(trajectories), 1))
        size = max(1, self.batch_size // 16)
        for start in range(0, len(trajectories), size):
            real, imag = self._trellis.amplitudes(inputs, trajectories[start : start + size])
            for row, (a, c), (b, d) in zip(results[start:], real, imag, strict=False):
                zero, one = a * a + b * b, c * c + d * d
                if norm := zero + one:
                    bloch = 2 * (a * c + b * d), 2 * (a * d - b * c), zero - one
                    row[:] = *(part / norm for part in bloch), math.log(norm) - log_norm
        return results

    def _evaluate(self, inputs: Floats, trajectories: Bits) -> Floats:
        real, imag = self._trellis.amplitudes(inputs, trajectories)
        amplitudes = real + 1j * imag
        with np.errstate(all="ignore"):
            scale = abs(amplitudes).max(axis=1, keepdims=True)
            norm = np.linalg.norm(amplitudes / scale, axis=1)
            offset = self._trellis.num_generators * math.log(2)
            offset += np.log((inputs**2).sum((1, 2))).sum()
            logs = np.where(scale[:, 0] > 1e-290, 2 * np.log(norm * scale[:, 0]) - offset, -np.inf)
            return np.column_stack([bloch_vectors(amplitudes / scale), logs])

    @cached_property
    def _table(self) -> tuple[Bits, Floats, Floats]:
        trajectories = every_trajectory(self._code.num_checks, {})
        results = self._evaluate(self._inputs, trajectories)
        return trajectories, results, np.exp(results[:, 3]).cumsum()

    def _sample_qubit_by_qubit(self, shots: int, rng: np.random.Generator) -> Bits:
        """Sample with amplitudes alone, after Bravyi, Gosset and Liu (2022).

        Start from |0…0⟩, and turn the qubits to their inputs one at a time. A gate on one qubit
        is a sum of its four Paulis, so it moves probability only among four trajectories.
        """
        code = self._code
        syndromes = np.zeros((code.num_qubits, 4, code.num_checks + 2), dtype=np.uint8)
        for qubit, k in np.ndindex(code.num_qubits, 3):
            syndromes[qubit, k + 1, list(code.flipped_by(qubit, "XYZ"[k]))] = 1
        syndromes = syndromes[..., : code.num_checks]
        random_z = rng.integers(2, size=(shots, code.num_qubits), dtype=np.uint8)
        trajectories = self._trellis.possible_from_zeros() ^ (random_z @ syndromes[:, 3] & 1)
        inputs = np.zeros_like(self._inputs)
        inputs[:, 0, 0] = 1
        for qubit in range(code.num_qubits):
            inputs[qubit] = self._inputs[qubit]
            # Paulis that share a syndrome repeat every candidate equally often.
            logs = [self._evaluate(inputs, trajectories ^ flip)[:, 3] for flip in syndromes[qubit]]
            trajectories ^= syndromes[qubit][np.argmax(logs + rng.gumbel(size=(4, shots)), axis=0)]
        return trajectories.astype(np.uint8, copy=False)
