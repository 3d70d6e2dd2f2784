"""The rotated and the unrotated planar surface code."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from qiskit_transinj.arguments import whole_number
from qiskit_transinj.codes.pauli_string import PauliString
from qiskit_transinj.codes.stabilizer import StabilizerCode

MAX_DISTANCE = 151

Position = tuple[int, int]


class SurfaceCode(StabilizerCode):
    """A planar patch, with ``X_L`` on its left column and ``Z_L`` on its top row.

    Attributes:
        positions: The (row, column) of each data qubit on the patch's grid, row by row.
    """

    def __init__(
        self, positions: Iterable[Position], tours: Iterable[tuple[str, Sequence[Position | None]]]
    ) -> None:
        """Each tour is a check's basis and where it goes in each layer, on or off the patch."""
        self.positions = tuple(positions)
        self.num_qubits = len(self.positions)
        self._qubit_at = {position: qubit for qubit, position in enumerate(self.positions)}
        checks, schedule = [], []
        for basis, tour in tours:
            visits = {
                layer: self._qubit_at[p] for layer, p in enumerate(tour) if p in self._qubit_at
            }
            checks.append(PauliString.uniform(basis, tuple(visits.values())))
            schedule.append(tuple(visits))
        self.checks = tuple(checks)
        self.schedule = tuple(schedule)
        self.logicals = (
            PauliString.uniform("X", self.column(0)),
            PauliString.uniform("Z", self.row(0)),
        )

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The height and width of the grid that ``positions`` refers to."""
        return self.positions[-1][0] + 1, self.positions[-1][1] + 1

    @property
    def distance(self) -> int:
        """The weight of the lighter logical operator."""
        return min(len(logical.qubits) for logical in self.logicals)

    @property
    def sweep_order(self) -> list[int]:
        """The qubits row by row, or column by column if the columns are shorter."""
        axis = int(self.shape[0] < self.shape[1])
        return sorted(range(self.num_qubits), key=lambda qubit: self.positions[qubit][axis])

    def qubit_at(self, position: Position) -> int:
        """Return the data qubit at (row, column)."""
        return self._qubit_at[position]

    def row(self, row: int) -> tuple[int, ...]:
        """Return the data qubits in one row of the grid, left to right. −1 is the bottom row."""
        row = range(self.shape[0])[row]
        return tuple(qubit for qubit, (r, _) in enumerate(self.positions) if r == row)

    def column(self, column: int) -> tuple[int, ...]:
        """Return the data qubits in one column of the grid, top down. −1 is the right column."""
        column = range(self.shape[1])[column]
        return tuple(qubit for qubit, (_, c) in enumerate(self.positions) if c == column)


class RotatedSurfaceCode(SurfaceCode):
    """The rotated surface code on ``rows`` × ``columns`` data qubits; square by default.

    ::

                  X0
          0 --- 1 --- 2         X checks visit SW, SE, NW, NE.
       Z4 |  X1 |  Z5 |         Z checks visit SW, NW, SE, NE.
          3 --- 4 --- 5
          |  Z6 |  X2 | Z7      X_L is X on 0, 3, 6.
          6 --- 7 --- 8         Z_L is Z on 0, 1, 2.
             X3

    >>> [sorted(check.qubits) for check in RotatedSurfaceCode(3).checks[:4]]
    [[1, 2], [0, 1, 3, 4], [4, 5, 7, 8], [6, 7]]
    """

    def __init__(self, rows: int, columns: int | None = None) -> None:
        if columns is None:
            rows = columns = whole_number("distance", rows, 2, MAX_DISTANCE)
        self.rows = rows = whole_number("rows", rows, 2, MAX_DISTANCE)
        self.columns = columns = whole_number("columns", columns, 2, MAX_DISTANCE)
        # A plaquette is named by its NW corner (r, c), which may lie off the patch.
        x_tours = [
            ("X", [(r + 1, c), (r + 1, c + 1), (r, c), (r, c + 1)])
            for r in range(-1, rows)
            for c in range(columns - 1)
            if (r + c) % 2 == 0
        ]
        z_tours = [
            ("Z", [(r + 1, c), (r, c), (r + 1, c + 1), (r, c + 1)])
            for r in range(rows - 1)
            for c in range(-1, columns)
            if (r + c) % 2 == 1
        ]
        super().__init__(((r, c) for r in range(rows) for c in range(columns)), x_tours + z_tours)

    @property
    def arguments(self) -> tuple:
        """The plain values that the constructor makes this code from."""
        return (self.rows,) if self.rows == self.columns else (self.rows, self.columns)


class UnrotatedSurfaceCode(SurfaceCode):
    """The unrotated surface code on d² + (d − 1)² data qubits, with Li's six-layer schedule.

    ::

        0   X0  1       X checks visit –, –, E, W, S, N.
        Z2  2   Z3      Z checks visit S, N, E, W, –, –.
        3   X1  4       X_L is X on 0, 3. Z_L is Z on 0, 1.
    """

    def __init__(self, distance: int) -> None:
        size = 2 * whole_number("distance", distance, 2, MAX_DISTANCE) - 1
        even, odd = range(0, size, 2), range(1, size, 2)
        x_tours = [
            ("X", [None, None, (r, c + 1), (r, c - 1), (r + 1, c), (r - 1, c)])
            for r in even
            for c in odd
        ]
        z_tours: list[tuple[str, list[Position | None]]] = [
            ("Z", [(r + 1, c), (r - 1, c), (r, c + 1), (r, c - 1)]) for r in odd for c in even
        ]
        positions = ((r, c) for r in range(size) for c in range(r % 2, size, 2))
        super().__init__(positions, x_tours + z_tours)

    @property
    def arguments(self) -> tuple:
        """The plain values that the constructor makes this code from."""
        return (self.distance,)
