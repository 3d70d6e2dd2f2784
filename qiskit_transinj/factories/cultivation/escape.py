"""The escape of a cultivated state from the colour code into a rotated surface patch.

The colour code takes the place of the top right corner of a patch of 5 × 3. Its bottom side, which
holds ``Z_L``, lies on the patch's diagonal. In the patch's own rows and columns::

        1 + + 0 0       1, 2, 0 on the diagonal: those qubits of the colour code.
        g 2 + 0 0       g: grafted on in |+⟩. The two next to the diagonal join its X checks.
        g g 0 0 0       +, 0: prepared once the rest of the colour code has been read out in X.
        g g g 0 0
        g g g 0 0

It takes five rows to put three qubits between the diagonal's end and the bottom.
"""

from collections.abc import Sequence, Set
from dataclasses import replace

from qiskit.circuit import Clbit, Qubit

from qiskit_transinj.codes.surface import RotatedSurfaceCode
from qiskit_transinj.factories.cultivation.colour_code import PLAQUETTES, ColourCode
from qiskit_transinj.factories.cultivation.grid import ancilla_sites, data_sites, lay_out
from qiskit_transinj.injection.stages.grow import Growth
from qiskit_transinj.injection.stages.rounds import extend, fresh_clbits, syndrome_round
from qiskit_transinj.surgery.patch import Patch
from qiskit_transinj.surgery.readings import Reading, Readings, clbits_of

GRAFT = RotatedSurfaceCode(5, 3)
GRAFTED_ROUNDS = 2
# In the first grown rounds, the checks within this many rows and columns still discard.
WATCHED_ROUNDS, WATCHED_SHAPE = 2, (6, 4)
# The patch then waits for d rounds, or this many. No likely string of faults is longer.
MAX_DECODED_ROUNDS = 8

_DIAGONAL, _CORNER = {0, 4, 8}, {1, 2, 5}


def grown_code(distance: int) -> RotatedSurfaceCode:
    """Return the patch that the graft grows to. Rows past ``distance`` are later read out."""
    return RotatedSurfaceCode(max(distance, GRAFT.rows), distance)


class Escape:
    """Moves the state of ``colour``, whose checks are all +1, into ``patch``.

    Args:
        colour: The colour code, and the circuit.
        patch: Where the state ends.
        detected: The clbit for the detectors that are left to a decoder.
        ancilla: If given, it measures all checks of the surface code in turn.
    """

    def __init__(
        self, colour: ColourCode, patch: Patch, detected: Clbit, ancilla: Qubit | None
    ) -> None:
        self._colour, self._patch, self._ancilla = colour, patch, ancilla
        self._strict, self._lenient = colour.recorder, replace(colour.recorder, flag=detected)
        self._circuit = colour.recorder.circuit
        self._known: list[Reading] = []

    def write(self) -> None:
        """Append the whole escape, and lay the circuit out up to its first grown round."""
        patch, distance = self._patch, self._patch.code.distance
        self._graft()
        colour = self._read_out(self._colour.qubits("3456"))
        z_bits = self._grow()
        spare_rows = self._read_out(self._data(grown_code(distance))[distance**2 :])
        x_bits = Readings(colour).value("X", self._colour.qubits("46"))
        x_bits += clbits_of(spare_rows[::distance])
        for remaining in reversed(range(min(distance, MAX_DECODED_ROUNDS))):
            readings = self._round(patch.code, clbits=() if remaining else patch.syndrome)
            self._known = self._lenient.compare(self._known, readings)
        self._strict.correct("X", patch.logical("X"), z_bits)
        self._strict.correct("Z", patch.logical("Z"), x_bits)

    def _graft(self) -> None:
        """Measure the colour code and the rest of the small patch as one code.

        The new Z checks start at random. The colour code's come after them in each round, so that
        an X error on the diagonal must pass both twice.
        """
        data = self._data(GRAFT)
        fresh = [data[q] for q in range(len(data)) if q not in _DIAGONAL | _CORNER]
        known = self._strict.prepare("X", fresh)
        for _ in range(GRAFTED_ROUNDS):
            known = self._strict.compare(known, self._round(GRAFT, without=_CORNER))
            self._colour.round(grafts=[("b", data[7]), ("d", data[3])])
        right, left, top = map(self._colour.qubits, PLAQUETTES)
        joined = [(*right, data[7]), (*left, data[3]), top]
        self._known = known + [Reading("X", qubits) for qubits in joined]

    def _grow(self) -> list[Clbit]:
        """Grow the patch, and return the clbits whose parity moves ``Z_L`` to the top row."""
        code = grown_code(self._patch.code.distance)
        growth, data = Growth(GRAFT, code), self._data(code)
        corner = {growth.embedding[qubit]: "X" for qubit in sorted(_CORNER)}
        for qubit, basis in (corner | dict(growth.fresh)).items():
            self._known += self._strict.prepare(basis, [data[qubit]])
        rows, columns = WATCHED_SHAPE
        watched = {
            qubit
            for qubit, (row, column) in zip(data, code.positions, strict=True)
            if row < rows and column < columns
        }
        first = self._watched_round(code, watched)
        lay_out(self._circuit)
        for _ in range(WATCHED_ROUNDS - 1):
            self._watched_round(code, watched)
        between = data[growth.embedding[5]]
        return clbits_of(r for r in first if r.basis == "Z" and between in r.qubits)

    def _watched_round(self, code: RotatedSurfaceCode, watched: Set[Qubit]) -> list[Reading]:
        """Measure a round in which only the checks on ``watched`` discard."""
        before, self._known = Readings(self._known), self._round(code)
        for reading in self._known:
            if tiles := before.tiles(reading.basis, reading.qubits):
                recorder = self._strict if set(reading.qubits) <= watched else self._lenient
                recorder.detect(clbits_of([*tiles, reading]))
        return self._known

    def _read_out(self, qubits: Sequence[Qubit]) -> list[Reading]:
        """Measure ``qubits`` in X, and keep what is still known of the others."""
        clbits = fresh_clbits(self._circuit, len(qubits))
        readout = self._strict.measure("X", qubits, clbits)
        result = dict(zip(qubits, clbits, strict=True))
        known, self._known = self._known, []
        for basis, support, bits in known:
            rest = tuple(qubit for qubit in support if qubit not in result)
            if basis == "X" or rest == support:
                bits += tuple(result[qubit] for qubit in support if qubit in result)
                if rest:
                    self._known.append(Reading(basis, rest, bits))
                else:
                    self._strict.detect(bits)
        return readout

    def _data(self, code: RotatedSurfaceCode) -> list[Qubit]:
        return [self._colour.at[site] for site in data_sites(code)]

    def _round(
        self,
        code: RotatedSurfaceCode,
        *,
        clbits: Sequence[Clbit] = (),
        without: Set[int] = frozenset(),
    ) -> list[Reading]:
        """Measure the checks of ``code`` that avoid the qubits ``without``."""
        kept = [k for k, check in enumerate(code.checks) if without.isdisjoint(check.qubits)]
        data, sites = self._data(code), ancilla_sites(code)
        ancillas = [self._ancilla] if self._ancilla else [self._colour.at[sites[k]] for k in kept]
        clbits = clbits or fresh_clbits(self._circuit, len(kept))
        checks, schedule = [code.checks[k] for k in kept], [code.schedule[k] for k in kept]
        extend(self._circuit, syndrome_round(checks, schedule, data, ancillas, clbits))
        return [
            Reading(check.paulis[0], tuple(data[qubit] for qubit in check.qubits), (clbit,))
            for check, clbit in zip(checks, clbits, strict=True)
        ]
