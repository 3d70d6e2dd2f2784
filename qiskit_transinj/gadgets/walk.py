"""The just-in-time walk: any Rz from transversal injection, even where exact hits vanish."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.quantum_info import Statevector

from qiskit_transinj.arguments import one_of, real_number
from qiskit_transinj.codes.surface import RotatedSurfaceCode
from qiskit_transinj.injection.transversal import require_equatorial
from qiskit_transinj.resolver.heralded import Trajectory
from qiskit_transinj.resolver.resolver import TrajectoryResolver
from qiskit_transinj.resolver.states import Floats, reduced_angle, rz_resource

# A state is kept if its angle is this near to the one owed, in proportion.
_WINDOW = 0.08
_INPUT_ANGLES = np.linspace(0, math.pi / 2, 33)[1:-1].tolist()
_SURVEY_SHOTS = 2048
_MAX_EXACT_DISTANCE = 5


class Walk:
    """A controller that applies ``Rz(angle)`` to a data qubit, one teleportation at a time.

    Until ``done``:

    1. Inject ``input_state`` transversally, and pass the trajectory to ``measured``.
    2. On ``"keep"``, CNOT from the data qubit onto the patch as it is, measure the patch's ``Z_L``,
       and pass the outcome to ``teleported``.

    Then apply S to the data qubit ``quarter_turns`` times. A kept state is within 8% of the angle
    still owed, up to sign and quarter turns. So each teleportation either takes over 92% off that
    angle or about doubles it, with equal chances.

    Args:
        code: A rotated surface code with odd sides.
        angle: In radians.
        tolerance: How much of the angle may be left, in radians.

    Attributes:
        attempts: The trajectories that it has been told so far.
        teleportations: The outcomes that it has been told so far.
    """

    def __init__(self, code: RotatedSurfaceCode, angle: float, *, tolerance: float = 1e-6) -> None:
        require_equatorial(code)
        self.code, self.tolerance = code, real_number("tolerance", tolerance, 1e-12, 1)
        self.attempts = self.teleportations = 0
        self._kept: float | None = None
        self._owe(real_number("angle", angle))

    @property
    def owed(self) -> float:
        """The angle still to be applied, from −π to π, with its quarter turns."""
        return self._owed

    @property
    def quarter_turns(self) -> int:
        """The number of S gates, from 0 to 3, that come nearest to ``owed``."""
        return round(self._owed / (math.pi / 2)) % 4

    @property
    def done(self) -> bool:
        """Whether all that is owed is ``quarter_turns``, to within the tolerance."""
        return bool(_offset(self._owed) <= self.tolerance)

    @property
    def input_state(self) -> Statevector:
        """The state for every data qubit in the next attempt."""
        self._require(kept=False)
        return rz_resource(self._input_angle)

    def measured(self, trajectory: Trajectory) -> str:
        """Take an attempt's trajectory, and return ``"keep"`` or ``"discard"``."""
        self._require(kept=False)
        x, y, _ = _resolver(self.code, self._input_angle).resolve_batch([trajectory]).bloch[0]
        self.attempts += 1
        angle = math.atan2(y, x)
        if abs(_offset(angle) - _offset(self._owed)) <= self._window:  # Never if it is impossible.
            self._kept = angle
            return "keep"
        return "discard"

    def teleported(self, outcome: int) -> str:
        """Take the kept patch's ``Z_L`` bit, and return ``"done"`` or ``"continue"``."""
        self._require(kept=True)
        applied = (self._kept or 0.0) * (-1) ** int(one_of("outcome", outcome, [0, 1]))
        self.teleportations += 1
        self._kept = None
        self._owe(self._owed - applied)
        return "done" if self.done else "continue"

    def __repr__(self) -> str:
        return (
            f"Walk({self.code}, owed={self._owed:.9g}, done={self.done}, "
            f"attempts={self.attempts}, teleportations={self.teleportations})"
        )

    def _owe(self, angle: float) -> None:
        """Set the angle owed, and pick the input that heralds one like it most often."""
        self._owed = reduced_angle(angle)
        if self.done:
            return
        wanted = float(_offset(self._owed))
        self._window = max(_WINDOW * wanted, self.tolerance)
        # On a small patch few angles occur, but the input that mirrors the wanted one gives it.
        exact = [math.pi / 2 - wanted] * (self.code.distance <= _MAX_EXACT_DISTANCE)
        ends = wanted - self._window, wanted + self._window
        self._input_angle = max(
            exact + _INPUT_ANGLES,
            key=lambda angle: np.ptp(_survey(self.code, angle).searchsorted(ends)),
        )

    def _require(self, kept: bool) -> None:
        if self.done:
            raise ValueError("The walk is done: apply its quarter_turns, and start a new one.")
        if kept and self._kept is None:
            raise ValueError("No state has been kept: call measured() until it answers 'keep'.")
        if not kept and self._kept is not None:
            raise ValueError("A kept state is waiting: teleport it, and call teleported().")


def _offset(angle: Any) -> Any:
    """Return how far ``angle`` is from the nearest quarter turn."""
    return abs(angle - np.round(np.divide(angle, math.pi / 2)) * (math.pi / 2))


@lru_cache(maxsize=64)
def _resolver(code: RotatedSurfaceCode, input_angle: float) -> TrajectoryResolver:
    return TrajectoryResolver(code, rz_resource(input_angle))


@lru_cache(maxsize=512)
def _survey(code: RotatedSurfaceCode, input_angle: float) -> Floats:
    """Return the sorted offsets of a fixed sample of the angles that this input heralds."""
    x, y, _ = _resolver(code, input_angle).sample(_SURVEY_SHOTS, seed=0).bloch.T
    return np.sort(_offset(np.arctan2(y, x)))
