"""A circuit from QPY, unless saving it has lost part of its meaning."""

import io
import re
import struct
from collections.abc import Iterator

from qiskit import QuantumCircuit, qpy
from qiskit.circuit import AnnotatedOperation, ControlledGate, Gate, Instruction
from qiskit.circuit.library import StatePreparation
from qiskit.exceptions import QiskitError

from qiskit_transinj.gadgets.circuits.blocks import leaves

MARK = b"QISKIT"
MAX_QPY_BYTES = 2**29
MAX_QPY_BITS = 2**22
# A circuit's header from its phase's type on, if that is a float: its qubits and clbits, and then
# the sizes of its metadata, registers and instructions.
_HEADER = re.compile(rb"f\0\x08(.{8})\0{4}.{8}\0{4}.{4}", re.DOTALL)
_DECOMPOSE = "decompose the circuit before saving it"


def read_qpy(data: bytes) -> QuantumCircuit:
    """Return the one circuit in ``data``."""
    if len(data) > MAX_QPY_BYTES:
        raise ValueError(f"it is over {MAX_QPY_BYTES >> 20} MiB, the limit for QPY: split it")
    if (bits := max([_declared_bits(data), *_nested_bits(data)])) > MAX_QPY_BITS:
        raise ValueError(f"it declares {bits} bits, and the limit is {MAX_QPY_BITS}: use fewer")
    try:
        circuits = qpy.load(io.BytesIO(data))
    except Exception as error:  # Qiskit also writes many of its own gates so that it cannot.
        reason = error.message if isinstance(error, QiskitError) else str(error)
        raise ValueError(
            f"Qiskit cannot load it ({reason.rstrip('.'):.140}): if it is not damaged, {_DECOMPOSE}"
        ) from None
    if len(circuits) != 1:
        raise ValueError(f"it holds {len(circuits)} circuits: save one in each file")
    if b"MCXVChain" in data or b" Dg" in data:
        _require_nothing_lost(circuits[0], has_inverse=b" Dg" in data)
    return circuits[0]


def _declared_bits(data: bytes) -> int:
    """Return the first circuit's qubits and clbits. Qiskit makes them before it reads on."""
    try:
        (version,) = struct.unpack_from("!B", data, len(MARK))
        start = 18 + (version >= 5) + (version >= 10)
        if version >= 16:  # A table says where each circuit starts.
            (start,) = struct.unpack_from("!Q", data, start)
        return sum(struct.unpack_from("!5xII", data, start)) if version > 1 else 0
    except (struct.error, OverflowError):
        return 0


def _nested_bits(data: bytes) -> Iterator[int]:
    """Yield the bits of blocks and definitions. Nothing says where they lie, but how they look."""
    for header in _HEADER.finditer(data):
        name = int.from_bytes(data[header.start() - 2 : header.start()], "big")
        metadata = header.end() + 4 + name + 8
        if data.startswith(b"{}", metadata):
            yield sum(struct.unpack("!II", header[1]))


def _require_nothing_lost(circuit: QuantumCircuit, *, has_inverse: bool) -> None:
    for instruction, _ in leaves(circuit):
        operation = instruction.operation
        modified = isinstance(operation, AnnotatedOperation)
        while isinstance(operation, AnnotatedOperation):
            operation = operation.base_op
        if type(operation).__name__ == "MCXVChain":
            raise ValueError("QPY loses the options of an MCXVChain: save an MCXGate in its place")
        # The reduction restores an inverse from its instruction's label, which a base has not.
        if has_inverse and modified and isinstance(operation, StatePreparation):
            raise ValueError(
                f"QPY loses whether a state preparation with modifiers is an inverse: {_DECOMPOSE}"
            )
        if type(operation) in (Gate, Instruction, ControlledGate) and operation.definition:
            _require_nothing_lost(operation.definition, has_inverse=has_inverse)
