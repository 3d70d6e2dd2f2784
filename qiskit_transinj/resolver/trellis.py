"""The logical amplitudes of any stabilizer code, summed along a trellis.

Take the checks, with their measured signs, and ``Z_L``. Let G be those whose X parts are
independent. The others give products that hold only Z, which fix a bit string r. Then

    ⟨l_L|χ⟩ = 2^(−|G|/2) Σ_c ⟨r| Π_g g^(c_g) X_L^l |χ⟩

Each term is a product over the qubits. So the qubits are taken in turn, and a bit c_g is summed out
as soon as the last qubit of g has passed.
"""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli

from qiskit_transinj.codes.gf2 import RowSpace, to_indices, to_mask, to_matrix
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.resolver.heralded import Bits

MAX_OPEN_BITS = 22


class _Section(NamedTuple):
    qubit: int
    open: list[int]  # The operators whose bits are axes of the running sum.
    paulis: dict[int, str]  # Those that act on this qubit.
    closing: list[int]  # Those that act on no later qubit.


_Stage = _Section  # Its name in the pickles of version 0.2.0.


class Trellis:
    """The order of summation for ``code``.

    Attributes:
        cost: The number of terms that one trajectory takes.
        width: The most terms that are alive at a time.
        num_generators: |G|.
    """

    def __init__(self, code: StabilizerCode) -> None:
        self.code = code
        self._operators = [*code.checks, *code.logicals[::-1]]
        self._logical_x = len(self._operators) - 1
        x_parts = (
            to_mask(qubit for qubit, pauli in operator.factors.items() if pauli != "Z")
            for operator in self._operators[:-1]
        )
        self._relations = RowSpace(x_parts).relations
        dependent = {relation.bit_length() - 1 for relation in self._relations}
        self.num_generators = code.num_qubits - len(dependent)

        paulis: list[dict[int, str]] = [{} for _ in range(code.num_qubits)]
        remaining = {self._logical_x: 1}  # The bit of X_L is never summed out.
        for index, operator in enumerate(self._operators):
            for qubit, pauli in operator.factors.items() if index not in dependent else ():
                paulis[qubit][index] = pauli
                remaining[index] = remaining.get(index, 0) + 1
        self._stages: list[_Section] = []
        still_open: set[int] = set()
        for qubit in code.sweep_order:
            still_open |= paulis[qubit].keys()
            if len(still_open) > MAX_OPEN_BITS:
                raise ValueError(
                    f"The trellis of this {code.num_qubits}-qubit code has more than "
                    f"2^{MAX_OPEN_BITS} terms alive at qubit {qubit}, which is the limit: use a "
                    "smaller code, or number its qubits so that each check spans a short range."
                )
            for index in paulis[qubit]:
                remaining[index] -= 1
            closing = [index for index in paulis[qubit] if not remaining[index]]
            self._stages.append(_Section(qubit, sorted(still_open), paulis[qubit], closing))
            still_open -= set(closing)
        self.cost = sum(2 ** len(section.open) for section in self._stages)
        self.width = max(2 ** len(section.open) for section in self._stages)

    def amplitudes(self, inputs: NDArray, trajectories: Bits) -> tuple[NDArray, NDArray]:
        """Return the real and the imaginary parts of 2^(|G|/2) (α_L, β_L), each of shape (m, 2).

        Args:
            inputs: Shape (n, 2, 2): qubit, (α, β), (real, imaginary). Floats or Python integers.
            trajectories: Shape (m, checks).
        """
        shots = len(trajectories)
        values = np.pad(trajectories, ((0, 0), (0, 2)))
        solver, signs = self._reference
        reference = ((values @ self._combinations + signs) & 1) @ solver & 1
        negative = values ^ np.array([op.negative for op in self._operators], dtype=np.uint8)
        real, imag = np.ones(shots, dtype=inputs.dtype), np.zeros(shots, dtype=inputs.dtype)
        axes: list[int] = []

        def negated(part: NDArray, operator: int) -> NDArray:
            return np.where(negative[:, operator].reshape(-1, *[1] * (part.ndim - 1)), -part, part)

        for section, (bit, turns) in zip(self._stages, self._tables, strict=True):
            shape = [shots, *(1 + (index in axes) for index in section.open)]
            real, imag, axes = real.reshape(shape), imag.reshape(shape), list(section.open)
            a, b = inputs[section.qubit].T
            cycle = np.stack([a, -b, -a, b])  # The real part of i^k χ, and so the imaginary too.
            r = reference[:, section.qubit]
            a, b = cycle[turns, bit][r], cycle[turns - 1, bit][r]
            real, imag = real * a - imag * b, real * b + imag * a
            for operator in section.closing:
                axis = 1 + axes.index(operator)
                axes.remove(operator)
                real, imag = (
                    part.take(0, axis) + negated(part.take(1, axis), operator)
                    for part in (real, imag)
                )
        sign = [1, -1 if self._operators[self._logical_x].negative else 1]
        return real * sign, imag * sign

    def possible_from_zeros(self) -> Bits:
        """Return a trajectory that the input |0…0⟩ can give."""
        bits = np.zeros(len(self._operators), dtype=np.uint8)
        bits[[relation.bit_length() - 1 for relation in self._relations]] = self._reference[1]
        return bits[: self.code.num_checks]

    @cached_property
    def _combinations(self) -> Bits:
        """Shape (operators, relations): which operators multiply to each Z-only product."""
        return to_matrix(self._relations, len(self._operators)).T

    @cached_property
    def _reference(self) -> tuple[Bits, Bits]:
        """The matrix that takes the Z-only products' bits to r, and those products' signs."""
        n = self.code.num_qubits
        products = [
            reduce(Pauli.dot, (self._operators[k].to_pauli(n) for k in to_indices(relation)))
            for relation in self._relations
        ]
        flips = RowSpace(to_mask(k for k, p in enumerate(products) if p.z[q]) for q in range(n))
        solver = to_matrix([flips.solve(1 << k) or 0 for k in range(len(products))], n)
        return solver, np.array([product.phase // 2 for product in products], dtype=np.uint8)

    @cached_property
    def _tables(self) -> list[tuple[NDArray[np.int8], NDArray[np.int8]]]:
        """For each section, ⟨r| Π P^c = i^turns ⟨bit|, indexed by r and then by the open bits."""
        tables = []
        for section in self._stages:
            shape = [2, *(1 + (index in section.paulis) for index in section.open)]
            bit, *chosen = np.indices(shape, dtype=np.int8, sparse=True)
            turns = np.zeros(shape, dtype=np.int8)
            for index, pauli in section.paulis.items():
                c = chosen[section.open.index(index)]
                turns += c * (0 if pauli == "X" else 3 - 2 * bit if pauli == "Y" else 2 * bit)
                bit = bit ^ c * (pauli != "Z")
            tables.append((bit, turns % 4))
        return tables
