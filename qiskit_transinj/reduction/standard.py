"""Each of Qiskit's standard gates, as Clifford gates and rotations about Z."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from qiskit.circuit import Parameter, ParameterExpression
from qiskit.circuit.library import C3XGate

from qiskit_transinj.gadgets.composites import CLIFFORDS
from qiskit_transinj.gadgets.levels.logical import GATES
from qiskit_transinj.reduction.program import Angle, Kept
from qiskit_transinj.reduction.refusals import RefusalError

# C3XGate is a standard gate too, under the name that it shares with MCXGate.
STANDARD = {**GATES, "mcx": C3XGate()}
# The gates that the others' definitions end in. An integer is the index of a parameter.
_RULES: dict[str, tuple[str | int | float, ...]] = {
    "t": (math.pi / 4,),
    "tdg": (-math.pi / 4,),
    **dict.fromkeys(["rz", "p", "u1"], (0,)),
    "rx": ("h", 0, "h"),
    "ry": ("sx", 0, "sxdg"),
    **dict.fromkeys(["u", "u3"], (2, "sx", 0, "sxdg", 1)),
    "global_phase": (),
}


class LinearRz(NamedTuple):
    """Rz on ``qubit`` by ``offset`` + Σ factor · parameter. ``terms`` are (index, factor)."""

    qubit: int
    offset: float
    terms: tuple[tuple[int, float], ...]

    def angle(self, parameters: Sequence[Angle]) -> Angle:
        """Return the angle for a gate with these parameters."""
        total = None
        for index, factor in self.terms:
            term = parameters[index] if factor == 1 else factor * parameters[index]
            total = term if total is None else total + term
        if total is None:
            return self.offset
        return total + self.offset if self.offset else total


@lru_cache(maxsize=2**16)
def parts_on(name: str, qubits: tuple[int, ...]) -> tuple[Kept | LinearRz, ...]:
    """Return a standard gate's parts. Equal gates share them, so a Clifford gate takes 8 bytes."""
    return tuple(
        part._replace(qubits=tuple(qubits[operand] for operand in part.qubits))
        if isinstance(part, Kept)
        else part._replace(qubit=qubits[part.qubit])
        for part in parts_of(name)
    )


@cache
def parts_of(name: str) -> tuple[Kept | LinearRz, ...]:
    """Return the parts of a standard gate on the qubits 0, 1, …, read once from its definition."""
    symbols = [Parameter(f"p{index}") for index in range(len(STANDARD[name].params))]
    return tuple(_parts(name, symbols, tuple(range(STANDARD[name].num_qubits)), symbols))


def checked(angle: Angle, gate: str) -> Angle:
    """Return a finite float, or an expression that still has parameters."""
    if isinstance(angle, ParameterExpression) and angle.parameters:
        return angle
    try:
        if math.isfinite(number := float(angle)):
            return number
    except (TypeError, OverflowError):
        pass
    raise RefusalError(f"A {gate} gate has the angle {angle}: give a finite real number.")


def _parts(
    name: str, angles: Sequence[Angle], qubits: tuple[int, ...], symbols: list[Parameter]
) -> Iterator[Kept | LinearRz]:
    if name in CLIFFORDS:
        yield Kept(STANDARD[name], qubits)
    elif name in _RULES:
        for part in _RULES[name]:
            if isinstance(part, str):
                yield Kept(STANDARD[part], qubits)
            else:
                yield _linear_rz(
                    qubits[0], angles[part] if isinstance(part, int) else part, symbols
                )
    else:
        definition = STANDARD[name].base_class(*angles).definition
        for step in definition.data:
            operands = tuple(qubits[definition.find_bit(qubit).index] for qubit in step.qubits)
            yield from _parts(step.name, step.params, operands, symbols)


def _linear_rz(qubit: int, angle: Angle, symbols: list[Parameter]) -> LinearRz:
    """Return ``angle``, which is linear in ``symbols``. ``float`` fails on a slope that varies."""
    if not isinstance(angle, ParameterExpression):
        return LinearRz(qubit, float(angle), ())
    used = [(index, symbol) for index, symbol in enumerate(symbols) if symbol in angle.parameters]
    offset = float(angle.bind(dict.fromkeys(angle.parameters, 0)))
    return LinearRz(qubit, offset, tuple((index, float(angle.gradient(s))) for index, s in used))
