"""The independent faults of a Clifford circuit, found in one pass from its end to its start.

This is Stim's detector error model, and is tested against it. Stim hands its model over only as
objects or text, and at large distances that takes several times as long as all the rest.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Clbit, QuantumCircuit
from scipy.sparse import csr_array

from qiskit_transinj.codes.pauli_string import PauliString
from qiskit_transinj.resolver.states import Floats
from qiskit_transinj.simulation.faults.clusters import Indices, Words, signatures
from qiskit_transinj.simulation.faults.rows import bit_matrix
from qiskit_transinj.simulation.noise.placement import NoisyStep

# The observables and detectors that something flips, by their columns.
Flips = frozenset[int]

_NOTHING: Flips = frozenset()


class FaultTracer:
    """Takes what a ``StimWriter`` takes for an injection, and gives its faults.

    Attributes:
        records: For each clbit, the index of the latest measurement into it.
    """

    def __init__(self, circuit: QuantumCircuit, num_observables: int) -> None:
        self.records: dict[Clbit, int] = {}
        self._index = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        self._operations: list[tuple[str, Any, Any]] = []  # A name, its qubits and an argument
        self._readers: list[set[int]] = []  # For each record, the columns that hold it
        self._columns = num_observables

    def write(self, steps: Iterable[NoisyStep]) -> None:
        """Take in gates, resets, measurements and noise."""
        index, append = self._index.__getitem__, self._operations.append
        for step in steps:
            if (name := step.name) in ("M", "measure"):
                self.records[step.clbits[0]] = self._next_record()
                append(("M", index(step.qubits[0]), step.params[0] if name == "M" else 0.0))
            elif name != "barrier":
                append((name, tuple(map(index, step.qubits)), step.params))

    def measure(self, operator: PauliString) -> int:
        """Take in a perfect measurement of ``operator``, and return its record's index."""
        self._operations.append(("MPP", operator.qubits, operator.paulis))
        return self._next_record()

    def detector(self, records: Iterable[int], *coordinates: float) -> None:
        """Declare the next detector."""
        self.observable(self._columns, records)
        self._columns += 1

    def observable(self, index: int, records: Iterable[int]) -> None:
        """Add the parity of ``records`` to observable ``index``."""
        for record in records:
            self._readers[record] ^= {index}

    def faults(self) -> tuple[Floats, csr_array]:
        """Return each distinct fault's probability, and a row of its observables and detectors."""
        channels = self._channels()
        generators = bit_matrix(list(itertools.chain(*channels.values())), self._columns)
        words, start = signatures(generators), 0
        parts = [tuple(np.zeros(0, kind) for kind in (np.uint64, np.intp, np.uint8, float))]
        for (size, probability), listed in channels.items():
            firsts = np.arange(start, start := start + len(listed), size)
            if probability:
                parts.append(_products(words, firsts, size, probability))
        return _merged(generators, *(np.concatenate(part) for part in zip(*parts, strict=True)))

    def _next_record(self) -> int:
        self._readers.append(set())
        return len(self._readers) - 1

    def _channels(self) -> dict[tuple[int, float], list[Flips]]:
        """Return, by their number and the channel's probability, the generators of each channel."""
        # What an X or a Z on each qubit would flip, if it struck now.
        x, z = ([_NOTHING] * (len(self._index) + 1) for _ in "xz")
        channels: dict[tuple[int, float], list[Flips]] = defaultdict(list)
        readers = map(frozenset, reversed(self._readers))
        for name, qubits, argument in reversed(self._operations):
            if name == "cx":
                a, b = qubits
                x[a], z[b] = x[a] ^ x[b], z[b] ^ z[a]
            elif name == "DEPOLARIZE2":
                a, b = qubits
                channels[4, argument[0]] += x[a], z[a], x[b], z[b]
            elif name == "DEPOLARIZE1":
                channels[2, argument[0]] += x[qubits[0]], z[qubits[0]]
            elif name in ("X_ERROR", "Z_ERROR"):
                channels[1, argument[0]].append((x if name == "X_ERROR" else z)[qubits[0]])
            elif name == "reset":
                x[qubits[0]] = z[qubits[0]] = _NOTHING
            elif name == "h":
                x[qubits[0]], z[qubits[0]] = z[qubits[0]], x[qubits[0]]
            elif name == "M":
                channels[1, argument].append(read := next(readers))
                x[qubits] ^= read
            elif name == "MPP":
                read = next(readers)
                for qubit, pauli in zip(qubits, argument, strict=True):
                    if pauli != "X":
                        x[qubit] ^= read
                    if pauli != "Z":
                        z[qubit] ^= read
            elif name in ("cy", "cz"):
                a, b = qubits
                x[a] ^= z[b] ^ (x[b] if name == "cy" else _NOTHING)
                x[b], z[b] = x[b] ^ z[a], z[b] ^ (z[a] if name == "cy" else _NOTHING)
            elif name != "x":
                raise ValueError(f"No injection has the operation {name!r}: use stim_circuit.")
        return channels


def _products(words: Words, firsts: Indices, size: int, probability: float) -> tuple[NDArray, ...]:
    """Return every product of each channel's ``size`` generators, which start at ``firsts``.

    For each: its signature, its channel's first generator, a mask of those in it, and its chance.
    A channel that picks one product evenly is the same as all of them striking independently.
    """
    products = np.zeros((len(firsts), 1), dtype=np.uint64)
    for offset in range(size):
        products = np.hstack([products, products ^ words[firsts + offset, None]])
    if size > 1:
        mixed = min(probability / (1 - 2.0**-size), 1 - 2**-53)
        probability = -math.expm1(math.log1p(-mixed) / 2 ** (size - 1)) / 2
    channel, mask = products.nonzero()
    chances = np.full(len(mask), probability)
    return products[channel, mask], firsts[channel], mask.astype(np.uint8), chances


def _merged(
    generators: csr_array, words: Words, firsts: Indices, masks: NDArray, chances: Floats
) -> tuple[Floats, csr_array]:
    """Return one fault for all products of a signature. It strikes if an odd number of them do."""
    order = np.argsort(words)
    starts = np.flatnonzero(np.diff(words[order], prepend=np.uint64(0)))
    # In the circuit's order, whatever the sort does with equal words: seeded draws follow it.
    leaders = np.minimum.reduceat(order, starts) if len(starts) else starts
    group = np.empty_like(order)
    group[order] = np.repeat(leaders, np.diff(starts, append=len(order)))
    leaders.sort()
    with np.errstate(divide="ignore"):
        biases = np.log1p(-2 * np.minimum(chances, 1 - chances))
    odd = -np.expm1(np.bincount(group, biases, len(order))[leaders]) / 2
    likely = np.bincount(group[chances > 0.5], minlength=len(order))[leaders] % 2
    bits = np.unpackbits(masks[leaders, None], axis=1, count=4, bitorder="little")
    rows, offsets = bits.nonzero()
    ends = np.append(0, np.bitwise_count(masks[leaders]).cumsum(dtype=np.int64))
    parts = np.ones(len(rows), np.uint8), firsts[leaders][rows] + offsets, ends
    flips = csr_array(parts, shape=(len(leaders), generators.shape[0])) @ generators
    flips.data %= 2
    flips.eliminate_zeros()
    return np.where(likely, 1 - odd, odd), flips
