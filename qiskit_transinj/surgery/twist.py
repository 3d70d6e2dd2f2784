"""S on nearest neighbours, by exchanging two corners of a patch.

This is the braid of Brown, Laubscher, Kesselring and Wootton (arXiv:1609.04673). The patch grows
into a spare one below it, but only its SW corner goes down. The SE corner then crosses to the left
side at one stroke: a row is measured in Y, and the checks above and below it survive as products.
H on the rows below and a step upwards close the gap. For d = 3, with the type of each boundary::

       X              X
     . . .          . . .
   Z . . . Z      Z . . . Z
     . . .    →     . . .
     Y Y Y        X h h h Z
   Z h h h X        h h h
     h h h            Z
       X

After d − 1 more rounds the spare half is read out in X. That takes the other corner along the edge,
to where the first one began.

A diagonal crossing needs no care over hook errors. But it comes so near the SW corner that the two
halves of a Y error both lie on a short logical string, and d/3 faults then defeat matching.
"""

import itertools
from collections.abc import Sequence

from qiskit.circuit import Clbit, Qubit

from qiskit_transinj.codes.surface import Position, SurfaceCode
from qiskit_transinj.surgery.merge import merged_block
from qiskit_transinj.surgery.patch import Patch
from qiskit_transinj.surgery.readings import Reading, Readings, clbits_of
from qiskit_transinj.surgery.recorder import Block, Recorder


class Twist:
    """The steps of S, on the grid of ``patch`` merged with ``spare``.

    A plaquette is named by its NW corner.

    Attributes:
        rest: The qubits of the spare patch that are left after the crossing.
    """

    def __init__(self, patch: Patch, spare: Patch) -> None:
        self._patch, self._size = patch, patch.code.distance
        d = self._size
        self._row = d | 1  # The checkerboard lets a corner stop only below an even row.
        _, self._qubits = merged_block("Z", patch, spare)
        self._at = dict(zip(itertools.product(range(2 * d), range(d)), self._qubits, strict=True))
        self.rest = self._qubits[d * d : -d]

    def block(self, time: int) -> Block:
        """Return the code of one round. Round 0 is the first after the crossing."""
        crossed, size = time >= 0, self._size * (2 * self._size - (time >= 0))
        tours = [(_basis(*place), self._tour(*place, time)) for place in self._checks(crossed)]
        return SurfaceCode(list(self._at)[:size], tours), self._qubits[:size]

    def cross(
        self, recorder: Recorder, before: Sequence[Reading], clbits: Sequence[Clbit], inverse: bool
    ) -> tuple[list[Reading], list[Clbit]]:
        """Take the corner across, with its d measurements in the first ``clbits``.

        Returns:
            The checks that are then known, and some clbits whose parity asks for a logical Z.
        """
        circuit, at, d, row = recorder.circuit, self._at, self._size, self._row
        for c in range(d):  # XX · ZZ = −YY, so the signs alternate.
            (circuit.sx if (c + inverse) % 2 else circuit.sxdg)(at[row, c])
            circuit.measure(at[row, c], clbits[c])
        for (r, c), ancilla in zip(list(at)[(row + 1) * d :], itertools.cycle(recorder.ancillas)):
            circuit.h(at[r, c])
            circuit.swap(at[r, c], ancilla)
            circuit.swap(ancilla, at[r - 1, c])

        old = dict(zip(self._checks(False), (each.clbits for each in before), strict=True))
        readings = []
        for r, c in self._checks(True):
            if r != row - 1:
                value = old[r + (r >= row), c]
            elif c < d - 1:
                value = *old[r, c], *old[row, c], clbits[c], clbits[c + 1]
            else:  # At even d, one check is new.
                continue
            readings.append(Reading(_basis(r, c), self._corners(r, c), value))
        # X on the left column becomes Y on the patch, times these and the lower Z checks.
        return readings, [clbits[0], *old[row - 1, -1], *self._other_column(before)]

    def lower_checks(self, readings: Sequence[Reading]) -> list[Clbit]:
        """Return more clbits that ask for a logical Z, from a round after the crossing."""
        checks = zip(self._checks(True), readings, strict=True)
        return clbits_of(
            each for (r, _), each in checks if each.basis == "Z" and r >= self._size - 1
        )

    def last_frame(self, readout: Sequence[Reading]) -> list[Clbit]:
        """Return the last such clbits, once the patch is on its own again."""
        left = [] if self._size % 2 else Readings(readout).value("X", [self._at[self._size, 0]])
        return left + self._other_column(self._patch.readings)

    def _other_column(self, checks: Sequence[Reading]) -> list[Clbit]:
        """Return what tells ``X_L`` from X on the left column. Odd patches lie mirrored here."""
        return [each.clbits[0] for each in checks if each.basis == "X" and self._size % 2]

    def _checks(self, crossed: bool) -> list[Position]:
        """Return the full plaquettes, and those on each boundary that are of its type.

        They go column by column from the right. A single ancilla measures them in this order, and
        by rows or from the left its faults would shorten the strings that pass the crossing.
        """
        d, row, last = self._size, self._row, 2 * self._size - 1 - crossed

        def types(r: int, c: int) -> str:
            if c == -1:
                upper = not crossed or r < row - 1
                return "" if r in (-1, last) else "Z" if upper else "X" * (r >= row)
            if c == d - 1:
                return "" if r == -1 else "Z" if crossed or r < row - 1 else "X" * (r >= row)
            return "X" if r == -1 else "XZ"[crossed] if r == last else "XZ"

        places = [(r, c) for c in reversed(range(-1, d)) for r in range(-1, last + 1)]
        return [place for place in places if _basis(*place) in types(*place)]

    def _corners(self, r: int, c: int) -> tuple[Qubit, ...]:
        corners = itertools.product(range(r, min(r + 2, 2 * self._size - 1)), [c, c + 1])
        return tuple(self._at[place] for place in corners if place in self._at)

    def _tour(self, r: int, c: int, time: int) -> list[Position | None]:
        """Return a check's visits, in an order that keeps its hook error harmless.

        A hook must lie across the strings that pass it. Near the crossing, in time and space, both
        kinds of string run along the measured row, so both kinds of hook stand upright. Four layers
        can change the order only along a diagonal from NW to SE, so those rounds take five.
        """
        d, sw, se, nw, ne = self._size, (r + 1, c), (r + 1, c + 1), (r, c), (r, c + 1)
        moved = time >= 0 and r >= self._row
        depth, is_z = r + moved - self._row, _basis(r, c) == "Z"
        if not -(d // 2) <= time < d // 2:
            upright = is_z and (not moved or depth < c)
            return [sw, nw, se, ne] if upright else [sw, se, nw, ne]
        upright = is_z != moved or (depth < c if depth >= 0 else -depth <= min(c, d - 2 - c))
        return [sw, nw, se, None, ne] if upright else [sw, None, se, nw, ne]


def _basis(r: int, c: int) -> str:
    return "XZ"[(r + c) % 2]
