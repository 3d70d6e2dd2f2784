"""The square grid that cultivation runs on, and the layers in which it runs.

Qubits interact only if their sites differ by one in the row or in the column. A rotated patch lies
on it at 45°, with its data on the even sites and its ancillas on the odd ones.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit, QuantumRegister, Qubit
from qiskit.circuit.classical import expr

from qiskit_transinj.codes.surface import RotatedSurfaceCode
from qiskit_transinj.injection.stages.rounds import barrier, extend

Site = tuple[int, int]


def data_sites(code: RotatedSurfaceCode) -> list[Site]:
    """Return the site of each data qubit of a patch whose top left corner is at (0, 0)."""
    return [(row - column, row + column) for row, column in code.positions]


def ancilla_sites(code: RotatedSurfaceCode) -> list[Site]:
    """Return the site in the middle of each check's plaquette."""
    sites = []
    for check in code.checks:
        row, column = np.mean([code.positions[qubit] for qubit in check.qubits], axis=0)
        # The plaquette of a check on two qubits lies half outside the patch.
        row, column = (x + (0.5 if x else -0.5) * x.is_integer() for x in (row, column))
        sites.append((round(row - column), round(row + column)))
    return sites


def allocate(registers: Mapping[str, Sequence[Site]]) -> tuple[QuantumCircuit, dict[Site, Qubit]]:
    """Return an empty circuit with these registers, and the qubit at each site.

    A site that is given for several registers belongs to the last of them.
    """
    owner = {site: name for name, sites in registers.items() for site in sites}
    circuit, at = QuantumCircuit(), {}
    for name, sites in registers.items():
        if own := [site for site in sites if owner[site] == name]:
            circuit.add_register(register := QuantumRegister(len(own), name))
            at.update(dict(zip(own, register, strict=True)))
    circuit.metadata = {"sites": list(at)}
    return circuit, at


def lay_out(circuit: QuantumCircuit) -> None:
    """Reorder ``circuit`` into layers with barriers between them, so that qubits wait least.

    A qubit is reset as late as it can be, and measured as early. Each detector follows the layer
    that completes it, so no clbit may be measured into twice.
    """
    operations = [step for step in circuit.data if step.name not in ("barrier", "store")]
    layers: dict[int, list[CircuitInstruction]] = defaultdict(list)
    free: dict[Qubit, int] = {}
    measured: dict[Clbit, int] = {}
    for step, latest in zip(operations, _latest_layers(operations), strict=True):
        hurried = len(step.qubits) == 1 and step.name != "reset"
        layer = free[step.qubits[0]] if hurried else latest
        layers[layer].append(step)
        free |= dict.fromkeys(step.qubits, layer + 1)
        measured |= dict.fromkeys(step.clbits, layer)
    for step in circuit.data:
        if step.name == "store":
            read = [leaf.var for leaf in expr.iter_vars(step.operation.rvalue)]
            layers[max(measured[clbit] for clbit in read if clbit in measured)].append(step)
    circuit.clear()
    wall = barrier(circuit.qubits)
    for layer in sorted(layers):
        extend(circuit, [*layers[layer], wall])


def _latest_layers(operations: Sequence[CircuitInstruction]) -> list[int]:
    """Return the last layer in which each operation can run, if all are over by layer 0."""
    needed: dict[Qubit, int] = defaultdict(int)
    layers = []
    for step in reversed(operations):
        layers.append(min(needed[qubit] for qubit in step.qubits) - 1)
        needed.update(dict.fromkeys(step.qubits, layers[-1]))
    return layers[::-1]
