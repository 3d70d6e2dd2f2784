"""Merging rotations that commute with everything between them.

Seen from the start of the circuit, through the Clifford gates, each Rz turns about some Pauli. It
joins the latest rotation about the same Pauli, unless something since then anticommutes with it
(Zhang and Chen, arXiv:1903.12456). Which earlier steps anticommute with X and with Z on each qubit
is a bit mask that Clifford gates update linearly, so the test takes no search.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import cast

from qiskit.circuit import ParameterExpression

from qiskit_transinj.gadgets.composites import CLIFFORDS, COMPOSITES
from qiskit_transinj.gadgets.ladder import QUARTER_TURNS, T_ANGLE, split_angle
from qiskit_transinj.gadgets.levels.logical import GATES
from qiskit_transinj.reduction.program import Angle, Branching, Kept, Rotation, Step, jumps

# Each Clifford gate as H, CNOT and quarter turns about Z, on its operands.
_GENERATORS: dict[str, list[tuple]] = {
    **{name: [(name, 0)] for name in ("h", *QUARTER_TURNS.values())},
    "cx": [("cx", 0, 1)],
    "x": [("h", 0), ("z", 0), ("h", 0)],
    "y": [("z", 0), ("h", 0), ("z", 0), ("h", 0)],
    **COMPOSITES,
}
# The masks start afresh after this many rotations and obstacles, which keeps the time linear.
_WINDOW = 2**14
# No smaller angle is taken for π/4, so none needs splitting.
_NEARLY_T = T_ANGLE - 1e-9


# The Pauli i^phase X^x Z^z at the start, as (x, z, phase), and then the mask of the earlier steps
# that anticommute with it. It is a plain tuple, because millions are made.
_Axis = tuple[int, int, int, int]


def _product(one: _Axis, other: _Axis, phase: int = 0) -> _Axis:
    x, z, own_phase, blockers = one
    other_x, other_z, other_phase, other_blockers = other
    phase += own_phase + other_phase + 2 * (z & other_x).bit_count()
    return x ^ other_x, z ^ other_z, phase % 4, blockers ^ other_blockers


class _Sum:
    """The angle of merged rotations. It is exact, so that a tiny term survives large ones."""

    __slots__ = ("eighths", "rest", "symbolic")

    def __init__(self, rest: Angle) -> None:
        self.eighths = 0
        self.symbolic: ParameterExpression | None = None
        self.rest: float | Fraction = 0.0
        self.add(rest)

    def add(self, angle: Angle) -> None:
        if isinstance(angle, ParameterExpression):
            self.symbolic = angle if self.symbolic is None else self.symbolic + angle
        elif abs(angle) == T_ANGLE:
            self.eighths += round(angle / T_ANGLE)
        else:
            self.rest = Fraction(self.rest) + Fraction(angle) if self.rest else angle

    def total(self) -> tuple[int, Angle]:
        """Return the quarter turns, and the rest."""
        quarters = int(self.eighths / 2)
        odd = self.eighths - 2 * quarters
        rest = float(self.rest)
        if self.symbolic is not None:
            try:  # θ − θ still lists θ among its parameters.
                rest += float(self.symbolic.numeric(strict=False))
            except TypeError:
                return quarters, self.symbolic + (rest + odd * T_ANGLE)
        more, rest = split_angle(rest)
        if odd:
            quarters += more
            more, rest = split_angle(rest + odd * T_ANGLE)
        return quarters + more, rest


class _Axes(dict[int, list[_Axis]]):
    """X and Z on each qubit. A qubit gets its bit in the Paulis when it is first used."""

    def __missing__(self, qubit: int) -> list[_Axis]:
        bit = 1 << len(self)
        self[qubit] = [(bit, 0, 0, 0), (0, bit, 0, 0)]
        return self[qubit]


class _Merger:
    """Takes steps in order, and knows what X and Z on each qubit are, seen from the start."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        # The angles that are still to be added up or split, by their place among the steps.
        self._sums: dict[int, _Sum] = {}
        self._restart()

    def _restart(self) -> None:
        self._axes = _Axes()
        # The rotations about each Pauli: the number of each in the masks, its phase and its place.
        self._earlier: dict[tuple[int, int], list[tuple[int, int, int]]] = defaultdict(list)
        self._count = self._cancelled = 0

    def keep(self, step: Kept | Branching) -> None:
        self._steps.append(step)
        name = step.operation.name
        if name in CLIFFORDS:
            self._clifford(name, step.qubits)
        elif self._count >= _WINDOW or jumps(step.operation):
            self._restart()
        else:
            for qubit in step.qubits:
                self._block(qubit, 0)
                if name != "measure":
                    self._block(qubit, 1)

    def rotate(self, step: Rotation) -> None:
        qubit, angle, table = step
        quarters = 0
        if isinstance(angle, float) and not 0 < abs(angle) < _NEARLY_T:
            quarters, rest = split_angle(angle)
            if table is None and abs(rest) not in (0, T_ANGLE) and abs(angle) <= math.tau:
                quarters, rest = 0, angle  # Splitting it before it is merged would round it.
            step = Rotation(qubit, rest, table)
        if not isinstance(step.angle, float) or step.angle:
            self._merge(step)
        if quarters:
            self.keep(_quarter_turns(qubit, quarters))

    def result(self) -> list[Step]:
        result: list[Step] = []
        done = 0
        for place in sorted(self._sums):
            result += self._steps[done:place]
            qubit, done = self._rotation_at(place).qubit, place + 1
            quarters, rest = self._sums.pop(place).total()
            if quarters % 4:
                result.append(_quarter_turns(qubit, quarters))
            if not isinstance(rest, float) or rest:
                result.append(Rotation(qubit, rest))
        result += self._steps[done:]
        return result

    def _merge(self, step: Rotation) -> None:
        """Add ``step`` to an earlier rotation if it can get there, or else append it."""
        if self._count >= _WINDOW:
            self._restart()
        qubit, angle, table = step
        x, z, phase, blockers = self._axes[qubit][1]
        if table is None:  # Otherwise its recipes may be for its own angle alone.
            same = self._earlier[x, z]
            if same and not (blockers & ~self._cancelled) >> same[-1][0]:
                number, earlier_phase, place = same[-1]
                if self._add(place, angle if phase == earlier_phase else -angle):
                    self._cancelled |= 1 << number
                    same.pop()
                return
            same.append((self._count, phase, len(self._steps)))
            if not isinstance(angle, float) or abs(angle) > T_ANGLE:
                self._sums[len(self._steps)] = _Sum(angle)
        self._steps.append(step)
        self._block(qubit, 0)

    def _add(self, place: int, angle: Angle) -> bool:
        """Add ``angle`` to the rotation at ``place``, and return whether that cancels it."""
        if place not in self._sums:
            self._sums[place] = _Sum(self._rotation_at(place).angle)
        self._sums[place].add(angle)
        quarters, rest = self._sums[place].total()
        return quarters % 4 == 0 and isinstance(rest, float) and not rest

    def _rotation_at(self, place: int) -> Rotation:
        return cast(Rotation, self._steps[place])

    def _clifford(self, name: str, qubits: tuple[int, ...]) -> None:
        for generator in _GENERATORS[name]:
            axes, kind = self._axes[qubits[generator[1]]], generator[0]
            if kind == "h":
                axes.reverse()
            elif kind == "cx":
                target = self._axes[qubits[generator[2]]]
                axes[0], target[1] = _product(axes[0], target[0]), _product(target[1], axes[1])
            elif kind == "z":
                x, z, phase, blockers = axes[0]
                axes[0] = x, z, phase ^ 2, blockers
            else:  # S† X S = −Y = −i X Z
                axes[0] = _product(axes[0], axes[1], phase=3 if kind == "s" else 1)

    def _block(self, qubit: int, axis: int) -> None:
        """Record a step that anticommutes with X (``axis`` 0) or with Z (1) on ``qubit``."""
        axes = self._axes[qubit]
        x, z, phase, blockers = axes[axis]
        axes[axis] = x, z, phase, blockers | 1 << self._count
        self._count += 1


def merged(steps: list[Step]) -> list[Step]:
    """Return ``steps`` with rotations merged, and every numeric angle from −π/4 to π/4, not 0."""
    merger = _Merger()
    for step in steps:
        if isinstance(step, Rotation):
            merger.rotate(step)
        else:
            merger.keep(step)
    return merger.result()


def _quarter_turns(qubit: int, quarters: int) -> Kept:
    return Kept(GATES[QUARTER_TURNS[quarters % 4]], (qubit,))
