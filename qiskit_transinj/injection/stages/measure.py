"""Measuring the checks, and which of them are watched."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from qiskit_transinj.codes.orders import reordered
from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.codes.surface import Position, RotatedSurfaceCode, SurfaceCode
from qiskit_transinj.injection.stages.rounds import extend, syndrome_round
from qiskit_transinj.injection.stages.stage import Detector, Ledger, Wires


@dataclass(frozen=True)
class Measure:
    """Measure ``code`` for some ``rounds``.

    Attributes:
        code: The code.
        rounds: How many.
        watched: The checks at which a surprise discards the attempt. The others are decoded.
        order: The order of the CNOTs, if it is not the code's own.
    """

    code: StabilizerCode
    rounds: int
    watched: Sequence[int]
    order: str | None = None

    def write(self, wires: Wires) -> None:
        """Append the rounds."""
        checks, schedule = reordered(self.code, self.order)
        ancillas = wires.ancillas[: 1 if wires.reuse_ancilla else len(checks)]
        for _ in range(self.rounds):
            clbits = list(wires.registers[wires.rounds])
            steps = syndrome_round(
                checks, schedule, wires.patch, ancillas, clbits, fresh=wires.fresh
            )
            extend(wires.circuit, steps)
            wires.rounds, wires.fresh = wires.rounds + 1, {}

    def account(self, ledger: Ledger) -> None:
        """Compare each round with what was expected, and expect it to repeat."""
        watched, checks = set(self.watched), self.code.checks
        for k in range(ledger.rounds, ledger.rounds + self.rounds):
            ledger.detectors += [
                Detector(((k, check), *earlier), checks[check].basis, check in watched)
                for check, earlier in ledger.expected.items()
            ]
            ledger.expected = {check: ((k, check),) for check in range(len(checks))}
        ledger.rounds += self.rounds


def checks_near(code: SurfaceCode, places: Sequence[Position], reach: int) -> tuple[int, ...]:
    """Return the checks in the first ``reach`` rings around the data qubits at ``places``.

    The first ring is the checks that touch those qubits.
    """
    pitch = 1 if isinstance(code, RotatedSurfaceCode) else 2
    distances, _ = KDTree(places).query(code.positions, p=np.inf)
    near = distances < reach * pitch - pitch + 1
    return tuple(k for k, check in enumerate(code.checks) if near[list(check.qubits)].any())
