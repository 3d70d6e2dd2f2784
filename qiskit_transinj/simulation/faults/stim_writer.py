"""Qiskit circuits, with or without noise, rewritten for Stim."""

from collections.abc import Iterable

import stim
from qiskit.circuit import Clbit, QuantumCircuit

from qiskit_transinj.codes.pauli_string import PauliString
from qiskit_transinj.simulation.noise.channels import CHANNEL_PAULIS
from qiskit_transinj.simulation.noise.placement import NoisyStep

_GATES = {name: name.upper() for name in ("x", "y", "z", "h", "s", "cx", "cy", "cz", "swap")}
_GATES |= {"sdg": "S_DAG", "sx": "SQRT_X", "sxdg": "SQRT_X_DAG"}
_GATES |= {"id": "I", "reset": "R", "measure": "M"}


class StimWriter:
    """Builds the Stim twin of a Qiskit circuit, whose qubits keep their indices.

    Attributes:
        records: For each clbit, the index of the latest measurement into it.
    """

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.records: dict[Clbit, int] = {}
        self._index = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        self._lines: list[str] = []
        self._measurements = 0

    def write(self, instructions: Iterable[NoisyStep]) -> None:
        """Write Clifford gates, resets, measurements, barriers and noise channels."""
        for instruction in instructions:
            name = instruction.name
            if name == "barrier":
                self._lines.append("TICK")
                continue
            if name in CHANNEL_PAULIS or name == "M":
                gate = f"{name}({float(instruction.params[0])!r})"
            elif name in _GATES:
                gate = _GATES[name]
            else:
                raise ValueError(f"Stim cannot run {name!r}: give it Clifford operations only.")
            self.line(gate, *(self._index[qubit] for qubit in instruction.qubits))
            for clbit in instruction.clbits:
                self.records[clbit] = self._next_record()

    def line(self, gate: str, *targets: object) -> None:
        """Write one instruction that measures nothing, in Stim's own syntax."""
        self._lines.append(f"{gate} {' '.join(map(str, targets))}")

    def measure(self, operator: PauliString) -> int:
        """Write a perfect measurement of ``operator``, and return its record's index."""
        product = "*".join(f"{pauli}{qubit}" for qubit, pauli in operator.factors.items())
        self.line("MPP", "!" * operator.negative + product)
        return self._next_record()

    def detector(self, records: Iterable[int], *coordinates: float) -> None:
        """Declare that the parity of ``records`` is fixed when nothing goes wrong."""
        place = f"({', '.join(map(str, coordinates))})" if coordinates else ""
        self.line(f"DETECTOR{place}", *self._targets(records))

    def observable(self, index: int, records: Iterable[int]) -> None:
        """Add the parity of ``records`` to observable ``index``."""
        self.line(f"OBSERVABLE_INCLUDE({index})", *self._targets(records))

    def circuit(self) -> stim.Circuit:
        """Return all that has been written."""
        return stim.Circuit("\n".join(self._lines))

    def _next_record(self) -> int:
        self._measurements += 1
        return self._measurements - 1

    def _targets(self, records: Iterable[int]) -> list[str]:
        return [f"rec[{record - self._measurements}]" for record in records]
