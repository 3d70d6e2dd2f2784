"""Where one encoded qubit lives in a circuit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from qiskit.circuit import Clbit, Qubit

from qiskit_transinj.codes.surface import RotatedSurfaceCode
from qiskit_transinj.surgery.readings import Reading, check_readings

# A CNOT takes about 55 d³ instructions.
MAX_DISTANCE = 31


@dataclass(frozen=True, init=False)
class Patch:
    """The bits of a circuit that hold one square patch of the rotated surface code.

    The checks may have any signs. The encoded state is (⟨X_L⟩, ⟨Y_L⟩, ⟨Z_L⟩), with ``X_L`` on the
    left column and ``Z_L`` on the top row, just as an injection heralds it.

    Attributes:
        qubits: The d² data qubits, row by row.
        syndrome: d² − 1 clbits, which hold the latest value of each check between operations.
        code: The code.
    """

    qubits: tuple[Qubit, ...]
    syndrome: tuple[Clbit, ...]
    code: RotatedSurfaceCode

    def __init__(self, qubits: Iterable[Qubit], syndrome: Iterable[Clbit]) -> None:
        qubits, syndrome = tuple(qubits), tuple(syndrome)
        distance = math.isqrt(len(qubits))
        if distance**2 != len(qubits) or not 2 <= distance <= MAX_DISTANCE:
            raise ValueError(
                f"The patch has {len(qubits)} qubits: give d², for d from 2 to {MAX_DISTANCE}."
            )
        if len(syndrome) != len(qubits) - 1:
            raise ValueError(
                f"syndrome has {len(syndrome)} clbits: give {len(qubits) - 1}, one for each check."
            )
        object.__setattr__(self, "qubits", qubits)
        object.__setattr__(self, "syndrome", syndrome)
        object.__setattr__(self, "code", RotatedSurfaceCode(distance))

    @property
    def readings(self) -> list[Reading]:
        """The checks, each with the clbit that holds its value."""
        return check_readings(self.code, self.qubits, self.syndrome)

    def factors(self, basis: str) -> dict[Qubit, str]:
        """Return the Pauli on each qubit of the logical I, X, Y or Z."""
        x = dict.fromkeys(self.logical("X") if basis in "XY" else [], "X")
        z = dict.fromkeys(self.logical("Z") if basis in "YZ" else [], "Z")
        return x | z | dict.fromkeys(x.keys() & z.keys(), "Y")

    def logical(self, basis: str) -> list[Qubit]:
        """Return the qubits of ``X_L`` or of ``Z_L``."""
        return [self.qubits[qubit] for qubit in self.code.logicals["XZ".index(basis)].qubits]

    def __repr__(self) -> str:
        return f"<Patch of distance {self.code.distance} from {self.qubits[0]!r}>"
