"""A run of reduced steps as the machine's operations, with rotations about Pauli products.

A Clifford gate on both sides of a rotation only changes its axis: ``cx·rz·cx`` turns about ZZ, and
``h·rz·h`` about X. One merge spends a state on any short product, so those gates never run.

Pauli gates are kept in software, and no cost depends on a sign. So everything here holds up to
Pauli gates, which makes each Clifford gate its own inverse.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from qiskit_transinj.gadgets.composites import COMPOSITES

MAX_WEIGHT = 4
# A Pauli's letter is two bits. ANY stands for an operation that commutes with nothing.
ANY, X, Z, Y = range(4)
# A pair of gates is looked for across this many rotations on each of its qubits.
_MOST_BETWEEN = 2


class Kind(IntEnum):
    """What an operation is.

    ``CONTROLLED`` is CX or CZ, and ``S`` is a quarter turn about any product. ``SYNC`` makes
    patches wait for each other, and ``RELEASE`` ends a patch when its shot ends.
    """

    ROTATION = 0
    CONTROLLED = 1
    H = 2
    S = 3
    MEASURE = 4
    RESET = 5
    DELAY = 6
    SYNC = 7
    RELEASE = 8


@dataclass(slots=True, eq=False)
class Operation:
    """One operation on at most ``MAX_WEIGHT`` patches.

    Attributes:
        kind: What it is.
        qubits: Its patches.
        letters: For each, the Pauli that it commutes with, which is the side that a merge touches.
        places: For each, the number of the last step that went into it.
        value: A rotation's angle, from 0 to π/4, or the rounds of a delay.
        quarter: Whether a rotation also has a quarter turn.
        pivot: The place and the qubit of a rotation's Rz. A Z there is its whole product.
    """

    kind: Kind
    qubits: tuple[int, ...]
    letters: tuple[int, ...]
    places: tuple[int, ...]
    value: float = 0.0
    quarter: bool = False
    pivot: tuple[int, int] = (-1, -1)


@dataclass(slots=True, eq=False)
class _Clifford:
    """A Clifford gate, until its twin cancels it."""

    name: str
    qubits: tuple[int, ...]
    place: int
    cancelled: bool = False


# What each gate makes of the letters on its qubits.
_IMAGES: dict[str, Callable[..., tuple[int, ...]]] = {
    "h": lambda a: (a >> 1 | a << 1 & Z,),
    "sx": lambda a: (a ^ a >> 1,),
    "cx": lambda a, b: (a ^ b & Z, b ^ a & X),
    "cz": lambda a, b: (a ^ (b & X) << 1, b ^ (a & X) << 1),
    "swap": lambda a, b: (b, a),
}
_NATIVE = {
    "h": (Kind.H, (ANY,)),
    "cx": (Kind.CONTROLLED, (Z, X)),
    "cz": (Kind.CONTROLLED, (Z, Z)),
}


class Products:
    """Takes steps in order, each with its number ``place``, and gives the operations."""

    def __init__(self) -> None:
        self._all: list[Operation | _Clifford] = []
        self._on: dict[int, list[Operation | _Clifford]] = defaultdict(list)

    def add(self, item: Operation | _Clifford) -> None:
        """Append an operation as it is."""
        self._all.append(item)
        for qubit in item.qubits:
            self._on[qubit].append(item)

    def rotation(self, qubit: int, angle: float, place: int, *, quarter: bool = False) -> None:
        """Append Rz(``angle``). A quarter turn joins a rotation next to it."""
        last = self._on[qubit][-1] if self._on[qubit] else None
        if isinstance(last, Operation) and _is_rz(last) and not (angle and last.value):
            last.value, last.places = last.value + abs(angle), (place,)
            last.quarter ^= quarter
        else:
            last = Operation(Kind.ROTATION, (qubit,), (Z,), (place,), abs(angle), quarter=quarter)
            self.add(last)
        if angle:
            last.pivot = place, qubit

    def clifford(self, name: str, qubits: tuple[int, ...], place: int) -> None:
        """Append a Clifford gate, by its name in Qiskit."""
        if name in ("s", "sdg"):
            self.rotation(qubits[0], 0.0, place, quarter=True)
        elif name not in ("id", "x", "y", "z"):
            gate = _Clifford(name.removesuffix("dg"), qubits, place)
            if not self._absorb(gate):
                self.add(gate)

    def take(self) -> list[Operation]:
        """Return the operations so far, and start afresh. No product has the letter Y."""
        operations: list[Operation] = []
        for item in self._all:
            if isinstance(item, _Clifford):
                operations += [] if item.cancelled else _native(item.name, item.qubits, item.place)
                continue
            if item.kind == Kind.ROTATION and not item.value:
                if not item.quarter:
                    continue
                item.kind = Kind.S
            operations += _without_y(item) if Y in item.letters else [item]
        self._all.clear()
        self._on.clear()
        return operations

    def _absorb(self, gate: _Clifford) -> bool:
        """Cancel ``gate`` against its twin, if only a few rotations lie between the two."""
        twins: set[Operation | _Clifford] = set()
        between: list[Operation] = []
        for qubit in gate.qubits:
            for item in reversed(self._on[qubit][-_MOST_BETWEEN - 1 :]):
                if isinstance(item, _Clifford) or item.kind != Kind.ROTATION:
                    twins.add(item)
                    break
                if item not in between:
                    between.append(item)
            else:
                return False
        twin = twins.pop()
        if twins or not between or not isinstance(twin, _Clifford):
            return False
        if (twin.name, twin.qubits) != (gate.name, gate.qubits):
            return False
        # Two rotations across a gate on two qubits would have to be put in order on both.
        if len(gate.qubits) > 1 and len(between) > 1:
            return False
        axes = [_conjugated(rotation, gate) for rotation in between]
        if max(map(len, axes)) > MAX_WEIGHT:
            return False

        twin.cancelled = True
        for qubit in gate.qubits:
            while self._on[qubit].pop() is not twin:
                pass
        for rotation, axis in reversed(list(zip(between, axes, strict=True))):
            places = dict(zip(rotation.qubits, rotation.places, strict=True))
            for qubit in set(gate.qubits).intersection(axis):
                self._on[qubit].append(rotation)
                places[qubit] = gate.place
            rotation.qubits, rotation.letters = tuple(axis), tuple(axis.values())
            rotation.places = tuple([places[qubit] for qubit in axis])
        return True


def _is_rz(operation: Operation) -> bool:
    return operation.kind == Kind.ROTATION and operation.letters == (Z,)


def _conjugated(rotation: Operation, gate: _Clifford) -> dict[int, int]:
    axis = dict(zip(rotation.qubits, rotation.letters, strict=True))
    image = _IMAGES[gate.name](*[axis.get(qubit, 0) for qubit in gate.qubits])
    axis.update(zip(gate.qubits, image, strict=True))
    return {qubit: letter for qubit, letter in axis.items() if letter}


def _native(name: str, qubits: tuple[int, ...], place: int) -> list[Operation]:
    if name in _NATIVE:
        kind, letters = _NATIVE[name]
        return [Operation(kind, qubits, letters, (place,) * len(qubits))]
    if name == "sx":
        return [Operation(Kind.S, qubits, (X,), (place,))]
    parts = [(part, tuple(qubits[k] for k in operands)) for part, *operands in COMPOSITES[name]]
    return [operation for part, operands in parts for operation in _native(part, operands, place)]


def _without_y(rotation: Operation) -> list[Operation]:
    """Return the rotation between S gates. A patch has no side for Y, which is S X S†."""
    operands = zip(rotation.qubits, rotation.letters, rotation.places, strict=True)
    turns = [Operation(Kind.S, (q,), (Z,), (at,)) for q, letter, at in operands if letter == Y]
    rotation.letters = tuple(X if letter == Y else letter for letter in rotation.letters)
    return [*turns, rotation, *turns]
