"""The registers that the pass adds, and how they are told from the user's.

Ours are named ``transinj_<role>``, because names are what survives every file format. If the user
has taken such a name, ours become ``transinj1_<role>``, and so on: the highest number is ours.
"""

import itertools
import re
from typing import TypeVar

from qiskit.circuit import Bit, ClassicalRegister, QuantumCircuit, QuantumRegister, Register

from qiskit_transinj.gadgets.circuits.blocks import leaves

R = TypeVar("R", QuantumRegister, ClassicalRegister)

RESOURCE = "resource"  # One wire for a resource state.
PATCH = "patch"  # The data qubits on which a resource state is injected.
ANCILLA = "ancilla"  # The qubits that measure checks.
DATA = "data"  # The rest of the patch that each of the user's qubits becomes.
OWED = "owed"  # 1 while a rotation is unfinished.
FAILED = "failed"  # 1 if some injection used up its attempts.
DETECTED = "detected"  # 1 if lattice surgery noticed a fault.

_NAME = re.compile(r"transinj(\d{0,9})_([a-z]+)\d*")


class Workspace:
    """Makes the registers for one run of the pass on ``circuit``, and remembers them."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self._taken = {register.name for register in (*circuit.qregs, *circuit.cregs)}
        self.clashes = bool(reserved(circuit)) and not compiled_level(circuit)
        generation = max((number for number, _, _ in _parsed(circuit)), default=0) + self.clashes
        self._prefix = f"transinj{generation or ''}"
        self.registers: list[Register] = []

    def add(self, kind: type[R], role: str, size: int) -> R:
        """Return a new register. ``role`` is lower-case letters."""
        names = (f"{self._prefix}_{role}{number or ''}" for number in itertools.count())
        register = kind(size, next(name for name in names if name not in self._taken))
        self._taken.add(register.name)
        self.registers.append(register)
        return register


def reserved(circuit: QuantumCircuit, *roles: str) -> list[Register]:
    """Return our registers in ``circuit``: those with one of ``roles``, or all of them."""
    parsed = _parsed(circuit)
    latest = max((number for number, _, _ in parsed), default=0)
    return [r for number, role, r in parsed if number == latest and (not roles or role in roles)]


def reserved_bits(circuit: QuantumCircuit, *roles: str) -> set[Bit]:
    """Return the bits of :func:`reserved`."""
    return {bit for register in reserved(circuit, *roles) for bit in register}


def compiled_level(circuit: QuantumCircuit) -> str | None:
    """Return the level of the gadgets in ``circuit``. Registers named like ours are not enough."""
    wires = {circuit.find_bit(qubit).index for qubit in reserved_bits(circuit, RESOURCE, PATCH)}
    if not (wires and reserved(circuit, OWED)):
        return None
    touching = (step for step, qubits in leaves(circuit) if wires.intersection(qubits))
    uses = (step for step in touching if step.name != "barrier")
    if not any(first.name == "reset" for first in itertools.islice(uses, 1)):
        return None
    if reserved(circuit, DATA):
        return "encoded"
    return "patch" if reserved(circuit, PATCH) else "logical"


def _parsed(circuit: QuantumCircuit) -> list[tuple[int, str, Register]]:
    matches = ((_NAME.fullmatch(r.name), r) for r in (*circuit.qregs, *circuit.cregs))
    return [(int(match[1] or 0), match[2], register) for match, register in matches if match]
