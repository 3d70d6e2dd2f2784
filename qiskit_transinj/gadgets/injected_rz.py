"""One gate that stands for a whole ladder."""

from typing import Any

import numpy as np
from qiskit.circuit import Gate, Operation, ParameterExpression
from qiskit.circuit.library import RZGate

from qiskit_transinj.arguments import instance_of
from qiskit_transinj.gadgets.circuits.labels import RecipeGate
from qiskit_transinj.gadgets.source_table import SourceTable, table_from_text, table_to_text
from qiskit_transinj.gadgets.teleportation import checked_angle

NAME = "injected_rz"


class InjectedRz(RecipeGate):
    """Rz(θ) = diag(e^(−iθ/2), e^(iθ/2)), made by a ladder of teleportations.

    To any simulator it is plain ``Rz``. Under ``CircuitNoise``, ``run_on_aer`` also gives it its
    ladder's channel. ``InjectRotations(level="gate")`` makes these gates, and at any other level
    writes their ladders out.

    Args:
        angle: θ, in radians.
        table: The source for a rung of any angle, such as the ``table`` of another of these gates.
    """

    _NAME = NAME

    def __init__(self, angle: float | ParameterExpression, table: SourceTable) -> None:
        self.table = instance_of("table", table, SourceTable, "that of a compiled gate")
        super().__init__(NAME, 1, [checked_angle(angle)])

    @property
    def angle(self) -> float | ParameterExpression:
        """θ, in radians."""
        return checked_angle(self.params[0])

    def inverse(self, annotated: bool = False) -> "InjectedRz":
        """Return the rotation by −θ, from the same sources."""
        return InjectedRz(-self.angle, self.table)

    def power(self, exponent: float, annotated: bool = False) -> "InjectedRz":
        """Return the one rotation by ``exponent``·θ, from the same sources."""
        return InjectedRz(exponent * self.angle, self.table)

    def control(self, *arguments: Any, **options: Any) -> Operation:
        """Return the controlled plain ``Rz``. It is no ladder, so compile it again."""
        return RZGate(self.angle).control(*arguments, **options)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return RZGate(self.angle).__array__(dtype, copy)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, InjectedRz):
            return False
        return self.table == other.table and RZGate(self.angle) == RZGate(other.angle)

    def _standard(self) -> Gate:
        return RZGate(self.angle)

    def _text(self) -> str:
        return table_to_text(self.table)

    _recipes = staticmethod(table_from_text)
