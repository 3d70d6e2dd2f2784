"""What is known of a state's stabilizers, and the detectors that follow from knowing it twice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from qiskit.circuit import Clbit, Qubit

from qiskit_transinj.codes.stabilizer import StabilizerCode


class Reading(NamedTuple):
    """The Pauli ``basis`` on each of ``qubits`` has the value (−1)^(parity of ``clbits``)."""

    basis: str
    qubits: tuple[Qubit, ...]
    clbits: tuple[Clbit, ...] = ()


def check_readings(
    code: StabilizerCode, qubits: Sequence[Qubit], clbits: Sequence[Clbit]
) -> list[Reading]:
    """Return the checks of a CSS code on ``qubits``, with their values in the first ``clbits``."""
    return [
        Reading(check.paulis[0], tuple(qubits[qubit] for qubit in check.qubits), (clbits[index],))
        for index, check in enumerate(code.checks)
    ]


class Readings:
    """Readings taken at one time, which also give the value of any operator that they tile."""

    def __init__(self, readings: Iterable[Reading]) -> None:
        self._on: dict[tuple[str, Qubit], list[Reading]] = defaultdict(list)
        for reading in readings:
            for qubit in reading.qubits:
                self._on[reading.basis, qubit].append(reading)

    def tiles(self, basis: str, qubits: Sequence[Qubit]) -> list[Reading]:
        """Return disjoint readings whose product is ``basis`` on ``qubits``, or an empty list."""
        tiles, bare = [], set(qubits)
        for qubit in qubits:
            if qubit in bare:
                fitting = [tile for tile in self._on[basis, qubit] if bare.issuperset(tile.qubits)]
                if not fitting:
                    return []
                tiles.append(fitting[0])
                bare.difference_update(fitting[0].qubits)
        return tiles

    def value(self, basis: str, qubits: Sequence[Qubit]) -> list[Clbit]:
        """Return the clbits whose parity is the value of an operator that the readings tile."""
        return clbits_of(self.tiles(basis, qubits))


def clbits_of(readings: Iterable[Reading]) -> list[Clbit]:
    """Return the clbits whose parity is the value of the product of ``readings``."""
    return [clbit for reading in readings for clbit in reading.clbits]


def detectors(before: Sequence[Reading], after: Sequence[Reading]) -> Iterator[list[Clbit]]:
    """Yield the sets of clbits that have even parity if no fault came between the readings.

    There is one wherever readings on one side tile a reading on the other. That covers a repeated
    check, a preparation, a readout, two checks joined in a merge, and one cut in a split.
    """
    earlier, later = Readings(before), Readings(after)
    for reading in after:
        if tiles := earlier.tiles(reading.basis, reading.qubits):
            yield clbits_of([*tiles, reading])
    for reading in before:
        if len(tiles := later.tiles(reading.basis, reading.qubits)) > 1:
            yield clbits_of([reading, *tiles])
