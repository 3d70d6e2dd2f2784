"""The gates that a file may use without defining them, under the names that tools write."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit import library as qiskit_gates
from qiskit.circuit.library import get_standard_gate_name_mapping


class GateMaker(NamedTuple):
    """A gate's constructor, its numbers of angles and qubits, and roughly its operations."""

    make: Callable[..., Gate]
    angles: int
    qubits: int
    size: int = 1


def defined_gate(name: str, angles: Any, definition: QuantumCircuit) -> Gate:
    """Return a gate that is its definition."""
    gate = Gate(name, definition.num_qubits, list(angles))
    gate.definition = definition
    return gate


def _written(name: str, angles: int, qubits: int, write: Callable[..., object]) -> GateMaker:
    def make(*values: Any) -> Gate:
        write(definition := QuantumCircuit(qubits), *values)
        return defined_gate(name, values, definition)

    return GateMaker(make, angles, qubits, 5)


def _phase_on(state: str, circuit: QuantumCircuit, angle: Any) -> None:
    """Write a phase on one basis state, whose first character is qubit 0."""
    zeros = [qubit for qubit, bit in enumerate(state) if bit == "0"]
    circuit.x(zeros)
    circuit.cp(angle, 0, 1)
    circuit.x(zeros)


def _gpi(circuit: QuantumCircuit, phi: Any) -> None:
    circuit.x(0)
    circuit.rz(2 * phi, 0)


def _pswap(circuit: QuantumCircuit, phi: Any) -> None:
    circuit.swap(0, 1)
    circuit.rzz(phi, 0, 1)
    circuit.global_phase = phi / 2


def _molmer_sorensen(circuit: QuantumCircuit, first: Any, second: Any, theta: Any) -> None:
    circuit.rz(-first, 0)
    circuit.rz(-second, 1)
    circuit.rxx(theta, 0, 1)
    circuit.rz(first, 0)
    circuit.rz(second, 1)


def _canonical(circuit: QuantumCircuit, xx: Any, yy: Any, zz: Any) -> None:
    circuit.rxx(xx, 0, 1)
    circuit.ryy(yy, 0, 1)
    circuit.rzz(zz, 0, 1)


_QISKIT = {
    name: GateMaker(gate.base_class, len(gate.params), gate.num_qubits)
    for name, gate in get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.num_qubits
}
# Other names for Qiskit's gates.
_SPECIFICATION = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp"}
_BRAKET = {
    **{"i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "cv": "csx"},
    **{"cnot": "cx", "ccnot": "ccx", "phaseshift": "p", "cphaseshift": "cp", "prx": "r"},
    **{"xx": "rxx", "yy": "ryy", "zz": "rzz"},
}
_QUANTINUUM = {"U1q": "r", "Rz": "rz", "RZZ": "rzz"}

GATES = {
    **_QISKIT,
    **{name: _QISKIT[same] for name, same in (_SPECIFICATION | _BRAKET | _QUANTINUUM).items()},
    # Qiskit's own "id" is a wait.
    **dict.fromkeys(["id", "i"], GateMaker(lambda: qiskit_gates.UGate(0, 0, 0), 0, 1)),
    "c3x": GateMaker(qiskit_gates.C3XGate, 0, 4),
    "c4x": GateMaker(qiskit_gates.C4XGate, 0, 5),
    "rc3x": GateMaker(qiskit_gates.RC3XGate, 0, 4),
    "c3sqrtx": GateMaker(qiskit_gates.C3SXGate, 0, 4),
    "xy": GateMaker(lambda theta: qiskit_gates.XXPlusYYGate(-theta), 1, 2),
    "gpi2": GateMaker(lambda phi: qiskit_gates.RGate(math.pi / 2, phi), 1, 1),
    "gpi": _written("gpi", 1, 1, _gpi),
    "ms": _written("ms", 3, 2, _molmer_sorensen),
    "pswap": _written("pswap", 1, 2, _pswap),
    **{
        f"cphaseshift{state}": _written(f"cphaseshift{state}", 1, 2, partial(_phase_on, state))
        for state in ("00", "01", "10")
    },
    "ZZ": GateMaker(lambda: qiskit_gates.RZZGate(math.pi / 2), 0, 2),
    "Rxxyyzz": _written("rxxyyzz", 3, 2, _canonical),
}
